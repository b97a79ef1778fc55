"""Running the installed command in its own process."""

import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = Path(sys.executable).with_name("postcensal")
US_COUNTIES = Path(__file__).resolve().parents[3] / "shared/studies/us-counties"

_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status)
"""
"""A process counts the peak memory of the one that started it as its own, so a small one starts the command."""


def timed(*command: object) -> tuple[float, float]:
    """Seconds, and the peak memory of its largest process in GB."""
    took, _, memory = _finished(command)
    return took, memory * (1 if sys.platform == "darwin" else 1024) / 1e9


def cpu_time(*command: object) -> float:
    """Seconds of CPU, with those of the processes that it waited for."""
    return _finished(command)[1]


def _finished(command: tuple[object, ...]) -> list[float]:
    with tempfile.TemporaryFile() as log:
        launch = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
        done = subprocess.run(launch, stdout=subprocess.PIPE, stderr=log, check=False)
        if done.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    return [float(each) for each in done.stdout.split()]

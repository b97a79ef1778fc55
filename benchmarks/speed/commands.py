"""Running the installed command in its own process."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = Path(sys.executable).with_name("postcensal")
US_COUNTIES = Path(__file__).resolve().parents[3] / "shared/studies/us-counties"


def timed(*command: object) -> tuple[float, float]:
    """Seconds, and the peak memory of its largest process in GB."""
    took, usage = _finished(command)
    return took, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def cpu_time(*command: object) -> float:
    """Seconds of CPU, with those of the processes that it waited for."""
    _, usage = _finished(command)
    return usage.ru_utime + usage.ru_stime


def _finished(command: tuple[object, ...]) -> tuple[float, resource.struct_rusage]:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        took, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()}")
    return took, usage

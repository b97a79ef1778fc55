"""A whole run beside an empty Prefect flow, and what the light commands import."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from commands import COMMAND, US_COUNTIES, timed
from timing import Row, absent, seconds, within

_EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"


def rows() -> Iterator[Row]:
    work = "`run` on US counties with no server, against an empty Prefect flow"
    if not US_COUNTIES.is_dir():
        yield absent(work, "../shared")
        return
    with tempfile.TemporaryDirectory() as name:
        timed(sys.executable, "-c", _EMPTY_FLOW)  # Builds Prefect's database, which neither side should pay for.
        pairs = [
            (
                timed(COMMAND, "run", US_COUNTIES, "--out", Path(name, str(turn)))[0],
                timed(sys.executable, "-c", _EMPTY_FLOW)[0],
            )
            for turn in range(3)
        ]
        yield within(work, min(ours for ours, _ in pairs), min(theirs for _, theirs in pairs), 2)
        study = [US_COUNTIES, "--out", Path(name, "0")]
        timed(COMMAND, "run", *study, "--year", 2009)
        for command in (["--help"], ["export", *study], ["releases", *study], ["diff", *study]):
            took = min(timed(COMMAND, *command)[0] for _ in range(3))
            traced = subprocess.run(
                [sys.executable, "-X", "importtime", COMMAND, *command], capture_output=True, text=True, check=True
            )
            loaded = {line.split("|")[-1].strip() for line in traced.stderr.splitlines()}
            heavy = sorted(loaded & {"prefect", "great_expectations"})
            measured = f"{seconds(took)}, imports {' and '.join(heavy) or 'neither'}"
            yield Row(f"`{command[0]}`", measured, "no Prefect or Great Expectations", not heavy)

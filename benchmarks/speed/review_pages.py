"""The pages for local review of 20,000 simulated areas, against the run that makes their figures."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import tomli_w
from automatic import STUDY, simulated_tables
from commands import COMMAND, timed
from timing import Row, seconds

_AREAS = 20_000


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for table, frame in simulated_tables(_AREAS).items():
            frame.to_csv(folder / f"{table}.csv", index=False)
        sources = {source: keys | {"path": f"{source}.csv"} for source, keys in STUDY["sources"].items()}
        study = STUDY | {"geography": STUDY["geography"] | {"path": "geography.csv"}, "sources": sources}
        (folder / "study.toml").write_text(tomli_w.dumps(study))
        run, _ = timed(COMMAND, "run", folder)
        before = os.times()
        pages, memory = timed(COMMAND, "report", folder, "--each", "tract", "--to", folder / "pages")
        cpu = sum(os.times()[2:4]) - sum(before[2:4])
    measured = f"{seconds(pages)} ({seconds(cpu)} of CPU) and {memory:.2f} GB, {pages / run:.2f}x the time of `run`"
    yield Row(f"`report --each`, {_AREAS:,} areas x 11 years, 5 measures", measured, "under 60 s", pages < 60)

"""Keeps a warehouse of today's format, which every later version must open.

Run it when a new format is released. The file of a format that has been released is never made again.
"""

import lzma
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from postcensal.warehouse.schema import FORMAT_VERSION
from small_study import small_study
from support import run_study

with tempfile.TemporaryDirectory(prefix="small-study-") as folder:
    out = run_study(small_study(Path(folder))).out
    frozen = lzma.compress((out / "warehouse.duckdb").read_bytes())
Path(__file__).with_name(f"{FORMAT_VERSION}.duckdb.xz").write_bytes(frozen)

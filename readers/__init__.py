"""Reads a publisher's files and turns them into an extract: a tidy table of the rows that a study asks for.

The folders are the steps. `fetch` gets the bytes, `formats` opens them as sheets of cells, `tidy` reshapes each sheet
as the study's options ask, and `checks` makes sure that no row is lost or counted twice. `extracts` runs the steps in
order. `proposal` writes the `[sources]` block that the command `inspect` shows.
"""

from .extracts import check_header, read_geography, read_source
from .fetch.file_lookup import snapshots

__all__ = ["check_header", "read_geography", "read_source", "snapshots"]

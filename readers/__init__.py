"""From a publisher's file to a tidy extract.

The folders are the steps: `fetch` gets the bytes, `formats` opens them as sheets, `tidy` shapes each sheet as the
options ask, and `checks` sees that no row is lost or doubled. `extracts` puts the steps in order. `proposal` serves
the command `inspect`.
"""

from .extracts import check_header, read_geography, read_source
from .fetch.file_lookup import snapshots

__all__ = ["check_header", "read_geography", "read_source", "snapshots"]

"""From a publisher's file to a tidy extract.

`files`, `download` and `database` fetch bytes. `formats` opens them as sheets, and `table` shapes each sheet as the
options ask. `totals`, `overlaps` and `hierarchy` see that no row is lost or doubled, and `extracts` puts the steps in
order. `inspection` and `proposal` serve the command `inspect`.
"""

from .extracts import check_header, read_geography, read_source
from .files import snapshots

__all__ = ["check_header", "read_geography", "read_source", "snapshots"]

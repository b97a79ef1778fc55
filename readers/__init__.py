"""From a publisher's file to a tidy extract.

`files` and `download` fetch bytes. `formats` opens them as sheets, `table` shapes each sheet as the options ask, and
`extracts` puts the steps in order.
"""

from .extracts import check_header, read_geography, read_source
from .files import snapshots

__all__ = ["check_header", "read_geography", "read_source", "snapshots"]

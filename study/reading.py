"""The keys that say where a table is and how to read it."""

from .strict import Strict


class Reading(Strict):
    """What `[geography]` and every source share."""

    path: str
    """The file, relative to the data folder."""
    year: int | None = None
    """The year of every row, for a file with no `year` column."""

"""The `[geography.overlays.NAME]` tables."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from ..reading_keys import Reading, TableFile, Texts
from .shape_keys import ShapesFile, path_as_table

OVERLAYS = "geography.overlays"
"""Starts the names under which the overlays' files are stored beside the sources."""
WEIGHT, SHARE = "weight", "share"
"""The columns of an overlay's extract that hold each weight as it was given, and as a share of its area."""


def stored_weights(overlay: str) -> str:
    return f"{OVERLAYS}.{overlay}"


def stored_shapes(overlay: str) -> str:
    return f"{OVERLAYS}.{overlay}.shapes"


class OverlayFile(TableFile):
    """A row for each part of an area that lies in one of the overlay's: a level's column, the overlay's, and `weight`.

    A column `<overlay>_name` is optional.
    """

    weights_are: Literal["shares", "percentages", "counts"] = "shares"
    """What `weight` holds: the part's share of its area, that share in percent, or a count such as its people."""
    partial: bool = False
    """Says that the overlay covers only some of the people, so that areas without a row, and weights that add up to
    less than the whole, are no cause for a warning."""
    outside: Texts = []
    """The codes that stand for the rest of an area, which is in none of the overlay's."""
    series: Texts = []
    """The series that are shared out. Defaults to all but the back-tests."""
    boundaries: Literal["each_year", "base"] | None = None
    """With "base", people whom a boundary change has moved since the census keep the shares of the area that they came
    from. With "each_year" they take those of the area that they joined. So they do by default, with a warning."""
    repeats: Literal["sum", "identical"] | None = None
    """What to do with rows for the same pair of areas: add them up, or keep one of those that are identical."""
    unknown_areas: Literal["refuse", "drop"] = "refuse"
    """What to do with rows for areas that are not in the geography."""
    shapes: Annotated[ShapesFile | None, BeforeValidator(path_as_table)] = None
    """A file with the outlines of the overlay's areas, or a table with its `path` and options."""

    @property
    def files(self) -> Reading:
        return Reading.model_validate(self.model_dump(include=set(TableFile.model_fields), exclude_unset=True))

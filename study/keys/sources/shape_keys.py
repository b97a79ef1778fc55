"""The keys that give the geography its shapes and neighbours."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from ..reading_keys import Reading, TableFile
from ..strict import Strict

SHAPES = "geography.shapes"
"""The name under which the shapes are stored beside the sources."""
NEIGHBOURS = "geography.neighbours"


class ShapesFile(Strict):
    """Outlines of the areas, for the report's maps."""

    path: str | None = Field(default=None, pattern=r"^[^\x00]*[^\s\x00][^\x00]*$")
    """The GeoJSON, TopoJSON, shapefile or GeoPackage in the data folder. It may be compressed. `*` matches any text."""
    url: str | None = None
    """The URL to download it from, unless the data folder holds it."""
    level: str | None = None
    """The level of the shapes. Defaults to the finest. Higher levels are mapped with the same shapes."""
    code: str | None = None
    """The property that holds the area's code. Defaults to the `id` or property that matches most areas."""
    layer: str | None = None
    """The TopoJSON object or GeoPackage table to read. Defaults to the one that matches most areas."""
    projected: bool | None = None
    """Whether the coordinates are already projected. By default they are read as degrees, if they are in range."""
    y_down: bool | None = None
    """Whether projected y increases southward, as on a screen. By default it does if all lie within 2,000 of zero."""

    @property
    def files(self) -> Reading:
        return Reading(path=list(filter(None, [self.path])), url=list(filter(None, [self.url])))

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if not (self.path or self.url):
            raise ValueError('This needs a file. Add path = "..." or url = "...".')
        try:
            _ = self.files
        except ValidationError as error:
            raise ValueError(error.errors()[0].get("ctx", {}).get("error")) from None
        return self


class NeighboursFile(TableFile):
    """A row for each pair: the finest level's column (or `area`), `neighbour`, and optionally `weight`."""

    unknown_areas: Literal["refuse", "drop"] = "refuse"
    """What to do with pairs that name an area that is not in the geography."""

    @property
    def files(self) -> Reading:
        return Reading.model_validate(self.model_dump(exclude_unset=True))


def path_as_table(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


class Shapes(Strict):
    """Keys of `[geography]` that say where the areas lie."""

    shapes: Annotated[ShapesFile | None, BeforeValidator(path_as_table)] = None
    """A file with the areas' outlines, or a table with its `path` and options."""
    neighbours: Annotated[NeighboursFile | None, BeforeValidator(path_as_table)] = None
    """A file of neighbouring areas, or a table with its `path` and options. Without it, areas whose `shapes` touch are
    neighbours."""

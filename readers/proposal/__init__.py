"""A first `[sources]` block for a file. It is run before it is shown, and comes with its totals and its doubts."""

from dataclasses import dataclass
from pathlib import Path

from ...study.geography import Geography
from .area_columns import choose_area
from .block import SourceBlock, slug
from .inspection import Inspection
from .layouts import doubt_panels, fill_merged_cells
from .measure_columns import choose_measures
from .publishers import preset_for
from .trial import Trial


@dataclass(frozen=True)
class Proposal:
    block: str
    totals: list[str]
    doubts: list[str]


def propose(found: Inspection, geography: Geography | None = None, data_dir: Path | None = None) -> Proposal:
    """The area column is found by matching the `geography`, if there is one. Paths start from `data_dir`."""
    block = SourceBlock({"kind": "register", "path": found.path.as_posix(), **found.options}, doubts=list(found.doubts))
    block.comments["kind"] = "or census, survey or benchmark"
    for key in {"path", "codebook"} & set(block.keys) if data_dir else ():
        path = Path(block.keys[key]).resolve()
        block.keys[key] = (
            path.relative_to(data_dir) if data_dir and path.is_relative_to(data_dir) else path
        ).as_posix()
    if preset := preset_for(found):
        block.keys["preset"] = preset
    found = fill_merged_cells(block, found)
    choose_area(block, found, geography)
    doubt_panels(block, found)
    choose_measures(block, found)
    totals = Trial(block, found.files, geography).run()
    return Proposal(block.text(slug(found.path.name.partition(".")[0])), totals, block.doubts)

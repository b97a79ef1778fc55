"""Proposes a `[sources]` block for a file. The block is run first, and shown with its totals and uncertainties."""

from dataclasses import dataclass
from pathlib import Path

from ...study.errors import count
from ...study.geography import Geography
from .area_columns import choose_area
from .geography_block import nested_levels
from .inspection import ColumnProfile, Inspection
from .measure_columns import choose_measures
from .preset_detection import preset_for
from .print_layouts import doubt_layout, fill_merged_cells
from .source_block import SourceBlock, slug
from .trial_run import TrialRun


@dataclass(frozen=True)
class Proposal:
    """A proposed block as TOML, the lines that report its totals, and the guesses that the user should check."""

    block: str
    totals: list[str]
    doubts: list[str]
    is_incomplete: bool
    """True if the block does not run, or leaves out figures, so that the file may need a reader of its own."""


def propose(found: Inspection, geography: Geography | None = None, data_dir: Path | None = None) -> Proposal:
    """Proposes a block for an inspected file.

    The area column is found by matching the `geography`, if there is one. Paths are made relative to `data_dir`.
    """
    block = SourceBlock({"kind": "register", "path": found.path.as_posix(), **found.options}, doubts=list(found.doubts))
    block.comments["kind"] = "or census, survey or benchmark"
    for key in {"path", "codebook"} & set(block.keys) if data_dir else ():
        path = Path(block.keys[key]).resolve()
        block.keys[key] = (
            path.relative_to(data_dir) if data_dir and path.is_relative_to(data_dir) else path
        ).as_posix()
    if preset := preset_for(found):
        block.keys["preset"] = preset
    if preset == "us-estimates-places":
        block.doubt('Only incorporated places are read. For parts of counties, use "us-estimates-place-parts".')
    found = fill_merged_cells(block, found)
    choose_area(block, found, geography)
    choose_measures(block, found)
    if not (geography or preset) and (levels := nested_levels(block, found)):
        return _geography_proposal(block, found, levels)
    doubt_layout(block, found)
    totals = TrialRun(block, found.files, geography).run()
    name = slug(found.path.name.partition(".")[0])
    return Proposal(block.text(name), totals, block.doubts, block.loses_figures or not totals)


def _geography_proposal(source: SourceBlock, found: Inspection, levels: list[ColumnProfile]) -> Proposal:
    names = [slug(each.name) for each in levels]
    block = SourceBlock({key: source.keys[key] for key in ("path", *found.options)} | {"levels": names})
    sizes = ", ".join(f"{name} has {count(each.size, 'area')}" for name, each in zip(names, levels, strict=True))
    lines = [
        f"The file has no figures, and is taken to be the study's list of areas: {sizes}.",
        "Check that each level is a kind of area. To count the rows as a source instead, give --study.",
    ]
    return Proposal(block.table("geography"), lines, list(found.doubts), False)

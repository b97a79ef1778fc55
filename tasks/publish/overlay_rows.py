"""The rows of a series' figures for the overlays. Their `level` is the overlay's name."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...warehouse.row_blocks import RowBlock, row_block
from ...warehouse.stored_wording import OVERLAY_REMARK, EstimateKind, no_interval_text
from .manifest import SeriesOutput
from .rows import basis_of, census_block, part_blocks

_NO_INTERVAL = no_interval_text("it is not known how far the shares have changed since the census")


def overlay_estimate_rows(output: SeriesOutput) -> Iterator[RowBlock]:
    """Yields the rows of `estimates`, with a block for each overlay, method and year."""
    structures, series = output.structures, output.figures
    for shared in output.overlays:
        name, blocks = shared.overlay.name, dict[str, list[RowBlock]]()
        for (label, year), values in shared.values.items():
            columns = {"series": series.name, "method": label, "level": name, "year": year}
            columns |= {"estimate": values, "lower": np.nan, "upper": np.nan, "interval_covers": _NO_INTERVAL}
            columns |= {"rounded": shared.rounded[label, year]} if shared.rounded else {}
            columns["kind"] = str(EstimateKind(basis_of(structures, series.estimates[label, year]), OVERLAY_REMARK))
            columns["published"] = label == structures.series.published and not structures.series.back_test
            columns |= {"simulated": structures.study.simulated, "projection": series.estimates[label, year].forecast}
            block = row_block(shared.overlay.districts.codes(name), structures.axes(year).categories, columns)
            blocks.setdefault(label, []).append(block)
        for own in blocks.values():
            yield from own


def overlay_component_rows(output: SeriesOutput) -> Iterator[RowBlock]:
    for shared in output.overlays:
        yield from part_blocks(output.structures, shared.parts, shared.overlay.districts)


def overlay_census_rows(output: SeriesOutput) -> Iterator[RowBlock]:
    for shared in output.overlays:
        if shared.census is not None:
            name = shared.overlay.name
            yield census_block(output.structures, output.figures, shared.overlay.districts, name, shared.census)


def overlay_share_rows(output: SeriesOutput) -> Iterator[pd.DataFrame]:
    """Yields the rows of `overlay_shares`."""
    structures, series = output.structures, output.figures
    for shared in output.overlays:
        overlay = shared.overlay
        for year, shares in shared.shares.items():
            pairs = shares.matrix[:, :-1].T.tocsr().sorted_indices().tocoo()
            pairs.eliminate_zeros()
            totals = series.figures[structures.series.published, year, shares.level].values.sum(axis=1)
            keys = {"series": series.name, "level": overlay.name, "year": year, "from_level": shares.level}
            columns = {
                "area": overlay.districts.codes(overlay.name)[pairs.row],
                "from_area": structures.geography.codes(shares.level)[pairs.col],
                "share": pairs.data,
                "value": np.nan if structures.series.denominator else pairs.data * totals[pairs.col],
            }
            yield pd.DataFrame(keys | columns).assign(simulated=structures.study.simulated)

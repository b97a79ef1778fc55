"""Finding and reading the census before the base."""

from collections.abc import Collection

import numpy as np

from ...estimators.ages.span import EarlierCensus
from ...estimators.registers.outlying_areas import unrepeatable_growth
from ...structures.tables.adding import add_up
from ...study.errors import InputError, count, listed
from ...study.labels.classifications import in_order
from ..base import Inputs
from .axis import age_axis, first_ages


def earlier_census(inputs: Inputs, named: str | None, summed_over: Collection[str] = ()) -> EarlierCensus | None:
    """The census that is `named`, or else the base of `learn_from`, or else an earlier one in the base's source.

    It need not have the category columns in `summed_over`.
    """
    owner, ref = inputs, named or inputs.series.base or ""
    if not named and (name := inputs.series.latest_training_series):
        theirs = inputs.results.structures[name]
        inputs.note_use("learn_from")
        if theirs.series.base and (theirs.series.base_year or 0) < inputs.base_year:
            owner, ref = Inputs(theirs, inputs.results, inputs.base_year), theirs.series.base
    layout, axis = owner.layout(ref), age_axis(inputs)
    year = max((year for year in layout.years if year < inputs.base_year), default=None)
    if year is None and named:
        raise InputError(f"{ref} has no year before the base year {inputs.base_year}. Name an earlier census.")
    if year is None or (owner is inputs and not named and layout.kind != "census"):
        return None
    year = year if owner is inputs else owner.base_year
    cells, finest = owner.cells(ref, year), inputs.geography.finest
    others = {column: labels for column, labels in axis.others.items() if column not in summed_over}
    lacking = [column for column in [*others, axis.column] if column not in cells.labels]
    if lacking or inputs.geography.rank(layout.level) > inputs.geography.rank(finest):
        raise InputError(f"{cells.name} is the earlier census, so it must be by {listed(lacking or [finest])}.")
    bands = in_order(cells.labels[axis.column])
    ages = first_ages(bands, f"the {axis.column} of {cells.name}")
    if len(np.intersect1d(ages, axis.ages)) < 2:
        raise InputError(f"The bands of {cells.name} do not fit the base's. Recode them, or name another census.")
    axes = {column: cells.classes(column, labels) for column, labels in (others | {axis.column: bands}).items()}
    counts = add_up(cells, inputs.geography, finest, axes)
    counts = inputs.as_households(ref, year, counts, finest, axes).reshape(inputs.shape[0], -1, len(ages))
    unknown = ~(counts.sum(axis=(1, 2)) > 0)
    if (areas := np.flatnonzero(unknown & inputs.base().any(axis=1))).size:
        text = f"{ref} has no full table of {year} for {count(len(areas), 'area')}, whose own history is not used."
        inputs.warn("no earlier census", text, areas, dated=False)
    events = unrepeatable_growth(np.where(unknown, np.nan, counts.sum(axis=(1, 2))), inputs.base().sum(axis=1))
    if (areas := np.flatnonzero(events & inputs.base().any(axis=1))).size:
        text = f"The growth of {count(len(areas), 'area')} since {year} is too far from the others' to go on."
        inputs.warn("outlying area", f"{text} Such an area's own history is not used.", areas, dated=False)
        unknown[areas] = True
    has_days = any(
        each and each.own_days
        for each in (
            owner.study.source_of(ref, owner.structures.name),
            inputs.study.source_of(inputs.series.base or "", inputs.structures.name),
        )
    )
    then = inputs.study.time_of(ref.partition(".")[0], year) if has_days and layout.kind != "result" else None
    years = inputs.base_year - year if then is None else round(inputs.structures.census_time - then, 11)
    return EarlierCensus(np.where(unknown[:, None, None], np.nan, counts), years, ages)

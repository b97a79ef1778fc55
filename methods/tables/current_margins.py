"""Reading and checking the margins to which a table is raked in one year."""

from contextlib import suppress

import numpy as np

from ...estimators import Margin
from ...estimators.array_checks import Floats
from ...estimators.tables.raking.agreement import reconcile
from ...estimators.tables.raking.axis_labels import named_axes
from ...estimators.tables.raking.margins import as_targets
from ...structures.controls import is_skipped_this_year
from ...structures.tables.adding import Axes
from ...study.errors import InputError, count
from ...study.keys.series.series_keys import NATION
from ..base import Inputs, NotReachedError
from .structure import (
    as_margin,
    axes,
    axis_labels,
    collapse,
    impossible,
    margin_classes,
    published_tables,
    shared_columns,
)
from .table_options import FromBase, MarginOptions, Raked


def current_margins(options: Raked, inputs: Inputs) -> list[Margin]:
    """This year's margins. One that lacks the year, and may, is returned as an empty partial margin."""
    absent = [margin for margin in options.margins if _is_absent(margin, inputs)]
    if len(absent) == len(options.margins):
        raise NotReachedError("no margin reaches it")
    for margin in absent if inputs.label == inputs.series.published else []:
        inputs.warn("no margin", f"{margin.value} has no figures for this year, so the other margins decide.")
    margins = [
        Margin((), np.nan, partial=True, name=margin.value) if margin in absent else _margin(margin, options, inputs)
        for margin in options.margins
    ]
    _refuse_even_split(options, inputs, margins)
    if all(np.isnan(margin.totals).any() for margin in margins):
        inputs.warn("partial margin", "No margin is complete, so whatever none of them covers stays as in the census.")
    return margins


def _is_absent(margin: MarginOptions, inputs: Inputs) -> bool:
    if margin.years is None:
        return is_skipped_this_year(inputs, margin.value)
    return margin.years == "some" and inputs.year not in inputs.layout(margin.value).years


def _refuse_even_split(options: Raked, inputs: Inputs, margins: list[Margin]) -> None:
    """Raises if neither the census nor a margin is by area, or by category. Raking would divide the total evenly."""
    finest, category = inputs.geography.finest, inputs.series.category
    known = set(options.needed_columns(inputs.series))
    census = [inputs.series.base or "", *(options.tables if isinstance(options, FromBase) else [])]
    modelled = isinstance(options.association, str) or any(finest in term for term in options.association)
    if modelled and any(inputs.layout(ref).level == finest for ref in census):
        known.add(finest)
    known |= {axes(inputs)[axis] for margin in margins for axis in margin.axes if axis not in margin.pools}
    for name in filter(None, [finest, category]):
        if name not in known:
            raise InputError(f"Neither the association structure nor any margin is by {name}. Add a margin that is.")


def check_margins(options: Raked, inputs: Inputs) -> None:
    """Raises if the options name unknown labels, or if the margins or published tables that can be read so far
    disagree."""
    collapse(options, inputs)
    impossible(options, inputs)
    margins = []
    for margin in options.margins:
        with suppress(NotReachedError):
            margins.append(_margin(margin, options, inputs))
    published = published_tables(options, inputs) if isinstance(options, FromBase) and options.tables else []
    for tables in (published, margins):
        if len(tables) > 1:
            reconcile(as_targets(tables, named_axes(axis_labels(inputs))), options.allowance)


def place_of(margin: MarginOptions, inputs: Inputs) -> tuple[str | None, list[str]]:
    """The level at which a margin applies, and its classifying columns in the table's order."""
    own, geography = inputs.layout(margin.value).level, inputs.geography
    level = own if margin.level is None else margin.level if margin.level in geography.levels else None
    if geography.rank(level) < geography.rank(own):
        raise InputError(f"{margin.value} is by {own or NATION}, so its level cannot be {level}. Name a higher one.")
    return level, shared_columns(inputs, inputs.layout(margin.value).by if margin.by is None else margin.by)


def _margin(margin: MarginOptions, options: Raked, inputs: Inputs) -> Margin:
    level, by = place_of(margin, inputs)
    classes = margin_classes(inputs, margin.value, inputs.year, by)
    totals = _values(margin, classes, inputs)
    unknown = np.flatnonzero(np.isnan(totals).reshape(len(totals), -1).any(axis=1))
    if unknown.size:
        where = inputs.geography.describe(unknown, level)
        if not margin.partial:
            raise InputError(
                f"{margin.value} has no figure in {inputs.year} for {where}. Fill it in, or write the margin as "
                f'{{ value = "{margin.value}", partial = true }}, or sum it to a higher level.'
            )
        text = (
            f"{margin.value} lacks totals in {count(len(unknown), 'area')}, so the other margins decide there: {where}."
        )
        inputs.note("partial margin", text, dated=False)
    if margin.shares:
        totals = _scaled_to(options.margins[0], totals, level, inputs)
    return as_margin(inputs, margin.value, totals, level, classes, margin.partial)


def _scaled_to(first: MarginOptions, totals: Floats, level: str | None, inputs: Inputs) -> Floats:
    """Scales each area of a margin at `level` to its total in the `first` margin."""
    geography, own_level = inputs.geography, place_of(first, inputs)[0]
    if geography.rank(level) < geography.rank(own_level):
        raise InputError(
            f"A margin of shares by {level} is scaled to the first margin, but {first.value} is by "
            f"{own_level or NATION}. Put first a margin that is by {level}, or by smaller areas."
        )
    wanted = geography.add_up(
        _values(first, margin_classes(inputs, first.value, inputs.year, []), inputs), own_level, level
    )
    sums = totals.reshape(len(totals), -1).sum(axis=1)
    return (totals.T * np.divide(wanted.ravel(), sums, out=np.zeros_like(sums), where=sums > 0)).T


def _values(margin: MarginOptions, classes: Axes, inputs: Inputs) -> Floats:
    """The margin's totals at its level and in its classes, NaN where they are unknown."""
    ref, level = margin.value, place_of(margin, inputs)[0]
    layout = inputs.layout(ref)
    values = inputs.table_by_classes(ref, classes, inputs.year, level=layout.level, gaps=True)
    source = inputs.study.source_of(ref, inputs.structures.name)
    if source is not None and source.is_microdata:
        # An unsampled area adds nothing to a survey's estimate for a larger one.
        sampled = inputs.geography.add_up(
            inputs.areas_with_rows(ref, inputs.year).astype(np.float64), layout.level, level
        )
        values = inputs.geography.add_up(np.nan_to_num(values), layout.level, level)
        values[sampled == 0] = np.nan
        return values
    if margin.partial and source is not None:
        values[~inputs.areas_with_rows(ref, inputs.year)] = np.nan
    return inputs.geography.add_up(values, layout.level, level)

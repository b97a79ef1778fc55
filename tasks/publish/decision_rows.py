"""The rows of the table `decisions`: those that moved a figure, and those that are pending or refused."""

from collections.abc import Callable, Iterator, Sequence
from math import nan

import pandas as pd

from ...study.decisions import Decision, decisions_in
from .manifest import SeriesOutput

_COLUMNS = ["level", "area", "year", "action", "value", "other_area", "reason", "status"]


def decision_rows(output: SeriesOutput, outputs: Sequence[SeriesOutput]) -> Iterator[pd.DataFrame]:
    """Yields one series' rows. `outputs` are all the release's series."""
    structures, published = output.structures, output.structures.series.published
    if (source := structures.series.adjustments) is None:
        return
    rows = [
        vars(each) | {"value": output.figures.estimates[published, each.year].moves[each].people}
        if each.dissolves_area
        else vars(each)
        for each in structures.decisions
        if each.year in output.published_years and _takes(output, each)
    ]
    if (unapplied := structures.tables[source].unapplied) is not None:
        sharing = [each for each in outputs if each.structures.series.adjustments == source]
        rows += [
            vars(each) | {"value": nan if each.dissolves_area else each.value}
            for each in decisions_in(unapplied, structures.calendar)
            if output in _listed_under(each, sharing)
        ]
    if rows:
        frame = pd.DataFrame(rows, columns=_COLUMNS)
        yield frame.assign(series=output.figures.name).astype({"other_area": "str"})


def _takes(output: SeriesOutput, decision: Decision) -> bool:
    """Whether the published method takes a decision of this kind. Between two censuses, only transfers count."""
    series = output.structures.series
    return series.is_adjusted(series.published) and (decision.is_transfer or not series.closing_census)


def _listed_under(decision: Decision, sharing: Sequence[SeriesOutput]) -> Sequence[SeriesOutput]:
    """The series that would apply a decision if it were accepted. If none would, the nearest, so that it is listed.

    A back-test is not among them unless all are, since it is left out of the report and of exports.
    """
    conditions: list[Callable[[SeriesOutput], bool]] = [
        lambda each: not each.structures.series.back_test,
        lambda each: each.structures.is_changed_by(decision),
        lambda each: _takes(each, decision),
        lambda each: decision.year in each.published_years,
    ]
    for condition in conditions:
        sharing = list(filter(condition, sharing)) or sharing
    return sharing

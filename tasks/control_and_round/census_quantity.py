"""Whether a series' census counts what the series estimates, or only shares it out, as people do deaths.

This follows from the study file alone. It decides whether the census is shown beside the estimates, and changes none of
them.
"""

from collections.abc import Iterator

from ...structures.inputs import Inputs
from ...study.errors import Finding, figure
from ...study.keys.measures import measures_of
from ...study.keys.model import MeasureColumn, MethodId, Study
from ...study.keys.series.series_keys import Series

_KIND = "census of another quantity"
_LARGEST_FACTOR, _YEARLY_GROWTH = 3.0, 1.03
"""A census that is further than this from the estimates gets a warning, unless the study says what it counts."""


def census_is_same_quantity(study: Study, name: str) -> bool:
    declared = study.series[name].base_is_same_quantity
    return _reason_to_leave_out(study, name) is None if declared is None else declared


def census_quantity_findings(inputs: Inputs, total: float) -> Iterator[Finding]:
    """Says what was assumed, if the study does not say. `total` is the sum of the published figures of this year."""
    series, base = inputs.series, inputs.series.base or ""
    if series.base_is_same_quantity is not None or inputs.layout(base).level != inputs.geography.finest:
        return
    if reason := _reason_to_leave_out(inputs.study, inputs.structures.name):
        text = (
            f"No census figure, and no change since the census, is given, as {reason}. If {base} counts what this "
            "series does, give the series base_is_same_quantity = true."
        )
        yield inputs.finding("note", _KIND, text, dated=False)
    elif _takes_totals_from_elsewhere(series) and not inputs.structures.signed:
        census = float(inputs.table(base, inputs.base_year, level=None, gaps=True).sum())
        limit = _LARGEST_FACTOR * _YEARLY_GROWTH ** inputs.calendar.elapsed(inputs.base_year, inputs.year)
        if total > census * limit or total < census / limit:
            text = (
                f"{base} comes to {figure(round(census))}, and the estimates to {figure(round(total))}, which is "
                "published as change since the census. If it counts something else, give the series "
                "base_is_same_quantity = false; if not, set it to true."
            )
            yield inputs.finding("warning", _KIND, text, dated=False)


def _takes_totals_from_elsewhere(series: Series) -> bool:
    """Whether the totals are those of margins or of a survey, and no key or method ties them to the census."""
    methods = series.methods.values()
    is_tied = series.group_quarters or series.rebase_control or series.closing_census
    if is_tied or any(each.grows_census for each in methods):
        return False
    return any(each.keeps_input_totals or each.is_survey_estimate for each in methods)


def _reason_to_leave_out(study: Study, name: str) -> str | None:
    series, measures = study.series[name], measures_of(study)
    if not (series.base and _takes_totals_from_elsewhere(series)):
        return None
    base = study.resolve(series.base, name)
    raked = [each for each in series.methods.values() if each.keeps_input_totals]
    if not raked:
        return "the estimates are a survey's"
    if not isinstance(base, MeasureColumn):
        return None
    margins = {ref: study.resolve(ref, name) for each in raked for ref in each.same_quantity()}
    for ref, target in margins.items():
        if isinstance(target, MethodId) and target.series != name and study.series[target.series].base == series.base:
            is_same = study.series[target.series].base_is_same_quantity
            if is_same or (is_same is None and not _takes_totals_from_elsewhere(study.series[target.series])):
                return None
        if isinstance(target, MeasureColumn) and measures[target].censuses and not measures[base].censuses:
            return f"the margin {ref} is a flow"
    has_category = set(series.category_columns) <= set(study.sources[base.source].by)
    return None if has_category else f"the census is not by {series.category}, and only shares the margins out"

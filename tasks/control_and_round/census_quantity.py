"""Whether a series' census counts what the series estimates, or only shares it out, as people do deaths."""

from ...structures.inputs import Inputs
from ...study.errors import Finding, figure

_LARGEST_FACTOR = 3.0
_LARGEST_FACTOR_WITHOUT_CATEGORY = 1.1
"""The limit is tighter if the census lacks the series' category, since nothing then suggests the same quantity."""
_YEARLY_GROWTH = 1.03


def other_quantity_note(inputs: Inputs, total: float) -> Finding | None:
    """A note if the series takes its totals from elsewhere, and they are not of the census's quantity.

    `total` is the sum of the first published year, which `inputs` is for. This decides only whether the census is shown
    beside the estimates, and changes none of them.
    """
    series, base = inputs.series, inputs.series.base or ""
    published = series.methods[series.published]
    members = [series.methods[ref] for ref in published.same_quantity() if ref in series.methods]
    methods = members if published.combines_results and members else [published]
    if series.group_quarters or not all(each.keeps_input_totals or each.is_survey_estimate for each in methods):
        return None
    margins = [ref for each in methods if each.keeps_input_totals for ref in each.same_quantity()]
    flows = [ref for ref in margins if inputs.measure(ref).censuses and not inputs.measure(base).censuses]
    census = float(inputs.table(base, inputs.base_year, level=None, gaps=True).sum())
    has_category = not series.category or inputs.is_by_category(base)
    limit = _LARGEST_FACTOR if has_category else _LARGEST_FACTOR_WITHOUT_CATEGORY
    limit *= _YEARLY_GROWTH ** inputs.calendar.elapsed(inputs.base_year, inputs.year)
    if flows:
        cause = f"{flows[0]} is a flow"
    elif not inputs.structures.signed and (total > census * limit or total < census / limit):
        cause = f"it comes to {figure(round(census))}, and the estimates to {figure(round(total))}"
    else:
        return None
    text = (
        f"{base} is taken to count something other than this series: {cause}. No census figure, and no change since "
        "the census, is given."
    )
    return inputs.finding("note", "census of another quantity", text, dated=False)

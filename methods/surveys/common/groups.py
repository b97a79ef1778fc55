"""The sizes of each area's groups, for the methods that apply a survey's group means to them."""

from collections.abc import Sequence

import numpy as np

from ....estimators.array_checks import Flags, Floats, ratio
from ....study.errors import InputError
from ...base import Inputs
from .survey_source import Survey

COVERS = "sampling error only, not the bias"


NO_INTERVAL = "the bias of a synthetic estimate cannot be measured"


def group_sizes(inputs: Inputs, ref: str, columns: Sequence[str], category: int) -> Floats:
    """The sizes as area x group. If `ref` is classified by the series' category, they are those of `category`."""
    if inputs.is_by_category(ref):
        table = inputs.table(ref, by=[inputs.series.category or "", *columns], gaps=False)[:, category]
    else:
        table = inputs.table(ref, by=columns, gaps=False)
    return table.reshape(len(table), -1)


def size_unit(inputs: Inputs, size: Floats) -> Floats:
    """What an area's mean is multiplied by to give the series' figure."""
    return np.ones(len(size)) if inputs.series.denominator else size


def with_empty_areas(inputs: Inputs, mean: Floats, size: Floats) -> Floats:
    """Gives each area with no people the mean of all areas. In a series of totals, its total is then zero."""
    if inputs.series.denominator and (size == 0).any():
        inputs.warn("no people", "An area with no people takes the rate of all areas.", np.flatnonzero(size == 0))
    return np.where(size == 0, np.nansum(mean * size) / (size.sum() or np.nan), mean)


def sampling_diagnostics(mean: Floats, variance: Floats) -> dict[tuple[str, str], float]:
    """The median relative standard error of the areas' means, as a diagnostic."""
    relative = ratio(np.sqrt(variance), np.abs(mean))
    known = relative[~np.isnan(relative)]
    return {("median sampling error", "percent"): 100 * float(np.median(known))} if len(known) else {}


def require_sample(survey: Survey, lacking: Flags, columns: Sequence[str], where: str = "") -> None:
    """Raises, naming the groups, if any group is `lacking` a sample."""
    if lacking.any():
        groups = survey.describe_groups(np.flatnonzero(lacking), columns)
        raise InputError(f"{survey.ref} has no sample of {groups}{where}. Use fewer or wider groups.")

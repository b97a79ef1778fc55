"""The indicators of an area-level model."""

from dataclasses import dataclass

import numpy as np

from ....estimators.array_checks import Flags, Floats, ratio
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.models.covariates import TooFewError
from ....study.errors import listed
from ....study.keys.model import MethodId
from ...base import NotReachedError
from .sample import Sample, for_category
from .survey_method import OnIndicators


@dataclass(frozen=True, eq=False, repr=False)
class Indicators:
    rows: Flags
    """The areas that the model covers. The others have no size, or lack an indicator and take the fallback."""
    matrix: Floats
    """Those areas x indicator."""
    names: list[str]


def indicators_of(options: OnIndicators, sample: Sample) -> Indicators:
    """Reads a method's indicators.

    An area that lacks one is left out if there is a fallback, and is otherwise an error.
    """
    columns = {ref: _indicator(options, sample, ref) for ref in options.indicators}
    for ref in options.count_indicators if sample.size is not None else []:
        counts = for_category(sample.survey.inputs, ref, sample.category, gaps=True)
        columns[f"{ref} per unit"] = ratio(counts, np.asarray(sample.size))
    for ref in options.log_indicators:
        values = _indicator(options, sample, ref)
        columns[f"log {ref}"] = np.log(np.where(values > 0, values, np.nan))
    rows = sample.unit != 0
    for name, values in columns.items():
        if options.fallback is None and (lacking := rows & np.isnan(values)).any():
            raise EstimationError(
                f"The indicator {name} is missing, or is a ratio to zero or its logarithm. Fill it in, or give the "
                "method a fallback.",
                np.flatnonzero(lacking),
            )
        rows = rows & ~np.isnan(values)
    if not rows.any():
        raise TooFewError(f"No area has all of {listed(columns)}.")
    return Indicators(rows, np.array([*columns.values()]).reshape(len(columns), len(rows)).T[rows], list(columns))


def _indicator(options: OnIndicators, sample: Sample, ref: str) -> Floats:
    """One indicator for each area. A result of this series is taken per unit; with `growth`, others are ratios."""
    inputs = sample.survey.inputs
    target = inputs.study.resolve(ref, inputs.structures.name)
    if isinstance(target, MethodId) and target.series == inputs.structures.name:
        return sample.per_unit(ref)
    values = for_category(inputs, ref, sample.category, gaps=True)
    if not options.growth:
        return values
    start = options.growth_from or inputs.calendar.first_year(inputs.base_year)
    if inputs.year <= start:
        raise NotReachedError(f"growth is measured from {start}")
    return ratio(values, for_category(inputs, ref, sample.category, start, gaps=True))

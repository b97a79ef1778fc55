"""The weights of `average` by area, where a member rests on few births, deaths or other events."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...estimators.registers.backtest import log_ratio
from ...estimators.registers.chance_weights import robust_sd, weights_for_chance
from ...structures.backtests import decades
from ...study.errors import InputError
from ..base import Inputs, NotReachedError
from ..training import hindcast

USUAL_YEARLY_ERROR = 0.007
"""Without a back-test, the standard deviation of a member's error for each year since the census: that of a trend."""


def chance_of(inputs: Inputs, labels: list[str]) -> dict[str, Floats]:
    """The `chance` of those members that have one this year. It is zero where a member took its fallback."""
    found = {}
    for label in labels:
        if label in inputs.series.methods and inputs.year in inputs.layout(label).years:
            result = inputs.result(label)
            if result.chance is not None:
                is_own = True if result.used_fallback is None else ~result.used_fallback[:, None]
                found[label] = np.where(is_own, np.nan_to_num(result.chance), 0)
    return found


def weights_by_area(
    inputs: Inputs,
    members: Mapping[str, Floats],
    weights: Mapping[str, float],
    chance: Mapping[str, Floats],
    years: float,
) -> dict[str, Floats] | None:
    """The members' weights, as area x category, `years` after a census. None if chance changes none of them."""
    if not chance:
        return None
    error = years * inputs.cached(
        ("least yearly error", inputs.label, min(inputs.year, inputs.base_year + 1)),
        lambda: _least_yearly_error(inputs, list(weights)),
    )
    found, total = weights_for_chance(members, weights, chance, error), sum(weights.values())
    return None if all(np.allclose(found[label], weights[label] / total, rtol=1e-12) for label in found) else found


def _least_yearly_error(inputs: Inputs, labels: list[str]) -> float:
    """The error for each year since the census of the best member in the latest back-test that has any."""
    tests = []
    with suppress(InputError, NotReachedError):
        tests = decades(inputs)
    for test in reversed(tests):
        errors = []
        for label in labels:
            with suppress(EstimationError):
                if (values := hindcast(inputs, label, test)).shape == test.truth.shape and test.years:
                    errors.append(robust_sd(log_ratio(values, test.truth)) / test.years)
        if errors := [each for each in errors if not np.isnan(each)]:
            return min(errors)
    return USUAL_YEARLY_ERROR

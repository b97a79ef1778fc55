"""Averages of methods, with weights that are given or learned from a back-test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from ..array_checks import Floats, checked_numbers, refuse_flagged
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .backtest import relative_errors, stack_estimates

SOLVER_TOLERANCE = 1e-9


@dataclass(frozen=True)
class CombinationFit:
    """The result of `learn_combination`.

    Attributes:
        weights: The weight of each method, by name.
        fitted_weights: The weights before shrinking.
        best: The name of the best single method.
        n: The number of cells that were learned from.
        mape: The combination's mean absolute percent error on those cells.
    """

    weights: dict[str, float]
    fitted_weights: dict[str, float]
    best: str
    n: int
    mape: float

    def predict(self, estimates: Mapping[str, ArrayLike]) -> Floats:
        """Return the `average` of the estimates with the learned weights.

        Args:
            estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first
                axis.
        """
        return average(estimates, self.weights)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each method, with its weight after shrinking and before."""
        return pd.DataFrame({"weight": self.weights, "fitted_weight": self.fitted_weights}).rename_axis("method")


@keeps_labels(estimates="* area category?", returns="area category?")
def average(
    estimates: Mapping[str, ArrayLike], weights: Mapping[str, float] | None = None, *, geometric: bool = False
) -> Floats:
    """Return the weighted mean of several methods' estimates, sum(w P) / sum(w).

    Averaging helps where the methods' errors are similar in size and uncorrelated. Source: Ericksen (1973), Table 1.

    Args:
        estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first axis.
        weights: The weight of each method, by name. The default is equal weights.
        geometric: Whether to take the geometric mean, which averages rates of growth.

    Returns:
        The mean, in the shape of the estimates. It is NaN where a method with a positive weight is NaN.

    >>> average({"accounting": [100, 200], "dwellings": [110, 180]}).tolist()
    [105.0, 190.0]
    """
    stacked = stack_estimates(estimates)
    weights = dict.fromkeys(estimates, 1.0) if weights is None else weights
    if set(weights) != set(estimates):
        raise EstimationError(f"There are weights for {sorted(weights)}, but estimates of {sorted(estimates)}.")
    shares = checked_numbers("weights", [weights[name] for name in estimates], negative=False)
    if not shares.any():
        raise EstimationError("Every weight is zero. Give at least one method some weight.")
    stacked, shares = stacked[..., shares > 0], shares[shares > 0]
    if not geometric:
        return stacked @ shares / shares.sum()
    refuse_flagged(stacked.min(axis=-1) < 0, "An estimate is negative", "Use the arithmetic mean.")
    return np.prod(stacked ** (shares / shares.sum()), axis=-1)


@keeps_labels()
def learn_combination(estimates: Mapping[str, ArrayLike], truth: ArrayLike, *, shrink: float = 0.2) -> CombinationFit:
    """Learn the weights with the least mean absolute percent error, shrunk toward the best single method.

        v = argmin mean |sum(v P)/truth - 1|,  v >= 0,  sum(v) = 1;    w = (1 - shrink) v + shrink [best method]

    There is no intercept and no negative weight, so the result always lies between its members. Cells with a missing
    estimate, or a truth that is missing or zero, are left out. Assumes that the methods' errors will be related as they
    were in the back-test.

    Args:
        estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first axis.
        truth: The true values, such as a later census, in the shape of the estimates. NaN marks an unknown value.
        shrink: The share of the weight that is moved to the best method, from 0 to 1. It allows for the drift that one
            decade cannot show (Ericksen 1973, section 2).

    Returns:
        A `CombinationFit`, with the `weights` and a method `predict`.

    >>> fit = learn_combination({"high": [110, 220, 330], "low": [90, 180, 270]}, [100, 200, 300], shrink=0)
    >>> {name: round(weight, 2) for name, weight in fit.weights.items()}
    {'high': 0.5, 'low': 0.5}
    """
    if not 0 <= shrink <= 1:
        raise EstimationError(f"shrink is {shrink}, but must be between 0 and 1.")
    errors, _ = relative_errors(estimates, truth)
    n, methods = errors.shape
    if n <= methods:
        raise EstimationError(f"Only {n} areas have a later census and every estimate, too few for {methods} weights.")
    # The dual has a constraint per method rather than per area, and the weights are its multipliers.
    solved = linprog(
        np.r_[np.zeros(n), -1.0],
        A_ub=np.column_stack([-errors.T, np.ones(methods)]),
        b_ub=np.zeros(methods),
        bounds=[(-1, 1)] * n + [(None, None)],
        method="highs-ipm",
    )
    if not solved.success:
        raise EstimationError(f"The weights could not be found: {solved.message}")
    fitted = np.where(-solved.ineqlin.marginals > SOLVER_TOLERANCE, -solved.ineqlin.marginals, 0)
    fitted /= fitted.sum()
    best = int(np.abs(errors).mean(axis=0).argmin())
    weights = (1 - shrink) * fitted + shrink * (np.arange(methods) == best)
    return CombinationFit(
        weights=dict(zip(estimates, weights.tolist(), strict=True)),
        fitted_weights=dict(zip(estimates, fitted.tolist(), strict=True)),
        best=list(estimates)[best],
        n=n,
        mape=float(np.abs(errors @ weights).mean()),
    )

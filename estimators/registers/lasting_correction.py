"""A combination that corrects the best method by those differences from other methods that are likely to persist."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..array_checks import Floats, checked_numbers
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .backtest import Decade, log_ratio, stack_estimates
from .least_squares import NORMAL_MAD, regress
from .register_arguments import checked_counts

CLIPPED_BEYOND = 2.0  # robust standard deviations
AREAS_PER_WEIGHT = 5
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class LastingFit:
    """The result of `learn_lasting`.

    Attributes:
        start: The name of the method to start from.
        weights: The weight of each other method's disagreement with it.
        by_decade: The weights that each decade gives alone, before any is shrunk or dropped.
    """

    start: str
    weights: dict[str, float]
    by_decade: tuple[dict[str, float], ...] = ()

    def predict(self, base: ArrayLike, estimates: Mapping[str, ArrayLike]) -> Floats:
        """Apply `lasting` with the learned start and weights.

        Args:
            base: The population at the census, by area or by area x category.
            estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first
                axis.

        Returns:
            The corrected estimates, in the shape of `base`.
        """
        return lasting(base, estimates, self.start, self.weights)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each correcting method, with its `weight` and the weight from each decade alone."""
        decades = {f"decade_{number}": weights for number, weights in enumerate(self.by_decade, 1)}
        return pd.DataFrame({"weight": self.weights} | decades, pd.Index(list(self.weights), name="method"))


@keeps_labels(base="area category?", estimates="* area category?", returns="area category?")
def lasting(base: ArrayLike, estimates: Mapping[str, ArrayLike], start: str, weights: Mapping[str, float]) -> Floats:
    """Correct one method's estimates by the part of other methods' disagreement that size and growth do not explain.

        P = A exp(sum w d),    d = the residual of log(M/A) on 1, log P(0) and log(A/P(0))

    A is the estimate of `start`, and M another method's. log(M/A) is first clipped to within two robust standard
    deviations of its median. Each category has its own regression. A method that is missing or zero in an area has no
    effect there. Assumes that a bias by size or growth may reverse in the next decade, but that the other differences
    between areas' indicators stay informative.

    Args:
        base: The population at the census, by area or by area x category.
        estimates: Each method's estimates, by the method's name. All have one shape, with the areas on the first axis.
        start: The name of the method to correct.
        weights: The weight w of each other method's disagreement, by name. `learn_lasting` estimates them.

    Returns:
        The corrected estimates, in the shape of `base`.

    >>> base = np.geomspace(1e3, 1e5, 20)
    >>> estimates = {"accounting": base * np.linspace(0.9, 1.2, 20)}
    >>> estimates["dwellings"] = 1.1 * estimates["accounting"]  # too high everywhere, so it corrects no area
    >>> np.allclose(lasting(base, estimates, "accounting", {"dwellings": 0.2}), estimates["accounting"])
    True
    """
    if unknown := [name for name in [start, *weights] if name not in estimates]:
        raise EstimationError(f"There are no estimates of {unknown}, only of {sorted(estimates)}.")
    census = checked_counts("base", base, stack_estimates(estimates).shape[:-1])
    first = checked_numbers(start, estimates[start], missing=True)
    shares = checked_numbers("weights", list(weights.values()))
    gaps = [_disagreement(census, first, checked_numbers(name, estimates[name], missing=True)) for name in weights]
    return first * np.exp(sum(share * gap for share, gap in zip(shares, gaps, strict=True)))


def learn_lasting(decades: Sequence[Decade]) -> LastingFit:
    """Choose the best single method, and learn the weights for `lasting` that agree across the decades.

    The start has the least mean absolute percent error, among the methods that the most decades have. In each decade,
    log(truth/start) is regressed on the others' disagreements by Huber's M-estimate. Size and growth are in that
    regression, but their coefficients are discarded. A method whose weight changes sign between decades is dropped, as
    is a negative weight that only one decade has shown, and the rest are fitted again. Each weight w is then the mean
    over the decades, times max(0, 1 - (standard error / w)^2), so that few areas give small weights.

    Args:
        decades: The back-tests to learn from.

    Returns:
        A `LastingFit`, with the `start`, the `weights` and a method `predict`.

    >>> rng = np.random.default_rng(0)
    >>> base, growth, gap = rng.lognormal([[10], [0], [0]], [[1], [0.1], [0.03]], (3, 300))
    >>> estimates = {"accounting": base * growth, "dwellings": base * growth * gap}
    >>> fit = learn_lasting([Decade(base, estimates, truth=base * growth * gap**0.2)])
    >>> fit.start, round(fit.weights["dwellings"], 1)
    ('accounting', 0.2)
    """
    names = list(dict.fromkeys(name for decade in decades for name in decade.estimates))
    if not names:
        raise EstimationError("There is nothing to learn from: give at least one decade with estimates.")
    start = _best_method(decades, names)
    others = [name for name in names if name != start]
    kept, first = others, [_fit(decade, start, others) for decade in decades]
    fits = first
    while (
        consistent := [name for name in kept if _has_consistent_sign([fit[name][0] for fit in fits if name in fit])]
    ) != kept:
        kept = consistent
        fits = [_fit(decade, start, kept) for decade in decades]
    weights = {
        name: shrunk_mean([fit[name] for fit in fits if name in fit]) if name in kept else 0.0 for name in others
    }
    return LastingFit(start, weights, tuple({name: pair[0] for name, pair in fit.items()} for fit in first))


def fit_weights(base: Floats, start: Floats, truth: Floats, terms: dict[str, Floats]) -> dict[str, tuple[float, float]]:
    """Regress log(truth/start) on the terms, size and growth, and return each term's coefficient and standard error.

    A term that is collinear with those before it is left out.
    """
    error, size, growth = log_ratio(truth, start), log_ratio(base, np.ones(1)), log_ratio(start, base)
    known = ~np.isnan(error + growth)
    if known.sum() < (needed := AREAS_PER_WEIGHT * (len(terms) + 1)):
        raise EstimationError(
            f"Only {known.sum()} areas have a later census and an estimate, and learning needs {needed}. "
            "Learn fewer weights, or give them."
        )
    columns: dict[str, Floats] = {}
    candidates = {"size": size, "growth": growth} | {f"of {name}": term for name, term in terms.items()}
    for name, column in candidates.items():
        if np.abs(_residual(column[known], list(columns.values()))).max(initial=0) > NEGLIGIBLE:
            columns[name] = column[known]
    if not (fitted := {name: f"of {name}" for name in terms if f"of {name}" in columns}):
        return {}
    fit = regress(error[known], columns, robust=True)
    return {name: (fit.coefficients[term], fit.standard_errors[term]) for name, term in fitted.items()}


def _fit(decade: Decade, start: str, others: list[str]) -> dict[str, tuple[float, float]]:
    if start not in decade.estimates:
        return {}
    shape = stack_estimates(decade.estimates).shape[:-1]
    base, truth = checked_counts("base", decade.base, shape), checked_counts("truth", decade.truth, shape)
    values = {name: checked_numbers(name, each, missing=True) for name, each in decade.estimates.items()}
    terms = {name: _disagreement(base, values[start], values[name]) for name in sorted(others) if name in values}
    return fit_weights(base, values[start], truth, terms)


def _best_method(decades: Sequence[Decade], names: list[str]) -> str:
    """Return the method with the least mean absolute percent error.

    A method with gaps is scored on the areas that it has, and is skipped if it has under 90% of the most that any has.
    """
    errors: dict[str, list[float]] = {name: [] for name in names}
    cells = dict.fromkeys(names, 0)
    for decade in decades:
        stacked = stack_estimates(decade.estimates)
        truth = checked_counts("truth", decade.truth, stacked.shape[:-1])
        for name, values in zip(decade.estimates, stacked[truth > 0].T, strict=True):
            if (known := ~np.isnan(values)).any():
                errors[name].append(float(np.abs(values / truth[truth > 0] - 1)[known].mean()))
                cells[name] += int(known.sum())
    if not (most := max(cells.values())):
        raise EstimationError("No area has both a later census above zero and an estimate.")
    return min((name for name in names if cells[name] >= 0.9 * most), key=lambda name: (np.mean(errors[name]), name))


def _has_consistent_sign(weights: list[float]) -> bool:
    """Return whether a method's weights are positive in every decade, or negative in each of several."""
    return bool(weights) and (min(weights) > 0 or (len(weights) > 1 and max(weights) < 0))


def shrunk_mean(fits: list[tuple[float, float]]) -> float:
    """Return the mean of several (coefficient, standard error) pairs, less the part that noise would explain."""
    weights, errors = np.array(fits).T
    mean, variance = weights.mean(), (errors**2).sum() / len(errors) ** 2
    return float(mean * max(1 - variance / mean**2, 0))


def _disagreement(base: Floats, start: Floats, other: Floats) -> Floats:
    """Return the clipped log(other/start), less what size and growth explain."""
    size, growth, gap = (
        each.reshape(len(base), -1)
        for each in (log_ratio(base, np.ones(1)), log_ratio(start, base), log_ratio(other, start))
    )
    residuals = np.zeros(gap.shape)
    for column, known in enumerate(~np.isnan(growth + gap).T):
        if known.any():
            values = gap[known, column]
            middle = np.median(values)
            limit = CLIPPED_BEYOND * np.median(np.abs(values - middle)) / NORMAL_MAD
            clipped = np.clip(values, middle - limit, middle + limit)
            residuals[known, column] = _residual(clipped, [size[known, column], growth[known, column]])
    return residuals.reshape(base.shape)


def _residual(values: Floats, columns: list[Floats]) -> Floats:
    design = np.column_stack([np.ones(len(values)), *columns])
    return values - design @ np.linalg.lstsq(design, values, rcond=NEGLIGIBLE)[0]

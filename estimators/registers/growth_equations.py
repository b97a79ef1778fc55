"""A regression of growth on several rough methods' estimates of it, for areas that no one method estimates well."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from ..array_checks import Flags, Floats
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_labels
from .backtest import Decade, log_ratio, stack_estimates
from .register_arguments import checked_counts

AREAS_PER_COEFFICIENT = 10
SMOOTHED_WITHIN = 0.01  # The absolute error is smoothed near zero, so that the fit is unique.
DRIFTS = ("drift", "drift of small areas")


@dataclass(frozen=True, eq=False, repr=False)
class GrowthRegressionFit:
    """The result of `learn_growth`. It holds the training data, and fits an equation when an area first needs it.

    Attributes:
        methods: The names of the methods, sorted.
        smallest: The census size below which the drift of small areas stops growing.
        terms: The training data's terms, as area x term. The areas of all decades are sorted by their values.
        growth: The log growth of each of those areas.
        equations: The coefficients fitted so far, by the methods that an area has. The drifts are for ten years.
    """

    methods: tuple[str, ...]
    smallest: float
    terms: Floats
    growth: Floats
    equations: dict[tuple[str, ...], dict[str, float]] = field(default_factory=dict)

    @keeps_labels(base="area", estimates="* area", returns="area")
    def predict(self, base: ArrayLike, estimates: Mapping[str, ArrayLike], years: float) -> Floats:
        """Estimate the population from the methods' estimates. An area that was empty stays empty.

        Args:
            base: The latest census, by area.
            estimates: Each method's estimates, by the names that were learned from, with NaN where an area lacks one.
            years: The time since the census.

        Returns:
            The population of each area.
        """
        if set(estimates) != set(self.methods):
            raise EstimationError(f"The regression is on {sorted(self.methods)}, not on {sorted(estimates)}.")
        census = checked_counts("base", base, stack_estimates(estimates).shape[:-1])
        terms = _terms(census, estimates, self.methods, years, self.smallest)
        known, growth = ~np.isnan(terms), np.zeros(len(census))
        for pattern in np.unique(known[census > 0], axis=0):
            areas = (known == pattern).all(axis=1)
            growth[areas] = terms[areas][:, pattern] @ list(self._equation(pattern).values())
        return census * np.exp(growth)

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients, with a row for each combination of methods that the training areas had.

        A combination with too few areas for an equation is left out. A method that an equation lacks is NaN.
        """
        fit = replace(self, equations=dict(self.equations))
        for pattern in np.unique(~np.isnan(self.terms), axis=0):
            with suppress(EstimationError):
                fit._equation(pattern)
        index = pd.Index([", ".join(methods) for methods in fit.equations], name="methods")
        return pd.DataFrame(list(fit.equations.values()), index, pd.Index([*DRIFTS, *self.methods]))

    def _equation(self, pattern: Flags) -> dict[str, float]:
        names = tuple(name for name, has in zip(self.methods, pattern[len(DRIFTS) :], strict=True) if has)
        if names not in self.equations:
            known, needed = ~np.isnan(self.terms), AREAS_PER_COEFFICIENT * int(pattern.sum())
            areas = (known == pattern).all(axis=1)
            if areas.sum() < AREAS_PER_COEFFICIENT * needed:
                areas = known[:, pattern].all(axis=1)
            if areas.sum() < needed:
                raise EstimationError(
                    f"Only {areas.sum()} areas have a later census and every estimate, and {pattern.sum()} "
                    f"coefficients need {needed}. Use fewer methods, or average them."
                )
            coefficients = _least_percent_error(self.terms[areas][:, pattern], self.growth[areas])
            self.equations[names] = dict(zip([*DRIFTS, *names], coefficients.tolist(), strict=True))
        return self.equations[names]


def learn_growth(decades: Sequence[Decade]) -> GrowthRegressionFit:
    """Learn a weight for each method's growth, by the least mean absolute percent error in earlier decades.

        log P(t)/P(0) = (a + c/sqrt(P(0))) t/10 + sum b log M(t)/P(0)

    M is a method's estimate. Areas that lack a method have an equation without it. That is fitted on the areas that
    lacked the same methods if there are 100 for each coefficient, and otherwise on all that had the rest.

    The drift c is that of small areas, whose counts are mostly chance. An estimate can be more than 100% too high but
    not too low, so the least percent error lies below the middle of their outcomes. This drift stops growing below the
    smallest 0.1% of the training areas. Assumes that the drifts also persist.

    Args:
        decades: The back-tests to learn from, with one value for each area.

    Returns:
        A `GrowthRegressionFit`, whose method `predict` makes the estimates.

    >>> base, growth = np.random.default_rng(0).lognormal([[10], [0]], [[1], [0.1]], (2, 100))
    >>> fit = learn_growth([Decade(base, {"voters": base * growth}, truth=base * growth**0.5)])
    >>> fit.predict([10_000], {"voters": [12_100]}, years=10).round(-2).tolist()
    [11000.0]
    """
    methods = tuple(sorted({name for decade in decades for name in decade.estimates}))
    if not methods:
        raise EstimationError("There is nothing to learn from: give at least one decade with estimates.")
    bases = [checked_counts("base", decade.base, stack_estimates(decade.estimates).shape[:-1]) for decade in decades]
    if any(base.ndim != 1 for base in bases):
        raise EstimationError("base must have one figure for each area. Fit each category separately.")
    pairs = list(zip(decades, bases, strict=True))
    growth = np.concatenate(
        [log_ratio(checked_counts("truth", decade.truth, base.shape), base) for decade, base in pairs]
    )
    if not (known := ~np.isnan(growth)).any():
        raise EstimationError("No area is above zero at both the census and the later census.")
    smallest = float(np.quantile(np.concatenate(bases)[known], 0.001))
    terms = np.concatenate([_terms(base, each.estimates, methods, each.years, smallest) for each, base in pairs])
    terms, growth = terms[known], growth[known]
    order = np.lexsort([*terms.T, growth])  # So that rounding error does not depend on the areas' order.
    return GrowthRegressionFit(methods, smallest, terms[order], growth[order])


def _terms(
    base: Floats, estimates: Mapping[str, ArrayLike], methods: tuple[str, ...], years: float, smallest: float
) -> Floats:
    absent, time = np.full(base.shape, np.nan), np.full(base.shape, years / 10)
    growths = [log_ratio(checked_counts(name, estimates.get(name, absent)), base) for name in methods]
    return np.column_stack([time, time / np.sqrt(np.maximum(base, smallest)), *growths])


def _least_percent_error(terms: Floats, growth: Floats) -> Floats:
    """Return the coefficients with the least mean absolute percent error."""
    # Orthonormal columns make the search quick, and give equal coefficients to identical methods.
    basis, singular_values, rotation = np.linalg.svd(terms, full_matrices=False)
    kept = singular_values > 1e-9 * singular_values[0]
    basis = basis[:, kept]
    fit = least_squares(
        lambda at: np.expm1(basis @ at - growth),
        basis.T @ growth,
        lambda at: basis * np.exp(basis @ at - growth)[:, None],  # pyright: ignore[reportArgumentType]
        loss="soft_l1",
        f_scale=SMOOTHED_WITHIN,
        ftol=1e-12,
    )
    if not fit.success:
        raise EstimationError(f"The regression did not converge: {fit.message} Use fewer methods.")
    return rotation[kept].T @ (fit.x / singular_values[kept])

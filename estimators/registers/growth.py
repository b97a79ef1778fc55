"""A regression of growth on what rough methods say of it, for areas that no one method estimates well."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from ..array_checks import Flags, Floats
from ..estimation_error import EstimationError
from .backtest import Decade, log_ratio, stack_estimates
from .common import counts

AREAS_PER_COEFFICIENT = 10
ROUNDED_WITHIN = 0.01  # The absolute error is rounded off near zero, so that the fit has one answer.
DRIFTS = ("drift", "drift of small areas")


@dataclass(frozen=True, eq=False, repr=False)
class GrowthRegressionFit:
    """What was learned from. An equation is fitted when an area first needs it."""

    methods: tuple[str, ...]
    smallest: float
    terms: Floats
    growth: Floats
    equations: dict[tuple[str, ...], dict[str, float]] = field(default_factory=dict)
    """The coefficients so far fitted, by the methods that an area has. The drifts are for ten years."""

    def predict(self, base: ArrayLike, estimates: Mapping[str, ArrayLike], years: float) -> Floats:
        """The population `years` after the census `base`. An area that was empty stays empty."""
        if set(estimates) != set(self.methods):
            raise EstimationError(f"The regression is on {sorted(self.methods)}, not on {sorted(estimates)}.")
        census = counts("base", base, stack_estimates(estimates).shape[:-1])
        terms = _terms(census, estimates, self.methods, years, self.smallest)
        known, growth = ~np.isnan(terms), np.zeros(len(census))
        for pattern in np.unique(known[census > 0], axis=0):
            areas = (known == pattern).all(axis=1)
            growth[areas] = terms[areas][:, pattern] @ list(self._equation(pattern).values())
        return census * np.exp(growth)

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
    """Learn how far to believe each method's growth, by the least mean absolute percent error in earlier decades.

        log P(t)/P(0) = (a + c/sqrt(P(0))) t/10 + sum b log M(t)/P(0)

    M is a method's estimate. Areas that lack a method have an equation without it, fitted on the areas that lacked the
    same ones if there are 100 for each coefficient, and otherwise on all that had the rest. The drift c is that of
    small areas, whose counts are mostly chance: since an estimate can be more than 100% too high but not too low, the
    least percent error lies below the middle of their outcomes. It grows no more below the smallest 0.1% learned from.
    Assumes that the drifts, too, will last. Arrays are by area.

    >>> base, growth = np.random.default_rng(0).lognormal([[10], [0]], [[1], [0.1]], (2, 100))
    >>> fit = learn_growth([Decade(base, {"voters": base * growth}, truth=base * growth**0.5)])
    >>> fit.predict([10_000], {"voters": [12_100]}, years=10).round(-2).tolist()
    [11000.0]
    """
    methods = tuple(sorted({name for decade in decades for name in decade.estimates}))
    if not methods:
        raise EstimationError("There is nothing to learn from: give at least one decade with estimates.")
    bases = [counts("base", decade.base, stack_estimates(decade.estimates).shape[:-1]) for decade in decades]
    if any(base.ndim != 1 for base in bases):
        raise EstimationError("base must have one figure for each area. Fit each category apart.")
    pairs = list(zip(decades, bases, strict=True))
    growth = np.concatenate([log_ratio(counts("truth", decade.truth, base.shape), base) for decade, base in pairs])
    if not (known := ~np.isnan(growth)).any():
        raise EstimationError("No area is above zero at both the census and the later census.")
    smallest = float(np.quantile(np.concatenate(bases)[known], 0.001))
    terms = np.concatenate([_terms(base, each.estimates, methods, each.years, smallest) for each, base in pairs])
    terms, growth = terms[known], growth[known]
    order = np.lexsort([*terms.T, growth])  # So that not even rounding depends on the order of the areas.
    return GrowthRegressionFit(methods, smallest, terms[order], growth[order])


def _terms(
    base: Floats, estimates: Mapping[str, ArrayLike], methods: tuple[str, ...], years: float, smallest: float
) -> Floats:
    absent, time = np.full(base.shape, np.nan), np.full(base.shape, years / 10)
    growths = [log_ratio(counts(name, estimates.get(name, absent)), base) for name in methods]
    return np.column_stack([time, time / np.sqrt(np.maximum(base, smallest)), *growths])


def _least_percent_error(terms: Floats, growth: Floats) -> Floats:
    # Orthonormal columns make the search quick, and give methods that say the same thing equal coefficients.
    basis, spreads, turn = np.linalg.svd(terms, full_matrices=False)
    kept = spreads > 1e-9 * spreads[0]
    basis = basis[:, kept]
    fit = least_squares(
        lambda at: np.expm1(basis @ at - growth),
        basis.T @ growth,
        lambda at: basis * np.exp(basis @ at - growth)[:, None],  # pyright: ignore[reportArgumentType]
        loss="soft_l1",
        f_scale=ROUNDED_WITHIN,
        ftol=1e-12,
    )
    if not fit.success:
        raise EstimationError(f"The regression did not settle: {fit.message} Use fewer methods.")
    return turn[kept].T @ (fit.x / spreads[kept])

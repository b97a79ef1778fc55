"""A combination that takes from other methods only what is likely to hold in another decade."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers
from ..estimation_error import EstimationError
from ..order import same_order
from .backtest import Decade, log_ratio, stack_estimates
from .common import counts
from .least_squares import NORMAL_MAD, regress

WILD = 2.0  # robust standard deviations
AREAS_PER_WEIGHT = 5
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class LastingFit:
    """The method to `start` from, and the weight of each other's disagreement with it.

    `by_decade` holds the weights that each decade gives alone, before any is shrunk or dropped.
    """

    start: str
    weights: dict[str, float]
    by_decade: tuple[dict[str, float], ...] = ()

    def predict(self, base: ArrayLike, estimates: Mapping[str, ArrayLike]) -> Floats:
        return lasting(base, estimates, self.start, self.weights)


@same_order
def lasting(base: ArrayLike, estimates: Mapping[str, ArrayLike], start: str, weights: Mapping[str, float]) -> Floats:
    """One method's estimates, corrected by the part of other methods' disagreement that size and growth do not explain.

        P = A exp(sum w d),    d = the residual of log(M/A) on 1, log P(0) and log(A/P(0))

    A is the estimate of `start`, M another method's, and P(0) the census `base`. log(M/A) is first held within two
    robust standard deviations of its median. Arrays are by area, or area x category with a regression for each
    category. A method that is missing or zero in an area has no say there. Assumes that a bias by size or growth may
    reverse in the next decade, and that what one area's indicators say against another's does not.

    >>> base = np.geomspace(1e3, 1e5, 20)
    >>> estimates = {"accounting": base * np.linspace(0.9, 1.2, 20)}
    >>> estimates["dwellings"] = 1.1 * estimates["accounting"]  # too high everywhere, which says nothing of any area
    >>> np.allclose(lasting(base, estimates, "accounting", {"dwellings": 0.2}), estimates["accounting"])
    True
    """
    if unknown := [name for name in [start, *weights] if name not in estimates]:
        raise EstimationError(f"There are no estimates of {unknown}, only of {sorted(estimates)}.")
    census = counts("base", base, stack_estimates(estimates).shape[:-1])
    first = numbers(start, estimates[start], missing=True)
    shares = numbers("weights", list(weights.values()))
    gaps = [_disagreement(census, first, numbers(name, estimates[name], missing=True)) for name in weights]
    return first * np.exp(sum(share * gap for share, gap in zip(shares, gaps, strict=True)))


def learn_lasting(decades: Sequence[Decade]) -> LastingFit:
    """The best single method, and the weights for `lasting` that held in every decade.

    The start has the least mean absolute percent error, among the methods that the most decades have. In each decade,
    log(truth/start) is regressed on the others' disagreements by Huber's M-estimate. Size and growth are in that
    regression, but their coefficients are thrown away. A method whose weight changes sign between decades is dropped,
    as is a negative weight that only one decade has shown, and the rest are fitted again. Each weight w is then the
    mean over the decades, times 1 - (standard error / w)^2 or else zero, so that few areas give small weights.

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
    start = _best(decades, names)
    others = [name for name in names if name != start]
    kept, first = others, [_fit(decade, start, others) for decade in decades]
    fits = first
    while (lasted := [name for name in kept if _lasts([fit[name][0] for fit in fits if name in fit])]) != kept:
        kept = lasted
        fits = [_fit(decade, start, kept) for decade in decades]
    weights = {name: shrunk([fit[name] for fit in fits if name in fit]) if name in kept else 0.0 for name in others}
    return LastingFit(start, weights, tuple({name: pair[0] for name, pair in fit.items()} for fit in first))


def fit_weights(base: Floats, start: Floats, truth: Floats, terms: dict[str, Floats]) -> dict[str, tuple[float, float]]:
    """Each term's coefficient and its standard error, in a regression of log(truth/start) that allows for size and
    growth. A term that adds nothing to those before it is left out."""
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
    base, truth = counts("base", decade.base, shape), counts("truth", decade.truth, shape)
    values = {name: numbers(name, each, missing=True) for name, each in decade.estimates.items()}
    terms = {name: _disagreement(base, values[start], values[name]) for name in sorted(others) if name in values}
    return fit_weights(base, values[start], truth, terms)


def _best(decades: Sequence[Decade], names: list[str]) -> str:
    """A method with gaps is compared on the areas that it has, and is passed over if another has more."""
    errors: dict[str, list[float]] = {name: [] for name in names}
    cells = dict.fromkeys(names, 0)
    for decade in decades:
        stacked = stack_estimates(decade.estimates)
        truth = counts("truth", decade.truth, stacked.shape[:-1])
        for name, values in zip(decade.estimates, stacked[truth > 0].T, strict=True):
            if (known := ~np.isnan(values)).any():
                errors[name].append(float(np.abs(values / truth[truth > 0] - 1)[known].mean()))
                cells[name] += int(known.sum())
    if not (most := max(cells.values())):
        raise EstimationError("No area has both a later census above zero and an estimate.")
    return min((name for name in names if cells[name] >= 0.9 * most), key=lambda name: (np.mean(errors[name]), name))


def _lasts(weights: list[float]) -> bool:
    return bool(weights) and (min(weights) > 0 or (len(weights) > 1 and max(weights) < 0))


def shrunk(fits: list[tuple[float, float]]) -> float:
    """The mean of several (coefficient, standard error), less the part that noise would explain."""
    weights, errors = np.array(fits).T
    mean, variance = weights.mean(), (errors**2).sum() / len(errors) ** 2
    return float(mean * max(1 - variance / mean**2, 0))


def _disagreement(base: Floats, start: Floats, other: Floats) -> Floats:
    size, growth, gap = (
        each.reshape(len(base), -1)
        for each in (log_ratio(base, np.ones(1)), log_ratio(start, base), log_ratio(other, start))
    )
    residuals = np.zeros(gap.shape)
    for column, known in enumerate(~np.isnan(growth + gap).T):
        if known.any():
            values = gap[known, column]
            middle = np.median(values)
            limit = WILD * np.median(np.abs(values - middle)) / NORMAL_MAD
            tamed = np.clip(values, middle - limit, middle + limit)
            residuals[known, column] = _residual(tamed, [size[known, column], growth[known, column]])
    return residuals.reshape(base.shape)


def _residual(values: Floats, columns: list[Floats]) -> Floats:
    design = np.column_stack([np.ones(len(values)), *columns])
    return values - design @ np.linalg.lstsq(design, values, rcond=NEGLIGIBLE)[0]

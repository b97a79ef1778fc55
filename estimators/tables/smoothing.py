"""Empirical Bayes for counts: Poisson about a mean that is itself gamma about a model's fit."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from ..array_checks import Floats

_LOG_STRENGTHS = (-5.0, 16.0)
_MOST_CELLS = 50_000
_THICK = 100


def _log_likelihood(counts: Floats, expected: Floats, strength: float) -> float:
    """Negative binomial, less a constant. The prior has relative variance 1 / `strength`."""
    terms = gammaln(counts + strength) - gammaln(strength) - counts * np.log(expected + strength)
    return float((terms - strength * np.log1p(expected / strength)).sum())


def smooth(counts: Floats, expected: Floats, residual_share: float = 1.0, caution: float = 1.0) -> Floats:
    """Each cell's posterior mean, expected * (count + k) / (expected + k), with k fitted for each category.

    A cell expected to be far smaller than k takes the model's value; one far larger keeps its count. A model fitted
    to these counts leaves only `residual_share` of their noise, its degrees of freedom per cell, and k allows for that.
    k is then multiplied by `caution`.

    One k cannot describe both the usual area and the odd one, with its prison or college, where a large gap from the
    model is no accident. So a cell makes only 100 / (100 + the larger of count and expected) of the move.
    """
    smoothed = np.empty_like(expected)
    for category in range(counts.shape[1]):
        seen, fitted = counts[:, category], expected[:, category]
        strength = _strength(seen[fitted > 0] / residual_share, fitted[fitted > 0] / residual_share) * residual_share
        strength *= caution
        posterior = fitted * (seen + strength) / (fitted + strength)
        smoothed[:, category] = seen + (posterior - seen) * _THICK / (_THICK + np.maximum(seen, fitted))
    return smoothed


def _strength(counts: Floats, expected: Floats) -> float:
    if len(counts) > _MOST_CELLS:
        chosen = np.random.default_rng(0).choice(len(counts), _MOST_CELLS, replace=False)
        counts, expected = counts[chosen], expected[chosen]
    best = minimize_scalar(
        lambda log: -_log_likelihood(counts, expected, np.exp(log)), bounds=_LOG_STRENGTHS, options={"xatol": 1e-3}
    )
    return float(np.exp(best.x))  # pyright: ignore[reportAttributeAccessIssue]

"""Linear regression with the diagnostics that a reviewer of population estimates asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..array_checks import Floats
from ..collinearity import orthonormaliser
from ..estimation_error import EstimationError

INTERCEPT = "intercept"
COLLINEAR_ABOVE = 10.0  # the usual limit for a variance inflation factor
HUBER = 1.345  # 95% as efficient as least squares when errors are normal
NORMAL_MAD = 0.6744897501960817


@dataclass(frozen=True)
class Regression:
    """One fitted equation. The mappings are keyed by term.

    Attributes:
        coefficients: The coefficients, with the intercept first.
        standard_errors: Their standard errors. These take the areas to be independent, so they are too small where
            errors are correlated within regions.
        inflation: The variance inflation factors.
        n: The number of areas fitted.
        r_squared: The share of the variance explained.
        residual_sd: The standard deviation of the residuals.
        max_leverage: The largest leverage of any area.
        outliers: The number of residuals beyond 3 robust standard deviations.
    """

    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    inflation: dict[str, float]
    n: int
    r_squared: float
    residual_sd: float
    max_leverage: float
    outliers: int

    @property
    def collinear(self) -> tuple[str, ...]:
        """The terms that the others nearly reproduce (inflation above 10), whose coefficients mean little alone."""
        return tuple(term for term, factor in self.inflation.items() if factor > COLLINEAR_ABOVE)

    def predict(self, terms: Mapping[str, Floats]) -> Floats:
        """Return the fitted values.

        Args:
            terms: The values of each term but the intercept, by name.
        """
        slopes = [slope * terms[term] for term, slope in self.coefficients.items() if term != INTERCEPT]
        return self.coefficients[INTERCEPT] + np.sum(slopes, axis=0)

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each term, with its coefficient, standard error and variance inflation factor."""
        columns = {
            "coefficient": self.coefficients,
            "standard_error": self.standard_errors,
            "inflation": self.inflation,
        }
        return pd.DataFrame(columns, pd.Index(list(self.coefficients), name="term"))


def regress(y: Floats, terms: Mapping[str, Floats], *, robust: bool = False) -> Regression:
    """Fit least squares with an intercept or, if `robust`, Huber's M-estimate scaled by the median residual."""
    names = [INTERCEPT, *terms]
    n, p = len(y), len(names)
    if n <= p:
        raise EstimationError(
            f"Only {n} areas have every indicator, too few to fit {p} coefficients. Use fewer indicators or strata."
        )
    design = np.column_stack([np.ones(n), *terms.values()])
    basis = orthonormaliser(design, names)
    inverse = basis @ (design @ basis).T
    coefficients = _huber(design, y, inverse @ y) if robust else inverse @ y
    residuals = y - design @ coefficients
    scale = _scale(residuals)
    variance = noise = residuals @ residuals / (n - p)
    if robust and scale > 0:
        clipped = np.clip(residuals, -HUBER * scale, HUBER * scale)
        noise = clipped @ clipped / (n - p) / np.mean(clipped == residuals) ** 2
    unscaled = (inverse**2).sum(axis=1)
    return Regression(
        coefficients=dict(zip(names, coefficients.tolist(), strict=True)),
        standard_errors=dict(zip(names, np.sqrt(noise * unscaled).tolist(), strict=True)),
        inflation=dict(zip(terms, (unscaled * n * design.var(axis=0))[1:].tolist(), strict=True)),
        n=n,
        r_squared=float(1 - residuals @ residuals / (n * y.var())) if y.var() > 0 else float("nan"),
        residual_sd=float(np.sqrt(variance)),
        max_leverage=float((design * inverse.T).sum(axis=1).max()),
        outliers=int((np.abs(residuals) > max(3 * scale, 1e-9 * np.abs(y).max())).sum()),
    )


def _scale(residuals: Floats) -> float:
    return float(np.median(np.abs(residuals))) / NORMAL_MAD


def _huber(design: Floats, y: Floats, coefficients: Floats) -> Floats:
    """Return Huber's M-estimate, by iteratively reweighted least squares from `coefficients`."""
    tolerance = 1e-10 * np.abs(y).max()
    for _ in range(2000):
        residuals = y - design @ coefficients
        limit = HUBER * _scale(residuals)
        if limit <= tolerance:
            return coefficients
        root = np.sqrt(limit / np.maximum(np.abs(residuals), limit))
        previous = coefficients
        coefficients = np.linalg.lstsq(design * root[:, None], y * root)[0].astype(np.float64)
        if np.abs(design @ (coefficients - previous)).max() <= tolerance:
            return coefficients
    raise EstimationError("The robust fit did not converge. Use fewer indicators, or least squares.")

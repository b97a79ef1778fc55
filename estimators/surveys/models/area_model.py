"""The Fay-Herriot model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...array_checks import Flags, Floats
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels, terms_after
from ...labelled_results import LabelledResult
from .covariates import column_names, covariates, whitening
from .model_variance import Fitting, least_variance, model_variance, satterthwaite, variance_of_fit
from .sampling_variance import observed
from .scales import Scale, from_scale, point_from_scale, to_scale


@dataclass(frozen=True)
class FayHerriotFit(LabelledResult):
    """The result of `fay_herriot`.

    `estimate` and `mse` are on the scale of y. The model's variance and coefficients are on its own scale.

    Attributes:
        estimate: The estimate of each area.
        mse: The mean squared error of each estimate.
        model_variance: The variance A of the area effects.
        coefficients: The regression coefficient of each column of the design matrix.
        coefficient_se: The standard errors of the coefficients.
        weight: The weight γ of each direct estimate. It is 0 where there is no sample.
        sampled: Flags the areas that have a sample.
        log_likelihood: The ordinary log-likelihood, not the restricted one, whatever the method.
        aic: Akaike's information criterion.
        bic: The Bayesian information criterion.
        scale: The scale on which the model was fitted.
        at_floor: Whether A is too small for the sample to distinguish from zero.
        degrees: The degrees of freedom of each area's MSE.
        interval_mse: The MSE that `interval` uses, on the model's scale.
    """

    estimate: Annotated[Floats, "area"]
    mse: Annotated[Floats, "area"]
    model_variance: float
    coefficients: Annotated[Floats, "term"]
    coefficient_se: Annotated[Floats, "term"]
    weight: Annotated[Floats, "area"]
    sampled: Annotated[Flags, "area"]
    log_likelihood: float
    aic: float
    bic: float
    scale: Scale
    at_floor: bool
    degrees: Annotated[Floats, "area"]
    interval_mse: Annotated[Floats, "area"] = field(repr=False)
    _centre: Floats = field(repr=False)

    @keeps_labels(returns="area")
    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """Return the lower and upper limits of each area: Student's t limits on the model's scale, transformed back.

        Their degrees of freedom are Satterthwaite's, from the uncertainty of A. They allow for an A as large as the
        least that "floored" gives, since the sample cannot rule that out.

        Args:
            level: The coverage, between 0 and 1.
        """
        if not 0 < level < 1:
            raise EstimationError("level must lie between 0 and 1.")
        half_width = stdtrit(self.degrees, (1 + level) / 2) * np.sqrt(self.interval_mse)
        return point_from_scale(self.scale, self._centre - half_width), point_from_scale(
            self.scale, self._centre + half_width
        )


@keeps_labels(y="area", variance="area", design_matrix="area indicator?", derived={"term": terms_after()})
def fay_herriot(
    y: ArrayLike,
    variance: ArrayLike,
    design_matrix: ArrayLike | None = None,
    method: Fitting = "reml",
    *,
    scale: Scale = "identity",
    limit: float | None = None,
    effective_size: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> FayHerriotFit:
    """Fit the Fay-Herriot model, and return each area's empirical best linear unbiased predictor and its MSE.

        y = x′β + u + e;    estimate = γy + (1 − γ)x′β,  with γ = A/(A + variance)

    The errors are independent and normal: u has variance A, and e has the known sampling variance. An area without a
    sample gets x′β, with MSE A + x′Cov(β)x. At A = 0 every area gets x′β.

    The MSE is g1 + g2 + 2·g3, less the bias term of "ml" and "moment" unless that would make it zero or negative.

    Source: Fay and Herriot (1979); for the MSE, the second-order form of R's sae package.

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        design_matrix: The covariates x, as area x term, including any intercept. The default is an intercept alone.
        method: How A is estimated: "reml", "ml", "moment" (Fay and Herriot's own), "adjusted" (REML times A: Li and
            Lahiri 2010), or "floored" (REML, but no less than about half its standard error). The last two never give
            zero.
        scale: The scale of the model: "identity", "log" or "arcsine". On the last two, the estimate is the mean of the
            back-transformed normal.
        limit: The most standard errors by which an estimate may differ from the direct one, such as 1. The square of
            any adjustment is added to the MSE. By default there is no limit.
        effective_size: Each area's effective sample size. The "arcsine" scale takes the variance to be
            1/(4·effective_size). The default is y(1 − y)/variance.
        names: The names of the columns, for messages and for labelled results. The default is a DataFrame's own.

    Returns:
        A `FayHerriotFit`, with each area's `estimate` and `mse`, the model's parameters, and a method `interval`.

    >>> fit = fay_herriot([8, 10, 12, np.nan], [1, 1, 1, np.nan])  # the variance of y is 4, so A is 3
    >>> fit.estimate.round(2).tolist()
    [8.5, 10.0, 11.5, 10.0]
    """
    method = _chosen("method", "moment" if str(method).lower() == "fh" else str(method).lower(), Fitting)
    scale = _chosen("scale", scale, Scale)
    if limit is not None and not limit > 0:
        raise EstimationError("limit must be above zero: it counts standard errors.")
    given, given_variance, sampled = observed(y, variance, zero=scale == "arcsine" and effective_size is not None)
    direct, direct_variance = to_scale(scale, given, given_variance, effective_size)
    design = (
        np.ones((len(given), 1)) if design_matrix is None else covariates("design_matrix", design_matrix, len(given))
    )
    response, psi = direct[sampled], direct_variance[sampled]

    # Everything below works in a basis that is orthonormal over the sampled areas, so units and offsets do no harm.
    labels = column_names(names, design_matrix, design.shape[1])
    change = whitening(design, sampled, labels, spare=3 if method == "adjusted" else 1)
    everywhere = change.T @ design.T
    basis = everywhere if sampled.all() else np.ascontiguousarray(everywhere[:, sampled])
    plain = basis @ response
    residual = response - plain @ basis
    model = model_variance(residual, psi, basis, method)

    precision = 1 / (model + psi)
    weighted = basis * precision
    covariance = np.linalg.inv(weighted @ basis.T)
    coefficients = plain + covariance @ (weighted @ residual)
    centre = coefficients @ everywhere
    fit_variance = np.einsum("ij,ij->j", covariance @ everywhere, everywhere)
    gap = response - centre[sampled]
    likelihood = -0.5 * float(len(psi) * np.log(2 * np.pi) - np.log(precision).sum() + precision @ gap**2)

    weight = np.zeros(len(given))
    weight[sampled] = model * precision
    centre[sampled] += model * precision * gap
    spread = model * (1 - weight)
    mse = spread + (1 - weight) ** 2 * fit_variance
    variance_of_a, least = variance_of_fit(precision, method), least_variance(psi)
    mse[sampled] += 2 * variance_of_a * (psi * precision) ** 2 * precision
    bias = _bias(precision, fit_variance[sampled], method) * (1 - weight) ** 2
    mse = np.where(mse > bias, mse - bias, mse)
    estimate, own_mse = from_scale(scale, centre, spread, mse)
    if limit is not None:
        half_width = limit * np.sqrt(direct_variance)
        low, high = point_from_scale(scale, direct - half_width), point_from_scale(scale, direct + half_width)
        limited = np.fmin(np.fmax(estimate, low), high)
        estimate, own_mse = limited, own_mse + (limited - estimate) ** 2
        moved = np.fmin(np.fmax(centre, direct - half_width), direct + half_width)
        centre, mse = moved, mse + (moved - centre) ** 2
    mse = mse + max(least - model, 0) * (1 - weight) ** 2
    degrees = satterthwaite(mse, variance_of_a * (1 - weight) ** 4)
    if method == "ml":  # With few areas its A is too low, by more than the MSE's correction allows for.
        reml_fit = fay_herriot(y, variance, design, "reml", scale=scale, limit=limit, effective_size=effective_size)
        reml_fit = reml_fit.without_labels()
        mse, degrees = reml_fit.interval_mse + (centre - reml_fit._centre) ** 2, reml_fit.degrees
    parameters = len(coefficients) + 1
    return FayHerriotFit(
        estimate=estimate,
        mse=own_mse,
        model_variance=model,
        coefficients=change @ coefficients,
        coefficient_se=np.sqrt(np.diag(change @ covariance @ change.T)),
        weight=weight,
        sampled=sampled,
        log_likelihood=likelihood,
        aic=2 * parameters - 2 * likelihood,
        bic=float(parameters * np.log(len(psi)) - 2 * likelihood),
        scale=scale,
        at_floor=model <= least,
        degrees=degrees,
        _centre=centre,
        interval_mse=mse,
    )


def _bias(precision: Floats, fit_variance: Floats, method: Fitting) -> float:
    """Return the bias of the estimate of A."""
    total, squares = precision.sum(), precision @ precision
    if method == "ml":
        return float(-(precision**2 @ fit_variance) / squares)
    return float(2 * (len(precision) * squares - total**2) / total**3) if method == "moment" else 0


def _chosen(name: str, value: str, choices: Any) -> Any:
    """Check that `value` is one of the choices of a Literal type."""
    if value not in get_args(choices):
        raise EstimationError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}.")
    return value

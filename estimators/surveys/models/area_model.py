"""The Fay-Herriot model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...array_checks import Flags, Floats
from ...estimation_error import EstimationError
from ...order import same_order
from .covariates import column_names, covariates, whitening
from .model_variance import Fitting, least_variance, model_variance, satterthwaite, variance_of_fit
from .sampling_variance import observed
from .scales import Scale, from_scale, point_from_scale, to_scale


@dataclass(frozen=True)
class FayHerriotFit:
    """`estimate` and `mse` are on the scale of y. The model's variance and coefficients are on its own scale."""

    estimate: Floats
    mse: Floats
    model_variance: float
    coefficients: Floats
    coefficient_se: Floats
    weight: Floats  # On each area's direct estimate: 0 where there is no sample.
    sampled: Flags
    log_likelihood: float  # The ordinary one, whatever the method.
    aic: float
    bic: float
    scale: Scale
    at_floor: bool  # Whether A is too small for the sample to tell from zero.
    degrees: Floats  # Of freedom, of each area's MSE.
    interval_mse: Floats = field(repr=False)  # On the model's scale.
    _centre: Floats = field(repr=False)

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """Student's bounds on the model's scale, carried back to that of y.

        Their degrees of freedom are Satterthwaite's, from the doubt about A. They allow for an A as large as the
        least that "floored" gives, since the sample cannot rule that out.
        """
        if not 0 < level < 1:
            raise EstimationError("level must lie between 0 and 1.")
        reach = stdtrit(self.degrees, (1 + level) / 2) * np.sqrt(self.interval_mse)
        return point_from_scale(self.scale, self._centre - reach), point_from_scale(self.scale, self._centre + reach)


@same_order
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
    """The empirical best linear unbiased predictor γy + (1 − γ)x′β, with γ = A/(A + variance), and its MSE.

    The model is y = x′β + u + e, with independent normal u of variance A and e of known `variance`. `design_matrix`
    has a row per area and holds its own intercept; the default is an intercept alone. An area with NaN in y gets x′β,
    with MSE A + x′Cov(β)x. `method` estimates A: "reml", "ml", "moment" (Fay and Herriot's own), "adjusted" (REML
    times A: Li and Lahiri 2010), or "floored" (REML, but no less than about half its standard error). The last two
    never give zero. At A = 0 every area gets x′β.

    The MSE is g1 + g2 + 2·g3, less the bias term of "ml" and "moment" unless that would leave nothing. On the "log" and
    "arcsine" scales the estimate is the mean of the back-transformed normal; "arcsine" takes the variance
    1/(4·effective_size), by default from y(1 − y)/variance. `limit=1` keeps each estimate within one standard error of
    the direct one, and adds the square of any such move to the MSE. `names` label the columns in messages.

    Source: Fay and Herriot (1979); for the MSE, the second-order form of R's sae package.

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
    doubt, least = variance_of_fit(precision, method), least_variance(psi)
    mse[sampled] += 2 * doubt * (psi * precision) ** 2 * precision
    bias = _bias(precision, fit_variance[sampled], method) * (1 - weight) ** 2
    mse = np.where(mse > bias, mse - bias, mse)
    estimate, own_mse = from_scale(scale, centre, spread, mse)
    if limit is not None:
        reach = limit * np.sqrt(direct_variance)
        low, high = point_from_scale(scale, direct - reach), point_from_scale(scale, direct + reach)
        held = np.fmin(np.fmax(estimate, low), high)
        estimate, own_mse = held, own_mse + (held - estimate) ** 2
        moved = np.fmin(np.fmax(centre, direct - reach), direct + reach)
        centre, mse = moved, mse + (moved - centre) ** 2
    mse = mse + max(least - model, 0) * (1 - weight) ** 2
    degrees = satterthwaite(mse, doubt * (1 - weight) ** 4)
    if method == "ml":  # With few areas its A is too low, by more than the MSE's correction mends.
        other = fay_herriot(y, variance, design, "reml", scale=scale, limit=limit, effective_size=effective_size)
        mse, degrees = other.interval_mse + (centre - other._centre) ** 2, other.degrees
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
    """Of the estimate of A."""
    total, squares = precision.sum(), precision @ precision
    if method == "ml":
        return float(-(precision**2 @ fit_variance) / squares)
    return float(2 * (len(precision) * squares - total**2) / total**3) if method == "moment" else 0


def _chosen(name: str, value: str, choices: Any) -> Any:
    if value not in get_args(choices):
        raise EstimationError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}.")
    return value

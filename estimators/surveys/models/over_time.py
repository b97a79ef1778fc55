"""The Rao-Yu model, which borrows strength from other times."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, numbers
from ...estimation_error import EstimationError
from ...order import same_order
from .covariates import column_names, whitening
from .panel import Panel
from .panel_fit import PanelFit
from .sampling_variance import observed
from .spatial_effects import Matrix, Neighbours


@dataclass(frozen=True)
class RaoYuFit:
    """`estimate`, `mse` and `sampled` are area x time."""

    estimate: Floats
    mse: Floats
    area_variance: float
    area_correlation: float  # Between neighbours: 0 without them.
    time_variance: float  # Of the innovation.
    time_correlation: float
    coefficients: Floats
    coefficient_se: Floats
    sampled: Flags


@same_order
def rao_yu(y: ArrayLike, variance: ArrayLike, design_matrix: ArrayLike, neighbours: Matrix | None = None) -> RaoYuFit:
    """The EBLUP under y_it = x_it′β + u_i + v_it + e_it, with v an AR(1) over time, fitted by REML, and its MSE.

    `y` and `variance` are area x time, with NaN in y where there is no sample. Times are evenly spaced, so a year with
    no survey is a column of NaN. `design_matrix` is area x time x term, and holds its own intercept. With `neighbours`,
    as in `spatial_fay_herriot`, u = ρWu + ε. Sampling errors are independent. Every estimate uses all times, later ones
    too. The MSE is g1 + g2 + 2·g3, where g3 is the variance that the fitted parameters give to that estimate.

    Source: Rao and Yu (1994); with neighbours, Marhuenda, Molina and Morales (2013), as in R's sae package.

    >>> rng = np.random.default_rng(0)
    >>> truth = rng.normal(10, 1, (40, 1)) + rng.normal(0, 0.2, (40, 5))
    >>> y = truth + rng.normal(0, 1, (40, 5))
    >>> fit = rao_yu(y, np.ones((40, 5)), np.ones((40, 5, 1)))
    >>> bool(np.mean((fit.estimate - truth) ** 2) < np.mean((y - truth) ** 2) / 2)
    True
    """
    direct = numbers("y", y, missing=True)
    if direct.ndim != 2 or np.count_nonzero(~np.isnan(direct).all(axis=0)) < 2:
        raise EstimationError(
            "y must have a row for each area and a column for each time, with a sample at two times or more. For one "
            "time, use fay_herriot or spatial_fay_herriot."
        )
    areas, times = direct.shape
    given = numbers("variance", variance, shape=direct.shape if np.ndim(variance) else (), missing=True)
    try:
        _, psi, sampled = observed(direct.ravel(), np.broadcast_to(given, direct.shape).ravel())
    except EstimationError as error:
        rows = sorted({cell // times for cell in error.areas})
        raise EstimationError(f"{error.cause} The first is in row {rows[0]}.", rows, error.cause) from None
    terms = numbers("design_matrix", design_matrix)
    if terms.ndim != 3 or terms.shape[:2] != direct.shape:
        raise EstimationError(f"design_matrix must be {areas:,} areas x {times} times x terms, not {terms.shape}.")
    design = terms.reshape(areas * times, -1)
    change = whitening(design, sampled, column_names(None, None, design.shape[1]), spare=3)
    lags = np.abs(np.subtract.outer(*[np.arange(float(times))] * 2))
    near = None if neighbours is None else Neighbours(neighbours, areas)
    fit = PanelFit(Panel(direct, psi.reshape(direct.shape), design @ change, lags, np.eye(times), near))
    found, at = fit.solution, fit.solution.at
    return RaoYuFit(
        estimate=found.estimate,
        mse=np.column_stack([fit.mse(time) for time in range(times)]),
        area_variance=at.area_variance,
        area_correlation=at.area_correlation,
        time_variance=at.time_variance * (1 - at.time_correlation**2),
        time_correlation=at.time_correlation,
        coefficients=change @ found.coefficients,
        coefficient_se=np.sqrt(np.diag(change @ found.covariance @ change.T)),
        sampled=sampled.reshape(direct.shape),
    )

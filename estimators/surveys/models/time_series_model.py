"""The Rao-Yu model, which borrows strength from other times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from .covariates import column_names, whitening
from .panel import Panel
from .panel_fit import PanelFit
from .sampling_variance import observed
from .spatial_effects import Matrix, Neighbours


@dataclass(frozen=True)
class RaoYuFit(LabelledResult):
    """The result of `rao_yu`.

    Attributes:
        estimate: The estimates, as area x time.
        mse: The mean squared error of each estimate.
        area_variance: The variance of the area effects u, or with neighbours that of ε.
        area_correlation: The spatial correlation ρ, or 0 without neighbours.
        time_variance: The variance of the innovation of v.
        time_correlation: The autocorrelation of v.
        coefficients: The regression coefficient of each column of the design matrix.
        coefficient_se: The standard errors of the coefficients.
        sampled: Flags the areas and times that have a sample.
    """

    estimate: Annotated[Floats, "area time"]
    mse: Annotated[Floats, "area time"]
    area_variance: float
    area_correlation: float
    time_variance: float
    time_correlation: float
    coefficients: Annotated[Floats, "term"]
    coefficient_se: Annotated[Floats, "term"]
    sampled: Annotated[Flags, "area time"]


@keeps_labels(y="area time", variance="area time", design_matrix="area time term", neighbours="area")
def rao_yu(y: ArrayLike, variance: ArrayLike, design_matrix: ArrayLike, neighbours: Matrix | None = None) -> RaoYuFit:
    """Fit the Rao-Yu model by REML, and return the empirical best linear unbiased predictors and their MSE.

        y_it = x_it′β + u_i + v_it + e_it,  with v an AR(1) process over time

    Sampling errors are independent. Every estimate uses all times, including later ones. The MSE is g1 + g2 + 2·g3,
    where g3 is the variance that comes from estimating the parameters.

    Source: Rao and Yu (1994); with neighbours, Marhuenda, Molina and Morales (2013), as in R's sae package.

    Args:
        y: The direct estimates, as area x time, with NaN where there is no sample. Times are in order and evenly
            spaced, so a year with no survey is a column of NaN.
        variance: The sampling variances, in the shape of `y`, or one variance for all.
        design_matrix: The covariates x, as area x time x term, including any intercept. A DataFrame has a row for every
            area and time, in that order, and a column for each term.
        neighbours: The matrix W of `spatial_fay_herriot`. If it is given, u = ρWu + ε.

    Returns:
        A `RaoYuFit`, with the `estimate` and `mse` of each area and time, and the model's parameters.

    >>> rng = np.random.default_rng(0)
    >>> truth = rng.normal(10, 1, (40, 1)) + rng.normal(0, 0.2, (40, 5))
    >>> y = truth + rng.normal(0, 1, (40, 5))
    >>> fit = rao_yu(y, np.ones((40, 5)), np.ones((40, 5, 1)))
    >>> bool(np.mean((fit.estimate - truth) ** 2) < np.mean((y - truth) ** 2) / 2)
    True
    """
    direct = checked_numbers("y", y, missing=True)
    if direct.ndim != 2 or np.count_nonzero(~np.isnan(direct).all(axis=0)) < 2:
        raise EstimationError(
            "y must have a row for each area and a column for each time, with a sample at two times or more. For one "
            "time, use fay_herriot or spatial_fay_herriot."
        )
    areas, times = direct.shape
    given = checked_numbers("variance", variance, shape=direct.shape if np.ndim(variance) else (), missing=True)
    try:
        _, psi, sampled = observed(direct.ravel(), np.broadcast_to(given, direct.shape).ravel())
    except EstimationError as error:
        rows = sorted({cell // times for cell in error.areas})
        raise EstimationError(f"{error.cause} The first is in row {rows[0]}.", rows, error.cause) from None
    terms = checked_numbers("design_matrix", design_matrix)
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

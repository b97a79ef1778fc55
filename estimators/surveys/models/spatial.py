"""The Fay-Herriot model with spatially correlated area effects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from .covariates import column_names, covariates, whitening
from .panel import Panel, PanelSolution
from .panel_fit import PanelFit
from .sampling_variance import observed
from .spatial_effects import Matrix, Neighbours

_EXACT = 1_200
_PROBES = 128


@dataclass(frozen=True)
class SpatialFayHerriotFit(LabelledResult):
    """The result of `spatial_fay_herriot`.

    Attributes:
        estimate: The estimate of each area.
        mse: The mean squared error of each estimate.
        model_variance: The variance of ε.
        rho: The spatial correlation ρ.
        coefficients: The regression coefficient of each column of the design matrix.
        coefficient_se: The standard errors of the coefficients.
        sampled: Flags the areas that have a sample.
    """

    estimate: Annotated[Floats, "area"]
    mse: Annotated[Floats, "area"]
    model_variance: float
    rho: float
    coefficients: Annotated[Floats, "term"]
    coefficient_se: Annotated[Floats, "term"]
    sampled: Annotated[Flags, "area"]


@keeps_labels(y="area", variance="area", design_matrix="area term?", neighbours="area")
def spatial_fay_herriot(
    y: ArrayLike, variance: ArrayLike, design_matrix: ArrayLike, neighbours: Matrix
) -> SpatialFayHerriotFit:
    """Fit the spatial Fay-Herriot model by REML, and return the empirical best linear unbiased predictors.

        y = x′β + u + e,  with u = ρWu + ε

    An area without a sample is predicted from its covariates and its neighbours. The MSE is g1 + g2 + 2·g3 − g4. With
    more than 1,200 areas, g3 and g4 are a small part of it, and are approximated with 128 fixed random probe vectors.

    Source: Singh, Shukla and Kundu (2005), as in R's sae package.

    Args:
        y: The direct estimate of each area, with NaN where there is no sample.
        variance: The sampling variance of each direct estimate, or one variance for all.
        design_matrix: The covariates x, as area x term, including any intercept.
        neighbours: The matrix W, as area x area, dense or sparse. Its diagonal is zero, and each row sums to 1, or to 0
            for an area without neighbours.

    Returns:
        A `SpatialFayHerriotFit`, with each area's `estimate` and `mse`, and the model's parameters.

    >>> ring = (np.roll(np.eye(40), 1, axis=1) + np.roll(np.eye(40), -1, axis=1)) / 2
    >>> truth = np.sin(np.arange(40) * np.pi / 20)  # neighbours are alike
    >>> y = truth + np.random.default_rng(0).normal(0, 0.5, 40)
    >>> fit = spatial_fay_herriot(y, np.full(40, 0.25), np.ones((40, 1)), ring)
    >>> bool(np.mean((fit.estimate - truth) ** 2) < np.mean((y - truth) ** 2) / 2)
    True
    """
    direct, psi, sampled = observed(y, variance)
    design = covariates("design_matrix", design_matrix, len(direct))
    change = whitening(design, sampled, column_names(None, design_matrix, design.shape[1]), spare=2)
    found = PanelFit(one_time(direct, psi, design @ change, Neighbours(neighbours, len(direct)))).solution
    return SpatialFayHerriotFit(
        estimate=found.estimate[:, 0],
        mse=spatial_mse(found),
        model_variance=found.at.area_variance,
        rho=found.at.area_correlation,
        coefficients=change @ found.coefficients,
        coefficient_se=np.sqrt(np.diag(change @ found.covariance @ change.T)),
        sampled=sampled,
    )


def one_time(y: Floats, variance: Floats, design: Floats, neighbours: Neighbours) -> Panel:
    """Return the data of a single time as a panel."""
    return Panel(y[:, None], variance[:, None], design, np.zeros((1, 1)), np.ones((1, 1)), neighbours)


def spatial_mse(found: PanelSolution) -> Floats:
    """Return the MSE g1 + g2 + 2·g3 − g4 of each area.

    Below, G = AC⁻¹ is the covariance of u, M = C + A/variance, and derivatives are in A and then in ρ.
    """
    neighbours, (model, rho, *_) = found.panel.neighbours, found.at
    assert neighbours
    spread, joint, slope = neighbours.factor(rho).solve, found.joint.solve, neighbours.slope(rho)
    precision, areas = found.totals, len(found.totals)

    def whiten(values: Floats) -> Floats:
        return precision * (values - model * joint(precision * values))

    weighted = whiten(np.asarray(found.panel.design))

    def project(values: Floats) -> Floats:
        return whiten(values) - weighted @ (found.covariance @ (weighted.T @ values))

    def derivatives(values: Floats) -> list[Floats]:
        first = spread(values)
        return [first, -model * spread(slope @ first)]

    information = np.zeros((2, 2))
    for probe in _probes(areas):
        left, right = derivatives(project(probe)), [project(each) for each in derivatives(probe)]
        information += np.einsum("aij,bij->ab", left, right) / 2
    units = np.sqrt(np.abs(np.diag(information)))
    units = np.outer(*[np.where(units > 0, units, 1)] * 2)
    parameter_covariance = np.linalg.pinv((information + information.T) / 2 / units, hermitian=True) / units

    g3, g4 = np.zeros(areas), np.zeros(areas)
    for probe in _probes(areas):
        first = joint(probe)
        turned = spread(slope @ first)
        by_model, by_rho = np.tensordot(parameter_covariance, [whiten(first), whiten(-model * turned)], 1)
        g3 += (probe * joint(by_model - model * (slope @ spread(by_rho)))).sum(axis=1)
        bend = parameter_covariance[1, 1] * model * (slope @ turned - neighbours.square @ first) - parameter_covariance[
            0, 1
        ] * (slope @ first)
        g4 += (probe * joint(bend)).sum(axis=1)
    mse = found.first_order(0) + 2 * np.maximum(g3, 0)
    return np.where(mse > g4, mse - g4, mse)


def _probes(areas: int) -> Iterator[Floats]:
    """Yield probe columns Z, a few at a time, with ZZ′ = I: exactly for few areas, and otherwise in expectation."""
    count, rng = areas if areas <= _EXACT else _PROBES, np.random.default_rng(0)
    column, sign = rng.permutation(areas) % count, rng.choice([-1.0, 1.0], areas)
    for first in range(0, count, 32):
        yield (column[:, None] == np.arange(first, min(first + 32, count))) * sign[:, None]

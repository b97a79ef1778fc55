"""The nested-error model, which is fitted to the records themselves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from ..sampling.record_columns import sums
from .covariates import TooFewError, column_names, covariates, whitening
from .model_variance import least_variance, maxima, satterthwaite


@dataclass(frozen=True)
class NestedErrorFit(LabelledResult):
    """The result of `nested_error`.

    Attributes:
        estimate: The mean of each area.
        mse: The mean squared error of each estimate.
        at_floor: Whether the area variance is too small for the sample to distinguish from zero.
        degrees: The degrees of freedom of each area's MSE.
        area_variance: The variance of the area effects u.
        unit_variance: The variance of the units' errors e.
        area_effects: The predicted effect û of each area.
        coefficients: The regression coefficient of each column of the design matrix.
        coefficient_se: The standard errors of the coefficients.
        sampled: Flags the areas that have a sample.
    """

    estimate: Annotated[Floats, "area"]
    mse: Annotated[Floats, "area"]
    at_floor: bool
    degrees: Annotated[Floats, "area"]
    area_variance: float
    unit_variance: float
    area_effects: Annotated[Floats, "area"]
    coefficients: Annotated[Floats, "term"]
    coefficient_se: Annotated[Floats, "term"]
    sampled: Annotated[Flags, "area"]


@keeps_labels(y="record", design_matrix="record term?", area_means="area term?", area_sizes="area")
def nested_error(
    y: ArrayLike, design_matrix: ArrayLike, area: ArrayLike, area_means: ArrayLike, area_sizes: ArrayLike
) -> NestedErrorFit:
    """Fit the nested-error model y = x′β + u + e to survey records by REML, and estimate each area's mean.

        estimate = f·ȳ + (X̄ − f·x̄)′β + (1 − f)·û,  with f = n/N

    Assumes normal errors, and a sample that is ignorable given x: weights are not used. The MSE is Prasad and Rao's g1
    + g2 + 2·g3 for the units outside the sample, plus their own variance.

    Source: Battese, Harter and Fuller (1988), as in R's sae package.

    Args:
        y: The answer of each record.
        design_matrix: The covariates x, as record x term, including any intercept.
        area: Each record's row in `area_means`, counted from 0.
        area_means: The population means X̄ of the design's columns, as area x term, including any intercept.
        area_sizes: The number N of units in each area's population.

    Returns:
        A `NestedErrorFit`, with each area's `estimate` and `mse`, and the model's parameters.

    >>> y, area = [7, 9, 9, 11, 11, 13], [0, 0, 1, 1, 2, 2]  # variances of 3 between areas, and 2 within
    >>> nested_error(y, np.ones((6, 1)), area, np.ones((3, 1)), [100_000] * 3).estimate.round(2).tolist()
    [8.5, 10.0, 11.5]
    """
    return fit_nested_error(y, design_matrix, area, area_means, area_sizes)


def fit_nested_error(
    y: ArrayLike,
    design_matrix: ArrayLike,
    area: ArrayLike,
    area_means: ArrayLike,
    area_sizes: ArrayLike,
    names: Sequence[str] | None = None,
    floored: bool = False,
    weights: Floats | None = None,
) -> NestedErrorFit:
    """Fit `nested_error`, with further options.

    `floored` keeps the area variance above the least that the sample could distinguish from zero. `weights` weight the
    records within their area, and are scaled to sum to its effective sample size (Kish's).
    """
    size = checked_numbers("area_sizes", area_sizes, negative=False).ravel()
    means = covariates("area_means", area_means, len(size))
    try:
        answers, given, place = (
            checked_numbers("y", y),
            checked_numbers("design_matrix", design_matrix),
            checked_numbers("area", area),
        )
    except EstimationError as error:  # The positions are those of records, so they must not be reported as areas.
        raise EstimationError(str(error)) from None
    given = given[:, None] if given.ndim == 1 else given
    if answers.ndim != 1 or place.shape != answers.shape or given.shape != (len(answers), means.shape[1]):
        raise EstimationError(
            "y, design_matrix and area must have a row for each record, and design_matrix the columns of area_means, "
            f"but their shapes are {answers.shape}, {given.shape}, {place.shape} and {means.shape}."
        )
    if not np.isin(place, np.arange(len(size))).all():
        raise EstimationError(f"area must hold each record's row in area_means, from 0 to {len(size) - 1:,}.")
    where, terms = place.astype(np.int64), given.shape[1]
    n = sums(where, None, len(size))
    refuse_flagged(n > size, "The sample is larger than the population")
    if np.count_nonzero(n) < 2 or len(where) < max(np.count_nonzero(n) + 1, terms + 2):
        raise TooFewError("The model needs a sample in several areas, and several records in some of them.")
    change = whitening(given, np.ones(len(where), bool), column_names(names, design_matrix, terms))
    basis = given @ change
    plain = answers @ basis
    table = np.column_stack([basis, answers - basis @ plain])
    counted, own = n, np.ones(len(where))
    if weights is not None:
        own = weights * ratio(sums(where, weights, len(n)), sums(where, weights**2, len(n)), 0)[where]
        n = sums(where, own, len(n))
    sample_means, centres = (
        np.column_stack([ratio(sums(where, each * values, len(n)), total, 0) for values in table.T])
        for each, total in ((1, counted), (own, n))
    )
    table -= centres[where]
    within, residual_degrees = (table.T * own) @ table, max(n.sum() - terms, 1)
    if within[-1, -1] <= 1e-24 * (answers @ answers):
        raise TooFewError("The answers do not vary within areas, so the model has no unit variance to learn.")

    def solve(share: float) -> tuple[Floats, Floats, Floats, float]:
        """Solve the model at a ratio of area variance to unit variance.

        Return the areas' weights, (X′V⁻¹X)⁻¹, the coefficients, and the residual sum of squares.
        """
        weight = n / (1 + n * share)
        products = within + (centres.T * weight) @ centres
        inverse = np.linalg.inv(products[:-1, :-1]).astype(np.float64)
        coefficients = inverse @ products[:-1, -1]
        return weight, inverse, coefficients, max(float(products[-1, -1] - products[-1, :-1] @ coefficients), 1e-300)

    def descent(share: float) -> float:
        weight, inverse, coefficients, squares = solve(share)
        leverage = np.einsum("ij,ij->i", centres[:, :-1] @ inverse, centres[:, :-1])
        gap = centres[:, -1] - centres[:, :-1] @ coefficients
        return float(weight.sum() - weight**2 @ (leverage + residual_degrees * gap**2 / squares))

    def deviance(share: float) -> float:
        _, inverse, _, squares = solve(share)
        return float(np.log1p(n * share).sum() - np.linalg.slogdet(inverse)[1] + residual_degrees * np.log(squares))

    grid = [0.0, *np.geomspace(0.1 / n.max(), 1e9, 64).tolist()]
    share = min(maxima(descent, grid) or grid[-1:], key=deviance)
    least = least_variance(1 / n[n > 0])
    share = max(share, least) if floored else share
    weight, inverse, coefficients, squares = solve(share)
    unit, gain, rest = squares / residual_degrees, share * weight, 1 - ratio(counted, size, 0)
    effects = gain * (centres[:, -1] - centres[:, :-1] @ coefficients)
    unsampled_part = means @ change - (1 - rest)[:, None] * sample_means[:, :-1]
    left = unsampled_part - (rest * gain)[:, None] * centres[:, :-1]
    g2 = np.einsum("ij,ij->i", left @ inverse, left)
    # The variance of the fitted ratio, with the unit variance profiled out.
    variance_of_ratio = 2 / (weight @ weight - weight.sum() ** 2 / n.sum())
    g1 = share * (1 - gain)
    g3 = variance_of_ratio * weight * (1 - gain) ** 2
    mse = rest**2 * (g1 + 2 * g3) + g2 + ratio(rest, size, 0)
    return NestedErrorFit(
        estimate=(1 - rest) * (sample_means[:, -1] + sample_means[:, :-1] @ plain)
        + unsampled_part @ (plain + coefficients)
        + rest * effects,
        mse=unit * mse,
        at_floor=share <= least,
        degrees=satterthwaite(mse, variance_of_ratio * rest**4 * (1 - gain) ** 4 + 2 * mse**2 / residual_degrees),
        area_variance=share * unit,
        unit_variance=unit,
        area_effects=effects,
        coefficients=change @ (plain + coefficients),
        coefficient_se=np.sqrt(unit * np.diag(change @ inverse @ change.T)),
        sampled=n > 0,
    )

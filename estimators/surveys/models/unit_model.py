"""The nested-error model, which is fitted to the records themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats, numbers, ratio, refuse
from ...estimation_error import EstimationError
from ...order import same_order
from ..sampling.record_columns import sums
from .covariates import TooFewError, column_names, covariates, whitening
from .model_variance import least_variance, maxima, satterthwaite


@dataclass(frozen=True)
class NestedErrorFit:
    estimate: Floats
    mse: Floats
    at_floor: bool  # Whether the area variance is too small for the sample to tell from zero.
    degrees: Floats  # Of freedom, of each area's MSE.
    area_variance: float
    unit_variance: float
    area_effects: Floats
    coefficients: Floats
    coefficient_se: Floats
    sampled: Flags


@same_order
def nested_error(
    y: ArrayLike, design_matrix: ArrayLike, area: ArrayLike, area_means: ArrayLike, area_sizes: ArrayLike
) -> NestedErrorFit:
    """Each area's mean under y = x′β + u + e for its units, fitted by REML: f·ȳ + (X̄ − f·x̄)′β + (1 − f)·û.

    `y`, `design_matrix` and `area` have a row for each record; `area` is the record's row in `area_means`, from 0.
    `area_means` holds each area's population means X̄ of the design's columns, the intercept included, and `area_sizes`
    its number of units N; f = n/N. Assumes normal errors, and a sample that is ignorable given x: weights are not used.
    The MSE is Prasad and Rao's g1 + g2 + 2·g3 for the units outside the sample, plus their own variance.

    Source: Battese, Harter and Fuller (1988), as in R's sae package.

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
    """`floored` keeps the area variance above the least that the sample could tell from zero.

    `weights` weigh the records within their area, and are scaled to add up to its effective size (Kish's).
    """
    size = numbers("area_sizes", area_sizes, negative=False).ravel()
    means = covariates("area_means", area_means, len(size))
    try:
        answers, given, place = numbers("y", y), numbers("design_matrix", design_matrix), numbers("area", area)
    except EstimationError as error:  # The positions are those of records, so they must not pass for areas.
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
    refuse(n > size, "The sample is larger than the population")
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
    seen, centres = (
        np.column_stack([ratio(sums(where, each * values, len(n)), total, 0) for values in table.T])
        for each, total in ((1, counted), (own, n))
    )
    table -= centres[where]
    within, spare = (table.T * own) @ table, max(n.sum() - terms, 1)
    if within[-1, -1] <= 1e-24 * (answers @ answers):
        raise TooFewError("The answers do not vary within areas, so the model has no unit variance to learn.")

    def solve(share: float) -> tuple[Floats, Floats, Floats, float]:
        """At a ratio of area to unit variance: the areas' weights, (X′V⁻¹X)⁻¹, the coefficients, and the squares."""
        weight = n / (1 + n * share)
        products = within + (centres.T * weight) @ centres
        inverse = np.linalg.inv(products[:-1, :-1]).astype(np.float64)
        coefficients = inverse @ products[:-1, -1]
        return weight, inverse, coefficients, max(float(products[-1, -1] - products[-1, :-1] @ coefficients), 1e-300)

    def descent(share: float) -> float:
        weight, inverse, coefficients, squares = solve(share)
        leverage = np.einsum("ij,ij->i", centres[:, :-1] @ inverse, centres[:, :-1])
        gap = centres[:, -1] - centres[:, :-1] @ coefficients
        return float(weight.sum() - weight**2 @ (leverage + spare * gap**2 / squares))

    def deviance(share: float) -> float:
        _, inverse, _, squares = solve(share)
        return float(np.log1p(n * share).sum() - np.linalg.slogdet(inverse)[1] + spare * np.log(squares))

    grid = [0.0, *np.geomspace(0.1 / n.max(), 1e9, 64).tolist()]
    share = min(maxima(descent, grid) or grid[-1:], key=deviance)
    least = least_variance(1 / n[n > 0])
    share = max(share, least) if floored else share
    weight, inverse, coefficients, squares = solve(share)
    unit, gain, rest = squares / spare, share * weight, 1 - ratio(counted, size, 0)
    effects = gain * (centres[:, -1] - centres[:, :-1] @ coefficients)
    unseen = means @ change - (1 - rest)[:, None] * seen[:, :-1]
    left = unseen - (rest * gain)[:, None] * centres[:, :-1]
    g2 = np.einsum("ij,ij->i", left @ inverse, left)
    # The variance of the fitted ratio, with the unit variance profiled out.
    doubt = 2 / (weight @ weight - weight.sum() ** 2 / n.sum())
    g1 = share * (1 - gain)
    g3 = doubt * weight * (1 - gain) ** 2
    mse = rest**2 * (g1 + 2 * g3) + g2 + ratio(rest, size, 0)
    return NestedErrorFit(
        estimate=(1 - rest) * (seen[:, -1] + seen[:, :-1] @ plain) + unseen @ (plain + coefficients) + rest * effects,
        mse=unit * mse,
        at_floor=share <= least,
        degrees=satterthwaite(mse, doubt * rest**4 * (1 - gain) ** 4 + 2 * mse**2 / spare),
        area_variance=share * unit,
        unit_variance=unit,
        area_effects=effects,
        coefficients=change @ (plain + coefficients),
        coefficient_se=np.sqrt(unit * np.diag(change @ inverse @ change.T)),
        sampled=n > 0,
    )

"""The weights of `cohort_spree`: applying them, and learning them from a closing census."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats, Integers, ratio
from ..estimation_error import EstimationError
from .bands import midpoints
from .defaults import KNOTS, ONE_CENSUS, TWO_CENSUSES
from .span import Span
from .terms import terms

Weights = Mapping[str, ArrayLike]
"""For each term, its weight at each of the ages `KNOTS`. Between them it is interpolated linearly."""

DRIFT = 0.03
"""How far the weights of one US decade move the estimates of another: a root mean square, in logarithms. A departure
from the defaults that is much smaller than this is given half weight, and one that is much larger full weight."""
_SMOOTHNESS_PENALTY, _PRIOR_PENALTY = 20.0, 10.0
_SMALLEST_RESIDUAL = 0.02
_STEPS, _SWEEPS = 5, 5
_BORN_SINCE_CENSUS = np.array(KNOTS) < 10


@dataclass(frozen=True, eq=False, repr=False)
class TrainingDecade:
    """The weights learned from one decade.

    Attributes:
        fitted: The weights that fit that decade best.
        trust: The share of their departure from the defaults that is expected to persist.
        had_births: Whether births were known for the decade.
        had_earlier: Whether there was a census before the decade's first.
        areas: The number of areas that were learned from.
    """

    fitted: dict[str, Floats]
    trust: float
    had_births: bool
    had_earlier: bool
    areas: int

    def weights(self, span: Span) -> dict[str, Floats]:
        """Return the weights for another span: its defaults, moved towards the fitted weights."""
        start, weights = default_weights(self.had_earlier), default_weights(span.earlier is not None)
        share = np.full(len(KNOTS), self.trust)
        if span.earlier is not None and not self.had_earlier:
            # The areas' own cohort changes of that decade already account for this share of what was learned.
            share *= 1 - weights["earlier cohort change"].clip(0, 1)
        if (span.births is not None) != self.had_births:
            share[_BORN_SINCE_CENSUS] = 0
        return {
            name: own + share * (self.fitted[name] - start[name]) if name in start else own
            for name, own in weights.items()
        }


def default_weights(two_censuses: bool) -> dict[str, Floats]:
    """Return the default weights for one census, or for two."""
    return {
        name: np.array(row, dtype=np.float64) for name, row in (TWO_CENSUSES if two_censuses else ONE_CENSUS).items()
    }


def relative_shares(span: Span, weights: Weights) -> Floats:
    """Return each area's share in each cell, as a multiple of its region's share."""
    start, found = terms(span)
    basis = _basis(span.ages)
    return np.exp(start + sum(term * (basis @ np.asarray(weights[name])) for name, term in found.items()))


def raking_seed(span: Span, weights: Weights, reference: Floats) -> Floats:
    """Return the seed for raking, scaled to the areas' totals. `reference` is the regions' table now."""
    # On census day the census itself is known, with its empty cells.
    table = relative_shares(span, weights) * reference[span.regions] if span.years else span.base
    table = np.where(table.any(axis=(1, 2), keepdims=True), table, reference[span.regions])
    for _ in range(3 if span.years else 0):
        table = table * ratio(span.totals, table.sum(axis=(1, 2)), 0)[:, None, None]
        table = table * ratio(reference, span.by_region(table), 0)[span.regions]
    return table * ratio(span.totals, table.sum(axis=(1, 2)), 0)[:, None, None]


def learn_weights(span: Span, closing: Floats) -> TrainingDecade:
    """Learn the weights from `closing`, the census at the end of the span. NaN there excludes an area."""
    defaults = default_weights(span.earlier is not None)
    fitted, used = fit_weights(span, closing, defaults), _usable(span, closing)
    moved = np.log(relative_shares(span, fitted) / relative_shares(span, defaults))[used]
    # Raking undoes whatever moves a whole area, or a cell of every area.
    moved = moved - moved.mean(axis=(1, 2), keepdims=True)
    distance = float(np.mean((moved - moved.mean(axis=0)) ** 2))
    trust = 1 - DRIFT**2 / (distance + DRIFT**2) / 2
    return TrainingDecade(fitted, trust, span.births is not None, span.earlier is not None, int(used.sum()))


def fit_weights(span: Span, closing: Floats, prior: Weights) -> dict[str, Floats]:
    """Fit the weights with the least absolute percent error after raking to the closing census's own margins.

    The fit takes reweighted Gauss-Newton steps. Departures from `prior`, and their changes from knot to knot, are
    penalised, so a few areas move the weights little. Terms that `prior` lacks are left out.
    """
    used = _usable(span, closing)
    if not used.any():
        raise EstimationError("No area has people in both censuses, so there is nothing to learn from.")
    start, found = terms(span)
    names = [name for name in prior if name in found]
    truth = np.where(used[:, None, None], closing, 0)
    totals, regional = truth.sum(axis=(1, 2), keepdims=True), span.of_region(truth)
    design = np.stack([np.broadcast_to(found[name], truth.shape) for name in names], axis=-1)
    # What raking leaves of a term: its departure from the region's mean, less its mean over the area's cells.
    design = design - ratio(span.of_region(design * totals[..., None]), span.of_region(totals)[..., None], 0)
    basis = _basis(span.ages)
    means = _on_knots(np.einsum("isak,isa->iak", design, ratio(truth, totals, 0)), basis)
    steps = np.diff(np.eye(len(KNOTS)), axis=0)
    penalty = np.kron(_SMOOTHNESS_PENALTY * steps.T @ steps + _PRIOR_PENALTY * np.eye(len(KNOTS)), np.eye(len(names)))
    first = np.column_stack([np.asarray(prior[name], dtype=np.float64) for name in names])
    weights = first.copy()
    for _ in range(_STEPS):
        estimate = regional * np.exp(start + np.einsum("isak,ak->isa", design, basis @ weights).clip(-5, 5))
        for _ in range(_SWEEPS):
            estimate *= ratio(regional, span.of_region(estimate), 0)
            estimate *= ratio(totals, estimate.sum(axis=(1, 2), keepdims=True), 0)
        residual = np.log((truth + 0.5) / (estimate + 0.5))
        cell_weights = (
            (truth > 0) * np.exp(-residual.clip(-0.7, 0.7)) / np.maximum(np.abs(residual), _SMALLEST_RESIDUAL)
        )
        gram, slope = _normal_equations(design, means, basis, cell_weights, residual)
        weights += np.linalg.solve(gram + penalty, slope - penalty @ (weights - first).ravel()).reshape(first.shape)
    kept = {name: np.array(row, dtype=np.float64) for name, row in prior.items()}
    return kept | dict(zip(names, weights.T, strict=True))


def _normal_equations(
    design: Floats, means: Floats, basis: Floats, cell_weights: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """Return the normal equations of the design on the knots, less `means`.

    That design is never built, because it would be twelve times the size.
    """
    weighted, count = design * cell_weights[..., None], design.shape[-1]
    blocks = [
        weighted[:, :, age].reshape(-1, count).T @ design[:, :, age].reshape(-1, count) for age in range(len(basis))
    ]
    gram = np.einsum("ap,aq,akl->pkql", basis, basis, np.array(blocks)).reshape(means.shape[1], -1)
    cross = _on_knots(weighted.sum(axis=1), basis).T @ means
    gram += means.T @ (means * cell_weights.sum(axis=(1, 2))[:, None]) - cross - cross.T
    slope = (basis.T @ np.einsum("isak,isa->ak", weighted, residual)).ravel() - means.T @ (cell_weights * residual).sum(
        axis=(1, 2)
    )
    return gram, slope


def _on_knots(values: Floats, basis: Floats) -> Floats:
    return (basis.T @ values).reshape(len(values), -1)


def _basis(ages: Integers) -> Floats:
    """Return the matrix that interpolates values at the knots to the middle of each band."""
    return np.column_stack([np.interp(midpoints(ages), KNOTS, unit) for unit in np.eye(len(KNOTS))])


def _usable(span: Span, closing: Floats) -> Flags:
    """Flag the areas that have people in both censuses."""
    return np.asarray((closing.sum(axis=(1, 2)) > 0) & (span.base.sum(axis=(1, 2)) > 0))

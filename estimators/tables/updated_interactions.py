"""GSPREE and MSPREE: the census's area x category interactions, updated from a survey."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import helmert
from scipy.special import logsumexp

from ..array_checks import Flags, Floats, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_table_labels
from .association import half_count, impossible_cells
from .raking.axis_labels import describe
from .raking.margins import Margins, completed, sum_to_axes
from .raking.proportional_fitting import warn_of_changes
from .structure_preserving import (
    Options,
    SpreeFit,
    census_table,
    effective_counts,
    over_groups,
    rake_again,
    spree,
    sum_groups,
)

_NEWTON_STEPS = 60


@dataclass(frozen=True)
class UpdatedSpreeFit(SpreeFit):
    """The result of `gspree` and `mspree`. It also has the fields of `SpreeFit`.

    Attributes:
        coefficients: The factor beta (GSPREE), or the matrix B as category x category (MSPREE).
        coefficient_errors: Their standard errors, which allow for the design effect.
        zeros: The number of empty area x category cells of the census that were given a small count.
        zero: That count.
    """

    coefficients: Annotated[Floats, "category? category?"]
    coefficient_errors: Annotated[Floats, "category? category?"]
    zeros: int
    zero: float

    @property
    def notes(self) -> tuple[str, ...]:
        filled = (
            f"The census is zero in {self.zeros:,} of its area x category cells. A logarithm is needed, so each counts "
            f"as {self.zero:g}; an empty area takes the pattern of all areas together."
        )
        return (*super().notes, *([filled] if self.zeros else []))


@keeps_table_labels("census")
def gspree(
    census: ArrayLike,
    margins: Margins,
    sample: ArrayLike,
    *,
    design_effect: ArrayLike = 1.0,
    zero: float | None = None,
    **options: Unpack[Options],
) -> UpdatedSpreeFit:
    """Generalised SPREE: all interactions have grown or faded by one factor (Purcell and Kish 1980, 6.4).

    With alpha the log census table (area x category) less its row and column means, it rakes exp(beta * alpha).
    beta solves sum((y - mu) * alpha) = 0, where mu is that seed raked to the margins of the survey counts y.

    If the census has groups, or the margins are regional, what they add to SPREE enters as an offset.

    Args:
        census: The census table. Axis 0 is the area, axis 1 the category, and any others classify the groups. Cells
            hold counts, or amounts such as income. In a pandas table each level is an axis, and an absent combination
            is zero.
        margins: The current totals, in any form that `ipf` takes.
        sample: The survey's counts, as area x category. An area that is all NaN or all zero has no sample.
        design_effect: The design effect that `sample` is divided by: one number, or one for each area.
        zero: The count that replaces an empty area x category cell of the census. The default is a half, or half the
            smallest cell if that is below one.
        options: The keyword arguments of `spree`: `association`, `collapse`, `impossible`, `tol`, `allowance`, `labels`
            and `warn`.

    Returns:
        An `UpdatedSpreeFit`, with the `estimate`, and beta as its `coefficients`.

    >>> census, sample = [[80, 20], [20, 80]], [[20, 10], [10, 20]]  # the odds have faded from 4 to 2
    >>> gspree(census, {(0,): [300, 300], (1,): [300, 300]}, sample).estimate.round().tolist()
    [[200.0, 100.0], [100.0, 200.0]]
    """
    return _updated(census, margins, sample, design_effect, zero, False, options)


@keeps_table_labels("census")
def mspree(
    census: ArrayLike,
    margins: Margins,
    sample: ArrayLike,
    *,
    design_effect: ArrayLike = 1.0,
    zero: float | None = None,
    **options: Unpack[Options],
) -> UpdatedSpreeFit:
    """Multivariate SPREE: each category's interactions are a mixture of all the census's.

    It rakes exp(alpha @ B), with alpha, y and mu as in `gspree`, where B's rows and columns sum to zero and alpha' (y -
    mu) = 0. That is (I - 1)^2 coefficients for I categories, so it needs a larger sample than `gspree`.

    Args:
        census: The census table. Axis 0 is the area, axis 1 the category, and any others classify the groups. Cells
            hold counts, or amounts such as income. In a pandas table each level is an axis, and an absent combination
            is zero.
        margins: The current totals, in any form that `ipf` takes.
        sample: The survey's counts, as area x category. An area that is all NaN or all zero has no sample.
        design_effect: The design effect that `sample` is divided by: one number, or one for each area.
        zero: The count that replaces an empty area x category cell of the census. The default is a half, or half the
            smallest cell if that is below one.
        options: The keyword arguments of `spree`: `association`, `collapse`, `impossible`, `tol`, `allowance`, `labels`
            and `warn`.

    Returns:
        An `UpdatedSpreeFit`, with the `estimate`, and B as its `coefficients`.

    >>> census, sample = [[80, 20], [20, 80]], [[20, 10], [10, 20]]
    >>> mspree(census, {(0,): [300, 300], (1,): [300, 300]}, sample).estimate.round().tolist()
    [[200.0, 100.0], [100.0, 200.0]]
    """
    return _updated(census, margins, sample, design_effect, zero, True, options)


def _updated(
    census: ArrayLike,
    margins: Margins,
    sample: ArrayLike,
    design_effect: ArrayLike,
    zero: float | None,
    matrix: bool,
    options: Options,
) -> UpdatedSpreeFit:
    """Fit MSPREE if `matrix`, and otherwise GSPREE."""
    table, axes = census_table("census", census, options.get("labels"))
    if all(axis.labels is not None for axis in axes):
        options = {**options, "labels": {axis.name: axis.labels or () for axis in axes}}
    margins = completed(margins, axes, table)  # Totals may be absent over zeros, which are filled below.
    zero = half_count(sum_groups(table)) if zero is None else zero
    if not 0 < zero < np.inf:
        raise EstimationError(f"zero is what an empty cell counts as, so it must be positive, not {zero}.")
    table, zeros = _without_zeros(table, impossible_cells(options.get("impossible"), axes), zero)
    fit = spree(table, margins, **options)
    counts = effective_counts(fit, sample, design_effect)

    alpha = _interactions(sum_groups(fit.structure))
    present = fit.estimate > 0
    offset = np.log(fit.estimate, out=np.full(alpha.shape, -np.inf), where=present)
    counts = counts * present
    seen = counts.any(axis=0)
    if matrix and (unseen := np.flatnonzero(~seen & present.any(axis=0))).size:
        raise EstimationError(
            f"MSPREE needs every category in the sample, but it has no records in "
            f"{describe(axes, {1: int(unseen[0])})}. Use GSPREE, or merge that category with another."
        )
    offset[:, ~seen] = -np.inf
    sampled = counts.any(axis=1)

    # Each parameter stands for one matrix: a change in the categories' own effects, or in B.
    size = alpha.shape[1]
    centring = np.eye(size) - 1 / size
    contrasts = np.zeros((seen.sum() - 1, size))
    contrasts[:, seen] = helmert(int(seen.sum()))
    changes = np.einsum("ai,bj->abij", contrasts, contrasts).reshape(-1, size, size) if matrix else centring[None]
    basis = np.zeros((len(contrasts) + len(changes), size + 1, size))
    basis[: len(contrasts), 0], basis[len(contrasts) :, 1:] = contrasts, changes
    features = np.column_stack([np.ones(len(alpha)), alpha])
    solved = _multinomial(counts[sampled], offset[sampled], features[sampled], basis)
    if solved is None:
        raise EstimationError(
            f"The sample, in {sampled.sum():,} areas, does not determine the coefficients of "
            f"{'MSPREE. Use GSPREE' if matrix else 'GSPREE. Use SPREE'}, or a larger sample, or fewer categories."
        )
    own = slice(len(contrasts), None)
    parameters, covariance = solved[0][own], solved[1][own, own]
    change = np.tensordot(parameters, changes, 1)
    if matrix:
        coefficients, variances = centring + change, np.einsum("pij,pq,qij->ij", changes, covariance, changes)
    else:
        coefficients, variances = np.asarray(1 + parameters[0]), np.asarray(covariance[0, 0])
    # Each category's total is kept, in case no margin restates it.
    factors = np.exp(alpha @ change)
    factors *= ratio(fit.estimate.sum(axis=0), (fit.estimate * factors).sum(axis=0), 1.0)
    if not any(0 in target.axes for target in fit.allocation.targets):
        factors *= ratio(fit.estimate.sum(axis=1), (fit.estimate * factors).sum(axis=1), 1.0)[:, None]
    updated = UpdatedSpreeFit(
        **vars(rake_again(fit, factors)),
        coefficients=coefficients,
        coefficient_errors=np.sqrt(variances),
        zeros=zeros,
        zero=zero,
    )
    if options.get("warn", True):
        warn_of_changes(updated.notes[len(fit.notes) :])
    return updated


def _without_zeros(table: Floats, impossible: Flags | None, zero: float) -> tuple[Floats, int]:
    """Give each empty area x category cell `zero`, divided among the groups as in that category at large."""
    possible = np.ones((1,) * table.ndim, dtype=bool) if impossible is None else ~impossible
    table = table if impossible is None else table * possible
    sums = sum_groups(table)
    if sums.all():
        return table, 0
    pattern = sum_to_axes(table, range(1, table.ndim))
    pattern = (pattern + half_count(pattern) / pattern.size) * possible * over_groups(sums == 0, table)
    weights = sum_groups(pattern)
    empty_area = ~sums.any(axis=1, keepdims=True)
    divisor = np.where(empty_area, weights.sum(axis=1, keepdims=True), weights)
    return table + pattern * over_groups(ratio(zero, divisor, 0), table), int((weights > 0).sum())


def _interactions(table: Floats) -> Floats:
    """Return the log table less its row and column effects. A cell that is still zero is impossible, and gets 0."""
    present = table > 0
    alpha = np.log(table, out=np.zeros_like(table), where=present)
    for _ in range(1 if present.all() else 200):
        for axis in (0, 1):
            alpha -= present * alpha.sum(axis, keepdims=True) / np.maximum(present.sum(axis, keepdims=True), 1)
    return alpha


def _multinomial(counts: Floats, offset: Floats, features: Floats, basis: Floats) -> tuple[Floats, Floats] | None:
    """Fit, by Newton's method, shares proportional to exp(offset + features @ sum(parameter * basis)).

    Return the parameters and their covariance, or None if the likelihood has no single finite maximum. Conditioning on
    each area's sample size takes the place of a dummy variable for each area.
    """
    sizes, hits = counts.sum(axis=1), counts > 0
    width, categories = basis.shape[1:]
    flat = basis.reshape(len(basis), -1)

    def log_shares(parameters: Floats) -> Floats:
        scores = offset + features @ np.tensordot(parameters, basis, 1)
        return scores - logsumexp(scores, axis=1, keepdims=True)

    parameters = np.zeros(len(basis))
    logs = log_shares(parameters)
    for _ in range(_NEWTON_STEPS):
        shares = np.exp(logs)
        expected = sizes[:, None] * shares
        products = (features[:, :, None] * shares[:, None, :]).reshape(len(counts), -1)
        information = -(products.T * sizes) @ products
        blocks = information.reshape(width, categories, width, categories)
        for category in range(categories):
            blocks[:, category, :, category] += (features.T * expected[:, category]) @ features
        information = flat @ information @ flat.T
        spectrum = np.linalg.eigvalsh(information)
        if spectrum[0] <= 1e-11 * max(spectrum[-1], sizes.sum()):
            return None
        step = np.linalg.solve(information, flat @ (features.T @ (counts - expected)).ravel())
        if np.abs(step).max() < 1e-9:
            return parameters + step, np.linalg.inv(information)
        log_likelihood = counts[hits] @ logs[hits]
        while counts[hits] @ (logs := log_shares(parameters + step))[hits] < log_likelihood - 1e-12 * abs(
            log_likelihood
        ):
            step /= 2
        parameters += step
    return None

"""The sampling error that survey margins pass on to SPREE estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hadamard

from ..array_checks import Floats, checked_numbers, ratio
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_table_labels
from ..labelled_results import LabelledResult
from .raking.agreement import conform
from .raking.axis_labels import Pandas, align
from .raking.margins import Margin, Target, as_targets, in_own_order
from .raking.repair import rake_with_repair
from .structure_preserving import SpreeFit, sum_groups

_PERTURBATION = 1e-3


@dataclass(frozen=True)
class MarginError(LabelledResult):
    """The result of `margin_error`.

    Attributes:
        standard_error: The standard error of each estimate, as area x category.
        deviations: An array of replicate x area x category. Sum it over any areas or categories, and the root of its
            sum of squares over the replicates is the standard error of that total.
    """

    standard_error: Annotated[Floats, "area category"]
    deviations: Annotated[Floats, "replicate area category"]


@keeps_table_labels("fit")
def margin_error(fit: SpreeFit, errors: Sequence[ArrayLike | None], *, replicates: int = 256) -> MarginError:
    """Propagate the sampling error of the margins to the estimates, by the delta method: Var(x) = J V J'.

    Different margins are taken to be independent. J is found by perturbing the margins, reconciling them and raking
    again.

    It does not cover change in the interactions since the census, which is usually the larger error (Purcell and Kish
    1980, section 5). A total estimated as zero passes on no error.

    Args:
        fit: The result of `spree`.
        errors: An entry for each margin of the fit, in order. It is None for a margin without sampling error; its
            standard errors, in the margin's shape, if its totals are independent; or their covariance, in that shape
            twice over.
        replicates: The most times that the table is raked again. J is exact for up to this many uncertain totals.
            Beyond that, they are perturbed together with balanced signs.

    Returns:
        A `MarginError`, with the `standard_error` of each estimate.

    >>> fit = spree([[10, 5], [30, 5]], {(1,): [400, 100]})  # the first area has 1/4 and 1/2 of the two totals
    >>> margin_error(fit, [[40, 10]]).standard_error.round(1).tolist()
    [[10.0, 5.0], [30.0, 5.0]]
    """
    allocation = fit.allocation
    if len(errors) != len(allocation.margins):
        raise EstimationError(f"errors needs one entry for each of the {len(allocation.margins)} margins.")
    if replicates < 1:
        raise EstimationError(f"replicates must be at least 1, not {replicates}.")
    given = as_targets(allocation.margins, allocation.axes)
    roots = [_root(*parts) for parts in zip(allocation.margins, given, errors, strict=True)]
    ends = np.cumsum([len(root) for root in roots])
    signs = _signs(int(ends[-1]), replicates)
    deviations = np.zeros((max(len(signs), 1), *fit.estimate.shape))
    for replicate, row in enumerate(signs):
        moves = []
        for margin, target, root, part in zip(allocation.margins, given, roots, np.split(row, ends[:-1]), strict=True):
            move = np.zeros(target.totals.size) if not len(root) else part * root if root.ndim == 1 else part @ root
            move = move.reshape(_shape(margin, target)).transpose(np.argsort(margin.axes))
            moves.append(ratio(move.reshape(target.totals.shape), np.nan_to_num(target.totals), 0))
        if not (largest := max(float(np.abs(move).max()) for move in moves)):
            continue
        step = _PERTURBATION / largest
        perturbed = [
            replace(old, totals=old.totals * (1 + step * move)) for old, move in zip(given, moves, strict=True)
        ]
        raked, _, _ = rake_with_repair(fit.table, conform(perturbed), allocation.impossible, min(allocation.tol, 1e-8))
        deviations[replicate] = (sum_groups(raked.table) - fit.estimate) / step
    return MarginError(np.sqrt(np.einsum("rhi,rhi->hi", deviations, deviations)), deviations)


def _shape(margin: Margin, target: Target) -> tuple[int, ...]:
    return tuple(target.totals.shape[axis] for axis in margin.axes)


def _root(margin: Margin, target: Target, error: ArrayLike | None) -> Floats:
    """Return standard errors as a vector, or a matrix R such that R'R is the covariance."""
    if error is None:
        return np.zeros(0)
    name, shape, size = f"The error of {target.name}", _shape(margin, target), target.totals.size
    if isinstance(error, Pandas) and np.ndim(error) <= len(shape):
        error = align(name, error, [target.labels[axis] for axis in margin.axes], table=target.labels)
        # A total of zero passes on no error, so it needs none.
        error = np.where(in_own_order(margin, target) == 0, 0, error)
    values = checked_numbers(name, error, missing=margin.partial)
    if values.shape == shape:
        return checked_numbers(name, np.nan_to_num(values), negative=False).ravel()
    if values.shape != shape * 2:
        raise EstimationError(f"{name} has shape {values.shape}, but {shape} or {shape * 2} is needed.")
    covariance = np.nan_to_num(values).reshape(size, size)
    spectrum, vectors = np.linalg.eigh(covariance)
    if spectrum[0] < -1e-8 * spectrum[-1] or np.abs(covariance - covariance.T).max() > 1e-8 * abs(spectrum[-1]):
        raise EstimationError(f"{name} is not a covariance: it must be symmetric and positive semidefinite.")
    kept = spectrum > 1e-12 * spectrum[-1]
    return (vectors[:, kept] * np.sqrt(spectrum[kept])).T


def _signs(count: int, replicates: int) -> Floats:
    """Return replicates x `count`, with columns of unit length that are as nearly orthogonal as possible."""
    if count <= replicates:
        return np.eye(count)
    size = 2 ** int(np.log2(replicates))
    random = np.random.default_rng(0)
    return hadamard(size)[:, random.permutation(count) % size] * random.choice([-1, 1], count) / np.sqrt(size)

"""Structure preserving estimation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..errors import EstimationError
from .agreement import ALLOWANCE, Reconciliation, reconcile
from .association import Association, structure
from .labels import Labels, labelled
from .margins import Margins, as_targets, keep
from .repair import Repair, rake_with_repair


@dataclass(frozen=True)
class SpreeFit:
    """`table` is area x category x groups, and `estimate` its sum over the groups. `structure` is the seed raked."""

    table: Floats
    estimate: Floats
    structure: Floats
    iterations: int
    reconciled: tuple[Reconciliation, ...] = ()
    repairs: tuple[Repair, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        """Everything that was changed on the way, in words."""
        return tuple(str(note) for note in (*self.reconciled, *self.repairs))


def spree(
    census: ArrayLike,
    margins: Margins,
    *,
    association: Association = "full",
    impossible: ArrayLike | None = None,
    tol: float = 1e-8,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
) -> SpreeFit:
    """Update a census table to current margins, keeping the interactions that they do not restate.

    Axis 0 of `census` is the area h, axis 1 the category i, and any others classify the groups g. The estimators of
    Purcell and Kish (1980) are:

        association    margins: ig    ig and h    ig and hg
        "full"                  (a)      (b)         (c)
        "groups"                (d)      (e)         (f)
        "two_way"               (h)      (g)

    `association` may also list the highest terms of any hierarchical log-linear model, as tuples of axes. The
    estimate is unbiased if the interactions kept have not changed since the census.

    Where zeros of the structure keep a margin from being met, those slices alone are seeded from a simpler structure,
    and `repairs` says so. Cells flagged in `impossible`, which broadcasts against the table, stay zero. The other
    arguments are those of `ipf`.
    """
    table, axes = labelled("census", census, labels)
    if table.ndim < 2:
        raise EstimationError("census needs an axis of areas and one of categories, which may have length 1.")
    targets, reconciled = reconcile(as_targets(margins, axes), allowance)
    barred = _impossible(impossible, table.shape)
    if barred is None:
        seed = structure(table, association, None, axes)
    else:
        seed = structure(np.where(barred, 0.0, table), association, ~barred, axes)
    fit, seed, repairs = rake_with_repair(seed, targets, barred, tol)
    estimate = keep(fit.table, (0, 1)).reshape(table.shape[:2])
    return SpreeFit(fit.table, estimate, seed, fit.iterations, reconciled, repairs)


def _impossible(impossible: ArrayLike | None, shape: tuple[int, ...]) -> Flags | None:
    if impossible is None:
        return None
    try:
        return np.broadcast_to(np.asarray(impossible, dtype=bool), shape)
    except ValueError:
        raise EstimationError(f"impossible has shape {np.shape(impossible)}, which does not fit {shape}.") from None

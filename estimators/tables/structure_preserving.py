"""Structure preserving estimation (SPREE), and what the estimators that build on it share."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, TypedDict, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..array_checks import Flags, Floats, checked_numbers, refuse_flagged
from ..estimation_error import EstimationError
from ..labelled_arguments import keeps_table_labels
from ..labelled_results import LabelledResult
from .association import Association, impossible_cells, structure
from .raking.agreement import ALLOWANCE, Reconciliation, reconcile
from .raking.axis_labels import Axis, Labels, align, as_series, indexes_of, table_with_axes
from .raking.margins import Margin, Margins, Pools, Target, as_margins, as_targets, sum_to_axes
from .raking.proportional_fitting import RakingError, rake, warn_of_changes
from .raking.repair import Repair, rake_with_repair

_LABELLED = ("table", "estimate", "structure", "standard_error", "trend")


class Options(TypedDict, total=False):
    """The options of `spree`, for the estimators that build on it."""

    association: Association
    collapse: Mapping[int, Pools] | None
    impossible: ArrayLike | None
    tol: float
    allowance: float
    labels: Labels | None
    warn: bool


@dataclass(frozen=True)
class Allocation:
    """What a table was raked to: the margins as given, and as reconciled."""

    margins: list[Margin]
    targets: list[Target]
    axes: list[Axis]
    impossible: Flags | None
    tol: float


@dataclass(frozen=True)
class SpreeFit(LabelledResult):
    """The result of `spree`.

    For a pandas census, the fields with two axes are DataFrames. Those with more are arrays, and `to_pandas` or
    `to_frame` gives their labels.

    Attributes:
        table: The raked table, as area x category x groups.
        estimate: Its sum over the groups, as area x category.
        structure: The seed that was raked.
        iterations: The number of raking sweeps and Newton steps.
        reconciled: A record of each margin that was scaled to agree with another.
        repairs: A record of each change to the structure's zeros.
        allocation: The margins and options that the table was raked with.
    """

    table: Annotated[Floats, "area category ..."]
    estimate: Annotated[Floats, "area category"]
    structure: Annotated[Floats, "area category ..."]
    iterations: int
    reconciled: tuple[Reconciliation, ...]
    repairs: tuple[Repair, ...]
    allocation: Allocation = field(repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence on each change that was made to the margins or the structure."""
        return tuple(str(note) for note in (*self.reconciled, *self.repairs))

    def to_pandas(self, part: str = "table") -> pd.Series:
        """Return a field with its labels, as a Series with one row for each cell.

        Args:
            part: "table", "estimate" or "structure", or "standard_error" or "trend" if the result has it.
        """
        parts = [each.name for each in fields(self) if each.name in _LABELLED]
        if part not in parts:
            raise EstimationError(f"This result has {', '.join(parts)} to label, not {part!r}.")
        return as_series(np.asarray(getattr(self, part)), self.allocation.axes, part)

    def _own_labels(self) -> dict[str, pd.Index]:
        return indexes_of(self.allocation.axes, "area category ...")


Fit = TypeVar("Fit", bound=SpreeFit)


@keeps_table_labels("census")
def spree(
    census: ArrayLike,
    margins: Margins,
    *,
    association: Association = "full",
    collapse: Mapping[int, Pools] | None = None,
    impossible: ArrayLike | None = None,
    tol: float = 1e-8,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
    warn: bool = True,
) -> SpreeFit:
    """Update a census table to current margins, keeping the interactions that they do not restate.

    With areas h, categories i and groups g, the estimators of Purcell and Kish (1980) are:

        association    margins: ig    ig and h    ig and hg
        "full"                  (a)      (b)         (c)
        "groups"                (d)      (e)         (f)
        "two_way"               (h)      (g)

    The estimate is unbiased if the interactions kept have not changed since the census.

    Where zeros of the structure keep a margin from being met, those slices alone are seeded from a simpler structure,
    and `repairs` records it.

    Args:
        census: The census table. Axis 0 is the area, axis 1 the category, and any others classify the groups. Cells
            hold counts, or amounts such as income. In a pandas table each level is an axis, and an absent combination
            is zero.
        margins: The current totals, in any form that `ipf` takes.
        association: The interactions to keep: "full", "groups" or "two_way", or the highest terms of any hierarchical
            log-linear model, as tuples of axes. With "smoothed", empirical Bayes shrinks cells toward the two-way fit,
            and their area x category sums toward what the areas' groups alone predict.
        collapse: `Pools` of categories or groups, by axis. The members of a pool share one pattern over the areas, but
            are still separate in the result.
        impossible: Flags the cells that must be zero. It broadcasts against the table, or is a pandas table that is
            matched by name.
        tol: The largest relative difference allowed between any total and the fitted table.
        allowance: Margins that differ by rounding, or by no more than this share, are scaled to the one listed first.
        labels: The labels of each axis, as {axis name: labels}. They match pandas arguments to a table that is an
            array, and name cells in messages.
        warn: Whether to issue a `RakingWarning` for each change that is made to the inputs. The result records them
            anyway.

    Returns:
        A `SpreeFit`, with the `estimate` by area x category and the full `table`.

    >>> spree([[10, 5], [30, 5]], {(1,): [400, 100]}).estimate.round().tolist()
    [[100.0, 50.0], [300.0, 50.0]]
    """
    table, axes = census_table("census", census, labels)
    listed = as_margins(margins, axes)
    targets, reconciled = reconcile(as_targets(listed, axes, table), allowance)
    impossible_flags = impossible_cells(impossible, axes)
    seed = structure(table, association, impossible_flags, collapse or {})
    fit = _raked(seed, Allocation(listed, targets, axes, impossible_flags, tol), reconciled, ())
    if warn:
        warn_of_changes(fit.notes)
    return fit


def rake_again(fit: SpreeFit, factors: Floats) -> SpreeFit:
    """Multiply each area x category by a factor, and meet the same margins once more."""
    return _raked(fit.table * over_groups(factors, fit.table), fit.allocation, fit.reconciled, fit.repairs)


def raked_to_precision(fit: Fit) -> Fit:
    """Rake further, until the margins are met almost to machine precision, so that the table rounds to them.

    The fit is returned unchanged where that is not possible, since it already meets its own tolerance.
    """
    for tol in (1e-13, 1e-11):
        with suppress(RakingError):
            table = rake(fit.table, fit.allocation.targets, tol).table
            return replace(fit, table=table, estimate=sum_groups(table))
    return fit


def _raked(
    seed: Floats, allocation: Allocation, reconciled: tuple[Reconciliation, ...], earlier: tuple[Repair, ...]
) -> SpreeFit:
    fit, seed, repairs = rake_with_repair(seed, allocation.targets, allocation.impossible, allocation.tol)
    return SpreeFit(fit.table, sum_groups(fit.table), seed, fit.iterations, reconciled, earlier + repairs, allocation)


def census_table(name: str, census: ArrayLike, labels: Labels | None) -> tuple[Floats, list[Axis]]:
    """Return a census as an array of area x category x groups, with its axes."""
    table, axes = table_with_axes(name, census, labels)
    if table.ndim < 2:
        raise EstimationError(f"{name} needs an axis of areas and one of categories, which may have length 1.")
    return table, axes


def sum_groups(table: Floats) -> Floats:
    """Sum a table to area x category."""
    return sum_to_axes(table, (0, 1)).reshape(table.shape[:2])


def over_groups(values: np.ndarray, table: Floats) -> np.ndarray:
    """Reshape an area x category array to broadcast against `table`."""
    return values.reshape(values.shape + (1,) * (table.ndim - 2))


def effective_counts(fit: SpreeFit, sample: ArrayLike, design_effect: ArrayLike) -> Floats:
    """Return the counts of a simple random sample that would be as precise. NaN or zeros mean unsampled."""
    shape = fit.estimate.shape
    axes = fit.allocation.axes
    counts = checked_numbers(
        "sample", align("sample", sample, axes[:2], 0.0, axes), shape=shape, missing=True, negative=False
    )
    absent = np.isnan(counts)
    refuse_flagged(
        absent & (counts > 0).any(axis=1, keepdims=True), "sample is missing, in an area that has other counts,"
    )
    effect = checked_numbers("design_effect", align("design_effect", design_effect, axes[:1], table=axes))
    if effect.shape not in ((), shape[:1]) or (effect <= 0).any():
        raise EstimationError("design_effect must be one positive number, or one for each area.")
    if shape[1] < 2:
        raise EstimationError("A sample shows how an area is divided among categories, so there must be at least two.")
    counts = np.nan_to_num(counts) / effect.reshape(-1, 1)
    if not counts.any():
        raise EstimationError("The sample is empty. Use SPREE without it.")
    return counts

"""Iterative proportional fitting of a table of any number of dimensions."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from inspect import currentframe
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...array_checks import Flags, Floats
from ...estimation_error import MOST_LISTED, EstimationError, format_number, list_first_few
from ...labelled_arguments import keeps_table_labels
from ...labelled_results import LabelledResult
from .agreement import ALLOWANCE, Reconciliation, reconcile
from .axis_labels import Axis, Labels, as_series, indexes_of, table_with_axes
from .margins import Margins, Target, as_targets
from .newton import solve
from .scaling import Scaling, Sums, first_factor, margin_summer, scale

MAX_ITERATIONS = 5000
_FEWEST_SWEEPS = 25
_MOST_SWEEPS = 1000
_DIAGNOSTIC_SWEEPS = 60


@dataclass(frozen=True)
class IpfFit(LabelledResult):
    """The result of `ipf` and `structure_from_tables`.

    Attributes:
        table: The raked table, with one dimension for each axis. For a pandas seed it is a Series or a DataFrame if it
            has one or two axes. With more it is an array, and `to_pandas` gives its labels.
        iterations: The number of raking sweeps and Newton steps.
        miss: The largest relative difference between any total and the table, after the changes in `reconciled`.
        reconciled: A record of each margin that was scaled to agree with another.
        axes: The name and labels of each axis.
    """

    table: Annotated[Floats, "..."]
    iterations: int
    miss: float
    reconciled: tuple[Reconciliation, ...] = ()
    axes: Sequence[Axis] = field(default=(), repr=False)

    def to_pandas(self) -> pd.Series:
        """Return the table with its labels, as a Series with one row for each cell. `unstack` makes it wide."""
        return as_series(np.asarray(self.table), self.axes, "table")

    def _own_labels(self) -> dict[str, pd.Index]:
        return indexes_of(self.axes, "...")


class RakingWarning(UserWarning):
    """A margin or a structure was changed so that the table could be raked. The result records it too."""


class RakingError(EstimationError):
    """No scaling of the seed meets the margins.

    The attribute `cells` maps each margin at fault to the positions of its totals that were missed, along its axes in
    rising order.

    Attributes:
        message: The full message.
        targets: The margins that the table was raked to.
        missed: For each margin, flags of the totals that were missed.
    """

    def __init__(self, message: str, targets: Sequence[Target] = (), missed: Sequence[Flags] = ()) -> None:
        super().__init__(message)
        self.missed = tuple(missed)
        self.cells = {
            target.name: [tuple(cell) for cell in np.argwhere(flags)[:, list(target.axes)].tolist()]
            for target, flags in zip(targets, missed, strict=True)
            if flags.any()
        }


class EmptySliceError(RakingError):
    """A margin has a positive total where every cell of the seed is zero, or is forced to zero by another margin."""


class NotConvergedError(RakingError):
    """The margins were not all met. `steps` holds total / fitted total for each margin, when raking stopped."""

    steps: Sequence[Floats] = ()


@keeps_table_labels("seed")
def ipf(
    seed: ArrayLike,
    margins: Margins,
    *,
    tol: float = 1e-8,
    max_iterations: int = MAX_ITERATIONS,
    allowance: float = ALLOWANCE,
    labels: Labels | None = None,
    warn: bool = True,
) -> IpfFit:
    """Iterative proportional fitting, or raking: scale a table to meet margins (Deming and Stephan, 1940).

    The result is seed * f1 * f2 * ..., with one factor for each known total, so it keeps every interaction that the
    margins do not restate. Of all tables with these margins, it is the nearest to the seed in discrimination
    information. Zeros stay zero, and cells that the margins leave no room for become zero. Where raking is slow,
    Newton's method takes over, so every table that has a solution is solved. It never returns with a margin missed.

    Args:
        seed: The table to scale, with any number of axes. In a pandas table each level is an axis, and an absent
            combination is zero.
        margins: A mapping from the axes that each margin keeps, by number or name, to its totals. It may also be a list
            of pandas tables, whose levels are named as the seed's are, or of `Margin`, which allows regional and partly
            known ones. pandas margins are matched by name and label with a pandas seed, or with `labels`.
        tol: The largest relative difference allowed between any total and the fitted table.
        max_iterations: The largest number of raking sweeps and Newton steps.
        allowance: Margins that differ by rounding, or by no more than this share, are scaled to the one listed first.
        labels: The labels of each axis, as {axis name: labels}. They match pandas arguments to a table that is an
            array, and name cells in messages.
        warn: Whether to issue a `RakingWarning` for each change that is made to the inputs. The result records them
            anyway.

    Returns:
        An `IpfFit`, with the raked `table`.

    Raises:
        MarginsDisagreeError: Two margins give different totals for the same cells.
        EmptySliceError: A positive total has only zero cells.
        NotConvergedError: The margins were not all met.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"sex": ["f", "f", "m"], "tenure": ["own", "rent", "own"], "n": [4, 1, 1]})
    >>> tenure = pd.Series({"rent": 10, "own": 50}).rename_axis("tenure")
    >>> sex = pd.Series({"f": 30, "m": 30}).rename_axis("sex")
    >>> ipf(people.groupby(["sex", "tenure"])["n"].sum(), [tenure, sex]).to_pandas().round().to_dict()
    {('f', 'own'): 20.0, ('f', 'rent'): 10.0, ('m', 'own'): 30.0, ('m', 'rent'): 0.0}
    """
    table, axes = table_with_axes("seed", seed, labels)
    targets, reconciled = reconcile(as_targets(margins, axes, table), allowance)
    fit = rake(table, targets, tol, max_iterations)
    if warn:
        warn_of_changes(reconciled)
    return IpfFit(fit.table, fit.iterations, fit.miss, reconciled, axes)


def warn_of_changes(changes: Iterable[object]) -> None:
    """Issue a `RakingWarning` for each change, attributed to the nearest caller outside the estimators."""
    package, frame, level = __name__.rsplit(".", 3)[0], currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{package}."):
        frame, level = frame.f_back, level + 1
    for change in changes:
        warnings.warn(str(change), RakingWarning, stacklevel=level)


def rake(seed: Floats, targets: Sequence[Target], tol: float, max_iterations: int = MAX_ITERATIONS) -> IpfFit:
    """Apply `ipf` to arguments that are already checked, and to margins that agree."""
    if not 0 < tol < 1 or max_iterations < 1:
        raise EstimationError(f"tol must be between 0 and 1, and max_iterations at least 1: {tol}, {max_iterations}.")
    table = np.empty(seed.shape)
    sums = margin_summer(seed, targets, table)
    # A Newton step costs a few sweeps of a small table, but hundreds of a large one.
    patience = min(max(seed.size // 200, _FEWEST_SWEEPS), _MOST_SWEEPS)
    scaling = scale(sums, targets, tol, min(patience, max_iterations))
    if scaling.miss <= tol:
        _write(table, seed, targets, scaling.factors)
        return IpfFit(table, scaling.sweeps, scaling.miss)
    if empty := _empty_slices(sums, targets):
        raise empty
    solution = solve(seed, targets, tol, max_iterations - scaling.sweeps)
    iterations = scaling.sweeps + solution.steps
    if solution.miss <= tol:
        return IpfFit(solution.table, iterations, solution.miss)
    # Acceleration spreads the discrepancy over the table. Plain raking leaves it on the totals that cannot be met.
    scaling = scale(sums, targets, tol, min(max_iterations, _DIAGNOSTIC_SWEEPS), accelerate=False)
    if not scaling.miss <= tol:
        raise _not_converged(scaling, iterations, solution.infeasible, targets, tol)
    _write(table, seed, targets, scaling.factors)
    return IpfFit(table, scaling.sweeps, scaling.miss)


def _write(table: Floats, seed: Floats, targets: Sequence[Target], factors: Sequence[Floats]) -> None:
    """Fill `table` with the seed times every factor."""
    pairs = sorted(zip(targets, factors, strict=True), key=lambda pair: pair[0].axes)
    first, *others = (np.ascontiguousarray(target.spread(factor)) for target, factor in pairs)
    if len(others) == 1 and pairs[0][0].axes + pairs[1][0].axes == tuple(range(seed.ndim)):
        # The factors are rows and columns, and their outer product is twice as quick as broadcasting each.
        np.dot(first.reshape(-1, 1), others[0].reshape(1, -1), out=table.reshape(first.size, -1))
        table *= seed
        return
    np.multiply(seed, first, out=table)
    for factor in others:
        table *= factor


def list_totals(target: Target, flags: Flags) -> str:
    """List the largest flagged totals of a margin, each with its cell."""
    cells = np.argwhere(flags)[np.argsort(-target.totals[flags], kind="stable")[:MOST_LISTED]].tolist()
    shown = [f"{format_number(target.totals[tuple(cell)])} in {target.describe(cell)}" for cell in cells]
    return list_first_few(shown, int(flags.sum()), "; ")


def _empty_slices(sums: Sums, targets: Sequence[Target]) -> EmptySliceError | None:
    factors = [first_factor(target) for target in targets]
    empty = [target.positive & (sums(number, factors) == 0) for number, target in enumerate(targets)]
    faults = [
        f"{target.name} asks for {list_totals(target, flags)}"
        for target, flags in zip(targets, empty, strict=True)
        if flags.any()
    ]
    if not faults:
        return None
    return EmptySliceError(
        f"A positive total falls on an empty slice: {', and '.join(faults)}. Every cell there is zero in the seed, "
        "or is held at zero by another margin. Give those cells a positive seed, or correct the margin.",
        targets,
        empty,
    )


def _not_converged(
    scaling: Scaling, iterations: int, infeasible: bool, targets: Sequence[Target], tol: float
) -> NotConvergedError:
    with np.errstate(all="ignore"):
        misses = [np.nan_to_num(np.abs(1 / step - 1), nan=np.inf) for step in scaling.steps]
    faults = []
    for target, step, miss in zip(targets, scaling.steps, misses, strict=True):
        if miss.max() > tol:
            cell = tuple(int(position) for position in np.unravel_index(miss.argmax(), miss.shape))
            total = target.totals[cell]
            faults.append(
                f"{target.name} asks for {format_number(total)} in {target.describe(cell)} "
                f"and gets {total / step[cell]:,.9g}"
            )
    cause = "No table" if infeasible else "Unless the iterations were too few or tol too small, no table"
    error = NotConvergedError(
        f"Raking did not converge in {iterations:,} iterations: {'; '.join(faults)}. {cause} with the seed's zeros "
        "has these margins. Check them, or use a seed with fewer zeros.",
        targets,
        [miss > tol for miss in misses],
    )
    error.steps = scaling.steps
    return error

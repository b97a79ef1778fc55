"""Raking that repairs a structure whose zeros keep it from meeting the margins.

Only the cells that block the fit are seeded, each from the first simpler structure that is not empty there too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...array_checks import Flags, Floats, ratio
from .margins import Target, sum_to_axes
from .proportional_fitting import EmptySliceError, IpfFit, NotConvergedError, list_totals, rake

_ROUNDS = 20


@dataclass(frozen=True)
class Repair:
    """A record that `count` totals of `margin` could not be met until their zeros were seeded from `structure`."""

    margin: str
    count: int
    totals: str
    structure: str

    def __str__(self) -> str:
        return (
            f"{self.margin} asks for {self.totals}, which the zeros of the association structure do not allow. "
            f"Those slices alone were seeded from {self.structure}."
        )


def rake_with_repair(
    seed: Floats, targets: Sequence[Target], impossible: Flags | None, tol: float
) -> tuple[IpfFit, Floats, tuple[Repair, ...]]:
    """Rake, repairing the seed where needed. Return the fit, the seed that gave it, and the repairs.

    `seed` is area x category x groups, and is zero where `impossible`.
    """
    original, repairs = seed, []
    for _ in range(_ROUNDS):
        try:
            return rake(seed, targets, tol), seed, tuple(repairs)
        except (EmptySliceError, NotConvergedError) as error:
            failure = error.with_traceback(None)
        usable = seed == 0 if impossible is None else (seed == 0) & ~impossible
        for target in targets:
            usable &= target.spread(target.totals != 0)
        seed = seed.copy() if seed is original else seed
        if isinstance(failure, EmptySliceError):
            for target, empty in zip(targets, failure.missed, strict=True):
                _refuse_closed(target, empty, usable)
                repairs += _fill(seed, original, usable, target, empty)
            continue
        # Where raking cycles without converging, the blocking zeros are those that each sweep would scale up.
        with np.errstate(all="ignore"):
            log_steps = [np.nan_to_num(np.log(step), posinf=700, neginf=-700) for step in failure.steps]
        growth = sum(
            (target.spread(log_step) for target, log_step in zip(targets, log_steps, strict=True)), np.zeros(seed.shape)
        )
        usable &= growth > max(tol, 0.01 * growth.max(where=usable, initial=0))
        if not usable.any():
            raise failure
        number = int(np.argmax([log_step.max() for log_step in log_steps]))
        short = targets[number].positive & (targets[number].of(usable.astype(np.float64)) > 0)
        repaired = _fill(seed, original, usable, targets[number], short)
        if not repaired:
            raise failure
        repairs += repaired
    return rake(seed, targets, tol), seed, tuple(repairs)


def _refuse_closed(target: Target, empty: Flags, usable: Flags) -> None:
    """Raise if an empty slice has no cell that may be seeded."""
    closed = empty & (target.of(usable.astype(np.float64)) == 0) if empty.any() else empty
    if closed.any():
        raise EmptySliceError(
            f"{target.name} asks for {list_totals(target, closed)}, but every cell there is declared impossible or is "
            "held at zero by another margin. Correct the margin, or the cells declared impossible.",
            [target],
            [closed],
        )


def _fill(seed: Floats, original: Floats, usable: Flags, target: Target, unmet: Flags) -> list[Repair]:
    """Seed the usable cells of the `unmet` totals, in place."""
    groups = tuple(range(2, seed.ndim))
    simpler = (
        ("the areas' shares of each group", (0, *groups), (1, *groups)),
        ("the areas' shares of each group", (0, *groups), ()),
        ("the areas' shares of each category", (0, 1), (1, *groups)),
        ("the areas' sizes", (0,), (1, *groups)),
        ("the areas' sizes", (0,), ()),
        ("the pattern of all areas together", (1, *groups), ()),
        ("an even spread", (), ()),
    )
    repairs = []
    for name, first, second in simpler:
        if not unmet.any():
            break
        values = _joined(original, first, second) * (usable & target.spread(unmet))
        repaired = unmet & (target.of(values) > 0)
        if repaired.any():
            np.copyto(seed, values, where=(values > 0) & (seed == 0))
            repairs.append(Repair(target.name, int(repaired.sum()), list_totals(target, repaired), name))
            unmet = unmet & ~repaired
    return repairs


def _joined(table: Floats, first: tuple[int, ...], second: tuple[int, ...]) -> Floats:
    """Return the table that has these two margins and no other structure."""
    if not first and not table.any():
        return np.ones((1,) * table.ndim)
    common = [axis for axis in first if axis in second]
    joined = sum_to_axes(table, first) * ratio(sum_to_axes(table, second), sum_to_axes(table, common), 0)
    return joined * (joined.size / table.size)

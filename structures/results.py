"""What a method returns, and the results of those that have run."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..estimators.array_checks import Flags, Floats
from ..study.errors import Finding
from ..study.keys.model import MethodId
from .series_structures import Structures


class NotReachedError(Exception):
    """The inputs do not reach this year, so the method has no estimate for it. The message says which input."""


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """90% bounds, area x category, NaN where there are none. `covers` says in a few words what error they allow for."""

    lower: Floats
    upper: Floats
    covers: str


@dataclass(frozen=True)
class Diagnostic:
    """A figure about a fit, such as ("coefficient", "births", 0.21) or ("iterations", "", 12)."""

    name: str
    term: str
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One method's figures for one year."""

    values: Floats
    """Area x category, at the finest level. A series without a category has one column. NaN asks for the fallback."""
    mse: Floats | None = None
    """Like `values`, for methods that take this one as an input."""
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """By level. Controls scale them with the values."""
    no_interval: str = ""
    """Why some or all figures have no interval, in a few words."""
    kinds: NDArray[np.str_] | None = None
    """For each area, what kind of figure it has, such as "sampled" or "unsampled"."""
    forecast: bool = False
    diagnostics: Sequence[Diagnostic] = ()
    cells: Floats | None = None
    """Area x category x each group, where the full table is to be kept."""
    above: Mapping[str, Floats] = field(default_factory=dict)
    """By level, figures that cannot be had from the finest areas', as medians cannot."""
    ceiling: float | Floats = np.inf
    """The most that a value can be, as 1 is for a proportion. The control and the intervals stay under it."""
    fixed: Floats | None = None
    """The part of each value that the control leaves alone."""
    used_fallback: Flags | None = None
    """For each area, whether its figure was copied from the method's fallback."""
    is_remainder: Flags | None = None
    """For each area, whether its figure is a larger area's total less the figures of the other areas in it."""

    def kinds_with(self, remark: str, areas: Flags) -> NDArray[np.str_]:
        """`kinds`, with a remark added for the given areas."""
        own = np.full(len(areas), "") if self.kinds is None else self.kinds
        return np.where(areas, np.char.add(np.where(own == "", "", np.char.add(own, "; ")), remark), own)


@dataclass(eq=False, repr=False)
class Result:
    """One method's estimates by year, with its warnings, and the reason for each year that it did not reach."""

    estimates: dict[int, Estimate] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    unreached: dict[int, str] = field(default_factory=dict)


class Results:
    """`raw` holds them as the methods gave them. A run applies controls and decisions as they are asked for."""

    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        self.structures = structures
        self.raw = dict(raw or {})

    def __getitem__(self, method: MethodId) -> Result:
        return self.before_decisions(method)

    def before_decisions(self, method: MethodId) -> Result:
        """As the other methods of its series take it, so that no decision is applied twice."""
        if method not in self.raw:
            raise NotReachedError(f"{method.label} has not been estimated")
        return self.raw[method]


@dataclass(eq=False, repr=False)
class MethodState:
    """What a method keeps from one year to the next: its findings, and the values of `Inputs.cached`."""

    findings: list[Finding] = field(default_factory=list)
    cache: dict[Hashable, Any] = field(default_factory=dict)

    def record(self, finding: Finding) -> None:
        """Adds a finding, unless an equal one is there already."""
        if finding not in self.findings:
            self.findings.append(finding)

"""What a method returns, and the results of the methods that have run."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..estimators.array_checks import Flags, Floats
from ..study.decisions import Decision
from ..study.errors import Finding
from ..study.keys.model import MethodId
from .people.boundary_changes import Move, transfers_of
from .people.facility_list import FacilityList
from .tables.series_structures import Structures
from .use_record import UseRecord


def float_error_limit(counts: Floats) -> float:
    """A count below this is floating-point error, such as a merger leaves in the area that it empties.

    It is lower where all the counts are small, as they are in a unit such as millions.
    """
    return min(1e-6, 1e-9 * float(np.fmax.reduce(np.abs(counts), axis=None, initial=0)))


class NotReachedError(Exception):
    """The inputs do not reach this year, so the method has no estimate for it. The message says which input."""


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """90% bounds, area x category, NaN where there are none. `covers` names the sources of error that they include."""

    lower: Floats
    upper: Floats
    covers: str


@dataclass(frozen=True)
class Diagnostic:
    """A statistic of a fit, such as ("coefficient", "births", 0.21) or ("iterations", "", 12)."""

    name: str
    term: str
    value: float


@dataclass(frozen=True, eq=False, repr=False)
class SourceEffect:
    """What one source did to the figure of each of the finest areas."""

    weight: Floats | None
    """Its share of the say in the area's growth. None for a part of the change that is no source."""
    pull: Floats
    """The people that it has added since the census, before any control. The pulls add up to the method's change."""


@dataclass(frozen=True, eq=False, repr=False)
class SurveyWorking:
    """How a method turned direct estimates into its own. Each is area x category, and NaN where it does not apply.

    The fields are the columns of the output table `survey_working`, which describes them.
    """

    direct: Floats
    direct_se: Floats
    sampling_variance: Floats
    synthetic: Floats
    weight: Floats
    estimate: Floats
    estimate_se: Floats


@dataclass(frozen=True)
class BacktestScore:
    """A score from a method's test of itself on an earlier pair of censuses. Errors are in percent."""

    from_year: int
    to_year: int
    rival: str
    """What was scored in place of the method, such as "the last census". Empty for the method itself."""
    areas: int
    mape: float
    """The mean absolute error, once the estimates are scaled to the closing census's totals."""
    weighted_mape: float
    error_of_total: float | None
    """The error of the method's own total, before that scaling."""


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One method's figures for one year.

    A method of your own returns `Estimate(values)`. `values` is a NumPy array of area x category, with one column if
    the series has no category. An area with NaN takes the method's fallback.
    """

    values: Floats
    """Area x category, at the finest level; one column if there is no category. An area with NaN takes the fallback."""
    mse: Floats | None = None
    """The mean squared error of each value, for methods that take this one as an input."""
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """The method's own intervals, by level. A control scales them with the values."""
    no_interval: str = ""
    """Why some or all figures have no interval, in a few words."""
    kinds: NDArray[np.str_] | None = None
    """For each area, a remark for the outputs, such as "sampled" or "unsampled". No calculation reads it."""
    forecast: bool = False
    diagnostics: Sequence[Diagnostic] = ()
    cells: Floats | None = None
    """Area x category x each group, where the full table is to be kept."""
    above: Mapping[str, Floats] = field(default_factory=dict)
    """By level, figures that cannot be aggregated from those of the finest areas, such as medians."""
    is_quantile: bool = False
    """Whether the figures are quantiles, which are never aggregated over areas or labels."""
    unweighted: Floats | None = None
    """For a ratio, the numerator in the cells whose denominator is zero. The ratios of larger areas include it."""
    ceiling: float | Floats = np.inf
    """The upper limit of a value, such as 1 for a proportion. The control and the intervals respect it."""
    fixed: Floats | None = None
    """The part of each value that the control does not scale."""
    used_fallback: Flags | None = None
    """For each area, whether its figure was copied from the method's fallback."""
    is_remainder: Flags | None = None
    """For each area, whether its figure is a larger area's total less the figures of the other areas in it."""
    moves: Mapping[Decision, Move] = field(default_factory=dict)
    """The boundary changes that the figures hold, each with the people that it has moved."""
    corrections: Mapping[Decision, Floats] = field(default_factory=dict)
    """The series' own `set` and `add` of this year, each with what it changed."""
    chance: Floats | None = None
    """For a method that rests on counts of events, the variance that chance in those counts gives to each log value."""
    description: str = ""
    """What the method did in this run, in whole sentences, for the report and `explain`. No calculation reads it."""
    source_effects: Mapping[str, SourceEffect] = field(default_factory=dict)
    """For a method that weighs its sources area by area, each one's weight and pull, by its title."""
    backtest_scores: Sequence[BacktestScore] = ()
    survey_working: SurveyWorking | None = None
    """For a method that starts from a survey's direct estimates, the steps from those to its figures."""
    members_used: Sequence[str] = ()
    """For a blend, the members whose weight is not zero. If it starts from one, that is the first."""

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
    used: UseRecord = field(default_factory=UseRecord)
    """What the method read for the years that it estimated."""


class Results:
    """The results of all methods. `raw` holds them as the methods returned them.

    A run uses the subclass `ControlledResults`, which applies controls and decisions when a result is first read.
    """

    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        self.structures = structures
        self.raw = dict(raw or {})
        self.used = UseRecord()
        """What has been read through these results: by the method that is running, or else by the later stages."""
        self.facility_lists: dict[str, FacilityList] = {}
        """By series. Each keeps what it has worked out, for all the methods to share."""
        self.rebasings: dict[tuple[str, int], Any] = {}
        """By series and year, the `control_rebasing.Rebasing` of its control."""
        self._transfers: dict[MethodId, list[Decision]] = {}

    def transfers(self, method: MethodId) -> list[Decision]:
        """The boundary changes since the census that the method's published figures hold."""
        if method not in self._transfers:
            self._transfers[method] = transfers_of(self.structures, method)
        return self._transfers[method]

    def launch_year(self, series: str) -> int | None:
        """For a projection, the last published year of the series that it projects, if that has any."""
        study = self.structures[series].study
        name = study.series[series].projects or ""
        return max(self[MethodId(name, study.series[name].published)].estimates, default=None)

    def __getitem__(self, method: MethodId) -> Result:
        return self.before_decisions(method)

    def before_decisions(self, method: MethodId) -> Result:
        """A result without the office's decisions.

        The other methods of its series read this, so that no decision is applied twice.
        """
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

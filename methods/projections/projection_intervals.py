"""A projection's intervals: the built-in errors, scaled by a back-test on the study's own censuses if it has three."""

from dataclasses import dataclass, replace

import numpy as np

from ...estimators.ages.span import EarlierCensus
from ...estimators.array_checks import Floats, Integers
from ...estimators.projections import projection_errors as errors
from ...estimators.projections.baseline import baseline_years
from ...estimators.projections.launch import Launch, group_sums
from ...structures.accounts import ProjectedEstimate
from ...structures.results import Diagnostic, Interval
from .projected_series import PastCensus, ProjectedSeries

_BUILT_IN = "the errors of ten-year projections of US counties and of English and Welsh districts"


@dataclass(frozen=True, eq=False, repr=False)
class _ProjectionTest:
    """A projection from the census before, beside the series' own census. An area that either lacks is zero in both."""

    launch: Launch
    projected: Floats
    truth: Floats
    years: float
    end: int


class ProjectionIntervals:
    """Gives each projected year its intervals, at every level."""

    def __init__(self, origin: ProjectedSeries, launch: Launch) -> None:
        self.origin, inputs, geography = origin, origin.own, origin.own.geography
        self.allowance, self.diagnostics = inputs.series.interval_allowance, list[Diagnostic]()
        self.test = _own_backtest(origin.censuses(), launch)
        self.tested = max(errors.TESTED_YEARS, round(self.test.years) if self.test else 0)
        self.levels: dict[str, tuple[errors.ErrorModel, float, float]] = {}
        for level in [*geography.levels, *geography.groupings]:
            groups = geography.parents(geography.finest, level)
            self.levels[level] = (errors.error_model(launch, groups), *self._factors(level, groups))
        if (inputs.series.last_year or 0) > (last := origin.year + self.tested):
            text = (
                f"No back-test looked more than {self.tested} years ahead. The intervals after {last} go on widening "
                "by the same rule, and are untested."
            )
            inputs.note("untested horizon", text, dated=False)

    def added_to(self, estimate: ProjectedEstimate, year: int) -> ProjectedEstimate:
        origin, geography, years = self.origin, self.origin.own.geography, year - self.origin.year
        covers = _BUILT_IN + (f", scaled by this study's back-test on {self.test.end}" if self.test else "")
        covers += f", times {self.allowance:g}" * (self.allowance != 1)
        covers += f"; untested, as the horizon is longer than the {self.tested} years of any back-test" * (
            years > self.tested
        )
        cells, totals = {}, {}
        for level, (model, of_totals, of_cells) in self.levels.items():
            table = origin.table(geography.add_up(estimate.values, geography.finest, level))
            lower, upper = errors.bounds(table, self.allowance * of_cells * model.cell_widths(table, years))
            cells[level] = Interval(origin.grid(lower), origin.grid(upper), covers)
            widths = self.allowance * of_totals * model.total_widths(years)
            totals[level] = Interval(*errors.bounds(table.sum(axis=(1, 2))[:, None], widths[:, None]), covers)
        return replace(estimate, intervals=cells, total_intervals=totals, diagnostics=self.diagnostics * (years == 1))

    def _factors(self, level: str, groups: Integers) -> tuple[float, float]:
        """What the study's own back-test multiplies the widths of totals and of cells by."""
        if (test := self.test) is None:
            return 1.0, 1.0
        model = errors.error_model(test.launch, groups)
        projected, truth = group_sums(test.projected, groups), group_sums(test.truth, groups)
        cases = {"totals": (projected.sum(axis=(1, 2)), truth.sum(axis=(1, 2)), model.total_widths(test.years))}
        if model.ages is not None:
            cases["cells"] = (projected, truth, model.cell_widths(projected, test.years))
        factors = []
        for name, case in cases.items():
            ours, theirs, widths = (each[truth.any(axis=(1, 2))] for each in case)
            factors.append(errors.width_factor(ours, theirs, widths))
            found = {
                "back-test mape": 100 * np.abs(ours[theirs > 0] / theirs[theirs > 0] - 1).mean(),
                "built-in coverage": 100 * (errors.log_errors(ours, theirs) <= widths).mean(),
                "interval factor": factors[-1],
            }
            self.diagnostics += [Diagnostic(key, f"{level} {name}", float(value)) for key, value in found.items()]
        return factors[0], factors[-1]


def _own_backtest(censuses: list[PastCensus], launch: Launch) -> _ProjectionTest | None:
    """Projects the middle one of three censuses to the last, by age if those two have the same bands."""
    if len(censuses) < 3:
        return None
    first, middle, last = censuses
    years, interval = last.time - middle.time, middle.time - first.time
    used = ~np.isnan(middle.totals + last.totals)
    if years < 1 or interval < 1 or not (used & ~np.isnan(first.totals)).any():
        return None
    start, truth, ages, earlier = middle.totals[:, None, None], last.totals[:, None, None], None, None
    has_same_bands = middle.ages is not None and last.ages is not None and np.array_equal(middle.ages, last.ages)
    if middle.by_age is not None and last.by_age is not None and has_same_bands:
        start, truth, ages = middle.by_age, last.by_age, middle.ages
        earlier = None if first.by_age is None else EarlierCensus(first.by_age, interval, first.ages)
    start, truth = (np.where(used[:, None, None], each, 0) for each in (start, truth))
    growth, whole = np.log(middle.totals / first.totals) / interval, int(np.ceil(years - 1e-6))
    then = Launch(start, ages, launch.regions, growth, earlier=earlier, women=launch.women)
    before, after = [start, *(then.in_bands(each.closing) for each in baseline_years(then, whole))][-2:]
    return _ProjectionTest(then, after + (before - after) * (whole - years), truth, years, int(last.time))

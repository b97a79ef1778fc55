"""What the baseline and the scenarios share: their place in a study, and how a projected year becomes an estimate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.projections.fertility_and_mortality import expectancy_of
from ...estimators.projections.launch import Launch
from ...estimators.projections.projected_years import ProjectedYear
from ...structures.accounts import ProjectedEstimate, ProjectedFlows
from ...study.errors import count
from ..base import Estimate, Inputs, Method, Series, Study
from .headship import Headship
from .projected_series import ProjectedSeries

LARGEST_FACTOR = 4
"""An area gets a warning if it grows or shrinks by a larger factor than this."""
_SMALLEST_CHECKED = 100


class ProjectionMethod(Method):
    """A method of a series that `projects` another."""

    family = "projections"
    estimates_every_year: ClassVar[bool] = True

    controlled: Literal[False] = False  # pyright: ignore[reportIncompatibleVariableOverride]
    """A projection meets its control through migration, year by year, and is not scaled afterwards."""

    def check(self, series: Series, study: Study) -> None:
        if not series.projects:
            raise ValueError(f'{self.name} is for a projection. Write a series of its own, with projects = "SERIES".')
        if self.fallback:
            raise ValueError("A projection has a figure for every area, so it takes no fallback. Remove it.")

    def current_populations(self) -> list[str]:
        """The launch already holds every decision, so none is inherited."""
        return []

    def estimate(self, inputs: Inputs) -> Estimate:
        """Each year follows from the one before, and they are asked for in order."""
        return next(inputs.cached("years", lambda: self.estimates(ProjectedSeries(inputs))))

    def estimates(self, origin: ProjectedSeries) -> Iterator[Estimate]:
        """Yields the estimate of each year after the launch."""
        raise NotImplementedError


@dataclass(eq=False, repr=False)
class YearWriter:
    """Adds the group quarters to each projected year of the households, in order, and sums its accounts into bands."""

    origin: ProjectedSeries
    launch: Launch
    headship: Headship | None
    quarters: Floats | None = None

    def estimate(self, year: int, projected: ProjectedYear, quarters: Floats) -> ProjectedEstimate:
        origin, launch, natural = self.origin, self.launch, projected.natural
        households, deaths, migration = (
            origin.grid(launch.in_bands(each)) for each in (projected.closing, natural.deaths, projected.migration)
        )
        events = quarters - (origin.group_quarters(origin.year) if self.quarters is None else self.quarters)
        events += 0 if projected.events is None else origin.grid(launch.in_bands(projected.events))
        self.quarters, values = quarters, (households + quarters).clip(0)
        flows = ProjectedFlows(
            natural.births,
            origin.axis.position[:, 0] if origin.axis else np.zeros(1, np.int64),
            deaths,
            migration,
            events if events.any() else None,
            origin.published if year == origin.year + 1 else None,
        )
        if year == origin.own.series.last_year:
            self._warn_of_extreme_areas(values.sum(axis=1), year)
        return ProjectedEstimate(
            values,
            forecast=True,
            flows=flows,
            assumptions=self._assumptions(projected, flows),
            total_intervals={},
            households=self.headship.households(households) if self.headship else None,
            launch_households=self.headship.households(origin.households) if self.headship else None,
        )

    def _assumptions(self, projected: ProjectedYear, flows: ProjectedFlows) -> Mapping[str, Mapping[str, Floats]]:
        geography, vitals, launch = self.origin.own.geography, projected.vitals, self.launch
        counts = {"births": flows.births, "deaths": flows.deaths, "net_migration": flows.migration}
        counts = {name: each.sum(axis=1) for name, each in counts.items()}
        counts["events"] = 0 * counts["births"] if flows.events is None else flows.events.sum(axis=1)
        if not vitals.has_ages and (launch.births is None or launch.deaths is None):
            counts["births"] = counts["deaths"] = counts["births"] * np.nan
        exposure, exposed, found = vitals.exposure(projected.opening), vitals.exposed(projected.opening), {}
        for level in [*geography.levels, *geography.groupings]:
            summed = partial(geography.add_up, level=geography.finest, upper=level)
            own = found[level] = {name: summed(each) for name, each in counts.items()}
            if vitals.has_ages:
                deaths, people, mothers = map(summed, (*exposed, exposure))
                own["total_fertility"] = ratio(own["births"], np.where(mothers > 1e-6, mothers, 0))
                own["life_expectancy"] = np.where(people.sum(axis=1) > 0.5, expectancy_of(deaths, people), np.nan)
        return found

    def _warn_of_extreme_areas(self, after: Floats, year: int) -> None:
        before = self.origin.published.sum(axis=1)
        is_extreme = (after > LARGEST_FACTOR * before) | (after < before / LARGEST_FACTOR)
        if (areas := np.flatnonzero(is_extreme & (before >= _SMALLEST_CHECKED))).size:
            text = f"By {year}, {count(len(areas), 'area')} would grow or shrink by a factor of over {LARGEST_FACTOR}."
            self.origin.own.warn("extreme projection", f"{text} Check that this is meant.", areas, dated=False)

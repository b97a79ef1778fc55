from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...estimators.projections.baseline import baseline_years
from ...estimators.projections.launch import Launch
from ...structures.accounts import ProjectedEstimate
from ...study.errors import listed
from ...study.keys.series.projection_keys import BASELINE
from ..ages.life_table import USUAL_EXPECTANCY
from ..base import Estimate, Series, Study
from .followed_flows import with_baseline_flows
from .headship import headship_of
from .launch_reading import BaselineOptions, check_sexes
from .projected_series import ProjectedSeries
from .projection_control import control_totals_by_year
from .projection_intervals import ProjectionIntervals
from .projection_method import YearWriter


class Projection(BaselineOptions):
    """The `baseline` of a series that `projects` another. All areas together are projected by cohorts, each area's
    past migration fades, and colleges, prisons and barracks keep their ages."""

    name = "projection"
    citation = "Whelpton (1928), with the areas' ages as in cohort_spree"

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if series.methods[BASELINE] is not self:
            raise ValueError("A projection has one baseline. Write a scenario, or another series.")

    def estimates(self, origin: ProjectedSeries) -> Iterator[Estimate]:
        check_sexes(origin, self.women)
        series, launch = origin.own.series, self.launch(origin)
        controls = control_totals_by_year(origin, series.control, origin.group_quarters) if series.control else {}
        controls = with_baseline_flows(origin, controls)
        writer = YearWriter(origin, launch, headship_of(origin, self.households))
        description, intervals = self._described(origin, launch), ProjectionIntervals(origin, launch)
        years = baseline_years(launch, (series.last_year or 0) - origin.year, controls)
        for year, projected in enumerate(years, origin.year + 1):
            estimate = writer.estimate(year, projected, origin.group_quarters(year))
            if year == origin.year + 1:
                self._warn_of_life_expectancy(origin, estimate)
            yield replace(intervals.added_to(estimate, year), description=description)

    def _described(self, origin: ProjectedSeries, launch: Launch) -> str:
        """Says what the projection rests on, and warns if nothing shows how the areas have been changing."""
        inputs = origin.own
        said = [f"It goes on from the estimates of {inputs.series.projects} for {origin.year}.", self._vitals(launch)]
        if launch.growth is None and launch.recent_migration is None:
            said.append("Net migration is taken to be zero.")
            text = (
                f"Nothing shows how the areas grew before {origin.year}, so net migration is taken to be zero. Add an "
                f"earlier census to {inputs.series.base}, or estimate some years since the census."
            )
            inputs.warn("no past growth", text, dated=False)
        else:
            registered = f" and from {listed(self.migration)}" * (launch.recent_migration is not None)
            said.append(f"Net migration is from each area's past growth{registered}, and fades.")
        said += [f"Migration is adjusted to meet {inputs.series.control}."] if inputs.series.control else []
        inputs.note("basis of projection", " ".join(said), dated=False)
        return " ".join(said)

    def _vitals(self, launch: Launch) -> str:
        if launch.ages is None:
            if launch.births is None or launch.deaths is None:
                return "Births and deaths are not both known, so all change is counted as migration."
            return f"Crude rates of birth and death are from {self.births} and {self.deaths}."
        given = ((self.life_table, launch.life_table), (self.deaths, launch.deaths))
        deaths = listed(ref for ref, known in given if ref and known is not None)
        otherwise = "a standard curve" + ", fitted to the survival of the old" * (launch.earlier is not None)
        births = "the children under five" if launch.births is None else self.births
        return f"Fertility is from {births}, and mortality from {deaths or otherwise}."

    def _warn_of_life_expectancy(self, origin: ProjectedSeries, estimate: ProjectedEstimate) -> None:
        top, (low, high) = origin.own.geography.levels[-1], USUAL_EXPECTANCY
        years = estimate.assumptions[top].get("life_expectancy", np.zeros(0))
        if self.deaths and (years := years[~np.isnan(years)]).size and not low <= np.median(years) <= high:
            text = (
                f"{self.deaths} implies a life expectancy of {np.median(years):.0f} years. If it is not a complete "
                "count, give the baseline deaths = false."
            )
            origin.own.warn("life expectancy", text, dated=False)

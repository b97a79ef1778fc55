from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from ...estimators.projections.baseline import retraced_years
from ...estimators.projections.scenarios import scenario_years
from ...study.errors import figure
from ...study.keys.model import MethodId
from ...study.keys.series.projection_keys import BASELINE
from ..base import Estimate, Ref, Series, Study
from .followed_flows import with_baseline_flows, with_scenario_flows
from .headship import headship_of
from .launch_reading import BaselineOptions
from .projected_series import ProjectedSeries
from .projection_control import control_totals_by_year
from .projection_method import ProjectionMethod, YearWriter
from .scenario_reading import ScenarioPlan


class ScenarioMethod(ProjectionMethod):
    """One of a projection's `scenarios`: the baseline with other migration, fertility or mortality, or with known
    events. The series' control applies to the baseline, from which the scenario then departs."""

    name = "scenario"
    citation = "Whelpton (1928)"
    departs_from_baseline: ClassVar[bool] = True

    follows: Ref | None = None
    """The scenario of the same name in the projection that is this series' control. It is filled in automatically."""

    def same_quantity(self) -> list[str]:
        return [self.follows] if self.follows else []

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if not self.follows and not any(series.methods[label] is self for label in series.scenarios):
            raise ValueError("Write a scenario in the series' own table, as scenarios.half = { migration = 0.5 }.")

    def estimates(self, origin: ProjectedSeries) -> Iterator[Estimate]:
        inputs, name = origin.own, origin.own.structures.name
        # This reader's findings are not kept, since the baseline has reported whatever is doubtful about the launch.
        quiet = ProjectedSeries(origin.inputs_of(name, origin.year, BASELINE))
        options = cast(BaselineOptions, inputs.series.methods[BASELINE])
        launch = options.launch(quiet)
        plan, writer = ScenarioPlan(origin, launch), YearWriter(origin, launch, headship_of(quiet, options.households))
        baseline = inputs.results[MethodId(name, BASELINE)].estimates
        tables = (origin.table(each.values - origin.group_quarters(year)).clip(0) for year, each in baseline.items())
        controls = control_totals_by_year(quiet, self.follows, plan.wanted_quarters) if self.follows else {}
        controls, control = with_scenario_flows(quiet, controls, self.follows), inputs.series.control
        usual = control_totals_by_year(quiet, control, quiet.group_quarters) if control else {}
        retraced = retraced_years(launch, tables, with_baseline_flows(quiet, usual))
        years = scenario_years(launch, retraced, plan.changes, plan.events, controls)
        short, description = np.zeros(inputs.shape[0]), plan.description(self.follows)
        for year, projected in zip(baseline, years, strict=True):
            quarters, lacking = plan.group_quarters(year, projected)
            short += lacking + (0 if projected.short is None else projected.short)
            if year == inputs.series.last_year and (areas := np.flatnonzero(short >= 0.5)).size:
                text = f"The scenario would take away {figure(round(short.sum()))} more people than there are to leave."
                inputs.warn("too few people", f"{text} Its accounts show those who do leave.", areas, dated=False)
            estimate = writer.estimate(year, projected, quarters)
            yield replace(estimate, no_interval="a scenario is a supposition", description=description)

from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...estimators.automatic import constants
from ...estimators.automatic.backtesting import estimate_situation, run_trials
from ...structures.results import Interval
from ..base import Estimate, Inputs
from ..registers.common.register import Register
from . import own_account, own_doubts
from .empty_areas import with_settled_areas
from .founded_areas import with_new_areas
from .own_intervals import Learned, own_intervals
from .role_options import RoleOptions
from .role_reading import RoleReader


class Auto(RoleOptions):
    """The census, grown by the trend of earlier censuses and by any sources, each weighted by its reliability there."""

    name = "auto"
    family = "registers"
    citation = "This project, with defaults from the censuses of nine countries"
    extrapolates: ClassVar[bool] = True
    estimates_every_year: ClassVar[bool] = True
    calibrates_own_intervals: ClassVar[bool] = True

    def estimate(self, inputs: Inputs) -> Estimate:
        reader = RoleReader(inputs, self)
        learned = inputs.cached("learned", lambda: _learn(reader))
        scores = inputs.cached("scores", lambda: list(own_account.backtest_scores(reader, learned)))
        situation = reader.present()
        own_doubts.report_doubts(reader, learned, situation)
        if situation.years <= 0 or not situation.history.census.any():
            return replace(_census_itself(inputs), backtest_scores=scores)
        reader.rows.note_projections()
        for ref in filter(None, (self.births, self.deaths)):
            Register(inputs, ref, inputs.base_year, inputs.year, flow=True, higher=True).check_base_year()
        estimate = estimate_situation(situation, learned.knowledge)
        own_doubts.report_limits(reader, estimate)
        own_doubts.report_breaks(reader, situation, estimate)
        estimate, effects = with_new_areas(reader, learned.knowledge, situation, estimate)
        estimate, effects = with_settled_areas(reader, estimate, effects)
        intervals, of_intervals = own_intervals(reader, learned, situation, estimate)
        return Estimate(
            estimate.values[:, None],
            intervals=intervals,
            diagnostics=[
                *own_account.constants_in_use(situation, estimate, learned.knowledge.constants),
                *of_intervals,
            ],
            description=own_account.describe(reader, learned, situation, estimate),
            source_effects=effects,
            backtest_scores=scores,
        )


def _learn(reader: RoleReader) -> Learned:
    pairs = {at: pair for at, pair in enumerate(reader.pairs()) if not np.isnan(pair.growth).all()}
    trials, knowledge = run_trials(list(pairs.values()), constants.DEFAULTS)
    return Learned(trials, list(pairs), knowledge)


def _census_itself(inputs: Inputs) -> Estimate:
    census, geography = inputs.base(), inputs.geography
    sums = {level: inputs.aggregate(census, level) for level in [*geography.levels, *geography.groupings]}
    intervals = {level: Interval(each, each, "nothing: it is the census") for level, each in sums.items()}
    return Estimate(census, intervals=intervals, description="The figures of this year are those of the census.")

"""The estimate for one situation, and how such estimates fared on each earlier pair of censuses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..array_checks import Floats, ratio, sums_by
from ..registers.extrapolation import DAMPING
from .constants import Constants
from .overall_growth import OverallGrowth, overall_growth
from .updating import CensusPair, learn, rate_of_total
from .weighing import Situation, Weighing, weigh


@dataclass(frozen=True, eq=False, repr=False)
class Knowledge:
    """The constants, and each source's drift, after some pairs of censuses."""

    constants: Constants
    drifts: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class WeighedEstimate:
    weighing: Weighing
    overall: OverallGrowth
    values: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """One pair of censuses, estimated from what the pairs before it had taught."""

    pair: CensusPair
    estimate: WeighedEstimate

    @property
    def error_of_total(self) -> float:
        """In logarithms, over the areas that both censuses counted."""
        known = ~np.isnan(self.pair.growth)
        return float(np.log(self.estimate.values[known].sum() / self.pair.counted[known].sum()))


@dataclass(frozen=True)
class TrialScore:
    """Mean absolute percent errors, over the areas for which there is an estimate."""

    areas: int
    by_area: float
    by_population: float


def estimate_situation(situation: Situation, knowledge: Knowledge) -> WeighedEstimate:
    weighing = weigh(situation, knowledge.constants)
    overall = overall_growth(situation, weighing, knowledge.constants, knowledge.drifts)
    return WeighedEstimate(weighing, overall, situation.history.census * np.exp(weighing.growth + overall.shift))


def run_trials(pairs: Sequence[CensusPair], defaults: Constants) -> tuple[list[Trial], Knowledge]:
    """Each pair's trial, oldest first, and what is known after the last."""
    trials, knowledge = [], Knowledge(defaults, {})
    for count, pair in enumerate(pairs, 1):
        trials.append(Trial(pair, estimate_situation(pair.situation, knowledge)))
        drifts = {name: rate - rate_of_total(pair) for name, rate in trials[-1].estimate.overall.rates.items()}
        knowledge = Knowledge(learn(pairs[:count], defaults), drifts)
    return trials, knowledge


def damped_trend(situation: Situation, earlier: Floats) -> Floats:
    """What the method `trend` gives by default. An area that the `earlier` census lacks keeps its count."""
    census, years = situation.history.census, DAMPING * (1 - DAMPING**situation.years) / (1 - DAMPING)
    factor = ratio(census, earlier)
    return census * np.where(factor > 0, factor, 1) ** (years / situation.history.span)


def sources_alone(situation: Situation) -> dict[str, Floats]:
    """The census, grown at the rate of each source. NaN where the source shows nothing."""
    return {
        each.name: situation.history.census * np.exp(ratio(each.growth, each.years) * situation.years)
        for each in situation.sources
        if not each.is_national
    }


def scaled_to_totals(pair: CensusPair, values: Floats) -> Floats:
    """Estimates that add up to the closing census in each area of the control, or else in all. NaN where not scored.

    The scale comes from the ordinary areas, so that one evacuated town does not move all the others.
    """
    known, totals = ~np.isnan(values + pair.growth), pair.situation.totals
    counted, made = (sums_by(totals, np.where(known & pair.is_ordinary, each, 0)) for each in (pair.counted, values))
    return np.where(known, values * ratio(counted, made, 1)[totals], np.nan)


def score_trial(pair: CensusPair, values: Floats) -> TrialScore | None:
    errors = 100 * np.abs(ratio(scaled_to_totals(pair, values), pair.counted) - 1)
    if not (known := ~np.isnan(errors)).any():
        return None
    by_population = np.average(errors[known], weights=pair.counted[known])
    return TrialScore(int(known.sum()), float(errors[known].mean()), float(by_population))

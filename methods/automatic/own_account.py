"""What `auto` says of itself: each source's weight and pull, and its back-tests."""

from collections.abc import Iterator

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.automatic import backtesting
from ...estimators.automatic.backtesting import WeighedEstimate
from ...estimators.automatic.constants import TREND, Constants
from ...estimators.automatic.weighing import Situation, constant_of
from ...structures.results import BacktestScore, SourceEffect
from ...study.errors import listed
from ..base import Diagnostic
from .own_intervals import Learned
from .role_options import NO_TREND, TITLES, RoleOptions
from .role_reading import RoleReader

OVERALL_GROWTH = "growth common to all areas"
_LIMIT = "limit on a single source"


def title_of(name: str, situation: Situation) -> str:
    """What a source is called in the outputs."""
    if name == TREND and situation.history.overall_rate is None:
        return NO_TREND
    return TITLES.get(name, name)


def expected_names(options: RoleOptions) -> list[str]:
    """The sources that the options ask for."""
    natural, migration = bool(options.natural_flows()), bool(options.migration)
    added = ["components"] if natural and migration else ["natural_increase"] * natural + ["migration"] * migration
    return [*added, *options.stocks(), *(role for role in ("permits", "births", "deaths") if getattr(options, role))]


def source_effects(options: RoleOptions, situation: Situation, estimate: WeighedEstimate) -> dict[str, SourceEffect]:
    """Each source's weight, and its pull in people, beside the growth that is common to all areas.

    The change in logarithms is a sum of these parts, and each is turned into people at the same rate.
    """
    weighing, census, nothing = estimate.weighing, situation.history.census, np.zeros(len(estimate.values))
    growth = weighing.growth + estimate.overall.shift
    people = np.where(np.abs(growth) > 1e-9, ratio(estimate.values - census, growth), census)
    effects = {OVERALL_GROWTH: SourceEffect(None, people * estimate.overall.shift)}
    found = dict(zip(weighing.names, zip(weighing.weights, weighing.shown, strict=True), strict=True))
    for name in dict.fromkeys([TREND, *expected_names(options), *weighing.names]):
        weight, shown = found.get(name, (nothing, nothing))
        effects[title_of(name, situation)] = SourceEffect(weight, people * weight * shown)
    if weighing.excess.any():
        effects[_LIMIT] = SourceEffect(None, -people * weighing.excess)
    return effects


def describe(reader: RoleReader, learned: Learned, situation: Situation, estimate: WeighedEstimate) -> str:
    """What was done in this year, for a general reader."""
    series, weighing, is_counted = reader.inputs.series, estimate.weighing, situation.history.census > 0
    weights = {
        name: float(each[is_counted].mean()) for name, each in zip(weighing.names, weighing.weights, strict=True)
    }
    shares = [
        f"{title_of(name, situation)} {_percent(weights[name])}"
        for name in sorted(weights, key=lambda each: -weights[each])
    ]
    if len(shares) > 1:
        text = (
            "Each area's growth since the census is a weighted mean of what the sources show, and each source counts "
            f"by how reliable it is in that area. The mean weights are: {'; '.join(shares)}."
        )
    elif situation.history.overall_rate is None:
        text = (
            "There is one census and no source by area, so the areas keep their shares, but for an allowance for size."
        )
    else:
        text = "Each area continues part of its own growth and its region's between the earlier censuses."
    national = [each.name for each in situation.sources if each.is_national]
    if unused := [name for name in expected_names(reader.options) if name not in (*weights, *national)]:
        text += f" With no figures that show growth yet, these have a weight of zero: {_titles(unused, situation)}."
    if series.control and reader.options.controlled:
        text += f" The areas are then scaled to add up to {series.control}."
    else:
        parts = sorted(estimate.overall.weights.items(), key=lambda item: -item[1])
        shown = [f"{title_of(name, situation)} {_percent(weight)}" for name, weight in parts if weight >= 0.005]
        text += f" The growth of the total rests on: {'; '.join(shown)}."
    if years := [reader.censuses[at + 1].year for at in learned.positions[-4:]]:
        tests = f"back-test{'s' * (len(years) > 1)}"
        return f"{text} The defaults of nine countries were updated by the {tests} on {listed(years)}."
    return f"{text} There is no earlier pair of censuses to learn from, so the defaults of nine countries are used."


def constants_in_use(situation: Situation, estimate: WeighedEstimate, constants: Constants) -> Iterator[Diagnostic]:
    is_counted = situation.history.census > 0
    for name, weights in zip(estimate.weighing.names, estimate.weighing.weights, strict=True):
        yield Diagnostic("mean weight", title_of(name, situation), float(weights[is_counted].mean()))
    for name, weight in estimate.overall.weights.items():
        yield Diagnostic("weight in total", title_of(name, situation), weight)
    for source in situation.sources:
        yield Diagnostic("elasticity", title_of(source.name, situation), constant_of(constants, "elasticity", source))
    for name in ("area", "region", "earlier") if situation.history.overall_rate is not None else ():
        yield Diagnostic("share of trend kept", name, constants["trend"][name])


def backtest_scores(reader: RoleReader, learned: Learned) -> Iterator[BacktestScore]:
    """For each earlier pair of censuses, the scores of the method, of the plain rules, and of each source alone."""
    for trial, at in zip(learned.trials, learned.positions, strict=True):
        situation, years = trial.pair.situation, (reader.censuses[at].year, reader.censuses[at + 1].year)
        rivals: dict[str, Floats] = {"the last census": situation.history.census}
        if situation.history.overall_rate is not None:
            rivals["the trend"] = backtesting.damped_trend(situation, reader.censuses[at - 1].people)
        rivals |= {
            f"{title_of(name, situation)} alone": each for name, each in backtesting.sources_alone(situation).items()
        }
        for rival, values in {"": trial.estimate.values, **rivals}.items():
            if score := backtesting.score_trial(trial.pair, values):
                of_total = None if rival else 100 * float(np.expm1(trial.error_of_total))
                yield BacktestScore(*years, rival, score.areas, score.by_area, score.by_population, of_total)


def _titles(names: list[str], situation: Situation) -> str:
    return "; ".join(title_of(name, situation) for name in names)


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:.0%}"

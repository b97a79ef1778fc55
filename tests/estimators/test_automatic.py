"""The mathematics of `auto`, on hand-worked cases and on simulated areas whose growth is known."""

import json

import numpy as np
import pytest

from postcensal.estimators.automatic import backtesting, evidence, interval_widths
from postcensal.estimators.automatic.census_trend import census_history, expected_growth
from postcensal.estimators.automatic.constants import DEFAULTS
from postcensal.estimators.automatic.updating import CensusPair, learn, with_constants
from postcensal.estimators.automatic.weighing import Situation, weigh
from support import ROOT

NAN = np.nan
ROUND = with_constants(
    DEFAULTS,
    {
        **{("trend", name): value for name, value in {"area": 0.5, "region": 0.8, "earlier": 0, "size": 0}.items()},
        **{("error", name): value for name, value in {"trend": 0.1, "residents": 0.05, "official": 0.1}.items()},
        ("half trust", "people"): 1000,
        ("total", "persistence"): 0.75,
    },
)


def source(role, growth, years=10.0):
    growth = np.asarray(growth, float)
    return evidence.Evidence(role, role, growth, np.full(len(growth), years), np.full(len(growth), years), 0 * growth)


def situation(counts, *sources, years=10.0):
    history = census_history([np.asarray(each, float) for each in counts], 10.0 * np.arange(len(counts)), [])
    return Situation(history, years, sources, np.zeros(len(counts[0]), np.int64))


def test_a_stock_grows_from_its_row_nearest_the_census_to_each_areas_latest():
    rows = np.array([[90, 90, 90], [100, NAN, NAN], [110, 120, NAN], [121, NAN, NAN], [999, 999, 999]])
    found = evidence.from_stock("v", "voters", rows, np.array([-3, 0.5, 2, 4, 6]), 5, by_chance=False)
    assert np.exp(found.growth) == pytest.approx([1.21, 120 / 90, NAN], nan_ok=True)
    assert found.years[:2].tolist() == [3.5, 5]
    assert found.covered[:2].tolist() == [3.5, 2]


def test_flows_count_for_the_part_of_each_row_that_lies_in_the_period():
    starts = np.array([-0.5, 0.5, 1.5])
    births = evidence.FlowRecord(np.array([[20.0], [30], [40]]), starts, starts + 1)
    deaths = evidence.FlowRecord(np.array([[10.0], [10], [10]]), starts, starts + 1)
    found = evidence.from_added_flows("n", "natural_increase", [(1, births), (-1, deaths)], 2, np.array([1000.0]))
    assert np.exp(found.growth) == pytest.approx([1.04])  # 10 + 30 + 20 births, less 20 deaths.


def test_events_are_pooled_at_both_ends():
    rows, starts = np.array([[99.0], [100], [0.5], [100], [150], [149]]), np.arange(6.0)
    found = evidence.from_events("b", "births", evidence.FlowRecord(rows, starts, starts + 1), 6)
    assert np.exp(found.growth) == pytest.approx([399.5 / 200])
    assert (found.years.item(), found.chance.item()) == pytest.approx((3, 1 / 200 + 1 / 399.5))


def test_the_trend_is_trusted_less_in_a_small_area():
    """Both grew by 0.1% a year more than the median. Half is kept, times 1000/2000 and 9000/10000."""
    now = np.array([1000, 9000, 5000, 5000, 5000])
    history = situation([now * np.exp([-0.01, -0.01, 0, 0, 0]), now]).history
    assert expected_growth(history, 10, ROUND) == pytest.approx([0.0025, 0.0045, 0, 0, 0], rel=1e-3)


def test_sources_are_weighted_by_the_inverse_of_their_variance():
    """With no trend the census has a variance of 2 x 0.01, and the register 0.0025: so 8/9."""
    found = weigh(situation([[1000] * 3], source("residents", [0.049, 0.05, 0.051])), ROUND)
    assert found.weights[1] == pytest.approx([8 / 9] * 3, rel=1e-4)
    assert found.growth == pytest.approx([-0.008 / 9, 0, 0.008 / 9], rel=1e-3, abs=1e-12)


def test_two_sources_of_people_weigh_as_much_as_the_better_one():
    same = [0.05] * 3
    found = weigh(situation([[1000] * 3], source("residents", same), source("official", same)), ROUND)
    assert found.weights[:, 0] == pytest.approx([1 / 9, 8 / 9 * 0.8, 8 / 9 * 0.2])


def test_the_total_keeps_part_of_its_trend():
    estimate = backtesting.estimate_situation(situation([[100] * 3, [120] * 3]), backtesting.Knowledge(ROUND, {}))
    assert estimate.values == pytest.approx([120 * 1.2**0.75] * 3)


def test_a_symptoms_drift_is_taken_off_the_total():
    """People and dwellings grew by 0% and 10%, and dwellings now by 10% again: so people by 0%."""
    counts, dwellings = [[1000] * 3] * 2, source("dwellings", [0.1] * 3)
    _, knowledge = backtesting.run_trials([CensusPair(situation(counts[:1], dwellings), np.full(3, 1000.0))], ROUND)
    assert backtesting.estimate_situation(situation(counts, dwellings), knowledge).values == pytest.approx([1000] * 3)


def test_two_sources_and_the_trend_outvote_the_most_trusted():
    growth = np.zeros(11)
    wrong = source("residents", [np.log(10), *growth[1:]])
    found = weigh(situation([[5000] * 11], wrong, source("pupils", growth), source("dwellings", growth)), DEFAULTS)
    assert abs(found.growth[0]) < 0.01


def decades(seed, shown, areas=300, count=3):
    """Pairs of censuses of areas that keep half of their growth. `shown` gives the sources for a decade's growth."""
    random = np.random.default_rng(seed)
    counts, growth, pairs = [random.lognormal(10, 0.8, areas)], random.normal(0, 0.08, areas), []
    for _ in range(count):
        growth = growth / 2 + random.normal(0, 0.07, areas)
        pairs.append(CensusPair(situation(counts, *shown(growth, random)), counts[-1] * np.exp(growth)))
        counts = [*counts, pairs[-1].counted]
    return pairs


def last_error(pairs):
    """That of the last pair, after learning from those before it."""
    return backtesting.score_trial(pairs[-1], backtesting.run_trials(pairs, DEFAULTS)[0][-1].estimate.values).by_area


@pytest.mark.parametrize(("earlier", "noise", "areas"), [(0, 0.4, 300), (2, 0.2, 24), (2, 0.4, 8)])
def test_a_register_that_is_noise_is_found_out(earlier, noise, areas):
    """The register alone would err by 0.8 x its noise, and the census alone by 0.8 x 8%."""
    pairs = decades(1, lambda growth, random: [source("residents", growth + random.normal(0, noise, areas))], areas)
    assert last_error(pairs[2 - earlier :]) < (7 if earlier else 9)


def test_an_exact_symptom_earns_its_elasticity_and_weight():
    pairs = decades(2, lambda growth, _: [source("others", growth / 0.9)])
    assert last_error(pairs[-1:]) > 3
    assert last_error(pairs) < 0.7
    assert learn(pairs, DEFAULTS)["elasticity"]["others"] == pytest.approx(0.9, abs=0.1)


def test_one_area_does_not_decide_what_is_learned():
    pairs = decades(3, lambda growth, random: [source("dwellings", growth + random.normal(0, 0.03, 40))], areas=40)
    evacuated = CensusPair(pairs[-1].situation, pairs[-1].counted * np.where(np.arange(40), 1, 0.01))
    sound, spoiled = learn(pairs, DEFAULTS), learn([*pairs[:-1], evacuated], DEFAULTS)
    for kind, name in (("error", "dwellings"), ("elasticity", "dwellings"), ("trend", "area")):
        assert spoiled[kind][name] == pytest.approx(sound[kind][name], rel=0.1)


@pytest.mark.parametrize("error", [0.01, 0.06])
def test_intervals_cover_about_nine_in_ten_of_a_new_decade(error):
    *earlier, new = decades(4, lambda growth, random: [source("dwellings", growth + random.normal(0, error, 900))], 900)
    constants, areas = learn(earlier, DEFAULTS), np.arange(900)
    lessons = [interval_widths.lesson_of(each, constants, areas, 0.008) for each in earlier]
    weighing = weigh(new.situation, constants)
    values = backtesting.scaled_to_totals(new, new.situation.history.census * np.exp(weighing.growth))
    fit, own = interval_widths.calibrate(lessons, interval_widths.mean_weights(new.situation, weighing), constants)
    widths = interval_widths.widths_within_totals(new.situation, weighing, values, areas, fit)
    assert own == 1
    assert 0.87 < np.mean(np.abs(np.log(values / new.counted)) < widths) < 0.95


def test_the_defaults_are_those_that_were_fitted():
    fitted = json.loads((ROOT / "benchmarks/accuracy/auto/fitted_defaults.json").read_text("utf-8"))
    assert fitted["all"] == DEFAULTS
    assert len(fitted) == 10

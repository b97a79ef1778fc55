"""Each option of ratio-correlation, on simulated counties whose shares follow a known equation exactly."""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import run, table

COUNTIES = [f"c{number:02d}" for number in range(12)]
AREAS = pd.DataFrame({"county": COUNTIES, "district": np.repeat(["x", "y"], 6), "state": "S"})
EAST = np.arange(12) < 6
MOVES = np.tile([-0.2, 0.2, -0.1, 0.1, 0.05, -0.05], 2)
"""The change in each county's share of homes in the earlier decade. It is the same five years into the next."""
OTHER = np.tile([0.1, 0.1, -0.1, -0.1, 0, 0], 2)
HOMES = 'stocks.homes = "r.homes"'


def computed(options, change, first=1000.0, now=MOVES, **more):
    """`change` is each county's growth from 2000 to 2010. In 2010 the series starts again from `first`."""

    def history(then, since):
        return 100 * np.stack([np.ones(12), 1 + then, (1 + then) * (1 + since)], axis=1)

    first, index = np.broadcast_to(first, 12), {"county": COUNTIES, "year": [2000, 2010, 2015]}
    tables = {
        "areas": AREAS,
        "census": table({"county": COUNTIES, "year": [2000, 2010]}, n=np.repeat(first, 2)),
        "truth": table({"county": COUNTIES, "year": [2010]}, n=first * (1 + change)),
        "r": table(index, homes=history(MOVES, now), cars=history(OTHER, 0), coast=np.repeat(EAST, 3)),
        "state": table({"state": "S", "year": [2010, 2015]}, n=first.sum()),
    }
    series = f"""
        [series.old]
        base = "census.n"
        base_year = 2000
        last_year = 2010
        benchmark = "truth.n"
        methods.last_census = {{}}
        [series.new]
        base = "census.n"
        base_year = 2010
        learn_from = "old"
        publish = "m"
        methods.last_census = {{}}
        methods.m = {{ use = "ratio_correlation", totals = "state.n", {options} }}
        """
    return run(series, **tables | more)


def share_ratios(now=MOVES):
    homes = (1 + MOVES) * (1 + now)
    return (1 + now) / (homes.sum() / 12)


def coefficients(result):
    return result.diagnostics(2015, "coefficient")


def test_the_ratio_form():
    result = computed(HOMES, MOVES / 2)
    assert coefficients(result) == pytest.approx({"intercept": 0.5, "homes": 0.5})
    assert result.values(2015) == pytest.approx(1000 * (0.5 + 0.5 * share_ratios()))


def test_the_difference_form():
    result = computed(f'{HOMES}, form = "difference"', MOVES / 2)
    assert result.values(2015) == pytest.approx(1000 + 500 * (1 + MOVES) * (share_ratios() - 1))


def test_the_log_form():
    result = computed(f'{HOMES}, form = "log"', np.sqrt(1 + MOVES) - 1)
    drift = 1 / np.sqrt(1 + MOVES).mean()
    assert result.values(2015) == pytest.approx(1000 * np.sqrt(share_ratios() * drift))


def test_averaged_halves_the_effect_of_each_of_two_unrelated_indicators():
    options, change = f'{HOMES}, stocks.cars = "r.cars"', MOVES / 2 + OTHER / 4
    assert computed(options, change).values(2015) == pytest.approx(1000 * (0.5 + 0.5 * share_ratios()))
    averaged = computed(f"{options}, averaged = true", change)
    assert averaged.values(2015) == pytest.approx(1000 * (0.75 + 0.25 * share_ratios()))


@pytest.mark.parametrize("key", ['level = "district"', 'measure = "r.coast"', "sizes = [1000]"])
def test_strata_have_their_own_slopes(key):
    slopes, first = np.where(EAST, 0.25, 1), np.where(EAST, 1000.0, 999.0)
    result = computed(f"{HOMES}, strata.{key}", slopes * MOVES, first)
    assert result.values(2015) == pytest.approx(first * (1 + slopes * (share_ratios() - 1)))


def test_a_class_leaves_its_census_gradually():
    shift = np.where(EAST, 0.1, -0.1)
    result = computed(f'{HOMES}, dummies.level = "district"', MOVES / 2 + shift, now=0)
    assert result.values(2010) == [1000] * 12
    assert result.values(2015) == pytest.approx(1000 * (1 + shift / 2))
    assert computed(HOMES, MOVES / 2 + shift, now=0).values(2015) == pytest.approx([1000] * 12)


def test_a_robust_fit_passes_over_two_wild_counties():
    change = MOVES / 2 + np.array([0.3, -0.3, *[0] * 10])
    # By least squares the slope falls by 0.12 over the sum of squares, which is 0.21.
    assert coefficients(computed(HOMES, change))["homes"] == pytest.approx(0.5 - 0.12 / 0.21)
    assert coefficients(computed(f"{HOMES}, robust = true", change))["homes"] == pytest.approx(0.5, abs=0.02)


def test_counties_under_min_count_are_left_out_and_take_the_fallback():
    result = computed(f'{HOMES}, min_count = 85, fallback = "last_census"', MOVES / 2)
    assert result.diagnostics(2015, "areas fitted") == {"": 10}
    assert [at for at, value in enumerate(result.values(2015)) if value == 1000] == [0, 2, 6, 8]


def test_the_earlier_decade_may_have_its_own_measure():
    before = table({"county": COUNTIES, "year": [2000, 2010]}, homes=np.stack([np.ones(12), 1 + 2 * MOVES], axis=1))
    result = computed('stocks.homes = { measure = "r.homes", earlier = "before.homes" }', MOVES / 2, before=before)
    assert result.values(2015) == pytest.approx(1000 * (0.75 + 0.25 * share_ratios()))


@pytest.mark.parametrize(("pool", "slope"), [(1, 0.5), (2, 1)])
def test_events_are_pooled_in_the_decade_that_is_learned_from(pool, slope):
    counts = np.full((12, 16), 100.0)
    counts[:, 10] = np.rint(100 * (1 + MOVES))
    yearly = table({"county": COUNTIES, "year": range(2000, 2016)}, births=counts)
    result = computed(f'events.births = "v.births", pool = {pool}', MOVES / 2, v=yearly)
    assert coefficients(result)["births"] == pytest.approx(slope)


def test_thin_strata_and_collinear_indicators_are_pointed_out():
    first = np.array([5.0, *[1000] * 11])
    thin = computed(f'{HOMES}, strata.sizes = [10], fallback = "last_census"', MOVES / 2, first)
    assert "from 0" in thin.findings_of("thin strata")[0].message
    twin = table({"county": COUNTIES, "year": [2000, 2010, 2015]}, n=np.outer(MOVES + OTHER / 20, [0, 1, 1]) + 1)
    assert "collinear indicators" in computed(f'{HOMES}, stocks.twin = "t.n"', MOVES / 2, t=twin).warnings()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("robust = true", "at least one indicator"),
        (f'{HOMES}, events.homes = "r.cars"', "both stocks and events"),
        (f'{HOMES}, strata = {{ level = "district", sizes = [5] }}', "exactly one"),
        (f"{HOMES}, strata.sizes = [9, 5]", "must rise"),
        ('stocks.late = "late.n"', "does not cover 2000 to 2010"),
    ],
)
def test_a_fault_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        computed(options, MOVES / 2, late=table({"county": COUNTIES, "year": [2010, 2011]}, n=5))

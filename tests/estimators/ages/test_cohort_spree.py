"""On simulated areas, whose shapes follow the cohorts, or the ages, by construction."""

import numpy as np
import pytest

from postcensal.estimators import EstimationError, ipf
from postcensal.estimators.ages import cohort_spree

AGES = np.arange(0, 90, 5)
PROFILE = 2000 * np.exp(-((AGES / 80) ** 4))


def world(moves, areas=150):
    """Three censuses. Each area's departures from the profile move up by `moves` bands a decade."""
    departures = np.random.default_rng(3).normal(0, 0.12, (areas, 1, 22)).repeat(2, axis=1)
    return [PROFILE * np.exp(departures[..., 4 - moves * at :][..., :18]) for at in range(3)]


def margins(table):
    return table.sum(axis=(1, 2)), table.sum(axis=0, keepdims=True)


def error(estimate, truth):
    return np.abs(estimate / truth - 1)[..., 2:-1].mean()


@pytest.mark.parametrize("moves", [0, 2])
def test_the_earlier_decade_teaches_whether_shapes_follow_ages_or_cohorts(moves):
    first, base, truth = world(moves)
    default = cohort_spree(base, AGES, 10, *margins(truth)).estimate
    learned = cohort_spree(base, AGES, 10, *margins(truth), earlier=(first, 10)).estimate
    assert error(learned, truth) < 0.6 * error(default, truth)


def test_it_beats_spree_where_cohorts_age():
    _, base, truth = world(2)
    plain = ipf(base, {0: truth.sum(axis=(1, 2)), (1, 2): truth.sum(axis=0)}).table
    assert error(cohort_spree(base, AGES, 10, *margins(truth)).estimate, truth) < 0.6 * error(plain, truth)


@pytest.mark.parametrize("years", [0.25, 4, 9.25, 17])
def test_the_margins_are_met_by_region_with_empty_and_new_areas(years):
    _, base, truth = world(2, areas=9)
    base[0], truth[1], base[2, 0, 5] = 0, 0, 0
    regions = np.arange(9) // 3
    totals, by_region = truth.sum(axis=(1, 2)), truth.reshape(3, 3, 2, 18).sum(axis=1)
    estimate = cohort_spree(base, AGES, years, totals, by_region, regions=regions).estimate
    assert estimate.sum(axis=(1, 2)) == pytest.approx(totals)
    assert estimate.reshape(3, 3, 2, 18).sum(axis=1) == pytest.approx(by_region)
    assert estimate[2, 0, 5] > 0


def test_it_leaves_the_census_without_a_jump():
    base = world(2)[1]
    assert cohort_spree(base, AGES, 0, *margins(base)).estimate == pytest.approx(base)
    assert cohort_spree(base, AGES, 0.001, base.sum(axis=(1, 2))).estimate == pytest.approx(base, rel=0.002)


@pytest.mark.parametrize("years", [1, 3, 6, 10])
def test_a_college_and_a_prison_stay_while_a_large_cohort_moves_on(years):
    base = np.full((40, 2, 86), 500.0)
    base[0, :, 18:23] *= 3
    base[1, 1, 25:45] *= 2
    base[2, :, 50] *= 1.5
    flat = np.full(base.shape, 500.0) + (base - 500).mean(axis=0)
    estimate = cohort_spree(base, range(86), years, base.sum(axis=(1, 2)), flat.sum(axis=0, keepdims=True)).estimate
    college, prison, cohort = estimate[:3] / estimate[3]
    assert college[:, 18:23].min() > 2 and college[:, 24:40].max() < 1.5
    assert (prison[1] / prison[0])[25:45].min() > 1.35
    assert 45 + cohort[0, 45:70].argmax() == 50 + years


def test_births_give_the_children_and_a_new_prison_its_men():
    base = np.tile(PROFILE, (30, 2, 1))
    base[2, 1, 5:9] *= 2
    births, quarters = np.full((30, 10), 800.0), np.zeros(30)
    births[0, 5:], births[3], quarters[1] = 1200, np.nan, 3000
    options = {"births": births, "group_quarters": (np.zeros(30), quarters)}
    estimate = cohort_spree(base, AGES, 10, *margins(base), **options).estimate
    against = estimate / estimate[10]
    assert against[0, 0, 0] > 1.2 > 1.05 > against[0, 0, 1]
    assert against[1, 1, 5] > 1.1 * against[1, 0, 5]
    assert against[3] == pytest.approx(1, abs=0.03)


def test_single_years_and_bands_agree():
    rng = np.random.default_rng(5)
    waves = 0.2 * np.sin(np.arange(86) / rng.uniform(4, 12, (50, 1, 1)) + rng.uniform(0, 6, (50, 1, 1)))
    single = np.full((50, 2, 86), 1000) * np.exp(waves)
    banded, totals = np.add.reduceat(single, AGES, axis=-1), single.sum(axis=(1, 2))
    fine = np.add.reduceat(cohort_spree(single, range(86), 7, totals).estimate, AGES, axis=-1)
    assert np.abs(fine / cohort_spree(banded, AGES, 7, totals).estimate - 1).mean() < 0.01


@pytest.mark.parametrize(
    ("options", "words"),
    [({"years": -1}, "years"), ({"births": np.ones((2, 3))}, "births has shape"), ({"totals": [1]}, "totals")],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(EstimationError, match=words):
        cohort_spree(**{"base": np.ones((2, 2, 18)), "ages": AGES, "years": 5, "totals": [36, 36]} | options)

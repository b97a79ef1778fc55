"""SPREE updated from a survey, or from the trend of past tables."""

import numpy as np
import pandas as pd
import pytest

from estimators.tables.cases import margins_of, mean_error, tables
from postcensal.estimators import (
    EstimationError,
    Margin,
    composite_spree,
    forecast_spree,
    gspree,
    ipf,
    margin_error,
    mspree,
    spree,
)
from support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::postcensal.estimators.RakingWarning")
BOTH = pytest.mark.parametrize("estimator", [gspree, mspree])


def interactions(table):
    logs = np.log(table)
    return logs - logs.mean(0) - logs.mean(1, keepdims=True) + logs.mean()


def draw(random, table, size):
    return random.multinomial(size, table / table.sum(1, keepdims=True))


@needs_shared
@BOTH
def test_matches_the_reference(estimator):
    def read(name, index):
        return pd.read_csv(SHARED / "reference" / f"gspree_{name}.csv", index_col=index).sort_index()

    cells = read("input_cells", ["area", "category"])
    margins = {(0,): read("input_area_totals", 0)["total"], (1,): read("input_category_totals", 0)["total"]}
    fit = estimator(cells["census"], margins, cells["sample"], tol=1e-12)
    assert np.ravel(fit.estimate) == pytest.approx(read("fit", [0, 1])[estimator.__name__], rel=1e-8)
    assert np.ravel(fit.coefficients) == pytest.approx(
        read("coefficients", [0, 1, 2])["beta"][estimator.__name__], rel=1e-8
    )


@BOTH
def test_planted_change_is_recovered_from_a_noiseless_sample(estimator):
    census, _ = tables((30, 4))
    centring = np.eye(4) - 0.25
    mixing = 0.7 * centring if estimator is gspree else centring @ np.random.default_rng(0).random((4, 4)) @ centring
    now = np.exp(interactions(census) @ mixing) * np.arange(1, 31)[:, None] * [10, 20, 30, 40]
    sample = now / 7
    sample[:5] = np.nan
    fit = estimator(census, margins_of(now, (1,), (0,)), sample)
    assert fit.coefficients == pytest.approx(0.7 if estimator is gspree else mixing)
    assert fit.estimate == pytest.approx(now)


@BOTH
def test_change_that_the_groups_explain_is_not_counted_twice(estimator):
    census, other = tables((30, 3, 4))
    margins = margins_of(other, (1, 2), (0, 2))
    now = spree(census, margins)
    assert estimator(census, margins, now.estimate).table == pytest.approx(now.table)


def test_standard_error_of_beta_allows_for_the_design_effect():
    census, _ = tables((40, 3))
    random, margins = np.random.default_rng(2), margins_of(census, (1,), (0,))
    # Households of four, alike within: a design effect of 4.
    fits = [gspree(census, margins, 4 * draw(random, census, 30), design_effect=4) for _ in range(200)]
    assert np.std([fit.coefficients for fit in fits]) == pytest.approx(fits[0].coefficient_errors, rel=0.15)


@BOTH
def test_area_with_a_huge_design_effect_counts_for_nothing(estimator):
    census, sample = tables((20, 3))
    margins, first = margins_of(sample, (1,), (0,)), np.arange(20) == 0
    discounted = estimator(census, margins, sample, design_effect=np.where(first, 1e12, 1))
    assert discounted.estimate == pytest.approx(estimator(census, margins, sample * ~first[:, None]).estimate)


@BOTH
def test_census_zeros_count_as_a_half_unless_impossible(estimator):
    census, now = tables((20, 3))
    census[0, 0] = 0
    margins = margins_of(now, (1,), (0,))
    fit = estimator(census, margins, now)
    assert fit.estimate == pytest.approx(estimator(np.where(census == 0, 0.5, census), margins, now).estimate)
    assert "counts as 0.5" in fit.notes[0]
    barred = estimator(census, margins, now, impossible=census == 0)
    assert barred.estimate[0, 0] == 0
    assert barred.notes == ()


def test_samples_that_cannot_support_the_model():
    census, sample = tables((20, 3))
    margins = margins_of(sample, (1,), (0,))
    assert gspree(census, margins, sample * [1, 1, 0]).estimate.sum(0) == pytest.approx(sample.sum(0))
    with pytest.raises(EstimationError, match="no records in"):
        mspree(census, margins, sample * [1, 1, 0])
    with pytest.raises(EstimationError, match="does not determine"):
        mspree(census, margins, sample * (np.arange(20) < 2)[:, None])
    with pytest.raises(EstimationError, match="does not determine"):
        gspree(census, margins, sample * [1, 0, 0])
    with pytest.raises(EstimationError, match="is empty"):
        gspree(census, margins, sample * 0)


def drifted(seed=3):
    random = np.random.default_rng(seed)
    census = random.gamma(5, 1000, (150, 4))
    now = census * random.lognormal(0, 0.2, census.shape)
    return random, now, spree(census, margins_of(now, (1,), (0,)))


def test_composite_beats_both_of_its_parts_and_its_intervals_cover():
    random, now, plain = drifted()
    sample = draw(random, now, 100)
    fit = composite_spree(plain, sample)
    direct = spree(sample, margins_of(now, (1,), (0,)))
    assert mean_error(fit, now) < 0.85 * min(mean_error(plain, now), mean_error(direct, now))
    assert 0.85 < np.mean(np.abs(fit.estimate - now) < 1.645 * fit.standard_error) < 0.95
    assert fit.estimate.sum(0) == pytest.approx(now.sum(0))
    assert fit.estimate.sum(1) == pytest.approx(now.sum(1))


def test_composite_runs_from_spree_to_the_sample_and_ignores_a_common_bias():
    _, now, plain = drifted()
    assert composite_spree(plain, now * [1000, 1000, 1000, 500]).estimate == pytest.approx(now, rel=1e-3)
    assert composite_spree(plain, now, design_effect=1e9).estimate == pytest.approx(plain.estimate, rel=1e-3)


@pytest.mark.parametrize(("damping", "years_of_trend"), [(1, 2), (0.5, 0.75), (0, 0)])
def test_forecast_continues_a_planted_trend(damping, years_of_trend):
    start, _ = tables((12, 3, 2))
    slope = np.random.default_rng(4).normal(0, 0.03, (12, 3, 1))

    def at(year):
        return 1e6 * start * np.exp(slope * year)

    margins = margins_of(at(12), (1, 2), (0,))
    fit = forecast_spree({2000 + year: at(year) for year in (0, 4, 10)}, margins, 2012, damping=damping)
    assert fit.table == pytest.approx(ipf(at(10 + years_of_trend), margins).table, rel=2e-3)


def test_forecast_does_not_take_noise_for_trend():
    mean, _ = tables((100, 3))
    before, last = np.random.default_rng(5).poisson(mean, (2, 100, 3))
    fit = forecast_spree({1: before, 2: last}, margins_of(mean, (1,), (0,)), 3)
    assert fit.trend.std() < 0.15 * np.log((last + 0.5) / (before + 0.5)).std()


def test_forecast_needs_two_tables_and_never_looks_ahead():
    first, second = tables((3, 2))
    with pytest.raises(EstimationError, match="at least two"):
        forecast_spree({2000: first}, {(1,): [1, 1]}, 2005)
    with pytest.raises(EstimationError, match="which is later"):
        forecast_spree({2000: first, 2010: second}, {(1,): [1, 1]}, 2005)


def test_margin_error_of_estimator_a_is_the_closed_form():
    census, now = tables((5, 3, 4))
    errors = np.sqrt(now.sum(0))
    result = margin_error(spree(census, [Margin((2, 1), now.sum(0).T)]), [errors.T])
    assert result.standard_error == pytest.approx(np.sqrt(((census / census.sum(0) * errors) ** 2).sum(2)))
    assert (result.deviations.sum(1) ** 2).sum(0) == pytest.approx((errors**2).sum(1))


def test_margin_error_of_estimator_b_matches_simulation():
    census, now = tables((5, 3, 2))
    total, shares, size = now.sum(), now.sum(0).ravel() / now.sum(), 2000
    covariance = total**2 / size * (np.diag(shares) - np.outer(shares, shares))
    fit = spree(census, margins_of(now, (0,), (1, 2)))
    result = margin_error(fit, [None, covariance.reshape(3, 2, 3, 2)])
    surveys = np.random.default_rng(6).multinomial(size, shares, 400).reshape(-1, 3, 2) * total / size
    spread = np.std([spree(census, {(0,): now.sum((1, 2)), (1, 2): survey}).estimate for survey in surveys], axis=0)
    assert result.standard_error == pytest.approx(spread, rel=0.12)


def test_margin_error_with_more_uncertain_totals_than_replicates():
    census, now = tables((40, 4, 25))
    fit, errors = spree(census, margins_of(now, (1, 2), (0,))), [np.sqrt(now.sum(0)), None]
    exact, balanced = (margin_error(fit, errors, replicates=count).standard_error for count in (100, 64))
    assert balanced == pytest.approx(exact, rel=0.2)

import numpy as np
import pytest
from scipy import stats

from postcensal.estimators import EstimationError, ratio_correlation

N = 120


def decade(seed, growth=1.1):
    """A simulated population at two censuses, and two indicators that follow it loosely."""
    rng = np.random.default_rng(seed)
    first = rng.uniform(5e3, 5e4, N)
    second = first * growth * rng.lognormal(0, 0.15, N)
    indicators = {
        name: (first * rate, second * rate * trend * rng.lognormal(0, 0.08, N))
        for name, rate, trend in (("births", 0.015, 0.8), ("cars", 0.5, 1.4))
    }
    return first, second, indicators


def change(then, now, form="ratio"):
    before, after = then / then.sum(), now / now.sum()
    return {"ratio": after / before, "difference": after - before, "log": np.log(after / before)}[form]


def mape(estimate, truth):
    return 100 * np.abs(estimate / truth - 1).mean()


@pytest.mark.parametrize("form", ["ratio", "difference", "log"])
def test_one_indicator_agrees_with_scipy(form):
    first, second, indicators = decade(0)
    fit = ratio_correlation((first, second), {"cars": indicators["cars"]}, form=form)
    line = stats.linregress(change(*indicators["cars"], form), change(first, second, form))
    regression = fit.equations[0].regression
    assert regression.coefficients == pytest.approx({"intercept": line.intercept, "cars": line.slope})
    assert regression.standard_errors == pytest.approx({"intercept": line.intercept_stderr, "cars": line.stderr})
    assert regression.r_squared == pytest.approx(line.rvalue**2)

    base, truth, later = decade(1)
    moved = line.intercept + line.slope * change(*later["cars"], form)
    share = base / base.sum()
    expected = {"ratio": share * moved, "difference": share + moved, "log": share * np.exp(moved)}[form]
    np.testing.assert_allclose(fit.predict(base, {"cars": later["cars"]}, truth.sum()), expected * truth.sum())


def test_two_indicators_beat_either_in_the_next_decade():
    first, second, indicators = decade(0)
    base, truth, later = decade(1, growth=1.3)

    def error(*names):
        fit = ratio_correlation((first, second), {name: indicators[name] for name in names})
        return mape(fit.predict(base, {name: later[name] for name in names}, truth.sum()), truth)

    assert error("births", "cars") < 0.9 * min(error("births"), error("cars"))


def test_the_averaged_form_is_the_mean_of_the_univariate_estimates():
    first, second, indicators = decade(0)
    single = [
        ratio_correlation((first, second), {name: pair}).predict(first, {name: pair}, second.sum())
        for name, pair in indicators.items()
    ]
    fit = ratio_correlation((first, second), indicators, averaged=True)
    np.testing.assert_allclose(fit.predict(first, indicators, second.sum()), np.mean(single, axis=0))


def test_strata_find_planted_slopes_and_dummies_a_planted_shift():
    first, _, indicators = decade(0)
    cars = {"cars": indicators["cars"]}
    kind = np.where(np.arange(N) % 2, "urban", "rural")
    second = first * change(*cars["cars"]) ** np.where(kind == "urban", 0.9, 0.4)
    fit = ratio_correlation((first, second), cars, form="log", strata=kind)
    slopes = {equation.stratum: equation.regression.coefficients["cars"] for equation in fit.equations}
    assert slopes == pytest.approx({"rural": 0.4, "urban": 0.9})
    np.testing.assert_allclose(fit.predict(first, cars, second.sum(), strata=kind), second)

    second = first * change(*cars["cars"]) * np.exp(0.2 * (kind == "urban"))
    fit = ratio_correlation((first, second), cars, form="log", dummies=kind)
    assert fit.equations[0].regression.coefficients["class urban"] == pytest.approx(0.2)
    np.testing.assert_allclose(fit.predict(first, cars, second.sum(), dummies=kind), second)
    assert np.isnan(fit.predict(first, cars, second.sum(), dummies=["coast", *kind[1:]])).tolist()[:2] == [True, False]


def test_each_age_and_sex_has_its_own_equation():
    first, _, indicators = decade(0)
    cars = {"cars": indicators["cars"]}
    base = np.column_stack([first, first / 3])
    later = base * change(*cars["cars"])[:, None] ** np.array([1.0, 0.3])
    fit = ratio_correlation((base, later), cars, form="log")
    assert [equation.regression.coefficients["cars"] for equation in fit.equations] == pytest.approx([1.0, 0.3])
    np.testing.assert_allclose(fit.predict(base, cars, [later.sum(axis=0)]), later)


def test_shares_within_regions_ignore_one_regions_change_of_rules():
    first, second, _ = decade(0)
    regions = np.arange(N) % 3
    claims = {"claims": (first, second * np.array([1, 2, 0.5])[regions])}
    fit = ratio_correlation((first, second), claims, regions=regions)
    np.testing.assert_allclose(fit.predict(first, claims, np.bincount(regions, second), regions=regions), second)


def test_the_robust_fit_resists_a_few_wild_counts():
    first, second, indicators = decade(0)
    wild = second * np.where(np.arange(N) < 4, 3, 1)
    clean, plain, robust = (
        ratio_correlation((first, closing), indicators, form="log", robust=flag).equations[0].regression
        for closing, flag in ((second, False), (wild, False), (wild, True))
    )
    assert robust.outliers >= 4
    for name in indicators:
        assert robust.coefficients[name] == pytest.approx(clean.coefficients[name], abs=0.03)
        assert robust.standard_errors[name] < plain.standard_errors[name] / 2


def test_collinear_indicators_are_named():
    first, second, indicators = decade(0)
    then, now = indicators["cars"]
    close = indicators | {"licences": (then, now * np.random.default_rng(5).lognormal(0, 0.01, N))}
    assert ratio_correlation((first, second), close).equations[0].regression.collinear == ("cars", "licences")
    with pytest.raises(EstimationError, match=r"^cars, licences are collinear"):
        ratio_correlation((first, second), indicators | {"licences": (2 * then, 2 * now)})


@pytest.mark.parametrize("form", ["ratio", "difference", "log"])
def test_an_indicator_that_never_changes_is_named(form):
    first, second, indicators = decade(0)
    with pytest.raises(EstimationError, match=r"^land is the same in every"):
        ratio_correlation((first, second), indicators | {"land": (first, first * 1.1)}, form=form)


def test_gaps_and_zeros_are_left_out_of_the_fit_and_are_nan_in_the_estimate():
    first, second, indicators = decade(0)
    indicators["cars"][1][0] = np.nan
    indicators["births"][0][1] = 0
    fit = ratio_correlation((first, second), indicators)
    rest = ratio_correlation((first[2:], second[2:]), {name: (a[2:], b[2:]) for name, (a, b) in indicators.items()})
    assert fit.equations[0].regression.coefficients == pytest.approx(rest.equations[0].regression.coefficients)
    assert np.flatnonzero(np.isnan(fit.predict(first, indicators, second.sum()))).tolist() == [0, 1]


def test_a_stratum_that_is_too_small_is_named():
    first, second, indicators = decade(0)
    strata = ["isles"] * 2 + ["main"] * (N - 2)
    fit = ratio_correlation((first, second), indicators, strata=strata)
    assert fit.thin_strata == ("isles",)
    assert np.flatnonzero(np.isnan(fit.predict(first, indicators, second.sum(), strata=strata))).tolist() == [0, 1]
    with pytest.raises(EstimationError, match="No stratum has more areas"):
        ratio_correlation((first, second), indicators, strata=np.arange(N))

"""What a design says of the direct estimates and their errors, through a study."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t

from postcensal.study.errors import InputError

RECORDS = 'values = ["y"]\nweight = "w"\n'
DIRECT = {"direct": {}}


def test_a_filter_makes_a_domain_and_keeps_every_psu(study):
    survey = {"area": "a", "psu": [1, 2, 3, 4], "age": ["old", "old", "young", "young"], "y": [4, 4, 9, 9], "w": 10}
    for design in (RECORDS + 'psu = "psu"\n', RECORDS):
        found = study(survey, DIRECT, design=design + 'keep = { age = "old" }', series="")
        error = (4 / 3 * 4 * 20**2) ** 0.5  # The PSU totals are 40, 40, 0 and 0.
        assert_allclose([found("direct")[0], found.bounds("direct")[1, 0]], [80, 80 + t.ppf(0.95, 3) * error])


def test_only_numbered_columns_match_a_pattern_of_replicates(study):
    survey = {"area": "a", "y": [1, 3], "w": 10, "rep": 1, "rep1": [15, 5], "rep2": [5, 15], "repp1": 9, "repp2": 9}
    design = RECORDS + 'replicate_method = "sdr"\nreplicates = '
    alone = {name: values for name, values in survey.items() if "pp" not in name}
    assert_allclose(study(alone, DIRECT, design=design + '"rep*"', series="").mse("direct"), 2 * 2 * 10**2)
    with pytest.raises(InputError, match="several sets of columns"):
        study(survey, DIRECT, design=design + '"rep*"', series="")
    with pytest.raises(InputError, match="rep is among the replicates"):
        study(alone | {"rep": 0.1}, DIRECT, design=design + '["rep", "rep1", "rep2"]', series="")


def test_a_jackknife_gives_the_intervals_of_its_psus(study):
    psu = np.repeat(np.arange(9), [6] * 6 + [1] * 3)
    survey = pd.DataFrame({"area": np.array(list("abc"))[psu // 3], "psu": psu, "w": 8.0})
    survey = survey.assign(
        y=50 + psu**2 % 7 * 5 + np.arange(len(psu)) % 2, **{f"r{at}": 9.0 * (psu != at) for at in range(9)}
    )
    designs = ('psu = "psu"', 'replicates = "r*"\nreplicate_method = "jk1"')
    assert_allclose(*(study(survey, DIRECT, design=RECORDS + each).bounds("direct") for each in designs), rtol=1e-9)


def test_smoothing_and_estimators(study):
    """Each area is a stratum of two records, whose means have variances of 1, 4 and 16."""
    survey = {"area": list("aabbcc"), "y": [9, 11, 18, 22, 26, 34], "w": 40}
    methods = {f"direct-{name}": {"smoothing": name} for name in ("none", "partial", "full")}
    methods["direct-known"] = {"estimator": "horvitz_thompson", "smoothing": "none"}
    found = study(survey, methods, design=RECORDS + 'stratum = "area"')
    own = np.array([1, 4, 16])
    for name, variance, degrees in [("none", own, 1), ("partial", (own + 20 * 7) / 21, 3), ("full", 7, 3)]:
        assert_allclose(found.mse(f"direct-{name}"), variance)
        assert_allclose(found.bounds(f"direct-{name}")[1] - [10, 20, 30], t.ppf(0.95, degrees) * variance**0.5)
    assert_allclose([found("direct-known"), found.mse("direct-known")], [[8, 16, 24], 0.64 * own])
    assert "thin sample" in found.warnings("direct-partial")


def test_the_interval_of_a_proportion_depends_on_it(study):
    survey = {"area": np.repeat(list("abc"), 20), "y": [1] * 10 + [0] * 10 + [1] + [0] * 39, "w": 5}
    found, reach = study(survey, DIRECT, design=RECORDS + 'stratum = "area"'), t.ppf(0.95, 39)
    # Wilson's bounds, for 10 and for 0 of 20.
    assert_allclose(
        found.bounds("direct")[1, [0, 2]], [0.5 + reach / 2 / (20 + reach**2) ** 0.5, reach**2 / (20 + reach**2)]
    )
    assert not found.warnings("direct")


def test_an_enumerated_area_keeps_its_figure(study):
    survey = {
        "area": np.repeat(list("abcdef"), 3),
        "y": [90, 100, 110, *[5, 30, 55, 15, 45] * 3],
        "w": [1] * 3 + [100] * 15,
    }
    methods = {name: {} for name in ("direct", "fay_herriot", "james_stein", "nested_error")}
    known = {"area": list("abcdef"), "n": [3] + [300] * 5}
    for design in (RECORDS, RECORDS + 'stratum = "area"\nfpc = "f"'):
        found = study(survey | {"f": 1 / np.array(survey["w"])}, methods, known, design)
        for method in methods:
            assert_allclose([found(method)[0], *found.bounds(method)[:, 0]], 100)


@pytest.mark.parametrize("chance", [[0.25] * 3, [0.1, 0.2, 0.4]], ids=["equal", "by size"])
def test_weights_that_include_the_drawing_of_the_area(study, chance):
    size = np.array([100, 200, 400] + [2100 / 9 if chance[0] == 0.25 else 2300 / 9] * 9)
    growth, areas = np.linspace(1, 1.22, 12), [f"a{at:02d}" for at in range(12)]
    known = pd.DataFrame({"area": areas * 2, "year": np.repeat([2010, 2020], 12), "n": [*size, *size * growth]})
    weights = np.repeat((size * growth)[:3] / chance, 2) * np.tile([0.4, 0.6], 3)
    found = study(
        {"area": np.repeat(areas[:3], 2), "y": 1, "w": weights},
        {"regression_sample": {"growth": True, "indicators": ["known.n"]}},
        known,
        series='base = "census.n"\nbase_year = 2010',
        more='[sources.census]\nkind = "census"\npath = "census.csv"\nvalues = ["n"]',
        census=known.query("year == 2010"),
    )
    assert_allclose(found("regression_sample"), size * growth)
    assert "areas were drawn" in found.warnings("regression_sample")


def test_totals_are_checked_against_the_surveys_own(study):
    survey = {"area": ["a", "b"] * 20, "y": [4, 5, 6, 5] * 10, "w": 5}
    known = {"area": ["a", "b"], "n": 100, "people": 250}
    found = study(survey, {"direct": {"size": "known.n"}, "direct-people": {"size": "known.people"}}, known, series="")
    assert [found.warnings(label) for label in ("direct", "direct-people")] == [set(), {"differs from survey"}]


def test_published_zeros_count_once_and_rates_are_never_summed(study):
    survey = {"area": "a", "age": list("wxyz"), "y": [0, 0, 0, 0.5], "se": [2, 3, 1, 4]}
    design = 'values = ["y"]\nby = ["age"]\nstandard_error = { y = "se" }\n'
    found = study(survey, DIRECT, design=design, series="")
    assert_allclose(found.mse("direct"), 3**2 + 4**2)
    assert "rate added up" in found.warnings("direct")
    for keys, series in [('rates = ["y"]', ""), ("", 'denominator = "known.n"')]:
        with pytest.raises(InputError, match="rate"):
            study(survey, DIRECT, design=design + keys, series=series)


def test_a_ratio_of_two_measures(study):
    survey = {"area": list("aaabb"), "y": [2, 6, 4, 10, 20], "x": [1, 1, 2, 2, 4], "w": 10}
    design = 'values = ["y", "x"]\nweight = "w"\nstratum = "area"'
    found = study(survey, {"direct": {"smoothing": "none"}}, design=design, series='denominator = "s.x"')
    assert_allclose([*found("direct"), *found("direct", level="region")], [3, 5, 4.2])
    assert found.mse("direct")[0] == pytest.approx(3 / 2 * (1 + 9 + 4) / 16)


def test_a_larger_areas_quantile_comes_from_its_own_records(study):
    survey = {"area": ["a"] * 100 + ["b"] * 20, "y": [*range(1, 101), *range(1001, 1021)], "w": 2}
    methods = {"direct": {"quantile": 0.5, "smoothing": "none"}, "direct-upper": {"quantile": 0.75}}
    found = study(survey, methods, {"area": list("abc")}, RECORDS + 'stratum = "area"')
    assert_allclose([*found("direct"), *found("direct", level="region")], [50, 1010, 60, 60])
    assert_allclose(found("direct-upper"), [75, 1015, 90])
    assert found.mse("direct")[0] ** 0.5 == pytest.approx((60 - 41) / (2 * t.ppf(0.975, 99)))

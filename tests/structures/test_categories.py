"""Several categories, other age bands, and labels that come later."""

import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import run, table

AGES = ["0-9", "10-19", "20+"]
CENSUS = table({"county": "ab", "sex": "fm", "age": AGES, "year": [2010]}, n=[10, 20, 70, 30, 20, 50] * 2)
BASE = '[series.p]\nbase = "census.n"\nbase_year = 2010\n'
BOTH = BASE + 'category = ["sex", "age"]\n'
HELD = "methods.last_census = {}\n"
CONTROLS = {
    "sex": (table({"sex": "fm", "year": [2015]}, n=[400, 100]), [20, 40, 140, 15, 10, 25]),
    "age": (table({"age": AGES, "year": [2015]}, n=[160, 80, 120]), [20, 20, 35, 60, 20, 25]),
    "wider": (table({"age": ["0-19", "20+"], "year": [2015]}, n=[320, 240]), [20, 40, 70, 60, 40, 50]),
    "finer": (
        table({"age": ["0 to 4", "5 to 9", "10-19", "20-64", "65+"], "year": [2015]}, n=[100, 60, 80, 100, 20]),
        [20, 20, 35, 60, 20, 25],
    ),
    "crossing": (
        table({"age": ["0-4", "5-19", "20+"], "sex": "fm", "year": [2015]}, n=[20, 50, 100, 50, 70, 100]),
        [20, 40, 35, 30, 20, 50],
    ),
}


@pytest.mark.parametrize("name", CONTROLS)
@pytest.mark.parametrize(
    "method",
    [
        'control = "c.n"\n' + HELD,
        'methods.spree.margins = ["c.n"]',
        'methods.vital_rates = { births = "r.births", totals = "c.n" }',
    ],
    ids=["control", "margin", "totals"],
)
def test_totals_by_either_category_or_in_other_bands(name, method):
    births = table({"county": "ab", "year": range(2010, 2016)}, births=10)
    result = run(BOTH + method, census=CENSUS, c=CONTROLS[name][0], r=births)
    assert result.categories(2015) == [f"{sex} / {age}" for sex in "fm" for age in AGES]
    assert result.values(2015) == pytest.approx(CONTROLS[name][1] * 2)


def test_the_bands_of_a_control_may_change():
    control = pd.concat([CONTROLS["wider"][0].assign(year=2014), CONTROLS["finer"][0]])
    result = run(BOTH + 'control = "c.n"\n' + HELD, census=CENSUS, c=control)
    assert result.values(2014) + result.values(2015) == pytest.approx(
        CONTROLS["wider"][1] * 2 + CONTROLS["finer"][1] * 2
    )


@pytest.mark.parametrize(
    ("method", "warning"),
    [
        ('control = "c.n"\nmethods.spree.margins = ["t.n"]', "no control"),
        ('methods.spree.margins = ["t.n", "c.n"]', "no margin"),
    ],
)
def test_totals_by_a_category_apply_in_the_years_that_have_them(method, warning):
    result = run(BOTH + method, census=CENSUS, c=CONTROLS["sex"][0], t=table({"year": [2014, 2015]}, n=[800, 500]))
    assert result.values(2014)[:6] + result.values(2015)[:6] == pytest.approx(
        [20, 40, 140, 60, 40, 100, *CONTROLS["sex"][1]]
    )
    assert [finding.year for finding in result.findings_of(warning)] == [2014]


@pytest.mark.parametrize(
    ("index", "truth", "errors"),
    [
        ({"sex": "fm"}, [80, 100], {"f": 25, "m": 0}),
        ({"age": ["0-19", "20+"]}, [100, 120], {"0-19": 20, "20+": 0}),
        ({"age": ["0-4", "5-9", "10+"]}, [30, 20, 160], {"0-9": 20, "10+": 0}),
        ({}, [250], {"": 20}),
        (
            {"sex": "fm", "age": AGES},
            [8, 20, 70, 30, 20, 50],
            {"f / 0-9": 25, "all / 0-9": 12.5, "f / all": 25 / 3, "m / all": 0, "all / all": 25 / 6},
        ),
    ],
)
def test_a_benchmark_by_either_category_or_in_other_bands(index, truth, errors):
    truth = table({"county": "ab", **index, "year": [2015]}, n=truth * 2)
    series = BOTH + 'benchmark = "truth.n"\nlast_year = 2015\n' + HELD
    result = run(series, census=CENSUS, truth=truth)
    assert {label: result.score("mape", category=label) for label in errors} == pytest.approx(errors)


def test_a_label_that_fits_no_band_is_refused():
    with pytest.raises(InputError, match='"retired" is not a label of the base'):
        run(BOTH + 'control = "c.n"\n' + HELD, census=CENSUS, c=table({"age": [*AGES, "retired"], "year": [2015]}, n=9))


@pytest.mark.parametrize("ages", [[*AGES, "unknown"], ["0-9", "10-19", "20-84", "85+"]], ids=["new", "split"])
@pytest.mark.parametrize("year", [2000, 2020])
def test_the_labels_of_another_census_change_nothing(ages, year):
    census = pd.concat([CENSUS, table({"county": "ab", "sex": "fm", "age": ages, "year": [year]}, n=5)])
    result = run(BOTH + 'control = "c.n"\n' + HELD, census=census, c=CONTROLS["finer"][0])
    assert [value for value in result.values(2015) if value] == pytest.approx(CONTROLS["finer"][1] * 2)


def test_a_later_label_is_not_smoothed_into_earlier_years():
    series = (
        BASE + 'category = "sex"\ngroups = ["age"]\nmethods.spree = { margins = ["c.n"], association = "smoothed" }'
    )
    census = CENSUS.assign(n=[1, 2, 7, 3, 0, 5, 9, 1, 2, 0, 4, 4])
    later = table({"county": "ab", "sex": "fmx", "age": [*AGES, "unknown"], "year": [2020]}, n=5)
    before, after = (run(series, census=each, c=CONTROLS["sex"][0]) for each in (census, pd.concat([census, later])))
    assert after.values(2015) == before.values(2015)


def test_a_category_that_a_source_gains_appears_from_its_first_year():
    rows = pd.concat(
        table({"county": "a", "kind": kinds, "year": [year]}, n=7) for year, kinds in ((2019, "xz"), (2020, "xyz"))
    )
    series = '[series.p]\ncategory = "kind"\nbenchmark = "truth.n"\nmethods.given.value = "r.n"'
    truth = table({"county": "a", "kind": "xyz", "year": [2020]}, n=7)
    result = run(series, 'census_day = "04-01"\nestimate_day = "07-01"', r=rows, truth=truth)
    assert [result.categories(year) for year in (2019, 2020)] == [["x", "z"], ["x", "y", "z"]]
    # On census day, a quarter of the way back to 2019, y has 5.25.
    assert [result.score("mape", category=kind) for kind in "xyz"] == pytest.approx([0, 25, 0])


def test_age_groups_follow_their_symptoms_whatever_bands_the_other_sources_have():
    census = table({"county": "ab", "age": ["0-19", "20+"], "year": [2010]}, n=100)
    later = table({"county": "ab", "age": ["0-19", "20+", "unknown"], "year": [2011]}, n=1)
    roll = table({"county": "ab", "year": [2010, 2011], "age": AGES}, n=[[5, 5, 10], [20, 10, 10], *[[5, 5, 10]] * 2])
    method = 'methods.bogue_duncan = { by = "age", totals = "c.n", stocks = { "0-19" = "r.n", "20+" = "r.n" } }'
    totals = table({"age": AGES, "year": [2011]}, n=[100, 100, 300])
    result = run(BASE + method, census=pd.concat([census, later]), r=roll, c=totals)
    assert result.values(2011) == pytest.approx([150 + 150, 50 + 150])

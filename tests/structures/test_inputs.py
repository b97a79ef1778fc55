"""What a method is shown of its sources."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

BASE = '[series.p]\nbase = "census.n"\nbase_year = 2010\n'
MICRODATA = {"s": 'kind = "survey"\nvalues = ["n"]\nweight = "w"'}


def test_survey_records_are_placed_in_several_categories():
    records = table({"county": "a", "sex": "fm", "age": ["0-9", "10-19", "20+"], "year": [2010]}, n=1, w=range(1, 7))
    series = '[series.p]\ncategory = ["sex", "age"]\nmethods.direct.survey = "s.n"'
    assert run(series, keys=MICRODATA, s=records).values(2010) == pytest.approx([1, 2, 3, 4, 5, 6])


def test_a_survey_control_with_unanswered_records_is_said_to_fall_short():
    records = table({"county": "aab", "year": [2011]}, n=[1, float("nan"), 1], w=[30, 20, 50])
    census = table({"county": "ab", "year": [2010]}, n=10)
    result = run(BASE + 'control = "s.n"\nmethods.last_census = {}', keys=MICRODATA, census=census, s=records)
    assert result.values(2011) == pytest.approx([40, 40])
    assert " 20% of the survey's weight" in result.findings_of("missing answers")[0].message


@pytest.mark.parametrize(("census_day", "noted"), [("07-01", True), ("04-01", False)])
def test_a_flow_that_ends_on_census_day_is_said_to_be_left_out(census_day, noted):
    result = run(
        BASE + 'methods.accounting.add = ["r.n"]',
        f'census_day = "{census_day}"\nestimate_day = "07-01"',
        census=table({"county": "a", "year": [2010]}, n=100),
        r=table({"county": "a", "year": [2010, 2011]}, n=[2, 8]),
    )
    assert result.values(2011) == [108 if noted else 110]
    assert bool(result.findings_of("base-year flow")) == noted


def test_only_a_symptom_is_carried_between_its_rows():
    rows = table({"county": "a", "year": [2010, 2014]}, n=100)
    methods = 'publish = "given"\nmethods.given.value = "r.n"\nmethods.last_census = {}\n'
    assert run(BASE + methods, census=rows, r=rows).years("last_census") == [2010, 2014]
    other = '[series.q]\nbase = "census.n"\nbase_year = 2010\nmethods.housing_unit.units = "roll.n"\n'
    result = run(other + BASE + methods, census=rows, r=rows, roll=rows)
    assert result.years(series="q") == [2010, 2011, 2012, 2013, 2014]
    mixed = methods + 'methods.housing_unit.units = "roll.n"'
    later = run(BASE + mixed, census=rows, r=rows.assign(year=[2010, 2016]), roll=rows.assign(year=[2010, 2011]))
    assert later.years("last_census") == [2010, 2011, 2016]


def test_a_control_of_one_category_is_needed_in_every_year():
    rows = table({"county": "a", "sex": "fm", "year": [2010, 2011]}, n=100)
    series = BASE + 'category = "sex"\ncontrol = "c.n"\nmethods.spree.margins = ["r.n"]'
    assert run(series, census=rows, r=rows, c=rows.query("year == 2010")).years() == [2010]


def test_an_absent_row_is_unknown_and_takes_the_fallback():
    census, rows = table({"county": "ab", "year": [2010]}, n=100), table({"county": "a", "year": [2011]}, n=120)
    with pytest.raises(InputError, match="area b, year 2011: There is no row"):
        run(BASE + 'methods.given.value = "r.n"', census=census, r=rows)
    methods = 'publish = "given"\nmethods.last_census = {}\nmethods.given = { value = "r.n", fallback = "last_census" }'
    result = run(BASE + methods, census=census, r=rows)
    assert result.values(2011) == [120, 100]
    assert result.figures(2011).kinds.ravel().tolist() == ["postcensal", "postcensal; fallback to last_census"]

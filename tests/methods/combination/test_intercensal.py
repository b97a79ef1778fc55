"""Intercensal revision through a study, worked by hand."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

SERIES = """
[series.i]
base = "census.n"
base_year = 2010
closing_census = "census.n"
[series.i.methods.intercensal]
postcensal = "r.n"
"""


def revised(closing, options="", estimates=(900,) * 5, census="07-01", through=None):
    return run(
        SERIES + options,
        f'census_day = "{census}"\nestimate_day = "07-01"',
        through=through,
        census=table({"county": "a", "year": [2010, 2013]}, n=[900, closing]),
        r=table({"county": "a", "year": range(2010, 2010 + len(estimates))}, n=estimates),
    )


@pytest.mark.parametrize(
    ("arguments", "expected", "warned"),
    [
        ({"closing": 900 * 1.1**3}, {2010: 900, 2011: 990, 2012: 1089, 2013: 1197.9}, False),
        ({"closing": 7200}, {2010: 900, 2011: 1800, 2012: 3600, 2013: 7200}, True),
        ({"closing": 7200, "options": 'form = "linear"'}, {2010: 900, 2011: 3000, 2012: 5100, 2013: 7200}, False),
        ({"closing": 0}, {2010: 900, 2011: 600, 2012: 300, 2013: 0}, True),
        ({"closing": 30, "estimates": [900, 600, 300, 0]}, {2010: 900, 2011: 610, 2012: 320, 2013: 30}, True),
        ({"closing": 1020, "options": 'form = "linear"', "census": "04-01"}, {2010: 910, 2011: 950, 2012: 990}, False),
        ({"closing": 1020, "options": 'form = "linear"', "census": "10-01"}, {2011: 930, 2012: 970, 2013: 1010}, False),
    ],
)
def test_the_error_of_closure_is_spread(arguments, expected, warned):
    result = revised(**arguments)
    assert {year: result.values(year)[0] for year in result.years()} == pytest.approx(expected)
    assert ("large error of closure" in result.warnings()) == warned


@pytest.mark.parametrize(
    ("form", "start", "expected"),
    [("linear", 990, [900, 930, 960, 990]), ("das_gupta", 1197.9, [900, 990, 1089, 1197.9])],
)
def test_estimates_that_start_away_from_the_census_are_brought_to_it(form, start, expected):
    result = revised(start, f'form = "{form}"', estimates=[start] * 5)
    assert [result.values(year)[0] for year in result.years()] == pytest.approx(expected)


def test_the_error_of_closure_is_taken_on_census_day():
    result = revised(1000, estimates=[900, 900, 900, 940], census="04-01")
    assert result.diagnostics(2011, "error of closure") == pytest.approx({"total": 70})


def test_estimates_that_end_before_the_closing_census_are_refused():
    with pytest.raises(InputError, match="for 2013 and 2014"):
        revised(1000, estimates=[900] * 4, census="10-01")


def test_a_run_that_ends_before_them_waits():
    other = '[series.p]\nbase = "census.n"\nbase_year = 2010\nmethods.last_census = {}\n'
    result = revised(1000, other, census="10-01", through=2013)
    assert result.warnings() == {"no estimates"} and result.years(series="i") == []
    with pytest.raises(InputError, match="No series can be estimated through 2013"):
        revised(1000, census="10-01", through=2013)

"""Symptoms whose rows begin after the census. Every figure is worked by hand, or built into the data."""

import numpy as np
import pytest

from quick import run, table

CENSUS = table({"year": [2005, 2010], "county": "ab"}, people=[[900, 2000], [1000, 2000]])
SYMPTOM = table({"year": [2012, 2013, 2014], "county": "ab"}, n=[[500, 800], [550, 800], [600, 760]])
CLOCK = table({"year": range(2010, 2015), "county": "ab"}, people=1)
SERIES = """
[series.people]
base = "census.people"
base_year = 2010
publish = "m"
methods.trend = { form = "linear" }
"""


def estimated(method, series="", through=None, **tables):
    text = f"{SERIES}{series}\nmethods.m = {{ {method} }}"
    return run(text, through=through, **{"census": CENSUS, "late": SYMPTOM} | tables)


@pytest.mark.parametrize(
    "method", ['use = "censal_ratio", symptom = "late.n"', 'use = "housing_unit", units = "late.n"']
)
def test_growth_counts_from_the_first_row(method):
    result = estimated(method)
    assert [result.values(year) for year in result.years()] == [
        pytest.approx(each) for each in ([1000, 2000], [1100, 2000], [1200, 1900])
    ]
    [finding] = result.findings_of("starts after census")
    assert "late.n starts in 2012, after the census of 2010" in finding.message


def test_the_fallback_gives_the_years_before_and_the_level_to_go_on_from():
    method = 'use = "censal_ratio", symptom = "late.n", elasticity = 0.5, fallback = "trend"'
    result = estimated(method, 'methods.clock = { use = "given", value = "clock.people" }', clock=CLOCK)
    assert result.values(2011) == pytest.approx([1020, 2000])
    assert result.values(2012) == pytest.approx([1040, 2000])
    assert result.values(2014) == pytest.approx([1040 * 1.2**0.5, 2000 * 0.95**0.5])


def test_a_later_row_changes_no_earlier_figure():
    method = 'use = "censal_ratio", symptom = "late.n", pool = 2, fallback = "trend"'
    assert estimated(method, through=2012).values(2012) == pytest.approx(estimated(method).values(2012))


def test_a_register_on_a_day_of_its_own():
    result = run(
        SERIES + 'methods.m = { use = "censal_ratio", symptom = "late.n" }',
        'estimate_day = "07-01"',
        {"late": 'day = "01-01"'},
        census=CENSUS,
        late=SYMPTOM,
    )
    assert result.values(2014) == pytest.approx([1250, 1850], rel=1e-3)  # Half a year beyond the last row.


def test_births_share_out_the_total():
    total = table({"year": range(2010, 2015)}, people=3000)
    births = table({"year": [2013, 2014], "county": "ab"}, n=[[10, 20], [11, 19]])
    result = estimated('use = "vital_rates", births = "late.n"', 'control = "total.people"', late=births, total=total)
    assert result.values(2014) == pytest.approx([1100, 1900])


def test_enrolment_that_follows_the_cohorts_shows_no_migration():
    years = range(2010, 2015)
    cohorts = np.outer([200, 210, 220, 230, 240], [1, 2])
    result = estimated(
        'use = "component_method_2", births = "vital.births", deaths = "vital.deaths", enrolment = "late.n", '
        'school_age = "cohorts.n"',
        late=table({"year": years[2:], "county": "ab"}, n=0.9 * cohorts[2:]),
        cohorts=table({"year": years, "county": "ab"}, n=cohorts),
        vital=table({"year": years[1:], "county": "ab"}, births=12, deaths=10),
    )
    assert result.values(2014) == pytest.approx([1008, 2008])


def test_a_regression_learns_from_a_symptom_that_started_late():
    counties, years = [f"c{n:02d}" for n in range(20)], np.arange(2000, 2016)
    people = 1000 * np.exp(np.outer(years - 2000, np.linspace(-0.02, 0.02, 20)))
    result = run(
        """
        [series.earlier]
        base = "census.people"
        base_year = 2000
        last_year = 2010
        benchmark = "truth.people"
        control = "total.people"
        methods.last_census = {}
        [series.people]
        base = "census.people"
        base_year = 2010
        control = "total.people"
        learn_from = "earlier"
        methods.ratio_correlation = { stocks.voters = "late.n" }
        """,
        census=table({"year": [2000, 2010], "county": counties}, people=people[[0, 10]]),
        truth=table({"year": [2010], "county": counties}, people=people[10]),
        total=table({"year": years}, people=people.sum(axis=1)),
        late=table({"year": years[3:], "county": counties}, n=0.7 * people[3:]),
    )
    assert result.diagnostics(2015, "coefficient")["voters"] == pytest.approx(1)
    assert result.values(2015) == pytest.approx(people[15])
    assert "starts after census" in result.warnings()

"""Which time each row covers: calendar years, other census days, part years, and rolls that are not yearly."""

import numpy as np
import pytest

from quick import run, table

BASE = '[series.p]\nbase = "census.n"\nbase_year = 2010\n'
ACCOUNTING = BASE + 'methods.accounting.add = ["r.births"]\n'
CENSUS = table({"county": "a", "year": [2010]}, n=1000)
TIMES = {"01-01": 0, "04-01": 0.25, "07-01": 0.5, "08-01": 7 / 12, "10-01": 0.75}


def days(census, estimate):
    return f'census_day = "{census}"\nestimate_day = "{estimate}"'


def yearly(first, **columns):
    return table({"county": "a", "year": range(first, first + len(next(iter(columns.values()))))}, **columns)


def path(result, method=None, series=None):
    """The first area's figure by year."""
    return {year: result.values(year, method, series)[0] for year in result.years(method, series)}


@pytest.mark.parametrize(
    ("census", "estimate", "period", "expected"),
    [
        ("04-01", "07-01", "calendar", {2010: 30, 2011: 90 + 120, 2012: 90 + 240 + 180}),
        ("08-01", "07-01", "calendar", {2011: 50 + 120, 2012: 50 + 240 + 180}),
        ("07-01", "07-01", "calendar", {2010: 0, 2011: 60 + 120, 2012: 60 + 240 + 180}),
        ("04-01", "01-01", "calendar", {2011: 90, 2012: 330, 2013: 690}),
        ("01-01", "01-01", "calendar", {2011: 120, 2012: 360, 2013: 720}),
        ("01-01", "10-01", "calendar", {2010: 90, 2011: 120 + 180, 2012: 360 + 270}),
        ("12-31", "12-31", "calendar", {2010: 0, 2011: 240, 2012: 600}),
        ("04-01", "07-01", "year", {2010: 30, 2011: 270, 2012: 630}),
        ("10-01", "07-01", "year", {2011: 180, 2012: 540}),
        ("04-01", "07-01", "from_census", {2010: 120, 2011: 360, 2012: 720}),
        ("10-01", "07-01", "from_census", {2011: 240, 2012: 600}),
    ],
)
def test_only_the_part_of_a_row_between_the_two_days_is_added(census, estimate, period, expected):
    births = yearly(2010, births=[120, 240, 360])
    result = run(ACCOUNTING, days(census, estimate), {"r": f'period = "{period}"'}, census=CENSUS, r=births)
    assert path(result) == pytest.approx({year: 1000 + added for year, added in expected.items()})
    assert not result.warnings()


def test_calendar_years_read_as_from_the_census_are_pointed_out():
    result = run(ACCOUNTING, days("04-01", "07-01"), census=CENSUS, r=yearly(2010, births=[120] * 3))
    assert '"calendar"' in result.findings_of("whole first year")[0].message


@pytest.mark.parametrize(
    ("row", "keys", "old", "new", "warnings"),
    [
        (30, "", 1000 + 25 + 100 + 75 + 30, 1030, {"part-year row"}),
        (120, 'period = "year"', 1000 + 25 / 4 + 100 + 120, 1030, set()),
        (60, "", 1000 + 25 + 100 + 75 + 60, 1060, {"part-year row"}),
        (70, "", 1000 + 25 + 100 + 70, 1070, set()),
        (120, "", 1000 + 25 + 100 + 120, 1120, {"whole first year"}),
    ],
)
def test_one_flow_for_two_decades(row, keys, old, new, warnings):
    earlier = ACCOUNTING.replace("series.p", "series.old").replace("2010", "2008\nlast_year = 2010")
    census = table({"county": "a", "year": [2008, 2010]}, n=1000)
    births = yearly(2008, births=[25, 100, row, 120])
    result = run(earlier + ACCOUNTING, days("04-01", "07-01"), {"r": keys}, census=census, r=births)
    assert result.values(2010, series="old") + result.values(2010) == pytest.approx([old, new])
    assert result.warnings() == warnings


def test_moves_of_calendar_years_are_placed_in_time():
    moves = yearly(2010, none=[0, 0, 0], stay=900, left=100, came=[100, 200, 400])
    method = """
        [series.p.methods.administrative_records]
        births = "r.none"
        deaths = "r.none"
        stayers = "r.stay"
        arrivals = "r.came"
        departures = "r.left"
        """
    for day, expected in (("01-01", [1000, 1100, 1430]), ("07-01", [1050, 1260])):
        result = run(BASE + method, days(day, day), {"r": 'period = "calendar"'}, census=CENSUS, r=moves)
        assert [value for year, value in path(result).items() if year > 2010] == pytest.approx(expected)


GROWTH = np.array([[0.04], [0], [-0.02]])


def people(time):
    """Simulated, at so many years from the census."""
    return np.array([[10_000], [500_000], [30_000]]) * np.exp(GROWTH * time)


@pytest.mark.parametrize("pool", [1, 3])
@pytest.mark.parametrize(
    ("census", "estimate", "period"),
    [
        ("04-01", "07-01", "from_census"),
        ("04-01", "07-01", "calendar"),
        ("08-01", "07-01", "year"),
        ("08-01", "07-01", "from_census"),
        ("07-01", "07-01", "year"),
        ("04-01", "01-01", "calendar"),
    ],
)
def test_steady_growth_at_constant_birth_rates_is_followed_without_lag(census, estimate, period, pool):
    years = np.arange(2010 + (period == "from_census" and census > estimate), 2017)
    now = years - 2010 + TIMES[estimate] - TIMES[census]
    ends = years - 2009 - TIMES[census] if period == "calendar" else now
    starts = np.maximum(ends - 1, 0) if period == "from_census" else ends - 1
    result = run(
        BASE + f'control = "state.n"\nmethods.vital_rates = {{ births = "r.births", pool = {pool} }}',
        days(census, estimate),
        {"r": f'period = "{period}"'},
        census=table({"county": "abc", "year": [2010]}, n=people(0)),
        r=table({"county": "abc", "year": years}, births=0.0137 * (ends - starts) * people((starts + ends) / 2)),
        state=table({"state": "S", "year": years}, n=people(now).sum(axis=0)),
    )
    assert result.years()[-4:] == [2013, 2014, 2015, 2016]
    for year in result.years()[1:]:
        assert result.values(year) == pytest.approx(people(now[year - years[0]]).ravel(), rel=0.002), year


def test_on_1_january_the_events_of_the_year_to_come_are_not_used():
    def figures(last):
        births = table({"county": "ab", "year": [2010, 2011, 2012]}, births=[[50, 60, last], [50, 40, 50]])
        method = 'methods.vital_rates = { births = "r.births", totals = "state.n" }'
        tables = {"census": table({"county": "ab", "year": [2010]}, n=1000), "r": births}
        state = table({"state": "S", "year": [2011, 2012, 2013]}, n=2000)
        return path(run(BASE + method, days("01-01", "01-01"), {"r": 'period = "calendar"'}, state=state, **tables))

    assert figures(50)[2012] == figures(90)[2012] == pytest.approx(1200)
    assert figures(50)[2013] < figures(90)[2013]


@pytest.mark.parametrize("levels", [("county", "state"), ("county", "district", "state")])
def test_chance_in_small_counts_is_not_taken_for_growth(levels):
    """Simulated: no area grows, so each estimate should be the census times its births' ratio and no more."""
    counties, part = [f"c{number:02d}" for number in range(60)], np.array([0.25, 1, 1, 1])
    births = np.random.default_rng(0).poisson(400 * part, (60, 4)).astype(float)
    births[:2] += 0.5  # As a boundary change leaves them.
    areas = table({"county": counties}).assign(district=[f"d{number // 2}" for number in range(60)], state="S")
    result = run(
        BASE + 'control = "state.n"\nmethods.vital_rates.births = "r.births"',
        days("04-01", "07-01"),
        areas=areas[list(levels)],
        census=table({"county": counties, "year": [2010]}, n=1000),
        r=table({"county": counties, "year": range(2010, 2014)}, births=births),
        state=table({"state": "S", "year": range(2010, 2014)}, n=60_000),
    )
    for at in (1, 2, 3):
        ratios = births[:, at] / births[:, :2].sum(axis=1)
        assert result.values(2010 + at) == pytest.approx(60_000 * ratios / ratios.sum())


def rolls(years, keys="", units='"roll.voters"', last=2018, through=None):
    """The roll is 500 in 2010 and gains 10 a year, so the population is 1,000 and gains 20."""
    return run(
        BASE + f'publish = "housing_unit"\nmethods.housing_unit.units = {units}\nmethods.given.value = "other.n"',
        keys={"roll": keys},
        through=through,
        census=CENSUS.assign(voters=500),
        roll=table({"county": "a", "year": years}, voters=[500 + 10 * (year - 2010) for year in years]),
        other=yearly(2010, n=[1] * (last - 2009)),
    )


@pytest.mark.parametrize(
    ("years", "held"),
    [
        ([2008, 2012, 2016], [2011]),
        ([2006, 2008, 2012, 2016], []),
        ([2010, 2014, 2018], [2011, 2012, 2013]),
        ([2008, 2010, 2014, 2017], []),
        ([2008, 2012, 2013, 2014, 2015, 2016, 2017, 2018], [2011]),
    ],
)
def test_a_roll_with_gaps_gives_a_figure_every_year_from_the_rolls_so_far(years, held):
    expected = {year: 1000 + 20 * (year - 2010) * (year not in held) for year in range(2010, 2019)}
    assert path(rolls(years)) == pytest.approx(expected)
    assert path(rolls(years, through=2013)) == pytest.approx({year: expected[year] for year in range(2010, 2014)})


def test_a_roll_is_read_between_the_two_rows_around_the_census():
    roll = table({"county": "a", "year": [2005, 2009, 2013]}, voters=[100, 480, 560])
    result = run(BASE + 'methods.housing_unit.units = "roll.voters"', census=CENSUS, roll=roll)
    assert result.values(2013) == pytest.approx([1000 * 560 / 500])


def test_the_census_is_the_first_point_of_a_roll_that_starts_later():
    units = '{ measure = "roll.voters", at_census = "census.voters" }'
    expected = {year: 1000 + 20 * (year - 2010) * (year > 2011) for year in range(2010, 2020)}
    assert path(rolls([2012, 2016], "every = 4", units)) == pytest.approx(expected)
    assert path(rolls([2012, 2016], "", units)) == pytest.approx({year: expected[year] for year in range(2012, 2019)})


def test_a_roll_that_starts_later_is_traced_back_once_it_has_two_rows():
    held = dict.fromkeys(range(2011, 2015), 1000)
    assert path(rolls([2011, 2015])) == pytest.approx(held | {2015: 1100, 2016: 1120, 2017: 1140, 2018: 1160})


def test_a_roll_that_may_be_overdue_is_a_warning_and_every_settles_it():
    def carried(result):
        return {finding.year: finding.severity for finding in result.findings_of("carried on")}

    assert carried(rolls([2008, 2010])) == {2011: "note", 2012: "warning", 2013: "warning", 2014: "warning"}
    assert carried(rolls([2008, 2010], "every = 2")) == {2011: "note"}
    assert rolls([2010], "every = 1").years() == [2010]
    assert rolls([2008, 2012, 2013, 2014]).years()[-1] == 2014
    assert rolls([2010, 2011, 2012]).years() == [2010, 2011, 2012]


def test_a_small_county_with_no_deaths_in_its_first_quarter_keeps_its_census():
    result = run(
        BASE + 'methods.vital_rates = { deaths = "r.deaths", totals = "state.n", min_count = 5 }',
        days("04-01", "07-01"),
        census=table({"county": "ab", "year": [2010]}, n=[100, 900]),
        r=table({"county": "ab", "year": [2010]}, deaths=[0, 3]),
        state=table({"state": "S", "year": [2010]}, n=1010),
    )
    assert result.values(2010) == pytest.approx([101, 909])


def test_a_roll_that_may_come_every_five_years_is_carried_no_further():
    assert rolls([2008, 2010]).years()[-1] == 2014
    assert rolls([2004, 2008, 2010], "every = 4").years()[-1] == 2013


def test_a_roll_that_never_comes_holds_the_census_only_until_it_was_due():
    assert rolls([2016], "every = 4", '{ measure = "roll.voters", at_census = "census.voters" }').years()[:5] == [
        *range(2010, 2014),
        2016,
    ]


def test_a_flow_that_is_named_as_a_stock_is_noticed():
    method = BASE + 'methods.housing_unit.units = "r.n"'
    for first, warnings in ((25, {"stock or flow"}), (95, set())):
        assert run(method, days("04-01", "07-01"), census=CENSUS, r=yearly(2010, n=[first, 100])).warnings() == warnings

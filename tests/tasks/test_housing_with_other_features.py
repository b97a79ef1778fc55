"""The housing table where it meets groupings, a method's own terms, decisions and other series. Worked by hand."""

import numpy as np
import pandas as pd
import pytest
from housing_study import COLUMNS, JULY, KEYS, RATIOS, by_year, messages, row, study

from postcensal.study.errors import FindingsError
from quick import compute, table

YEARS = (2020, 2021, 2022)
PRISON = by_year([2020], "A", people=[2605])
SAME_HOMES = by_year(YEARS, units=[1250, 1500] * 3)
DECISIONS = {"decisions": 'kind = "adjustment"\nvalues = []\nby = []'}
BY_DWELLINGS = 'housing_unit.units = "homes.units"'


def decisions(*rows):
    return pd.DataFrame([{"year": 2021, "reason": "decided"} | each for each in rows])


@pytest.mark.parametrize("method", [BY_DWELLINGS, 'auto.dwellings = "homes.units"'])
def test_a_prison_town_under_a_control_with_an_annexation(method):
    """The control adds 10% to the households of 2022, and B annexes a fifth of A's."""
    result = study(
        more='group_quarters = "prisons.people"\nadjustments = "decisions"\ncontrol = "states.people"',
        method=method,
        sources=DECISIONS | {"homes": 'boundaries = "each_year"'},
        official=None,
        prisons=PRISON,
        homes=by_year(YEARS, units=[1250, 1500, 1000, 1750, 1000, 1750]),
        states=table({"year": YEARS, "state": "S"}, people=[8000, 8000, 8540]),
        decisions=decisions({"county": "B", "add": 479, "from": "A"}),
    )
    assert row(result, "A", columns=COLUMNS + RATIOS) == pytest.approx([4521, 2605, 1916, 1000, 800, 2.395, 20])
    assert row(result, "S", 2022) == [8540, 2605, 5935, 2750, 2200]


CITIES = """
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["part", "county", "state"], groupings = ["city"] }
sources.census = { kind = "census", path = "census.csv", values = ["people"] }
sources.homes = { kind = "register", path = "homes.csv", values = ["units"] }
sources.counted = { kind = "census", path = "counted.csv", values = ["households"] }
sources.official = { kind = "register", path = "official.csv", values = ["people"] }
sources.prisons = { kind = "register", path = "prisons.csv", values = ["people"] }
[series.all]
base = "census.people"
base_year = 2020
housing = { dwellings = "homes.units", households = "counted.households", group_quarters = "prisons.people" }
methods.given.value = "official.people"
"""
PARTS = ["a1", "a2", "b1", "b2"]
BY_PART = {
    "homes": table({"year": [2020, 2021], "part": PARTS}, units=[1150, 250, 100, 50, 1150, 250, 225, 50]),
    "counted": table({"year": [2020], "part": PARTS}, households=[960, 200, 40, 40]),
}
BY_CITY = {
    "homes": table({"year": [2020, 2021], "city": ["Twin", "Solo", "Far"]}, units=[1250, 250, 50, 1375, 250, 50]),
    "counted": table({"year": [2020], "city": ["Twin", "Solo", "Far"]}, households=[1000, 200, 40]),
}


@pytest.mark.parametrize("by_city", [["homes"], ["counted"], ["homes", "counted"]])
def test_a_citys_counts_are_not_shared_out_to_its_parts(by_city):
    """Twin lies in both counties, and its part b1 is mostly a prison. Solo and Far have one part each."""
    people = [2400, 500, 4000, 100]
    result = compute(
        CITIES,
        areas="part,county,state,city\na1,A,S,Twin\na2,A,S,Solo\nb1,B,S,Twin\nb2,B,S,Far\n",
        census=table({"year": [2020], "part": PARTS}, people=people),
        official=table({"year": [2020, 2021], "part": PARTS}, people=people * 2),
        prisons="part,year,people\nb1,2020,3650\n",
        **BY_PART | {name: BY_CITY[name] for name in by_city},
    )
    assert row(result, "Twin", columns=COLUMNS + RATIOS) == [6400, 3650, 2750, 1375, 1100, 2.5, 20]
    assert row(result, "a2")[3:] == [250, 200] and row(result, "S")[3:] == [1675, 1340]
    for area in ("a1", "b1", "A", "B"):
        assert np.isnan(row(result, area, columns=["households", *RATIOS])).all()
        assert np.isnan(row(result, area)[3]) == ("homes" in by_city)
    assert np.isnan(row(result, "a1", 2020)[4]) == ("counted" in by_city)
    assert "is by city" in messages(result, "housing") and not result.warnings()


def test_a_citys_households_give_no_vacancy_to_a_county_that_cuts_it():
    people = [2400, 500, 400, 100]
    result = compute(
        CITIES,
        areas="part,county,state,city\na1,A,S,Twin\na2,A,S,Solo\nb1,B,S,Twin\nb2,B,S,Far\n",
        census=table({"year": [2020], "part": PARTS}, people=people),
        official=table({"year": [2020, 2021], "part": PARTS}, people=people * 2),
        prisons="part,year,people\nb1,2020,0\n",
        homes=by_year(units=[1400, 200, 1540, 220]),
        counted=BY_CITY["counted"],
    )
    assert row(result, "A")[3:] == pytest.approx([1540, np.nan], nan_ok=True) and row(result, "S")[3:] == [1760, 1364]
    assert not result.warnings()


def test_households_follow_the_occupancy_that_the_published_method_is_given():
    tables = {"homes": SAME_HOMES, "survey": by_year(YEARS, rate=[0.8, 0.8, 0.88, 0.8, 0.92, 0.8]), "official": None}
    method = 'housing_unit = { units = "homes.units", occupancy = "survey.rate" }'
    result = study(more='group_quarters = "prisons.people"', method=method, prisons=PRISON, **tables)
    assert row(result, "A", 2022, ["households", *RATIOS]) == pytest.approx([1150, 2.395, 8], abs=0.001)
    assert "survey.rate" in messages(result, "housing")
    # A later count takes the place of the census, and only the change since then applies.
    counted = by_year(households=[1000, 1200, 880, 1200])
    result = study(
        'dwellings = "homes.units", households = "counted.households"', method=method, counted=counted, **tables
    )
    assert result.rows("housing", area="A")["households"].tolist() == [1000, 880, 920]


def test_a_methods_group_quarters_are_those_that_its_estimate_holds():
    """The list is for 1 January, and the method carries its rise of 1,000 a year on to 1 July."""
    result = study(
        head=f'{JULY}\ncensus_day = "04-01"',
        method='housing_unit = { units = "homes.units", group_quarters = "prisons.people" }',
        sources={"prisons": 'day = "01-01"'},
        official=None,
        homes=SAME_HOMES,
        prisons=by_year(YEARS, people=[2605, 0, 2605, 0, 3605, 0]),
    )
    assert row(result, "A", 2022, [*COLUMNS, "household_size"]) == [6500, 4105, 2395, 1250, 1000, 2.395]


def test_a_methods_group_quarters_may_start_from_the_censuss_count():
    quarters = '{ measure = "prisons.people", at_census = "census.prisoners" }'
    result = study(
        method=f'housing_unit = {{ units = "homes.units", group_quarters = {quarters} }}',
        census=by_year([2020], people=[5000, 3000], households=[1000, 1200], prisoners=[2605, 0]),
        official=None,
        homes=SAME_HOMES,
        prisons=by_year([2021, 2022], people=[3000, 0, 3100, 0]),
    )
    rows = result.rows("housing", area="A")
    assert rows["group_quarters"].tolist() == [2605, 3000, 3100] and set(rows["household_size"]) == {2.395}
    assert not result.warnings()


def test_a_dissolved_areas_prison_is_never_counted_in_its_successors_households():
    def merged(boundaries):
        return study(
            f'{KEYS}, group_quarters = "prisons.people"',
            more='adjustments = "decisions"',
            method=BY_DWELLINGS,
            sources=DECISIONS | {"homes": 'boundaries = "base"', "prisons": boundaries},
            official=None,
            prisons=PRISON,
            homes=SAME_HOMES,
            decisions=decisions({"county": "B", "add": "all", "from": "A"}),
        )

    assert row(merged('boundaries = "base"'), "B") == [8000, 2605, 5395, 2750, 2200]
    with pytest.raises(FindingsError, match="an area that has been dissolved"):
        merged("")


@pytest.mark.parametrize("has_own_list", [True, False])
def test_an_intercensal_table_holds_an_annexation_and_asks_for_the_group_quarters_of_its_origin(has_own_list):
    shared = 'adjustments = "decisions"\ngroup_quarters = "prisons.people"'
    before = f'[series.before]\nbase = "census.people"\nbase_year = 2020\n{shared}\nmethods.{BY_DWELLINGS}'
    result = study(
        head=f"{JULY}\n{before}",
        more='closing_census = "census.people"\n' + (shared if has_own_list else 'adjustments = "decisions"'),
        method='intercensal.postcensal = "before.housing_unit"',
        sources=DECISIONS | {"homes": 'boundaries = "base"'},
        census=by_year([2020, 2022], people=[5000, 3000, 4521, 3479], households=[1000, 1200, 800, 1400]),
        official=None,
        prisons=PRISON,
        homes=SAME_HOMES,
        decisions=decisions({"county": "B", "add": 479, "from": "A"}),
    )
    if has_own_list:
        assert row(result, "A") == [4521, 2605, 1916, 1000, 800] and not result.warnings()
    else:
        [message] = result.findings(kind="housing", severity="warning")["message"]
        assert 'housing.group_quarters = "prisons.people"' in message

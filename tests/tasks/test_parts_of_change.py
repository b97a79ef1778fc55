"""Each part of a year's change has its own true value. That the parts add up shows little: one is a remainder."""

import pytest

from decided_studies import ACCOUNTING, CONTROL, DWELLINGS, EACH_YEAR, decide, decisions, series, state, yearly
from quick import table

CENSUS = yearly("people", A=4000, B=8000)


def parts(result, area, year):
    """Those that are not zero."""
    rows = result.rows("components", area=area, year=year)
    return {
        part: round(value, 2) for part, value in zip(rows["part"], rows["value"], strict=True) if abs(value) > 0.005
    }


def test_group_quarters_add_their_change_and_not_their_level():
    result = decide(
        series(f'group_quarters = "quarters.people"\n{ACCOUNTING}', adjustments=None),
        'census_day = "04-01"\nestimate_day = "07-01"',
        census=CENSUS,
        moves=yearly("net", A=[10, 40, 30], B=[0] * 3),
        quarters=yearly("people", A=[900, 1000, 950]),
    )
    assert parts(result, "A", 2020) == {"census": 4000, "net": 10}
    assert parts(result, "A", 2021) == {"last figure": 4010, "net": 40, "group quarters": 100}
    assert parts(result, "A", 2022) == {"last figure": 4150, "net": 30, "group quarters": -50}


def test_a_cohorts_deaths_are_taken_away():
    index = {"county": "AB", "year": [2020], "sex": ["female", "male"], "age": ["0-19", "20-39", "40-59", "60+"]}
    flows = 'births = "born.births", deaths = "died.deaths", migration = ["moves.net"]'
    result = decide(
        series(f'category = ["sex", "age"]\nmethods.cohort_component = {{ {flows} }}', adjustments=None),
        census=table(index, people=500.0),
        born=yearly("births", 2021, A=[50, 60], B=[0, 0]),
        died=yearly("deaths", 2021, A=[30, 35], B=[0, 0]),
        moves=yearly("net", 2021, A=[7, -4], B=[0, 0]),
    )
    assert parts(result, "A", 2022) == {"last figure": 4027, "births": 60, "deaths": -35, "migration": -4}


@pytest.mark.parametrize("control", ["", CONTROL])
def test_a_founding_is_a_decision_in_both_areas(control):
    result = decide(
        series(control + DWELLINGS),
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", A=[2000] * 3, B=[4000, 3750, 3750], N=[None, 300, 400]),
        state=state(12_000, 12_100, 12_300),
        decisions=decisions("N,2021,,600,B"),
    )
    assert parts(result, "N", 2021) == {"decisions": 600}
    assert parts(result, "B", 2021)["decisions"] == -600
    assert sorted(parts(result, "B", 2021).values()) == [-600, 100, 8000]
    assert sorted(parts(result, "N", 2022).values()) == [200, 600]
    assert "decisions" not in parts(result, "N", 2022)


def test_a_dissolved_area_changes_no_more():
    result = decide(
        series(DWELLINGS),
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", A=[2000, 2100], B=[4000, 4000, 6100, 6200]),
        decisions=decisions("B,2022,,all,A"),
    )
    assert parts(result, "A", 2022) == {"last figure": 4200, "decisions": -4200}
    assert parts(result, "A", 2023) == {}
    assert sorted(parts(result, "B", 2023).values()) == [200, 12_200]

"""One absurd area neither runs away nor moves the others, and is named."""

import numpy as np
import pytest
from simulated_country import CENSUSES, FLOWS, RESIDENTS, YEARS, Country, changed

from postcensal.estimators.automatic.isolated_rows import isolated_rows
from quick import run, table

COUNTRY = Country()
OTHERS = np.arange(24) != 1


def named(result, kind):
    return [(each.severity, each.message.rpartition("Areas: ")[2]) for each in result.findings_of(kind)]


@pytest.mark.parametrize(
    ("row", "isolated"),
    [
        ([1000, 1010, 10200, 1030], [2]),
        ([1000, 1010, 1020, 103], [3]),
        ([10000, 1010, 1020, 1030], [0]),
        ([1000, 10100, np.nan, 1030], [1]),
        ([1000, 100, 101, 102], []),
        ([1000, 2500, 6000, 15000], []),
        ([2, 1, 9, 2], []),
    ],
    ids=["spike", "latest", "first", "before a gap", "lasting fall", "boom", "small count"],
)
def test_isolated_rows(row, isolated):
    rows = np.column_stack([row, *[np.full(4, 1000.0)] * 2])
    found = isolated_rows(rows, np.arange(4.0), np.full(3, 1000.0))
    assert (np.flatnonzero(found[:, 0]).tolist(), found[:, 1:].any()) == (isolated, False)


@pytest.mark.parametrize(("years", "year", "factor"), [(YEARS, 2026, 10), (YEARS, 2020, 10), (YEARS[20:], 2020, 0.1)])
def test_a_typing_error_in_a_register_is_left_out(years, year, factor):
    right, wrong = (
        COUNTRY.auto(RESIDENTS, register=changed(COUNTRY.rows(years), "C001", year, by)) for by in (1, factor)
    )
    change = np.abs(np.divide(wrong.values(2026), right.values(2026)) - 1)
    assert change[1] < 0.015
    assert change[OTHERS].max() < 0.002
    assert named(wrong, "isolated figure") == [("warning", "C001.")]


def test_an_evacuation_that_two_sources_show_is_followed_at_once():
    rows = changed(COUNTRY.rows(), "C001", 2026, 0.2)
    result = COUNTRY.auto(f'{RESIDENTS}\nvoters = "roll.people"', register=rows, roll=rows)
    assert result.values(2026)[1] < 0.3 * result.values(2025)[1]
    assert named(result, "isolated figure") == []


@pytest.mark.parametrize(
    ("year", "factor", "severity"),
    [(2010, 6, "warning"), (2010, 0.0006, "warning"), (2020, 0.05, "warning"), (2000, 6, "note")],
    ids=["mining town", "suburb", "evacuated town", "mining town long ago"],
)
def test_an_absurd_census_count_is_named_and_leaves_the_shares_of_the_others(year, factor, severity):
    country, others = Country(60), np.arange(60) != 1
    right, wrong = (country.auto(census=changed(country.rows(CENSUSES), "C001", year, by)) for by in (1, factor))
    growth = [np.divide(each.values(2026), each.values(2020)) for each in (right, wrong)]
    assert np.ptp((growth[1] / growth[0])[others]) < 0.02
    assert 0.75 < growth[1][1] < 1.35
    assert named(wrong, "unusual area") == [(severity, "C001.")]


def test_a_lasting_break_in_one_register_is_outvoted_by_the_other_sources():
    people = COUNTRY.people.copy()
    people[1, 24:] *= 10
    options = f'{RESIDENTS}\n{FLOWS}\ndwellings = "homes.people"'
    rows = {"register": COUNTRY.rows(YEARS[20:], people=people), "homes": COUNTRY.rows(YEARS[20:])}
    assert COUNTRY.errors(COUNTRY.auto(options, flows=COUNTRY.flows(YEARS[21:]), **rows)).max() < 3


def test_a_lasting_break_in_the_only_register_is_limited_and_named_and_moves_no_other_area():
    people = COUNTRY.people.copy()
    people[1, 24:] *= 10
    result = COUNTRY.auto(RESIDENTS, register=COUNTRY.rows(people=people))
    assert COUNTRY.errors(result)[OTHERS].max() < 1.5
    assert result.values(2026)[1] < 2.5 * COUNTRY.true(2026)[1]
    assert ("warning", "C001.") in named(result, "unsupported change")


@pytest.mark.parametrize(
    ("counted", "registered", "third_parties", "severity"),
    [
        pytest.param(3, 3, ["census"], "note", id="boom in another's census"),
        pytest.param(3, 3, [], "warning", id="boom in one's own tables, which may share a typing error"),
        pytest.param(3, 1, ["census", "register"], "warning", id="boom that no source shows"),
        pytest.param(1.45, 1, ["census", "register"], "warning", id="smaller boom that no source shows"),
        pytest.param(1, 3, ["census"], "warning", id="boom in one's own register alone"),
        pytest.param(1, 3, ["census", "register"], "note", id="boom in another's register alone"),
    ],
)
def test_an_unusual_area_is_a_warning_unless_nobody_can_act_on_it(counted, registered, third_parties, severity):
    counties, usual = [f"C{at:02}" for at in range(40)], 1 + np.arange(40) / 400

    def rows(years, factor):
        growth = np.where(np.arange(40) == 1, factor, usual)[:, None]
        return table({"county": counties, "year": years}, people=10_000 * growth ** ((np.array(years) - 2010) / 10))

    series = '[series.population]\nbase = "census.people"\nbase_year = 2020\nmethods.auto.residents = "register.people"'
    census, register = rows([2010, 2020], counted), rows(range(2010, 2022), registered)
    result = run(series, keys=dict.fromkeys(third_parties, "third_party = true"), census=census, register=register)
    assert named(result, "unusual area") == [(severity, "C01.")]

"""Each component of `cohort_component` is used for as long as its source goes on, whenever the others end."""

import pytest

from quick import run, table

CENSUS = table(
    {"county": "A", "year": [2020], "age": ["0-14", "15-44", "45-84", "85+"]}, people=[3000, 6000, 6000, 300]
)
SERIES = """
[series.ages]
base = "census.people"
base_year = 2020
category = "age"
[series.ages.methods.cohort_component]
births = "born.n"
migration = ["abroad.n", "home.n"]
"""


def accounts(options='deaths = "died.n"', tables=None, **flows):
    """Flows start in 2021, and are projections from 2023."""
    tables = (tables or {}) | {
        name: table({"county": "A", "year": range(2021, 2021 + len(values))}, n=values)
        for name, values in flows.items()
    }
    result = run(SERIES + options, keys=dict.fromkeys(tables, "projected_from = 2023"), census=CENSUS, **tables)
    return result.rows("accounts").groupby("year")[["births", "deaths", "migration"]].sum().loc[2021:]


def test_a_projected_flow_of_migrants_is_used_beside_one_that_is_held():
    totals = accounts(born=[0, 0], died=[0, 0], abroad=[10, 10, 50, 70], home=[20, 40])
    assert totals["migration"].tolist() == pytest.approx([30, 50, 50 + 30, 70 + 30])


def test_projected_births_and_deaths_are_used_and_each_is_held_from_its_own_last_years():
    totals = accounts(born=[9, 9, 0, 0, 0], died=[5, 5, 6, 7, 8, 9], abroad=[10, 10], home=[20, 40])
    assert totals["births"].tolist() == pytest.approx([9, 9, 0, 0, 0, 0])
    assert totals["deaths"].tolist() == pytest.approx([5, 5, 6, 7, 8, 9])
    assert totals["migration"].tolist()[2:] == pytest.approx([40] * 4)


def test_a_projected_life_table_is_used_after_the_births_end():
    def deaths(later):
        rates = [0.001, 0.002, 0.02, 0.2]
        life = table({"year": [2020, 2023], "age": CENSUS["age"]}, m=[*rates, *(later * rate for rate in rates)])
        options = 'life_table = "life.m"\nlife_table_holds = "mx"'
        return accounts(options, {"life": life}, born=[0, 0], abroad=[0, 0, 0], home=[0, 0])["deaths"][2023]

    assert deaths(1.1) / deaths(1) == pytest.approx(1.1, abs=0.01)


def test_migrants_add_only_themselves_while_births_and_deaths_are_given():
    """Once those end they are held as rates, so the migrants also have children."""
    moves = {"abroad": [0, 0, 500, 500, 500], "home": [0] * 5}
    given, held = (accounts(born=[120] * years, died=[120] * years, **moves) for years in (5, 2))
    assert (given["births"] - given["deaths"] + given["migration"]).sum() == pytest.approx(1500)
    assert held["migration"].sum() == pytest.approx(1500) and held["births"][2025] > held["births"][2023]

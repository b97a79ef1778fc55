"""Scenarios, their accounts and their assumptions."""

from functools import cache

import numpy as np
import pytest
from projected_country import (
    ESTIMATES,
    PRISONERS,
    PROJECTION,
    REGISTERS,
    STUDENTS,
    assumed,
    cells,
    history,
    projected,
    tables,
    totals,
)

from postcensal.study.errors import PostcensalError
from quick import study_of
from support import run_study, write_study

SCENARIOS = f"""
scenarios.same.migration = 1
scenarios.half.migration = 0.5
scenarios.closed.migration = 0
scenarios.few = {{ fertility = 0.8, mortality = 1.2, areas = ["boom"], from_year = 2028 }}
scenarios.levels = {{ total_fertility = 1.5, life_expectancy = 85, net_migration = -700, by_year = 2028 }}
scenarios.steps.changes = [
  {{ migration = 2, areas = "bust" }},
  {{ net_migration = 50, areas = "bust", from_year = 2030 }},
]
scenarios.estate.events = [{{ area = "plain", year = 2026, people = 900, years = 3 }}]
scenarios.closure.events = [{{ area = "prison", year = 2027, people = -{PRISONERS}, group_quarters = true }}]
scenarios.campus.events = [
  {{ area = "twin", year = 2027, people = 500, group_quarters = true, ages = [20, 24], sex = "f" }},
]
scenarios.exodus = {{ net_migration = -20000, areas = ["bust"] }}
"""


@cache
def usual():
    return projected(ESTIMATES + PROJECTION + REGISTERS + SCENARIOS)


def test_every_scenario_has_accounts_that_balance_from_the_last_estimate():
    rows = usual().rows("accounts")
    assert rows["method"].nunique() == 11
    change = rows.eval("opening + births + ageing - deaths + migration + adjustment - closing")
    assert np.abs(change).max() < 1e-6
    assert np.abs(rows.groupby(["method", "area", "year"])["ageing"].sum()).max() < 1e-6
    assert rows.query("year == 2025")["opening"].sum() == pytest.approx(11 * history()[2024][0].sum())
    keys = ["method", "area", "category", "year"]
    rows = rows.merge(usual().rows("estimates", level="county")[[*keys, "estimate"]]).sort_values(keys)
    assert (rows["closing"] == rows["estimate"]).all()
    assert (rows["estimate"] >= 0).all()
    later = rows["year"] > 2025
    assert (rows["opening"][later] == rows["closing"].shift()[later]).all()


def test_a_factor_of_one_is_the_baseline():
    assert cells(usual(), 2034, "same") == pytest.approx(cells(usual(), 2034))


def test_a_factor_on_migration_scales_each_areas_net_number_and_leaves_the_college():
    for area in ("boom", "bust", "college"):
        whole = assumed(usual(), "baseline", area)["net_migration"]
        assert assumed(usual(), "half", area)["net_migration"].tolist() == pytest.approx((whole / 2).tolist())
    assert np.abs(usual().rows("accounts", method="closed", area="boom")["migration"]).max() < 1e-6
    people = cells(usual(), 2034, "closed")
    assert (people[0] - people[4])[:, 4].sum() == pytest.approx(STUDENTS, rel=0.15)


def test_a_change_keeps_to_its_areas_and_years():
    before, after = (assumed(usual(), method, "boom") for method in ("baseline", "few"))
    assert (after["total_fertility"] / before["total_fertility"]).tolist() == pytest.approx([1] * 3 + [0.8] * 7)
    assert after["deaths"][2028] / before["deaths"][2028] == pytest.approx(1.2, abs=0.015)
    assert np.delete(totals(usual(), 2034, "few"), 2) == pytest.approx(np.delete(totals(usual(), 2034), 2))
    steps = assumed(usual(), "steps", "bust")["net_migration"]
    assert [steps[2029], steps[2030]] == pytest.approx(
        [2 * assumed(usual(), "baseline", "bust")["net_migration"][2029], 50]
    )


def test_levels_are_met_and_are_reached_in_steps():
    rows, usually = assumed(usual(), "levels"), assumed(usual(), "baseline")
    for column, level in (("total_fertility", 1.5), ("life_expectancy", 85), ("net_migration", -700)):
        assert rows[column].loc[2028:].tolist() == pytest.approx([level] * 7)
        assert rows[column][2025] == pytest.approx(0.75 * usually[column][2025] + 0.25 * level)


def test_an_estate_is_added_once_and_its_people_have_children():
    gained = {year: (totals(usual(), year, "estate") - totals(usual(), year))[4] for year in (2025, 2026, 2034)}
    assert [gained[2025], gained[2026]] == pytest.approx([0, 300], abs=1e-6)
    assert 950 < gained[2034] < 1100
    assert assumed(usual(), "estate")["events"].sum() == pytest.approx(900)


def test_an_institution_closes_or_opens_at_its_own_ages():
    lost = (cells(usual(), 2034) - cells(usual(), 2034, "closure"))[1]
    assert lost.sum() == pytest.approx(PRISONERS)
    assert lost[1, 5:9].sum() > 0.9 * PRISONERS
    gained = (cells(usual(), 2034, "campus") - cells(usual(), 2034))[5]
    assert [gained[0, 4], gained.sum()] == pytest.approx([500, 500])


def test_a_scenario_that_empties_an_area_says_so():
    warned = usual().findings(severity="warning")
    assert set(zip(warned["method"], warned["kind"], strict=True)) == {
        ("exodus", "too few people"),
        ("exodus", "extreme projection"),
    }


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("x = {}", "series.p.scenarios.x: This scenario changes nothing"),
        ("x.migraton = 0.5", 'Unknown key "migraton".*"migration"'),
        ("x.migration = 5000", "write net_migration"),
        ("x = { fertility = 0.9, total_fertility = 1.6 }", "Give one"),
        ("baseline.migration = 0.5", "Rename this one"),
        ('x = { migration = 0, areas = ["bost"] }', '"bost", which is no area.*"bust"'),
    ],
)
def test_a_faulty_scenario_is_refused(scenario, message):
    with pytest.raises(PostcensalError, match=message):
        projected(f"{ESTIMATES}{PROJECTION}scenarios.{scenario}")


def test_a_total_without_registers_cannot_change_its_fertility():
    study = f'[series.ages]\nbase = "census.n"\nbase_year = 2020\nmethods.given.value = "office.n"\n{PROJECTION}'
    assert "all change is migration" in projected(study + "scenarios.half.migration = 0.5").warnings()
    with pytest.raises(PostcensalError, match="has no births and deaths"):
        projected(study + "scenarios.low.fertility = 0.5")


def test_a_release_stores_the_projection_and_is_named_after_the_last_estimate(tmp_path):
    study = study_of(
        ESTIMATES + PROJECTION + REGISTERS + SCENARIOS,
        tables(),
        'release.name = "Vintage {year}"',
        flows='period = "year"',
    )
    release = run_study(write_study(tmp_path, study, **tables()))
    stored = release.table("assumptions", method="half", area="S")["net_migration"]
    assert stored.tolist() == pytest.approx(assumed(usual(), "half")["net_migration"].tolist())
    assert '"release_name": "Vintage 2024"' in next(tmp_path.rglob("manifest.json")).read_text("utf-8")

"""`auto` uses each source for what it has, whatever its years, areas and days, and says what it could not use."""

import numpy as np
import pandas as pd
import pytest
from simulated_country import CENSUSES, FLOWS, RESIDENTS, Country, changed

import postcensal
from quick import compute, run, study_of, table

COUNTRY = Country()
REGISTER = COUNTRY.rows()


@pytest.fixture(scope="module")
def censuses_alone():
    return COUNTRY.auto()


@pytest.fixture(scope="module")
def with_register():
    return COUNTRY.auto(RESIDENTS, register=REGISTER)


def test_a_study_with_every_role_has_no_warnings_and_its_parts_add_up():
    country = Country(seed=1)
    roles = (
        'residents = "stocks.patients"\ndwellings = "stocks.meters"\nvoters = "roll.voters"\npupils = "stocks.pupils"\n'
    )
    roles += 'counts = "count.people"\nofficial = "office.people"\nothers = { jobs = "stocks.jobs" }'
    stocks = {"patients": (1.04, 0.01), "meters": (0.4, 0.03), "pupils": (0.15, 0.05), "jobs": (0.45, 0.05)}
    result = country.auto(
        f"{FLOWS}\n{roles}",
        'last_year = 2026\ncontrol = "states.people"\nrebase_control = true',
        flows=country.flows(),
        states=country.summed(country.rows(people=1.03 * country.people)),
        roll=country.rows(range(2000, 2027, 4), voters=country.drifting(0.7, 0.04)),
        count=country.rows([2005, 2015, 2025]),
        office=country.rows(range(2020, 2026), people=country.drifting(1, 0.01)),
        stocks=country.rows(**{name: country.drifting(*each) for name, each in stocks.items()}),
    )
    assert result.warnings() == set()
    assert country.errors(result).max() < 2
    assert result.values(2026, level="state") == pytest.approx(country.summed(country.rows([2026]))["people"])
    parts = result.rows("components", year=2026, level="county").pivot(index="area", columns="part", values="value")
    assert parts.sum(axis=1).to_numpy() == pytest.approx(result.figures(2026).rounded[:, 0])
    assert parts["rounding"].abs().max() < 2
    assert parts.get("change by auto", 0 * parts["rounding"]).abs().max() < 1e-6
    assert sum(result.diagnostics(2026, "mean weight").values()) == pytest.approx(1)


@pytest.mark.parametrize("years", [range(2023, 2027), range(2020, 2024), range(2000, 2027, 4)], ids=str)
def test_a_source_with_only_some_years_helps_but_less_than_a_whole_one(years, censuses_alone, with_register):
    result = COUNTRY.auto(RESIDENTS, register=COUNTRY.rows(years))
    assert result.years() == list(range(2020, 2027))
    whole, part, none = (COUNTRY.errors(each).mean() for each in (with_register, result, censuses_alone))
    assert whole < part < 0.8 * none
    assert result.warnings() == ({"no current source"} if years == range(2020, 2024) else set())


def test_a_source_that_ends_before_the_census_changes_nothing_and_is_named(censuses_alone):
    result = COUNTRY.auto(RESIDENTS, register=COUNTRY.rows(range(2010, 2019)))
    assert result.values(2026) == pytest.approx(censuses_alone.values(2026), rel=0.005)
    assert result.warnings() == {"source not used"}


def test_migration_that_ends_before_the_census_is_named():
    flows = COUNTRY.flows()
    moves = flows.query("year < 2019")[["county", "year", "migration"]]
    result = COUNTRY.auto(FLOWS.replace("flows.mig", "moves.mig"), flows=flows.drop(columns="migration"), moves=moves)
    [finding] = result.findings_of("source not used")
    assert (finding.severity, "weight of migration is zero" in finding.message) == ("warning", True)


def test_a_count_between_censuses_is_not_due_again_and_sets_the_last_year(censuses_alone):
    result = COUNTRY.auto('counts = "census_between.people"', "", census_between=COUNTRY.rows([2025]))
    assert result.years() == list(range(2020, 2026))
    assert result.values(2024) == pytest.approx(censuses_alone.values(2024))
    assert COUNTRY.errors(result, 2025).mean() < COUNTRY.errors(censuses_alone, 2025).mean() / 2
    assert COUNTRY.auto('counts = "count.people"', count=COUNTRY.rows([2025])).warnings() == set()


def test_areas_that_a_source_lacks_go_on_from_the_censuses(censuses_alone):
    result = COUNTRY.auto(RESIDENTS, register=REGISTER.query("county < 'C012'"))
    errors, alone = COUNTRY.errors(result), COUNTRY.errors(censuses_alone)
    assert errors[:12].mean() < alone[:12].mean() / 2
    assert errors[12:].mean() < 1.2 * alone[12:].mean()


@pytest.mark.parametrize(("factor", "kind"), [(np.nan, "missing value"), (0, "zero read as missing")])
def test_a_blank_or_a_zero_leaves_the_earlier_rows_in_use(factor, kind):
    result = COUNTRY.auto(RESIDENTS, register=changed(REGISTER, "C001", 2026, factor))
    assert COUNTRY.errors(result).max() < 1.5
    assert kind in result.warnings()


def test_a_national_source_moves_all_areas_alike(censuses_alone):
    result = COUNTRY.auto(RESIDENTS, register=COUNTRY.summed(REGISTER, None))
    factors = np.divide(result.values(2026), censuses_alone.values(2026))
    assert np.ptp(factors) < 0.005
    assert sum(result.values(2026)) == pytest.approx(COUNTRY.true(2026).sum(), rel=0.005)


def test_migration_by_area_is_kept_beside_a_national_measure_of_it():
    """Some of each county's migrants are counted only in a national figure."""
    flows = COUNTRY.flows()
    flows["abroad"] = 0.2 * flows["births"]
    abroad = COUNTRY.summed(flows, None)[["year", "abroad"]]
    flows["migration"] -= flows.pop("abroad")
    options = FLOWS.replace('"flows.migration"', '["flows.migration", "nation.abroad"]')
    result = COUNTRY.auto(options, censuses=[2020], flows=flows, nation=abroad)
    whole = COUNTRY.auto(FLOWS, censuses=[2020], flows=COUNTRY.flows())
    assert result.values(2026) == pytest.approx(whole.values(2026), rel=0.003)


def test_a_source_by_sex_gives_what_its_totals_give(with_register):
    by_sex = pd.concat([REGISTER.assign(sex=sex, people=REGISTER["people"] / 2) for sex in "FM"])
    assert COUNTRY.auto(RESIDENTS, register=by_sex).values(2026) == pytest.approx(with_register.values(2026))


def test_a_fiscal_year_that_ends_on_the_eve_of_estimate_day_is_the_usual_year():
    fiscal = COUNTRY.auto(FLOWS, flows=COUNTRY.flows(), keys={"flows": 'year_ends = "06-30"'})
    assert fiscal.values(2026) == pytest.approx(COUNTRY.auto(FLOWS, flows=COUNTRY.flows()).values(2026))
    assert COUNTRY.errors(fiscal).max() < 1


def test_a_row_dated_after_estimate_day_waits_for_the_next_year():
    keys = {"register": 'day = "12-31"'}
    same, other = (
        COUNTRY.auto(RESIDENTS, register=changed(REGISTER, "C001", 2025, factor), keys=keys) for factor in (1, 1.1)
    )
    assert other.values(2025) == same.values(2025)
    assert other.values(2026)[1] > 1.05 * same.values(2026)[1]


def test_estimates_from_a_projected_source_are_forecasts():
    result = COUNTRY.auto(RESIDENTS, register=REGISTER, keys={"register": "projected_from = 2025"})
    assert [result.figures(year).kinds[0, 0] for year in (2024, 2025, 2026)] == ["postcensal", "forecast", "forecast"]


def test_a_register_with_fewer_people_than_the_prison_does_not_stop_the_run():
    prison = pd.DataFrame({"county": ["C001"], "year": 2020, "people": 12_000.0})
    register, keys = changed(REGISTER, "C001", 2026, 0.5), 'last_year = 2026\ngroup_quarters = "prison.people"'
    result = COUNTRY.auto(RESIDENTS, keys, register=register, prison=prison)
    assert COUNTRY.errors(result)[1] < 2
    assert "C001" in result.findings_of("zero read as missing")[0].message


def test_an_area_that_the_census_found_empty_is_named():
    result = COUNTRY.auto(RESIDENTS, register=REGISTER, census=changed(COUNTRY.rows(CENSUSES), "C001", 2020, 0))
    assert result.values(2026)[1] == 0
    assert "C001" in result.findings_of("empty at census")[0].message


@pytest.mark.parametrize(
    ("official", "expected", "severity"),
    [([0, 0, 80, 200], [0, 0, 80, 200], "note"), ([500, 500, 500, 500], [0, 0, 0, 0], "warning")],
    ids=["settled since", "at odds with the census"],
)
def test_an_empty_area_follows_outside_estimates_that_start_empty_too(official, expected, severity):
    counties, years = ["A", "B", "C"], range(2020, 2024)
    result = run(
        '[series.population]\nbase = "census.people"\nbase_year = 2020\nmethods.auto.official = "theirs.people"',
        census=table({"county": counties, "year": [2020]}, people=[0, 50_000, 70_000]),
        theirs=table({"county": counties, "year": years}, people=[official, [50_000] * 4, [70_000] * 4]),
    )
    assert [result.values(year)[0] for year in years] == expected
    assert [each.severity for each in result.findings_of("empty at census")] == [severity]
    assert result.rows("source_effects", year=2023, area="A")["pull"].sum() == pytest.approx(expected[-1])


@pytest.mark.parametrize("name", ["trend", "voters", "natural increase", "the census alone"])
def test_a_name_of_ones_own_cannot_be_that_of_another_source(name):
    with pytest.raises(postcensal.InputError, match="a name that auto uses itself"):
        COUNTRY.auto(f'others = {{ "{name}" = "register.people" }}', register=REGISTER)


@pytest.mark.parametrize("listed", ['["register.people"]', '"register.people"'])
def test_other_measures_need_no_names(listed):
    named = COUNTRY.auto('others = { mine = "register.people" }', register=REGISTER)
    result = COUNTRY.auto(f"others = {listed}", register=REGISTER)
    assert result.values(2025) == named.values(2025)
    assert "register.people" in set(result.rows("source_effects")["source"])


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ('{ deaths = "register.people" }', r'as in others = \["register.people"\]'),
        ('["register.people", "register.people"]', "named twice"),
        ("[{ a = 1 }]", "give a list of measures"),
    ],
)
def test_a_fault_in_the_other_measures_has_a_remedy(others, message):
    with pytest.raises(postcensal.InputError, match=message):
        COUNTRY.auto(f"others = {others}", register=REGISTER)


@pytest.mark.parametrize("control", ["", 'control = "states.people"'], ids=["own total", "control"])
def test_a_break_in_a_whole_register_is_named_if_the_total_rests_on_it(control):
    register = REGISTER.assign(people=REGISTER["people"] * np.where(REGISTER["year"] >= 2024, 1.08, 1))
    states = {"states": COUNTRY.summed(REGISTER)} if control else {}
    result = COUNTRY.auto(RESIDENTS, f"last_year = 2026\n{control}", register=register, **states)
    found = [each.message[:17] for each in result.findings_of("break in source")]
    assert found == ([] if control else ["From 2023 to 2024"])


@pytest.mark.parametrize("role", ["residents", "counts"])
def test_a_source_by_a_grouping_counts_as_one_for_larger_areas(role):
    """The zones are the states under another name."""
    by_state = COUNTRY.summed(COUNTRY.rows([2005, 2015, 2025] if role == "counts" else range(2000, 2027)))
    series = '[sources.zones]\nkind = "register"\npath = "zones.csv"\nvalues = ["people"]\n[series.population]\n'
    series += f'base = "census.people"\nbase_year = 2020\nlast_year = 2026\nmethods.auto.{role} = "zones.people"'
    census = COUNTRY.rows(CENSUSES)
    study = study_of(series, {"census": census}, 'estimate_day = "07-01"')
    found = compute(
        study.replace("levels =", 'groupings = ["zone"]\nlevels ='),
        areas=COUNTRY.areas.assign(zone="Z" + COUNTRY.areas["state"]),
        census=census,
        zones=by_state.assign(zone="Z" + by_state["state"]).drop(columns="state"),
    )
    expected = COUNTRY.auto(f'{role} = "states.people"', states=by_state)
    for column in ("values", "lower"):
        assert getattr(found.figures(2026), column) == pytest.approx(getattr(expected.figures(2026), column))


def test_known_births_and_deaths_still_count_where_migration_has_one_year():
    country = Country()
    flows = country.flows()
    options = 'births = "flows.births"\ndeaths = "flows.deaths"\nmigration = "moves.migration"'
    moves = flows.loc[flows["year"] == 2021, ["county", "year", "migration"]]
    result = country.auto(options, flows=flows.drop(columns="migration"), moves=moves)
    assert result.diagnostics(2026, "mean weight")["natural increase"] > 0.1
    assert "natural increase" not in result.diagnostics(2021, "mean weight")

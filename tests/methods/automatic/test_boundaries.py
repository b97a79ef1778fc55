"""`auto` through annexations and new cities."""

import numpy as np
import pandas as pd
import pytest
from simulated_country import CENSUSES, FLOWS, RESIDENTS, Country

from quick import compute, study_of

COUNTRY = Country(growth=0.03)
EACH_YEAR = 'boundaries = "each_year"'


def with_transfer(options, taker, people, keys=None, **tables):
    """`people` go from C000 to `taker` on estimate day of 2024. A taker that is new is in the same state."""
    areas = pd.concat([COUNTRY.areas, pd.DataFrame({"county": [taker], "state": "S0"})]).drop_duplicates("county")
    series = '[sources.decisions]\nkind = "adjustment"\npath = "decisions.csv"\n[series.population]\n'
    series += 'base = "census.people"\nbase_year = 2020\nlast_year = 2026\nadjustments = "decisions"\n'
    tables["census"] = COUNTRY.rows(CENSUSES)
    study = study_of(
        f"{series}[series.population.methods.auto]\n{options}", tables, 'estimate_day = "07-01"', **keys or {}
    )
    decisions = f"county,year,add,from,reason\n{taker},2024,{people},C000,A transfer\n"
    return compute(study, areas=areas, decisions=decisions, **tables)


def annexed_register():
    people = COUNTRY.people.copy()
    people[:2, 24:] += [[-3000], [3000]]
    return COUNTRY.rows(people=people)


def test_an_annexation_that_a_register_of_residents_shows_is_counted_once():
    result = with_transfer(RESIDENTS, "C001", 3000, {"register": EACH_YEAR}, register=annexed_register())
    without = COUNTRY.auto(RESIDENTS, register=COUNTRY.rows())
    for year in (2024, 2026):
        assert np.subtract(result.values(year), without.values(year)) == pytest.approx(
            [-3000, 3000, *[0] * 22], abs=1e-6
        )
    assert "boundaries not declared" not in result.warnings()


def test_a_register_of_residents_must_say_whether_it_shows_an_annexation():
    assert "boundaries not declared" in with_transfer(RESIDENTS, "C001", 3000, register=annexed_register()).warnings()


def test_a_new_city_changes_no_third_area():
    result, without = with_transfer("", "NEW", 3000), COUNTRY.auto()
    assert result.values(2024)[-1] == pytest.approx(3000)
    for year in (2024, 2026):
        assert result.values(year)[1:-1] == pytest.approx(without.values(year)[1:], rel=1e-9)
    assert 1.02 < result.values(2026)[-1] / 3000 < 1.1  # The country grows by 3% a year.


def test_a_new_city_starts_with_its_people_and_adds_only_its_own_flows():
    own = pd.DataFrame({"county": "NEW", "year": [2025, 2026], "births": 45.0, "deaths": 30.0, "migration": 135.0})
    result = with_transfer(FLOWS, "NEW", 3000, {"flows": EACH_YEAR}, flows=pd.concat([COUNTRY.flows(), own]))
    assert [result.values(year)[-1] for year in (2023, 2024)] == pytest.approx([0, 3000])
    assert [result.values(year)[-1] for year in (2025, 2026)] == pytest.approx([3150, 3300], rel=0.005)
    parts = result.rows("components", area="NEW", level="county")
    assert parts.query("part == 'change by auto'")["value"].abs().sum() < 1e-6
    for year in (2024, 2026):
        widths = np.log(result.figures(year).upper / result.figures(year).lower)[:, 0]
        assert np.median(widths) / 2 < widths[-1] < 5 * np.median(widths)


def test_a_new_city_follows_its_own_rows_of_a_register():
    people = COUNTRY.people.copy()
    people[0, 24:] -= 3000
    own = pd.DataFrame({"county": "NEW", "year": [2024, 2025, 2026], "people": [3000.0, 3150, 3300]})
    register = pd.concat([COUNTRY.rows(people=people), own])
    result = with_transfer(RESIDENTS, "NEW", 3000, {"register": EACH_YEAR}, register=register)
    assert [result.values(year)[-1] for year in (2024, 2025, 2026)] == pytest.approx([3000, 3150, 3300], rel=0.005)
    assert result.values(2026)[0] == pytest.approx(people[0, 26], rel=0.01)

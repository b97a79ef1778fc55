"""A projection goes on from its launch without a jump, whatever came just before it."""

import pandas as pd
import pytest
from projected_country import ESTIMATES, PROJECTION, by_age, tables

from postcensal.methods.study_opening import open_study
from postcensal.tasks import without_prefect
from postcensal.tasks.run.state import begin
from quick import compute, run, study_of, table
from support import Published, write_study

TOTALS = '[series.all]\nbase = "census.n"\nbase_year = 2020\nlast_year = 2024\nmethods.last_census = {}\n'
OF_TOTALS = '[series.p]\nprojects = "all"\nlast_year = 2026\n'


@pytest.mark.parametrize(
    ("decision", "births", "key", "people"),
    [
        ("a,2024,50000,b", [[1000, 1000, 0]] * 3, "", [150, 50, 0]),
        ("c,2024,50000,b", [[1000, 1000, 0]] * 3, "", [100, 50, 50]),
        ("a,2024,all,b", [[1000, 1000, 0]] * 3, "", [200, 0, 0]),
        ("a,2022,50000,b", [[1000, 1000, 0], [1500, 500, 0], [1500, 500, 0]], "", [150, 50, 0]),
        ("a,2021,50000,b", [[1000, 1000, 0]] * 3, 'boundaries = "base"', [150, 50, 0]),
    ],
    ids=["annexed", "founded", "dissolved", "among the rows", "on the census's boundaries"],
)
def test_births_and_deaths_move_with_the_people_of_a_boundary_change(decision, births, key, people):
    """Everywhere 1% are born and 1% die in each year to estimate day. `people` are in thousands."""
    given = {
        "areas": pd.DataFrame({"county": list("abc"), "state": "S"}),
        "census": table({"year": [2010, 2020], "county": "abc"}, n=[1e5, 1e5, 0] * 2),
        "flows": table({"year": [2022, 2023, 2024], "county": "abc"}, births=births, deaths=births),
    }
    study = f"""{TOTALS}adjustments = "decided"\n[sources.decided]\nkind = "adjustment"\npath = "decided.csv"
        {OF_TOTALS}methods.baseline = {{ births = "flows.births", deaths = "flows.deaths" }}"""
    decided = f"county,year,add,from,reason\n{decision},boundary\n"
    result = compute(study_of(study, given, flows=f'period = "year"\n{key}'), decided=decided, **given)
    found = result.rows("assumptions", level="county", year=2025)["births"]
    assert found.tolist() == pytest.approx([9.9 * each for each in people], rel=1e-3)


def test_households_go_on_from_the_housing_table():
    """The dwellings have grown by a tenth since the census, and the people not at all."""
    result = run(
        TOTALS + 'housing = { dwellings = "homes.n", households = "census_homes.n" }\n' + OF_TOTALS,
        census=table({"year": [2010, 2020], "county": "a"}, n=10_000.0),
        census_homes=table({"year": [2020], "county": "a"}, n=4_000.0),
        homes=table({"year": range(2020, 2025), "county": "a"}, n=[5_000, 5_100, 5_200, 5_300, 5_500]),
    )
    assert result.rows("projected_totals")["households"].tolist() == pytest.approx([4_400] * 4)


def test_a_revised_earlier_census_is_not_hidden_by_the_cache(tmp_path):
    series = f'{ESTIMATES}publish = "given"\nmethods.hamilton_perry.earlier = "census_old.n"\n{PROJECTION}'
    given, found = tables() | {"census": by_age([2020]), "census_old": by_age([2010])}, []
    for factor in (1, 0.9):
        given["census_old"]["n"] *= factor
        study = write_study(tmp_path, study_of(series, given, flows='period = "year"'), **given)
        with begin(open_study(study), None) as run_state:
            without_prefect.ingest_and_validate(run_state)
            without_prefect.estimate_and_publish(run_state, run_state.cache)
        found.append(
            Published(tmp_path / "output", len(found) + 1)
            .table("projected_totals", area="S", year=2034)["estimate"]
            .item()
        )
    assert found[1] > 1.01 * found[0]

"""Telling a real change from the floating-point error of another processor."""

from contextlib import closing

import numpy as np
import pytest

from operations import memory_warehouse
from postcensal.warehouse.database import Warehouse
from postcensal.warehouse.queries.revisions.changes import moved_estimates
from postcensal.warehouse.queries.revisions.differences import same_figures
from postcensal.warehouse.queries.revisions.replay_comparison import compare_release
from postcensal.warehouse.schema import literal
from quick import run, study_of, table
from support import run_study, write_study

SIZES = {"nation": 1.4e9, "state": 4e7, "town": 500.0}
DIFFERENCES = [
    ("components", "value", {"part": "rounding"}),
    ("source_effects", "pull", {"source": "births"}),
    ("accounts", "ageing", {"category": ""}),
    ("accounts", "migration", {"category": ""}),
    ("accounts", "adjustment", {"category": ""}),
    ("assumptions", "net_migration", {}),
    ("assumptions", "events", {}),
    ("evaluation", "value", {"category": "", "subset": "all", "metric": "rmse"}),
    ("diagnostics", "value", {"name": "error of closure"}),
    ("diagnostics", "value", {"name": "accounts"}),
]
PERCENTS = [
    ("evaluation", "value", {"category": "", "subset": "all", "metric": "malpe"}),
    *(("rankings", name, {}) for name in ("mape", "difference", "lower", "upper", "weighted_mape", "misallocated")),
    *(("backtest_scores", name, {}) for name in ("mape", "weighted_mape", "error_of_total")),
    *(("diagnostics", "value", {"name": name}) for name in ("held-out mape", "held-out median width")),
    ("diagnostics", "value", {"name": "back-test half-width percent"}),
    ("diagnostics", "value", {"name": "largest control adjustment", "term": "percent"}),
    ("diagnostics", "value", {"name": "median sampling error", "term": "female: percent"}),
]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """A warehouse in which three areas of very different sizes keep their census counts."""
    census = table({"county": SIZES, "year": [2020]}, n=list(SIZES.values()))
    tables = {"census": census, "areas": census[["county"]]}
    series = '[series.p]\nbase = "census.n"\nbase_year = 2020\nlast_year = 2021\nmethods.m.use = "last_census"'
    study = write_study(tmp_path_factory.mktemp("sizes"), study_of(series, tables, levels=["county"]), **tables)
    return run_study(study).out / "warehouse.duckdb"


@pytest.fixture
def original(released, tmp_path):
    copy = tmp_path / released.name
    copy.write_bytes(released.read_bytes())
    return copy


def add_row(warehouse, name, /, **values):
    columns = [row[0] for row in warehouse.execute(f"DESCRIBE {name}")]
    keys = {"release": 1, "series": "p", "method": "m", "level": "county", "year": 2021} | values
    row = {column: value for column, value in keys.items() if column in columns}
    warehouse.execute(f"INSERT INTO {name} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", [*row.values()])


def copy_of(path):
    copy = memory_warehouse()
    copy.execute(f"ATTACH {literal(str(path))} AS source (READ_ONLY)")
    for name in ("areas", "estimates", "census", *{each[0] for each in DIFFERENCES + PERCENTS}):
        copy.execute(f"INSERT INTO {name} FROM source.{name}")
    copy.execute("DETACH source")
    return copy


def replayed(path, *changes):
    """The tables that fail a replay which gives the stored rows, with these changes."""
    with closing(copy_of(path)) as rebuilt, closing(Warehouse(path)) as published:
        for change in changes:
            rebuilt.execute(change)
        return {each.table: each.different for each in compare_release(rebuilt, published, 1).tables if each.different}


def test_a_replay_allows_a_difference_the_error_of_its_area_but_not_a_hundredth_of_a_person(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        for name, column, keys in DIFFERENCES:
            add_row(warehouse, name, area="nation", **keys, **{column: 0.25, "year": 2022})

    def moved_by(amount):
        columns = {(name, column) for name, column, _ in DIFFERENCES}
        return [f"UPDATE {name} SET {column} = {column} + {amount} WHERE year = 2022" for name, column in columns]

    assert replayed(original, *moved_by(1e-15 * SIZES["nation"])) == {}
    rows = {"components": 1, "source_effects": 1, "accounts": 3, "assumptions": 2, "evaluation": 1, "diagnostics": 2}
    assert replayed(original, *moved_by(0.01)) == rows


def test_a_small_area_and_a_percent_get_no_allowance_from_a_large_area(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        add_row(warehouse, "evaluation", category="", subset="all", metric="mape", value=3.0)
        add_row(warehouse, "diagnostics", name="coefficient", value=0.5)
    changes = [f"UPDATE {name} SET value = value + 1e-6" for name in ("evaluation", "diagnostics")]
    changes += ["UPDATE components SET value = value + 1e-6 WHERE part = 'rounding' AND year = 2021"]
    assert replayed(original, *changes) == {"components": 1, "evaluation": 1, "diagnostics": 1}


@pytest.mark.parametrize(("name", "column", "keys"), PERCENTS)
def test_a_percent_is_allowed_the_error_of_the_estimates_behind_it(original, name, column, keys):
    """An estimate of 1,005 for 1,000 is 0.5% too high. A billionth more of it is 1.005e-7 percentage points."""
    with closing(Warehouse(original, read_only=False)) as warehouse:
        add_row(warehouse, name, **keys, **{column: 0.5})
    assert replayed(original, f"UPDATE {name} SET {column} = {column} + 1.0e-7") == {}
    assert replayed(original, f"UPDATE {name} SET {column} = {column} + 1.1e-7") == {name: 1}


def test_a_coefficient_is_no_percent_whatever_its_indicator_is_called(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        add_row(warehouse, "diagnostics", name="coefficient", term="census.percent_urban", value=0.5)
    assert replayed(original, "UPDATE diagnostics SET value = value + 1e-8") == {"diagnostics": 1}


def test_a_difference_near_zero_may_change_places_with_another_diagnostic(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        add_row(warehouse, "diagnostics", name="error of closure", value=-1e-6)
        add_row(warehouse, "diagnostics", name="iterations", value=0)
    assert replayed(original, "UPDATE diagnostics SET value = -value") == {}


def test_a_percent_near_zero_may_change_places_with_another_diagnostic(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        add_row(warehouse, "diagnostics", name="largest control adjustment", term="percent", value=0)
        add_row(warehouse, "diagnostics", name="outliers", term="", value=0)
    assert replayed(original, "UPDATE diagnostics SET value = 5e-8 WHERE term = 'percent'") == {}


def test_an_area_that_has_been_emptied_has_the_size_of_its_census(original):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        warehouse.execute("UPDATE estimates SET estimate = 0 WHERE area = 'state'")
    assert replayed(original, "UPDATE components SET value = value + 4e-8 WHERE area = 'state'") == {}


@pytest.mark.parametrize("area", SIZES)
def test_a_hundredth_of_a_person_fails_a_replay_and_is_a_revision_in_an_area_of_any_size(original, area):
    row = f"area = '{area}' AND year = 2021"
    changes = [f"UPDATE estimates SET estimate = estimate + 0.01 WHERE {row}"]
    changes += [f"UPDATE components SET value = value + 0.01 WHERE {row} AND part = 'last figure'"]
    assert replayed(original, *changes) == {"estimates": 1, "components": 1}
    with closing(Warehouse(original, read_only=False)) as warehouse:
        for name in ("releases", "areas", "estimates"):
            warehouse.execute(f"INSERT INTO {name} SELECT * REPLACE (2 AS release) FROM {name}")
        for change, moved in (("* (1 + 1e-15)", 0), ("+ 0.01", 1)):
            warehouse.execute(f"UPDATE estimates SET estimate = estimate {change} WHERE release = 2 AND {row}")
            assert same_figures(warehouse, 1, 2) == (not moved)
            assert sum(each.moved for each in moved_estimates(warehouse, 1, 2)) == moved


@pytest.mark.parametrize(("change", "is_same"), [(1e-6, True), (0.01, False)])
def test_an_upgrade_may_move_the_rmse_of_large_areas_by_their_error_alone(original, change, is_same):
    with closing(Warehouse(original, read_only=False)) as warehouse:
        warehouse.execute("INSERT INTO estimates SELECT * REPLACE (2 AS release) FROM estimates")
        for release, value in ((1, 0.0), (2, change)):
            add_row(warehouse, "evaluation", release=release, category="", subset="all", metric="rmse", value=value)
        assert same_figures(warehouse, 1, 2) == is_same


@pytest.mark.parametrize(("change", "has_part"), [(np.spacing(1.4e9), False), (0.01, True)])
def test_the_last_digit_of_a_large_area_makes_no_part_of_its_own(change, has_part):
    """Or a release would have other rows on another processor."""
    census = table({"county": ["a"], "year": [2020]}, n=1.4e9)
    total = table({"state": ["S"], "year": [2020, 2021]}, n=1.4e9 + change)
    series = '[series.p]\nbase = "census.n"\nbase_year = 2020\ncontrol = "total.n"\nmethods.last_census = {}'
    assert ("control" in set(run(series, census=census, total=total).rows("components")["part"])) == has_part

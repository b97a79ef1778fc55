"""Labels that contain " / ", the mark that also joins the labels of several categories."""

import io
from itertools import product

import duckdb
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.methods.study_opening import parse_study
from postcensal.report.page_data.age_displays import scores_by_age
from postcensal.report.series_facts import read_series_facts
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.reports.reporting import read_areas
from postcensal.warehouse.releases.categories import CategoryLookup
from postcensal.warehouse.releases.release_lookup import find_release
from support import run_study, write_study

LABELS = {"race": ["Asian", "Asian / Pacific", "O'Hara (.*)"], "age": ["0-4", "5-9", "not / known"]}


@pytest.mark.parametrize(
    ("category", "expected"),
    [
        ("Asian / 0-4", ("Asian", "0-4")),
        ("Asian / Pacific / 5-9", ("Asian / Pacific", "5-9")),
        ("Asian / not / known", ("Asian", "not / known")),
        ("all / not / known", ("all", "not / known")),
        ("Asian / Pacific / 0-9", ("Asian / Pacific", "0-9")),  # A benchmark's wider band.
        ("O'Hara (.*) / 0-9", ("O'Hara (.*)", "0-9")),
        ("New / later / 0-4", ("New / later", "0-4")),  # A label that no published year has.
        ("New / 0-9", ("New", "0-9")),
        ("Asian / Pacific", (None, None)),  # A benchmark without ages.
        ("0-9", (None, None)),
        ("", (None, None)),
    ],
)
def test_sql_and_python_find_each_categorys_label(category, expected):
    lookup = CategoryLookup(LABELS)
    assert tuple(lookup.label(category, name) for name in LABELS) == expected
    query = f"SELECT {', '.join(map(lookup.label_sql, LABELS))} FROM (SELECT ? AS category)"
    assert duckdb.execute(query, [category]).fetchall() == [expected]


@pytest.mark.parametrize(
    ("category", "expected"),
    [
        ("Asian / 0-4", ("Asian", "0-4")),
        ("all / 0-9", ("all", "0-9")),
        ("New / later / 0-4", ("New / later", "0-4")),
        ("Asian / not / known", ("Asian", "not / known")),
        ("Asian/Pacific / 0-4", ("Asian/Pacific", "0-4")),
        ("Asian/Pacific", (None, None)),
        ("Asian", (None, None)),
    ],
)
def test_sql_finds_a_label_with_a_slash_where_no_recorded_label_has_one(category, expected):
    lookup = CategoryLookup({"race": ["Asian", "White"], "age": ["0-4", "5-9"]})
    query = f"SELECT {', '.join(map(lookup.label_sql, LABELS))} FROM (SELECT ? AS category)"
    assert duckdb.execute(query, [category]).fetchall() == [expected]


RACES, TENURES = ["Asian / Pacific", "White"], ["own / buy", "rent"]
AGES, WIDER = ["0-9", "10-19", "20-39", "40-64", "65+"], {"0-19": 2, "20-64": 2, "65+": 1}
STUDY = """
    geography = { path = "areas.csv", levels = ["county"] }
    sources.census = { kind = "census", path = "census.csv", values = ["n"], by = ["race", "age", "tenure"] }
    sources.totals = { kind = "register", path = "totals.csv", values = ["n"] }
    sources.truth = { kind = "benchmark", path = "truth.csv", values = ["n"], by = ["race", "age"] }
    [series.people]
    base = "census.n"
    base_year = 2020
    category = ["race", "age"]
    groups = ["tenure"]
    benchmark = "truth.n"
    methods.spree = { margins = ["totals.n"], keep_table = true }
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """Each cell has 10 people at the census and 20 a year later. The benchmark has 25, in wider age bands."""
    census = [("A", 2020, *labels, 10) for labels in product(RACES, AGES, TENURES)]
    truth = [("A", 2021, race, band, 50 * width) for race in RACES for band, width in WIDER.items()]
    folder = write_study(
        tmp_path_factory.mktemp("slashes"),
        STUDY,
        areas="county\nA\n",
        totals="county,year,n\nA,2021,400\n",
        census=pd.DataFrame(census, columns=["county", "year", "race", "age", "tenure", "n"]),
        truth=pd.DataFrame(truth, columns=["county", "year", "race", "age", "n"]),
    )
    return run_study(folder)


def export(release, *arguments):
    arguments = ["export", str(release.out.parent), "--year", "2021", *map(str, arguments)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


def exported(release, *arguments):
    return pd.read_csv(io.StringIO(export(release, *arguments)))


def test_exports_and_views_keep_each_label_whole(release, tmp_path):
    for rows in (exported(release), release.table("published_estimates", year=2021)):
        assert rows.set_index(["race", "age"])["rounded"].to_dict() == dict.fromkeys(product(RACES, AGES), 40)
    assert exported(release, "--sum-over", "age").set_index("race")["rounded"].to_dict() == dict.fromkeys(RACES, 200)
    export(release, "--to", tmp_path / "book.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx")["people county by age"]
    assert [row[3:5] for row in sheet.iter_rows(min_row=5, values_only=True)] == [(race, 200) for race in RACES]


def test_a_cells_groups_are_stored_as_they_are(release):
    assert {tuple(groups) for groups in release.table("cells")["groups"]} == {(tenure,) for tenure in TENURES}
    assert set(exported(release, "--table", "cells")["tenure"]) == set(TENURES)


def test_scores_in_a_benchmarks_wider_bands_keep_each_label_whole(release):
    scores = exported(release, "--table", "evaluation")
    assert set(product(RACES, WIDER)) <= set(zip(scores["race"], scores["age"], strict=True))
    with read_warehouse(release.out) as warehouse:
        found = find_release(warehouse)
        [facts] = read_series_facts(warehouse, found, parse_study(found.study_text, ""), read_areas(warehouse, found))
    by_age = {row["age"]: (row["n"], row["mape"]) for row in scores_by_age(facts, "county")}
    assert by_age == dict.fromkeys(WIDER, (2, pytest.approx(20)))

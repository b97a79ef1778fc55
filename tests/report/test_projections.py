"""A projection in the report, the workbook and every summary. It comes first in its study, and must never lead."""

import io
import json
import re

import openpyxl
import pandas as pd
import pytest
from projected_country import COUNTIES, ESTIMATES, REGISTERS, by_age, tables
from typer.testing import CliRunner

import postcensal
from postcensal.cli.main import app
from postcensal.cli.run_summary import show_release
from postcensal.methods.study_opening import parse_study
from postcensal.report.page import write_report
from postcensal.report.page_data.area_figures import area_figures
from postcensal.report.series_facts import read_series_facts
from postcensal.tasks.announce import artifacts
from postcensal.tasks.announce.events import LARGE_REVISION, step_events
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.reports.reporting import read_areas
from postcensal.warehouse.queries.revisions.changes import moved_estimates
from postcensal.warehouse.queries.revisions.differences import large_revisions
from postcensal.warehouse.releases.release_lookup import find_release
from postcensal.warehouse.releases.reviews import all_steps
from quick import study_of
from support import run_study, write_study

pytestmark = pytest.mark.slow

LOW = "=1+1 <img src=x onerror=alert(1)>"
SERIES = f"""
[series.plan]
title = "People"
projects = "ages"
last_year = 2037
{REGISTERS}
scenarios.low = {{ title = "{LOW}", total_fertility = 1.25, net_migration = -500, areas = ["boom"] }}
scenarios.estate.events = [{{ area = "plain", year = 2030, people = 2400 }}]
{ESTIMATES}
[geography.overlays.district]
path = "district.csv"
"""


def known(year, county=None):
    """The simulated state's people, which the study takes as its estimates."""
    rows = given([year])
    return int(rows[rows["county"] == county]["n"].sum() if county else rows["n"].sum())


def given(years):
    return by_age(years).round()


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """Two releases, whose estimates end in 2023 and 2024. The grouping `metro` leaves most counties out."""
    folder, own = tmp_path_factory.mktemp("planned"), tables()
    head = 'estimate_day = "07-01"\ncensus_day = "07-01"\nlarge_revision_percent = 0.01'
    study = study_of(SERIES, own, head, flows='period = "year"')
    study = study.replace("[geography]\n", '[geography]\ngroupings = ["metro"]\nshapes = "shapes.json"\n')
    own["areas"]["metro"] = ["M", "", "M", "", "", ""]
    own["district"] = pd.DataFrame({"county": COUNTIES, "district": ["east"] * 3 + ["west"] * 3, "weight": 1})
    rings = [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in range(len(COUNTIES))]
    features = [
        {"type": "Feature", "id": code, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for code, ring in zip(COUNTIES, rings, strict=True)
    ]
    (folder / "shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for last in (2023, 2024):
        release = run_study(write_study(folder, study, **own | {"office": given(range(2020, last + 1))}))
    return release


def said(release, verb, *arguments):
    result = CliRunner().invoke(app, [verb, str(release.out.parent), *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def total(release, area, year, method="baseline", column="rounded"):
    return release.table("projected_totals", area=area, year=year, method=method)[column].item()


def workbook(release, path, *options):
    said(release, "export", "--to", path, *options)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_the_workbook_has_a_sheet_for_each_scenario(planned, tmp_path):
    book = workbook(planned, tmp_path / "all.xlsx")
    assert next(iter(book)) == "ages county"
    for name, rows in book.items():
        assert ("projection" in rows[0][0]) == name.startswith("plan"), name
    assert book["plan county"][3][-2] == "2037 (projection)"
    for label in ("baseline", "low", "estate"):
        heads, *rows = book[f"plan {label}"][3:]
        assert heads[4:6] == ("2024 (estimate)", "2025 (projection)")
        cells = {(row[1], row[3]): row[4:] for row in rows}
        assert cells["boom", "Population"][0] == known(2024, "boom")
        assert cells["boom", "Population"][-2] == total(planned, "boom", 2037, label)
        assert (("boom", "90% lower bound") in cells) == (label == "baseline")
        assert cells["east", "Population"][-1] == "assumes the census's shares"
        if label == "baseline":
            assert re.search("2025–2034: .* 2035–2037: .*untested", cells["S", "90% upper bound"][-1])
        if label == "low":
            assert cells["boom", "Children per woman"][1:-1] == pytest.approx([1.25] * 13)
            assert cells["boom", "Net migration"][1:-1] == pytest.approx([-500] * 13)
        if label == "estate":
            assert cells["plain", "Known events and group quarters"][6] == pytest.approx(2400)


def test_the_workbook_keeps_to_the_filters_and_says_which_scenarios_it_leaves_out(planned, tmp_path):
    book = workbook(planned, tmp_path / "some.xlsx", "--published", "--level", "state", "--year", 2030)
    heads, *rows = book["plan baseline"][3:]
    assert heads[4:] == ("2024 (estimate)", "2030 (projection)", "Remark") and {row[0] for row in rows} == {"state"}
    assert "plan low" not in book and dict(book["About this workbook"])["Scenarios left out"].startswith("low, estate")
    printed = book["plan state 2030"][3]
    assert {"Projection, 1 July 2030", "Projection, 1 July 2029"} <= set(printed) and "Estimate" not in str(printed)


def test_an_export_of_some_areas_has_no_other(planned, tmp_path):
    book = workbook(planned, tmp_path / "own.xlsx", "--area", "boom", "--area", "east")
    assert {row[1] for row in book["plan estate"][4:]} == {"boom", "east"} and "plain" not in str(book)

    def rows(table, area):
        return pd.read_csv(io.StringIO(said(planned, "export", "--table", table, "--area", area).stdout))

    assert set(rows("accounts", "boom")["area"]) == {"boom"} and rows("accounts", "S").empty
    taken, given = rows("overlay_shares", "east"), rows("overlay_shares", "boom")
    assert set(taken["from_area"]) == set(COUNTIES[:3]) and taken["value"].isna().all()
    assert set(given["from_area"]) == {"boom"} and given["value"].notna().all()


def test_the_publication_table_has_a_projection_only_on_request(planned):
    default = said(planned, "export", "--table", "publication")
    assert set(pd.read_csv(io.StringIO(default.stdout))["year"]) == {2024}
    assert "Left out: plan (name a projection with --series)" in default.stderr
    for option in (["--series", "plan"], ["--year", 2030]):
        rows = pd.read_csv(io.StringIO(said(planned, "export", "--table", "publication", *option).stdout))
        assert set(rows["title"]) == {"People (projection)"} and rows["projection"].all()


@pytest.mark.parametrize(
    ("table", "options"),
    [("estimates", {"sum_over": "age"}), ("estimates", {"level": "district"}), ("overlay_shares", {})],
)
def test_sums_and_overlays_keep_the_mark(planned, table, options):
    rows = postcensal.open_release(planned.out.parent).table(table, **options)
    assert set(zip(rows["series"], rows["projection"], strict=True)) == {("ages", False), ("plan", True)}


def test_the_summaries_lead_with_the_estimates(planned, capsys):
    phrase = "a projection of ages from 2024, with the scenarios low, estate"
    for brief in (True, False):
        show_release(planned.out, 2, brief=brief)
        text = capsys.readouterr().out
        assert phrase in text and text.index("2020-2024") < text.index("2025-2037")
    text = repr(postcensal.open_release(planned.out.parent))
    assert phrase in text and text.index("2020-2024") < text.index("2025-2037 (projection)")
    assert "2020-2024, projected to 2037" in said(planned, "releases").stdout


def test_explain_never_calls_a_projection_an_estimate(planned):
    before, _, after = said(planned, "explain", "boom").stdout.partition("People (projection)")
    assert "= Estimate" in before and "= Projection" in after and "= Estimate" not in after
    assert re.search(rf"estate +{total(planned, 'boom', 2037, 'estate'):,} +none", after)
    assert "= Estimate" not in said(planned, "explain", "east", "--series", "plan").stdout


def test_a_revision_tells_projected_figures_from_estimates(planned):
    text = said(planned, "diff").stdout
    assert text.index("Estimates of ages by county") < text.index("Projection plan by county")
    assert (
        "Estimates of plan" not in text and "projected figures moved" in text and re.search(r"20\d\d projection", text)
    )
    with read_warehouse(planned.out) as warehouse:
        moves, step = moved_estimates(warehouse, 1, 2), all_steps(warehouse)[-1]
        events = {each.name: each.payload for each in step_events(planned.out, step, find_release(warehouse), moves)}
    estimates, _, projections = artifacts.revision(1, [], moves).partition("### Published projections")
    assert "plan by" not in estimates and "plan by county" in projections and "ages by" not in projections
    assert events[LARGE_REVISION]["projection"] is True


def test_a_projected_year_that_is_now_estimated_has_not_been_removed(planned):
    with read_warehouse(planned.out) as warehouse:
        assert [each.lost for each in large_revisions(warehouse, 1, 2, 1e9)] == []
        assert {each.series: each.lost_years for each in large_revisions(warehouse, 2, 1, 1e9)} == {"ages": [2024]}


def test_a_page_that_must_be_small_keeps_the_fan_longest(planned):
    with read_warehouse(planned.out) as warehouse:
        release = find_release(warehouse)
        _, facts = read_series_facts(
            warehouse, release, parse_study(release.study_text, ""), read_areas(warehouse, release)
        )
        blocks = [area_figures(warehouse, 2, [facts], budget)[0][0] for budget in (10**6, 24_000, 14_000, 7_000, 0)]
    assert blocks[0]["leftOut"] == "" and "every figure" in blocks[-1]["leftOut"]
    assert len({block["leftOut"] for block in blocks}) > 3
    for block in blocks[:-1]:
        assert block["fan"]["shape"][0] == 3 and block["fan"]["shape"][3] == 13
        assert ("categories" in block["leftOut"]) == (block["values"]["shape"] != blocks[0]["values"]["shape"])


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def rows(page, selector):
    lines = page.locator(f"{selector} tbody tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )
    return {name: cells for name, *cells in lines}


def traces(page, chart):
    page.wait_for_function(f"document.querySelector('{chart}').data")
    return page.evaluate(f"document.querySelector('{chart}').data")


def search(page, text):
    page.fill("#fan-search", text)
    page.press("#fan-search", "Enter")
    page.wait_for_selector("body[data-ready]")


def test_the_report_runs_the_estimates_into_a_fan(planned, browse):
    page = browse(planned.out / "releases" / "0002" / "report.html", width=380)
    assert f"{known(2024):,}" in words(page, ".cards:visible .figure >> nth=0")
    assert "with a projection to 2037" in words(page, ".standfirst")

    search(page, "boom")
    lower, upper, *scenarios, estimates = traces(page, "#fan-chart")
    assert estimates["y"] == [known(year, "boom") for year in range(2020, 2025)]
    assert {each["y"][0] for each in (lower, upper, *scenarios)} == {known(2024, "boom")}
    assert [each["y"][-1] for each in scenarios] == [
        total(planned, "boom", 2037, m) for m in ("estate", "low", "baseline")
    ]
    for trace, side in ((lower, "lower"), (upper, "upper")):
        assert trace["y"][-1] == pytest.approx(total(planned, "boom", 2037, column=side), abs=1)
    assert re.search(r"\(2035–2037\): [^.]*untested", words(page, "#fan-notes"))

    page.select_option("#assumptions-scenario", label=LOW)
    assumed = rows(page, "#assumptions-table")
    assert set(assumed["Children per woman"]) == {"1.25"} and set(assumed["Net migration"]) == {"−500"}

    page.select_option("#fan-ages-scenario", label=LOW)
    page.select_option("#fan-ages-year", label="2031 (projection)")
    cells = planned.estimates(series="plan", method="low", area="boom", year=2031)["rounded"].tolist()
    men, women = traces(page, "#fan-ages-chart")[:2]
    assert women["x"] + [-each for each in men["x"]] == cells
    assert "Projection, 1 July 2031" in words(page, "#fan-ages-table")
    page.select_option("#fan-ages-year", label="2021 (estimate)")
    assert (
        traces(page, "#fan-ages-chart")[1]["x"] == given([2021]).query("county == 'boom' and sex == 'f'")["n"].tolist()
    )
    assert "Projection" not in words(page, "#fan-ages-table")

    page.select_option("#fan-category", label="f / 20-24")
    cell = planned.estimates(series="plan", method="baseline", area="boom", year=2037, category="f / 20-24").iloc[0]
    table = rows(page, "#fan-table")
    assert table["Baseline published"][-1] == f"{cell['rounded']:,}"
    assert int(table["90% upper bound"][-1].replace(",", "")) == pytest.approx(cell["upper"], abs=1)

    search(page, "east")
    assert "census's shares" in words(page, "#fan-notes") and page.is_hidden("#assumptions")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_chosen_projection_is_named_so_on_screen_and_on_paper(planned, browse):
    page = browse(planned.out / "releases" / "0002" / "report.html")
    page.select_option("#series", label="People (projection)")
    page.wait_for_selector("body[data-ready]")
    assert f"from the estimate of {known(2024):,} for 1 July 2024" in words(page, ".card.projected")
    assert words(page, "#change h3").startswith("Projected percent change from 2024 to 2037")
    growth = 100 * (total(planned, "boom", 2037) / known(2024, "boom") - 1)
    assert f"boom +{growth:.1f}%" in words(page, "#change .extremes")
    assert "Projection, 1 July 2037 Rank Estimate, 1 July 2024" in words(page, "#all-table thead")
    assert rows(page, "#all-table")["state S"][:3] == [f"{total(planned, 'S', 2037):,}", "", f"{known(2024):,}"]
    page.click("#all-table button:has-text('bust')")
    assert words(page, "#fan-facts h3") == "bust" and page.is_hidden("#area")
    page.emulate_media(media="print")
    assert words(page, "#fan-table thead") == "Scenario 2024 estimate " + " ".join(
        f"{year} projection" for year in (2025, 2030, 2035, 2037)
    )
    assert "(projection)" in words(page, "#places-title") and "(projection)" in words(page, "#all-title")


@pytest.mark.parametrize("budget", [12_000, 0])
def test_a_reduced_page_still_works(planned, browse, tmp_path, monkeypatch, budget):
    monkeypatch.setattr("postcensal.report.page.PAGE_BYTES", 0)
    monkeypatch.setattr("postcensal.report.page._MIN_FIGURE_BYTES", budget)
    with read_warehouse(planned.out) as warehouse:
        release = find_release(warehouse)
        write_report(warehouse, release, parse_study(release.study_text, ""), tmp_path / "small.html")
    page = browse(tmp_path / "small.html")
    page.select_option("#series", label="People (projection)")
    page.wait_for_selector("body[data-ready]")
    search(page, "boom")
    assert "To keep this page small" in words(page, "#fan-notes")
    assert (f"{total(planned, 'boom', 2037):,}" in words(page, "#fan-facts")) == bool(budget)
    assert f"{total(planned, 'S', 2037):,}" in words(page, ".scenarios")


def test_a_second_projection_in_total_that_publishes_a_scenario(tmp_path, browse):
    own = tables() | {"office": given(range(2020, 2025))}
    own["homes"] = pd.DataFrame({"year": 2020, "county": COUNTIES, "households": 30_000})
    series = f"""{ESTIMATES}
        [series.by_age]
        projects = "ages"
        last_year = 2026
        methods.baseline.households = "homes.households"
        [series.total]
        base = "census.n"
        base_year = 2020
        methods.given.value = "office.n"
        [series.budget]
        projects = "total"
        last_year = 2025
        publish = "fixed"
        scenarios.fixed = {{ net_migration = 600 }}"""
    study = study_of(series, own, flows='period = "year"', homes='kind = "census"')
    release = run_study(write_study(tmp_path, study, **own))
    page = browse(release.out / "releases" / "0001" / "report.html")
    homes = release.table("projected_totals", series="by_age", area="S")["households"]
    assert rows(page, "#assumptions-table")["Households"] == [f"{each:,.0f}" for each in homes]
    page.select_option("#series", label="total")
    page.wait_for_selector("body[data-ready]")
    assert words(page, "#projection-title") == "Projection budget (projection)" and page.is_hidden("#fan-ages")
    table = rows(page, "#fan-table")
    assert list(table) == ["fixed published", "Baseline", "90% lower bound", "90% upper bound"]
    assert table["fixed published"] == [f"{known(2024):,}", f"{known(2024) + 600:,}"]
    assert rows(page, "#assumptions-table") == {"Net migration": ["600"]}
    assert page.locator(".scenarios:visible").count() == 1

"""The report, as a reader meets it in a browser."""

import shutil
import tomllib
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from operations import eventually, said
from postcensal.report import page as report_page
from postcensal.report.page_data.page_encoding import pack
from postcensal.tasks.publish.release_files import study_of
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.database import Warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from small_study import small_study
from support import command, run_study


def choose(page, series):
    page.select_option("#series", label=series)
    page.wait_for_selector("body[data-ready]")


def fits(page, width):
    """Waits until the page is no wider than this. Plotly resizes a chart a moment after it is asked to."""
    return eventually(lambda: page.evaluate("document.documentElement.scrollWidth") <= width)


def find(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")
    page.wait_for_selector("body[data-ready]")


def rows(page, selector):
    """The shown rows of a table's body, by their first cell."""
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.replace(/\\s+/g, ' ').trim()))"
    return {row[0]: row[1:] for row in page.locator(f"{selector} tbody tr:visible").evaluate_all(cells)}


def words(page, selector):
    return " ".join(" ".join(page.locator(f"{selector}:visible").all_inner_texts()).split())


def plotted(page, selector):
    """The x and y of each trace that has markers."""
    traces = "chart => chart.data.filter(trace => trace.mode === 'markers').map(trace => [trace.x, trace.y])"
    return page.locator(f"{selector} .chart:visible").evaluate(traces)


def test_the_figures_are_those_worked_by_hand(awkward, browse):
    page = browse(awkward.report)
    summary = words(page, ".card")
    assert "simulated 9,360 people in 2002, in total" in summary  # 120 x (1 + ... + 12); 2003 is a forecast.
    assert "+20.0% since the census of 2000" in summary
    assert "4.0% mean absolute error by county in 2002" in summary  # 120 against 125.
    assert "The figures for 2003 are forecasts" in summary
    ranking = rows(page, ".ranking")
    assert [(method, cells[0]) for method, cells in ranking.items()] == [
        ("1O'Brien|x published", "4.00%"),
        ("2<u>=old</u> tuned", "20.00%"),
    ]
    assert ranking["1O'Brien|x published"][2:4] == ["4.00%", "0.00%"]  # Every county is 4% low, so has its true share.
    assert plotted(page, "[data-chart=byYear]") == [
        [[1, 2], pytest.approx([100 / 9, 20])],
        [[1, 2], pytest.approx([20 / 9, 4])],
    ]
    assert plotted(page, "[data-chart=bySize]")[1] == [[0, 1], pytest.approx([4, 4])]

    find(page, "dona")
    table = rows(page, "#area-table")
    assert table["O'Brien|x published"] == ["900", "990", "1,080", "1,170 forecast"]
    assert table["Benchmark"] == ["–", "1,013", "1,125", "–"]
    assert "Error −4.0%" in words(page, "#area-facts")

    choose(page, awkward.split)
    assert rows(page, "#area-table")["spree published"][-2] == "324"  # 30% of 1,080.
    page.select_option("#area-category", label="All together")
    assert rows(page, "#area-table")["spree published"][-2] == "1,080"
    assert not page.is_visible("#accuracy") and not page.is_visible("#error")

    choose(page, "rate")
    assert rows(page, "#area-table")["given published"][0] == "0.01125"  # 9 / 800.
    changes = words(page, "#changes")
    assert "people by county (O'Brien|x): 1 of 48 estimates moved" in changes
    assert rows(page, "#changes")["=1+1 001"][-3:] == ["150", "120", "−20.00%"]


def test_names_stay_text(awkward, browse):
    page = browse(awkward.report)
    assert page.inner_text("h1") == "</title><script>window.hacked=1</script> =1+1"
    for code, name in zip(awkward.codes, awkward.names, strict=True):
        find(page, code)
        assert page.inner_text("#area-facts h3") == name
    page.locator("#change .areas path").nth(3).hover()
    assert page.inner_text("#tip b") == f"{awkward.names[3]}, =North"
    # One script shows the label and reads it, because Plotly removes the label when it resizes the chart.
    hover = """chart => {
        Plotly.Fx.hover(chart, [{curveNumber: 1, pointNumber: 0}]);
        return chart.querySelector(".hovertext")?.textContent;
    }"""
    label = eventually(lambda: page.locator("[data-chart=byYear] .chart").evaluate(hover))
    assert label.startswith("<u>=old</u> (tuned), 2001")
    choose(page, awkward.split)
    assert page.locator("#area-category option").all_inner_texts()[:2] == awkward.kinds
    assert page.locator("main img, main u, main script").count() == 0
    assert page.evaluate("window.hacked") is None


def test_it_works_by_keyboard(awkward, browse):
    page = browse(awkward.report)
    page.focus("#search")
    page.keyboard.type("south")
    assert page.get_attribute("#search", "aria-expanded") == "true"
    for key in ("ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    assert "<South> · county 007" in words(page, "#area-facts")
    page.keyboard.type("nowhere")
    assert words(page, "#matches") == "No area matches."
    page.keyboard.press("Escape")

    page.focus("#change .zoom button")
    views = []
    for key in ("Enter", "ArrowLeft"):
        page.keyboard.press(key)
        views.append([float(part) for part in page.get_attribute("#change .map > svg", "viewBox").split()])
    assert views[0][2] == 2000 and views[1][0] < views[0][0]
    page.focus("#change .extremes button")
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "area-facts"
    unnamed = "controls => controls.filter(c => !(c.labels?.length || c.ariaLabel || c.textContent.trim())).length"
    assert page.locator("button, select, input").evaluate_all(unnamed) == 0


def test_the_demo_shows_what_the_warehouse_holds_and_fits_a_phone(demo, browse):
    page = browse(demo.out / "releases" / "0001" / "report.html", width=380)
    assert page.locator("#change .areas path").count() == 144
    find(page, "03005")
    estimates = demo.estimates(area="03005")
    declared = tomllib.loads((demo.out.parent / "study.toml").read_text(encoding="utf-8"))["series"]
    for series, own in estimates.query("not projection").groupby("series"):
        choose(page, declared[series]["title"] + " (back-test)" * (series == "population_2000s"))
        assert fits(page, 380)
        own = own[own["category"] == own["category"].iloc[0]]
        if page.is_visible("#area-category"):
            page.select_option("#area-category", index=0)
        table = {
            name if name[0] == "9" or " without " in name else name.split()[0]: cells
            for name, cells in rows(page, "#area-table").items()
        }
        years = [int(text[:4]) for text in page.locator("#area-table thead th").all_inner_texts()[1:]]
        for row in own.itertuples():
            figures = [(row.method, row.estimate if pd.isna(row.rounded) else row.rounded)]
            if row.published and not np.isnan(row.lower):
                figures += [("90% lower bound", row.lower), ("90% upper bound", row.upper)]
            for name, value in figures:
                shown = table[name][years.index(row.year)].split()[0].replace(",", "").replace("−", "-")
                step = 10.0 ** -len(shown.partition(".")[2])
                assert float(shown) == pytest.approx(value, abs=step if name[0] == "9" else step / 1.999)
    choose(page, "Population")
    score = demo.score(
        "mape",
        series="population",
        method=estimates.query("published and series == 'population'")["method"].iloc[0],
        level="county",
    )
    assert f"{score:.2f}%" in words(page, ".ranking .official")
    assert "in the lowest fifth of counties" in words(page, "[data-chart=effect]")


def test_a_series_without_a_benchmark_shows_its_back_test(demo, browse, tmp_path):
    shutil.copy(demo.out / "warehouse.duckdb", tmp_path)
    with closing(Warehouse(tmp_path / "warehouse.duckdb", read_only=False)) as warehouse:
        warehouse.execute("DELETE FROM comparisons WHERE series = 'population'")
        report_page.write_report(
            warehouse, first := find_release(warehouse, 1), study_of(first), tmp_path / "report.html"
        )
    page = browse(tmp_path / "report.html")
    assert words(page, "#accuracy h2") == "Accuracy Population in the 2000s, the back-test of Population"
    assert words(page, "#error h3").startswith("Error in 2010 back-test")
    assert "back-test" in words(page, ".card") and "Benchmark" not in rows(page, "#area-table")


def test_a_bare_study_has_no_empty_sections_and_its_lists_do_not_name_the_only_parent(tmp_path, browse):
    keys = [("study", key, "") for key in ('benchmark = "truth.people"', 'control = "totals.people"')]
    small_study(tmp_path, ("areas", "East,02", "East,01"), *keys, totals="state,year,people\n01,2000,900\n")
    page = browse(run_study(tmp_path).out / "releases" / "0001" / "report.html")
    assert "East +" in words(page, "#places")
    assert page.locator("#accuracy, #changes, .map").count() == 0
    assert "Not known" in words(page, ".card")
    assert "simulated" not in page.inner_text("body").lower()


def test_a_report_too_large_says_what_it_leaves_out(awkward, browse, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "PAGE_BYTES", 0)
    monkeypatch.setattr(report_page, "_MIN_FIGURE_BYTES", 400)
    with read_warehouse(awkward.release.out) as warehouse:
        report_page.write_report(
            warehouse, second := find_release(warehouse, 2), study_of(second), tmp_path / "small.html"
        )
    page = browse(tmp_path / "small.html")
    find(page, "009")
    for series in ("rate", awkward.split, "people"):
        choose(page, series)
    assert "for the 12 counties it leaves out the other methods" in words(page, "#area-notes")
    assert rows(page, "#area-table")["O'Brien|x published"][-1] == "1,080"
    assert len(rows(page, ".ranking")) == 2


def test_figures_of_any_size_survive_packing(browse, tmp_path):
    values = np.array([0, -1, 2.0**49, np.nan, -(2.0**49), 7, np.inf, 1234.5678]).reshape(2, 1, 2, 2)
    script = (
        report_page.read_asset("data.js")
        + "return unpack(packed).then(at => [...Array(8).keys()].map(n => String(at(n >> 2, 0, (n >> 1) & 1, n & 1))))"
    )
    (tmp_path / "bare.html").write_text('<body data-ready>Bare<script id="data" type="application/json">{}</script>')
    page = browse(tmp_path / "bare.html")
    read = f"packed => {{ {script} }}"
    assert page.evaluate(read, pack(values)) == ["0", "-1", str(2**49), "NaN", str(-(2**49)), "7", "NaN", "1234"]
    assert page.evaluate(read, pack(np.fmin(np.abs(values), 2000), 2))[-1] == "1234.56"


def test_the_command_finds_the_report_or_rebuilds_it_from_the_warehouse_alone(awkward, tmp_path):
    assert said("report", awkward.folder) == [str(awkward.report)]
    shutil.copy(awkward.release.out / "warehouse.duckdb", tmp_path)
    done = command("report", "gone", "--out", tmp_path)
    assert done.stdout.strip() == str(tmp_path / "report-0002.html")
    assert (tmp_path / "report-0002.html").read_bytes() == awkward.report.read_bytes()
    assert said("report", "gone", "--out", tmp_path, "--release", 1, "--to", tmp_path / "old.html") == [
        str(tmp_path / "old.html")
    ]
    assert (tmp_path / "old.html").read_bytes() == (awkward.report.parents[1] / "0001" / "report.html").read_bytes()
    assert str(awkward.folder.parent) not in awkward.report.read_text(encoding="utf-8")


def test_an_offices_page_has_every_level_its_decisions_and_its_ages(office, browse):
    page = browse(office.out / "releases/0002/report.html", width=380)
    assert "11,000 Resident <population> on 1 July 2023" in words(page, ".card")
    assert "set to 1,500. Reason: =Challenge <upheld>" in words(page, "#decisions")
    assert "2Births & deaths without decisions" in rows(page, ".ranking")
    table = rows(page, "#all-table")
    assert list(table) == ["Sunland", "District 2", "District 10", "Écluse County"]
    assert table["District 10"] == ["1,650", "3", "1,000", "+650", "+65.0%", "1", "+150", "+10.0%"]
    page.click("#all-table th:has-text('Change since the census') button")
    assert list(rows(page, "#all-table")) == ["Sunland", "District 10", "Écluse County", "District 2"]

    page.select_option("#places-level", label="region")
    assert page.locator("#change .areas path").evaluate_all("all => all.map(p => p.matches('.blank'))") == [0, 0, 1]
    with page.expect_download() as download:
        page.click("#change .save")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")

    find(page, "District 10")
    why = rows(page, "#why-table")
    assert [why[part][2] for part in ("Last figure", "Births", "Deaths", "Decisions", "Estimate")] == [
        "1,000", "+10", "−10", "+500", "1,500",
    ]  # fmt: skip
    assert page.locator("#area-table .latest").evaluate("cell => cell.getBoundingClientRect().right") <= 380
    find(page, "Twin")
    assert "has no figures by city, so this is parts." in words(page, "#area-notice")
    assert "Annexation" in words(page, "#why-decisions")

    find(page, "Écluse County")
    choose(page, "ages")
    ages = rows(page, "#ages-table")
    assert ages["Median age"][1] == "40.0" and ages["65 and over"][1] == "700 10.0%"
    # The county's 7,000 people at the census stand behind its estimate, which keeps their shares. Women are left.
    census = [[-700, -1050, -1400, -350], [700, 1050, 1400, 350]]
    growth = int(table["Écluse County"][0].replace(",", "")) / 7000
    traces = page.locator("#ages-chart").evaluate("chart => chart.data")
    assert [trace["x"][::2] for trace in traces if trace.get("fill")] == census
    assert [trace["x"] for trace in traces if trace.get("type") == "bar"] == [
        pytest.approx([people * growth for people in side], abs=1) for side in census
    ]
    # The later census has wider bands, and no sexes. It found 25% and 10% of the people at the two ends.
    errors = page.locator("[data-chart=byAge] .chart").evaluate("chart => chart.data.at(-1).y")
    assert errors == pytest.approx([20, 0, 0], abs=1e-6)
    assert fits(page, 380)
    choose(page, "rate")
    assert not page.is_visible("#ages") and "All together" not in page.inner_text("#all-category")

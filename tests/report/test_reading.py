"""Finding, printing and linking to a city in the report, in Chromium and in Firefox, with one study and one tab.

The state is simulated. Ash, Birch and Cedar each have 180 towns, of which town n had 1,000 + n people at the census.
Seaside lies in Ash and Birch. Ridge, in Cedar, had 1,000 people, and then 1,100, 1,500 and 1,800.
"""

import json
import re
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from browsers import ChromiumTab, firefox_tab

from operations import eventually
from postcensal.report.page import write_report
from postcensal.report.page_data.level_nesting import grouping_of_parts
from postcensal.tasks.publish.release_files import study_of
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.reports.reporting import LevelAreas
from postcensal.warehouse.releases.release_lookup import find_release
from support import run_study, write_study

STUDY = """
name = "A state with cities"
simulated = true
census_day = "04-01"
estimate_day = "07-01"
[geography]
path = "areas.csv"
levels = ["part", "county", "state"]
groupings = ["city"]
shapes = { path = "shapes.json", level = "county" }
overlays.district.path = "districts.csv"
[sources]
census = { kind = "census", path = "census.csv", values = ["people"], by = ["age"] }
counts = { kind = "register", path = "counts.csv", values = ["people"] }
theirs = { kind = "register", path = "theirs.csv", values = ["people"] }
homes = { kind = "register", path = "homes.csv", values = ["homes"] }
truth = { kind = "benchmark", path = "truth.csv", values = ["people"] }

[series.counties]
title = "Counties"
level = "county"
base = "census.people"
base_year = 2020
benchmark = "truth.people"
housing.dwellings = "homes.homes"
methods.given.value = "counts.people"

[series.cities]
title = "Cities"
base = "census.people"
base_year = 2020
methods.given.value = "counts.people"
compare.bureau = { title = "The Bureau", value = "theirs.people" }

[series.ages]
title = "Ages"
level = "county"
base = "census.people"
base_year = 2020
category = "age"
methods.spree.margins = ["counties.given"]

[series.outlook]
title = "Projected counties"
projects = "counties"
last_year = 2024
"""
COUNTIES = {"A": "Ash", "B": "Birch", "C": "Cedar"}
AGES = ("0-14", "15-39", "40-64", "65+")
TOWNS = [f"Town {n}" for n in range(1, 541)]


def write_state(folder, ridge_in_2022):
    parts = [(town, "ABC"[n // 180], town, 1001 + n) for n, town in enumerate(TOWNS)]
    parts += [("sa", "A", "Seaside", 9000), ("sb", "B", "Seaside", 1000), ("r", "C", "Ridge", 1000)]
    parts += [(f"rest {county}", county, None, 50_000) for county in COUNTIES]
    areas = pd.DataFrame(parts, columns=["part", "county", "city", "people"])
    areas = areas.assign(
        county_name=areas["county"].map(COUNTIES), city_name=areas["city"], state="S", state_name="Sun"
    )
    grown = {"r": [1100, 1500, ridge_in_2022], "sa": [9000, 10_000, 11_000], "rest B": [50_000, 49_000, 48_500]}
    counts = pd.DataFrame(
        [(part, 2020 + t, grown.get(part, [people] * 3)[t]) for part, *_, people in parts for t in range(3)],
        columns=["part", "year", "people"],
    )
    ages = [areas[["part"]].assign(year=2020, age=age, people=areas["people"] / 4) for age in AGES]
    write_study(
        folder,
        STUDY,
        areas=areas.drop(columns="people"),
        census=pd.concat(ages),
        counts=counts,
        theirs=counts.query("year == 2022").assign(people=lambda rows: rows["people"] + 1),
        districts="county,district,district_name,weight\nA,1,Uplands,1\nB,1,Uplands,0.5\nB,2,Shore,0.5\nC,2,Shore,1\n",
        homes="county,year,homes\n" + "".join(f"{c},{year},99000\n" for c in COUNTIES for year in (2020, 2021, 2022)),
        truth="county,year,people\nA,2022,200000\nB,2022,400000\nC,2022,313000\n",
    )
    squares = [
        {"type": "Feature", "id": code, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for x, code in enumerate(COUNTIES)
        for ring in [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]
    ]
    (folder / "shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": squares}))
    return folder


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """The second release's report, in each status and without shapes. That release revises Ridge."""
    folder = tmp_path_factory.mktemp("state")
    run_study(write_state(folder, 1700))
    with read_warehouse(run_study(write_state(folder, 1800)).out) as warehouse:
        release = find_release(warehouse, 2)
        paths = {status: folder / f"{status}.html" for status in ("published", "draft", "withdrawn")}
        for status, path in paths.items():
            write_report(warehouse, replace(release, status=status), study_of(release), path)
        with patch("postcensal.report.page.release_shapes", return_value=None):
            write_report(warehouse, release, study_of(release), paths.setdefault("unmapped", folder / "unmapped.html"))
    return {status: path.read_bytes() for status, path in paths.items()}


@pytest.fixture(scope="module", params=["in Chromium", "in Firefox"])
def tab(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    if request.param == "in Firefox":
        with firefox_tab(folder) as firefox:
            yield firefox
    else:
        with request.getfixturevalue("chromium").new_context(offline=True) as context:
            yield ChromiumTab(context, folder)


@pytest.fixture
def visit(tab, reports):
    """Shows a fragment of a report. The page is loaded again only if it or the width differs from the last test's."""
    file = tab.folder / "report.html"  # At another address, Chromium would compile Plotly again.

    def show(fragment, status="published", width=1280):
        tab.faults.clear()
        is_open = tab.run("() => [location.href.split('#')[0], innerWidth]") == [file.as_uri(), width]
        if not (is_open and file.read_bytes() == reports[status]):
            file.write_bytes(reports[status])
            tab.open(file.as_uri() + fragment, width)
        elif tab.run("() => location.hash") != fragment:
            tab.follow(fragment)

    return show


def listed(tab):
    return tab.texts("#all-table tbody .link")


def row(tab, name):
    cells = tab.each("#all-table tbody tr", "row => [...row.cells].map(cell => cell.textContent.trim())")
    return next(each[1:] for each in cells if each[0].startswith(name))


def test_cities_come_before_their_parts(tab, visit):
    visit("#all?series=cities", "unmapped")
    assert tab.chosen("#all-level") == tab.chosen("#places-level") == "city"
    assert tab.text("#places h2").startswith("Highs and lows") and tab.texts("#change li")[0] == "Ridge +80.0%"
    assert tab.texts("#comparison .scroll thead th:first-child") == ["County", "City", "Part"]


def test_the_table_filters_by_name_and_by_parent_and_keeps_the_ranks(tab, visit):
    visit("#all?series=cities")
    tab.type("#all-filter", "RIDGE")
    assert listed(tab) == ["Ridge"] and row(tab, "Ridge")[:2] == ["1,800", "2"]
    assert tab.text("#all-count").startswith('1 of 542 cities, matching "RIDGE"')
    visit("#all?series=cities")
    tab.type("#all-filter", "cedar 54")
    assert listed(tab) == ["Town 454", "Town 540"]
    visit("#all?series=cities")
    for county, towns in (("Ash", TOWNS[:180]), ("Birch", TOWNS[180:360])):
        tab.choose("#all-within", county)
        assert listed(tab) == ["Seaside", *towns]
    assert "lies partly there is given whole" in tab.text("#all-count")


def test_scrolling_reaches_the_last_area_and_sorting_returns_to_the_top(tab, visit):
    visit("#all?series=cities")
    assert "Town 540" not in listed(tab)
    tab.run("() => document.getElementById('all-table').scrollBy(0, 1e6)")
    assert eventually(lambda: "Town 540" in listed(tab)) and not tab.text("#all-more")
    tab.click("#all-table thead button", "Percent since the census")
    assert listed(tab)[:2] == ["Ridge", "Seaside"]
    assert tab.each("#all-table", "node => node.scrollTop") == [0]


def test_the_map_has_each_measure_of_the_table_from_the_same_base(tab, visit):
    visit("#places?series=cities")
    tab.choose("#places-level", "city")
    assert row(tab, "Ridge") == ["1,800", "2", "1,000", "+800", "+80.0%", "1", "+300", "+20.0%"]
    for measure, highest in {
        "Percent since the census": ["Ridge +80.0%", "Seaside +20.0%"],  # Not +63.6%, from the first estimate.
        "Change since the census": ["Seaside +2,000", "Ridge +800"],
        "Percent since the year before": ["Ridge +20.0%", "Seaside +9.1%"],
        "Change since the year before": ["Seaside +1,000", "Ridge +300"],
        "Estimate": ["Seaside 12,000", "Ridge 1,800"],
    }.items():
        tab.choose("#change-measure", measure)
        assert tab.texts("#change .extremes li")[:2] == highest
    # The state had 847,070 people, and has gained 1,300. Since its first estimate it has gained 1,200, or 0.1%.
    assert "+0.2% since the census of 1 April 2020" in tab.text(".card")

    tab.choose("#places-level", "county")
    tab.choose("#change-measure", "Change since the census")
    gain, fall, _ = tab.each("#change .areas path", "shape => shape.getAttribute('color')")
    assert (gain, fall) == ("#01665e", "#cf9f4e")  # Ash has +2,000, and Birch −1,500.
    assert "%" not in tab.text("#change .scale")
    tab.choose("#places-level", "district")
    assert tab.texts("#change .extremes li") == ["Uplands +1,250", "Shore +50"]


def saved_image(tab, selector):
    """Returns a saved map's file, where each text was written, and where each box of the legend was painted."""
    watch = """() => {
        window.drawn = {fillText: {}, fillRect: {}};
        window.pen ??= Object.getOwnPropertyDescriptors(CanvasRenderingContext2D.prototype);
        for (const name in drawn) CanvasRenderingContext2D.prototype[name] = function (first, second, ...rest) {
            if (name === "fillText") drawn[name][first] = second; else drawn[name][this.fillStyle] = first;
            pen[name].value.call(this, first, second, ...rest);
        };
    }"""
    tab.run(watch)
    path = tab.download(selector)
    assert path.read_bytes().startswith(b"\x89PNG")
    return path, *tab.run("() => Object.values(drawn)")


def test_the_saved_error_map_says_which_colour_is_too_high(tab, visit):
    visit("#places?series=counties")
    _, texts, boxes = saved_image(tab, "#error .save")
    too_high, too_low, _ = tab.each("#error .areas path", "shape => shape.getAttribute('color')")  # Ash, and Birch.
    middle = (texts["Estimate too low"] + texts["Estimate too high"]) / 2
    assert texts["Estimate too low"] <= boxes[too_low] < middle < boxes[too_high] < texts["Estimate too high"]
    assert tab.texts("#error .scale b") == ["Estimate too low", "Estimate too high"]


@pytest.mark.parametrize(("series", "box"), [("counties", "#search"), ("outlook", "#fan-search")])
def test_a_search_goes_to_the_series_that_has_the_area(tab, visit, series, box):
    visit(f"#summary?series={series}")
    tab.type(box, "Seaside\n")
    assert tab.chosen("#series") == "Cities" and tab.text("#area-facts .figure") == "12,000"
    assert tab.text("#area-facts .note") == "Ash, Birch · city"
    assert "has no figures by city, so this is Cities" in tab.text("#area-notice")
    assert tab.is_on_screen("#area-facts h3")


def test_the_page_stays_at_a_found_area_and_does_not_return_to_the_search_box(tab, visit):
    for _ in range(4):  # It depends on whether a frame is drawn between the last key and the scrolling.
        visit("#summary?series=outlook")
        tab.type("#fan-search", "Seaside\n")
        tab.run("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done())))")
        assert tab.is_on_screen("#area-facts h3")


@pytest.mark.parametrize(
    ("link", "series", "heading"),
    [
        ("Age pyramid", "Ages", "#ages h3"),
        ("Housing", "Counties", "#housing h3"),
        ("Projected", "Projected", "#fan-facts h3"),
    ],
)
def test_a_county_leads_to_its_pyramid_housing_and_projection(tab, visit, link, series, heading):
    visit("#area?series=cities&level=county&area=B")
    tab.click("#area-links .link", link)
    assert tab.chosen("#series").startswith(series) and tab.is_on_screen(heading)
    assert set(tab.texts(".facts h3")) == {"Birch"}


def test_another_series_says_when_it_shows_another_area(tab, visit):
    visit("#area?series=cities&level=city&area=Ridge")
    assert not tab.text("#area-notice")
    tab.choose("#series", "Ages")
    assert tab.text("#area-facts h3") == "Cedar"
    assert "Ages has no figures by city. This is Cedar, which contains Ridge." in tab.text("#area-notice")
    tab.choose("#series", "Projected counties")
    assert "This is Cedar, which contains Ridge." in tab.text("#fan-notice")
    tab.choose("#series", "Cities")
    assert tab.text("#area-facts h3") == "Ridge" and not tab.text("#area-notice")

    visit("#area?series=ages&level=city&area=Seaside")
    assert "This is Sun, which contains Seaside." in tab.text("#area-notice")
    tab.click("#area-notice .link", "See Seaside in Cities")
    assert tab.text("#area-facts .figure") == "12,000"
    visit("#area?series=gone&level=city&area=Atlantis")
    assert 'no series "gone" and no city "Atlantis"' in tab.text("#area-notice")


def test_the_address_keeps_the_series_area_and_order_through_reload_and_back(tab, visit):
    def shown():
        return tab.chosen("#series"), tab.text("#area-facts h3"), listed(tab)[0], tab.chosen("#change-measure")

    visit("#summary?series=counties&level=county&area=A")
    first = shown()
    tab.choose("#series", "Cities")
    tab.choose("#change-measure", "Estimate")
    tab.choose("#all-within", "Cedar")
    tab.click("#all-table thead button", "Rank")
    tab.click("#all-table thead button", "Rank")
    tab.click("#all-table .link", "Town 361")
    tab.reload()
    assert shown() == ("Cities", "Town 361", "Town 361", "Estimate") and tab.is_on_screen("#area-facts h3")
    tab.click(".bar a", "Sources")
    assert tab.is_on_screen("#sources h2")
    tab.back()
    assert tab.is_on_screen("#area-facts h3")
    tab.back()
    assert shown() == ("Cities", "Ash", "Town 361", "Estimate") and tab.is_on_screen("#all-table thead")
    tab.back()
    assert shown() == ("Cities", "Ash", "Ridge", "Estimate")
    tab.back()
    tab.back()
    assert shown() == first == ("Counties", "Ash", "Ash", "Percent since the census")
    tab.forward()
    assert tab.chosen("#series") == "Cities"


@pytest.mark.parametrize("status", ["published", "withdrawn", "draft"])
def test_only_a_published_release_says_published(tab, visit, status):
    for series in ("cities", "ages", "outlook", "counties"):
        visit(f"#summary?series={series}", status)
        text = tab.run(
            "() => [...document.querySelectorAll('header, nav, main, footer')].map(n => n.textContent).join()"
        )
        said = re.findall(r".{0,40}published.{0,40}", text, re.IGNORECASE)
        assert bool(said) == (status == "published"), said
    path, texts, _ = saved_image(tab, "#change .save")
    assert set(re.findall("published|withdrawn|draft", " ".join(texts))) == {status} and status in path.name


def test_print_has_every_city_under_its_headings_and_says_draft_on_each_page(tab, visit):
    visit("#all?series=cities", "draft")
    pages = tab.printed_pages()
    assert all("Draft" in page and "published" not in page.lower() for page in pages)
    towns = [re.findall(r"(Town \d+) [\d,]+ \d+ [\d,]+ 0 0\.0%", page) for page in pages]
    assert [town for page in towns for town in page] == TOWNS
    table = [page for page, found in zip(pages, towns, strict=True) if found]
    assert len(table) > 3 and all("Cities: all cities draft" in page and "Rank by" in page for page in table)
    compared = [page for page in pages if re.search(r"Town \d+ \d+ [\d,]+ [\d,]+ −1 ", page)]
    assert len(compared) > 1 and all("The Bureau Difference" in page for page in compared)


def test_a_phone_shows_every_section_and_the_figures_of_each_change(tab, visit):
    visit("#summary?series=counties", "draft", width=380)
    tab.click("#sections")
    assert len(tab.texts(".bar a")) >= 9 and tab.is_on_screen(".bar a, .bar .tag")
    tab.click(".bar a", "Changes")
    assert not tab.texts(".bar a") and tab.is_on_screen("#changes h2")
    assert tab.texts("#changes details[open] tbody .n") == ["312,790", "312,890", "+0.03%"]
    assert tab.is_on_screen("#changes details[open] .n")
    cue = "box => [box.scrollWidth > box.clientWidth + 1, /Scroll/.test(getComputedStyle(box, ':before').content)]"
    assert {tuple(each) for each in tab.each(".scroll:not(.unseen)", cue)} == {(True, True), (False, False)}
    assert eventually(lambda: tab.run("() => document.documentElement.scrollWidth") <= 380)


@pytest.mark.parametrize(
    ("parents", "grouping", "are_parts"),
    [
        ([0, 0, 1, 1], [0, -1, 0, 1], True),  # A city across two counties, another city, and the rest of a county.
        ([0, 0, 0, 1, 1, 1], [0, -1, -1, 0, 1, 1], False),  # Counties in states, and metropolitan areas.
        ([0, 1], [0, 0], False),  # A region of whole counties.
    ],
)
def test_areas_are_parts_if_a_grouping_cuts_their_parents_into_them(parents, grouping, are_parts):
    def level(containers, above=(), **kind):
        codes = [str(at) for at in range(max(containers) + 1)]
        return LevelAreas("", codes, codes, list(above), np.array(containers), **kind)

    levels = [level(list(range(len(parents))), parents), level(parents), level(grouping, is_grouping=True)]
    assert grouping_of_parts(levels) is (levels[2] if are_parts else None)

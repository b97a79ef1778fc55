"""The pages of `report --each` for a study with two decades, a merger, and series that count different things."""

import html
import re

import pytest

from postcensal.report.local_review.area_pages import AreaPages
from postcensal.study.keys.office_keys import Office
from postcensal.tasks.area_inputs import ReleaseInputs
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from support import run_study, write_study

pytestmark = pytest.mark.slow

STUDY = """
    estimate_day = "07-01"
    [geography]
    path = "areas.csv"
    levels = ["county", "state"]
    [sources]
    census = { kind = "census", path = "census.csv", values = ["people", "homes"] }
    flows = { kind = "register", path = "flows.csv", values = ["births"], period = "year" }
    by_sex = { kind = "register", path = "by_sex.csv", values = ["poverty", "adults"], by = ["sex"] }
    decisions = { kind = "adjustment", path = "decisions.csv" }
    built = { kind = "adjustment", path = "built.csv" }
    [series.earlier]
    title = "Earlier"
    base = "census.people"
    base_year = 2018
    last_year = 2020
    adjustments = "decisions"
    methods.accounting.add = ["flows.births"]
    [series.revised]
    title = "Revised"
    base = "census.people"
    base_year = 2018
    closing_census = "census.people"
    adjustments = "decisions"
    methods.intercensal.postcensal = "earlier.accounting"
    [series.people]
    title = "People"
    base = "census.people"
    base_year = 2020
    adjustments = "decisions"
    methods.accounting.add = ["flows.births"]
    [series.homes]
    title = "Homes"
    base = "census.homes"
    base_year = 2020
    last_year = 2022
    adjustments = "built"
    methods.last_census = {}
    [series.poverty]
    title = "Poverty"
    category = "sex"
    denominator = "by_sex.adults"
    methods.given.value = "by_sex.poverty"
"""
TABLES = {
    "areas": "county,state\nA,S\nB,S\nC,S\n",
    "census": """
        county,year,people,homes
        A,2018,1000,380
        B,2018,2000,780
        C,2018,300,100
        A,2020,1040,400
        B,2020,2340,900
        C,2020,0,0
    """,
    "flows": "county,year,births\n"
    + "".join(f"{code},{year},{n}\n" for code, n in zip("ABC", (10, 20, 0), strict=True) for year in range(2019, 2023)),
    "by_sex": """
        county,year,sex,poverty,adults
        A,2022,F,0.1,100
        A,2022,M,0.2,100
        B,2022,F,0.3,300
        B,2022,M,0.4,300
        C,2022,F,0,0
        C,2022,M,0,0
    """,
    "decisions": """
        county,date,add,from,reason,status
        B,2019-03-01,all,C,See example.org/orders/2019/the_merger_of_two_counties,
        A,2021-09-01,7,,Missed flats,pending
        A,2022-09-01,55,B,Annexed after the estimate,accepted
    """,
    "built": "county,year,add,reason\nA,2021,11,Permits\n",
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """The HTML of each county's page and of the state's, by code."""
    out = run_study(write_study(tmp_path_factory.mktemp("decades"), STUDY, **TABLES)).out
    with read_warehouse(out) as warehouse:
        release = find_release(warehouse)
        inputs = ReleaseInputs(warehouse, release)
        files = [
            each for level in release.levels for each in AreaPages(warehouse, release, level, Office(), inputs).files()
        ]
    return {name.removesuffix(".html"): page.decode() for name, page in files}


@pytest.fixture(scope="module")
def pages(sources):
    bodies = {code: page.partition("<body>")[2] for code, page in sources.items()}
    return {code: " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split()) for code, body in bodies.items()}


def test_the_present_decade_comes_first(pages):
    headlines = re.findall(r"(\w+) ([\d,]+) Published estimate", pages["A"])
    assert headlines == [("People", "1,060"), ("Homes", "411"), ("Earlier", "1,020"), ("Revised", "1,040")]


def test_an_intercensal_series_says_why_it_differs(pages):
    assert pages["A"].count("These figures are revised to meet the next census") == 1
    assert re.search(r"Revised 1,040 .* revised to meet the next census", pages["A"])


def test_a_decision_names_the_series_that_it_concerns(pages):
    assert "2021 11 added Homes Accepted Permits" in pages["A"]
    assert "2022 7 to be added People Pending: changes no figure yet" in pages["A"]


def test_a_decision_that_is_accepted_for_a_later_year_is_listed(pages):
    assert (
        "2023 Boundary change: 55 to be moved here from county B People Accepted: changes no figure yet" in pages["A"]
    )
    assert "55 to be moved from here to county A" in pages["B"] and "Annexed" not in pages["C"] + pages["S"]


def test_a_dissolved_area_is_said_to_be_so(pages):
    assert "This area was dissolved, or merged with another, before the estimates for 2019." in pages["C"]
    assert "not yet been created" not in pages["C"] and "dissolved" not in pages["B"] + pages["S"]


def test_each_measure_has_one_row_that_tells_it_from_the_others(pages):
    inputs = pages["A"].partition("The data that were used")[2]
    assert inputs.count("Births") == 1 and "Births flows, year to 1 July 10 10 10 10" in inputs
    assert "Census: people census, on 1 July 1,000 1,040" in inputs and "Census: homes census, on 1 July 400" in inputs
    assert inputs.count("1,040") == 1


def test_a_rate_is_given_for_each_category_and_weighted_in_a_larger_area(pages):
    assert "By sex, 2022 F 0.100 M 0.200" in pages["A"] and "0.300" not in pages["A"]
    assert "By sex, 2022 F 0.250 M 0.350" in pages["S"]


def test_a_wide_table_of_decisions_does_not_widen_the_page_on_a_phone(sources, chromium):
    page = chromium.new_page(viewport={"width": 360, "height": 700})
    page.set_content(sources["C"])
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.close()

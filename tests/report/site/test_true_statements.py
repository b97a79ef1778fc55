"""What the site says of a series is true of that series, and a forecast never reads as an estimate."""

import re

import openpyxl
import pytest

from operations import edit
from postcensal.methods.automatic import own_intervals
from postcensal.methods.projections import projection_intervals
from postcensal.methods.surveys import direct, regression_sample
from postcensal.methods.surveys.common import area_level, groups
from postcensal.report.site.plain_intervals import is_partial, plain_basis
from site_reading import Page, all_content, build_site
from small_study import small_study
from support import run_study

pytestmark = pytest.mark.slow

MORE = """
[sources.theirs]
kind = "register"
path = "theirs.csv"
values = ["people"]
projected_from = 2002
[sources.homes]
kind = "register"
path = "homes.csv"
values = ["homes"]
projected_from = 2001
[sources.by_age]
kind = "census"
path = "by_age.csv"
values = ["people"]
by = ["age"]
[sources.decisions]
kind = "adjustment"
path = "decisions.csv"

[series.outside]
base = "base.people"
base_year = 2000
base_title = "ONS Count"
control = "people.hush"
benchmark = "truth.people"
housing.dwellings = "homes.homes"
methods.given.value = "theirs.people"

[series.ages]
base = "by_age.people"
base_year = 2000
category = "age"
last_year = 2002
methods.cohort_component = { births = "flows.births", deaths = "flows.deaths" }

[series.blend]
base = "base.people"
base_year = 2000
base_title = "ONS Count"
publish = "average"
methods.average = { of = ["people.accounting", "outside.given"], weights = [1, 1] }

[series.renamed]
base = "base.people"
base_year = 2000
base_title = "ONS Count"
methods.first = { use = "accounting", add = ["flows.births"] }

[series.people]
adjustments = "decisions"
methods.hush.use = "last_census"
"""
CENSUS = {"011": 100, "012": 300, "021": 500}
AGES = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]


def table(head, rows):
    return "\n".join([head, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The outside series gains 10 a year. Release 2 turns its forecast for 2002 into an estimate, and adds 2003."""
    folder = tmp_path_factory.mktemp("statements")
    small_study(
        folder,
        ("study", "[series.people]\n", MORE),
        ("study", "[series.people.methods.last_census]", ""),
        ("study", "[series.people.methods.accounting]\nadd", "methods.accounting.add"),
        ("study", '\nsubtract = ["flows.deaths"]', '\nmethods.accounting.subtract = ["flows.deaths"]'),
        ("study", '"county", "state"]', '"county", "state"]\ngroupings = ["city"]'),
        areas="county,county_name,state,city\n011,North,01,Twin\n012,South,01,\n021,East,02,Twin\n",
        theirs=table("county,year,people", ((c, 2000 + t, n + 10 * t) for c, n in CENSUS.items() for t in range(3))),
        homes=table("county,year,homes", ((c, 2000 + t, n) for c, n in CENSUS.items() for t in range(4))),
        by_age=table("county,year,age,people", ((c, 2000, age, n) for c, n in CENSUS.items() for age in AGES)),
        decisions="county,year,set,reason\n021,2002,600,A local count\n",
    )
    run_study(folder)
    edit(folder, "theirs.csv", "011,2002,120\n", "011,2002,125\n011,2003,135\n012,2003,330\n021,2003,530\n")
    edit(folder, "study.toml", "projected_from = 2002", "projected_from = 2003")
    edit(folder, "study.toml", "weights = [1, 1]", "weights = [3, 1]")
    edit(folder, "study.toml", "methods.first", "methods.second")
    run_study(folder)
    return build_site(folder, folder / "site")


def note(site, title):
    return re.search(f"{title} Areas and dates (.*?)A later release", Page(site / "methodology.html").text)[1]


def test_a_series_that_passes_on_outside_figures_claims_no_start_control_or_clean_test(site):
    text = note(site, "Outside")
    assert "starting point" not in text and "Changes are counted from the ONS Count of 1 April 2000" in text
    assert "scaled to is passed on" not in text and "estimates and not counts" not in text
    assert "may have revised its figures with the benchmark in view" in text
    assert "hush" not in all_content(site).lower()  # The control does not apply, so its method is not published.
    assert "The starting point is the ONS Count" in note(site, "Renamed")


def test_the_note_allows_that_a_source_was_revised_later(site):
    text = note(site, "People")
    assert "uses nothing" not in text and "may have been revised since" in text


def test_totals_are_said_to_be_met_only_where_they_are(site):
    """East is its state's only county. It is set to 600, and the state's control is 560."""
    assert ["2002", "600"] in [row[:2] for row in Page(site / "areas/state/02.html").rows]
    assert "A decision of the office can take the figures away from those totals" in note(site, "People")
    assert "not scaled to any outside total" in note(site, "Ages") and "agree with" not in note(site, "Ages")


def test_a_forecast_is_marked_in_the_housing_table_and_among_the_revisions(site):
    rows = Page(site / "areas/county/011.html").rows
    assert ["2002", "125", "+15", "120 (forecast)"] in rows
    assert ["2001 (forecast)", "110", "100"] in [row[:3] for row in rows]  # Only the dwellings are a forecast.
    history = Page(site / "releases.html")
    assert ["North", "2002", "120 (forecast)", "125", "+4.17%"] in history.rows
    assert "Outside. Adds 2003 (forecast)." in history.text
    assert "Outside. First published, for 2000–2001, and 2002 (forecast)." in history.text


def test_a_change_of_method_is_told_by_its_settings_and_not_by_its_label(site):
    text = Page(site / "releases.html").text
    assert "Blend. The method or its settings were changed." in text and "Renamed. No figure was revised." in text


def test_a_city_has_the_decision_about_its_part(site):
    assert "A local count" in Page(site / "areas/city/Twin.html").text
    assert "A local count" not in Page(site / "areas/county/011.html").text


def test_an_interval_that_leaves_out_some_error_is_not_said_to_hold_the_truth_nine_times_in_ten():
    assert is_partial(groups.COVERS) and is_partial("sampling error of the margins only")
    assert not is_partial(area_level.COVERS)
    assert not is_partial(f"the wider of all error in the back-test on 2010, and {groups.COVERS}")


def test_what_the_intervals_allow_for_is_said_plainly(demo_site):
    stored = [
        *(each.COVERS for each in (groups, area_level, direct, regression_sample)),
        own_intervals._covers([], 0, 0.3, True),
        own_intervals._covers([2010], 1, 0.3, False),
        own_intervals._covers([2010], 0.5, 0.3, False),
        projection_intervals._BUILT_IN,
        "drift since the census and sampling error",
        "borrowed from hush, as this blend has no back-test of its own: all error in the back-test on 2010",
    ]
    said = list(map(plain_basis, stored))
    assert len(set(said)) == len(stored) and not re.search("hush|variance|back-test|bias|words", " ".join(said))
    assert "“whatever we like”" in plain_basis("whatever we like")
    sheets = openpyxl.load_workbook(demo_site / "data/estimates.xlsx", read_only=True)
    sheet = next(each for each in sheets if each.title.endswith("90%"))
    cells = " ".join(str(row[-1]) for row in sheet.iter_rows(min_row=5, max_row=6, values_only=True))
    for text in (Page(demo_site / "methodology.html").text, cells):
        assert "method's errors" in text and not re.search("back-test|own words|technical", text)


def test_a_city_leads_to_each_area_that_it_lies_in(site):
    page = (site / "areas/city/Twin.html").read_text(encoding="utf-8")
    assert 'areas/state/01.html"' in page and 'areas/state/02.html"' in page

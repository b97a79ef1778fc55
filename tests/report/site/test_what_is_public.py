"""The site holds what is published, and nothing else, also after a withdrawal."""

import re
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from operations import MORE_BIRTHS, append, edit
from postcensal.study.errors import InputError
from postcensal.tasks.review import approve, withdraw
from site_reading import Page, all_content, build_site, files_of, link_faults, package_faults
from support import run_study, write_study

pytestmark = pytest.mark.slow

# Whatever must stay private has "hush" in it, or is a figure that starts with 777.
STUDY = """
name = "Open"  # hush-comment
review = "always"
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["county", "state"], overlays.ward.path = "wards.csv" }
[sources]
census = { kind = "census", path = "hush_census.csv", values = ["people", "households"] }
counts = { kind = "register", path = "hush.sqlite", query = "SELECT * FROM hush", values = ["people", "homes"] }
hush_rival = { kind = "register", path = "rival.csv", values = ["people"] }
truth = { kind = "benchmark", path = "truth.csv", values = ["people"] }
decisions = { kind = "adjustment", path = "decisions.csv" }

[series.people]
base = "census.people"
base_year = 2020
benchmark = "truth.people"
adjustments = "decisions"
housing = { dwellings = "counts.homes", households = "census.households" }
compare.hush_outside = "hush_rival.people"
publish = "blend"
methods.counted = { use = "given", value = "counts.people", title = "The register" }
methods.last_census = {}
methods.hush_unweighted = { use = "given", value = "hush_rival.people", title = "Hush title" }

[series.people.methods.blend]
use = "average"
of = ["counted", "last_census", "hush_unweighted"]
weights = [3, 1, 0]
tuned = true

[series.hush_back_test]
back_test = true
base = "census.people"
base_year = 2020
methods.given.value = "hush_rival.people"

[series.outlook]
projects = "people"
last_year = 2024
scenarios.hush_scenario = { migration = 3 }
"""


def write(folder, first_county):
    """The blend gives A 3/4 of `first_county` plus 2,500, and B 20,300 and the 11 of a decision."""
    write_study(
        folder,
        STUDY,
        areas="county,county_name,state\nA,Ash,S\nB,Beech,S\n",
        wards="county,ward,weight\nA,w/1,0.5\nA,CON,0.5\nB,CON,1\n",
        hush_census="county,year,people,households\nA,2020,10000,4000\nB,2020,20000,8000\n",
        rival="county,year,people\nA,2020,10000\nB,2020,20000\nA,2021,7771\nB,2021,7772\n",
        truth="county,year,people\nA,2021,10000\nB,2021,20000\n",
        decisions="""
            county,year,set,add,reason,status
            B,2021,,11,A count was upheld,accepted
            A,2021,7773,,hush-pending,pending
            B,2021,7774,,hush-refused,refused
            """,
    )
    rows = [("A", 2020, 10_000, 5_000), ("B", 2020, 20_000, 9_000), ("A", 2021, first_county, 5_100)]
    with closing(sqlite3.connect(folder / "hush.sqlite")) as database:
        frame = pd.DataFrame([*rows, ("B", 2021, 20_400, 9_000)], columns=["county", "year", "people", "homes"])
        frame.to_sql("hush", database, if_exists="replace", index=False)
    return folder


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Release 1 is published, 2 withdrawn, 3 rejected, 4 published and 5 a draft."""
    folder = tmp_path_factory.mktemp("hush-folder")
    for number, first_county in enumerate([10_400, 7_036, 7_040, 10_800, 7_044], 1):
        out = run_study(write(folder, first_county)).out
        if number in (1, 2, 4):
            approve(out, number, "hush-approver", "hush-approval")
        if number in (2, 3):
            withdraw(out, number, "hush-reason", "hush-person")
    return folder


@pytest.fixture(scope="module")
def site(history, tmp_path_factory):
    return build_site(history, tmp_path_factory.mktemp("site"))


def test_nothing_private_is_in_any_file(site):
    content = all_content(site)
    assert "A count was upheld" in content and "10,600" in content and "<v>10600</v>" in content
    assert re.findall(r"(?i).{0,40}hush.{0,40}", content) == []
    assert re.findall(r".{0,40}(?<![\d.,])7,?7(?:7[1-9]|8[03])(?![\d,]\d).{0,40}", content) == []
    assert not re.search(r"(?i)release[ -][35]\b|release-2/|\.sqlite|SELECT \*", content)


def test_a_revision_is_counted_from_the_last_release_that_is_still_published(site):
    page = Page(site / "releases.html")
    assert ["Ash", "2021", "10,300", "10,600", "+2.91%"] in page.rows
    assert "What changed since release 1" in page.text and "new or corrected data in “Counts”" in page.text
    assert re.search("Release 2 Withdrawn Published on .* withdrawn on", page.text)
    assert ["2021", "10,600", "+600", "10,300"] in Page(site / "areas/county/A.html").rows
    earlier = pd.read_csv(site / "data/release-1/estimates-people.csv").query("area == 'A' and year == 2021")
    assert earlier["rounded"].tolist() == [10_300]


def test_the_note_has_the_blends_weights_its_decision_and_its_tuned_score(site):
    page = Page(site / "methodology.html")
    assert ["The register", "75%"] in page.rows and ["The last census", "25%"] in page.rows
    assert "11 added to Beech (county B). Reason: A count was upheld" in page.text
    assert "off by 3.8% on average" in page.text and "The method was tuned" in page.text  # 6% and 1.555%.
    assert [row[0] for row in page.rows[-3:]] == ["Census", "Counts", "Truth"]


def test_housing_overlays_and_a_projection_are_shown_for_what_they_are(site):
    page = Page(site / "areas/county/A.html")
    assert ["2021", "10,600", "5,100", "4,080", "2.598", "20.0"] in page.rows
    assert "Projection, not an estimate" in page.text and "Projection, 1 July 2024" in page.text
    [ward] = (site / "areas/ward").glob("w_1~*.html")
    assert "5,300" in Page(ward).text and "assume the census's shares" in Page(ward).text
    assert pd.read_csv(site / "data/projection-outlook.csv")["projection"].all()
    assert pd.read_csv(site / "data/estimates-people.csv")["year"].max() == 2021
    assert link_faults(site) == [] and package_faults(site) == []


def test_the_note_is_of_the_study_as_it_ran_and_the_office_as_it_is_now(study, tmp_path):
    edit(study, "study.toml", 'publish = "accounting"', 'publish = "last_census"')
    edit(study, "study.toml", 'name = "Small"', 'name = "Renamed"')
    append(study, "study.toml", '[office]\nname = "The <Bureau>"\ncontact = "1 Main St"\nreply_by = 2031-05-15\n')
    text = Page(build_site(study, tmp_path / "site") / "methodology.html").text
    assert "Adding up the recorded changes" in text and "It uses births, moves and deaths from “Flows”" in text
    assert "controls: people from “Totals”" in text and "the census of 1 April 2000" in text
    assert re.search(r"The <Bureau> \(\d{4}\)\. Small, release 1\. Published", text) and "1 Main St" in text
    assert not re.search("The last census|Renamed|2031", text)


def test_a_new_site_leaves_no_stale_file_and_takes_none_of_the_users(study, tmp_path):
    edit(study, *MORE_BIRTHS)
    edit(study, "study.toml", "[series.people]", '[series.more]\nlike = "people"\n[series.people]')
    out, site = run_study(study).out, build_site(study, tmp_path / "site")
    assert "data/release-1/estimates-people.csv" in files_of(site) and "data/estimates-more.csv" in files_of(site)
    for own in ("robots.txt", "data/release-1/notes.txt"):
        (site / own).write_text("mine")
    withdraw(out, 2, "wrong")
    fresh = files_of(build_site(study, tmp_path / "fresh"))
    assert files_of(build_site(study, site)).keys() == {*fresh, "robots.txt", "data/release-1/notes.txt"}
    assert all((site / name).read_bytes() == path.read_bytes() for name, path in fresh.items())
    assert "165" in Page(site / "areas/county/011.html").text and "190" not in Page(site / "areas/county/011.html").text

    withdraw(out, 1, "wrong too")
    with pytest.raises(InputError, match=r"Nothing is published.*withdrawn release 1 was removed"):
        build_site(study, site)
    assert {name for name in files_of(site) if name[0] != "."} == {"robots.txt", "data/release-1/notes.txt"}


def test_with_nothing_published_it_refuses_and_leaves_another_studys_site(study, site, tmp_path):
    other = shutil.copytree(site, tmp_path / "other")
    withdraw(study / "output", 1, "wrong")
    with pytest.raises(InputError, match="every release has been withdrawn"):
        build_site(study, other)
    assert files_of(other).keys() == files_of(site).keys()

    run_study(write(tmp_path / "draft", 10_400))
    with pytest.raises(InputError, match=r"Nothing is published.*release 1 is a draft.*approve"):
        build_site(tmp_path / "draft", tmp_path / "new")
    assert not (tmp_path / "new").exists()

    edit(study, "study.toml", "[series.people]", "[series.people]\nback_test = true")
    approve(run_study(study).out, 2, "The chief")  # A release that follows a withdrawal is held.
    with pytest.raises(InputError, match="the series of release 2 are back-tests"):
        build_site(study, tmp_path / "new")


def test_a_page_of_the_users_own_is_not_overwritten(study, tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "index.html").write_text("mine")
    with pytest.raises(InputError, match=r"index\.html, which postcensal did not write"):
        build_site(study, site)
    assert {name: path.read_text() for name, path in files_of(site).items()} == {"index.html": "mine"}

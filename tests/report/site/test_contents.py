"""The site's pages and downloads, read without a browser."""

import io
import json
import lzma
import re
import shutil

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from operations import edit
from postcensal.cli.main import app
from postcensal.methods.catalogue import declared_methods
from postcensal.report.site import public_areas, public_workbook
from postcensal.report.site.plain_methods import PLAIN_METHODS
from site_reading import Page, build_site, files_of, link_faults, package_faults
from small_study import small_study
from support import ROOT, run_study


def test_every_method_has_plain_words():
    assert PLAIN_METHODS.keys() == declared_methods().keys()


def test_every_link_is_relative_and_every_file_is_reached_without_a_script(office_site, awkward_site, demo_site):
    for site in (office_site, awkward_site, demo_site):
        assert link_faults(site) == []
        assert not re.search(r"url\(|@import", (site / "assets/site.css").read_text())


def test_the_data_package_is_valid_and_lists_every_csv_file(office_site, awkward_site, tmp_path):
    for site in (office_site, awkward_site):
        assert package_faults(shutil.copytree(site, tmp_path / site.name[0])) == []  # It refuses a path with "#".
        resources = json.loads((site / "datapackage.json").read_bytes())["resources"]
        assert {each["path"] for each in resources} == {name for name in files_of(site) if name.endswith(".csv")}
    broken = shutil.copytree(office_site, tmp_path / "broken")
    edit(broken, "data/estimates-counties.csv", ",2023,", ",soon,")
    assert "type-error" in dict(package_faults(broken))


def test_the_dictionary_explains_every_column(office_site):
    meanings = {row[0]: row[2] for row in Page(office_site / "downloads.html").rows}
    for path in (office_site / "data").glob("*.csv"):
        assert all(meanings.get(column) for column in pd.read_csv(path, nrows=0)), path.name


def test_the_downloads_have_the_exports_figures(demo, demo_site):
    columns = ["level", "area", "year", "estimate", "lower", "upper"]
    for series, file in (("ages", "estimates-ages"), ("disability_rate", "estimates-disability-rate")):
        exported = CliRunner().invoke(app, ["export", str(demo.out.parent), "--published", "--series", series]).stdout
        ours, theirs = (
            pd.read_csv(each, dtype=str) for each in (demo_site / f"data/{file}.csv", io.StringIO(exported))
        )
        assert len(ours) > 150 and ours[columns].equals(theirs[columns]) and set(ours["simulated"]) == {"true"}


def test_an_areas_page_has_its_figures_and_its_ages(office_site):
    """County C has 7,000 people, 7/9 of the 8,500 that A's challenge leaves in 2022, and a tenth more in 2023."""
    page = Page(office_site / "areas/county/C.html")
    assert "script" not in page.tags and "Simulated data" in page.text
    assert ["2021", "7,000", "0"] in [row[:3] for row in page.rows] and ["2022", "6,611", "−389", "7,000"] in page.rows
    assert [row[2] for row in page.rows if row[0] in ("Under 15", "15 to 64", "65 and over")] == [
        "20.0%",
        "70.0%",
        "10.0%",
    ]
    assert ["female / 0-14", "0.100"] in [[row[0], row[1][:5]] for row in page.rows]
    assert "=Challenge <upheld>" in Page(office_site / "areas/county/A.html").text and "Challenge" not in page.text
    assert [row[0] for row in Page(office_site / "tables/county/1.html").rows[1:]] == [
        "District 2",
        "District 10",
        "Écluse County",
    ]


def test_the_front_page_has_the_headline_and_no_total_that_only_repeats_it(office_site, demo_site):
    text = Page(office_site / "index.html").text
    assert "Resident <population> 11,000 Estimated for Sunland on 1 July 2023" in text
    assert "Change since the census +10.0% +1,000, from 10,000 (Census, 1 April 2020)" in text
    assert "Population of cities Figures for 55 cities" in Page(demo_site / "index.html").text
    assert "series-cities" not in Page(demo_site / "areas/county/03005.html").ids
    assert "series-cities" in Page(demo_site / "areas/city/Alder Brook City.html").ids


def test_the_demos_note_has_the_weights_that_were_learned(demo, demo_site):
    weights = demo.table("diagnostics", series="population", method="lasting", year=2020).query("name == 'weight'")
    page, homes = Page(demo_site / "methodology.html"), weights.set_index("term")["value"]["housing_unit"]
    assert ["Adding up the recorded changes", "The starting point"] in page.rows
    assert ["Counting homes", f"{homes:.0%} of the way toward it"] in page.rows
    note = page.text.partition("Cite these figures")[0]
    assert not re.search(r"\b[a-z]+_[a-z]+\b|\b[a-z]{3,}\.[a-z]{3,}", note), "It has a name from the study file."
    assert not re.search("The last census|High growth|in the 2000s", page.text)


def test_awkward_names_stay_text(awkward, awkward_site):
    for code, name in zip(awkward.codes, awkward.names, strict=True):
        assert name in Page(awkward_site / f"areas/county/{code}.html").text
    for path in awkward_site.rglob("*.html"):
        assert not Page(path).tags & {"img", "r", "i", "u"} and "<script>" not in path.read_text(encoding="utf-8")
    cells = [
        cell for sheet in openpyxl.load_workbook(awkward_site / "data/estimates.xlsx") for row in sheet for cell in row
    ]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}


def test_what_is_too_large_for_one_page_or_the_workbook_is_still_reached(study, tmp_path, monkeypatch):
    monkeypatch.setattr(public_areas, "ROWS_ON_A_PAGE", 1)
    monkeypatch.setattr(public_areas, "_MOST_IN_INDEX", 1)
    monkeypatch.setattr(public_workbook, "MOST_FIGURES", 8)
    site = build_site(study, tmp_path / "site")
    assert link_faults(site) == [] and "And 1 more" in Page(site / "areas/state/01.html").text
    assert [Page(site / f"tables/county/{page}.html").rows[1][1] for page in (1, 2, 3)] == ["560", "165", "275"]
    assert "use their CSV files: People by county." in Page(site / "downloads.html").text
    sheets = openpyxl.load_workbook(site / "data/estimates.xlsx").sheetnames
    assert "people state" in sheets and "people county" not in sheets


@pytest.mark.slow
def test_auto_a_plugin_and_the_studys_own_titles_are_described(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from postcensal.methods import Estimate, Method, Ref\n"
        "class Mine(Method):\n"
        '    """It takes our own count."""\n'
        '    name, family, citation = "mine", "own", "Our handbook"\n'
        "    count: Ref\n"
        "    def estimate(self, inputs):\n"
        "        return Estimate(inputs.base() + inputs.grid(self.count, inputs.year))\n"
    )
    series = """
        [series.automatic]
        title = "Residents"
        unit = "souls"
        base = "base.people"
        base_year = 2000
        base_title = "Corrected count"
        methods.auto = { births = "flows.births", deaths = "flows.deaths", migration = "flows.moves" }
        [series.own]
        base = "base.people"
        base_year = 2000
        methods.mine.count = "flows.births"
        [series.people]"""
    edits = [("[series.people]", series), ('name = "Small"', 'name = "Small"\nplugins = ["mine.py"]')]
    edits.append(("[sources.flows]", '[sources.flows]\ntitle = "Vital records"'))
    release = run_study(small_study(tmp_path, *(("study", *each) for each in edits)))
    site = build_site(tmp_path, tmp_path / "site")
    page = Page(site / "methodology.html")
    weights = release.table("diagnostics", method="auto", year=2002).query("name == 'mean weight'")
    weights = weights.set_index("term")["value"]
    assert ["Births, deaths and migration", f"{weights['births, deaths and migration']:.0%}"] in page.rows
    assert "It takes our own count. It uses births from “Vital records”. Reference: Our handbook." in page.text
    assert "the corrected count of 1 April 2000" in page.text and "mine.py" not in page.text
    assert "census count" not in page.text
    assert re.search(r"Residents [\d,]+ souls .*\(Corrected count, 1 April 2000\)", Page(site / "index.html").text)


@pytest.mark.slow
@pytest.mark.parametrize("frozen", sorted((ROOT / "tests/warehouse/formats").glob("*.xz")), ids=lambda path: path.name)
def test_a_release_of_an_older_format_gives_a_site(tmp_path, frozen):
    (out := tmp_path / "output").mkdir()
    (out / "warehouse.duckdb").write_bytes(lzma.decompress(frozen.read_bytes()))
    site = build_site("gone", tmp_path / "site", "--out", out)
    assert ["2002", "165"] in [row[:2] for row in Page(site / "areas/county/011.html").rows]
    assert link_faults(site) == [] and package_faults(site) == []

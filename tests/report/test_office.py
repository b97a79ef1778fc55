"""What an office hands on, from the study in office_study.py: exports, views, the workbook, `explain` and `diff`."""

import io
import re

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from office_study import SEXES, SHARES
from postcensal.cli.main import app
from postcensal.examples.starter import start_study
from postcensal.study.errors import InputError
from postcensal.tasks.replay import replay
from postcensal.warehouse.output_tables import ESTIMATES
from support import run_study, write_study


def said(release, name, *arguments):
    return CliRunner().invoke(app, [name, str(release.out.parent), *map(str, arguments)], catch_exceptions=False).stdout


def exported(release, *arguments):
    return pd.read_csv(io.StringIO(said(release, "export", *arguments)))


def test_each_category_has_a_column_at_the_end_and_nobody_is_counted_twice(office):
    assert said(office, "export") == (office.out / "releases/0002/estimates.csv").read_text(encoding="utf-8")
    rows = exported(office)
    assert list(rows) == ["release", *ESTIMATES.column_names, "sex", "age"]
    for each in (rows, office.table("published_estimates")):
        ages = each.query("series == 'ages' and level == 'county' and year == 2023")
        assert ages["rounded"].sum() == 11_000
        assert (set(ages["sex"]), set(ages["age"])) == (set(SEXES), set(SHARES))


def test_sums_are_given_where_they_are_asked_for(office):
    rows = exported(office, "--sum-over", "sex", "--year", 2021, "--level", "state")
    assert dict(zip(rows["age"], rows["rounded"], strict=True)) == {
        "0-14": 2000,
        "15-39": 3000,
        "40-64": 4000,
        "65+": 1000,
    }
    assert set(rows["sex"]) == {"all"} and rows["lower"].isna().all()
    sums = office.table("published_sums", area="A", year=2022)
    assert sums.groupby("summed_over")["rounded"].agg(["size", "sum"]).T.to_dict("list") == {
        "age": [2, 1500],
        "sex": [4, 1500],
        "sex / age": [1, 1500],
    }


def test_a_rate_is_never_summed(office):
    assert (
        set(office.table("published_sums")["series"])
        == set(exported(office, "--sum-over", "age")["series"])
        == {"ages"}
    )
    with pytest.raises(InputError, match="rate is a mean or rate, which cannot be added up"):
        said(office, "export", "--sum-over", "age", "--series", "rate")
    rows = exported(office, "--table", "publication", "--series", "rate", "--level", "state")
    assert rows["estimate"].tolist() == pytest.approx([*SHARES.values()] * 2)


def test_the_publication_table_has_dates_changes_and_ranks_in_natural_order(office):
    rows = exported(office, "--table", "publication", "--series", "counties", "--year", 2022).set_index("area_name")
    assert rows.index[:4].tolist() == ["Sunland", "District 2", "District 10", "Écluse County"]
    expected = {
        "title": "Resident <population>", "reference_date": "1 July 2022", "estimate": 1500, "rank": 3,
        "census_date": "1 April 2020", "census": 1000, "change_since_census": 500, "percent_since_census": 50,
        "rank_since_census": 1, "change_since_last_year": 500, "decisions": "2022: =Challenge <upheld>",
    }  # fmt: skip
    assert rows.loc["District 10", list(expected)].to_dict() == expected
    cities = exported(office, "--table", "publication", "--level", "city", "--year", 2021)
    assert cities[["area", "estimate", "census"]].to_numpy().tolist() == [["Big", 7000, 7000], ["Twin", 900, 900]]


def test_a_back_test_keeps_its_scores_and_publishes_nothing(office):
    for rows in (exported(office), exported(office, "--table", "publication"), office.table("published_estimates")):
        assert "earlier" not in set(rows["series"])
    assert "earlier" in set(pd.read_csv(office.out / "releases/0002/evaluation.csv")["series"])
    assert set(exported(office, "--series", "earlier")["published"]) == {False}
    assert not any(table.different for table in replay(office.out).tables)


def test_the_workbook_has_the_years_table_the_ages_across_and_the_decisions(office, tmp_path):
    said(office, "export", "--to", tmp_path / "book.xlsx", "--level", "county", "--level", "city")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    sheets = {sheet.title: [list(row) for row in sheet.iter_rows(min_row=4, values_only=True)] for sheet in book}
    head, state, *counties = sheets["counties county 2023"]
    assert head[2:6] == ["Estimate, 1 July 2023", "Rank", "Census, 1 April 2020", "Change since the census"]
    assert state[:7] == ["S", "Sunland", 11_000, None, 10_000, 1000, 10]
    assert [row[0] for row in counties] == [row[0] for row in sheets["counties county"][1::][:3]] == ["B", "A", "C"]
    head, first, *_ = sheets["ages county by age"]
    assert head[3:9] == ["sex", "All ages", *SHARES]
    assert first[:9] == ["B", "District 2", "1 July 2020", "female", 1000, 200, 300, 400, 100]
    assert "All ages" not in sheets["rate county by age"][0]
    assert [row[0] for row in sheets["parts city"]] == ["city", "Big", "Twin"]
    decisions = [row[:3] for row in sheets["Decisions"][1:]]
    assert len(decisions) == 2 and [2022, "District 10 (county A) set to 1,500", "=Challenge <upheld>"] in decisions
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def test_the_parts_add_up_in_whole_people_at_every_level(office):
    keys = ["series", "level", "area", "year"]
    parts = exported(office, "--table", "components")
    published = office.estimates(published=True).query("series != 'rate'")
    assert parts.groupby(keys)["rounded"].sum().to_dict() == published.groupby(keys)["rounded"].sum().to_dict()
    assert (parts["rounded"] - parts["value"]).where(parts["part"] != "rounding").abs().max() <= 0.5


def test_explain_prints_parts_that_add_up_and_the_reasons(office):
    text = said(office, "explain", "twin")
    rows = [re.findall(r"[-+]?\d[\d,]*", line) for line in text.splitlines() if re.match(r"[A-Z=][\w ]+?  ", line)]
    *parts, total = (int(row[-1].replace(",", "")) for row in rows[2:])  # The last year, after the head and census.
    assert sum(parts) == total == 1290 and len(parts) == 4
    assert "100 moved from part b2 to part b1. Reason: Annexation" in text
    text = said(office, "explain", "ecluse", "--series", "counties", "--release", 1)
    assert "Resident <population>, by Births & deaths: 1 July 2020 to 1 July 2023" in text
    assert re.search(r"Control +0 +0 +0 +\+700", text) and "Decision" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "District"], r"may be District 10 \(county A\) in Sunland, District 2 .* Give its code"),
        (["explain", "Twinn"], 'no area "Twinn". Did you mean "Twin"'),
        (["explain", "Twin", "--series", "counties"], "counties has no figures by city. These series have: parts"),
        (["diff", "--area", "A", "--level", "city"], 'no city "A"'),
        (["export", "--sum-over", "ag"], 'no category "ag". Did you mean "age"'),
        (["export", "--sum-over", "age", "--series", "parts"], 'parts has no category "age"'),
        (["export", "--sum-over", "age", "--table", "evaluation"], "adds up estimates"),
    ],
)
def test_mistakes_are_explained(office, arguments, message):
    with pytest.raises(InputError, match=message):
        said(office, *arguments)


def test_diff_shows_decisions_and_can_keep_to_one_area(office):
    decision = r"new +2022 +District 10 \(county A\) set to 1,500 +=Challenge <upheld>"
    assert re.search(decision, text := said(office, "diff")) and "Annexation" not in text
    assert re.search(decision, said(office, "diff", "--area", "Twin"))
    assert re.search(decision.replace("new", "dropped"), said(office, "diff", 2, 1))
    text = said(office, "diff", "--area", "C")
    assert "District" not in text and re.search(r"C Écluse County +2022 +7,000 +6,611 +-389 +-5.556", text)


def test_accounts_are_exported_by_sex_and_age(tmp_path):
    start_study(tmp_path, "ages")
    rows = exported(run_study(tmp_path, year=2011), "--table", "accounts")
    assert (rows["sex"] + " / " + rows["age"]).tolist() == rows["category"].tolist() and len(rows) >= 12 * 36


def test_a_census_without_the_categories_gives_its_totals(tmp_path):
    study = """
        geography = { path = "areas.csv", levels = ["county"] }
        sources.census = { kind = "census", path = "census.csv", values = ["people"] }
        sources.list = { kind = "register", path = "list.csv", values = ["people"], by = ["sex"] }
        [series.people]
        base = "census.people"
        base_year = 2020
        category = "sex"
        methods.given.value = "list.people"
    """
    tables = {"areas": "county\nA\n", "census": "county,year,people\nA,2020,100\n"}
    write_study(tmp_path, study, list="county,year,sex,people\nA,2021,f,60\nA,2021,m,50\n", **tables)
    rows = exported(run_study(tmp_path), "--table", "publication")
    assert rows[["reference_date", "estimate", "census", "change_since_census"]].to_numpy().tolist() == [
        [2021, 110, 100, 10]
    ]

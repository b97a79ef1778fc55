"""Decisions that are pending or refused: they are listed, and move nothing."""

import io
import re

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from office_study import write_office
from postcensal import InputError
from postcensal.cli.main import app
from quick import compute
from support import run_study

STUDY = """
[geography]
path = "areas.csv"
levels = ["county", "state"]
[sources]
census = {{ kind = "census", path = "census.csv", values = ["people"] }}
decisions = {{ kind = "adjustment", path = "decisions.csv"{keys} }}
[series.people]
base = "census.people"
base_year = 2020
last_year = 2022
adjustments = "decisions"
methods.last_census = {{}}
"""


def decided(*rows, keys="", heading="county,year,set,add,from,reason,Status"):
    return compute(
        STUDY.format(keys=keys),
        areas="county,state\nA,S\nB,S\n",
        census="county,year,people\nA,2020,100\nB,2020,200\n",
        decisions="\n".join([heading, *rows, ""]),
    )


def test_only_an_accepted_row_moves_a_figure_and_all_are_listed():
    result = decided(
        "A,2021,150,,,Asked first,REFUSED",
        "A,2021,140,,,Asked again,refused",
        "A,2021,120,,,Counted,",
        "B,2022,,5,,Found,Accepted",
        "A,2022,,all,B,Merger,pending",
        "A,2023,,7,B,After the merger and the last year,pending",
        "A,2015,,9,,Before the census,refused",
    )
    assert [result.values(year) for year in (2021, 2022)] == [[120, 200], [120, 205]]
    assert result.rows("decisions")[["year", "value", "status"]].fillna(0).values.tolist() == [
        [2021, 120, "accepted"],
        [2022, 5, "accepted"],
        [2015, 9, "refused"],
        [2021, 150, "refused"],
        [2021, 140, "refused"],
        [2022, 0, "pending"],
        [2023, 7, "pending"],
    ]
    assert result.rows("publication", level="county")["decisions"].tolist() == ["2021: Counted", "2022: Found"]
    assert not result.warnings() and "5 rows" in result.findings_of("pending or refused")[0].message


@pytest.mark.parametrize(
    ("rows", "keys", "said"),
    [
        (["A,2021,150,,,Why,final", "B,2021,1,,,Why,Denied"], "", 'line 2: status is "final", which is not one of'),
        (["A,2021,150,,,,refused"], "", "has no reason"),
        (["A,2021,150,,,Why,pending"] * 2, "", "decides the same"),
        (["A,2021,150,,,Why,pending", "B,2021,1,,,Why,void"], ', drop = { status = "old" }', 'status is "void"'),
    ],
)
def test_a_faulty_row_is_an_error_whatever_its_status(rows, keys, said):
    with pytest.raises(InputError, match=said):
        decided(*rows, keys=keys)


@pytest.mark.parametrize(
    ("keys", "warnings"),
    [
        (', keep = { status = "Final" }', set()),
        (', drop = { status = "Denied" }', {"own status"}),
        (', recode = { status = { accepted = "Final", refused = "Denied" } }', set()),
    ],
)
def test_a_file_may_have_a_column_status_in_the_offices_own_words(keys, warnings):
    result = decided("A,2021,150,,,Why,Final", "B,2021,1,,,Why,Denied", keys=keys)
    assert result.values(2021) == [150, 200] and result.warnings() == warnings


def test_the_plain_synonyms_are_read():
    words = ["Approved", "upheld", "REJECTED", "denied", "declined"]
    result = decided(*(f"A,2021,,{10**at},,Why,{word}" for at, word in enumerate(words)))
    assert result.values(2021) == [111, 200] and not result.warnings()
    assert result.rows("decisions")["status"].tolist() == ["accepted"] * 2 + ["refused"] * 3


def test_other_words_leave_every_row_applied_with_a_warning_whose_remedy_works():
    rows = ["A,2021,,1,,Why,approved", "A,2021,,10,,Why,Final", 'B,2021,,5,,Why,"Signed ""off"""', "B,2021,,2,,Why,"]
    result = decided(*rows)
    [warning] = result.findings_of("own status")
    assert result.values(2021) == [111, 207] and (warning.severity, warning.line) == ("warning", 3)
    recoded = decided(*rows, keys=", " + re.search(r"recode = \{.*?\} \}", warning.message)[0])
    assert recoded.values(2021) == [111, 207] and not recoded.warnings()


def test_a_column_status_that_the_study_reads_as_another_is_not_the_status():
    result = decided("A,2021,150,Upheld", heading="county,year,set,status", keys=', columns = { reason = "status" }')
    assert result.rows("decisions")[["reason", "status"]].values.tolist() == [["Upheld", "accepted"]]


@pytest.mark.slow
def test_recording_or_changing_a_challenge_makes_a_release_with_the_same_figures(tmp_path):
    def said(name, *arguments):
        return CliRunner().invoke(app, [name, str(tmp_path), *map(str, arguments)], catch_exceptions=False).stdout

    accepted = "county,part,year,set,add,from,reason,status\nB,b1,2022,,100,b2,Annexation,\n"
    first, second, third = (
        run_study(write_office(tmp_path, accepted + row))
        for row in ("", "A,,2022,1500,,,No <evidence>,pending\n", "A,,2022,1500,,,No <evidence>,refused\n")
    )
    assert [each.release for each in (first, second, third)] == [1, 2, 3]
    for table in ("estimates", "evaluation", "components", "rankings", "census"):
        pd.testing.assert_frame_equal(*(each.table(table).drop(columns="release") for each in (first, third)))

    text = " ".join(said("diff", 1, 2).split())
    assert "new 2022 District 10 (county A) to be set to 1,500 No <evidence> pending" in text
    assert "The estimates are the same in both releases." in text and "1 cell added" in text and "removed" not in text
    text = " ".join(said("diff").split())
    assert "<evidence> pending new 2022" in text and "<evidence> refused" in text and "are the same" in text
    assert "evidence" not in said("explain", "A") + said("export", "--table", "publication")

    rows = pd.read_csv(io.StringIO(said("export", "--table", "decisions")))
    assert rows[["series", "status"]].values.tolist() == [
        ["counties", "refused"],
        ["parts", "accepted"],
        ["parts", "refused"],
    ]
    said("export", "--to", tmp_path / "all.xlsx")
    listed = {(row[2], row[4]) for row in openpyxl.load_workbook(tmp_path / "all.xlsx")["Decisions"].values}
    assert listed >= {("No <evidence>", "refused"), ("Annexation", "accepted")}
    page = (third.out / "releases/0003/report.html").read_text("utf-8")
    section = page.partition('<section id="decisions"')[2].partition("</section>")[0]
    assert ">refused<" in section and "No &lt;evidence&gt;" in section and "Not applied." in section

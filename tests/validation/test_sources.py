from contextlib import contextmanager

import duckdb
import pytest

from postcensal.methods.study_opening import open_study
from postcensal.study.errors import FindingsError
from postcensal.tasks.ingest import ingest
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import check
from postcensal.validation.across_sources.across import validate_across
from postcensal.validation.one_source import suites
from postcensal.validation.one_source.jumps import vanished_cells
from quick import estimate
from small_study import small_study
from support import run_study, write_study


def errors_of(folder):
    with pytest.raises(FindingsError) as error:
        check(open_study(folder))
    return [finding for finding in error.value.findings if finding.severity == "error"]


@pytest.mark.parametrize("batch_rows", [1_000_000, 4])
def test_all_faults_are_reported_together_and_stored(tmp_path, monkeypatch, batch_rows):
    monkeypatch.setattr(suites, "BATCH_ROWS", batch_rows)
    small_study(
        tmp_path,
        ("base", "012,2000,300", "012,2000,-300"),
        ("flows", "011,2001,16,4,8", "011,2001,sixteen,4,8"),
        ("flows", "012,2001,12,12,", "012,2001,12,,"),
        ("flows", "021,2002,30,20,30\n", "099,2002,30,20,30\n011,2000,5,1,7\n"),
        ("totals", "01,2001,420\n02,2001,520\n", ""),
        ("truth", "021,2002,550\n", "021,2002,550\n021,1002,1\n"),
    )
    found = {(f.kind, f.file, f.line, f.area, f.year, f.value) for f in errors_of(tmp_path)}
    assert found == {
        ("negative value", "base.csv", 3, "012", 2000, "-300"),
        ("not a number", "flows.csv", 5, "011", 2001, "sixteen"),
        ("missing value", "flows.csv", 6, "012", 2001, None),
        ("unknown area", "flows.csv", 10, "099", 2002, "099"),
        ("repeated key", "flows.csv", 2, "011", 2000, "011"),
        ("repeated key", "flows.csv", 11, "011", 2000, "011"),
        ("missing area", "flows.csv", None, "021", 2002, None),
        ("missing year", "totals.csv", None, None, 2001, None),
        ("not a year", "truth.csv", 5, "021", 1002, "1002"),
    }
    assert not (tmp_path / "output/releases").exists()
    with duckdb.connect(tmp_path / "output/warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.execute("SELECT count(*) FROM findings WHERE severity = 'error'").fetchall() == [(9,)]


def test_the_base_year_and_every_year_of_a_flow_are_needed(tmp_path):
    small_study(tmp_path, ("base", ",2000,", ",1999,"), ("flows", ",2000,", ",2003,"))
    assert {(f.kind, f.source, f.year) for f in errors_of(tmp_path)} == {
        ("missing year", "base", 2000),
        ("missing year", "flows", 2000),
    }


def test_areas_must_nest(tmp_path):
    small_study(tmp_path, ("areas", "021,East,02\n", "021,East,02\n011,North,02\n"))
    assert [(f.kind, f.line) for f in errors_of(tmp_path)] == [("areas do not nest", 2), ("areas do not nest", 5)]


def test_a_jump_is_a_warning_that_goes_into_the_release(tmp_path):
    release = run_study(small_study(tmp_path, ("flows", "021,2002,30,20", "021,2002,300,20")))
    [jump] = release.findings(kind="implausible jump").to_dict("records")
    assert (jump["severity"], jump["line"], jump["area"], jump["value"]) == ("warning", 10, "021", "300")


@pytest.mark.parametrize(("people", "jumps"), [(1, 1), (2.5, 0)])
def test_a_flow_of_dwellings_may_jump(tmp_path, people, jumps):
    method = ("study", "methods.accounting]", f'methods.accounting]\nuse = "partial_accounting"\npeople = {people}')
    findings = check(open_study(small_study(tmp_path, ("flows", "021,2002,30,20", "021,2002,300,20"), method)))
    assert sum(finding.kind == "implausible jump" for finding in findings) == jumps


def test_a_gap_is_only_a_warning_for_a_method_with_a_fallback(tmp_path):
    fallback = ("study", "subtract =", 'fallback = "last_census"\nsubtract =')
    release = run_study(small_study(tmp_path, ("flows", "012,2002,12,12,-20\n", ""), fallback))
    assert {"missing area", "fallback"} <= set(release.findings(severity="warning")["kind"])


TABLE_STUDY = """
[geography]
path = "areas.csv"
levels = ["area"]
[sources.base]
kind = "census"
path = "base.csv"
by = ["sex"]
values = ["n"]
[sources.national]
kind = "register"
path = "national.csv"
by = ["sex"]
values = ["n"]
[sources.totals]
kind = "register"
path = "totals.csv"
values = ["n"]
[series.n]
base = "base.n"
base_year = 2000
category = "sex"
[series.n.methods.spree]
margins = ["national.n", "totals.n"]
"""


def table_study(folder, national):
    return write_study(
        folder,
        TABLE_STUDY,
        areas="area\nA\nB\n",
        base="area,year,sex,n\nA,2000,Female,100\nA,2000,Male,100\nB,2000,Female,100\nB,2000,Male,100\n",
        totals="area,year,n\nA,2001,201\nB,2001,603\n",
        national=f"year,sex,n\n{national}",
    )


def test_labels_must_match_but_for_case(tmp_path):
    [error] = errors_of(table_study(tmp_path / "a", "2001,Females,402\n2001,Male,402\n"))
    assert (error.kind, error.line) == ("unknown label", 2)
    assert 'Did you mean "Female"?' in error.message
    result = estimate(table_study(tmp_path / "b", "2001,FEMALE,402\n2001,male,402\n"))
    assert result.estimates(category="Female")["estimate"].tolist() == pytest.approx([100.5, 301.5])


def test_check_names_both_totals_of_margins_that_disagree(tmp_path):
    [error] = errors_of(table_study(tmp_path, "2001,Female,502\n2001,Male,402\n"))
    assert "904" in error.message and "804" in error.message


def test_absurd_figures_and_a_national_benchmark_are_found_by_check(tmp_path):
    small_study(tmp_path, ("flows", "12,12,-20\n021,2002", "12,12,-1e300\n021,2002"), truth="year,people\n2002,1e308\n")
    assert {(f.kind, f.file, f.line) for f in errors_of(tmp_path)} == {
        ("too large", "flows.csv", 9),
        ("too large", "truth.csv", 2),
        ("cannot score", "truth.csv", None),
    }


def test_a_code_has_one_name(tmp_path):
    small_study(tmp_path, ("areas", "021,East,02\n", "021,East,02\n021,EAST,02\n011,West,01\n"))
    assert [(f.kind, f.line) for f in errors_of(tmp_path)] == [("repeated key", 2), ("repeated key", 6)]


@contextmanager
def ingested(folder):
    with begin(open_study(folder), None) as run:
        for name in ["geography", *run.study.sources]:
            ingest(run, name)
        yield run


def across(folder, national, totals, more=""):
    """The findings across the sources of the table study, whose margins have these years."""
    table_study(folder, "".join(f"{year},Female,402\n{year},Male,402\n" for year in national) + more)
    (folder / "totals.csv").write_text("area,year,n\n" + "".join(f"A,{year},201\nB,{year},603\n" for year in totals))
    with ingested(folder) as run:
        findings = validate_across(run.study, run.extracts, None)
        findings += vanished_cells(run.study, "national", run.extracts["national"])
    return {(f.severity, f.kind, f.source, f.year) for f in findings}


def test_a_gap_of_several_years_is_never_silent(tmp_path):
    years = [2001, 2002, 2005, 2006]
    assert across(tmp_path / "one", years, range(2001, 2007)) == {
        ("error", "missing year", "national", 2003),
        ("error", "missing year", "national", 2004),
    }
    assert across(tmp_path / "all", years, years) == {
        ("warning", "missing year", "national", None),
        ("warning", "missing year", "totals", None),
    }
    assert not across(tmp_path / "five", [2005, 2010], [2005, 2010])


def test_a_table_whose_last_year_is_cut_short_gets_a_warning(tmp_path):
    found = across(tmp_path, [2001], [2001], "2002,Female,402\n")
    assert found == {("warning", "absent cells", "national", 2002)}


def test_rows_before_the_base_year_may_have_other_labels(tmp_path):
    assert not across(tmp_path, [2001], [2001], "1990,Unknown,4\n")


def test_a_census_that_is_cut_short_gets_a_warning(tmp_path):
    table_study(tmp_path, "2001,Female,402\n2001,Male,402\n")
    with (tmp_path / "base.csv").open("a") as base, (tmp_path / "areas.csv").open("a") as areas:
        base.write("C,2000,Female,1\n")
        areas.write("C\n")
    with ingested(tmp_path) as run:
        [finding] = vanished_cells(run.study, "base", run.extracts["base"])
    assert (finding.line, finding.area) == (6, "C")


@pytest.mark.parametrize(("other", "expected"), [("2", ["01", "01"]), ("1", ["1", "01"])])
def test_lost_zeros_are_restored_unless_the_base_tells_the_labels_apart(tmp_path, other, expected):
    table_study(tmp_path, "2001,1,402\n2002,01,402\n")
    (tmp_path / "base.csv").write_text(f"area,year,sex,n\nA,2000,01,5\nB,2000,{other},7\n")
    with ingested(tmp_path) as run:
        assert run.extracts["national"].frame["sex"].tolist() == expected


def test_flows_must_be_by_area_and_start_on_census_day(tmp_path):
    rows = "".join(f"01,{year},400,{deaths},900\n" for year, deaths in ((2000, 80), (2001, 300), (2002, 300)))
    with ingested(small_study(tmp_path, flows="state,year,births,deaths,moves\n" + rows)) as run:
        found = {(f.severity, f.measure) for f in validate_across(run.study, run.extracts, None)}
    assert found == {("error", "births"), ("error", "deaths"), ("error", "moves"), ("warning", "births")}


@pytest.mark.parametrize(
    ("edit", "remedy"),
    [
        (("study", "levels =", 'keep = { state = "01" }\nlevels ='), "give this source the same keep"),
        (("flows", "011,2001,16,", "011,2001,Yes,"), 'recode.births = { 1 = "Yes", 0 = "No" }'),
        (("base", "012,2000,300", "012,2000,300\n012,2000,200"), '"mean"'),
    ],
)
def test_an_error_names_the_likely_remedy(tmp_path, edit, remedy):
    assert remedy in errors_of(small_study(tmp_path, edit))[0].message


def test_a_count_of_errors_that_was_cut_short_says_so(tmp_path):
    extra = "".join(f"9{number},2000,1\n" for number in range(1200))
    with pytest.raises(FindingsError, match="at least 1,001 errors"):
        check(open_study(small_study(tmp_path, ("base", "021,2000,500\n", f"021,2000,500\n{extra}"))))

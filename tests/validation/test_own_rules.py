"""An office's own rules, their findings, and the Data Docs."""

import re

import openpyxl
import pandas as pd
import pytest

from operations import MORE_BIRTHS, add_keys, append, edit, produce, said, whole_releases
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import FindingsError
from postcensal.tasks.without_prefect import check
from small_study import small_study

BETWEEN = "expect_column_values_to_be_between"


def add_rule(study, owner, kind, keys):
    append(study, "study.toml", f'\n[[{owner}.expectations]]\ntype = "{kind}"\n{keys}\n')


def errors(act):
    with pytest.raises(FindingsError) as refusal:
        act()
    return [str(finding) for finding in refusal.value.findings if finding.severity == "error"]


def test_rules_on_rows_pairs_and_totals_of_a_source(study):
    for kind, keys in [
        (BETWEEN, 'column = "moves"\nmax_value = 20\ndescription = "No county gains over 20"'),
        ("ExpectColumnPairValuesAToBeGreaterThanB", 'column_A = "births"\ncolumn_B = "deaths"\nmostly = 0.5'),
        ("expect_column_pair_values_to_be_equal", 'column_A = "year"\ncolumn_B = "year"'),
        ("expect_column_sum_to_be_between", 'column = "births"\nmax_value = 100'),
        ("expect_column_values_to_match_regex", 'column = "county"\nregex = "^0"'),
        (BETWEEN, 'column = "deaths"\nmax_value = 1\nseverity = "warning"'),
    ]:
        add_rule(study, "sources.flows", kind, keys)
    assert errors(lambda: produce(study, validate=True)) == [
        "flows.csv, line 10, area 021 (East), year 2002: moves is 30, which breaks the rule: No county gains over 20.",
        "source flows: The rows together break the rule: "
        'expect_column_sum_to_be_between(column = "births", max_value = 100). Found: 128.',
    ]
    assert whole_releases(study) == 1


def test_rules_on_results_are_held_against_unchanged_data_and_make_no_release(study):
    add_rule(study, "series.people", BETWEEN, 'column = "change_percent"\nmax_value = 20\nseverity = "warning"')
    add_rule(study, "series.people", BETWEEN, 'column = "estimate"\nmin_value = 400\nlevel = "state"')
    outcome = produce(study)
    # North goes from 110 to 136.5 to 165.
    assert not outcome.is_new
    assert [(each.area_name, each.year) for each in outcome.warnings] == [("North", 2001), ("North", 2002)]
    edit(study, "study.toml", "min_value = 400", "min_value = 401")
    [error] = errors(lambda: produce(study))
    assert error.startswith("series people, area 01, year 2000: estimate is 400, which breaks")


def test_faulty_rules_are_named_by_a_check(study):
    add_keys(study, 'warnings_as_errors = ["implausible jumps"]')
    add_rule(study, "sources.flows", "expect_column_values_to_be_betwen", 'column = "births"')
    add_rule(study, "sources.flows", BETWEEN, 'column = "birth"\nmax_value = 1')
    add_rule(study, "sources.flows", BETWEEN, 'column = "births"\nmax_valu = 1')
    add_rule(study, "sources.flows", BETWEEN, 'column = "births"')
    add_rule(study, "sources.flows", BETWEEN, 'column = "county"\nmax_value = 1')
    add_rule(study, "series.people", BETWEEN, 'column = "estimates"\nmax_value = 1')
    found = errors(lambda: check(open_study(study)))
    expected = [f'"{BETWEEN}"?', '"births"?', '"max_value"?', "its arguments.", "its arguments."]
    for error, ending in zip(found, [*expected, '"implausible jump"?', '"estimate"?'], strict=True):
        assert error.endswith(ending)


def test_a_built_in_warning_is_made_an_error_and_a_failed_run_is_exported(tmp_path):
    study = small_study(tmp_path, ("totals", "02,2002,560", "02,2002,5600"))
    add_keys(study, 'warnings_as_errors = ["implausible jump"]')
    [error] = errors(lambda: produce(study, validate=True))
    assert error.startswith("totals.csv, line 7") and "warnings_as_errors" in error
    assert any(
        line.startswith("1,failed,error,implausible jump") for line in said("export", study, "--table", "findings")
    )

    edit(study, "totals.csv", "5600", "560")
    produce(study)
    edit(study, "flows.csv", "011,2001,16", "011,2001,-16")
    errors(lambda: check(open_study(study)))
    for name in ("found.parquet", "found.xlsx"):
        said("export", study, "--table", "findings", "--last-run", "--to", tmp_path / name)
    found = pd.read_parquet(tmp_path / "found.parquet").query("severity == 'error'")
    assert found[["kind", "line", "area_name"]].to_numpy().tolist() == [["negative value", 5, "North"]]
    assert any("North" in row for row in openpyxl.load_workbook(tmp_path / "found.xlsx").active.values)


def test_a_warning_of_a_method_is_made_an_error(study):
    add_keys(study, 'warnings_as_errors = ["large control"]')
    edit(study, "totals.csv", "02,2002,560", "02,2002,1120")
    assert any("Controlling to totals.people" in error for error in errors(lambda: produce(study)))


def test_data_docs_show_each_rule_offline_and_keep_text_as_text(study, chromium):
    add_keys(study, "release.data_docs = true")
    edit(study, *MORE_BIRTHS)
    awkward = "<b>x</b><img src=//127.0.0.1:9/x> $y"
    add_rule(study, "sources.flows", BETWEEN, 'column = "births"\nmax_value = 50\nseverity = "warning"')
    add_rule(
        study, "sources.flows", "expect_column_values_to_not_be_in_set", f'column = "county"\nvalue_set = ["{awkward}"]'
    )
    add_rule(study, "series.people", BETWEEN, 'column = "estimate"\nmin_value = 0')
    folder = study / "output" / "releases" / f"{produce(study, validate=True).release:04d}" / "data_docs"
    assert not any(re.search("https?:|<script|<img", path.read_text()) for path in folder.iterdir())
    page, asked = chromium.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "index.html").as_uri())
    assert "figures of people\t1 of 1 expectations met" in page.inner_text("body")
    page.get_by_role("link", name="flows, your own rules").click()
    page.wait_for_url(lambda url: not url.endswith("index.html"))
    text = page.inner_text("body")
    page.close()
    assert "1 of 2 expectations met" in text and "less than or equal to 50" in text and awkward in text
    assert all(url.startswith(folder.as_uri()) for url in asked)

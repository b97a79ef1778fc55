"""The command, as a user meets it."""

import re

import pytest

from operations import posix_only, said
from postcensal.cli.run_summary import show_release
from postcensal.cli.terminal import show_findings
from postcensal.examples.starter import start_study
from postcensal.methods.catalogue import declared_methods
from postcensal.study.errors import Finding, InputError
from small_study import small_study
from support import command, run_study


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("study", "subtract", "substract"), 'Did you mean "subtract"?'),
        (("flows", "births,", "birts,"), '"birts"'),
        (("study", "base.csv", "absent.csv"), "absent.csv"),
    ],
)
@posix_only
def test_a_misspelling_is_refused_before_any_work(forked, tmp_path, edit, expected):
    run = forked("run", small_study(tmp_path, edit))
    assert (run.returncode, run.stdout) == (2, "")
    assert expected in run.stderr and "Traceback" not in run.stderr
    assert not (tmp_path / "output").exists()


@posix_only
def test_check_lists_every_error_with_its_place(forked, tmp_path):
    edits = [("base", "012,2000,300", "012,2000,-300"), ("flows", "011,2001,16", "011,2001,many")]
    run = forked("check", small_study(tmp_path, *edits))
    assert run.returncode == 2 and "Traceback" not in run.stderr
    assert "base.csv, line 3, area 012 (South), year 2000: people is -300" in run.stderr
    assert 'flows.csv, line 5, area 011 (North), year 2001: births is "many"' in run.stderr


def test_like_errors_are_cut_short_and_name_the_source_of_a_shared_file(capsys):
    findings = [Finding("error", "odd", "Odd.", source, "a.csv", line) for line in range(2, 9) for source in "ab"]
    show_findings(findings)
    *shown, last = capsys.readouterr().err.splitlines()
    assert [line for line in shown if line.startswith("Error")] == [
        f"Error: {source}a.csv, line {line}: Odd." for source in ("", "source b, ") for line in range(2, 7)
    ]
    assert shown[5] == shown[11] == '  ... and 2 more of the kind "odd".' and "--last-run" in last


@pytest.mark.slow
@pytest.mark.parametrize("key", ["denominator", "# denominator"])
def test_a_survey_series_without_a_denominator_is_said_to_hold_totals(tmp_path, capsys, key):
    study = start_study(tmp_path, "survey")[0]
    study.write_text(study.read_text().replace("\ndenominator", f"\n{key}"))
    show_release(run_study(tmp_path).out, 1)
    assert ("totals (for means" in capsys.readouterr().out) == (key != "denominator")


def test_export_before_any_run_says_what_to_do(tmp_path):
    run = command("export", small_study(tmp_path))
    assert run.returncode == 2 and "Run the study first" in run.stderr


def test_export_offers_the_nearest_table(tmp_path):
    with pytest.raises(InputError, match=r'no table "estimate"\. Did you mean "estimates"'):
        said("export", small_study(tmp_path), "--table", "estimate")


@posix_only
def test_methods_reads_the_declarations(forked):
    listing = forked("methods").stdout
    assert set(declared_methods()) <= set(re.findall(r"\w+", listing))
    first, others = listing.split("The other methods")
    assert re.search(r"─\n *auto +Each area's population", first) and "james_stein" not in first
    assert "james_stein" in others and "housing_unit" not in others and "plugins" not in others
    assert "Yearly flows that take away" in forked("methods", "accounting").stdout
    assert 'Did you mean "spree"?' in forked("methods", "sprea").stderr

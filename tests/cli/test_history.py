"""`releases`, `diff` and `replay`."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from operations import MORE_BIRTHS, append, edit, posix_only, said
from postcensal.cli.main import app
from postcensal.study.errors import InputError, PostcensalError
from postcensal.tasks.run.cache import Cache
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.database import Warehouse
from postcensal.warehouse.queries.revisions.changes import changed_inputs, moved_estimates
from small_study import small_study
from support import COMMAND, SHARED, Published, needs_shared, run_study, write_study

US_2010S = """
census_day = "04-01"
estimate_day = "07-01"
geography = { path = "areas.csv", levels = ["county", "state"] }
sources.base = { kind = "census", path = "base_2010.csv", values = ["population"] }

[sources.registers]
kind = "register"
path = "registers_2010s_vintage_2019.csv.gz"
values = ["births", "deaths", "domestic_migration", "international_migration"]
signed = ["domestic_migration", "international_migration"]

[series.population]
base = "base.population"
base_year = 2010
methods.accounting.add = ["registers.births", "registers.domestic_migration", "registers.international_migration"]
methods.accounting.subtract = ["registers.deaths"]
"""


def alter(study, sql):
    warehouse = Warehouse(study / "output" / "warehouse.duckdb", read_only=False)
    warehouse.execute(sql.format(flows=warehouse.value("SELECT extract_table FROM vintages WHERE source = 'flows'")))
    warehouse.close()


@pytest.fixture
def revised(with_second_release):
    return with_second_release()


def test_diff_names_the_cell_and_the_moves_largest_first(revised):
    lines = said("diff", revised)
    assert "Input flows, version 3 to 6: 1 cell changed" in lines
    assert "births 011 North 2002 16 56 +40 +250.000" in lines
    assert [line for line in lines if line.startswith("accounting")] == [
        "accounting 011 North 2002 165 190 +25 +15.152",
        "accounting 012 South 2002 275 250 -25 -9.091",
    ]
    assert "Estimates of people by state (accounting): 0 of 6 estimates moved" in lines
    assert "births 011 North 2002 56 16 -40 -71.429" in said("diff", revised, 2, 1)


def test_diff_shows_changes_of_study_method_areas_and_years(revised):
    edit(revised, "study.toml", 'publish = "accounting"', 'publish = "last_census"')
    edit(revised, "areas.csv", "North", "=1+1 [bold]")
    run_study(revised, year=2001)
    text = "\n".join(said("diff", revised))
    assert '+publish = "last_census"' in text and "geography, version 1 to 7: 1 area changed" in text
    assert re.search(r"county \(accounting to last_census\): 4 of 6 estimates moved.*; 3 estimates removed", text)
    assert "011 =1+1 [bold] 2001" in text
    warnings = [len(Published(revised / "output", number).findings(severity="warning")) for number in (1, 2, 3)]
    assert [line.split(maxsplit=4)[4] for line in said("releases", revised)[-3:]] == [
        f"2000-2002 first release {warnings[0]}",
        f"2000-2002 flows {warnings[1]}",
        f"2000-2001 geography, the study file, the last year {warnings[2]}",
    ]


def test_cells_are_matched_by_their_labels_and_records_as_a_whole(tmp_path):
    extra = """[sources."O'Brien|x"]\nkind = "register"\npath = "by.csv"\nvalues = ["a'b"]\nby = ["sex"]
        [sources.sample]\nkind = "survey"\npath = "sample.csv"\nvalues = ["y"]\nweight = "w"\n"""
    by, sample = "year,sex,a'b\n2001,f,1\n2001,m,2\n", "county,year,y,w\n011,2001,1,9\n011,2001,0,9\n"
    study = small_study(tmp_path, ("study", "[series.people]", extra + "[series.people]"), by=by, sample=sample)
    run_study(study)
    edit(study, "by.csv", "2001,f,1\n2001,m,2", "2001,m,5\n2002,f,7")
    append(study, "sample.csv", "011,2001,1,9\n")
    with read_warehouse(run_study(study).out) as warehouse:
        cells, records = changed_inputs(warehouse, 1, 2)
    assert [(each.name, each.year, each.category, each.before, each.after) for each in cells.largest] == [
        ("a'b", 2001, "m", 2, 5),
        ("a'b", 2001, "f", 1, None),
        ("a'b", 2002, "f", None, 7),
    ]
    assert (records.unit, records.added, records.removed) == ("record", 1, 0)


def test_diff_compares_with_the_draft_before_while_nothing_was_published_earlier(tmp_path):
    study = small_study(tmp_path / "study")
    edit(study, "study.toml", "[geography]", 'review = "always"\n[geography]')
    run_study(study)
    edit(study, *MORE_BIRTHS)
    run_study(study)
    assert "births 011 North 2002 16 56 +40 +250.000" in said("diff", study)
    with pytest.raises(InputError, match="Release 1 is the first"):
        said("diff", study, 1)
    approval = CliRunner().invoke(app, ["approve", str(study), "2", "--by", "Chief"], catch_exceptions=False)
    assert "Published release 2" in approval.output and "Prefect" not in approval.output
    assert said("diff", study)[0].startswith("Release 1 (draft) to release 2.")


def test_a_release_that_is_not_there_is_refused(study):
    for arguments, message in [
        (["diff"], "only one release"),
        (["diff", 0], "no release 0"),
        (["replay", 7], "1 to 1"),
    ]:
        with pytest.raises(InputError, match=message):
            said(arguments[0], study, *arguments[1:])


def test_replay_needs_the_warehouse_alone(revised, tmp_path, monkeypatch):
    (tmp_path / "kept").mkdir()
    shutil.move(revised / "output" / "warehouse.duckdb", tmp_path / "kept")
    shutil.rmtree(revised)
    monkeypatch.setattr(Cache, "get", lambda *_: pytest.fail("replay used kept work"))
    for arguments, number in [([revised, 1], 1), ([1], 1), ([revised], 2)]:
        lines = said("replay", *arguments, "--out", tmp_path / "kept")
        assert lines[0] == f"Release {number} was rebuilt from the warehouse, and is identical."


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("UPDATE estimates SET estimate = estimate + 0.001 WHERE rowid = 3", "estimates: 1 row of 30 differ"),
        ("UPDATE estimates SET lower = 1 WHERE rowid = 3", "estimates: 1 row of 30 differ"),
        ("DELETE FROM estimates WHERE rowid = 3", "29 rows published, and 30 rebuilt"),
        ("UPDATE extracts.{flows} SET births = births + 1", "estimates: .* differ.*has been altered"),
    ],
)
def test_replay_finds_an_altered_warehouse(study, sql, message):
    alter(study, sql)
    with pytest.raises(PostcensalError, match=message):
        said("replay", study)


def test_replay_tells_last_digits_from_identity_and_finds_an_altered_file(study):
    alter(study, "UPDATE estimates SET estimate = estimate * (1 + 1e-14) WHERE rowid = 3")
    assert said("replay", study)[0].endswith("the same, apart from the last digits of floats in 1 row.")
    append(study / "output" / "releases" / "0001", "estimates.csv", "\n")
    with pytest.raises(PostcensalError, match=r"not as published: .*estimates\.csv"):
        said("replay", study)


@needs_shared
def test_the_census_bureau_revision_of_2020(tmp_path):
    data, study = SHARED / "studies" / "us-counties", write_study(tmp_path, US_2010S)
    run_study(study, data_dir=data)
    edit(study, "study.toml", "_vintage_2019", "")
    with read_warehouse(run_study(study, data_dir=data).out) as warehouse:
        [cells], [counties, _] = changed_inputs(warehouse, 1, 2), moved_estimates(warehouse, 1, 2, order="amount")

    signs = pd.Series({"births": 1, "deaths": -1, "domestic_migration": 1, "international_migration": 1})
    old, new = (
        pd.read_csv(data / f"registers_2010s{name}.csv.gz", dtype={"county": str}).set_index(["county", "year"])
        for name in ("_vintage_2019", "")
    )
    change = (new[signs.index] - old[signs.index]).dropna()
    moves = (change @ signs).groupby("county").cumsum()
    assert (cells.changed, cells.added, cells.removed) == ((change != 0).sum().sum(), 4 * 3142, 0)
    assert [abs(each.amount) for each in cells.largest] == change.stack().abs().nlargest(20).tolist()
    assert (counties.moved, counties.added) == ((moves != 0).sum(), 3142)
    assert (counties.largest[0].area, counties.largest[0].year) == moves.abs().idxmax()
    assert "is identical" in said("replay", study, 1)[0]


def test_reading_commands_load_no_heavy_library(revised):
    code = """if True:
        import sys
        from postcensal.cli.main import app
        for arguments in (["--help"], *([name, sys.argv[1]] for name in ("releases", "diff", "export"))):
            app(arguments, standalone_mode=False)
        app(["explain", sys.argv[1], "011"], standalone_mode=False)
        sys.exit(" ".join({"prefect", "great_expectations", "pandas"} & set(sys.modules)) or 0)"""
    ended = subprocess.run([sys.executable, "-c", code, revised], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_warnings_of_libraries_stay_out_of_the_terminal():
    code = """if True:
        import logging, warnings
        from postcensal.cli.main import app, main
        app.command("noisy")(lambda: (warnings.warn("old", FutureWarning), logging.getLogger("some").warning("odd")))
        main()"""
    ended = subprocess.run([sys.executable, "-c", code, "noisy"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


@posix_only
@pytest.mark.parametrize("name", ["export", "releases", "diff"])
def test_a_closed_pipe_ends_quietly(revised, name):
    with subprocess.Popen([COMMAND, name, revised], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.fixture
def older(study):
    """The release, as if an earlier version had made it."""
    alter(study, 'UPDATE releases SET manifest = replace(manifest, \'"postcensal": "\', \'"postcensal": "old\')')
    return study


def test_replay_names_the_figures_that_a_correction_has_moved_largest_first(older):
    cell = "method = 'accounting' AND year = 2002 AND area ="
    alter(older, f"UPDATE estimates SET estimate = 270 WHERE {cell} '012'")
    alter(older, f"UPDATE estimates SET estimate = 150 WHERE {cell} '011'")
    ended = CliRunner().invoke(app, ["replay", str(older)])
    assert [" ".join(line.split()) for line in ended.stdout.splitlines()[-2:]] == [
        "people county estimate accounting 011 North 2002 150 165 +15 +10.000",
        "people county estimate accounting 012 South 2002 270 275 +5 +1.852",
    ]
    assert re.search(r"in 2 estimates\. The cause is a correction .*docs/upgrading\.md", str(ended.exception))


def test_replay_does_not_fail_on_rewording(study):
    alter(study, "UPDATE estimates SET interval_covers = 'in other words'; UPDATE rankings SET verdict = 'so'")
    assert "is identical in every figure. The wording differs" in said("replay", study)[0]


def test_replay_holds_an_older_version_to_its_figures_alone(older):
    alter(older, "INSERT INTO diagnostics VALUES (1, 'people', 'accounting', 2001, 'gone', '', 1)")
    alter(older, "DELETE FROM evaluation WHERE metric = 'rmse'")
    assert "has the same figures" in said("replay", older)[0]
    alter(older, "UPDATE evaluation SET value = value + 1 WHERE metric = 'mape'")
    with pytest.raises(PostcensalError, match=r"scores\. The cause is a correction"):
        said("replay", older)

import io
import os
import shutil
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.report.sheets import workbook
from postcensal.study.errors import InputError, PostcensalError


def export(awkward, *arguments):
    return CliRunner().invoke(app, ["export", str(awkward.folder), *map(str, arguments)], catch_exceptions=False)


def table(awkward, *arguments):
    return pd.read_csv(io.StringIO(export(awkward, *arguments).stdout), dtype=str, keep_default_na=False)


def sheets(awkward, path, *arguments):
    export(awkward, "--to", path, *arguments)
    return openpyxl.load_workbook(path).worksheets


def body(sheet):
    """The headings, then the rows."""
    return [list(row) for row in sheet.iter_rows(min_row=4, values_only=True)]


@pytest.mark.parametrize("name", ["estimates", "evaluation"])
def test_standard_output_is_the_releases_own_file(awkward, name):
    original = awkward.release.out / "releases" / "0001" / f"{name}.csv"
    assert export(awkward, "--table", name, "--release", 1).stdout_bytes == original.read_bytes()


def test_csv_loads_no_heavy_library(awkward):
    code = f"""
import sys
from postcensal.cli.main import app
app(["export", {str(awkward.folder)!r}, "--published", "--series", "people"], standalone_mode=False)
print({{"prefect", "great_expectations", "pandas"}} & set(sys.modules), file=sys.stderr)"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr.strip() == "set()"


def test_filters(awkward):
    rows = table(awkward, "--series", "people", "--level", "state", "--published")
    assert set(rows["method"]) == {"O'Brien|x"}
    assert rows.query("year == '2002'")[["area", "rounded"]].to_numpy().tolist() == [["01", "2520"], ["02", "6840"]]
    assert set(rows.query("year == '2003'")["kind"]) == {"forecast"}
    assert set(table(awkward, "--series", awkward.split, "--series", "rate")["series"]) == {awkward.split, "rate"}
    assert set(table(awkward, "--table", "evaluation", "--published")["method"]) == {"O'Brien|x"}
    assert "no shape" in set(table(awkward, "--table", "findings", "--series", "rate", "--published")["kind"])


@pytest.mark.parametrize(
    "name",
    [
        "estimates",
        "evaluation",
        "cells",
        "diagnostics",
        "rankings",
        "findings",
        "publication",
        "components",
        "decisions",
        "accounts",
    ],
)
def test_every_table_is_marked_simulated_in_every_format(awkward, name, tmp_path):
    rows = table(awkward, "--table", name)
    assert set(rows["simulated"]) <= {"true"}
    export(awkward, "--table", name, "--to", tmp_path / "t.parquet")
    assert pd.read_parquet(tmp_path / "t.parquet").shape == rows.shape
    assert all("Simulated data" in sheet["A2"].value for sheet in sheets(awkward, tmp_path / "t.xlsx", "--table", name))


def test_the_full_table_has_a_column_for_each_group(awkward, tmp_path):
    cells = table(awkward, "--table", "cells").query("area == '002' and year == '2001'")
    figures = {(row.category, row.group_method): float(row.estimate) for row in cells.itertuples()}
    old, young = awkward.kinds
    assert figures == pytest.approx({(old, "a'a"): 22, (old, "b|b"): 44, (young, "a'a"): 66, (young, "b|b"): 88})
    head, *rows = body(sheets(awkward, tmp_path / "cells.xlsx", "--table", "cells")[0])
    first, *rest = sorted(rows, key=lambda row: row[0])
    assert first[:5] == ["001", "=1+1", "=North", old, "a'a"] and len(rest) == 47
    assert first[head.index("2001")] == pytest.approx(11)


def test_parquet_keeps_codes_as_text(awkward, tmp_path):
    export(awkward, "--to", tmp_path / "it's.PARQUET", "--level", "county")
    assert sorted(set(pd.read_parquet(tmp_path / "it's.PARQUET")["area"])) == awkward.codes


def test_the_workbook_has_years_across_and_text_as_text(awkward, tmp_path):
    found = sheets(awkward, tmp_path / "book.xlsx")
    head, *rows = body(found[0])
    rows = sorted(rows[:12])
    assert head[:8] == ["county", "Name", "state", "Method", "Published", "2000", "2001", "2002"]
    assert rows[1][:9] == ["002", awkward.names[1], "=North", "O'Brien|x", "yes", 200, 220, 240, 260]
    assert head[8].startswith("2003") and rows[1][9] == "postcensal (2000–2002); forecast (2003)"
    assert [row[1] for row in rows[:12]] == awkward.names
    cells = [cell for sheet in found for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    rates = next(sheet for sheet in found if sheet.title == "rate county")
    assert (rates["F5"].value, rates["F5"].number_format) == (int(rates["A5"].value) / 800, "#,##0.00000")


def test_the_workbook_has_intervals(demo, tmp_path):
    path, series = tmp_path / "book.xlsx", "disability_rate"
    arguments = [demo.out.parent, "--to", path, "--series", series, "--level", "county", "--published"]
    CliRunner().invoke(app, ["export", *map(str, arguments)], catch_exceptions=False)
    head, *rows = body(openpyxl.load_workbook(path).worksheets[1])
    rows.sort(key=lambda row: row[0])
    expected = demo.estimates(series=series, level="county", published=True)
    assert head[5:7] == ["2020 lower", "2020 upper"]
    assert [row[5] for row in rows] == pytest.approx(expected["lower"].tolist())
    assert [row[6] for row in rows] == pytest.approx(expected["upper"].tolist())
    assert [row[-1] for row in rows] == expected["interval_covers"].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--series", "peeple"], 'Did you mean "people"'),
        (["--level", "x' OR true --"], "has no level"),
        (["--table", "diagnostics", "--level", "state"], "Leave out --level"),
        (["--table", "cells", "--series", "rate"], "keep_table"),
        (["--release", "3"], "releases are 1 to 2"),
        (["--to", "{study}/out.xls"], ".csv or .parquet or .xlsx"),
        (["--to", "{study}"], "is a folder"),
        (["--to", "{study}/nowhere/out.csv"], "does not exist"),
        (["--to", "{study}/counts.csv"], "own sources"),
        (["--to", "{study}/output/releases/0001/estimates.csv"], "among the releases"),
        (["--to", "{study}/output/../output/releases/new.csv"], "among the releases"),
    ],
)
def test_mistakes_are_explained(awkward, arguments, message):
    with pytest.raises(InputError, match=message):
        export(awkward, *(text.replace("{study}", str(awkward.folder)) for text in arguments))


@pytest.mark.skipif(os.name == "nt", reason="a symbolic link needs an administrator's rights on Windows")
def test_a_link_does_not_lead_into_a_release(awkward, tmp_path):
    shutil.copytree(awkward.report.parent, tmp_path / "0007")
    (tmp_path / "link.csv").symlink_to(tmp_path / "0007" / "estimates.csv")
    with pytest.raises(InputError, match="among the releases"):
        export(awkward, "--to", tmp_path / "link.csv")


def test_a_failure_leaves_the_old_file_and_nothing_else(awkward, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "book.xlsx"
    path.write_text("old")
    monkeypatch.setattr(workbook, "_about_sheet", full_disk)
    with pytest.raises(PostcensalError, match="No space left"):
        export(awkward, "--to", path)
    monkeypatch.setattr(workbook, "MAX_ROWS", 20)
    with pytest.raises(InputError, match="would need 24 rows"):
        export(awkward, "--to", path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"

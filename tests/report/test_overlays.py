"""Overlays in a release: revised, replayed, explained, exported and mapped. The study is the guide's."""

import json
import re
import shlex
import shutil

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from support import ROOT, run_study, write_study

GUIDE = (ROOT / "docs" / "guides" / "overlays.md").read_text(encoding="utf-8")
TOTALS = (ROOT / "docs" / "guides" / "totals.md").read_text(encoding="utf-8")


def block(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)[0]


def write_squares(path, codes):
    rings = [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in range(len(codes))]
    features = [
        {"type": "Feature", "id": code, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for code, ring in zip(codes, rings, strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    """Two releases. In the first, Cedar was divided evenly. Wards have no shapes, and one has the code of a county."""
    folder = tmp_path_factory.mktemp("overlays")
    study = block(TOTALS, "toml").replace("[geography]", '[geography]\nshapes = "counties.json"')
    study += block(GUIDE, "toml") + '\n[geography.overlays.ward]\npath = "wards.csv"\n'
    tables = dict(re.findall(r"`(\w+)\.csv`:\n\n```csv\n(.*?)```", TOTALS + GUIDE, re.DOTALL))
    tables["wards"] = "state,ward,weight\nLakeland,Ash,0.5\nLakeland,<b>,0.5\n"
    write_squares(folder / "counties.json", ["Ash", "Birch", "Cedar"])
    write_squares(folder / "districts.geojson", ["D1", "D2", "D3", "D4"])
    even = re.sub(r"(?m)^(Cedar,.*),[\d.]+$", r"\1,0.333", tables["districts"])
    run_study(write_study(folder, study, **tables | {"districts": even}))
    return run_study(write_study(folder, study, **tables))


def succeed(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.output.split())


@pytest.mark.slow
def test_revised_weights_make_a_new_release_and_both_replay(revised):
    rows = revised.estimates(year=2021, published=True).set_index(["level", "area"])
    assert set(rows["release"]) == {2} and revised.findings(severity="warning").empty
    assert rows["estimate"]["district", "D4"] == pytest.approx(0.5 * rows["estimate"]["county", "Cedar"])
    assert rows["rounded"]["district"].sum() == rows["rounded"]["ward"].sum() == 10_302
    changes = succeed("diff", revised.out.parent)
    assert "New: geography.overlays.district." in changes and re.search(r"weight Cedar .*D4.* 0\.333 0\.5", changes)
    for number in (1, 2):
        assert "identical" in succeed("replay", revised.out.parent, "--release", number)


@pytest.mark.slow
def test_a_repeated_check_notices_revised_weights(revised, tmp_path):
    folder = shutil.copytree(revised.out.parent, tmp_path / "study")
    assert "add up to less" not in succeed("check", folder)
    write_study(folder, (folder / "study.toml").read_text("utf-8"), wards="state,ward,weight\nLakeland,Ash,0.5\n")
    assert "add up to less" in succeed("check", folder)


@pytest.mark.slow
def test_the_guides_commands(revised, monkeypatch):
    monkeypatch.chdir(revised.out.parent)
    export, explain = (shlex.split(line)[1:] for line in block(GUIDE, "sh").splitlines())
    succeed(*export)
    assert set(pd.read_csv("districts-out.csv")["kind"]) == {"postcensal; assumes the census's shares"}
    printed = succeed(*explain)
    assert "They assume the census's shares" in printed
    assert re.search(r"Cedar \(county\) 20\.00% .* Birch \(county\) 40\.00% .* Census 2,200 ", printed)
    assert "Ash (ward)" in succeed("explain", ".", "Ash", "--level", "ward")
    succeed("export", ".", "--to", "all.xlsx")
    book = openpyxl.load_workbook("all.xlsx")
    assert {"population district", "population district 2021"} <= set(book.sheetnames)
    assert any("assume the census's shares" in str(row) for row in book["About this workbook"].values)


def test_each_level_is_mapped_with_its_own_shapes(revised, browse):
    page = browse(revised.out / "releases" / "0002" / "report.html")
    assert "assume the census's shares" in page.inner_text("#summary")
    for level, shapes in [("district", 4), ("county", 3), ("district", 4)]:
        page.select_option("#places-level", label=level)
        assert page.locator("#change .areas path:not(.blank)").count() == shapes
        assert ("assume the census's shares" in page.inner_text("#places-note")) == (level == "district")
    page.locator("#change .areas path").nth(1).click()
    assert "Riverside" in page.inner_text("#area-facts") and "census's shares" in page.inner_text("#area-notes")
    page.select_option("#places-level", label="ward")
    assert page.locator("#change .map").is_hidden() and "There is no map of wards" in page.inner_text("#places-note")

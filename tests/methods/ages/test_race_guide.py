"""The guide to race and origin, on the Census Bureau's file for Pennsylvania."""

import gzip
import re
import tomllib

import pytest

import postcensal
from support import ROOT, SHARED, needs_shared

PAGE = (ROOT / "docs" / "guides" / "race.md").read_text(encoding="utf-8")
STUDY, BY_ORIGIN = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
FILE = "cc-est2024-alldata-42.csv"


def totals_in_2024(folder, study, over):
    (folder / FILE).write_bytes(gzip.decompress((SHARED / "formats" / f"{FILE}.gz").read_bytes()))
    result = postcensal.estimate(tomllib.loads(study), data_dir=folder)
    assert result.table("findings").query("severity == 'warning'")["message"].tolist() == []
    return result.table("estimates", year=2024, level="county", sum_over=over).set_index(["area", "category"])


@needs_shared
def test_every_total_by_race_has_an_interval(tmp_path):
    rows = totals_in_2024(tmp_path, STUDY, ["sex", "age"])
    assert (len(rows), rows["rounded"].sum()) == (67 * 7, 13_078_751)
    assert ((rows["lower"] <= rows["estimate"]) & (rows["estimate"] < rows["upper"])).all()


@needs_shared
def test_races_crossed_with_origin_can_follow_the_bureaus_totals(tmp_path):
    study = STUDY.replace("[sources.base]", f"{BY_ORIGIN}[sources.base]")
    study = study.replace("by = []", 'by = ["race"]')
    rows = totals_in_2024(tmp_path, study.replace('"race"]', '"race", "origin"]'), ["sex", "age", "race"])
    assert rows["rounded"].sum() == 13_078_751
    assert rows.loc[("42107", "all / all / all / Hispanic"), "estimate"] == pytest.approx(14_323)

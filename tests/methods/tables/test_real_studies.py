import pandas as pd
import pytest

from quick import estimate
from support import SHARED, needs_shared, write_study


@needs_shared
def test_argentina_warns_of_each_repair_by_its_labels():
    result = estimate(SHARED / "studies" / "argentina-deaths", year=2007)
    repairs = result.findings(kind="empty slices")
    assert set(repairs.query("year == 2007")["method"]) == {"spree_c", "spree_f"}
    [message] = repairs.query("method == 'spree_b'")["message"]
    assert "national.deaths asks for" in message
    assert "cause suicide" in message
    assert "province 94 Tierra del Fuego" in " ".join(repairs["message"])


@needs_shared
def test_gspree_and_mspree_match_the_reference_through_a_study(tmp_path):
    reference = SHARED / "reference"
    expected = pd.read_csv(reference / "gspree_fit.csv").sort_values(["area", "category"])
    study = 'name = "Reference"\ngeography = { path = "areas.csv", levels = ["area"] }\n[sources]\n'
    for name, kind, file, year, by, value in [
        ("base", "census", "cells", 2000, ["category"], "census"),
        ("survey", "survey", "cells", 2005, ["category"], "sample"),
        ("areas", "register", "area_totals", 2005, [], "total"),
        ("national", "register", "category_totals", 2005, ["category"], "total"),
    ]:
        path = (reference / f"gspree_input_{file}.csv").as_posix()
        study += f'{name} = {{ kind = "{kind}", path = "{path}", year = {year}, by = {by}, values = ["{value}"] }}\n'
    study += '[series.s]\nbase = "base.census"\nbase_year = 2000\ncategory = "category"\npublish = "gspree"\n'
    for method in ("gspree", "mspree"):
        study += f'methods.{method} = {{ margins = ["national.total", "areas.total"], sample = "survey.sample" }}\n'
    result = estimate(write_study(tmp_path, study, areas=expected[["area"]].drop_duplicates()))
    for method in ("gspree", "mspree"):
        found = result.estimates(method=method).sort_values(["area", "category"])
        assert found["estimate"].tolist() == pytest.approx(expected[method].tolist(), rel=1e-8)

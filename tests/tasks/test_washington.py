"""A state office's whole year on real data: benchmarks/accuracy/washington.toml."""

import runpy

import pandas as pd
import pytest

from support import ROOT, SHARED, needs_shared, run_study

STUDY = ROOT / "benchmarks" / "accuracy" / "washington.toml"


@needs_shared
def test_state_counties_cities_and_regions_add_up_and_keep_the_decisions(tmp_path):
    runpy.run_path(str(STUDY.with_suffix(".py")))["prepare"](SHARED / "studies", tmp_path)
    release = run_study(STUDY, tmp_path / "out", tmp_path)
    rows = release.estimates(published=True).pivot(index=["series", "level", "area"], columns="year", values="rounded")
    parts = pd.read_csv(tmp_path / "parts.csv", dtype=str, index_col="part")
    by_part = rows.loc["cities", "part"]
    assert by_part.shape == (328, 10) and by_part.min(axis=None) >= 0

    for level, count in {"county": 39, "state": 1, "city": 281, "region": 3}.items():
        sums = by_part.groupby(parts[level]).sum()
        assert len(sums) == count
        for series in ["cities"] if level == "city" else ["cities", "counties"]:
            assert rows.loc[series, level].to_dict() == sums.to_dict(), (series, level)
    assert by_part.sum().to_dict() == pd.read_csv(tmp_path / "state.csv", index_col="year")["population"].to_dict()
    assert release.findings(kind="control missed").empty
    assert release.findings(kind="implausible jump").empty  # Permits come in bursts.

    assert rows.loc[("cities", "county", "53075"), 2015] == 49_000
    changes = release.table("components", series="cities").set_index(["area", "year", "part"])["value"]
    assert changes["Spokane", 2016, "decisions"] == pytest.approx(2500)
    assert changes["53063 Rest", 2016, "decisions"] == pytest.approx(-2500)
    for area in ("Republic", "53019"):
        assert changes[area, 2017, "group quarters"] == pytest.approx(1200)

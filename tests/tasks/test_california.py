"""Two cities that were founded after the census, on real data: benchmarks/accuracy/california-cities.toml."""

import runpy
import shutil

import pytest

from quick import estimate
from support import ROOT, SHARED, needs_shared

FOLDER = ROOT / "benchmarks" / "accuracy"
EASTVALE, JURUPA, REST = "Eastvale", "Jurupa Valley", "Balance Of County"
PUBLISHED_2020 = {EASTVALE: 66_535, JURUPA: 107_000, REST: 384_810}


@needs_shared
def test_new_cities_follow_their_own_dwellings_and_leave_the_county_once(tmp_path):
    runpy.run_path(str(FOLDER / "california_cities.py"))["prepare"](SHARED / "formats", tmp_path)
    shutil.copyfile(FOLDER / "california-cities.toml", tmp_path / "study.toml")
    result = estimate(tmp_path)
    free, controlled = (
        result.rows("estimates", name, level="city", published=True).set_index(["year", "area"])["estimate"]
        for name in ("cities", "controlled")
    )
    for figures in (free, controlled):
        assert figures[2011, JURUPA] == 0
        assert [figures[2011, EASTVALE], figures[2012, JURUPA]] == pytest.approx([54_337, 96_762])

    # The workbook's first households, times the growth of dwellings, plus the group quarters of 2020.
    assert free[2020, EASTVALE] == pytest.approx(54_273 * 17_067 / 14_555 + 64)
    assert free[2020, JURUPA] == pytest.approx(95_977 * 28_735 / 26_680 + 785)
    # The rest had 500,014 people in 173,143 dwellings. The two cities' first dwellings count, less their people.
    rest = 500_014 * (143_000 + 14_555 + 26_680) / 173_143 - 54_273 - 95_977 + 4139
    assert free[2020, REST] == pytest.approx(rest, rel=0.005)

    assert controlled[2020].sum() == pytest.approx(2_440_719)
    for figures in (free, controlled):
        assert figures[2020][list(PUBLISHED_2020)].to_dict() == pytest.approx(PUBLISHED_2020, rel=0.06)
    assert not result.warnings()

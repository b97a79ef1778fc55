"""A study's `vintage`, and files that are a vintage behind, on invented rows."""

import json

import pytest
from bureau_files import serving

from postcensal.methods.study_opening import parse_study
from postcensal.study.errors import InputError
from quick import compute

STUDY = """
vintage = 2022
[geography]
path = "areas.csv"
levels = ["county", "state"]
[sources.census]
kind = "census"
path = "census{vintage}.csv"
may_lag = true
values = ["people"]
[sources.roll]
kind = "register"
path = ["earlier.csv", "roll{vintage}.csv"]
may_lag = true
repeats = "last_file"
values = ["people"]
[sources.total]
kind = "register"
path = "total{vintage}.csv"
values = ["people"]
[series.population]
base = "census.people"
base_year = 2020
control = "total.people"
methods.censal_ratio.symptom = "roll.people"
"""
HEAD = "county,year,people\n"
TABLES = {
    "areas": "county,state\nA,S\nB,S\n",
    "census2021": f"{HEAD}A,2020,100\nB,2020,100\n",
    "earlier": f"{HEAD}A,2020,50\nB,2020,50\nA,2021,99\nB,2021,50\n",
    "roll2021": f"{HEAD}A,2021,55\nB,2021,50\n",
    "total2022": "state,year,people\nS,2020,200\nS,2021,210\nS,2022,220\n",
}


def test_a_series_ends_with_the_vintage_before_and_says_so():
    result = compute(STUDY, **TABLES)
    assert result.years() == [2020, 2021] and not result.warnings()
    assert result.values(2021) == pytest.approx([110, 100])
    said = result.findings(kind="vintage behind", severity="note")["message"].iloc[-1]
    assert said.startswith("roll2022.csv is not in the data folder, so roll2021.csv was used")
    assert said.endswith("2022 waits in the series population.")


def test_the_studys_own_vintage_is_preferred():
    result = compute(STUDY, **TABLES, census2022=TABLES["census2021"], roll2022=f"{HEAD}A,2022,60\nB,2022,50\n")
    assert result.values(2022) == pytest.approx([120, 100]) and result.findings(kind="vintage behind").empty


def test_only_a_file_that_may_lag_does():
    tables = {name.replace("total2022", "total2021"): rows for name, rows in TABLES.items()}
    with pytest.raises(InputError, match=r"total2022\.csv does not exist"):
        compute(STUDY, **tables)


def test_rows_that_repeat_within_the_last_file_are_still_refused():
    with pytest.raises(InputError, match=r"roll2021\.csv, line"):
        compute(STUDY, **TABLES | {"roll2021": f"{HEAD}A,2021,55\nA,2021,56\nB,2021,50\n"})


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("vintage = 2022", "", "need a year"),
        ("vintage = 2022", 'vintage = "next"', "valid integer"),
        ('"total{vintage}.csv"', '"total.csv"\nvintage = 2021', "vintage has no effect"),
        ('"census{vintage}.csv"', '"census.csv"', "need a year"),
    ],
)
def test_a_vintage_that_is_lacking_or_has_no_effect_is_refused(old, new, said):
    with pytest.raises(InputError, match=said):
        parse_study(STUDY.replace(old, new), "study.toml")


def test_shapes_are_downloaded_from_their_url(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    square = {"type": "Polygon", "coordinates": [[[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]]}
    features = [{"type": "Feature", "id": code, "properties": {}, "geometry": square} for code in "ABC"]
    with serving() as site:
        site.files["map.json"] = json.dumps({"type": "FeatureCollection", "features": features}).encode()
        study = STUDY.replace("levels =", f'shapes.url = "{site.address}/map.json"\nlevels =')
        assert compute(study, **TABLES).findings(kind="unknown shape")["message"].item().endswith(": C.")

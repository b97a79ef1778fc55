"""The examples in docs/inputs.md."""

import re
import tomllib

import pytest

from postcensal.study.boundaries import changes
from postcensal.study.presets import PRESETS
from postcensal.study.sources import Source
from support import ROOT

PAGE = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("example", re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))
def test_an_example_is_a_valid_source(example):
    options = tomllib.loads(example)
    for nested in options.pop("sources", {}).values():
        options |= nested
    source = Source.model_validate({"kind": "register", "path": "a.csv", "values": ["a"], **options})
    assert source.model_fields_set >= set(options)


def test_the_example_crosswalk(read, write):
    write("walk.csv", re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)[0])
    text = "county,year,people\nA1,2010,1\nA2,2010,4\nB4,2010,10\n"
    frame = read(text, 'crosswalk = "walk.csv"', ["B1", "B2", "B3", "B4", "B5"]).frame
    assert dict(zip(frame.county, frame.people, strict=True)) == {"B1": 1, "B2": 1, "B3": 3, "B4": 9, "B5": 1}


def test_every_preset_and_change_is_listed():
    assert [name for name in PRESETS if f"`{name}`" not in PAGE] == []
    assert re.findall(r"^\| (\d{4}) \|", PAGE, re.MULTILINE) == [str(change.year) for change in changes("us-counties")]

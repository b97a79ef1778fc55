"""The crosswalk and the lists in docs/inputs.md."""

import re

from postcensal.study.keys.presets import PRESETS
from support import ROOT

PAGE = (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8")


def test_the_example_crosswalk(read, write):
    write("walk.csv", re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)[0])
    text = "county,year,people\nA1,2010,1\nA2,2010,4\nB4,2010,10\n"
    frame = read(text, 'crosswalk = "walk.csv"', ["B1", "B2", "B3", "B4", "B5"]).frame
    assert dict(zip(frame.county, frame.people, strict=True)) == {"B1": 1, "B2": 1, "B3": 3, "B4": 9, "B5": 1}


def test_every_preset_is_listed():
    assert [name for name in PRESETS if f"`{name}`" not in PAGE] == []

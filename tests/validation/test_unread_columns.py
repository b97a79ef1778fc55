"""Files of decisions and crosswalks whose columns or weights would be misread."""

import pytest

from postcensal.study.errors import InputError
from quick import compute

STUDY = """
    [geography]
    path = "areas.csv"
    levels = ["place"]
    [sources]
    census = {{ kind = "census", path = "census.csv", values = ["people"]{census} }}
    {source}
    [series.people]
    base = "census.people"
    base_year = 2020
    last_year = 2021
    methods.last_census = {{}}
    {series}
"""
AREAS = "place,place_name\nP,Pine\nQ,Quince\n"


def decide(heading, cell, keys=""):
    source = f'decisions = {{ kind = "adjustment", path = "decisions.csv"{keys} }}'
    return compute(
        STUDY.format(census="", source=source, series='adjustments = "decisions"'),
        areas=AREAS,
        census="place,year,people\nP,2020,100\nQ,2020,200\n",
        decisions=f"place,year,add,reason,{heading}\nP,2021,30,Annexed,{cell}\n",
    )


def carry(rows, keys=""):
    census = f', crosswalk = {{ path = "walk.csv"{keys} }}'
    tables = {"areas": AREAS, "census": "place,year,people\nT,2020,100\nU,2020,200\n", "walk": rows}
    return compute(STUDY.format(census=census, source="", series=""), **tables)


@pytest.mark.parametrize(("heading", "cell"), [("From area", "Q"), ("Loser", "quince"), ("From ID", "Q")])
def test_an_unread_column_of_other_areas_is_refused(heading, cell):
    with pytest.raises(InputError, match=f'columns = {{ from = "{heading}" }}'):
        decide(heading, cell)
    result = decide(heading, cell, f', columns = {{ from = "{heading}" }}')
    assert result.values(2021) == [130, 170] and result.findings(kind="column not read").empty


@pytest.mark.parametrize(
    ("heading", "cell", "severities"),
    [
        ("Effective", "2021-09-01", ["warning"]),
        ("sex", "male", ["warning"]),
        ("From name", "Quinse", ["warning"]),
        ("Approved by", "The board", ["note"]),
        ("place_name", "Pine", ["note"]),
        ("Effective", "", []),
    ],
)
def test_any_other_filled_column_is_reported(heading, cell, severities):
    assert decide(heading, cell).findings(kind="column not read")["severity"].tolist() == severities


def test_weights_under_another_heading_get_a_warning():
    assert "column not read" in carry("from,to,part\nT,P,0.4\nU,Q,1\n").warnings()


def test_weights_that_may_be_percentages_are_counts_only_if_declared():
    rows = "from,to,weight\nT,P,90\nU,P,10\nU,Q,40\n"
    with pytest.raises(InputError, match=r"T add up to 90.*weights_are_counts"):
        carry(rows)
    result = carry(rows, ", weights_are_counts = true")
    assert result.values(2020) == pytest.approx([140, 160]) and not result.warnings()
    assert "crosswalk" in carry(rows.replace("90", "90\nT,Q,60")).warnings()

"""What areas are called, and how one is found by its code or name."""

import lzma
from pathlib import Path

import duckdb
import pytest

import postcensal
from postcensal import InputError
from postcensal.study.labels.area_names import code_and_name, name_from_code
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.area_search import AreaSearch
from support import write_study

STUDY = """
[geography]
path = "areas.csv"
levels = ["part", "county", "state"]
groupings = ["city", "region"]
overlays.district = { path = "districts.csv" }
[sources]
census = { kind = "census", path = "census.csv", values = ["people"] }
[series.people]
base = "census.people"
base_year = 2020
last_year = 2021
methods.last_census = {}
"""
AREAS = """
    part,part_name,county,county_name,state,city,region
    Ione (Amador),,1,Amador County,S,,1
    Orange,,2,Orange County,S,,1
    p3,Seattle,2,Orange County,S,Seattle,2
    p4,Mount Airy (pt.),1,Amador County,S,Mount Airy town,2
    p5,Mount Airy (pt.),2,Orange County,S,Mount Airy town,2
    p6,Howard County,3,Howard County,S,,
    p7,Amador City,1,Amador County,S,,
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    parts = [line.strip().partition(",")[0] for line in AREAS.strip().splitlines()[1:]]
    census = "part,year,people\n" + "".join(f"{part},2020,100\n" for part in parts)
    districts = "county,district,weight\n1,7,1\n2,7,0.5\n2,East,0.5\n3,East,1\n"
    folder = write_study(tmp_path_factory.mktemp("areas"), STUDY, areas=AREAS, census=census, districts=districts)
    return postcensal.estimate(folder)


@pytest.fixture(scope="module")
def search(result):
    with result._opened() as opened:
        yield AreaSearch(*opened)


def test_a_code_serves_as_the_name_that_is_not_given(result):
    names = result.table("publication").fillna({"area_name": ""}).groupby("level")["area_name"].agg(list)
    assert names["city"] == ["Mount Airy town", "Seattle"]
    assert names["region"] == ["region 1", "region 2"] and names["district"] == ["district 7", "East"]
    assert "Ione (Amador)" in names["part"] and names["state"] == [""]


@pytest.mark.parametrize(
    ("code", "name", "shown"),
    [("011", "North", "011 North"), ("3", "ward 3", "ward 3"), ("53 Ione", "Ione", "53 Ione"), ("7", None, "7")],
)
def test_a_code_and_a_name_do_not_repeat_each_other(code, name, shown):
    assert code_and_name(code, name) == shown


def test_the_areas_of_an_older_warehouse_are_named_too(tmp_path):
    file = tmp_path / "warehouse.duckdb"
    file.write_bytes(lzma.decompress((Path(__file__).with_name("formats") / "2.duckdb.xz").read_bytes()))
    with duckdb.connect(file) as old:
        old.execute("""UPDATE releases SET manifest = json_merge_patch(manifest, '{"groupings": ["city"]}')""")
        old.execute("INSERT INTO areas VALUES (1, 'city', 'Écluse', '', NULL), (1, 'city', '7', '', NULL)")
        old.execute("INSERT INTO areas VALUES (1, 'county', '7', '', NULL)")
        old.executemany("INSERT INTO areas VALUES (1, 'ward', ?, '', NULL)", [["A½"], ["ⅩⅡ"], ["東京"], ["A1_b"]])
    with read_warehouse(tmp_path) as warehouse:
        rows = warehouse.execute("SELECT name FROM areas WHERE area IN ('Écluse', '7') ORDER BY level, area")
        wards = warehouse.execute("SELECT area, name FROM areas WHERE level = 'ward'")
    assert rows == [("city 7",), ("Écluse",), ("",)]
    assert wards == [(code, name_from_code(code)) for code, _ in wards], "Or replay would find the names changed."


@pytest.mark.parametrize(
    ("text", "levels", "found"),
    [
        ("Seattle", [], "Seattle (city)"),
        ("seattle", ["part"], "Seattle (part p3)"),
        ("Howard", [], "Howard County (county 3)"),
        ("Mount Airy", [], "Mount Airy town (city)"),
        ("Mount Airy (pt.), Orange County", [], "Mount Airy (pt.) (part p5)"),
        ("Ione", [], "Ione (Amador) (part)"),
        ("Orange", [], "Orange (part)"),
        ("region 1", [], "region 1"),
        ("county 1", [], "Amador County (county 1)"),
        ("03", [], "Howard County (county 3)"),
        ("east", [], "East (district)"),
    ],
)
def test_an_area_is_found_and_so_is_the_text_that_shows_it(search, text, levels, found):
    assert str(place := search.find(text, levels)) == found and search.find(found) == place


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1", r'may be Amador County \(county 1\) in state S, region 1\. Give its level too, as in "county 1"'),
        ("Amador", r"may be Amador County .*, Amador City .*\. Give its code"),
        ("Seatle", 'Did you mean "Seattle"'),
        ("Airy", 'Did you mean "Mount Airy town", "Mount Airy'),
        ("Irvine", r'no area "Irvine"\. Give a code or a name'),
        ("", 'no area ""'),
    ],
)
def test_anything_else_is_refused_with_the_choices(search, text, said):
    with pytest.raises(InputError, match=said):
        search.find(text)

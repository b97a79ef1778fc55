"""Workbooks' traps, fixed width, cubes, shapes, and the presets that go with them."""

import io
import json
import sqlite3
import sys
import zipfile
from contextlib import closing

import pandas as pd
import pytest
import shapefile
import shapely
import xlsxwriter

from postcensal.readers import snapshots
from postcensal.readers.common import limits
from postcensal.readers.shape_files import read_shapes
from postcensal.study.errors import InputError
from postcensal.study.geography import Geography
from postcensal.study.keys.sources.shape_keys import ShapesFile
from support import SHARED, needs_shared

YEAR = "year = 2020\n"
FORMATS = SHARED / "formats"


def pairs(extract, *columns):
    return extract.frame[[*(columns or ["county"]), "people"]].astype(object).fillna("").to_numpy().tolist()


def xlsx(fill, title="Sheet1"):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet(title)
        sheet.write_row(0, 0, ["county", "people"])
        sheet.write_row(1, 0, ["01001", 45])
        fill(book, sheet)
    return buffer.getvalue()


def ods(more=""):
    def row(*cells):
        texts = (
            f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>' for cell in cells
        )
        return f"<table:table-row>{''.join(texts)}</table:table-row>"

    style = '<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style>'
    rows = row("county", "people") + row("01001", '45<text:span text:style-name="T1">2</text:span>')
    rows += more and more + row("stray", "1", "2")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest></manifest:manifest>")
        archive.writestr("content.xml", f'<d>{style}<table:table table:name="a">{rows}</table:table></d>')
    return buffer.getvalue()


def test_a_raised_mark_in_a_workbook_is_no_digit(read):
    def fill(book, sheet):
        sheet.write_rich_string(1, 1, "45", book.add_format({"font_script": 1}), "2")

    assert pairs(read(xlsx(fill), YEAR)) == pairs(read(ods(), YEAR)) == [["01001", 45]]


def test_a_stray_cell_is_refused_before_the_sheet_is_built(read):
    gap = '<table:table-row table:number-rows-repeated="999999"><table:table-cell/></table:table-row>'
    for data in (xlsx(lambda _, sheet: sheet.write("AC1000000", "x")), ods(gap)):
        with pytest.raises(InputError, match=r"1,000,00. rows.*stray cell"):
            read(data, YEAR)


def test_a_sheet_named_for_another_year(read):
    assert "named for 2015" in str(read(xlsx(lambda *_: None, "2015"), YEAR).notes)


def test_the_limit_on_a_line_is_exact(read):
    start = "county,people,remark\n" + "01003,1,\n" * 50_000 + "01001,5,"
    assert len(read(start + "x" * (limits.LINE_BYTES - 8) + "\n", YEAR).frame) == 50_001
    with pytest.raises(InputError, match="limit of 2 MB"):
        read(start + "x" * (limits.LINE_BYTES - 7) + "\n", YEAR)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", "widths = { county = 6, people = 6 }"),
        ("countypeople\r\n", "widths = [6, 6]"),
        ("A title\ncountypeople\n", "widths = [6, 6]\nheader = 2"),
        ("", 'widths = [6, 6]\ncolumns = { county = "#1", people = "#2" }'),
    ],
)
def test_fixed_width(read, header, options):
    assert pairs(read(header + "01001     12\n01003\n", YEAR + options)) == [["01001", 12], ["01003", ""]]
    with pytest.raises(InputError, match="13 characters, and the columns take 12"):
        read(header + "01001     123\n", YEAR + options)


def test_an_ipums_codebook_gives_places_decimals_and_labels(read, write):
    label = "<catgry><catValu>1</catValu><labl>Male</labl></catgry>"
    variables = [("STATEFIP", 1, 2, 0, ""), ("SEX", 3, 3, 0, label), ("PERWT", 4, 8, 3, ""), ("people", 9, 15, 0, "")]
    form = '<var name="{0}" dcml="{3}"><location StartPos="{1}" EndPos="{2}"/>{4}</var>'
    write(
        "book.xml", f'<codeBook xmlns="ddi:codebook:2_5">{"".join(form.format(*each) for each in variables)}</codeBook>'
    )
    options = YEAR + 'kind = "survey"\nweight = "weight"\npreset = "ipums"\ncodebook = "book.xml"\nby = ["SEX_label"]'
    extract = read("011012340000007\n101020009999999\n", options)
    assert pairs(extract, "state", "SEX_label", "weight") == [["01", "Male", 1.234, 7], ["10", "Male", 2, ""]]
    with pytest.raises(InputError, match=r"book\.xml belongs to it"):
        read("01101234000\n", options)


PC_AXIS = """CHARSET="ANSI";\nLANGUAGES="es","en";\nNOTE="a; b=c";\nSTUB="area";\nSTUB[en]="place";\nHEADING="year";
VALUES("area")="Aña"\n"za","Baldwin";\nVALUES("year")="2010","2011";\nCODES("area")="01001","01003";
DATA=\n1.234 ".."\n"-" 4;\n""".encode("cp1252")
JSON_STAT = {
    "id": ["area", "Tid"],
    "dimension": {
        "Tid": {"label": "year", "category": {"index": ["2010", "2011"]}},
        "area": {"category": {"index": {"01003": 1, "01001": 0}, "label": {"01001": "Añaza", "01003": "Baldwin"}}},
    },
    "value": {"0": 1.234, "2": 0, "3": 4},
}


@pytest.mark.parametrize("data", [PC_AXIS, json.dumps(JSON_STAT), json.dumps({"dataset": JSON_STAT})])
def test_cubes(read, data):
    extract = read(data, 'by = ["area"]\ncolumns = { county = "area_code", people = "value" }')
    assert pairs(extract, "county", "area", "year") == [
        ["01001", "Añaza", 2010, 1.234],
        ["01001", "Añaza", 2011, ""],
        ["01003", "Baldwin", 2010, 0],
        ["01003", "Baldwin", 2011, 4],
    ]


def test_a_cube_that_is_cut_short(read):
    with pytest.raises(InputError, match="has 3 values, but its categories make 4"):
        read(PC_AXIS[:-4])


def test_the_presets_for_ages_and_places(read, write):
    head = "SUMLEV,STATE,COUNTY,YEAR,AGEGRP,TOT_POP,TOT_MALE,TOT_FEMALE\n"
    rows = "50,1,1,1,1,2,1,1\n50,1,1,3,0,33,11,22\n50,1,1,3,1,3,1,2\n50,1,1,3,18,30,10,20\n"
    write("cc-est2023-alldata.csv", head + rows)
    options = 'path = "cc-est2023-alldata.csv"\nvalues = ["population"]\nby = ["sex", "age"]\nkeep.age = "15.."\n'
    frame = read(None, options + 'preset = "us-county-ages-2020s"').frame
    assert frame.iloc[:, :5].to_numpy().tolist() == [
        ["01001", "male", "85+", 2021, 10],
        ["01001", "female", "85+", 2021, 20],
    ]
    with pytest.raises(InputError, match="has different year codes"):
        read(None, options + 'preset = "us-county-ages-2010s"')
    text = "SUMLEV,STATE,COUNTY,PLACE,POPESTIMATE2019\n40,1,0,0,90\n162,1,0,124,7\n157,1,1,124,3\n157,1,3,124,4\n"
    areas = Geography(pd.DataFrame({"part": ["0100100124", "0100300124"], "place": "0100124"}), ["part", "place"])
    for preset, figures in (("places", [7]), ("place-parts", [3, 4])):
        extract = read(text, f'values = ["population"]\npreset = "us-estimates-{preset}"', areas)
        assert extract.frame.population.tolist() == figures
        assert not [note for note in extract.notes if note.severity == "warning"]


SQUARES = {"01001": shapely.box(5e5, 0, 6e5, 1e5), "01003": shapely.box(6e5, 0, 7e5, 1e5)}


def outlines(folder, path, codes=tuple(SQUARES)):
    options, geography = ShapesFile(path=path), Geography(pd.DataFrame({"county": codes}), ["county"])
    return read_shapes(options, snapshots(options.files, folder, folder), geography).frame


@pytest.fixture
def shapes(tmp_path):
    with shapefile.Writer(tmp_path / "areas") as writer:
        writer.field("GEOID", "C")
        for code, square in SQUARES.items():
            writer.record(code)
            writer.shape(square.__geo_interface__)
    with zipfile.ZipFile(tmp_path / "areas.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf"):
            archive.write(tmp_path / f"areas.{suffix}", f"inner/areas.{suffix}")
    with closing(sqlite3.connect(tmp_path / "areas.gpkg")) as package, package:
        package.execute("CREATE TABLE gpkg_geometry_columns AS SELECT 'a' AS table_name, 'geom' AS column_name")
        package.execute("CREATE TABLE a (fid INTEGER PRIMARY KEY, geom, code)")
        rows = [(b"GP\0\3" + bytes(36) + square.wkb, code) for code, square in SQUARES.items()]
        package.executemany("INSERT INTO a VALUES (NULL, ?, ?)", rows)
    return tmp_path


@pytest.mark.parametrize(
    ("path", "library"), [("areas.shp", "shapefile"), ("areas.zip", "shapefile"), ("areas.gpkg", "shapely")]
)
def test_shapefiles_and_geopackages(shapes, monkeypatch, path, library):
    extent = outlines(shapes, path).groupby("area").east.agg(["min", "max"])
    assert extent.to_numpy().tolist() == [[5e5, 6e5], [6e5, 7e5]]
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"postcensal\[shapes\]"):
        outlines(shapes, path)


@needs_shared
def test_the_publishers_own_files(read):
    assert outlines(FORMATS, "nhgis0972_shape_small.zip", ["G0080", "G0360"]).area.nunique() == 2
    options = 'kind = "survey"\nweight = "weight"\npreset = "ipums"\nvalues = ["INCTOT"]\n'
    fixed = read(None, options + 'path = "cps_00157.dat.gz"\ncodebook = "cps_00157.xml"', folder=FORMATS).frame
    plain = read(None, options + 'path = "cps_00158.csv.gz"', folder=FORMATS).frame
    pd.testing.assert_frame_equal(fixed.iloc[:, :4], plain.iloc[:, :4], check_categorical=False)
    options = """path = "eurostat_demo_pjanbroad_sdmx.csv.gz"\npreset = "sdmx"\nvalues = ["value"]\nrepeats = "sum"
        columns.county = "geo"\nunknown_areas = "drop"\nkeep = { age = "15..", year = 2023 }"""
    assert read(None, options, ["AT", "BE", "DE", "DK", "HR"], FORMATS).frame.value.sum() == 98_311_164


def test_pc_axis_may_start_with_any_keyword(read):
    text = 'SUBJECT-AREA="People";\nSTUB="county";\nHEADING="year";\nVALUES("county")="01001","01003";\n'
    text += 'VALUES("year")="2020";\nDATA=\n70\n8;\n'
    assert read(text, 'columns = { people = "value" }').frame.people.tolist() == [70, 8]

"""Every format gives the same table, and every limit is met before memory is taken."""

import gzip
import io
import json
import os
import tracemalloc
import zipfile

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from postcensal.readers.common import limits, snapshot
from postcensal.readers.formats import delimited
from postcensal.study.errors import InputError

TABLE = pd.DataFrame({"county": [1001, 1003], "year": 2010, "people": [1.234, None]})
CSV = b"county,year,people\n1001,2010,1.2340\n1003,2010,\n"
ROWS = [["county", "year", "people"], [1001, 2010, 1.234], ["01003", "2010", None]]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def workbook(far=None, **sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at + 1, 1, row)
            if far:
                sheet.write(far, 1)
    return buffer.getvalue()


def saved(writer, folder, **options):
    writer(TABLE, str(folder / "saved"), **options)
    return (folder / "saved").read_bytes()


FORMATS = {
    "gzip": lambda _: gzip.compress(CSV),
    "zip": lambda _: zipped(readme="About this file", data=CSV, meta="column,label\na,b\n"),
    "xlsx": lambda _: workbook(notes=[["Read me"]], data=ROWS, blank=[]),
    "xlsx in zip": lambda _: zipped(book=workbook(data=ROWS)),
    "json rows": lambda _: json.dumps(ROWS),
    "json objects": lambda _: TABLE.to_json(orient="records"),
    "parquet": lambda _: TABLE.to_parquet(),
    "stata": lambda folder: saved(pyreadstat.write_dta, folder),
    "old stata": lambda folder: saved(pyreadstat.write_dta, folder, version=10),
    "spss": lambda folder: saved(pyreadstat.write_sav, folder),
    "sas transport": lambda folder: saved(pyreadstat.write_xport, folder),
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_formats_are_known_by_their_bytes(read, tmp_path, make):
    frame = read(make(tmp_path)).frame
    assert list(frame.columns) == ["county", "year", "people", "_file", "_line"]
    assert frame.county.tolist() == ["01001", "01003"]
    assert frame.people[0] == pytest.approx(1.234)
    assert pd.isna(frame.people[1])


@pytest.mark.parametrize("name", ["gzip", "zip", "xlsx", "json rows", "parquet", "stata", "spss"])
def test_a_cut_file_is_refused(read, tmp_path, name):
    with pytest.raises(InputError, match="cut short"):
        read(FORMATS[name](tmp_path)[:-40])


def test_value_labels_are_a_column(read, tmp_path):
    data = saved(pyreadstat.write_sav, tmp_path, variable_value_labels={"county": {1001: "Kent"}})
    assert read(data, 'columns = { county = "county_label" }').frame.county.tolist() == ["10001", "01003"]


def test_several_tables_must_be_chosen_from(read):
    sheet = [["county", "people"], ["01001", 5]]
    data = workbook(y2010=sheet, y2011=sheet)
    with pytest.raises(InputError, match='sheet = "y2010"'):
        read(data)
    assert read(data, 'sheet = "y{year}"').frame.year.tolist() == [2010, 2011]
    with pytest.raises(InputError, match='member = "a"'):
        read(zipped(a=CSV, b=CSV))
    assert len(read(zipped(a=CSV, b=CSV), 'member = "b"').frame) == 2


def test_a_large_file_is_read_as_a_small_one(read, monkeypatch):
    text = "Title\nid,remark,more,county,year,people\na,,x,01001,2010,5\nb,,y,1003,2010,6\nTotal,,,,,11\nSource: us\n"
    small = read(text).frame
    monkeypatch.setattr(delimited, "_READ_WHOLE", 0)
    pd.testing.assert_frame_equal(read(text).frame, small)
    assert small.people.tolist() == [5, 6]


@pytest.mark.parametrize("pack", [lambda data: gzip.compress(data, 6) * 200, lambda data: zipped(a=data * 18)])
def test_a_bomb_is_refused_without_being_held(read, pack):
    data = pack(b"1,2010,3\n" * 2**20)
    tracemalloc.start()
    with pytest.raises(InputError, match="too large"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80 * limits.MB


def test_a_huge_file_is_refused_unread(read, write):
    os.truncate(write("huge.csv", CSV), limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 2,048 MB"):
        read(None, 'path = "huge.csv"')


def test_one_far_cell_in_a_workbook_is_refused(read):
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(workbook(far="XFD1048576", data=ROWS))


@pytest.mark.parametrize("name", ["gzip", "parquet", "stata"])
def test_the_limit_on_cells(read, tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(InputError, match="5 cells"):
        read(FORMATS[name](tmp_path))


def test_a_file_that_is_still_being_written_is_not_taken(tmp_path, monkeypatch):
    path = tmp_path / "growing.csv"
    path.write_bytes(CSV[:30])
    monkeypatch.setattr(snapshot.time, "sleep", lambda _: path.write_bytes(CSV))
    with pytest.raises(OSError, match="changed while"):
        snapshot.take_snapshot(path, path.name)


def test_a_missing_file_gets_the_nearest_name(read, write):
    write("births.csv", CSV)
    with pytest.raises(InputError, match=r'Did you mean "births.csv"'):
        read(None, 'path = "birth.csv"')

"""The options of a source, on hand-worked tables."""

import pytest
from pydantic import ValidationError

from postcensal.readers.common.patterns import label_matcher
from postcensal.study.errors import InputError
from postcensal.study.keys.reading_keys import Reading


def rows(extract):
    return extract.frame.iloc[:, :-2].astype(object).fillna("").to_numpy().tolist()


def warnings(extract):
    return " ".join(note.message for note in extract.notes if note.severity == "warning")


def test_rename_join_and_keep(read):
    text = "LEVEL,STATE,COUNTY,POP\n40,1,0,9\n50,1,1,4\n50,1,3,5\n"
    extract = read(
        text, 'year = 2010\nkeep = { level = "050" }\ncolumns = { county = "{STATE:2}{COUNTY:3}", people = "POP" }'
    )
    assert rows(extract) == [["01001", 2010, 4], ["01003", 2010, 5]]
    assert "Left out 1 row" in extract.notes[0].message


def test_names_can_be_swapped(read):
    extract = read("year,a,b\n2010,1,2\n", 'values = ["a", "b"]\ncolumns = { a = "b", b = "a" }')
    assert rows(extract) == [[2010, 2, 1]]


def test_a_cut_needs_whole_codes(read_areas):
    text = "fips\n1001\n10001\n"
    frame = read_areas(text, 'columns = { county = "{fips:5}", state = "{county[:2]}" }').frame
    assert frame.state.tolist() == ["01", "10"]
    with pytest.raises(InputError, match=r"\{fips:5\[:2\]\}"):
        read_areas(text, 'columns = { county = "fips", state = "{fips[:2]}" }')


def test_split_constants_and_fill_down(read):
    text = "place,date,people\nAutauga (01001),2010-07-01,1\n,2011-07-01,2\n"
    options = """by = ["sex"]
        fill_down = "place"
        split = { place = "{name} ({county})" }
        columns = { year = "{date[:4]}" }
        constants = { sex = "f" }"""
    assert rows(read(text, options)) == [["01001", "f", 2010, 1], ["01001", "f", 2011, 2]]
    with pytest.raises(InputError, match=r'line 4: "Kent".*does not fit'):
        read(text + "Kent,2010,3\n", options)


def test_unpivot_years_of_several_measures(read):
    text = "county,POP2010,POP2011,B2011\n01001,10,11,1\n"
    extract = read(text, 'values = ["people", "births"]\nunpivot = { people = "POP{year}", births = "B{year}" }')
    assert rows(extract) == [["01001", 2010, 10, ""], ["01001", 2011, 11, 1]]


def test_unpivot_under_group_names(read):
    text = "county,Male,,Female,\n,2010,2011,2010,2011\n01001,1,2,3,4\n01003,5,6,7,8\n"
    extract = read(
        text, 'by = ["sex"]\nunpivot = { people = "{sex} {year}" }\nkeep = { year = "2011..", county = 1001 }'
    )
    assert rows(extract) == [["01001", "Male", 2011, 2], ["01001", "Female", 2011, 4]]


def test_a_centred_group_name_is_not_given_to_its_neighbours(read):
    text = "Code,Code,,small,,,large,\nA,county,Bldgs,Units,Value,Bldgs,Units,Value\nx,01001,1,2,3,4,5,6\n"
    assert rows(read(text, 'year = 2010\ncolumns = { people = "large Units" }')) == [["01001", 2010, 5]]
    with pytest.raises(InputError, match="no column"):
        read(text, 'year = 2010\ncolumns = { people = "small Bldgs" }')


def test_a_file_with_no_header(read):
    extract = read("01001,5\n01003,6\n", 'header = 0\nyear = 2010\ncolumns = { county = "#1", people = "#2" }')
    assert rows(extract) == [["01001", 2010, 5], ["01003", 2010, 6]]


def test_stacked_blocks_take_their_captions(read):
    block = '"Sex :","{}"\n\ncounty,people\n01001,{}\n\n"","Cells are adjusted at random."\n\n'
    extract = read(block.format("Male", 1) + block.format("Female", 2), 'year = 2001\nby = ["sex"]')
    assert rows(extract) == [["01001", "Male", 2001, 1], ["01001", "Female", 2001, 2]]


@pytest.mark.parametrize(
    ("pattern", "inside", "outside"),
    [
        ("C00..C97", ["C00", "c50.9", "C97", "C971", "C18-C21"], ["C98", "D00", "Cancer", "C90-D10"]),
        ("X60-X84", ["X60", "X84.0"], ["X59", "X85"]),
        ("0..14", ["0", "14", "10-14", "< 1 year", "Age 5 to 7", "under 15"], ["15", "10-19", "5+", "unknown"]),
        ("85..", ["85+", "90 and over", "100", "Age 85 to 89"], ["80+", "84"]),
        ("*000", ["01000"], ["01001", ""]),
        ("050", ["50", "50.0"], ["500", "5"]),
        ("", [""], ["0"]),
    ],
)
def test_patterns(pattern, inside, outside):
    assert list(filter(label_matcher([pattern]), inside + outside)) == inside


def test_recode_groups_and_adds_up(read):
    text = "year,cause,people\n2010,C50,1\n2010,C61,2\n2010,I21,4\n2010,Total,7\n"
    options = 'by = ["cause"]\nrecode.cause = { cancer = "C00..C97", other = "*" }\n'
    assert rows(read(text, options + 'repeats = "sum"')) == [["cancer", 2010, 3], ["other", 2010, 4]]
    with pytest.raises(InputError, match='repeats = "sum"'):
        read(text, options)


def test_marks(read):
    text = "county,year,people\n01001,2010,: c\n01003,2010,-\n10001,2010,2.5 b\n10001,2011,-999.0\n"
    extract = read(text, 'missing = [":", -999]\nzero = "-"\nflags = true')
    assert [row[2:] for row in rows(extract)] == [[""], [0], [2.5], [""]]


def test_a_sum_with_a_suppressed_part_is_missing(read):
    text = "county,year,people\n01001,2010,5\n01001,2010,*\n01003,2010,1\n01003,2010,two\n"
    extract = read(text, 'missing = "*"\nrepeats = "sum"')
    assert rows(extract) == [["01001", 2010, "", ""], ["01003", 2010, "", "two"]]
    assert extract.frame["_line"].tolist() == [2, 5]
    assert "are missing" in warnings(extract)


def test_count_sum_and_average(read):
    text = "county,people,score\n01001,10,1\n01001,20,2\n01003,5,7\n"
    options = 'year = 2000\nvalues = ["n", "people", "score"]\ncount = "n"\nrepeats = "sum"\naverage = "score"'
    assert rows(read(text, options)) == [["01001", 2000, 2, 30, 1.5], ["01003", 2000, 1, 5, 7]]
    assert rows(read(text, 'year = 2000\nvalues = ["n"]\ncount = "n"')) == [["01001", 2000, 2], ["01003", 2000, 1]]


def test_repeats_are_left_for_validation_unless_identical(read):
    text = "county,year,people\n01001,2010,5\n01001,2010,5\n01001,2010,6\n"
    assert len(read(text).frame) == 3
    assert read(text, 'repeats = "identical"').frame.people.tolist() == [5, 6]


def test_survey_records_are_never_combined(read):
    text = "county,people,w\n01001,1,2.125\n01001,1,2.125\nTotal,2,4.25\n"
    options = 'kind = "survey"\nweight = "w"\nyear = 2010\n'
    assert read(text, options).frame.w.tolist() == [2.125, 2.125]
    with pytest.raises(InputError, match="never combined"):
        read(text, options + 'repeats = "sum"')


TOTALS = "county,year,sex,people\n01001,2010,All,3\n01001,2010,m,1\n01001,2010,f,2\n"


def test_totals_are_not_counted_twice(read):
    assert read(TOTALS, 'by = ["sex"]').frame.sex.tolist() == ["m", "f"]
    assert read(TOTALS, 'repeats = "sum"').frame.people.tolist() == [3]
    assert read(TOTALS.replace("All", "All drivers"), 'repeats = "sum"').frame.people.tolist() == [3]
    assert read(TOTALS, 'keep = { sex = "All" }').frame.people.tolist() == [3]


def test_a_total_that_disagrees_is_reported(read):
    assert "give 9 for people, but the rows they cover add up to 3" in warnings(
        read(TOTALS.replace("All,3", "All,9"), 'by = ["sex"]')
    )


def test_a_label_that_only_sounds_like_a_total_stays(read):
    assert len(read(TOTALS.replace("All,3", "All other,9"), 'by = ["sex"]').frame) == 3


@pytest.mark.parametrize(
    ("options", "code"), [('by = ["sex"]', "0"), ('repeats = "sum"', "0"), ('repeats = "sum"', "")]
)
def test_a_total_under_a_plain_code_is_found(read, options, code):
    lines = [
        f"{year},{sex or code},{n}\n"
        for year in range(2000, 2012)
        for sex, n in enumerate([year - 1950, year - 1990, 40])
    ]
    with pytest.raises(InputError, match=f'"{code}" in "sex" equals the sum'):
        read("year,sex,people\n" + "".join(lines), options)


def test_several_files_take_years_and_labels_from_their_names(read, write):
    write("m_99.csv", "county,people\n01001,1\n")
    write("f_05.csv", "People;County\n2;1001\n")
    assert rows(read(None, 'path = "{sex}_{yy}.csv"\nby = ["sex"]')) == [
        ["01001", "f", 2005, 2],
        ["01001", "m", 1999, 1],
    ]
    for year in (2010, 2011):
        write(f"pop{year}.txt", "county,people\n01001,1\n")
    frame = read(None, 'path = "pop*.txt"').frame
    assert frame[["year", "_file"]].to_numpy().tolist() == [[2010, "pop2010.txt"], [2011, "pop2011.txt"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("year = 2011", "the year is 2010"),
        ('keep = { sex = "x" }', 'no rows are left.*No row has "x"'),
        ('keep = { sx = "m" }', 'Did you mean "sex"'),
        ('unpivot = { people = "P{year}" }', "no column fits"),
        ('recode.sx = { a = "m" }', 'recode names "sx"'),
        ('drop = { year = "2020..2010" }', "runs backwards"),
        ('sheet = "2010"', "not a workbook"),
    ],
)
def test_options_that_do_not_fit_the_file(read, options, message):
    with pytest.raises(InputError, match=message):
        read(TOTALS, options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"url": "x/a.csv"},
        {"path": "a", "preset": "wonder"},
        {"path": "a", "encoding": "zip"},
        {"path": "a", "sha256": "abc"},
        {"path": "a", "columns": {"a": "{b"}},
        {"path": "a", "missing": "-", "zero": "-"},
    ],
)
def test_options_that_make_no_sense(options):
    with pytest.raises(ValidationError):
        Reading.model_validate(options)


def test_subtotals_of_a_pivot_table(read):
    text = "county,sex,people\nA,m,1\nA,f,2\nA Total,,3\nB,m,4\nB Total,,4\nGrand Total,,7\n"
    assert read(text, 'year = 2010\nby = ["sex"]', ["A", "B"]).frame.people.tolist() == [1, 2, 4]


def test_a_header_of_three_rows(read):
    text = "Title\n\n,State,County,\nLAUS,FIPS,FIPS,Labor\nCode,Code,Code,Force\n\nCN1,01,001,5\nCN2,01,003,6\n"
    options = 'year = 2020\ncolumns = { county = "{State FIPS Code}{County FIPS Code}", people = "Labor Force" }'
    assert rows(read(text, options)) == [["01001", 2020, 5], ["01003", 2020, 6]]

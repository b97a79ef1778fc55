"""A file as people save it gives the same result as a clean one, or a message that names the cause."""

import pytest

from postcensal.study.errors import InputError

CLEAN = "county,year,people\n01001,2010,1234\n01003,2010,56.5\n10001,2010,7000000\n"
EXPECTED = [["01001", 2010, 1234], ["01003", 2010, 56.5], ["10001", 2010, 7e6]]
SEMICOLONS = CLEAN.replace(",", ";")

SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "decimal comma": SEMICOLONS.replace("56.5", "56,5"),
    "thousands points": SEMICOLONS.replace("56.5", "56,5").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234", '"1,234"').replace("7000000", '" 7,000,000 "'),
    "thousands spaces": CLEAN.replace("1234", "1\u00a0234").replace("7000000", "7 000 000"),
    "apostrophes and lakhs": CLEAN.replace("1234", "1'234").replace("7000000", '"70,00,000"'),
    "exponent": CLEAN.replace("7000000", "7.00E+06"),
    "full-width digits": CLEAN.replace("1234", "１２３４"),
    "header case": CLEAN.replace("county,year,people", " County ,YEAR,People "),
    "padding and quotes": CLEAN.replace(",1234", ', "1,234"').replace("01003", " 01003 "),
    "titles": "Table 1: People, by county\n\nSource: the office,,\n" + CLEAN,
    "comments": "# Exported: 2020-01-01\n# county, year\n" + CLEAN,
    "comment among the rows": CLEAN.replace("1234\n", "1234\n# checked\n"),
    "header as a comment": "# " + CLEAN,
    "more notes than rows": "Table 1\n" + CLEAN + "\n" + "Latest update:\n20240222\n" * 5,
    "group names": "Details,,Values\n" + CLEAN,
    "units": CLEAN.replace("people\n", "people\n,,(persons)\n"),
    "footnotes": CLEAN + "\nSource: Office, Population Division, 2020\n* provisional\n1. See the notes,,\n",
    "code fence": "```csv\n" + CLEAN + "```\n",
    "empty rows": CLEAN.replace("1234\n", "1234\n\n  \n,,\n") + ",,\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join("," + line for line in CLEAN.splitlines(True)),
    "lost zeros": CLEAN.replace("01001", "1001").replace("01003", "1003.0").replace("2010", "2010.0"),
    "guarded code": CLEAN.replace("01001", '="01001"').replace("01003", "'01003"),
    "names for codes": CLEAN.replace("01001", ".AUTAUGA"),
    "total row": CLEAN + "Total,,7001290.5\n",
    "total row with no label": CLEAN + ",,7001290.5\n",
    "state rows": CLEAN + "01000,2010,1290.5\nDelaware,2010,7000000\n00000,2010,7001290.5\n",
    "files joined end to end": CLEAN.replace("10001", "county,year,people\n10001"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_table(read, content):
    extract = read(content)
    assert extract.frame.iloc[:, :-2].to_numpy().tolist() == EXPECTED
    assert not [note for note in extract.notes if note.severity != "note"]


def test_a_clean_file_has_no_notes(read):
    assert read(CLEAN).notes == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("county;year;people\n01001;2010;12\n01003;2010;1.234\n", r'line 3: "1.234".*ambiguous.*decimal = ","'),
        ("county;year;people\n01001;2010;1,234\n", "ambiguous"),
        ("county,year,people\n01001,2010,1.234\n", "ambiguous"),
        (CLEAN.replace("1234", "1,234"), "line 2: this row has 4 cells"),
        (CLEAN.replace("01003,2010,", "01003,"), "line 3: this row has 2 cells"),
        (CLEAN.replace("01001", '"01001'), "line 2: a quotation mark"),
        (CLEAN.replace("people", "peple"), 'no column "people". Did you mean "peple"'),
        ("county,year,people,people\n01001,2010,1,2\n", '#3, #4 are all called "people"'),
        (CLEAN + "county,year,births\n01001,2011,3\n", "line 5: another table starts"),
        (CLEAN.replace("county", "fips"), 'columns = { county = "fips" }'),
        ("county,people\n01001,3\n", 'no column "year".*set year'),
        ("", "is empty"),
        ("county,year,people\n", "no rows"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        (bytes(range(256)) * 9, "not a table"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_cannot_be_read_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.234), (",", 1234)])
def test_the_decimal_option_settles_doubt(read, decimal, value):
    assert read("county;year;people\n01001;2010;1.234\n", f'decimal = "{decimal}"').frame.people[0] == value


def test_another_column_settles_doubt(read):
    frame = read("county;year;people;rate\n01001;2010;1.234;0,5\n", 'values = ["people", "rate"]').frame
    assert frame.people[0] == 1234


def test_a_typed_slip_does_not_change_how_the_rest_is_read(read):
    frame = read("county;year;people\n01001;2010;1.234\n01003;2010;2.5\n10001;2010;3.25\n10001;2011;4,5\n").frame
    assert frame.people.tolist()[:3] == [1.234, 2.5, 3.25]
    assert frame["_unread_people"][3] == "4,5"


@pytest.mark.parametrize(
    "cell",
    ["Suppressed", "*", "-", "<5", "n/a", "nan", "inf", "1e999", "#DIV/0!", "about 12", "1.2.3", "0x10", "12²", "%"],
)
def test_what_is_no_number_is_passed_on_and_never_zero(read, cell):
    frame = read(CLEAN.replace("1234", cell)).frame
    assert frame.people.isna().tolist() == [True, False, False]
    assert frame["_unread_people"][0] == cell


@pytest.mark.parametrize("cell", ["-5", "\u22125", "(5)", "5-"])
def test_negative_numbers(read, cell):
    assert read(CLEAN.replace("1234", cell)).frame.people[0] == -5


@pytest.mark.parametrize("last", ["10001,2010,", "10001,,", "Kent,,", "10001,2010,Suppressed"])
def test_a_last_row_without_figures_is_no_footnote(read, last):
    assert read(CLEAN.replace("10001,2010,7000000", last)).frame.county.tolist()[-1] == "10001"


def test_a_first_row_without_figures_is_no_header(read):
    text = "county,people,births\nAutauga,Not available,Not reported\nBaldwin,1,2\nKent,3,4\n"
    assert len(read(text, "year = 2010").frame) == 3


def test_lines_are_those_of_the_file(read):
    text = '"A title\nof two lines"\ncounty,year,remark,people\n\n01001,2010,"one\ntwo",1\n01003,2010,,2\n'
    assert read(text).frame["_line"].tolist() == [5, 7]
    assert read("Title\n" + CLEAN.replace("1234\n", "1234\n\n")).frame["_line"].tolist() == [3, 5, 6]


def test_spellings_of_one_label_are_one_label(read):
    text = "year,sex,age,people\n2010,Mále,1.0,1\n2011,Mále,1,2\n2012, MA\u0301LE ,2,3\n"
    frame = read(text, 'by = ["sex", "age"]').frame
    assert frame.sex.tolist() == ["Mále"] * 3
    assert frame.age.tolist() == ["1", "1", "2"]


def test_codes_with_decimals_stay_as_they_are(read):
    frame = read("year,trade,people\n2010,47.10,1\n2010,47.1,2\n2010,47.0,4\n", 'by = ["trade"]').frame
    assert frame.trade.tolist() == ["47.10", "47.1", "47.0"]


def test_code_pages(read):
    text = "year,town,people\n2010,{},1\n"
    assert read(text.format("Doña Ana").encode("cp1252"), 'by = ["town"]').frame.town[0] == "Doña Ana"
    for name, page in [("Łódź", "cp1250"), ("Москва", "cp1251"), ("東京", "cp932"), ("Muğla", "cp1254")]:
        with pytest.raises(InputError, match=r"line 2.*encoding"):
            read(text.format(name).encode(page), 'by = ["town"]')
        assert read(text.format(name).encode(page), f'by = ["town"]\nencoding = "{page}"').frame.town[0] == name


def test_a_geography_gets_its_zeros_back(read_areas):
    frame = read_areas("County,State,County Name\n1001,1,Autauga\n10001.0,10,Kent\nTotal,,\n").frame
    assert frame.iloc[:, :3].to_numpy().tolist() == [["01001", "01", "Autauga"], ["10001", "10", "Kent"]]


def test_plain_numbering_is_not_padded(read_areas):
    codes = [str(number) for number in range(1, 13)]
    assert read_areas("county\n" + "\n".join(codes), 'levels = ["county"]').frame.county.tolist() == codes


def test_one_slip_does_not_turn_thousands_into_decimals(read):
    cells = ["260", "12.34", *(f"{at}.{at}0" for at in range(10, 40))]
    with pytest.raises(InputError, match="ambiguous"):
        read("year;people\n" + "".join(f"{2000 + at};{cell}\n" for at, cell in enumerate(cells)))


def test_survey_weights_beside_grouped_thousands(read):
    text = 'county,people,w\n01001,"1,234",18.925\n01003,56,18.925\n'
    frame = read(text, 'kind = "survey"\nweight = "w"\nyear = 2010').frame
    assert frame[["people", "w"]].to_numpy().tolist() == [[1234, 18.925], [56, 18.925]]


def test_an_empty_cell_as_r_writes_it(read):
    extract = read(CLEAN.replace("1234", "NA"))
    assert extract.frame.people.isna().tolist() == [True, False, False]
    assert '("NA") as missing' in extract.notes[0].message


def test_a_code_that_starts_with_a_star_is_no_footnote(read):
    assert len(read("cause,year,people,rate\nA00,2010,1,2\n*U01,2010,2,\n", 'by = ["cause"]').frame) == 2


def test_counts_that_look_like_years_are_no_header(read):
    assert (
        len(read("county,people,,other\nAutauga,2001,1999,2013\nBaldwin,5,6,7\nKent,5,6,7\n", "year = 2010").frame) == 3
    )


def test_numbered_labels_are_no_footnotes(read, read_areas):
    areas = read_areas("county,state\n1. Bezirk,Wien\n2. Bezirk,Wien\nSource: the city\n").frame
    assert areas.county.tolist() == ["1. Bezirk", "2. Bezirk"]
    frame = read("trade,year,people\n(1) Farming,2010,5\n(2) Mining,2010,\n(a) Estimated\n", 'by = ["trade"]').frame
    assert frame.people.isna().tolist() == [False, True]


def test_a_geography_keeps_codes_that_differ_only_in_case(read, read_areas):
    assert read_areas("county,state\nab,X\nAB,x\nc,X\n").frame.county.tolist() == ["ab", "AB", "c"]
    assert read("county,year,people\nAB,2010,1\nab,2010,2\n", areas=["ab", "AB"]).frame.county.tolist() == ["AB", "ab"]


def test_a_given_width_stops_the_padding_of_codes(read_areas):
    text = "county,state\n1,X\n2,X\n10,X\n"
    assert read_areas(text).frame.county.tolist() == ["01", "02", "10"]
    assert read_areas(text, 'columns = { county = "{county:1}" }').frame.county.tolist() == ["1", "2", "10"]


@pytest.mark.parametrize("small", ["01003,2010,Total,12\n", "01003,2010,Total,60\n01003,2010,Male,30\n"])
def test_a_small_area_without_its_breakdown_is_not_lost_silently(read, small):
    text = "county,year,sex,people\n01001,2010,Male,50000\n01001,2010,Female,50000\n01001,2010,Total,100005\n"
    [warning] = [note for note in read(text + small, 'by = ["sex"]').notes if note.severity == "warning"]
    assert warning.line == 5


def test_a_total_under_a_plain_name_gets_a_warning_in_a_small_table(read):
    text = "year,sex,people\n2010,F,10\n2010,M,30\n2010,X,40\n2011,F,25\n2011,M,20\n2011,X,45\n"
    [note] = read(text, 'by = ["sex"]').notes
    assert (note.severity, note.line) == ("warning", 4)


def test_a_total_over_two_columns_needs_no_warning(read):
    text = "year,sex,age,people\n2010,F,young,10\n2010,M,old,30\n2010,Total,Total,40\n"
    assert [note.severity for note in read(text, 'by = ["sex", "age"]').notes] == ["note"]

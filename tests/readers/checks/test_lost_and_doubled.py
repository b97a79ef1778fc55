"""No row is lost or counted twice in silence."""

import numpy as np
import pandas as pd
import pytest

from postcensal.readers import snapshots
from postcensal.readers.checks.subtotals import find_subtotals
from postcensal.study.errors import InputError
from postcensal.study.geography import Geography
from postcensal.study.keys.reading_keys import Reading
from quick import estimate
from support import write_study

YEAR = "year = 2020\n"


def warnings(extract):
    return " ".join(note.message for note in extract.notes if note.severity == "warning")


def table(column, figures):
    return f"county,{column},people\n" + "".join(f"01001,{label},{size}\n" for label, size in figures.items())


def test_a_range_takes_every_spelling_of_an_age_through_a_study(tmp_path):
    study = """
        geography = { path = "areas.csv", levels = ["county"] }
        series.old.methods.given.value = "s.people"
        [sources.s]
        kind = "register"
        path = "s.csv"
        year = 2020
        values = ["people"]
        keep = { age = "5.." }
        repeats = "sum"
    """
    ages = table("age", {"Y_LT5": 1, "5-Sep": 20, "de 10 a 84 años": 300, "Y_GE85": 4000})
    release = estimate(write_study(tmp_path, study, areas="county\n01001\n", s=ages))
    assert release.estimates().estimate.tolist() == [4320]


@pytest.mark.parametrize(
    "option", ['keep.age = "65.."', 'drop.age = "..64"', 'by = ["age"]\nrecode.age = { old = "65..", other = "*" }']
)
def test_what_a_range_cannot_place_is_named(read, option):
    text = table("age", {"0-59": 1, "60-69": 20, "70+": 300, "UNK": 4000})
    assert '"60-69", "UNK"' in warnings(read(text, f'{YEAR}repeats = "sum"\n{option}'))


def test_a_label_that_goes_by_name_needs_no_place(read):
    text = table("age", {"1": 1, "1-4": 20, "5+": 300, "UNK": 4000, "Total": 4321})
    extract = read(text, YEAR + 'repeats = "sum"\nkeep.age = "1.."\ndrop.age = "UNK"')
    assert (extract.frame.people.tolist(), warnings(extract)) == ([320], "")


def test_bands_that_became_dates_are_restored_and_overlaps_are_named(read):
    extract = read(table("age", {"0-4": 1, "5-Sep": 20, "Oct-14": 300, "10+": 4000}), YEAR + 'by = ["age"]')
    assert extract.frame.age.tolist() == ["0-4", "5-9", "10-14", "10+"]
    assert '"10-14" and "10+" in "age" overlap' in warnings(extract)


def test_ages_are_banded_before_they_are_joined(read):
    text = "county,sex,age,people\n01001,f,0,1\n01001,f,1,20\n01001,f,2,300\n"
    options = 'by = ["group"]\nrepeats = "sum"\ncolumns.group = "{sex} {age}"\nrecode.age = { a = "0..1", b = "2.." }'
    assert read(text, YEAR + options).frame[["group", "people"]].to_numpy().tolist() == [["f a", 21], ["f b", 300]]


@pytest.mark.parametrize("option", ['drop.sex = "Total"', 'keep.sex = ["m", "f"]', ""])
@pytest.mark.parametrize("use", ['by = ["sex"]', 'repeats = "sum"'])
def test_a_total_is_compared_even_if_it_is_dropped(read, option, use):
    options = f"{YEAR}{use}\n{option}"
    assert not warnings(read(table("sex", {"m": 400, "f": 500, "Total": 900}), options))
    assert "give 1,200 for people" in warnings(read(table("sex", {"m": 400, "f": 500, "Total": 1200}), options))


def test_a_chosen_part_of_a_total_and_a_rate_are_no_fault(read):
    extract = read(table("sex", {"m": 400, "f": 500, "Total": 900}), YEAR + 'keep.sex = "f"')
    assert not warnings(extract)
    assert any("give 900 for people, but the rows they cover add up to 500" in note.message for note in extract.notes)
    assert not warnings(read(table("sex", {"m": 0.4, "f": 0.6, "All": 0.5}), YEAR + 'by = ["sex"]'))


@pytest.mark.parametrize("option", ['drop.county = "*000"', 'unknown_areas = "drop"'])
def test_a_state_that_is_dropped_is_compared_with_its_counties(read, option):
    text = "county,people\n01000,{}\n01001,400\n01003,500\n"
    assert not warnings(read(text.format(900), YEAR + option))
    assert "each state give 1,200" in warnings(read(text.format(1200), YEAR + option))


def test_a_column_of_totals_is_compared(read):
    options = YEAR + 'by = ["sex"]\nunpivot.people = "{sex:m|f}"'
    assert not warnings(read("county,Total,m,f\n01001,9,4,5\n", options))
    assert "give 12 for people" in warnings(read("county,Total,m,f\n01001,12,4,5\n", options))


def test_subtotals(read):
    towns = {"Oak": 1117, "Yew": 2341, "Rest": 529, "Towns": 3458, "County total": 3987}
    extract = read(table("town", towns) + "01003,County total,77\n", YEAR + 'repeats = "sum"')
    assert extract.frame.people.tolist() == [3987, 77]
    assert 'Left out "Towns"' in warnings(extract)
    assert "looks like a total" in warnings(read(table("town", towns | {"Rest": 1}), YEAR + 'by = ["town"]'))
    unnamed = {"North": 34581, "Oak": 11170, "Yew": 23411, "South": 9870, "Elm": 4003, "Fir": 5867}
    assert '"North", "South" is the sum' in warnings(read(table("town", unnamed), YEAR + 'repeats = "sum"'))


def test_chance_makes_no_subtotals():
    random = np.random.default_rng(1)
    columns = [
        random.lognormal(mean, 1.5, size) for mean in (0, 3, 6, 10) for size in (4, 12, 60, 3000) for _ in range(8)
    ]
    assert [found for values in columns if (found := find_subtotals(values.round()))] == []


STATES = "county,state,people\n01001,01,1\n01003,Alabama,20\n01001,{},300\n"


@pytest.mark.parametrize("state", ["02", "10", "Delaware", "AK"])
def test_a_column_for_a_higher_level_must_agree_with_the_geography(read, state):
    with pytest.raises(InputError, match=r"line 4: county 01001 is in state .* but in 01 in the geography"):
        read(STATES.format(state), YEAR + 'repeats = "sum"')
    assert read(STATES.format(state), YEAR + 'repeats = "sum"\nunknown_areas = "drop"').frame.people.sum() == 21
    assert read(STATES.format(state), YEAR + 'repeats = "sum"\nconstants.state = ""').frame.people.sum() == 321


def test_a_higher_level_in_other_words_must_at_least_be_consistent(read):
    text = "county,state,people\n01001,AL,1\n10001,DE,2\n"
    assert not warnings(read(text, YEAR))
    with pytest.raises(InputError, match='more than one "state"'):
        read(text + "01001,AK,3\n", YEAR + 'repeats = "sum"')


@pytest.mark.parametrize(
    "text",
    [
        "county,state,people\nLake,Ohio,1\nLake,06,2\nInyo 3,California,3\n",
        'county,people\n"Lake, Ohio",1\nLake (California),2\nInyo (1),3\n',
    ],
)
def test_a_name_is_matched_within_its_state(read, text):
    areas = {"county": ["39085", "06033", "06027"], "county_name": ["Lake", "Lake", "Inyo"]}
    states = {"state": ["39", "06", "06"], "state_name": ["Ohio", "California", "California"]}
    geography = Geography(pd.DataFrame(areas | states), ["county", "state"])
    assert read(text, YEAR, geography).frame.county.tolist() == areas["county"]


@pytest.mark.parametrize("name", ["2021 (p)", "2021*", "2021r", "2021 [note 3]", "2021¹"])
def test_a_year_with_a_mark_is_read(read, name):
    frame = read(f"county,2020,{name}\n01001,1,2\n", 'unpivot.people = "{year}"').frame
    assert frame[["year", "people"]].to_numpy().tolist() == [[2020, 1], [2021, 2]]


@pytest.mark.parametrize(
    ("header", "options", "missed"),
    [
        ("2019,2020,2021 so far", 'unpivot.people = "{year}"', "2021 so far"),
        ("Age 0-4,Age 5-84,85+", YEAR + 'by = ["age"]\nunpivot.people = "Age {age}"', "85+"),
    ],
)
def test_a_column_that_a_pattern_just_misses_is_named(read, header, options, missed):
    assert f'fits "{missed}"' in warnings(read(f"county,{header}\n01001,1,20,300\n", options))


def test_an_unread_column_is_named_even_if_its_name_starts_like_a_position(read):
    extract = read("county,2019,2020,# of births\n01001,700,710,9\n", 'unpivot = { people = "{year}" }')
    assert 'Did not read the other columns: "# of births".' in [note.message for note in extract.notes]


def test_a_file_that_a_pattern_just_misses_is_named(write, tmp_path):
    for name in ("pop_2020.csv", "pop_2021_draft.csv"):
        write(name, "county,people\n01001,1\n")
    [file] = snapshots(Reading(path=["pop_{year}.csv"]), tmp_path, tmp_path)
    assert "pop_2021_draft.csv" in file.notes[0].message


@pytest.mark.parametrize("cell", ["4512 (1)", "4512[2]", "4512¹", "4512*", '="4512"', '"=""4512"""'])
def test_a_figure_is_read_without_its_mark(read, cell):
    assert read(f"county,people\n01001,{cell}\n01003,7\n", YEAR).frame.people.tolist() == [4512, 7]


def test_a_lone_number_in_brackets_is_a_question(read):
    text, options = "county,people\n01001,(1)\n01003,{}\n", YEAR + 'signed = ["people"]\n'
    for other in ("-250", "250"):
        with pytest.raises(InputError, match=r'line 2: is "\(1\)" in "people" a negative number'):
            read(text.format(other), options)
    assert read(text.format("(250)"), options).frame.people.tolist() == [-1, -250]
    assert read(text.format(2), options + 'recode.people = { "-1" = "(1)" }').frame.people.tolist() == [-1, 2]
    assert read(text.format(2), options + 'missing = "(1)"').frame.people.count() == 1


def test_top_and_bottom_codes(read):
    text = 'county,people,w\n01001,"250,000+",1\n01003,"2,500-",1\n10001,900,1\n'
    extract = read(text, YEAR)
    assert extract.frame.people.fillna(0).tolist() == [0, 0, 900]
    assert "top or bottom code" in warnings(extract)
    with pytest.raises(InputError, match="top or bottom code"):
        read(text, YEAR + 'kind = "survey"\nweight = "w"')


def test_the_column_of_codes_that_is_filled(read):
    text = "C10,C20,people\n01001,-9,1\n,01003,2\n"
    for names, warned in (('["C20", "C10"]', False), ('"C20"', True)):
        extract = read(text, f"{YEAR}columns.county = {names}")
        assert (extract.frame.county.tolist(), bool(warnings(extract))) == (["01001", "01003"], warned)


@pytest.mark.parametrize("weights", [(1, 0.25, 0.75), (100, 25, 75), (80, 50, 150), (0, 2, 6)])
def test_a_crosswalk_of_shares_percentages_or_counts(read, write, weights):
    write("walk.csv", "from,to,weight\nA,X,{}\nB,Y,{}\nB,Z,{}\n,Z,0\n".format(*weights))
    frame = read("county,people\nA,10\nB,200\n", YEAR + 'crosswalk = "walk.csv"', ["X", "Y", "Z"]).frame
    assert frame.people.tolist() == [10, 50, 150]


def test_one_slip_among_shares_is_not_taken_for_a_count(read, write):
    write("walk.csv", "from,to,weight\nA,X,1\nB,Y,25\nB,Z,0.75\n")
    with pytest.raises(InputError, match=r"add up to 25.75"):
        read("county,people\nA,10\nB,200\n", YEAR + 'crosswalk = "walk.csv"', ["X", "Y", "Z"])

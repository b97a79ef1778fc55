"""Boundary changes."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from postcensal.study.boundaries import unknown_area_hint
from postcensal.study.errors import InputError
from postcensal.study.geography import Geography

WALK = 'crosswalk = "walk.csv"\n'
US = 'crosswalk = "us-counties"\n'


def table(*rows):
    return "county,year,people\n" + "".join(f"{row}\n" for row in rows)


def totals(extract):
    return {(row.county, row.year): row.people for row in extract.frame.itertuples()}


def warnings(extract):
    return " ".join(note.message for note in extract.notes if note.severity == "warning")


def test_rename_merge_and_split(read, write):
    write("walk.csv", "From,To,Weight\na,X,1\nb,Y,1\nc,Y,0.25\nc,Z,0.75\n")
    extract = read(table("a,2000,1", "b,2000,10", "c,2000,100", "Y,2001,36"), WALK, ["X", "Y", "Z"])
    assert totals(extract) == {("X", 2000): 1, ("Y", 2000): 35, ("Z", 2000): 75, ("Y", 2001): 36}
    assert not warnings(extract)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 1000)), min_size=1, max_size=6))
def test_totals_are_conserved(read, write, areas):
    shares = [
        f"o{at},X,{share / 1000:.4f}\no{at},Y,{1.0004 - share / 1000:.4f}\n" for at, (_, share) in enumerate(areas)
    ]
    write("walk.csv", "from,to,weight\n" + "".join(shares))
    extract = read(table(*(f"o{at},2000,{size}" for at, (size, _) in enumerate(areas))), WALK, ["X", "Y"])
    assert extract.frame.people.sum() == pytest.approx(sum(size for size, _ in areas), rel=1e-12)


def test_a_transfer_applies_only_before_its_year(read, write):
    write("walk.csv", "from,to,weight,before\nX,X,0.9,2005\nX,Y,0.1,2005\n")
    extract = read(table("X,2004,100", "Y,2004,50", "X,2005,91", "Y,2005,61"), WALK, ["X", "Y"])
    assert totals(extract) == {("X", 2004): 90, ("Y", 2004): 60, ("X", 2005): 91, ("Y", 2005): 61}


def test_a_crosswalk_takes_reading_options(read, write):
    write("walk.csv", "old;new;share\n7;1001;0,5\n7;1003;0,5\n")
    options = 'crosswalk = { path = "walk.csv", columns = { from = "old", to = "new", weight = "share" } }'
    assert totals(read(table("007,2000,8"), options)) == {("01001", 2000): 4, ("01003", 2000): 4}


@pytest.mark.parametrize(("column", "name"), [("puma22", "puma"), ("place", "place"), ("placefp", "place")])
def test_a_geocorr_file_is_a_crosswalk(read, write, column, name):
    head = f"state,{column},county,pop20,afact\nState code,{name.upper()},County code,People,Share\n"
    write("walk.csv", head + "1,700,01001,20,0.2\n1,700,01003,80,0.8\n10,700,10001,9,1\n")
    options = 'crosswalk = {{ path = "walk.csv", preset = "geocorr", columns = {{ from = "{}", to = "county" }} }}'
    rows = table("0100700,2020,50", "1000700,2020,7")
    extract = read(rows, options.format(f"{{{name}}}"))
    assert totals(extract) == {("01001", 2020): 10, ("01003", 2020): 40, ("10001", 2020): 7}
    # Without braces the name is the file's own column, which lacks the state.
    with pytest.raises(InputError, match="the weights of 700 add up to 2"):
        read(rows, options.format(name))


@pytest.mark.parametrize(
    ("walk", "options", "message"),
    [
        ("from,to,weight\na,X,0.5\na,Y,0.4\n", "", "line 2: the weights of a add up to 0.9"),
        ("from,to\na,X\na,Y\n", "", "add up to 2"),
        ("from,to,weight\na,X,1.5\na,Y,-0.5\n", "", "line 3: the weight is empty, negative"),
        ("from,to,weight\na,X,0.5\na,X,0.5\n", "", "listed twice"),
        ("from,to\na,Z\nb,Z\n", "", "old and new codes are mixed"),
        ("from,to\na,X\nb,X\n", 'kind = "survey"', "cannot be added up"),
        ("from,to,weight\na,X,0.5\na,Y,0.5\n", 'repeats = "mean"', "cannot be split among areas"),
    ],
)
def test_what_would_change_the_figures_is_refused(read, write, walk, options, message):
    write("walk.csv", walk)
    with pytest.raises(InputError, match=message):
        read(table("a,2000,1", "b,2000,2", "Z,2000,3"), WALK + options, ["X", "Y", "Z"])


def test_gaps_and_repeats_survive_a_merge(read, write):
    write("walk.csv", "from,to\na,X\nb,X\n")
    extract = read(table("a,2000,1", "b,2000,", "a,2001,1", "a,2002,1", "a,2002,1", "b,2002,5"), WALK, ["X"])
    assert extract.frame[["year", "people"]].fillna(-1).to_numpy().tolist() == [
        [2000, -1],
        [2001, 1],
        [2002, 6],
        [2002, 1],
    ]
    assert "X lacks b in 2001" in warnings(extract)


def test_shipped_changes_work_in_both_directions(read):
    text = table("46113,2010,1", "51515,2010,2", "51019,2010,4", "2063,2020,8", "02066,2020,16", "51019,2020,7")
    extract = read(text, US, ["46102", "51019", "02261"])
    assert totals(extract) == {("46102", 2010): 1, ("51019", 2010): 6, ("02261", 2020): 24, ("51019", 2020): 7}
    assert not warnings(extract)


def test_shipped_changes_chain(read):
    assert totals(read(table("02105,2010,1", "02230,2010,2", "02282,2010,4"), US, ["02231"])) == {("02231", 2010): 7}


def test_empty_rows_for_codes_not_in_use_do_no_harm(read):
    text = table("46113,2010,5", "46102,2010,", "46113,2016,", "46102,2016,6", "51515,2016,", "51019,2016,7")
    assert totals(read(text, US, ["46102", "51019"])) == {("46102", 2010): 5, ("46102", 2016): 6, ("51019", 2016): 7}


def test_mixed_codes_are_named(read):
    with pytest.raises(InputError, match=r"line 2: old and new codes are mixed in 2015.*46113 became 46102"):
        read(table("46113,2015,5", "46102,2015,6"), US, ["46102"])


def test_a_county_cut_from_others_is_not_guessed(read):
    assert "no row for 08014" in warnings(read(table("08013,1990,5"), US, ["08013", "08014"]))


def test_connecticut_is_left_for_validation(read):
    assert totals(read(table("09110,2023,5"), US, ["09001", "09003"])) == {("09110", 2023): 5}


def test_dropping_unknown_areas_says_so(read):
    extract = read(table("51019,2010,4", "51515,2010,2", "72001,2010,9"), 'unknown_areas = "drop"', ["51019"])
    assert totals(extract) == {("51019", 2010): 4}
    assert "51515, 72001" in extract.notes[0].message
    assert "51515 was left out" in warnings(extract)


@pytest.mark.parametrize(
    ("code", "hint"),
    [
        ("46113", 'crosswalk = "us-counties"'),
        ("9110", "needs weights"),
        ("09000", "a whole state"),
        ("001", "join them"),
        ("12025", "Correct it"),
    ],
)
def test_hints(code, hint):
    areas = Geography(pd.DataFrame({"county": ["09001", "46102"], "state": ["09", "46"]}), ["county", "state"])
    assert hint in unknown_area_hint(code, "county", areas)


def test_an_area_beside_what_is_carried_to_it_is_pointed_out(read, write):
    write("walk.csv", "from,to\na,X\n")
    assert "X beside a in 2000" in warnings(read(table("a,2000,1", "X,2000,5"), WALK, ["X"]))
    write("walk.csv", "from,to\na,X\nX,X\n")
    assert not warnings(read(table("a,2000,1", "X,2000,5"), WALK, ["X"]))

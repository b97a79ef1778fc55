"""Made-up files in which people could be lost or counted twice without a word."""

import json

import numpy as np
import pandas as pd
import pytest

from postcensal.readers.proposal import propose
from postcensal.readers.proposal.inspection import inspect_file
from postcensal.study.errors import InputError
from postcensal.study.labels.age_labels import age_band, age_bands
from postcensal.study.system.secrets import masked, redacted

CODES = [f"{number:05}" for number in range(1001, 1041, 2)]
FIGURES = np.random.default_rng(3).integers(1000, 9000, (len(CODES), 5))


def table(labels, total=None, share=1.0, lost=None):
    """Each county has a figure for each label, and under `total` their sum over `share`."""
    rows = []
    for code, figures in zip(CODES, FIGURES[:, : len(labels)], strict=True):
        rows += [(code, total, round(figures.sum() / share))] if total else []
        rows += [(code, label, each) for label, each in zip(labels, figures, strict=True) if (code, label) != lost]
    return "county,year,group,people\n" + "".join(f"{code},2020,{label},{each}\n" for code, label, each in rows)


def warned(extract):
    return " ".join(note.message for note in extract.notes if note.severity == "warning")


@pytest.mark.parametrize("total", ["Deux sexes", "Beide Geschlechter", "Alle Altersgruppen", "Tous âges confondus"])
def test_totals_in_french_and_german_go(read, total):
    assert read(table(["a", "b"], total, 0.99), 'by = ["group"]', CODES).frame.people.sum() == FIGURES[:, :2].sum()


def test_a_total_under_any_name_may_include_people_who_are_in_no_row(read):
    assert '"0" in "group" is the sum' in warned(read(table(["1", "2"], "0", 0.98), 'by = ["group"]', CODES))
    assert not warned(read(table(["1", "2"], "0", 1.3), 'by = ["group"]', CODES))


def test_a_dropped_total_is_compared_whatever_its_name(read):
    options = 'by = ["group"]\ndrop = { group = "0" }'
    assert not warned(read(table(["1", "2"], "0"), options, CODES))
    assert f"{FIGURES[:, :2].sum():,}" in warned(read(table(["1", "2"], "0", lost=("01007", "2")), options, CODES))
    assert not warned(read(table(["0", "1", "2"]), options, CODES))


@pytest.mark.parametrize("extra", ["darunter 80 und älter", "of which women", "18+ (1)", "65 and over"])
def test_a_label_that_counts_people_again_is_named(read, extra):
    assert extra in warned(read(table(["0-14", "15-64", "65+", extra]), 'by = ["group"]', CODES))


@pytest.mark.parametrize("label", ["All aged 65 and over", "Total 65+", "999"])
def test_a_range_names_a_label_that_it_cannot_place(read, label):
    extract = read(table(["0-14", "15-39", "40-64", label]), 'by = ["group"]\nkeep = { group = "15.." }', CODES)
    assert f'No range can place "{label}"' in warned(extract)
    assert extract.frame.people.sum() == FIGURES[:, 1:3].sum()


def test_bands_that_became_dates_and_then_numbers_are_children(read):
    content = table(["0-4", "45421", "41913", "15-64", "65+"])
    assert read(content, 'by = ["group"]\nkeep = { group = "65.." }', CODES).frame.people.sum() == FIGURES[:, 4].sum()
    assert set(read(content, 'by = ["group"]', CODES).frame.group) == {"0-4", "5-9", "10-14", "15-64", "65+"}


@pytest.mark.parametrize(
    ("label", "band"),
    [
        *((label, "0") for label in ("Under one year", "Moins d'un an", "Menor de un año", "unter einem Jahr")),
        ("5 and under 10", "5-9"),
        ("15- bis unter 25-Jährige", "15-24"),
        ("18 b. u. 25", "18-24"),
        ("[15;20[", "15-19"),
        ("85+*", "85+"),
        ("65 and over (1)", "65+"),
    ],
)
def test_further_spellings_of_ages(label, band):
    assert str(age_band(label)) == band


def test_bands_that_share_their_ends():
    assert list(map(str, age_bands(["0-5", "5-10", "10+"]).values())) == ["0-4", "5-9", "10+"]
    assert list(map(str, age_bands(["0-14", "15-65", "65+"]).values())) == ["0-14", "15-65", "65+"]


SDMX = "REF_AREA,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n01001,2020,12.5,3\n01003,2020,900,0\n"


def test_sdmx_figures_are_multiplied_as_the_file_says(read):
    options = 'columns = { county = "REF_AREA", year = "TIME_PERIOD", people = "OBS_VALUE" }'
    assert read(SDMX, f'preset = "sdmx"\n{options}').frame.people.tolist() == [12_500, 900]
    assert "different units" in warned(read(SDMX, options))
    assert "not multiplied" in warned(read(SDMX.replace("900,0", "0.9,3"), options))


WIDTHS = "year = 2020\nwidths = { county = 5, name = 6, people = 6, men = 4 }"


@pytest.mark.parametrize("name", ["Öak  ", "Öak   "])
def test_fixed_widths_may_count_bytes_or_letters(read, name):
    content = f"01001{name}0123450011\n01003Yew   0000070003\n10001Elm   0000080004\n"
    assert read(content, WIDTHS).frame.people.tolist() == [12_345, 7, 8]


def test_a_fixed_width_file_that_ends_inside_a_number_is_refused(read):
    lines = [f"{code}Oak        7 120" for code in CODES]
    with pytest.raises(InputError, match="line 20: its last number stops"):
        read("\n".join(lines)[:-1], WIDTHS, CODES)


def test_percentages_that_fall_short_are_not_taken_for_counts(read, write):
    write("moves.csv", "from,to,weight\nX1,01001,60\nX1,01003,30\nX2,01003,100\n")
    with pytest.raises(InputError, match=r"X1 add up to 0\.9"):
        read("county,year,people\nX1,2020,1000\nX2,2020,500\n", 'crosswalk = "moves.csv"')


def test_keys_in_further_forms_are_hidden(monkeypatch):
    monkeypatch.setenv("KEY", "made+up/key=")
    assert redacted("GET /b?t=made%2Bup/key%3D", ["/a?key=${KEY}"], []) == "GET /b?t=${KEY}"
    assert masked(f"/a?code={'x1' * 20}==&b=1") == "/a?code=${HIDDEN}&b=1"
    assert masked("/a?code=E06000001") == "/a?code=E06000001"


def proposal(write, name, content):
    found = propose(inspect_file(write(name, content), {}))
    return found.block, " ".join(found.totals), " ".join(found.doubts)


def test_inspect_takes_no_founding_date_for_the_year(write):
    rows = "".join(f"{code},{1901 + at},{FIGURES[at, 0]},{FIGURES[at, 1]}\n" for at, code in enumerate(CODES))
    assert "year = 2020" in proposal(write, "towns_2020.csv", "county,Incorporated,People,Homes\n" + rows)[0]


def test_inspect_does_not_add_up_the_dates_of_a_year(write):
    rows = "".join(f"{code},2020-0{month},{FIGURES[at, month]}\n" for at, code in enumerate(CODES) for month in (1, 4))
    block, totals, doubts = proposal(write, "quarters.csv", "county,date,people\n" + rows)
    assert "\nrepeats" not in block and not totals and "several dates in a year" in doubts


def test_inspect_fills_merged_cells(write):
    rows = "".join(f"{code},Male,{each[0]}\n,Female,{each[1]}\n" for code, each in zip(CODES, FIGURES, strict=True))
    block, totals, _ = proposal(write, "merged_2020.csv", "county,sex,people\n" + rows)
    assert 'by = ["sex"]' in block and f"adds up to {FIGURES[:, :2].sum():,}" in totals


def test_inspect_doubts_panels(write):
    rows = "".join(f"{CODES[at]},{FIGURES[at, 0]},{CODES[at + 10]},{FIGURES[at, 1]}\n" for at in range(10))
    assert "panels side by side" in proposal(write, "panels_2020.csv", "county,people,county,people\n" + rows)[2]


def test_inspect_heeds_what_a_cube_says_of_its_dimensions(write):
    indexes = {"geo": CODES, "time": ["2020"], "what": ["People", "Homes"]}
    dimensions = {name: {"category": {"index": index}} for name, index in indexes.items()}
    values = FIGURES[:, :2].ravel().tolist()
    cube = {"id": list(indexes), "dimension": dimensions, "value": values, "role": {"metric": ["what"]}}
    assert f"adds up to {FIGURES[:, 0].sum():,}" in proposal(write, "cube.json", json.dumps(cube))[1]

    rows = pd.DataFrame({"all": FIGURES[:, :3].sum(axis=1), "a": FIGURES[:, 0], "b": FIGURES[:, 1]})
    text = f"""CHARSET="ANSI";\nSTUB="region","status";\nHEADING="year";\nVALUES("year")="2020";
VALUES("region")={json.dumps(CODES)[1:-1]};\nVALUES("status")="Samtliga","single","married";
ELIMINATION("status")="Samtliga";\nDATA=\n{rows.to_csv(sep=" ", header=False, index=False)};"""
    assert f"adds up to {FIGURES[:, :2].sum():,}" in proposal(write, "cube.px", text)[1]


@pytest.mark.parametrize("column", [1, 2])
def test_every_measure_is_compared_with_its_total_even_a_signed_one(read, column):
    def content(slip):
        rows = []
        for year in range(2020, 2024):
            one, other = [900, 80, -70], [500, 60, 400]
            rows.append(["01", year, *np.add(one, other)])
            other[column] += slip * (year == 2023)
            rows += [["01001", year, *one], ["01003", year, *other]]
        return pd.DataFrame(rows, columns=["county", "year", "people", "births", "moves"]).to_csv(index=False)

    options = 'values = ["people", "births", "moves"]\nsigned = ["moves"]'
    assert not warned(read(content(0), options))
    assert ["140 for births", "330 for moves"][column - 1] in warned(read(content(100), options))

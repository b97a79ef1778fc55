"""`postcensal inspect`: the block that it prints runs, and gives the totals that it shows."""

import re
import tomllib

import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.readers.proposal import propose
from postcensal.readers.proposal.inspection import inspect_file
from postcensal.study.errors import InputError
from quick import estimate
from support import SHARED, needs_shared, write_study


def shown(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("area,Total,Under 5,5-84,85 & over,Not stated\nA1,1111,1,10,100,1000\n", "1,111"),
        ("county,year,people\n01000,2019.0,780\n01001,2019.0,700\n01003,2019.0,80\n", "780"),
        ("area,people\nA1,700 (2)\nA2,80\n", "780"),
        ("area\thomes\nArea code\tHomes in all\nA1\t700\nA2\t80\n", "780"),
        (";;Date;Date\n;;01.01.2018;01.01.2019\n01001;Oak;1;700\n01003;Yew;2;80\n", "780"),
        ('School ID,Pupils 2018-19,Pupils 2019-20\n="S1",="1",="700"\n="S2",="†",="80"\n', "780"),
        (
            "Name,Code,Geography,people\nAll,K02000001,Nation,78013\nOak,E06000001,Town,70001\nYew,E06000002,Town,8012\n",
            "78,013",
        ),
    ],
)
def test_the_block_gives_the_files_figures(write, text, total):
    proposal = propose(inspect_file(write("people_2019.csv", text), {}))
    assert "no areas" not in proposal.totals[0]
    assert "For 2019" in proposal.totals[0]
    assert proposal.totals[1].endswith(f"adds up to {total}")


def test_a_list_of_areas_gets_a_geography_that_is_read(write):
    areas = write("areas.csv", "Province,District,district_name\nN,011,Oak\nN,012,Yew\nS,021,Oak\n")
    block = propose(inspect_file(areas, {})).block
    assert tomllib.loads(block) == {"geography": {"path": areas.as_posix(), "levels": ["district", "province"]}}
    people = write("people.csv", "place,year,people\n11,2020,5\n12,2020,6\n21,2020,7\n")
    assert 'columns = { district = "place" }' in shown(people, "--study", write("study.toml", block))


@pytest.mark.parametrize(
    "text",
    [
        "district,cause\n011,a\n011,b\n012,a\n",
        "district,year\n011,2020\n012,2020\n",
        "district,province,people\n011,N,5\n012,N,6\n",
        "district,province,coast\n011,N,a\n012,N,b\n021,S,a\n022,S,b\n031,W,a\n",
    ],
    ids=["records", "dated", "figures", "not nested"],
)
def test_no_other_file_is_taken_for_a_list_of_areas(write, text):
    assert propose(inspect_file(write("areas.csv", text), {})).block.startswith("[sources.areas]")


def test_a_total_that_differs_and_a_guessed_year_are_doubts(write):
    output = shown(write("people.csv", "area,sex,people\nA1,m,400\nA1,f,500\nA1,Total,1200\n"))
    assert "is 1,200, which differs by -300" in output
    assert re.search("Unsure:.*states no year.*Rows may", output, re.DOTALL)


def test_a_total_vouches_only_for_the_labels_of_its_own_column(write):
    """The label of the total row mentions the other column, which has no total."""
    rows = [("m", "rent", 400), ("f", "rent", 500), ("m", "own", 30), ("f", "own", 70)]
    rows += [('Total in "tenure"', "rent", 900), ('Total in "tenure"', "own", 100)]
    text = "area,sex,tenure,people\n" + "".join(f"A1,{sex},{tenure},{people}\n" for sex, tenure, people in rows)
    proposal = propose(inspect_file(write("people_2019.csv", text), {}))
    assert "is 1,000, which agrees" in proposal.totals[-1]
    assert "No total in the file shows that the labels of tenure do not overlap." in proposal.doubts


def test_a_block_that_does_not_run_says_so(write):
    assert "DOES NOT RUN" in shown(write("people_2019.csv", "area;people\nA1;1.234\nA2;2.345\n"))


def test_the_year_of_a_sheet_outranks_that_of_its_file(tmp_path):
    path = tmp_path / "estimates_2021.xlsx"
    pd.DataFrame({"area": ["A1"], "people": [5]}).to_excel(path, sheet_name="Towns 2015", index=False)
    assert "year = 2015" in shown(path)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,people\n1,1,70\n1,3,8\n2,1,900\n",
        "x,label,people\n7,Oak,70\n8,Yew,8\n9,Elsewhere,900\n",
        "x,people\n0500000US01001,70\n0500000US01003,8\n",
    ],
)
def test_with_a_study_the_geography_finds_the_areas(tmp_path, write, text):
    study = '[geography]\npath = "areas.csv"\nlevels = ["town"]\n'
    write_study(tmp_path, study, areas="town,town_name\n01001,Oak\n01003,Yew\n")
    block = "[sources." + shown(write("p_2019.csv", text), "--study", tmp_path).partition("[sources.")[2]
    assert tomllib.loads(block)["sources"]["p_2019"]["path"] == "p_2019.csv"
    write_study(tmp_path, f'{study}{block}[series.p.methods.given]\nvalue = "p_2019.people"')
    assert estimate(tmp_path).estimates().estimate.tolist() == [70, 8]


def test_answers_are_not_joined_into_codes_that_they_happen_to_fit(tmp_path, write):
    areas = "county,state\n01001,01\n01003,01\n02001,02\n02003,02\n"
    write_study(tmp_path, '[geography]\npath = "areas.csv"\nlevels = ["county", "state"]', areas=areas)
    path = write("p_2019.csv", "statefip,month,people\n1,3,70\n2,3,8\n")
    assert 'columns = { state = "statefip" }' in shown(path, "--study", tmp_path)


@pytest.mark.parametrize(
    "data",
    [b"<rows><row>1</row></rows>", b"%PDF-1.4\na,b\n1,2\n", b"01001   12\n01003   13\n", b'{"a": 1}', b"BZh91AY&SY"],
)
def test_a_format_that_cannot_be_read_is_refused(write, data):
    with pytest.raises(InputError):
        inspect_file(write("table.dat", data), {})


@needs_shared
@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("E-5_2021_InternetVersion.xlsx", {"sheet": "E5CityCounty2015"}, "38,865,532"),
        ("estim-pop-dep-sexe-gca-1975-2020.xls", {}, "67,063,703"),
        ("estimativa_dou_2019.xls", {}, "210,147,125"),
        ("destatis_12411-0015.csv.gz", {}, "82,691,139"),
        ("statcan_1710000901-eng.csv.gz", {}, "40,097,761"),
        ("ukmidyearestimates20192020ladcodes.xls", {}, "66,796,807"),
        ("cc-est2024-agesex-42.csv.gz", {}, "13,078,751"),
        ("st149_2001.csv.gz", {}, "52,042,017"),
        ("example.px", {}, "95,258"),
    ],
)
def test_real_files_give_their_published_totals_with_no_edit(name, options, total):
    totals = propose(inspect_file(SHARED / "formats" / name, options)).totals
    assert any(line.endswith(f"adds up to {total}") for line in totals)

"""The general shapes of table that `inspect` reads, and what it says when it cannot. All figures are made up."""

import tomllib

import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.readers.proposal import propose
from postcensal.readers.proposal.inspection import inspect_file
from quick import compute
from support import SHARED, needs_shared

ALIGNED = """Deaths, by place\t(made up)

Area          Year      Homes     People
----------    ----      -----     ------
New Town      2019         12        700
Old Town      2019                    80
Far Old Town  2019          3          9
"""
AS_ABOVE = """Clave,Nombre,Sexo,Edad,2018,2019
Estado,,Hombres,0-64,1,707
,,,65+,1,82
,,Mujeres,0-64,1,1030
,,,65+,1,55
601,Oak,Hombres,0-64,1,700
,,,65+,1,80
,,Mujeres,0-64,1,1000
,,,65+,1,50
602,Yew,Hombres,0-64,1,4
,,,65+,1,1
,,Mujeres,0-64,1,19
,,,65+,1,3
603,Elm,Hombres,0-64,1,3
,,,65+,1,1
,,Mujeres,0-64,1,11
,,,65+,1,2
"""
TOTAL_LABELS = """Area,Tenure,Value
Total - by district,Total stated,780
Total - by district,Rented,290
Total - by board,Total stated,780
Total - by board,Rented,290
Oak,Total stated,700
Oak,Rented,260
Yew,Total stated,80
Yew,Rented,30
"""


@pytest.fixture
def proposal(write):
    return lambda text: propose(inspect_file(write("p_2019.csv", text), {}))


@pytest.mark.parametrize(
    ("text", "areas", "by", "total"),
    [
        (AS_ABOVE, 3, ["sexo", "edad"], "1,874"),
        ("year,county,sex,n\n2019,Oak,m,700\n2019,,f,80\n2019,Yew,m,9\n2019,,f,1000\n", 2, ["sex"], "1,789"),
        ("area,Male,Female,Total\nOak,700,80,780\nYew,9,1000,1009\n", 2, ["sex"], "1,789"),
        ("area,pop_m_2018,pop_f_2018,pop_m_2019,pop_f_2019\nOak,1,2,700,80\nYew,3,4,9,1000\n", 2, ["sex"], "1,789"),
        ("area,m0_14,m15_64,m65plus,f0_14,f15_64,f65plus\nOak,1,20,300,4000,50,7\n", 1, ["sex", "age"], "4,378"),
        ("area,Name,People aged 0-14,People aged 15-64,People aged 65+\nA1,Oak,700,80,9\n", 1, ["age"], "789"),
        (
            "area,0-14 Men,15-64 Men,65+ Men,0-14 Women,15-64 Women,65+ Women\nA,1,20,300,4000,50,7\n",
            1,
            ["sex", "age"],
            "4,378",
        ),
        ("ref,label,people\n6001,Oak,700\n6002,Yew,80\n6017,Elm,9\n", 3, None, "789"),
        ("people,label,Kode\n700,Oak,7\n80,Yew,12\n9,Elm,130\n", 3, None, "789"),
        ("id,town,sex,people\n1,Oak,m,700\n2,Oak,f,80\n3,Yew,m,9\n4,Yew,f,1000\n", 2, ["sex"], "1,789"),
        ('area,"July 1, 2018","July 1, 2019"\nOak,1,700\nYew,2,80\n', 2, None, "780"),
        (TOTAL_LABELS, 2, ["tenure"], "780"),
        (ALIGNED, 3, None, "789"),
        ("county,sex,2018,2019\nOak,m,1,700\n,f,2,80\nYew,m,3,9\n,f,4,1000\nTotal,,10,1789\n", 2, ["sex"], "1,789"),
        ("county,sex,n\nOak,m,700\n,f,80\nOak Total,,780\nYew,m,9\n,f,1000\nYew Total,,1009\n", 2, ["sex"], "1,789"),
        ("region,town,n\nNorth,,\n,Oak,700\n,Yew,80\nSouth,,\n,Elm,9\n,Ash,1000\n", 4, ["region"], "1,789"),
        ("region,town,n\nNorth,,780\n,Oak,700\n,Yew,80\nSouth,,1009\n,Elm,9\n,Ash,1000\n", 4, ["region"], "1,789"),
        ("town,Under 18,18 and over\nOak,700,80\nYew,9,1000\n", 2, ["age"], "1,789"),
        ("town,0-14,15-64,65+,18+,85+\nOak,700,80,9,85,2\n", 1, ["age"], "789"),
        ("town,Male,Female,% Male,% Female\nOak,700,80,89.7,10.3\n", 1, ["sex"], "780"),
        ("AGS;Gemeinde;Einwohner\n1001000;Oak;700\n1002000;Yew;80\n11000000;Elm;9\n", 3, None, "789"),
        ("county,County residents\nOak,700\nYew,80\nElm,9\n", 3, None, "789"),
        ("code,town,people\n01,Oak,700\n02,Yew,80\n99,Total county,780\n", 2, None, "780"),
        ("town,group,people\nOak,Total males,700\nOak,Total females,80\n", 1, ["group"], "780"),
        ("Town Year People\nOak  2019    700\nYew  2019     80\nElm  2019 100009\n", 3, None, "100,789"),
        ("Town  2017  2018  2019\nOak            1   700\nYew      5          89\n", 2, None, "789"),
        ("Town     2018   2019\nOak         1    700\nOld Yew 22222 100089\n", 2, None, "100,789"),
    ],
)
def test_general_shapes(proposal, text, areas, by, total):
    found = proposal(text)
    assert f"For 2019, with {areas} " in found.totals[0]
    assert any(line.endswith(f"adds up to {total}") for line in found.totals)
    assert tomllib.loads(found.block)["sources"]["p_2019"].get("by") == by


@pytest.mark.parametrize(
    "text",
    [
        "county,sex,people\nOak,m,700\nOak,f,80\n,m,700\n,f,80\n",
        "county,people,year\nOak,700,2018\nOak,,2019\nYew,80,2018\nYew,,2019\n",
        "flag,county,people\nd,Oak,700\nd,Yew,80\nd,Elm,9\n,Ash,1\n,Fir,4\n,Box,6\n",
    ],
)
def test_an_empty_cell_of_a_total_or_a_figure_is_not_filled(proposal, text):
    assert "fill_down" not in proposal(text).block


def test_aligned_text_needs_no_option_and_padded_csv_is_not_taken_for_it(read):
    extract = read(
        ALIGNED, 'columns = { county = "Area" }\nvalues = ["homes"]', ["New Town", "Old Town", "Far Old Town"]
    )
    assert extract.frame.homes.fillna(-1).tolist() == [12, -1, 3]
    assert read("county  ,year,people\n01001   ,2019,700\n01003   ,2019,80\n").frame.people.tolist() == [700, 80]


def test_a_total_beside_one_of_its_parts_is_a_warning_in_the_run(read):
    text = "county,year,tenure,people\n01001,2019,Total stated,700\n01001,2019,Rented,260\n"
    assert any(
        note.severity == "warning" and "Total stated" in note.message for note in read(text, 'by = ["tenure"]').notes
    )


def test_no_total_agrees_while_rows_with_figures_are_dropped(write):
    rows = "Oak,m,700\nOak,f,80\nOak,Total,780\nYew,m,9\nYew,f,4\nYew,Total,13\n,m,50\n,f,61\n,Total,111\n"
    shown = CliRunner().invoke(app, ["inspect", str(write("p_2019.csv", "area,sex,people\n" + rows))]).stdout
    assert "which agrees" not in shown and "proves nothing" in shown and "2 rows with figures" in shown
    assert 'reader = "FUNCTION"' in shown


def test_a_total_of_the_sexes_does_not_vouch_for_areas_that_may_overlap(proposal):
    men = {f"A{at}": 100 + at**3 % 97 for at in range(10, 35)} | {"Somewhere": 2500}
    rows = "".join(f"{area},m,{n}\n{area},f,{n + 7}\n{area},Total,{2 * n + 7}\n" for area, n in men.items())
    assert "proves nothing" in proposal("area,sex,people\n" + rows).totals[-1]


def test_codes_of_larger_areas_vouch_only_if_they_are_sums(proposal):
    text = "state,county,sex,people\n1,0,m,{}\n1,0,f,{}\n1,1,m,700\n1,1,f,80\n1,1,Total,780\n"
    text += "1,3,m,9\n1,3,f,4\n1,3,Total,13\n"
    assert proposal(text.format(709, 84)).totals[-1].endswith("which agrees.")
    assert "proves nothing" in proposal(text.format(31, 22)).totals[-1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Oak,700\nYew,80\nElm,9\n", "may be a row of data"),
        ("area,Male,Female,Not given\nOak,700,80,9\n", '"Not given" are not read'),
        ("town,people,town 2,people 2\nOak,700,Elm,9\nYew,80,Ash,1\nTotal,780,Total,10\n", "panels side by side"),
        ("town,Male,Female\nOak,700,80\nYew,9,1\nTotal,709,81\n* New town,5,\n", "taken for a note"),
        ("town,year,people\nOak,2019,700\nYew,2019,80\nTotal,2019,780\nElm,,55\n", "No year is given for 1 figure"),
    ],
)
def test_figures_that_the_block_would_miss_are_doubts(proposal, text, doubt):
    found = proposal(text)
    assert found.is_incomplete and doubt in " ".join(found.doubts)
    assert "agrees" not in " ".join(found.totals)


def test_a_total_of_the_sexes_does_not_agree_while_a_nation_is_among_the_areas(proposal):
    found = proposal("town,Male,Female,Total\nWales,709,1080,1789\nOak,700,80,780\nYew,9,1000,1009\n")
    assert "proves nothing about the areas" in found.totals[-1]


def test_a_sum_says_how_many_figures_it_lacks(proposal):
    assert "2 counties and 1 missing figure" in proposal("county,people\nOak,700\nYew,\n").totals[0]
    assert proposal("county,people\nOak,700\nYew,about 80\nElm,9\n").is_incomplete


def test_ages_are_no_codes_and_names_do_not_outrank_a_code_in_two_columns(proposal):
    assert "no areas" in proposal("x,deaths\n" + "".join(f"{age},{age + 500}\n" for age in range(12))).totals[0]
    rows = "11,1,Oak,700\n11,2,Yew,80\n12,1,Elm,9\n12,2,Ash,4\n"
    assert '"Town"' not in proposal("State code,Town code,Town,people\n" + rows).block


def test_codes_of_questions_are_not_ages(proposal):
    names = ",".join(f"S1701_C01_00{at}E" for at in range(1, 7))
    assert "{age}" not in proposal(f"county,{names}\nOak,1,2,3,4,5,6\n").block


def test_figures_under_area_may_be_square_miles(proposal):
    assert "guessed to be the area" in " ".join(proposal("town,area,people\nOak,12,700\nYew,130,80\nElm,45,9\n").doubts)


def test_a_doubt_is_a_warning_in_the_run_until_it_is_removed(proposal):
    text = "county,people\nOak,700\nYew,80\n"
    block = proposal(text).block.partition("\nkind")[0] + '\nkind = "register"\npath = "p_2019.csv"\nyear'
    block += proposal(text).block.partition("\nyear")[2]
    study = '[geography]\npath = "p_2019.csv"\nlevels = ["county"]\n[series.p.methods.given]\nvalue = "p_2019.people"\n'
    warnings = compute(study + block, p_2019=text).findings(kind="unsure", severity="warning")
    assert "comes only from the file's name" in " ".join(warnings["message"])
    assert "unsure" not in compute(study + block.partition("unsure = ")[0], p_2019=text).warnings()


@needs_shared
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("faults/inspect/towns.csv", "30,996"),
        ("faults/inspect/regions.csv", "5,998"),
        ("faults/inspect/deaths.txt", "130"),
        ("formats/cso-populationbyage.csv.gz", "5,149,139"),
    ],
)
def test_files_of_these_shapes_give_their_known_totals(name, total):
    assert propose(inspect_file(SHARED / name, {})).totals[1].endswith(f"adds up to {total}")

"""Life tables, and ages, as offices publish them. The mortality here is simulated from a Gompertz-Makeham law."""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import PostcensalError
from quick import compute, run, study_of, table
from support import SHARED, needs_shared

BANDS = [*(f"{low}-{low + 4}" for low in range(0, 85, 5)), "85+"]
SEXES = ["female", "male"]
ABRIDGED = [0, 1, *range(5, 90, 5)]
CENSUS = table({"county": "A", "year": [2020], "sex": SEXES, "age": BANDS}, people=1000.0)
BIRTHS = table({"county": "A", "year": [2021]}, births=0.0)
SERIES = """
[series.ages]
base = "census.people"
base_year = 2020
category = ["sex", "age"]
[series.ages.methods.cohort_component]
births = "vital.births"
"""


def alive(age, sex):
    level = {"female": 0.00002, "male": 0.00004}[sex]
    return np.exp(-0.0005 * age - level / 0.095 * np.expm1(0.095 * np.asarray(age)))


def lived(low, high, sex):
    ages = np.linspace(low, high, 2001)
    return np.trapezoid(alive(ages, sex), ages)


def life(firsts=ABRIDGED, label=lambda low, high: f"{low}-{high - 1}" if high > low + 1 else str(low), last="{}+"):
    rows = []
    for sex in SEXES:
        for low, high in zip(firsts, [*firsts[1:], 150], strict=True):
            start, end = alive(low, sex), alive(high, sex)
            columns = {"qx": 1 - end / start, "px": round(end / start, 12), "lx": 1e5 * start}
            columns["mx"] = (start - end) / lived(low, high, sex)
            rows.append(
                {"year": 2020, "sex": sex, "age": label(low, high) if high < 150 else last.format(low)} | columns
            )
    return pd.DataFrame(rows)


def with_table(rows, column="qx", holds=None, census=CENSUS, name="figure"):
    options = f'life_table = "life.{name}"\n' + (f'life_table_holds = "{holds}"' if holds else "")
    rows = rows[["year", "sex", "age"]].assign(**{name: rows[column]})
    return run(SERIES + options, census=census, vital=BIRTHS, life=rows)


@pytest.fixture(scope="module")
def usual():
    return with_table(life()).values(2021)


@pytest.mark.parametrize("column", ["qx", "mx", "lx", "px"])
@pytest.mark.parametrize("firsts", [ABRIDGED, list(range(111))], ids=["abridged", "complete"])
def test_each_column_gives_the_law_s_life_expectancy(column, firsts):
    result = with_table(life(firsts), column, column)
    expected = {sex: lived(0, 150, sex) for sex in SEXES}
    assert result.diagnostics(2021, "life expectancy") == pytest.approx(expected, abs=0.15)
    # 200 men at each age, of whom those of 59 to 63 are a year older.
    survivors = sum(200 * alive(age + 1.5, "male") / alive(age + 0.5, "male") for age in range(59, 64))
    assert result.values(2021)[18 + 12] == pytest.approx(survivors, abs=1)
    assert not result.warnings()


@pytest.mark.parametrize(
    "rows",
    [
        life(label=lambda low, _: str(low), last="{}"),
        life(label=lambda low, high: f"{low}-{high}", last="{} and over"),
        life(label=lambda low, high: f"[{low},{high})" if low else "Infant", last="[{},Inf)"),
        life().assign(qx=lambda rows: rows["qx"].mask(rows["age"] == "85+")),
    ],
    ids=["starting ages", "upper bound excluded", "intervals", "open band empty"],
)
def test_other_ways_to_write_a_table_give_the_same_figures(rows, usual):
    result = with_table(rows)
    assert result.values(2021) == pytest.approx(usual)
    assert not result.warnings()


def test_each_sex_may_have_its_own_bands(usual):
    rows = pd.concat([life().query("sex == 'female'"), life([0, 15, 45, 65, 80]).query("sex == 'male'")])
    assert with_table(rows).values(2021)[:18] == pytest.approx(usual[:18])


@pytest.mark.parametrize(
    "labels", [[str(low) for low in range(0, 90, 5)], [*(f"{x}-{x + 5}" for x in range(0, 85, 5)), "85+"]]
)
def test_a_census_may_write_its_ages_in_those_ways_too(labels, usual):
    result = with_table(life(), census=CENSUS.assign(age=labels * 2))
    assert result.values(2021) == pytest.approx(usual)
    assert not result.warnings()


@pytest.mark.parametrize(
    ("rows", "column", "holds", "words"),
    [
        (life().query("not (sex == 'male' and age == '65-69')"), "qx", None, 'no row for age "65-69" in 2020 for male'),
        (life().query("sex == 'female' or lx > 80000"), "lx", "lx", "no row for age"),
        (life(list(range(101))).query("age != '70'"), "qx", None, "leaves out age 70"),
        (life(label=lambda low, _: str(low)).query("age != '80'"), "qx", None, "leaves out age"),
        (life().assign(mx=lambda rows: rows["mx"].mask(rows["age"] == "5-9")), "mx", "mx", 'empty at age "5-9"'),
        (life(), "px", None, r"life expectancy at birth in 2020 of 0\.\d years.*life_table_holds"),
        (life().eval("mx = 1000 * mx"), "mx", "mx", "life expectancy"),
        (life().eval("qx = qx / 100"), "qx", None, "life expectancy"),
        (life(), "lx", None, "above 1.*life_table_holds"),
        (life(), "qx", "lx", "rises"),
    ],
)
def test_a_table_that_is_incomplete_or_is_another_column_is_refused(rows, column, holds, words):
    with pytest.raises(PostcensalError, match=words):
        with_table(rows, column, holds)


def test_rates_and_probabilities_that_are_mistaken_for_each_other_get_a_warning():
    assert with_table(life(), "mx").warnings() == {"life expectancy", "life table column"}
    assert with_table(life(), "qx", "mx").warnings() == {"life table column"}
    assert with_table(life(list(range(102))).query("age != '101+'"), "mx", name="mx").warnings() == {
        "life table column"
    }


def deaths_by_age(rows):
    deaths = pd.DataFrame(rows, columns=["sex", "age", "deaths"]).assign(county="A", year=2021)
    return run(SERIES + 'deaths = "died.deaths"', census=CENSUS, vital=BIRTHS, died=deaths)


def test_deaths_keep_the_bands_of_each_sex():
    rows = [("female", "0-44", 9), ("female", "45+", 0), ("male", "0-34", 0), ("male", "35-49", 30), ("male", "50+", 0)]
    result = deaths_by_age(rows)
    deaths = result.rows("accounts", year=2021).set_index("category")["deaths"]
    assert deaths[[f"female / {band}" for band in BANDS[:9]]].sum() == pytest.approx(9)
    assert deaths[[f"male / {band}" for band in BANDS[7:10]]].sum() == pytest.approx(30)
    assert not result.warnings()
    with pytest.raises(PostcensalError, match="overlaps another band of the same people"):
        deaths_by_age([*rows, ("male", "0-44", 20)])


def published_table(source, **files):
    tables = {"areas": pd.DataFrame({"county": ["A"], "state": "S"}), "census": CENSUS, "vital": BIRTHS}
    series = f'[sources.life]\nkind = "register"\nby = ["sex", "age"]\n{source}\n'
    return lambda column: compute(
        study_of(
            series.replace("COLUMN", column) + SERIES + f'life_table = "life.{column}"\nlife_table_holds = "{column}"',
            tables,
        ),
        **tables,
        **files,
    )


@needs_shared
@pytest.mark.parametrize("column", ["qx", "mx", "lx"])
def test_the_national_life_tables_of_the_ons_give_its_own_life_expectancies(column):
    source = f"""
path = "{SHARED / "formats" / "nationallifetables3yearuk.xlsx"}"
sheet = "2016-2018"
year = 2018
header = [6, 7]
values = ["COLUMN"]
columns = {{ age = "#1" }}
unpivot = {{ COLUMN = "{{sex:Males=male|Females=female}} COLUMN" }}
"""
    result = published_table(source)(column)
    assert result.diagnostics(2021, "life expectancy") == pytest.approx({"male": 79.25, "female": 82.92}, abs=0.02)
    assert not result.warnings()


def test_the_layout_of_social_security():
    files = {}
    for sex, rows in life(list(range(121))).query("age != '120+'").groupby("sex"):
        lines = [f"2020,{x.age},{x.qx:.6f},{x.lx:.0f},0,{x.lx * 0.99:.0f}" for x in rows.itertuples()]
        head = ["Simulated life table functions,,,,,"] * 3 + [",,,,,", "Year,x,q(x),l(x),d(x),L(x)"]
        files[f"PerLifeTables_{sex[0].upper()}_Hist"] = "\n".join([*head, *lines, ""])
    source = """
path = "PerLifeTables_{sex}_Hist.csv"
header = 5
values = ["COLUMN"]
columns = { age = "x", COLUMN = "l(x)" }
recode.sex = { female = "F", male = "M" }
"""
    result = published_table(source, **files)("lx")
    expected = {sex: lived(0, 150, sex) for sex in SEXES}
    assert result.diagnostics(2021, "life expectancy") == pytest.approx(expected, abs=0.02)
    assert not result.warnings()


def test_the_layout_of_the_human_mortality_database():
    files = {}
    for sex, rows in life(list(range(111))).groupby("sex"):
        lines = [f"  2020{x.age:>12}{x.mx:13.5f}{x.qx:9.5f}{0.5:6.2f}{x.lx:8.0f}" for x in rows.itertuples()]
        head = [
            "Simulated, Life tables (period 1x1), Males\tLast modified: 1 Jan 2021;  Methods Protocol: v6",
            "",
            "  Year          Age         mx       qx    ax      lx",
        ]
        files[f"{sex[0]}ltper_1x1"] = "\n".join([*head, *lines, ""])
    source = """
path = "{sex}ltper_1x1.csv"
values = ["COLUMN"]
recode.sex = { female = "f", male = "m" }
"""
    result = published_table(source, **files)("mx")
    expected = {sex: lived(0, 150, sex) for sex in SEXES}
    assert result.diagnostics(2021, "life expectancy") == pytest.approx(expected, abs=0.02)
    assert not result.warnings()

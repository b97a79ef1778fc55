"""The report's table has the figures and ranks of the publication table, also beyond its first rows."""

import io

import pandas as pd
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.report.display_formats import number
from support import run_study, write_study

AREAS = 1_200
SEXES = {"female": 333, "male": 667}
STUDY = """
name = "Many"
geography = { path = "areas.csv", levels = ["county", "state"], overlays.ward.path = "wards.csv" }
[sources]
census = { kind = "census", path = "census.csv", values = ["people"], by = ["sex"] }
counts = { kind = "register", path = "counts.csv", values = ["people", "rate"] }
kinds = { kind = "register", path = "kinds.csv", values = ["people"], by = ["kind"] }
[series]
people = { base = "census.people", base_year = 2020, category = "sex", methods.spree.margins = ["counts.people"] }
rate = { denominator = "counts.people", methods.given.value = "counts.rate" }
kinds = { category = "kind", methods.given.value = "kinds.people" }
"""


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """County 1 is new, and county 2 is emptied. The rates differ in their seventh digit, and 2021 has a new kind.

    County 4's census was adjusted to 333.255 women and 667.246 men. That is 1,001, though 333.25 + 667.24 is not.
    """
    codes = range(1, AREAS + 1)
    census = pd.DataFrame({"county": codes, "year": 2020, "people": [0] + [1000] * (AREAS - 1)})
    later = census.assign(year=2021, people=[50, 0, *(1000 + n // 2 for n in codes[2:])])
    counts = pd.concat([census.assign(rate=0.2), later.assign(rate=[0.25 + n * 1e-7 for n in codes])])
    wards = [(n, "y", 1) for n in codes if n != 3] + [(3, "x", 0.1005), (3, "y", 0.8995)]
    by_sex = pd.concat([census.assign(sex=sex, people=census["people"] * n / 1000) for sex, n in SEXES.items()])
    by_sex.loc[by_sex["county"] == 4, "people"] = [333.255, 667.246]
    folder = write_study(
        tmp_path_factory.mktemp("many"),
        STUDY,
        areas=pd.DataFrame({"county": codes, "state": "S"}),
        census=by_sex,
        counts=counts,
        wards=pd.DataFrame(wards, columns=["county", "ward", "weight"]),
        kinds=pd.concat([census.assign(kind="old"), later.assign(kind="old"), later.assign(kind="new")]),
    )
    run_study(folder)
    exported = CliRunner().invoke(app, ["export", str(folder), "--table", "publication"]).stdout
    return folder / "output/releases/0001/report.html", pd.read_csv(io.StringIO(exported), dtype={"area": str})


@pytest.mark.parametrize(
    ("series", "level"), [("people", "county"), ("people", "ward"), ("rate", "county"), ("kinds", "county")]
)
def test_the_whole_table_equals_the_publication_table(many, browse, series, level):
    page = browse(many[0])
    page.evaluate(f"location.hash = '#all?series={series}'")
    page.wait_for_function(f"document.querySelector('#all-table .paper').textContent.startsWith('{series}')")
    page.select_option("#all-level", label=level)
    page.evaluate("document.getElementById('all-more').click()")
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    head, *rows = page.eval_on_selector_all("#all-table tr:not(.paper, .official)", cells)
    shown = {row[0].split()[-1]: dict(zip(head, row, strict=True)) for row in rows}
    printed = many[1].query("series == @series and level == @level").set_index("area")
    decimals = 3 * (series == "rate")
    columns = {
        "Estimate, 2021": ("estimate", lambda value: number(value, decimals)),
        "Rank": ("rank", number),
        "Change since 2020": ("change_since_last_year", lambda value: number(value, decimals, signed=True)),
    }
    if series == "people":
        columns |= {"Census, 2020": ("census", number), "Rank by that percent": ("rank_since_census", number)}
    assert len(shown) == len(printed) == (AREAS if level == "county" else 2)
    for heading, (column, write) in columns.items():
        assert [area for area, value in printed[column].items() if shown[area].get(heading) != write(value)][:5] == []
    assert (series, level) != ("people", "county") or shown["4"]["Census, 2020"] == "1,001"

"""A national office's study, from files as they are, fits in 15 lines and gives every municipality a figure."""

import pandas as pd
import pytest

import postcensal
from support import SHARED, needs_shared

STUDY = """\
name = "Municipalities of Colombia"
census_day = "06-30"
geography = { path = "areas.csv", levels = ["municipality", "department"] }

[sources]
census = { kind = "census", path = "census.csv.gz", values = ["population"] }
births = { kind = "register", path = "births.csv.gz", values = ["births"], period = "calendar" }
deaths = { kind = "register", path = "deaths.csv.gz", values = ["deaths"] }
official = { kind = "register", path = "official.csv.gz", values = ["population"] }

[series.population]
base = "census.population"
base_year = 2005
benchmark = "census.population"
# The deaths cover only some ages, so they are an indicator.
methods.auto = { births = "births.births", official = "official.population", others = ["deaths.deaths"] }
"""


@needs_shared
def test_the_municipalities_of_colombia(tmp_path):
    assert len([line for line in STUDY.splitlines() if line and not line.startswith("#")]) <= 15
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    data = SHARED / "studies" / "colombia"
    with pytest.warns(Warning, match="The study has"):
        result = postcensal.estimate(tmp_path, data_dir=data)
    warnings = result.table("findings").query("severity == 'warning'")
    assert set(warnings["kind"]) == {"missing area", "implausible jump"}, "Only the data are at fault."

    census = pd.read_csv(data / "census.csv.gz", dtype={"municipality": str})
    census = census.pivot(index="municipality", columns="year", values="population")
    rows = result.table("estimates", level="municipality", published=True)
    people = rows.pivot(index="area", columns="year", values="rounded")
    assert people.columns.tolist() == list(range(2005, 2019)) and (people > 0).all(axis=None)
    assert people[2005].to_dict() == census[2005].to_dict()
    assert rows.query("year > 2005").eval("lower < estimate < upper").all()
    departments = result.table("estimates", level="department", year=2018).set_index("area")["rounded"]
    assert people[2018].groupby(people.index.str[:2]).sum().to_dict() == departments.to_dict()

    last = rows.query("year == 2018").set_index("area")["estimate"]
    score = result.table("evaluation", level="municipality").query("metric == 'mape' and subset == 'all'")
    assert score["value"].item() == pytest.approx(100 * (last / census[2018] - 1).abs().mean())

"""What must hold a release of the template of one state, and what must not. The Bureau's files lie in the folder."""

import io
import tomllib

import pandas as pd
import pytest
from bureau_files import EARLIER, NOW, of_state, real, save

from postcensal.examples.starter import us_state_study
from postcensal.methods.study_opening import parse_study
from postcensal.study.errors import Finding
from postcensal.study.loading.parsing import whole_text
from postcensal.tasks.publish.draft_reasons import warning_reasons
from quick import estimate
from support import needs_shared

pytestmark = needs_shared


def frame(content):
    return pd.read_csv(io.BytesIO(content), encoding="latin-1")


def run(folder, text, files):
    """The result, and the reasons to hold it. Each URL is made a path, so that nothing can be requested."""
    text = whole_text(text, "study.toml").replace("url = ", "path = ")
    for source in tomllib.loads(text)["sources"].values():
        for address in [paths] if isinstance(paths := source.get("path", []), str) else paths:
            text = text.replace(address, address.rpartition("/")[2])
    assert "://" not in text
    (folder / "study.toml").write_text(text)
    save(folder, {name: rows.to_csv(index=False).encode() for name, rows in files.items()})
    result = estimate(folder)
    found = [Finding(each.severity, each.kind, each.message, each.source) for each in result.findings().itertuples()]
    return result, list(warning_reasons(parse_study(text, "study.toml"), found))


def warnings_of(result):
    return " ".join(result.findings(severity="warning")["message"])


@pytest.mark.parametrize(
    ("name", "county", "column", "factor"),
    [
        (NOW, 5, "NETMIG2024", 10),
        (NOW, 5, "BIRTHS2025", 10),
        (NOW, 1, "ESTIMATESBASE2020", 1.1),
        (NOW, 0, "POPESTIMATE2025", 0.1),
        (NOW, 0, "POPESTIMATE2023", 1.01),
        (EARLIER, 3, "DEATHS2015", 10),
    ],
)
def test_one_mistyped_cell_holds_the_release(tmp_path, name, county, column, factor):
    files = {each: frame(of_state(each, "DE")) for each in (NOW, EARLIER)}
    files[name].loc[files[name]["COUNTY"] == county, column] = (files[name][column] * factor).astype(int)
    result, reasons = run(tmp_path, us_state_study("DE"), files)
    assert reasons and column in warnings_of(result)


def test_a_file_that_ends_a_county_early_holds_the_release(tmp_path):
    now = frame(of_state(NOW, "CT"))
    result, reasons = run(tmp_path, us_state_study("CT"), {NOW: now[:-1]})
    whole, lost = now["POPESTIMATE2020"].iloc[[0, -1]]
    assert reasons and f"add up to {whole - lost:,} in state 09, whose own row has {whole:,}" in warnings_of(result)


def test_a_county_that_the_study_leaves_out_is_missed_in_the_states_total(tmp_path):
    text = us_state_study("CT") + '[sources.bureau]\ndrop = { COUNTY = "150" }'
    result, reasons = run(tmp_path, text, {NOW: frame(of_state(NOW, "CT"))})
    assert reasons and "control far from census" in result.warnings()


def test_a_jump_in_a_file_without_sums_to_check_holds_the_release(tmp_path):
    now = frame(of_state(NOW, "CT"))
    homes = pd.DataFrame({"county": now["COUNTY"][1:] + 9000} | {str(year): 50_000 for year in range(2020, 2026)})
    homes.loc[1, "2022"] = 500_000
    source = 'kind = "register"\npath = "homes.csv"\nunpivot.homes = "{year}"\nvalues = ["homes"]\nthird_party = true'
    text = us_state_study("CT").replace('# dwellings = "meters.meters"', 'dwellings = "homes.homes"')
    _, reasons = run(tmp_path, f"{text}\n[sources.homes]\n{source}", {NOW: now, "homes.csv": homes})
    assert "implausible jump" in reasons[0]


def capital(base_factor=1.0):
    """The District of Columbia's file of cities, made up from its county's row, and a vintage behind."""
    now = frame(of_state(NOW, "DC"))
    figures = now.filter(regex="^ESTIMATESBASE|^POPESTIMATE202[0-4]").iloc[1]
    rows = pd.DataFrame(
        [
            (40, 0, 0, 0, "District of Columbia"),
            (162, 0, 50000, 0, "Washington city"),
            (50, 1, 0, 0, "District of Columbia"),
            (157, 1, 50000, 1, "Washington city"),
        ],
        columns=["SUMLEV", "COUNTY", "PLACE", "PRIMGEO_FLAG", "NAME"],
    ).assign(STATE=11, COUSUB=0, STNAME="District of Columbia", **(figures * base_factor).astype(int))
    return {NOW: now, EARLIER: frame(of_state(EARLIER, "DC")), "sub-est2024_11.csv": rows}


def test_a_city_that_lost_people_just_after_the_census_is_published(tmp_path):
    result, reasons = run(tmp_path, us_state_study("DC", products=["cities"]), files := capital())
    assert reasons == []
    assert (
        result.estimates(series="cities", level="place", year=2024)["rounded"].item()
        == (files[NOW]["POPESTIMATE2024"][0])
    )


def test_cities_on_another_base_than_their_counties_are_held(tmp_path):
    result, reasons = run(tmp_path, us_state_study("DC", products=["cities"]), capital(1.05))
    assert reasons and result.warnings() == {"control far from census"}


def test_land_that_was_empty_at_the_census_has_the_bureaus_people(tmp_path):
    rows, county_file = frame(real("sub-est2019_24.csv")), "co-est2019-alldata.csv"
    years = [f"POPESTIMATE{year}" for year in range(2010, 2020)]
    people = [0, 0, 0, 0, 0, 40, 200, 300, 400, 500]
    [rest] = rows.query("SUMLEV == 157 and COUNTY == 21 and PLACE == 99990").index
    rows.loc[rest, years] -= people
    new = rows.loc[[rest]].assign(
        PLACE=99000, NAME="New town", ESTIMATESBASE2010=0, **dict(zip(years, people, strict=True))
    )
    files = {"sub-est2019_24.csv": pd.concat([rows, new]), county_file: frame(of_state(county_file, "MD"))}
    result, reasons = run(tmp_path, us_state_study("MD", 2019, ["cities"]), files)
    assert reasons == []
    town = result.estimates(series="cities", level="place", area="2499000")
    assert town["estimate"].tolist() == pytest.approx(people, rel=0.03)

"""The template of one state, on the Bureau's own files where we have them, and on made-up ones of their layout."""

import gzip
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from postcensal.examples.starter import start_study
from postcensal.examples.us_states import STATES, find_state
from postcensal.methods.study_opening import parse_study
from postcensal.study.errors import InputError
from support import SHARED, needs_shared, run_study

FORMATS, HOST = SHARED / "formats", "https://www2.census.gov"
NOW = "co-est2024-alldata.csv"


def started(folder, state, *parts):
    """The study's text, with these parts switched on as its comments say."""
    path, add_ons = start_study(folder, "us-state", state)
    text = path.read_text()
    if "Cities" in parts:
        text = re.sub(r"\n\[geography\].*?\n\n", "\n", text, count=1, flags=re.DOTALL)
    if "Dwellings" in parts:
        text = text.replace('of = ["accounting",', 'of = ["accounting", "housing_unit",')
        text = text.replace("weights = {", "weights = { housing_unit = 0.16,")
    on = tuple(f"# {part}" for part in parts)
    path.write_text("\n".join([text, *(each for each in add_ons.read_text().split("\n\n") if each.startswith(on))]))
    return path.read_text()


def real(name):
    return gzip.decompress((FORMATS / f"{name}.gz").read_bytes())


@pytest.fixture
def bureau(tmp_path):
    """The address of a stand-in for the Bureau's site, with the two files that the study needs as it stands."""
    files = {
        f"2020-2024/counties/totals/{NOW}": (FORMATS / "co-est2024-alldata.CT-DE.csv").read_bytes(),
        "2010-2020/counties/totals/co-est2020-alldata.csv": real("co-est2020-alldata.csv"),
    }
    for name, content in files.items():
        (path := tmp_path / "site/programs-surveys/popest/datasets" / name).parent.mkdir(parents=True)
        path.write_bytes(content)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}"
        site.shutdown()


@pytest.mark.parametrize("text", ["Colorado", " colorado", "CO", "co", "08", "8"])
def test_a_state_is_found_by_name_or_code(text):
    assert find_state(text).fips == "08"


@pytest.mark.parametrize(
    ("template", "state", "said"),
    [
        ("us-state", "Colorada", 'Did you mean "Colorado"'),
        ("us-state", "72", "not one of the 50 states"),
        ("us-state", None, "needs a state"),
        ("basic", "Ohio", "Add --template us-state"),
    ],
)
def test_anything_else_is_refused_and_nothing_is_written(tmp_path, template, state, said):
    with pytest.raises(InputError, match=said):
        start_study(tmp_path / "new", template, state)
    assert not (tmp_path / "new").exists()


def test_every_states_study_is_short_and_valid_with_and_without_its_parts(tmp_path):
    for state in STATES:
        text = started(tmp_path / state.postal, state.name)
        keys = re.findall(r"(?m)^[^#\n].*", text)
        assert len(text.splitlines()) <= 80 and "".join(keys).count(f'"{state.fips}"') == 1
        assert parse_study(text, state.name).review == "unusual"
        whole = started(tmp_path / state.fips, state.name, "Dwellings", "Ages", "Cities", "Maps")
        assert parse_study(whole, state.name).geography.shapes


@needs_shared
@pytest.mark.parametrize(("state", "total", "counties"), [("DE", 1_051_917, 3), ("CT", 3_675_069, 9)])
def test_a_states_year_from_the_bureaus_site(tmp_path, bureau, state, total, counties):
    (tmp_path / "study.toml").write_text(started(tmp_path, state).replace(HOST, bureau))
    release = run_study(tmp_path)
    published = release.estimates(series="population", level="county", year=2024, published=True)
    assert (len(published), published["rounded"].sum(), set(published["method"])) == (counties, total, {"lasting"})
    assert release.findings(severity="warning").empty
    assert ("too few areas" in set(release.findings()["kind"])) == (counties == 3)


@pytest.fixture
def pennsylvania(tmp_path):
    """Real totals and ages. The flows, dwellings and cities of the 2020s are made up."""
    for name in ("co-est2020-alldata.csv", "cc-est2024-alldata-42.csv"):
        (tmp_path / name).write_bytes(real(name))
    (tmp_path / "HU-EST2020_ALL.csv").write_bytes(real("hu-est2020.csv"))
    ages = pd.read_csv(tmp_path / "cc-est2024-alldata-42.csv", encoding="latin-1").query("AGEGRP == 0")
    people = ages.pivot(index=["STATE", "COUNTY", "STNAME", "CTYNAME"], columns="YEAR", values="TOT_POP")
    people.columns = ["ESTIMATESBASE2020", *(f"POPESTIMATE{year}" for year in range(2020, 2025))]
    change = people.diff(axis=1)
    counties = people.assign(SUMLEV=50)
    for year in range(2020, 2025):
        births = counties["ESTIMATESBASE2020"] // (400 if year == 2020 else 100)
        counties[f"BIRTHS{year}"] = counties[f"DEATHS{year}"] = births
        counties[f"NETMIG{year}"] = change[f"POPESTIMATE{year}"]
    state = {**counties.sum(), "SUMLEV": 40, "STATE": 42, "COUNTY": 0, "STNAME": "Pennsylvania", "CTYNAME": ""}
    pd.concat([pd.DataFrame([state]), counties.reset_index()]).to_csv(tmp_path / NOW, index=False)

    towns = (people // 4).assign(PLACE=range(100, 167), NAME=[f"Town {number}" for number in range(67)])
    towns.iloc[0, :6] = 0  # Many parts have no people.
    rest = (people - towns[people.columns]).assign(PLACE=99990, NAME="Balance of county")
    parts = pd.concat([towns, rest]).reset_index().drop(columns="CTYNAME").assign(SUMLEV=157)
    names = people.reset_index().rename(columns={"CTYNAME": "NAME"}).assign(SUMLEV=50, PLACE=0)
    cities = parts[:67].assign(SUMLEV=162, COUNTY=0)
    parts.loc[1, "NAME"] += " (pt.)"
    pd.concat([cities, names, parts]).to_csv(tmp_path / "sub-est2024_42.csv", index=False)
    homes = people // 2
    rows = [
        ["table with row headers in column A and column headers in rows 3 through 4"],
        ["Annual Estimates of Housing Units for Counties in Pennsylvania: April 1, 2020 to July 1, 2024"],
        ["Geographic Area", "April 1, 2020 Estimates Base", "Housing Unit Estimate (as of July 1)"],
        [None, None, *range(2020, 2025)],
        ["Pennsylvania", *homes.sum()],
        *([f".{key[3]}, Pennsylvania", *row] for key, row in homes.iterrows()),
        ["Note: The estimates are based on the 2020 Census."],
    ]
    pd.DataFrame(map(pd.Series, rows)).to_excel(tmp_path / "CO-EST2024-HU-42.xlsx", header=False, index=False)
    return tmp_path


@needs_shared
@pytest.mark.parametrize("parts", [("Dwellings", "Ages"), ("Dwellings", "Cities")])
def test_a_large_state_learns_and_its_parts_add_up(pennsylvania, bureau, parts):
    (pennsylvania / "study.toml").write_text(started(pennsylvania, "PA", *parts).replace(HOST, bureau))
    release = run_study(pennsylvania)
    release.release = 1
    published = release.estimates(level="county", year=2024, published=True)
    totals = published.groupby(["series", "area"])["rounded"].sum()
    assert totals["population"].sum() == 13_078_751
    assert totals[parts[1].lower()].equals(totals["population"])
    assert published.query("series == 'population'")["lower"].notna().all()
    learned = release.table("diagnostics", method="lasting").query("name in ('starts from', 'weight')")
    assert set(learned["term"]) == {"accounting", "housing_unit", "vital_rates"}
    if "Cities" in parts:
        assert len(release.estimates(series="cities", level="place", year=2024, published=True)) == 67
        assert {"Adams County", "Town 1"} <= set(release.table("areas").query("level != 'part'")["name"])

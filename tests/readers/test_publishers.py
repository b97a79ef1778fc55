"""Real files. Expected totals are the publishers' own, the tidy studies', or sums made here with pandas."""

import json

import pandas as pd
import pytest

from postcensal.study.geography import Geography
from support import SHARED, needs_shared

pytestmark = needs_shared

FORMATS, STUDIES = SHARED / "formats", SHARED / "studies"
COUNTIES = 'preset = "us-estimates-counties"\ncrosswalk = "us-counties"\n'


def raw(name, **options):
    return pd.read_csv(FORMATS / name, **{"encoding": "latin-1", **options})


@pytest.fixture(scope="module")
def us():
    return Geography(pd.read_csv(STUDIES / "us-counties" / "areas.csv", dtype=str), ["county", "state"])


@pytest.fixture
def load(read, us):
    return lambda name, options, areas=us: read(None, f'path = "{name}"\n{options}', areas, FORMATS).frame


def assert_matches(frame, tidy, measures):
    """`measures` gives the frame's column for each of the tidy file's."""
    expected = pd.read_csv(STUDIES / tidy, dtype={"county": str, "province": str})
    keys = [key for key in expected.columns if key in frame and key not in measures]
    both = expected.merge(frame.astype({key: str for key in keys if key != "year"}), on=keys, suffixes=("_tidy", ""))
    assert len(both) == len(expected) == len(frame)
    for theirs, ours in measures.items():
        assert both[ours].tolist() == both[f"{theirs}_tidy" if theirs in frame else theirs].tolist()


@pytest.mark.parametrize(
    ("name", "tidy", "measures"),
    [
        ("co-est2010-alldata.csv.gz", "registers_2000s.csv.gz", ["births", "domestic_migration", "group_quarters"]),
        ("co-est2019-alldata.csv.gz", "registers_2010s_vintage_2019.csv.gz", ["deaths", "international_migration"]),
        ("co-est2020-alldata.csv.gz", "official_2010s.csv.gz", ["population"]),
        ("hu-est2010.csv.gz", "registers_2000s.csv.gz", ["housing_units"]),
        ("hu-est2020.csv.gz", "registers_2010s.csv.gz", ["housing_units"]),
    ],
)
def test_census_bureau_estimates(load, name, tidy, measures):
    frame = load(name, f"{COUNTIES}values = {measures}")
    assert_matches(frame, f"us-counties/{tidy}", {measure: measure for measure in measures})


def test_the_2010_census(load):
    frame = load("co-est00int-tot.csv.gz", COUNTIES + 'values = ["population_census"]')
    assert_matches(frame, "us-counties/census_2010.csv", {"population": "population_census"})


@pytest.mark.parametrize(("vintage", "areas"), [(2021, 11), (2023, 12), (2024, 12)])
def test_counties_add_up_to_their_states(load, vintage, areas):
    name = f"co-est{vintage}-alldata.CT-DE.csv"
    counties = load(name, COUNTIES + 'values = ["births"]')
    states = load(name, 'preset = "us-estimates-states"\nvalues = ["births"]')
    assert counties.county.nunique() == areas
    assert counties.births.sum() == states.births.sum() > 0


@pytest.mark.parametrize("year", [1995, 2015])
def test_building_permits(load, year):
    name = f"co{year}a.txt.gz"
    options = 'repeats = "identical"\ncolumns = { county = "{State:2}{County:3}", people = "1-unit Units" }'
    frame = load(name, f"year = {year}\n{options}")
    assert frame.people.sum() == raw(name, skiprows=3, header=None).drop_duplicates([1, 2])[7].sum()
    assert frame.county.is_unique


def test_snap(load):
    options = """columns = { county = "{State:2}{County:3}" }
        unpivot = { people = "July {year}" }
        drop = { county = "*000" }
        missing = "-" """
    frame = load("cntysnap.csv.gz", options)
    assert "_unread_people" not in frame
    assert frame.people[frame.county.str.startswith("01") & (frame.year == 2022)].sum() == pytest.approx(
        776_084, abs=40
    )


def test_irs(load):
    options = 'columns = { county = "{STATEFIPS}{COUNTYFIPS}", people = "N2" }\ncrosswalk = "us-counties"'
    frame, table = load("{yy}incyallnoagi.csv.gz", options), raw("15incyallnoagi.csv.gz")
    assert frame.people.sum() == table.N2[table.COUNTYFIPS > 0].sum()
    assert set(frame.year) == {2015}


def test_medicare(load, us):
    name = "State_County_Penetration_MA_2010_04.csv.gz"
    options = 'values = ["eligibles", "enrolled"]\ncolumns = { county = "FIPS" }\nmissing = "*"\nunknown_areas = "drop"'
    frame = load("State_County_Penetration_MA_{year}_04.csv.gz", options)
    table = raw(name, dtype={"FIPS": str}, thousands=",")
    table = table[table.FIPS.isin(us.codes("county"))]
    assert frame.eligibles.sum() == pd.to_numeric(table.Eligibles).sum()
    assert frame.enrolled.isna().sum() == (table.Enrolled == "*").sum() > 0


def test_data_census_gov(load):
    name = "ACSST1Y2022.S1701-Data.csv.gz"
    frame = load(name, 'preset = "data-census-gov-states"\nyear = 2022\ncolumns = { people = "S1701_C01_001E" }')
    assert frame.people.sum() == raw(name, skiprows=[1]).S1701_C01_001E.sum()
    assert frame.state.tolist()[:2] == ["01", "02"]


def test_census_api(load):
    rows = json.loads((FORMATS / "census_api_acs5_cbsa.json").read_bytes())[1:]
    options = 'preset = "census-api"\nyear = 2023\ncolumns = { county = "#10", people = "B17001_001E" }'
    assert load("census_api_acs5_cbsa.json", options, [row[-1] for row in rows]).people.sum() == sum(
        int(row[2]) for row in rows
    )


def test_state_estimates_workbook(load):
    frame = load(
        "nst-est2019-01.xlsx",
        'columns = { state = "Geographic Area" }\nunpivot = { people = "{year}" }\nunknown_areas = "drop"',
    )
    assert len(frame) == 51 * 10
    assert frame.people[frame.year == 2010].sum() == 309_321_666


def test_poverty_workbook(load):
    options = 'columns = { county = "{State FIPS Code}{County FIPS Code}", people = "Poverty Estimate, All Ages" }'
    frame = load("est{yy}all.xls", options)
    assert len(frame) == 3142
    assert frame.people.sum() == pytest.approx(39_490_096, abs=100)


@pytest.mark.parametrize(
    "options", ['preset = "cdc-wonder"\nby = ["sex", "age"]', 'columns = { county = "County Code" }']
)
def test_wonder_population(load, options):
    frame = load("wonder_nc_county_{year}.txt.gz", f'values = ["population"]\nrepeats = "sum"\n{options}')
    assert frame.groupby("year").population.sum().to_dict() == {2007: 9_118_037, 2016: 10_156_689}


def test_wonder_suppression(load):
    name = "wonder_national_suppressed_2010.txt.gz"
    frame = load(
        name,
        'preset = "cdc-wonder"\nyear = 2010\nvalues = ["deaths"]\nby = ["race", "age", "cause", "sex"]',
    )
    deaths = raw(name, sep="\t", dtype=str).Deaths.dropna()
    assert len(frame) == len(deaths)
    assert frame.deaths.isna().sum() == (deaths == "Suppressed").sum()
    assert frame.deaths.sum() == pd.to_numeric(deaths, errors="coerce").sum()


def test_argentina(load):
    options = """columns = { county = "PROVRES", people = "CUENTA", cause = "CAUSA" }
        by = ["cause", "sexo"]
        recode.cause = { cancer = "C00..C97", other = "*" }
        repeats = "sum" """
    frame = load("defweb{yy}.csv.gz", options, ["02", "06"])
    assert frame.groupby("year").people.sum().to_dict() == {2005: 293_529, 2015: 333_407, 2021: 436_799}
    table = raw("defweb15.csv.gz")
    cancer = table.CUENTA[table.CAUSA.str.upper().between("C00", "C97")].sum()
    assert frame.people[(frame.cause == "cancer") & (frame.year == 2015)].sum() == cancer


@pytest.mark.parametrize(
    ("name", "code", "pattern", "total"),
    [
        ("st149_2001.csv.gz", "mnemonic", "Age {age}", 52_042_017),
        ("dc2107ew_2011.csv.gz", "geography code", "Sex: {sex}; Age: {age}; Religion: {religion}; *", 56_075_912),
    ],
)
def test_nomis(load, name, code, pattern, total):
    districts = pd.read_csv(STUDIES / "england-wales-religion" / "areas.csv").district.tolist()
    options = f"""by = ["religion", "sex", "age"]
        columns = {{ county = "{code}", year = "date" }}
        unpivot = {{ people = "{pattern}" }}"""

    frame = load(name, options, districts)
    assert frame.people.sum() == total
    assert (frame.religion.nunique(), frame.sex.nunique()) == (9, 2)


def test_eurostat(load):
    name = "eurostat_lfst_r_lfu3pers.tsv.gz"
    options = """preset = "eurostat"
        columns = { county = "geo" }
        unpivot = { people = "{year}" }
        keep = { age = "Y15-24", sex = "F" }"""
    frame, table = load(name, options, ["AT11", "AT12"]), raw(name, sep="\t", index_col=0)
    cells = table[table.index.str.startswith("THS,Y15-24,F,")].stack()
    assert frame.people.isna().sum() == cells.str.startswith(":").sum()
    assert frame.people.sum() == pytest.approx(cells.str.extract(r"([\d.]+)")[0].astype(float).sum())


def test_scotland(load):
    name = "scotland_stroke_mortality_ca.csv.gz"
    options = """columns = { county = "CA", people = "NumberOfDeaths" }
        by = ["agegroup", "sex"]
        keep = { Diagnosis = "Stroke" }
        drop = { CAQF = "d", AgeGroupQF = "d" }"""
    table = raw(name).query("Diagnosis == 'Stroke' and CA != 'S92000003' and Sex != 'All' and AgeGroupQF != 'd'")
    frame = load(name, options, table.CA.unique().tolist())
    assert frame.people.sum() == table.NumberOfDeaths.sum()
    assert frame.people.isna().sum() == table.NumberOfDeaths.isna().sum() > 0


def test_stata(load):
    frame = load("texas.dta", 'values = ["income"]')
    assert frame.income.sum() == pd.read_stata(FORMATS / "texas.dta").income.astype(float).sum()
    assert frame.state.tolist()[0] == "01"

"""The template of one state, on the Bureau's own files. No test asks the Bureau's own site."""

import gzip
import io
import re
import tomllib
import warnings
from functools import cache

import pandas as pd
import pytest
from bureau_files import EARLIER, NOW, REJECTED, of_state, real, save, serving
from typer.testing import CliRunner

import postcensal
from operations import edit, eventually, produce
from postcensal.cli.main import app
from postcensal.examples.starter import us_state_study
from postcensal.methods.study_opening import parse_study
from postcensal.readers.fetch import transfer
from postcensal.study.errors import Finding, FindingsError, InputError
from postcensal.study.templates.us_state import PRODUCTS
from postcensal.study.templates.us_states import STATES, find_state
from postcensal.tasks.publish.draft_reasons import warning_reasons
from quick import estimate
from support import Published, needs_shared


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "RETRY_WAITS", (0, 0))
    with serving() as site:
        yield site


def counties(state):
    return {name: of_state(name, state) for name in (NOW, EARLIER)}


def frame(content):
    return pd.read_csv(io.BytesIO(content), encoding="latin-1")


def rounded(rows, level, year):
    return rows[(rows["level"] == level) & (rows["year"] == year)].groupby("area")["rounded"].sum()


@pytest.mark.parametrize("text", ["Colorado", " colorado", "CO", "co", "08", "8"])
def test_a_state_is_found_by_name_or_code(text):
    assert find_state(text).fips == "08"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--template us-state --state Colorada", 'Did you mean "Colorado"'),
        ("--template us-state --state 72", "not one of the 50 states"),
        ("--template us-state", "needs a state"),
        ("--template us-state --state OH --vintage 25", "--vintage: .* vintages 2019 to"),
        ("--template us-state --state OH --vintage 2019 --ages", "ages from vintage 2021"),
        ("--state Ohio", "--state is for"),
        ("--vintage 2025", "--vintage is for"),
        ("--cities", "--cities is for"),
    ],
)
def test_anything_else_is_refused_and_nothing_is_written(tmp_path, options, said):
    with pytest.raises(InputError, match=said):
        CliRunner().invoke(app, ["init", str(tmp_path / "new"), *options.split()], catch_exceptions=False)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("products", [(), *((each,) for each in PRODUCTS), PRODUCTS], ids=str)
@pytest.mark.parametrize("state", ["CO", "CT", "PA"])
def test_each_option_gives_a_whole_study_that_says_its_vintage_once(tmp_path, state, products):
    options = ["--template", "us-state", "--state", state, *(f"--{each}" for each in products)]
    CliRunner().invoke(app, ["init", str(tmp_path), *options], catch_exceptions=False)
    [path] = tmp_path.iterdir()
    study = parse_study(text := path.read_text(), state)
    assert text.count("2025") == 1 and (study.vintage, study.review) == (2025, "unusual")
    assert set(study.series) == {"population"} | {"cities", "ages", "race", "projection"} & set(products) | (
        {"cities_projection"} if products == PRODUCTS else set()
    )
    population = study.series["population"]
    assert (bool(population.housing), bool(study.geography.shapes)) == ("housing" in products, "maps" in products)
    assert population.published == "auto" and population.compare
    filled_in = re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", text)
    assert len(re.findall(r"(?m)^[^#\n]", text)) <= 10 and parse_study(filled_in, state).office.name


@pytest.mark.parametrize(
    ("options", "files"),
    [
        ("--template us-state --state MD --vintage 2019 --cities", ["co-est2019-alldata.csv", "sub-est2019_24.csv"]),
        ("--template us-state --state OH --ages --race", [NOW, EARLIER, "cc-est2025-alldata-39.csv"]),
        ("--template us-counties", ["co-est2019-alldata.csv", "co-est2010-alldata.csv", "co-est00int-tot.csv"]),
        ("--template basic", []),
    ],
)
def test_init_names_each_file_that_a_run_would_download(tmp_path, options, files):
    said = CliRunner().invoke(app, ["init", str(tmp_path), *options.split()], catch_exceptions=False).stdout
    assert re.findall(r"(?m)^  https://\S+/(\S+)$", said) == files and ("download" in said) == bool(files)


@pytest.mark.parametrize("ages", [[], ["ages"]])
def test_the_projection_of_cities_follows_that_of_the_counties(ages):
    text = us_state_study("CT", products=["cities", "projection", *ages])
    cities = parse_study(text.replace("last_year = 2045", "last_year = 2033", 1), "CT").series["cities_projection"]
    assert (cities.control, cities.last_year, cities.unit) == ("projection.baseline", 2033, "people")
    assert "county,place,subdivision,part,date" in text


@cache
def national(name):
    """The columns that the template reads."""
    return frame(real(name)).filter(regex="^(SUMLEV|STATE|COUNTY|..+NAME|ESTIMATESBASE|POPEST|BIRTHS|DEATHS|NETMIG)")


@needs_shared
@pytest.mark.parametrize("state", STATES, ids=lambda state: state.postal)
def test_every_state_would_publish_its_first_release(state):
    now, earlier = (national(name).query(f"STATE == {int(state.fips)}") for name in (NOW, EARLIER))
    tables, text = {"bureau": now}, us_state_study(state.name, 2025)
    if state.has_back_test:
        earlier = earlier.filter(regex="^COUNTY$|201.$")
        tables["flows"] = now.merge(earlier, how="outer", on="COUNTY")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The study has")
        result = postcensal.estimate(tomllib.loads(text), tables)
    found = result.table("findings").query("severity == 'warning'")
    findings = [Finding("warning", each.kind, each.message, each.source) for each in found.itertuples()]
    assert list(warning_reasons(parse_study(text, state.name), findings)) == []
    # The Bureau has 182 births in Todd County in 2022, and 42 in 2023.
    assert found["area"].tolist() == (["46121"] if state.postal == "SD" else [])
    rows = result.table("estimates", level="county", year=2025, published=True)
    assert len(rows) == len(now) - 1 and rows["rounded"].sum() == now["POPESTIMATE2025"].iloc[0]
    assert ((rows["lower"] < rows["estimate"]) & (rows["estimate"] < rows["upper"])).all()


@needs_shared
def test_the_three_commands_on_files_in_the_folder_ask_the_network_nothing(tmp_path, site, forked, api):
    folder = tmp_path / "dakota"
    assert forked("init", folder, "--template", "us-state", "--state", "South Dakota", "--vintage", "2025").stdout
    save(site.redirect(folder), {NOW: real(NOW), f"{EARLIER}.gz": gzip.compress(real(EARLIER), 1)})
    run = forked("run", folder, api=api.url)
    assert run.returncode == 0 and "draft" not in run.stdout, run.stderr
    assert re.search(r"Warning: .*Todd County.*births is 42, against 182.*used as published", run.stderr)
    assert forked("export", folder, "--published", "--to", tmp_path / "estimates.csv").returncode == 0
    rows = rounded(pd.read_csv(tmp_path / "estimates.csv"), "county", 2025)
    assert len(rows) == 66 and rows.sum() == frame(of_state(NOW, "SD"))["POPESTIMATE2025"].iloc[0]
    assert site.asked == []


@needs_shared
def test_every_run_says_that_a_newer_vintage_is_out_and_sends_an_event(tmp_path, site, forked, api):
    site.files = {NOW: real(NOW), "co-est2024-alldata.csv": real("co-est2024-alldata.CT-DE.csv")}
    folder = site.start(tmp_path, "CT", vintage=2024)
    for outcome in ("Release 1", "Nothing has changed"):
        said = forked("run", folder, api=api.url).stdout
        assert outcome in said and "draft" not in said and said.count("set vintage = 2025 in study.toml") == 1
        run = api.flow_runs(folder)[-1]
        assert eventually(lambda run=run: api.events(run).get("postcensal.vintage.available"))["vintage"] == 2025
    popest = "/programs-surveys/popest/datasets"
    assert site.asked == [f"{popest}/2020-{year}/counties/totals/co-est{year}-alldata.csv" for year in (2024, 2025)] * 2

    edit(folder, "study.toml", "vintage = 2024", "vintage = 2025")
    outcome = produce(folder)
    assert (outcome.release, outcome.status, outcome.notices) == (2, "published", ())


@needs_shared
@pytest.mark.parametrize("refused", [NOW, EARLIER])
def test_a_refusal_is_retried_and_then_explained_once(tmp_path, site, refused):
    site.files = counties("DE") | {refused: REJECTED}
    with pytest.raises(FindingsError) as caught:
        estimate(site.start(tmp_path, "DE"))
    [error] = [each.message for each in caught.value.findings if each.severity == "error"]
    assert f"save the file in the study's data folder as {refused}" in error and EARLIER in error
    assert site.names_asked().count(refused) == 3


def places(state, vintage=2019):
    """The Bureau's cities of 2019. For a later vintage they are made up: its years are those of ten years before."""
    rows = frame(real(f"sub-est2019_{int(find_state(state).fips)}.csv"))
    if vintage > 2019:
        later = {name: name.replace("201", "202") for name in rows.filter(regex="ESTIMATE")}
        rows = rows.rename(columns=later).drop(columns="CENSUS2010POP").loc[:, : f"POPESTIMATE{vintage}"]
    return rows


@needs_shared
@pytest.mark.parametrize(
    ("state", "total", "sizes", "names"),
    [
        ("MD", 6_045_680, {"county": 24, "place": 157}, {"24005": "Baltimore County", "2404000": "Baltimore city"}),
        ("CT", 3_565_287, {"place": 30, "subdivision": 169}, {"0900947535": "Milford town"}),
    ],
)
def test_cities_and_towns_add_up_to_the_counties(tmp_path, site, state, total, sizes, names):
    cities, county_file = f"sub-est2019_{int(find_state(state).fips)}.csv", "co-est2019-alldata.csv"
    save(site.start(tmp_path, state, "cities", vintage=2019), {cities: real(cities)})
    save(tmp_path, {county_file: of_state(county_file, state)})
    result = estimate(tmp_path)
    assert not result.warnings() and site.asked == []
    rows = result.estimates(series="cities")
    assert rounded(rows, "part", 2019).sum() == total
    assert rounded(rows, "county", 2019).equals(rounded(result.estimates(series="population"), "county", 2019))
    assert {level: len(rounded(rows, level, 2019)) for level in sizes} == sizes
    assert names.items() <= dict(result.table("publication")[["area", "area_name"]].to_numpy()).items()
    theirs = places(state).query("SUMLEV == 162").set_index("PLACE")["POPESTIMATE2019"].sort_index()
    assert rounded(rows, "place", 2019).to_numpy() == pytest.approx(theirs.to_numpy(), rel=0.2)


@needs_shared
def test_a_citys_challenge_spares_its_neighbours_if_its_county_gains_as_much(tmp_path, site):
    path = site.start(tmp_path, "MD", "cities", vintage=2019) / "study.toml"
    cities, county_file = "sub-est2019_24.csv", "co-est2019-alldata.csv"
    save(tmp_path, {cities: real(cities), county_file: of_state(county_file, "MD")})
    rockville, gaithersburg = "2467675", "2431175"
    before = rounded(estimate(tmp_path).estimates(series="cities"), "place", 2019)
    path.write_text(
        re.sub(r'(?m)^# (?=adjustments|.series|.sources.decisions|kind = "adj|path = "dec)', "", path.read_text())
    )
    rows = f",{rockville},2019,{before[rockville] + 1800},,Invented\n24031,,2019,,1800,Invented\n"
    save(tmp_path, {"decisions.csv": f"county,place,year,set,add,reason\n{rows}".encode()})
    gains = rounded(estimate(tmp_path).estimates(series="cities"), "place", 2019) - before
    assert gains[rockville] == 1800 and abs(gains[gaithersburg]) <= 1


@needs_shared
def test_a_file_of_cities_that_lacks_a_part_gets_a_warning(tmp_path, site):
    rows = places("CT").query("NAME != 'Bethany town'")
    site.files = {"sub-est2019_9.csv": rows.to_csv(index=False).encode()}
    site.files["co-est2019-alldata.csv"] = of_state("co-est2019-alldata.csv", "CT")
    found = estimate(site.start(tmp_path, "CT", "cities", vintage=2019)).findings(kind="preset", severity="warning")
    whole, town = places("CT").set_index("NAME").loc[["New Haven County", "Bethany town"], "POPESTIMATE2010"]
    assert f"add up to {whole - town:,} in county 09009, whose own row has {whole:,}" in found["message"].iloc[0]


@needs_shared
def test_cities_wait_for_their_file_while_the_counties_are_published(tmp_path, site):
    def as_csv(vintage):
        return places("CT", vintage).to_csv(index=False).encode()

    earlier = frame(of_state("co-est2019-alldata.csv", "CT")).filter(regex=r"^\D+$|201[0-5]$")
    site.files = {NOW: earlier.rename(columns=lambda name: name.replace("201", "202")).to_csv(index=False).encode()}
    site.files["sub-est2024_9.csv"] = as_csv(2024)
    outcome = produce(site.start(tmp_path, "CT", "cities"), through=2025)
    assert outcome.status == "published" and not outcome.late
    [notice] = outcome.notices
    assert re.search(
        "sub-est2025_9.csv is not available.*sub-est2024_9.csv was used.*2025 waits.*cities", notice.message
    )
    last_years = Published(tmp_path / "output").estimates().groupby("series")["year"].max
    assert last_years().to_dict() == {"population": 2025, "cities": 2024}
    assert site.names_asked().count("sub-est2025_9.csv") == 1

    site.files["sub-est2025_9.csv"] = REJECTED
    assert [each.kind for each in produce(tmp_path, through=2025).warnings] == ["download"]

    site.files["sub-est2025_9.csv"] = as_csv(2025)
    outcome = produce(tmp_path, through=2025)
    assert (outcome.release, outcome.status, outcome.notices) == (2, "published", ())
    assert Published(tmp_path / "output").estimates(series="cities")["year"].max() == 2025


@needs_shared
def test_housing_ages_and_race_a_vintage_behind_in_the_folder(tmp_path, site):
    behind = {name: real(name) for name in ("CO-EST2024-HU.xlsx", "cc-est2024-alldata-42.csv")}
    save(site.start(tmp_path, "PA", "housing", "ages", "race"), counties("PA") | behind)
    result = estimate(tmp_path)
    assert not result.warnings() and site.asked == []
    dwellings, ages = result.findings(kind="vintage behind")["message"]
    assert dwellings.startswith("CO-EST2025-HU.xlsx is not in") and "2025 waits in the series ages, race" in ages
    assert [max(result.years(series=name)) for name in ("population", "ages", "race")] == [2025, 2024, 2024]
    homes = result.table("housing", level="county", area="42001").set_index("year")
    adams = pd.read_excel(io.BytesIO(behind["CO-EST2024-HU.xlsx"]), "clean", index_col=0, engine="calamine").squeeze()
    assert homes["dwellings"][2024] == adams[".Adams County, Pennsylvania"] and pd.isna(homes["dwellings"][2025])
    assert homes["group_quarters"][2025] == frame(of_state(NOW, "PA"))["GQESTIMATES2025"][1]
    totals = [rounded(result.estimates(series=name), "county", 2024) for name in ("population", "ages", "race")]
    bureau = frame(of_state(NOW, "PA")).iloc[0]
    assert totals[0].sum() == bureau["POPESTIMATE2024"] != 13_078_751
    assert totals[0].equals(totals[1]) and totals[0].equals(totals[2])
    old = frame(behind["cc-est2024-alldata-42.csv"]).query("YEAR == 6 and AGEGRP == 18")["TOT_FEMALE"].sum()
    women = result.estimates(series="ages", level="state", year=2024, category="female / 85+")["estimate"].item()
    assert women == pytest.approx(old * bureau["POPESTIMATE2024"] / 13_078_751)


@needs_shared
def test_a_projection_by_age_goes_on_from_the_vintage_that_the_ages_have(tmp_path, site):
    ages = "cc-est2024-alldata-42.csv"
    save(site.start(tmp_path, "PA", "ages", "projection"), counties("PA") | {ages: real(ages)})
    result = estimate(tmp_path)
    assert not result.warnings() and result.years() == list(range(2025, 2046))
    state = result.rows("projected_totals", level="state").pivot(index="year", columns="method", values="rounded")
    assert state["baseline"][2025] == pytest.approx(frame(of_state(NOW, "PA"))["POPESTIMATE2025"][0], rel=0.005)
    assert ((state["low"] < state["baseline"]) & (state["baseline"] < state["high"])).all()


@needs_shared
@pytest.mark.parametrize("vintage", [2025, 2024])
def test_projected_cities_add_up_to_the_projected_counties(tmp_path, site, vintage):
    earlier = frame(of_state("co-est2019-alldata.csv", "CT")).filter(regex=r"^\D+$|201[0-5]$")
    files = {NOW: earlier.rename(columns=lambda name: name.replace("201", "202"))}
    files[f"sub-est{vintage}_9.csv"] = places("CT", vintage)
    folder = site.start(tmp_path, "CT", "cities", "projection")
    save(folder, {name: rows.to_csv(index=False).encode() for name, rows in files.items()})
    result = estimate(folder)
    assert result.findings(severity="warning")["message"].tolist() == []
    assert result.years(series="cities_projection")[0] == vintage + 1
    for method in ("baseline", "low", "high"):
        of_cities, own = (result.estimates(series=name, method=method) for name in ("cities_projection", "projection"))
        assert rounded(of_cities, "county", 2045).equals(rounded(own, "county", 2045))


@needs_shared
def test_the_blocks_for_an_offices_own_registers_work_as_their_comments_say(tmp_path, site):
    path = site.start(tmp_path, "DE") / "study.toml"
    text = re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", path.read_text())
    path.write_text(text)
    own = {name: keys for name, keys in tomllib.loads(text)["sources"].items() if "path" in keys}
    rows = pd.DataFrame([(code, year) for code in (10001, 10003, 10005) for year in range(2017, 2026)])
    rows.columns = ["county", "year"]
    for keys in own.values():
        figures = dict.fromkeys(keys.get("values", []), 3_000 + (rows["year"] - 2017) * (rows["county"] - 10000) * 9)
        save(tmp_path, {keys["path"]: rows.assign(**figures).to_csv(index=False).encode()})
    decision = b"county,date,set,add,from,reason\n10001,2024-07-01,195000,,,A challenge\n"
    save(tmp_path, counties("DE") | {"decisions.csv": decision})
    result = estimate(tmp_path)
    assert max(result.years()) == 2025, "The pupils of October 2025 must wait for the Bureau's total for 2026."
    assert len(own) == 7 and not result.warnings()
    assert rounded(result.estimates(), "county", 2024)["10001"] == 195_000
    weighed = set(result.table("source_effects", year=2023)["source"])
    assert {"dwellings", "building permits", "licences", "pupils", "voters"} <= weighed

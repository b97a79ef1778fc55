"""A study that builds on a template. The Bureau's file here is simulated, and lies in the study's folder."""

import tomllib

import pytest
from typer.testing import CliRunner

import postcensal
from postcensal.cli.main import app
from postcensal.methods.study_opening import open_study, parse_study
from postcensal.study.errors import InputError
from postcensal.study.loading import templating
from postcensal.study.loading.from_python import with_frames
from postcensal.study.loading.parsing import geography_of, office_of
from support import run_study, write_study

COUNTIES = """\
SUMLEV,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2010,POPESTIMATE2010,POPESTIMATE2011,BIRTHS2010,BIRTHS2011,DEATHS2010,\
DEATHS2011,NETMIG2010,NETMIG2011
40,10,0,Delaware,Delaware,30000,30030,30150,90,360,60,240,0,0
50,10,1,Delaware,Kent County,10000,10010,10050,30,120,20,80,0,0
50,10,3,Delaware,New Castle County,20000,20020,20100,60,240,40,160,0,0
"""
OURS = '{ kind = "register", path = "ours.csv", values = ["population"] }'


def text_of(own="", template="", vintage=2019):
    return f'template = {{ name = "us-state", state = "DE"{template} }}\nvintage = {vintage}\n{own}'


def study(*arguments, **keys):
    return parse_study(text_of(*arguments, **keys), "study.toml")


def write_delaware(folder, own=""):
    """The file has a name of its own, so that nothing can be requested."""
    write_study(folder, text_of(f'sources.bureau.path = "counties.csv"\n{own}'), counties=COUNTIES)
    return folder / "study.toml"


def test_own_keys_replace_or_join_the_templates():
    found = study('name = "Ours"\n[series.population]\ntitle = "Residents"\nlast_year = 2015')
    population = found.series["population"]
    assert (found.name, population.title, population.last_year) == ("Ours", "Residents", 2015)
    assert (population.base_year, population.control, found.review) == (2010, "total.population", "unusual")


def test_the_vintage_chooses_the_census():
    assert [study(vintage=year).series["population"].base_year for year in (2020, 2021)] == [2010, 2020]


def test_another_address_reaches_the_tables_that_are_like_it():
    found = study('sources.parts.url = "https://example.org/{vintage}.csv"', ', products = ["cities"]')
    for table in (found.geography, found.sources["parts"], found.sources["parts_base"]):
        assert (table.url, table.may_lag, table.vintage) == (["https://example.org/{vintage}.csv"], True, 2019)


def test_a_file_of_ones_own_is_never_downloaded_in_its_absence():
    found = study(
        'sources.parts.path = "ours.csv"\ngeography.shapes.path = "ours.json"', ', products = ["cities", "maps"]'
    )
    assert not (found.sources["parts"].url or found.geography.url or found.geography.shapes.url)
    assert not found.sources["parts"].may_lag


def test_a_source_takes_nothing_from_a_namesake_that_is_left_out():
    total = study(f"sources.total = {OURS}", ', without = "sources.total"').sources["total"]
    assert not (total.title or total.preset or total.keep or total.url)


@pytest.mark.parametrize(
    ("place", "table"),
    [
        ("sources.total", OURS),
        ("sources.parts", '{ like = "bureau" }'),
        ("series.cities", '{ like = "population" }'),
        ("series.cities", '{ base = "census.population_base", base_year = 2010, methods.auto = {} }'),
        ("series.projection", '{ projects = "cities", last_year = 2030 }'),
    ],
)
def test_a_whole_table_is_never_taken_for_its_namesake(place, table):
    with pytest.raises(InputError, match=f'{place}: The template has .* Rename yours.* "{place}" to template.without'):
        study(f"{place} = {table}", ', products = ["cities", "projection"]')


@pytest.mark.parametrize(
    ("name", "others"),
    [
        ("parts", '"sources.parts_base", "series.cities.compare.bureau"'),
        ("census", '"series.population.compare.bureau"'),
        ("flows", '"sources.census", "sources.total", "series.population.compare.bureau"'),
    ],
)
def test_ones_own_source_is_never_credited_to_the_bureau(name, others):
    with pytest.raises(InputError, match=f"under the template's titles. Add {others} here"):
        study(f"sources.{name} = {OURS}", f', products = "cities", without = "sources.{name}"', 2025)


def test_another_base_does_not_take_the_templates_title():
    own = 'sources.count = { kind = "census", path = "ours.csv", by = ["sex", "age"], values = ["people"] }\n'
    found = study(own + 'series.ages.base = "count.people"', ', products = ["ages", "race"]', 2025)
    assert [found.series[name].base_title for name in ("ages", "race")] == [None, "Estimates base"]


@pytest.mark.parametrize(("moved", "other"), [("bureau", "flows"), ("flows", "bureau")])
def test_a_file_that_two_sources_read_is_not_replaced_in_one_alone(moved, other):
    said = f"sources.{other}: .*co-est2025-alldata.csv.* sources.{moved}"
    with pytest.raises(InputError, match=said):
        study(f'sources.{moved}.path = "ours.csv"', vintage=2025)
    with pytest.raises(InputError, match=said):
        with_frames(text_of(vintage=2025), "study.toml", [moved])
    text, _ = with_frames(text_of(f'sources.{moved}.path = "ours.csv"', vintage=2025), "study.toml", [other])
    assert "https://" not in text


def test_the_other_series_add_up_to_the_method_that_is_published():
    own = 'series.population = { publish = "ours", methods.ours.use = "auto" }\n'
    own += 'series.projection = { publish = "high", scenarios.high.fertility = 1.1 }'
    series = study(own, ', products = ["cities", "race", "projection"]', 2025).series
    assert series["cities"].control == "population.ours"
    assert "population.ours" in repr(series["race"].methods) and "population.auto" not in repr(series)
    assert series["cities_projection"].published == "high"


def test_net_migration_may_be_negative_though_nothing_reads_it():
    left = '["series.population.compare", "series.population.methods.auto.migration"]'
    sources = study(template=f", without = {left}", vintage=2025).sources
    assert sources["bureau"].signed == sources["flows"].signed == ["net_migration"]


def test_without_leaves_out_a_key_or_a_table():
    found = study(template=', without = ["series.population.control", "sources.total", "series.population.compare"]')
    assert not (found.series["population"].control or found.series["population"].compare or "total" in found.sources)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('template = "us-state"', "template: This should be a table"),
        ('template = { name = "us-stat", state = "DE" }', 'template.name: .*Did you mean "us-state"'),
        ('template = { name = "us-state", state = "Delawar" }', 'template.state: .*Did you mean "Delaware"'),
        ('template = { name = "us-state", state = "DE" }', "vintage: The template needs one of"),
        (text_of(vintage="[2019]"), "vintage: The template needs one of"),
        (text_of(template=', products = ["citys"]'), 'template.products: .*Did you mean "cities"'),
        (text_of(template=', products = ["ages"]'), "vintage: The template has ages from vintage 2021"),
        (text_of(template=', without = ["sources.totl"]'), 'template.without: .*Did you mean "sources.total"'),
        (text_of(template=', without = ["sources.total"]'), r"population.control \(which the template gives\): "),
        (text_of("series.population.base_year = 'x'"), "study.toml, series.population.base_year: "),
        (text_of("series.population = 3"), "study.toml, series.population: This should be a table"),
        (text_of('estimate_day = "01-01"'), 'estimate_day: The template\'s files are for "07-01"'),
        (text_of(template=', without = "census_day"'), 'census_day: The template\'s files are for "04-01"'),
        (text_of(template=", vintage = 2019"), "template: vintage is a key of the study"),
        (text_of("series.projection.last_year = 2040"), "series.projection: The template has no such table.* products"),
        (text_of('sources.flows.path = "ours.csv"'), "sources.flows: The template has no such table.* vintage"),
        (text_of('series.populaton.title = "People"'), "series.populaton: .*Its series are: population"),
        (text_of(template=', without = "sources.bureau"'), r"geography.like \(which the template gives\): "),
        (text_of('sources.bureau.values = ["births", "births"]'), r"sources.bureau: .*\n.*inspect.*template.without"),
    ],
)
def test_a_fault_is_named_with_its_place(text, said):
    with pytest.raises(InputError, match=said):
        parse_study(text, "study.toml")


def test_a_fault_in_a_table_of_ones_own_does_not_speak_of_the_template():
    with pytest.raises(InputError) as caught:
        study('sources.ours = { kind = "register", path = "ours.csv" }')
    assert str(caught.value) == "study.toml, sources.ours.values: This key is required. Add it."


def test_a_challenge_joins_the_templates_series(tmp_path):
    own = 'sources.decisions = { kind = "adjustment", path = "ours.csv" }\nseries.population.adjustments = "decisions"'
    (tmp_path / "ours.csv").write_text("county,year,set,reason\n10001,2011,10100,Invented\n")
    rows = postcensal.estimate(write_delaware(tmp_path, own)).table("estimates", level="county", year=2011)
    assert rows["rounded"].tolist() == [10_100, 30_150 - 10_100]


def test_a_release_is_replayed_whatever_has_become_of_the_template(tmp_path, monkeypatch):
    run_study(path := write_delaware(tmp_path))
    monkeypatch.setattr(templating, "US_STATE_FILE", tmp_path / "gone")
    said = CliRunner().invoke(app, ["replay", str(path), "1"], catch_exceptions=False)
    assert said.exit_code == 0, said.output


def test_inspect_prints_a_study_that_needs_no_template_and_holds_no_secret(tmp_path):
    path = write_delaware(tmp_path, '[[notify]]\nurl = "json://someone:hunter22@127.0.0.1/"')
    printed = CliRunner().invoke(app, ["inspect", str(path)], catch_exceptions=False).stdout
    assert "template" not in tomllib.loads(printed) and "hunter22" not in printed
    assert printed == open_study(path).text == CliRunner().invoke(app, ["inspect", str(tmp_path)]).stdout


def test_the_office_is_read_though_the_template_is_at_fault(tmp_path):
    assert office_of(write_study(tmp_path, text_of('office.name = "Ours"', vintage=1)) / "study.toml").name == "Ours"


def test_the_geography_alone_is_read_from_the_template(tmp_path):
    assert geography_of(write_delaware(tmp_path)).path == ["counties.csv"]

"""A study that builds on a template. The Bureau's file here is simulated, and lies in the study's folder."""

import tomllib

import pytest
from typer.testing import CliRunner

import postcensal
from postcensal.cli.main import app
from postcensal.methods.study_opening import open_study, parse_study
from postcensal.study.errors import InputError
from postcensal.study.loading import templating
from postcensal.study.loading.parsing import geography_of, office_of
from support import run_study, write_study

COUNTIES = """\
SUMLEV,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2010,POPESTIMATE2010,POPESTIMATE2011,BIRTHS2010,BIRTHS2011,DEATHS2010,\
DEATHS2011,NETMIG2010,NETMIG2011
40,10,0,Delaware,Delaware,30000,30030,30150,90,360,60,240,0,0
50,10,1,Delaware,Kent County,10000,10010,10050,30,120,20,80,0,0
50,10,3,Delaware,New Castle County,20000,20020,20100,60,240,40,160,0,0
"""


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


def test_a_source_with_a_kind_takes_nothing_from_its_namesake():
    total = study('sources.total = { kind = "register", path = "ours.csv", values = ["population"] }').sources["total"]
    assert not (total.title or total.preset or total.keep or total.url)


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
    ],
)
def test_a_fault_is_named_with_its_place(text, said):
    with pytest.raises(InputError, match=said):
        parse_study(text, "study.toml")


def test_a_challenge_joins_the_templates_series(tmp_path):
    own = 'sources.decisions = { kind = "adjustment", path = "ours.csv" }\nseries.population.adjustments = "decisions"'
    (tmp_path / "ours.csv").write_text("county,year,set,reason\n10001,2011,10100,Invented\n")
    rows = postcensal.estimate(write_delaware(tmp_path, own)).table("estimates", level="county", year=2011)
    assert rows["rounded"].tolist() == [10_100, 30_150 - 10_100]


def test_a_release_is_replayed_whatever_has_become_of_the_template(tmp_path, monkeypatch):
    run_study(path := write_delaware(tmp_path))
    monkeypatch.setattr(templating, "_FOLDER", tmp_path / "gone")
    said = CliRunner().invoke(app, ["replay", str(path), "1"], catch_exceptions=False)
    assert said.exit_code == 0, said.output


def test_inspect_prints_a_study_that_needs_no_template_and_holds_no_secret(tmp_path):
    path = write_delaware(tmp_path, '[[notify]]\nurl = "json://someone:hunter22@127.0.0.1/"')
    printed = CliRunner().invoke(app, ["inspect", str(path)], catch_exceptions=False).stdout
    assert "template" not in tomllib.loads(printed) and "hunter22" not in printed
    assert printed == open_study(path).text


def test_the_office_is_read_though_the_template_is_at_fault(tmp_path):
    assert office_of(write_study(tmp_path, text_of('office.name = "Ours"', vintage=1)) / "study.toml").name == "Ours"


def test_the_geography_alone_is_read_from_the_template(tmp_path):
    assert geography_of(write_delaware(tmp_path)).path == ["counties.csv"]

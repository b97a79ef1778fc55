"""The methods by age, through studies: the template's data with known totals, and changes to it."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from postcensal import estimators
from postcensal.examples.starter import start_study
from postcensal.structures.backtests import categories_as_in
from postcensal.study.errors import PostcensalError
from quick import estimate
from support import run_study, write_study

METHODS = ("cohort_spree", "hamilton_perry", "cohort_component")
MARGINS = 'margins = ["states.people", "totals.people"]\n'
OPTIONS = {
    "cohort_spree": 'births = "registers.births"\n',
    "hamilton_perry": 'women = "female"\n',
    "cohort_component": """
        births = "registers.births"
        deaths = "registers.deaths"
        life_table = "life_table.qx"
        migration = ["registers.migration"]
    """,
}
AGES = np.arange(0, 90, 5)
TOTALS = """
[sources.totals]
kind = "register"
path = "example/totals.csv"
values = ["people"]
projected_from = 2016
"""


class Template:
    """The template's sources and the true totals. The registers end in 2015, and the margins then have only 2020."""

    def __init__(self, folder):
        study = start_study(folder, "ages")[0].read_text()
        self.folder, self.head = folder, study.partition("[series.population]")[0] + TOTALS
        (folder / "example" / "totals.csv").write_bytes(Path(__file__).with_name("simulated_totals.csv").read_bytes())
        self.change("registers", lambda rows: rows.query("year <= 2015"))
        self.change("states", lambda rows: rows.query("year <= 2015 or year == 2020"))

    def read(self, name):
        return pd.read_csv(self.folder / "example" / f"{name}.csv", dtype={"age": str})

    def change(self, name, how):
        how(self.read(name)).to_csv(self.folder / "example" / f"{name}.csv", index=False)

    def run(self, method, options=None, series="", category='["sex", "age"]', more="", how=estimate):
        options = MARGINS + OPTIONS[method] if options is None else options
        text = f'[series.ages]\nbase = "census.people"\nbase_year = 2010\ncategory = {category}\n{series}\n'
        (self.folder / "study.toml").write_text(f"{self.head}{more}\n{text}[series.ages.methods.{method}]\n{options}")
        return how(self.folder)

    def array(self, name, year):
        rows = self.read(name).query("year == @year")
        return rows["people"].to_numpy(float).reshape(-1, 2, 18)


@pytest.fixture
def template(tmp_path):
    return Template(tmp_path)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    template = Template(tmp_path_factory.mktemp("ages"))
    first, *others = METHODS
    options = MARGINS + OPTIONS[first]
    options += "".join(f"[series.ages.methods.{method}]\n{MARGINS}{OPTIONS[method]}" for method in others)
    return template, template.run(first, options, f'publish = "{first}"', how=run_study)


def table(release, year, level="county", column="estimate", **where):
    """Area x sex x age, whichever way round the categories are."""
    rows = release.estimates(series="ages", year=year, level=level, **where)
    rows = rows.assign(male=~rows["category"].str.contains("female"))
    rows["age"] = rows["category"].str.extract(r"(\d+)")[0].astype(int)
    return rows.sort_values(["area", "male", "age"])[column].to_numpy(float).reshape(rows["area"].nunique(), 2, -1)


def kinds(release):
    return set(release.findings()["kind"])


@pytest.mark.parametrize("method", METHODS)
def test_every_year_adds_up_to_both_margins_and_the_projection_is_labelled(whole, method):
    template, release = whole
    for year in (2010, 2013, 2020):
        totals = template.read("totals").query("year == @year")["people"].tolist()
        assert table(release, year, column="rounded", method=method).sum(axis=(1, 2)).tolist() == totals
        assert (table(release, year, "state", "rounded", method=method) == template.array("states", year)).all()
    labelled = release.estimates(method=method).groupby("kind")["year"].unique().map(sorted).to_dict()
    assert labelled == {"postcensal": list(range(2010, 2016)), "forecast": [2020]}


def test_cohort_spree_beats_spree_on_the_simulated_census(whole, template):
    truth = template.array("next_census", 2015)
    ours, plain = table(whole[1], 2015, method="cohort_spree"), table(template.run("spree", MARGINS), 2015)
    assert np.abs(ours / truth - 1).mean() < 0.8 * np.abs(plain / truth - 1).mean()


def test_the_study_and_the_library_agree(whole):
    template, release = whole
    births = template.read("registers").pivot(index="county", columns="year", values="births").to_numpy()
    fit = estimators.cohort_spree(
        template.array("census", 2010),
        AGES,
        5.25,
        template.read("totals").query("year == 2015")["people"].to_numpy(),
        template.array("states", 2015),
        regions=np.arange(12) // 6,
        births=births,
        earlier=(template.array("census", 2000), 10),
    )
    assert table(release, 2015, method="cohort_spree") == pytest.approx(fit.estimate, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_the_category_columns_does_not_matter(whole, template, method):
    usual = table(whole[1], 2015, method=method)
    assert table(template.run(method, category='["age", "sex"]'), 2015) == pytest.approx(usual)


@pytest.mark.parametrize("method", METHODS)
def test_a_series_by_age_alone_is_near_the_sum_of_the_sexes(whole, template, method):
    options = MARGINS + OPTIONS[method].replace('women = "female"', "").replace('life_table = "life_table.qx"', "")
    rows = template.run(method, options, category='"age"').estimates(year=2015, level="county")
    rows["age"] = rows["category"].str.extract(r"(\d+)")[0].astype(int)
    summed = table(whole[1], 2015, method=method).sum(axis=1).ravel()
    assert np.abs(rows.sort_values(["area", "age"])["estimate"] / summed - 1).mean() < 0.015


@pytest.mark.parametrize("method", METHODS)
def test_later_data_change_no_earlier_year(whole, template, method):
    before = table(whole[1], 2012, method=method)
    template.change("registers", lambda rows: rows.assign(births=rows["births"] * (1 + (rows["year"] > 2012))))
    template.change("next_census", lambda rows: rows.assign(people=1))
    assert (table(template.run(method), 2012) == before).all()


@pytest.mark.parametrize("series", ["", 'control = "totals.people"'])
def test_the_accounts_run_from_the_census_to_each_estimate(template, series):
    release = template.run("cohort_component", OPTIONS["cohort_component"], series + "\nlast_year = 2015")
    rows, opening = release.table("accounts"), template.read("census").query("year == 2010")
    rows = rows.merge(release.estimates(level="county")[["area", "year", "category", "estimate"]])
    change = rows.eval("births + ageing - deaths + migration + adjustment")
    assert (rows["opening"] + change).tolist() == pytest.approx(rows["estimate"].tolist())
    stocks = rows.pivot(index=["area", "category"], columns="year", values=["opening", "closing"])
    assert stocks["opening"].to_numpy()[:, 1:] == pytest.approx(stocks["closing"].to_numpy()[:, :-1])
    assert stocks["opening"][2010].sum() == pytest.approx(opening["people"].sum())
    flows = ["births", "deaths", "migration"]
    given = template.read("registers").set_index(["county", "year"]).sort_index()[flows]
    assert rows.groupby(["area", "year"])[flows].sum().to_numpy() == pytest.approx(given.to_numpy(), abs=1e-6)


def test_components_do_not_run_past_their_registers_to_totals_that_are_no_projection(template):
    template.change("registers", lambda rows: rows.query("year < 2015"))
    assert set(template.run("cohort_component").estimates()["year"]) == {*range(2010, 2015), 2020}


def test_a_projection_meets_its_totals_by_migration(template):
    template.change("totals", lambda rows: rows.assign(people=rows["people"] + 900 * (rows["year"] == 2020)))
    release = template.run("cohort_component", 'margins = ["totals.people"]\n' + OPTIONS["cohort_component"])
    assert release.table("accounts", year=2020)["adjustment"].abs().sum() < 0.01 * 12 * 900


def test_flows_in_wider_bands_and_a_life_table_by_themselves(tmp_path):
    ages = [*map(str, range(10)), "10+"]
    census = pd.DataFrame({"area": "A", "year": 2000, "age": ages, "people": 1000})
    study = """
        name = "Worked"
        geography = { path = "areas.csv", levels = ["area"] }
        sources.census = { kind = "census", path = "census.csv", by = ["age"], values = ["people"] }
        sources.born = { kind = "register", path = "born.csv", by = ["age"], values = ["n"] }
        sources.moves = { kind = "register", path = "moves.csv", by = ["age"], values = ["came", "left"] }
        sources.life = { kind = "register", path = "life.csv", by = ["age"], values = ["q"] }
        [series.ages]
        base = "census.people"
        base_year = 2000
        category = "age"
        [series.ages.methods.cohort_component]
        births = "born.n"
        life_table = "life.q"
        migration = ["moves.came"]
        departures = ["moves.left"]
        age_at = "end"
    """
    write_study(
        tmp_path,
        study,
        areas="area\nA\n",
        census=census,
        born="area,year,age,n\nA,2001,20-29,300\nA,2001,30-39,200\n",
        moves="area,year,age,came,left\nA,2001,0-4,0,0\nA,2001,5-9,70,20\nA,2001,10+,0,0\n",
        life=f"year,age,q\n2000,0,0\n2000,1-4,0\n2000,5-9,{1 - 0.9**5}\n2000,10+,1\n",
    )
    people = estimate(tmp_path).estimates(year=2001).set_index("category")["estimate"]
    assert people[ages[:5]].tolist() == pytest.approx([500, 1000, 1000, 1000, 1000])
    assert people[ages[5:10]].sum() == pytest.approx(1000 * 0.9**0.5 + 4 * 900 + 50)


def test_a_schedule_places_the_migrants(template):
    (template.folder / "movers.csv").write_text("year,age,n\n2010,0-64,0\n2010,65-69,8\n2010,70+,0\n")
    more = 'sources.movers = { kind = "register", path = "movers.csv", by = ["age"], values = ["n"] }\n'
    template.head = template.head.replace("[geography]", more + "[geography]")
    release = template.run("cohort_component", OPTIONS["cohort_component"] + 'schedule = "movers.n"')
    rows = release.table("accounts").query("abs(migration) > 1e-9")
    assert set(rows["category"]) == {"female / 65-69", "male / 65-69"}


def test_years_between_margins_by_age_carry_the_last_one_on(template):
    truth = template.array("states", 2014)
    template.change("states", lambda rows: rows.query("year == 2013"))
    release = template.run("cohort_spree")
    assert np.abs(table(release, 2014, "state") / truth - 1).mean() < 0.01
    assert "no margin by age" in kinds(release)


def test_one_census_gives_the_defaults_and_says_so(template):
    template.change("census", lambda rows: rows.query("year == 2010"))
    assert "default weights" in kinds(template.run("cohort_spree"))
    with pytest.raises(PostcensalError, match="needs two censuses"):
        template.run("hamilton_perry")


def test_hamilton_perry_without_totals_is_a_projection(template):
    template.head = template.head.replace('census_day = "04-01"', 'census_day = "07-01"')
    release = template.run("hamilton_perry", "", "last_year = 2020")
    then, now = template.array("census", 2000), template.array("census", 2010)
    assert table(release, 2020)[..., 6] == pytest.approx(now[..., 4] * now[..., 6] / then[..., 4])
    assert set(release.estimates().query("year > 2010")["kind"]) == {"forecast"}


def test_an_earlier_series_in_other_bands_teaches_weights_and_intervals_by_age(template):
    census = template.read("census")
    wide = census.assign(age=census["age"].str.extract(r"(\d+)")[0].astype(int) // 10 * 10)
    wide["age"] = wide["age"].map(lambda age: "80+" if age == 80 else f"{age}-{age + 9}")
    wide = wide.groupby(["year", "county", "sex", "age"], as_index=False)["people"].sum()
    wide.query("year == 2000").to_csv(template.folder / "old.csv", index=False)
    wide.query("year == 2010").to_csv(template.folder / "closing.csv", index=False)
    template.head = template.head.replace('census_day = "04-01"', 'census_day = "07-01"')
    more = """
        [sources]
        old = { kind = "census", path = "old.csv", by = ["sex", "age"], values = ["people"] }
        closing = { kind = "benchmark", path = "closing.csv", by = ["sex", "age"], values = ["people"] }
        [series.before]
        base = "old.people"
        base_year = 2000
        last_year = 2010
        category = ["sex", "age"]
        benchmark = "closing.people"
        methods.cohort_spree.margins = ["totals.people"]
    """
    release = template.run("cohort_spree", series='learn_from = "before"', more=more)
    assert set(release.table("diagnostics", series="ages").query("name == 'areas learned from'")["value"]) == {12}
    rows = release.estimates(series="ages", year=2015, level="county")
    assert (rows["lower"] < rows["estimate"]).all() and (rows["estimate"] < rows["upper"]).all()


def test_an_age_takes_the_interval_of_the_earlier_band_that_holds_it():
    def series(**labels):
        return SimpleNamespace(series=SimpleNamespace(category_columns=list(labels)), labels=labels.get)

    ours, theirs = series(sex=["f"], age=["0", "4", "5", "12", "90+"]), series(sex=["f"], age=["0-4", "5-9", "10+"])
    assert categories_as_in(ours, theirs).tolist() == ["f / 0-4", "f / 0-4", "f / 5-9", "f / 10+", "f / 10+"]


def test_split_ages_gives_single_years_that_add_up_to_the_bands(template):
    ages = pd.DataFrame({"year": 2010, "age": [*range(95), "95+"], "n": 1})
    ages.to_csv(template.folder / "single.csv", index=False)
    more = """
        [sources.single]
        kind = "census"
        path = "single.csv"
        by = ["age"]
        values = ["n"]
        [series.single]
        base = "single.n"
        base_year = 2010
        category = "age"
        methods.split_ages.value = "ages.hamilton_perry"
    """
    release = template.run("hamilton_perry", series="last_year = 2011", more=more)
    rows = release.estimates(series="single", year=2011, level="county")
    rows["age"] = rows["category"].str.rstrip("+").astype(int)
    single = rows.pivot(index="area", columns="age", values="estimate").to_numpy()
    assert np.add.reduceat(single, AGES, axis=1) == pytest.approx(table(release, 2011).sum(axis=1))
    assert (np.diff(single[:, 75:95].sum(axis=0)) < 0).all()


@pytest.mark.parametrize(
    ("names", "how", "words"),
    [
        ("census", lambda rows: rows.query("age != '10-14'"), "leaves out age 10"),
        ("census life_table", lambda rows: rows.query("age != '10-14'"), "leaves out age 10"),
        ("census life_table", lambda rows: rows.replace({"age": {"85+": "not stated"}}), "not stated.*not an age"),
        ("census life_table", lambda rows: rows.replace({"age": {"5-9": "3-9"}}), "overlaps"),
        ("life_table", lambda rows: rows.assign(qx=1000 * rows["qx"]), "per thousand"),
        ("life_table", lambda rows: rows.query("sex == 'male'"), "lacks figures"),
        ("registers", lambda rows: rows.query("year != 2012"), "2012"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(template, names, how, words):
    for name in names.split():
        template.change(name, how)
    with pytest.raises(PostcensalError, match=words):
        template.run("cohort_component", OPTIONS["cohort_component"])


@pytest.mark.parametrize(
    ("method", "options", "category", "words"),
    [
        ("cohort_component", 'births = "registers.births"', '"age"', "The method needs mortality"),
        ("cohort_component", OPTIONS["cohort_component"], '"age"', "rates by sex"),
        ("hamilton_perry", 'women = "Female"', '["sex", "age"]', 'Did you mean "female"'),
        ("hamilton_perry", 'earlier = "states.people"', '"age"', "no year before"),
        ("cohort_spree", MARGINS, '"sex"', "holds ages"),
        ("cohort_spree", MARGINS, "[]", "needs the ages in category"),
    ],
)
def test_bad_options_are_refused_with_the_cause(template, method, options, category, words):
    with pytest.raises(PostcensalError, match=words):
        template.run(method, options, category=category)

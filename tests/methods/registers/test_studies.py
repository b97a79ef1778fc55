"""Each register method through a study file, against figures worked by hand."""

import pytest

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

HEAD = """
census_day = "04-01"
estimate_day = "07-01"
[geography]
path = "areas.csv"
levels = ["county", "state"]
[sources.census]
kind = "census"
path = "census.csv"
values = ["people"]
by = ["age"]
[sources.r]
kind = "register"
path = "r.csv"
values = ["births", "deaths", "pupils", "expected", "homes", "prison", "old", "turned", "stay", "came", "left"]
[sources.state]
kind = "register"
path = "state.csv"
values = ["people", "size"]
[sources.closing]
kind = "benchmark"
path = "closing.csv"
values = ["people"]
[series.p]
base = "census.people"
base_year = 2010
publish = "last_census"
[series.p.methods.last_census]
"""
TABLES = {
    "areas": "county,state\na,S\nb,S\n",
    "census": "county,year,age,people\na,2010,young,200\na,2010,old,800\nb,2010,young,600\nb,2010,old,2400\n",
    "r": """
        county,year,births,deaths,pupils,expected,homes,prison,old,turned,stay,came,left
        a,2010,5,5,100,110,400,100,100,0,900,100,100
        b,2010,10,10,300,330,1000,0,300,0,900,100,100
        a,2011,20,20,100,110,400,100,100,0,900,200,100
        b,2011,40,40,300,330,1000,0,300,0,900,100,100
        a,2012,28,8,120,120,440,300,130,10,900,100,100
        b,2012,32,32,280,330,1000,0,300,0,900,,100
    """,
    "state": "state,year,people,size\nS,2010,4000,2.5\nS,2011,4000,2.5\nS,2012,5000,2.25\n",
    "closing": "county,year,people\na,2012,1200\nb,2012,3000\n",
}
NATURAL = 'births = "r.births"\ndeaths = "r.deaths"\n'
MOVES = NATURAL + 'stayers = "r.stay"\narrivals = "r.came"\ndepartures = "r.left"\n'
AGES = 'by = "age"\nstocks.young = "r.pupils"\n'


def run(folder, use, options, more="", **tables):
    study = f'{HEAD}[series.p.methods.m]\nuse = "{use}"\n{options}\n{more}'
    return estimate(write_study(folder, study, **TABLES | tables))


def figures(release, year=2012, method="m"):
    return release.estimates(method=method, level="county", year=year)["estimate"].tolist()


BIRTHS = 'births = "r.births"\ntotals = "state.people"\n'
CASES = {
    # Births per head fall by a fifth in the state, from 20 and 40 a year at the census.
    "births": ("vital_rates", BIRTHS, [1750, 3000]),
    # Pooled, the census rate comes from all 2.25 years: 53 and 82 births, against 24 and 36 a year now.
    "pooled": ("vital_rates", BIRTHS + "pool = 2", [2812.5 * 24 / 53, 8437.5 * 36 / 82]),
    "homes": ("housing_unit", 'units = "r.homes"\ngroup_quarters = "r.prison"', [900 * 1.1 + 300, 3000]),
    "households": ("housing_unit", 'units = "r.homes"\nhousehold_size = "state.size"', [1100 * 0.9, 2700]),
    "first": ("component_method_1", NATURAL + 'enrolment = "r.pupils"', [1020 + 0.2 * 1010, 2800]),
    # In a, 132 children against 120 expected, on 900 under 65 with 20 - 10 of natural change.
    "second": (
        "component_method_2",
        NATURAL + 'enrolment = "r.pupils"\nschool_age = "r.expected"\nelderly = "r.old"\nreaching_old_age = "r.turned"',
        [910 + 90.5 + 130, 2700 * 280 / 300 + 300],
    ),
    "filled": ("administrative_records", MOVES + "pool = 2", [1120, 3000]),
    "gap": ("administrative_records", MOVES + 'fallback = "households"', [1120, 2700]),
    "composite": ("bogue_duncan", AGES + 'events.old = "r.deaths"', [240 + 800 * 8 / 20, 560 + 2400 * 32 / 40]),
    "mistaken": ("bogue_duncan", AGES + 'stocks.old = "r.deaths"', [240 + 800 * 8 / 5, 560 + 2400 * 32 / 10]),
    "mean": ("average", 'of = ["last_census", "homes"]\nweights = [3, 1]', [1072.5, 3000]),
}
INTERCENSAL = """
[series.i]
base = "census.people"
base_year = 2010
closing_census = "closing.people"
methods.intercensal = { postcensal = "p.m", form = "linear" }
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    cases = [f'[series.p.methods.{label}]\nuse = "{use}"\n{options}\n' for label, (use, options, _) in CASES.items()]
    return run(tmp_path_factory.mktemp("cases"), "housing_unit", 'units = "r.homes"', "".join(cases) + INTERCENSAL)


@pytest.mark.parametrize("label", CASES)
def test_by_hand(release, label):
    assert figures(release, method=label) == pytest.approx(CASES[label][2])


def test_a_fallback_is_recorded_for_the_area_that_took_it(release):
    kinds = release.estimates(method="gap", level="county", year=2012)["kind"].tolist()
    assert kinds == ["postcensal", "postcensal; fallback to households"]
    assert release.findings(kind="fallback")["year"].tolist() == [2012]


def test_a_gap_that_pooling_fills_is_reported(release):
    [message] = release.findings(kind="gap filled")["message"]
    assert "2012" in message
    assert "Areas: b" in message


def test_a_flow_given_as_a_stock_is_noticed(release):
    assert release.findings(kind="stock or flow")["method"].tolist() == ["mistaken"]


def test_a_later_year_changes_no_earlier_estimate_even_when_pooling(release, tmp_path):
    revised = run(tmp_path, "vital_rates", BIRTHS + "pool = 2", r=TABLES["r"].replace("a,2012,28", "a,2012,90"))
    assert figures(revised, 2011) == figures(release, 2011, "pooled")
    assert figures(revised, 2012) != figures(release, 2012, "pooled")


def test_intercensal_estimates_are_marked_and_not_scored_on_their_census(release):
    # On census day 2012 the estimate of a was 1,075, so 125 short; July 2011 is 1.25 of the 2 years.
    assert figures(release, 2011, "intercensal") == pytest.approx([1000 + 125 * 1.25 / 2, 3000])
    assert set(release.estimates(series="i")["kind"]) == {"intercensal"}
    assert release.table("evaluation", series="i").empty


@pytest.mark.parametrize(
    ("use", "options", "message"),
    [
        ("vital_rates", 'births = "r.births"', "Give it totals"),
        ("vital_rates", 'births = "r.births"\ntotals = "state.people"\nmin_count = 25', "name a fallback.*Areas: a"),
        ("administrative_records", MOVES, "area b, year 2012: came is empty"),
        ("bogue_duncan", AGES, "Check old"),
        ("component_method_1", NATURAL + 'enrolment = "r.pupils"\nelderly = "r.old"', "go together"),
        ("housing_unit", 'units = { measure = "r.homes", at_censu = "r.homes" }', 'Did you mean "at_census"'),
        ("housing_unit", 'units = "closing.people"', "reaches evaluation only"),
        ("average", 'of = ["last_census", "r.homes"]\nweights = [1]', "weights needs 2 numbers"),
        ("combination", 'of = ["last_census", "r.homes"]', "Give the series learn_from"),
        ("intercensal", 'postcensal = "last_census"', "closing_census"),
    ],
)
def test_a_fault_is_explained(tmp_path, use, options, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, use, options)

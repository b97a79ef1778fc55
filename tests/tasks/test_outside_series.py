"""Comparisons with an outside series, on small cases that are worked by hand.

The census is on 1 April 2020 and the estimates are for 1 July. A has 1,000 people, B 2,000 and C 4,000.
"""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import compute, run, study_of, table

DAYS = 'census_day = "04-01"\nestimate_day = "07-01"'
ROWS = {"county": "ABC", "year": [2020, 2021]}
CENSUS = table({"county": "ABC", "year": [2020]}, people=[1000, 2000, 4000])
# Added up, these make 1,030, 1,990 and 4,100 in 2021.
OWN = table(ROWS, born=[5, 25, 5, 20, 10, 40], died=[2, 8, 10, 30, 10, 40], moved=[0, 10, 0, 5, 20, 80])
# Their parts make 1,020, 2,020 and 4,100, which leaves residuals of 0, 0 and -30.
THEIRS = table(
    ROWS,
    people=[1003, 1020, 2025, 2020, 4020, 4070],
    births=[5, 15, 5, 20, 10, 40],
    deaths=[2, 8, 10, 30, 10, 40],
    moves=[0, 10, 0, 5, 20, 80],
)
THEIR_BASE = table({"county": "ABC", "year": [2020]}, people=[1000, 2030, 4000])
SERIES = '[series.p]\nbase = "census.people"\nbase_year = 2020\n'
ACCOUNTING = 'methods.accounting = { add = ["own.born", "own.moved"], subtract = ["own.died"] }\n'
AUTO = 'methods.auto = { births = "own.born", deaths = "own.died", migration = "own.moved" }\n'
PLAIN = 'compare.x = "theirs.people"\n'
PARTS = """[series.p.compare.x]
value = "theirs.people"
base = "census_theirs.people"
births = "theirs.births"
deaths = "theirs.deaths"
migration = "theirs.moves"
"""
ROLES = 'own = { births = "own.born", deaths = "own.died", migration = "own.moved" }\n'
REST, OUR_REST, THEIR_REST = "rest of the difference", "rest of the estimate", "rest of the outside figure"


def compared(text, keys=None, **tables):
    usual = {"census": CENSUS, "own": OWN, "theirs": THEIRS, "census_theirs": THEIR_BASE}
    result = run(SERIES + text, DAYS, keys, **usual | tables)
    sums = result.rows("difference_parts").groupby(["level", "area", "year"])[["estimate", "outside", "difference"]]
    if len(sums):
        totals = result.rows("differences").drop_duplicates(["level", "area", "year"])
        totals = totals.set_index(["level", "area", "year"]).loc[sums.sum().index, list(sums.sum())]
        assert sums.sum().to_numpy(float).tolist() == totals.to_numpy(float).tolist()
    return result


def column(result, name, level="county", year=2021, **where):
    rows = result.rows("differences", level=level, year=year, **where)
    return {area: None if pd.isna(value) else value for area, value in zip(rows["area"], rows[name], strict=True)}


def parts(result, area, side="difference", year=2021):
    return result.rows("difference_parts", area=area, year=year).set_index("part")[side].dropna().to_dict()


def said(result, severity="note"):
    return " ".join(result.findings(kind="comparison", severity=severity)["message"])


@pytest.fixture(scope="module")
def by_accounting():
    return compared(ACCOUNTING + PARTS + ROLES)


def test_differences_are_ranked_by_size_and_ties_share_a_rank(by_accounting):
    assert list(column(by_accounting, "difference").items()) == [("B", -30), ("C", 30), ("A", 10)]
    assert column(by_accounting, "rank") == {"B": 1, "C": 1, "A": 3}
    assert column(by_accounting, "percent") == pytest.approx({"A": 1000 / 1020, "B": -3000 / 2020, "C": 3000 / 4070})
    assert column(by_accounting, "rank_by_percent") == {"B": 1, "A": 2, "C": 3}
    assert column(by_accounting, "difference", "state") == {"S": 10}
    assert by_accounting.findings(kind="comparison").empty and not by_accounting.warnings()
    assert by_accounting.findings(kind="rows not used").empty


def test_each_part_of_a_difference(by_accounting):
    same = dict.fromkeys(["base", "births", "deaths", "migration", REST], 0)
    assert parts(by_accounting, "A") == same | {"births": 10}
    assert parts(by_accounting, "B") == same | {"base": -30}
    assert parts(by_accounting, "C") == same | {REST: 30}
    assert parts(by_accounting, "S") == same | {"births": 10, "base": -30, REST: 30}
    theirs = {"base": 4000, "births": 50, "deaths": -50, "migration": 100, THEIR_REST: -30}
    assert parts(by_accounting, "C", "outside") == theirs


def test_auto_has_the_parts_of_its_registers_and_its_weighing_is_in_the_rest():
    patients = table(ROWS, people=[1003, 1022, 1995, 1990, 4020, 4100])
    result = compared(AUTO.replace(" }", ', residents = "patients.people" }') + PARTS, patients=patients)
    [figure] = result.estimates(area="A", year=2021)["rounded"]
    assert figure != 1030
    ours = {"base": 1000, "births": 30, "deaths": -10, "migration": 10, OUR_REST: figure - 1030}
    assert parts(result, "A", "estimate") == ours
    assert parts(result, "A") == {"base": 0, "births": 10, "deaths": 0, "migration": 0, REST: figure - 1030}


def test_a_part_that_one_side_lacks_has_no_difference():
    """The control of 7,832 scales every county by 1.1, and the outside series has only births."""
    text = 'control = "total.people"\n[series.p.compare.x]\nvalue = "theirs.people"\nbirths = "theirs.births"\n'
    total = table({"state": "S", "year": [2020, 2021]}, people=[7018, 7832])
    result = compared(ACCOUNTING + text + ROLES, total=total)
    assert parts(result, "A") == {"births": 10, REST: 1133 - 1020 - 10}
    ours = {"base": 1000, "births": 30, "deaths": -10, "migration": 10, "control": 103, OUR_REST: 0}
    assert parts(result, "A", "estimate") == ours
    assert parts(result, "A", "outside") == {"births": 20, THEIR_REST: 1000}


def test_a_decision_is_a_part_of_the_published_side_alone():
    tables = {"census": CENSUS, "own": OWN, "theirs": THEIRS, "census_theirs": THEIR_BASE}
    text = SERIES + 'adjustments = "decided"\n' + ACCOUNTING + PARTS + ROLES
    study = study_of(text + '[sources.decided]\nkind = "adjustment"\npath = "decided.csv"\n', tables, DAYS)
    areas = pd.DataFrame({"county": [*"ABC"], "state": "S"})
    result = compute(study, areas=areas, decided="county,year,add,from,reason\nA,2021,50,C,annexed\n", **tables)
    assert [parts(result, area, "estimate")["decisions"] for area in "AC"] == [50, -50]
    assert parts(result, "A") == {"base": 0, "births": 10, "deaths": 0, "migration": 0, REST: 50}
    assert "boundary changes" in said(result)


def test_flows_are_never_matched_by_their_names():
    result = compared(ACCOUNTING.replace("born", "births") + PARTS, own=OWN.rename(columns={"born": "births"}))
    assert parts(result, "A") == {"base": 0, REST: 10}
    assert "Say so with own" in said(result, "warning")


def test_a_blend_has_the_flows_of_its_member_with_their_signs():
    own = OWN.assign(came=OWN["moved"] + 7, left=7.0).drop(columns="moved")
    text = """publish = "mean"
methods.last_census = {}
methods.accounting = { add = ["own.born", "own.came"], subtract = ["own.died", "own.left"] }
methods.mean = { use = "average", of = ["last_census", "accounting"] }
"""
    result = compared(text + PARTS + ROLES.replace('"own.moved"', '["own.came", "own.left"]'), own=own)
    assert parts(result, "A") == {"base": 0, "births": 10, "deaths": 0, "migration": 0, REST: -15}


def test_an_area_that_takes_the_fallback_has_no_flows():
    own = OWN.assign(moved=[0, np.nan, 0, 5, 20, 80])
    text = 'publish = "accounting"\nmethods.last_census = {}\n' + ACCOUNTING.replace(
        " }", ', fallback = "last_census" }'
    )
    result = compared(text + PARTS + ROLES, own=own)
    assert parts(result, "A") == {"base": 0, REST: -20}
    assert "births" in parts(result, "B") and "births" not in parts(result, "S")


def test_natural_increase_is_set_against_births_less_deaths():
    theirs = THEIRS.assign(natural=THEIRS["births"] - THEIRS["deaths"])
    text = '[series.p.compare.x]\nvalue = "theirs.people"\nnatural_increase = "theirs.natural"\n'
    result = compared(AUTO + text, theirs=theirs)
    assert [parts(result, area)["natural increase"] for area in "AB"] == [10, 0]


def test_a_register_that_ends_early_is_not_a_difference_in_births():
    result = compared(AUTO.replace("own.born", "late.born") + PARTS, late=OWN.query("year == 2020").iloc[:, :3])
    assert "births" not in parts(result, "A") and parts(result, "A", year=2020)["births"] == 0
    assert "published side has no complete record of births for 2021" in said(result)


@pytest.mark.parametrize(
    ("has_own", "has_theirs", "includes", "expected"),
    [
        (True, True, "true", {"migration": 30, "group quarters": 10}),
        (True, True, "false", {"migration": 0, "group quarters": 10}),
        (True, False, "true", {"migration with group quarters": 40}),
        (True, False, "false", {"migration": 0}),
        (False, True, "true", {"migration": 0}),
    ],
)
def test_group_quarters(has_own, has_theirs, includes, expected):
    """C's prison grows by 40 in our list, and by 30 in theirs. Both sides' migration is 100 as it is written."""
    text = 'group_quarters = "prisons.inmates"\n' * has_own + ACCOUNTING + PARTS + ROLES
    text += f"migration_includes_group_quarters = {includes}\n" + 'group_quarters = "theirs.inside"\n' * has_theirs
    prisons = table({"county": "C", "year": [2020, 2021]}, inmates=[500, 540])
    result = compared(text, prisons=prisons, theirs=THEIRS.assign(inside=[0, 0, 0, 0, 500, 530]))
    assert {name: each for name, each in parts(result, "C").items() if name != REST} == (
        {"base": 0, "births": 0, "deaths": 0} | expected
    )


def test_another_day_is_interpolated_and_never_extrapolated():
    """Their calendar year 2020 has 40 births, of which a quarter fall between census day and 1 July."""
    theirs = table(ROWS, people=[1000, 1020, 2000, 2040, 4000, 4000], births=40)
    text = '[series.p.compare.x]\nvalue = "theirs.people"\nbase = "theirs.people"\nbirths = "theirs.births"\n'
    result = compared(ACCOUNTING + text + ROLES, {"theirs": 'day = "01-01"\nperiod = "calendar"'}, theirs=theirs)
    assert column(result, "outside", year=2020) == {"A": 1010, "B": 2020, "C": 4000}
    assert parts(result, "A", "outside", 2020) == {"base": 1005, "births": 10, THEIR_REST: -5}
    assert not column(result, "outside") and "estimate day of 2021" in said(result) and "interpolated" in said(result)


def test_a_series_from_an_earlier_census():
    rows = {"county": "ABC", "year": [2019, 2020, 2021]}
    theirs = table(rows, people=[1060, 1100, 1140] * 3, births=40)
    text = '[series.p.compare.x]\nvalue = "theirs.people"\nbase = "theirs.people"\nbirths = "theirs.births"\n'
    assert "looks like a whole year's" in said(compared(ACCOUNTING + text + ROLES, theirs=theirs), "warning")
    result = compared(ACCOUNTING + text + ROLES, {"theirs": 'period = "year"'}, theirs=theirs)
    assert parts(result, "A") == {"base": 1000 - 1090, "births": 30 - 50, REST: 0} and not result.warnings()


def test_missing_areas_zeros_and_groupings():
    areas = pd.DataFrame({"county": [*"ABC"], "state": "S", "metro": ["M", "M", "N"]})
    theirs = table({"county": "AB", "year": [2021], "sex": "fm"}, people=[0, 0, 1000, 1000])
    tables = {"census": CENSUS, "own": OWN, "theirs": theirs}
    study = study_of(SERIES + ACCOUNTING + PLAIN, tables, DAYS).replace("levels =", 'groupings = ["metro"]\nlevels =')
    result = compute(study, areas=areas, **tables)
    assert column(result, "difference") == {"A": 1030, "B": -10, "C": None}
    assert column(result, "rank_by_percent") == {"A": None, "B": 1, "C": None}
    assert column(result, "difference", "metro") == {"M": 1020, "N": None}
    assert not column(result, "difference", "state") and "lacks 1 county" in said(result)


@pytest.mark.parametrize("index", [{"state": "S"}, {}], ids=["by state", "national"])
def test_a_coarser_level(index):
    result = compared(ACCOUNTING + PLAIN, theirs=table(index | {"year": [2021]}, people=[7000]))
    assert result.rows("differences")[["level", "difference"]].to_numpy().tolist() == [["state", 120]]
    assert "counties are not compared" in said(result)


def test_no_common_year_is_a_warning():
    result = compared(ACCOUNTING + PLAIN, theirs=THEIRS.assign(year=THEIRS["year"] - 5))
    assert result.rows("differences").empty and "Nothing is compared" in said(result, "warning")


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        (["0-19", "20+"], {"all / all": 120 - 50, "all / 0-19": 60 - 25, "all / 20+": 60 - 25}),
        (["10-19", "20+"], {"all / 10-19": 40 - 25, "all / 20+": 60 - 25}),
    ],
)
def test_categories_are_compared_in_the_classes_that_both_have(bands, expected):
    census = table(
        {"county": "A", "year": [2020], "sex": "fm", "age": ["0-9", "10-19", "20+"]}, people=[10, 20, 30] * 2
    )
    theirs = table({"county": "A", "year": [2021], "age": bands}, people=25)
    text = SERIES + 'category = ["sex", "age"]\nlast_year = 2021\nmethods.last_census = {}\n' + PLAIN
    rows = run(text, DAYS, census=census, theirs=theirs).rows("differences", level="county")
    assert rows.set_index("category")["difference"].to_dict() == expected


def test_a_shared_input_is_named_and_the_comparison_moves_no_estimate():
    shared = AUTO.replace("own.moved", "theirs.moves")
    result = compared(shared + PARTS)
    assert set(result.rows("differences")["shared_inputs"]) == {"theirs.moves"}
    assert "is not independent" in said(result)
    assert "may not be independent" in said(compared(shared + PLAIN))
    assert result.values(2021) == compared(shared).values(2021)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('compare.x = "theirs.peple"', "theirs.people"),
        ('compare.x = "accounting"', "is a result"),
        (PARTS + 'group_quarters = "census.people"', "migration_includes_group_quarters"),
        (PARTS + 'own = { births = "theirs.births" }', "no method of this series adds up"),
        (PARTS.replace("theirs.deaths", "theirs.births"), "named twice"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        compared(ACCOUNTING + text)


def test_cohort_component_has_the_flows_of_its_accounts():
    ages = ["0-4", "5-9", "10+"]
    census = table({"county": "ABC", "year": [2020], "sex": ["female", "male"], "age": ages}, people=500)
    text = 'category = ["sex", "age"]\n' + AUTO.replace("auto", "cohort_component").replace(
        '"own.moved"', '["own.moved"]'
    )
    found = parts(compared(text + PARTS, census=census), "A")
    assert found == {"base": 2000, "births": 10, "deaths": 0, "migration": 0, REST: 0}


def test_a_component_method_has_the_migration_that_it_estimates():
    """A tenth of A's records arrive in the year, and none in the quarter before, so all else is its migration."""
    records = table(ROWS, stayed=900, came=[0, 100] * 3, left=0)
    text = '[series.p.methods.administrative_records]\nbirths = "own.born"\ndeaths = "own.died"\n'
    text += 'stayers = "records.stayed"\narrivals = "records.came"\ndepartures = "records.left"\n'
    result = compared(text + PARTS, records=records)
    [figure] = result.estimates(area="A", year=2021)["rounded"]
    assert figure > 1100
    assert parts(result, "A") == {"base": 0, "births": 10, "deaths": 0, "migration": figure - 1020 - 10, REST: 0}


BUREAU = f"""{DAYS}
geography = {{ path = "bureau.csv", preset = "us-estimates-counties", levels = ["county", "state"] }}
sources.base = {{ like = "geography", kind = "census", values = ["population_base"] }}
sources.bureau = {{ like = "geography", kind = "register", values = ["population", "net_migration"] }}
sources.own = {{ kind = "register", path = "own.csv", values = ["moved", "prisoners"] }}
[series.p]
base = "base.population_base"
base_year = 2020
group_quarters = "own.prisoners"
"""
BUREAU_FILE = (
    "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2020,POPESTIMATE2020,POPESTIMATE2021,NETMIG2020,NETMIG2021\n"
    "050,42,001,Penn,Ash,5000,5000,5130,0,130\n"
)


def with_the_bureau(text, prisoners=600):
    """The prison grows by 100, and 30 more people move into households."""
    own = f"county,year,moved,prisoners\n42001,2020,0,500\n42001,2021,30,{prisoners}\n"
    return compute(BUREAU + text, bureau=BUREAU_FILE, own=own)


@pytest.mark.parametrize("method", ["accounting.add", "auto.migration"])
def test_group_quarters_beside_the_bureaus_migration_get_a_warning_if_they_change(method):
    text = f'methods.{method} = ["bureau.net_migration"]'
    [finding] = with_the_bureau(text).findings_of("group quarters counted twice")
    assert finding.severity == "warning" and "bureau.net_migration" in finding.message and "42001" in finding.message
    assert not with_the_bureau(text, prisoners=500).findings_of("group quarters counted twice")


def test_the_bureaus_preset_says_that_its_migration_holds_group_quarters():
    result = with_the_bureau(
        'methods.accounting.add = ["own.moved"]\n'
        'compare.x = { value = "bureau.population", migration = "bureau.net_migration", own.migration = "own.moved" }'
    )
    assert parts(result, "42001") == {"migration with group quarters": 0, REST: 0}
    assert not result.findings_of("group quarters counted twice")


def test_the_parts_of_a_projection_are_refused():
    ages = 'category = ["sex", "age"]\nmethods.last_census = {}\n'
    index = {"county": "ABC", "year": [2020], "sex": ["female", "male"], "age": ["0-4", "5+"]}
    text = f'{ages}[series.q]\nprojects = "p"\nlast_year = 2030\n{PARTS.replace("series.p", "series.q")}'
    with pytest.raises(InputError, match="a projection starts from an estimate"):
        compared(text, census=table(index, people=100.0))

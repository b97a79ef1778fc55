"""Each option of each register method, through a study, with a result worked by hand that the option changes."""

from functools import cache

import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import run, table

NAN = float("nan")
AREAS = pd.DataFrame({"county": list("abc"), "state": list("NNS")})


def rows(**columns):
    """For each measure, a's figures for 2010 to 2012, then b's and c's. One number stands for all three years."""
    values = {name: [each if isinstance(each, list) else [each] * 3 for each in own] for name, own in columns.items()}
    return table({"county": "abc", "year": [2010, 2011, 2012]}, **values)


TABLES = {
    "areas": AREAS,
    "census": table({"county": "abc", "age": ["old", "young"], "year": [2010]}, n=[750, 250] * 3),
    "census_more": table({"county": "abc", "year": [2010]}, homes=[250, 400, 400], prison=0, births=[25, 20, 20]),
    "r": rows(
        births=[[20, 12, 30], [20, 28, 10], 20],
        deaths=[[10, 14, 8], [10, 6, 12], 10],
        abroad=[5, 0, 0],
        pupils=[[100, 140, 130], [100, 100, 90], [200, 200, 260]],
        expected=[100, 100, [200, 200, 208]],
        homes=[[400, 480, 440], 400, 400],
        lived_in=[[0.8, 0.8, 0.6], 0.8, 0.8],
        prison=[[200, 200, 500], 0, 0],
        patchy=[[200, 300, NAN], 0, 0],
        old=[[100, 100, 150], 0, 0],
        turned=[4, 0, 0],
        none=[0, 0, 0],
        stay=[900, 900, 900],
        came=[[100, 200, 300], 100, 100],
        gappy=[[100, 200, NAN], 100, 100],
        left=[100, 100, 100],
    ),
    "state": table({"state": "NS", "year": [2010, 2011, 2012]}, n=[2000, 2000, 2400, 1000, 1000, 900]).assign(
        size=[2.5, 2.5, 2, 2.5, 2.5, 2.5]
    ),
    "ages": table({"state": "NS", "age": ["old", "young"], "year": [2012]}, n=[1500, 660, 750, 250]),
}
BIRTHS = 'births = "r.births", totals = "state.n"'
NATURAL = 'births = "r.births", deaths = "r.deaths"'
STILL = 'births = "r.none", deaths = "r.none"'
OLD = 'elderly = "r.old", reaching_old_age = "r.turned"'
FIRST, SECOND = 'enrolment = "r.pupils"', 'enrolment = "r.pupils", school_age = "r.expected"'
MOVES = 'stayers = "r.stay", arrivals = "r.came", departures = "r.left"'
AGES = 'by = "age", stocks.young = "r.pupils", events.old = "r.deaths"'
NEW_PRISON = '{ measure = "r.prison", at_census = "census_more.prison" }'
CASES = {
    "accounting": [
        ('add = ["r.births", "r.abroad"]', [1052, 1038, 1040]),
        ('subtract = ["r.deaths"]', [978, 982, 980]),
    ],
    # State N has 40 births and 20 deaths in each year, and grows by a fifth.
    "vital_rates": [
        (BIRTHS, [1800, 600, 900]),
        ('deaths = "r.deaths", totals = "state.n"', [960, 1440, 900]),
        (f'{BIRTHS}, deaths = "r.deaths"', [1380, 1020, 900]),
        (f"{BIRTHS}, pool = 2", [1200 * 21 / 16, 1200 * 19 / 24, 900]),
        ('totals = "state.n", births = { measure = "r.births", pool = 2 }', [1200 * 21 / 16, 1200 * 19 / 24, 900]),
        ('totals = "state.n", births = { measure = "r.births", at_census = "census_more.births" }', [1620, 675, 900]),
        (f'{BIRTHS}, min_count = 11, fallback = "held"', [1800, 1000, 900]),
        (f'{BIRTHS}, group_quarters = "r.prison"', [800 * 1.5 * 19 / 18 + 500, 500 * 19 / 18, 900]),
    ],
    # Enrolment grows by 30%, -10% and 30%: by 10% in N, and 20% in all. Natural change is 20 everywhere.
    "component_method_1": [
        (f"{NATURAL}, {FIRST}", [1020 + 101, 1020 - 303, 1020 + 101]),
        (f'{STILL}, {FIRST}, within = "state"', [1200, 800, 1000]),
        (f'{STILL}, {FIRST}, add = ["r.abroad"]', [1110, 700, 1100]),
        (f"{STILL}, {FIRST}, pool = 2", [1000 * (1 + own - 460 / 420) for own in (135 / 120, 0.95, 1.15)]),
        (f'{STILL}, {FIRST}, group_quarters = "r.prison"', [880 + 500, 700, 1100]),
        (f"{STILL}, {FIRST}, {OLD}", [892 + 89.6 + 150, 700, 1100]),
    ],
    "component_method_2": [
        (f"{NATURAL}, {SECOND}", [1020 + 303, 1020 - 101, 1020 + 252.5]),
        (f"{STILL}, {SECOND}, migration_factor = 0.5", [1150, 950, 1125]),
        (f'{STILL}, {SECOND}, add = ["r.abroad"]', [1310, 900, 1250]),
        (f"{STILL}, {SECOND}, pool = 2", [1125, 950, 1000 * 230 / 204]),
        (f'{STILL}, {SECOND}, group_quarters = "r.prison"', [1040 + 500, 900, 1250]),
        (f"{STILL}, {SECOND}, {OLD}", [892 + 268.8 + 150, 900, 1250]),
    ],
    # Only a gains by moves: 10%, and then 20%.
    "administrative_records": [
        (f"{NATURAL}, {MOVES}", [1097.9 + 22 + 0.2 * 1108.9, 1020, 1020]),
        (f'{STILL}, {MOVES}, add = ["r.abroad"]', [1105 * 1.2 + 5, 1000, 1000]),
        (f'{STILL}, {MOVES}, group_quarters = "r.prison"', [800 * 1.32 + 500, 1000, 1000]),
        (f"{STILL}, {MOVES}, {OLD}", [985.8 - 4 + 0.2 * 983.8 + 150, 1000, 1000]),
        (f"{STILL}, {MOVES.replace('came', 'gappy')}, pool = 2", [1210, 1000, 1000]),
        (f"{STILL}, {MOVES.replace('came', 'gappy')}, pool = 3", [1155, 1000, 1000]),
    ],
    "bogue_duncan": [
        (AGES, [325 + 600, 225 + 900, 325 + 750]),
        (f'{AGES}, totals = "ages.n"', [390 + 600, 270 + 900, 250 + 750]),
        (f"{AGES}, pool = 2", [250 * 135 / 120 + 750 * 11 / 12, 237.5 + 750 * 9 / 8, 287.5 + 750]),
        (f'{AGES}, min_count = 9, fallback = "held"', [1000, 1125, 1075]),
    ],
    "housing_unit": [
        ('units = "r.homes"', [1100, 1000, 1000]),
        ('units = { measure = "r.homes", at_census = "census_more.homes" }', [1760, 1000, 1000]),
        ('units = "r.homes", pool = 2', [1000 * 460 / 440, 1000, 1000]),
        ('units = "r.homes", occupancy = "r.lived_in"', [825, 1000, 1000]),
        ('units = "r.homes", household_size = "state.size"', [880, 800, 1000]),
        ('units = "r.homes", group_quarters = "r.prison"', [880 + 500, 1000, 1000]),
        (f'units = "r.homes", group_quarters = {NEW_PRISON}', [1100 + 500, 1000, 1000]),
        ('units = "r.homes", group_quarters = { measure = "r.prison", pool = 2 }', [880 + 500, 1000, 1000]),
        ('units = "r.homes", group_quarters = { measure = "r.patchy", pool = 2 }', [880 + 300, 1000, 1000]),
    ],
    "given": [('value = "r.homes"', [440, 400, 400])],
}  # fmt: skip


def computed(use, options, series="", **tables):
    study = f'[series.p]\nbase = "census.n"\nbase_year = 2010\npublish = "m"\n{series}\n'
    study += f'methods.held.use = "last_census"\nmethods.m = {{ use = "{use}", {options} }}'
    return run(study, **TABLES | tables)


@cache
def all_cases_of(use):
    """One study of a method's cases. The first is labelled m, the second mm, and so on."""
    (first, _), *others = CASES[use]
    methods = [f'methods.{"m" * at} = {{ use = "{use}", {options} }}' for at, (options, _) in enumerate(others, 2)]
    return computed(use, first, "\n".join(methods))


@pytest.mark.parametrize(("use", "options", "expected"), [(use, *case) for use in CASES for case in CASES[use]])
def test_by_hand(use, options, expected):
    label = "m" * (1 + CASES[use].index((options, expected)))
    assert all_cases_of(use).values(2012, label) == pytest.approx(expected)


def test_the_control_gives_the_totals_unless_they_are_named():
    options = 'births = "r.births", controlled = false'
    assert computed("vital_rates", options, 'control = "state.n"').values(2012) == pytest.approx([1800, 600, 900])
    nation = computed("vital_rates", options, 'control = "state.n"\ncontrol_level = "nation"')
    assert nation.values(2012) == pytest.approx([1650, 550, 1100])


def test_age_groups_can_be_kept_apart():
    result = computed("bogue_duncan", AGES, 'category = "age"')
    assert result.values(2012) == pytest.approx([600, 325, 900, 225, 750, 325])


@pytest.mark.parametrize(
    ("use", "options"),
    [("housing_unit", 'units = "r.none"'), ("component_method_1", f'{STILL}, enrolment = "r.none"')],
)
def test_a_place_with_nobody_and_no_symptom_stays_empty(use, options):
    assert computed(use, options, census=TABLES["census"].assign(n=0)).values(2012) == [0, 0, 0]


def test_a_count_on_census_day_that_differs_from_the_census_is_pointed_out():
    options = 'units = { measure = "r.homes", at_census = "census_more.homes" }'
    result = computed("housing_unit", options, r=TABLES["r"].dropna(axis="columns"))
    assert result.values(2010) == [1000] * 3
    assert result.warnings() == {"differs at census"}


@pytest.mark.parametrize(
    ("use", "options", "series", "message"),
    [
        ("accounting", "add = []", "", "at least one flow"),
        ("accounting", 'add = ["r.births"], subtract = ["r.births"]', "", "named twice"),
        ("accounting", 'add = ["state.n"]', "", "must be by county"),
        ("vital_rates", 'totals = "state.n"', "", "births, deaths or both"),
        ("component_method_1", f'{STILL}, {FIRST}, within = "county"', "", "above the finest"),
        ("bogue_duncan", f'{AGES}, totals = "state.n"', "", "is not by age"),
        ("bogue_duncan", f'{AGES}, stocks.old = "r.old"', "", "both stocks and events"),
        ("housing_unit", 'units = "r.homes"', 'denominator = "r.homes"', "not rates"),
        ("housing_unit", 'units = "r.homes"', "signed = true", "signed amounts"),
        ("housing_unit", 'units = "r.homes", group_quarters = "r.patchy"', "", "area a, year 2012: patchy is empty"),
        ("housing_unit", 'units = "r.homes", group_quarters = "r.prison"', 'category = "age"', "not classified by age"),
    ],
)
def test_a_fault_is_explained(use, options, series, message):
    with pytest.raises(InputError, match=message):
        computed(use, options, series)


def test_a_gap_before_the_base_year_is_reported_by_the_method_that_reads_it():
    census = table({"county": "abc", "year": [2000, 2010]}, n=[900, 1000, NAN, 1000, 900, 1000])
    [finding] = computed("trend", "controlled = false", census=census).findings_of("no earlier census")
    assert "no figure for 1 area" in finding.message

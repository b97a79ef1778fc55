"""`set` and `add` are each applied once, in their own year, and later years go on from them."""

import pandas as pd
import pytest

from decided_studies import (
    ACCOUNTING,
    CONTROL,
    DWELLINGS,
    IN_PEOPLE,
    IN_PROPORTION,
    advice,
    by_method,
    classified,
    decide,
    decisions,
    every_method,
    people,
    series,
    state,
    yearly,
)
from quick import table

CENSUS = yearly("people", A=4000, B=8000)
MOVES = yearly("net", 2021, A=[100, 100, 100], B=[0, 0, 0])
BY_SEX = classified("sex", female=yearly("people", A=1000, B=4000), male=yearly("people", A=3000, B=4000))
PARTS = pd.DataFrame({"part": ["a1", "a2", "b1", "b2"], "county": ["A", "A", "B", "B"], "state": "S"})
PART_CENSUS = yearly("people", level="part", a1=1000, a2=3000, b1=2000, b2=6000)
PART_HOMES = yearly("units", level="part", a1=[500] * 4, a2=[1500] * 4, b1=[1000] * 4, b2=[3000] * 4)
CORRECTIONS = ["A,2021,5250,,", "A,2021,,1050,", "A,2020-07-02,,1050,", "A,2021-07-01,5250,,"]


@pytest.mark.parametrize("row", CORRECTIONS)
def test_every_method_goes_on_from_a_correction(row):
    result = every_method([row])
    labels = [*IN_PEOPLE, *IN_PROPORTION]
    assert by_method(result, 2020, labels) == dict.fromkeys(labels, people(4000, 8000, 3000))
    assert by_method(result, 2021, labels) == dict.fromkeys(labels, people(5250, 8400, 3150))
    assert by_method(result, 2022, IN_PEOPLE) == dict.fromkeys(IN_PEOPLE, people(5450, 8800, 3300))
    assert by_method(result, 2022, IN_PROPORTION) == dict.fromkeys(IN_PROPORTION, people(5500, 8800, 3300))


@pytest.mark.parametrize("row", CORRECTIONS[:2])
def test_under_a_control_the_other_areas_make_room_for_a_correction(row):
    result = every_method([row], CONTROL)
    b, c = 10_500 * 8 / 11, 10_500 * 3 / 11
    labels = [*IN_PEOPLE, *IN_PROPORTION]
    assert by_method(result, 2021, labels) == dict.fromkeys(labels, people(5250, b, c))
    assert by_method(result, 2022, IN_PEOPLE) == dict.fromkeys(IN_PEOPLE, people(5450, b + 400, c + 150))
    assert by_method(result, 2022, IN_PROPORTION) == dict.fromkeys(IN_PROPORTION, people(5500, 8000, 3000))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["A,2022,5000,,", "A,2022,,300,"], [4100, 5000, 5100]),
        (["A,2022,,300,", "A,2022,5000,,"], [4100, 5000, 5100]),
        (["A,2022,5000,,", "A,2022,,300,B"], [4100, 5000, 5100]),
        (["A,2022-01-01,5000,,", "A,2022-03-01,,300,B"], [4100, 5300, 5400]),
    ],
)
def test_on_one_date_set_has_the_last_word(rows, expected):
    result = decide(series(ACCOUNTING), census=CENSUS, moves=MOVES, decisions=decisions(*rows))
    assert [result.values(year)[0] for year in (2021, 2022, 2023)] == people(*expected)


@pytest.mark.parametrize(
    ("when", "first"), [("2020", 2020), ("2021", 2021), ("2021-07-01", 2021), ("2021-07-02", 2022), ("2023", 2023)]
)
def test_a_correction_counts_from_the_first_estimate_day_on_or_after_it(when, first):
    head = 'census_day = "04-01"\nestimate_day = "07-01"'
    moves = yearly("net", A=[0] * 4, B=[0] * 4)
    result = decide(series(ACCOUNTING), head, census=CENSUS, moves=moves, decisions=decisions(f"A,{when},,70,"))
    assert {year: result.values(year)[0] for year in result.years()} == pytest.approx(
        {year: 4070 if year >= first else 4000 for year in range(2020, 2024)}
    )


@pytest.mark.parametrize("row", ["A,2022,,600,", "A,2022,4800,,"])
@pytest.mark.parametrize("excess", [0, 1])
@pytest.mark.parametrize("adjustments", ["decisions", None])
def test_a_correction_in_a_margin_is_not_made_again(row, excess, adjustments):
    """The state's table by sex may differ from its total by a person."""
    by_sex = classified("sex", female=state(5000, 5000, 5000, 5000 + excess), male=state(7000, 7100, 7200, 7300))
    by_sex.loc[2, "people"] += excess
    spree = 'category = "sex"\nmethods.spree = { margins = ["sexes.people", "population.accounting"] }'
    result = decide(
        series(CONTROL + ACCOUNTING) + series(spree, "by_sex", adjustments=adjustments),
        census=BY_SEX,
        moves=MOVES,
        state=state(12_000, 12_100, 12_200, 12_300),
        sexes=by_sex,
        decisions=decisions(row),
    )
    for year, a in {2021: 4100, 2022: 4800, 2023: 4900}.items():
        assert result.values(year, series="population")[0] == pytest.approx(a)
        assert sum(result.values(year)[:2]) == pytest.approx(a, abs=1)


@pytest.mark.parametrize("row", ["A,2022,,600,", "A,2022,4800,,"])
@pytest.mark.parametrize(
    "cities",
    [
        'methods.vital_rates = { births = "born.births", totals = "counties.accounting" }',
        f'control = "counties.accounting"\n{DWELLINGS}',
        'control = "counties.accounting"\nmethods.last_census = {}',
        f'control = "counties.accounting"\npublish = "average"\n{DWELLINGS}methods.last_census = {{}}\n'
        'methods.average = { of = ["housing_unit", "last_census"] }',
        'methods.spree = { margins = ["counties.accounting"] }',
    ],
    ids=["totals", "control", "last_census", "blend", "margin"],
)
def test_a_countys_correction_reaches_its_parts_once(row, cities):
    result = decide(
        series(f'level = "county"\n{ACCOUNTING}', "counties") + series(cities),
        areas=PARTS,
        census=PART_CENSUS,
        moves=MOVES,
        homes=PART_HOMES,
        born=PART_HOMES.rename(columns={"units": "births"}),
        decisions=decisions(row),
    )
    assert result.values(2022) == people(1200, 3600, 2000, 6000)
    assert result.values(2023) == people(1225, 3675, 2000, 6000)


@pytest.mark.parametrize("row", ["a1,2022,,350,", "a1,2022,1400,,"])
def test_a_parts_correction_is_made_within_its_countys_total(row):
    result = decide(
        series(f'level = "county"\n{ACCOUNTING}', "counties", adjustments=None)
        + series(f'control = "counties.accounting"\n{DWELLINGS}'),
        areas=PARTS,
        census=PART_CENSUS,
        moves=MOVES,
        homes=PART_HOMES,
        decisions=decisions(row, level="part"),
    )
    assert result.values(2022) == people(1400, 2800, 2000, 6000)
    assert result.values(2023) == people(4300 / 3, 8600 / 3, 2000, 6000)


def test_a_correction_of_a_city_in_two_counties_is_shared_by_its_parts():
    result = decide(
        series(DWELLINGS),
        groupings=["city"],
        areas=PARTS.assign(city=["Twin", None, "Twin", None]),
        census=PART_CENSUS,
        homes=PART_HOMES,
        decisions=decisions("Twin,2022,3300,,", level="city"),
    )
    assert result.values(2022) == result.values(2023) == people(1100, 3000, 2200, 6000)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("A,2022,4400,,", [4400, 4400, 4840]),
        ("A,2022,4600,,", [4400, 4600, 4840]),  # The growth of its dwellings explains the figure that was set.
        ("A,2022,5000,,", [4400, 5000, 5000]),
        ("A,2022,,400,", [4400, 4400, 4800 * 2420 / 2200]),
        ("A,2021,,1100,", [5500, 5100, 5500 * 2420 / 2200]),
    ],
)
def test_a_correction_and_a_missing_return(row, expected):
    """A's return for 2022 is missing, so it takes the census. Its dwellings then grow by 10% from the last return."""
    homes = yearly("units", A=[2000, 2200, float("nan"), 2420], B=[4000] * 4)
    methods = """
        publish = "housing_unit"
        methods.last_census = {}
        methods.housing_unit = { units = "homes.units", fallback = "last_census" }
    """
    result = decide(series(methods), census=CENSUS, homes=homes, decisions=decisions(row))
    assert [result.values(year)[0] for year in (2021, 2022, 2023)] == people(*expected)


@pytest.mark.parametrize("row", ["A,2021,,500,", "A,2021,4500,,"])
def test_a_fallback_makes_room_for_a_correction_if_no_other_area_can(row):
    """B's return is missing, so it takes the census. The control leaves it 12,000 less A's 4,500."""
    methods = """
        publish = "housing_unit"
        methods.last_census = {}
        methods.housing_unit = { units = "homes.units", fallback = "last_census" }
    """
    result = decide(
        series(CONTROL + methods),
        census=CENSUS,
        homes=yearly("units", A=[2000] * 3, B=[4000, float("nan"), 4000]),
        state=state(12_000, 12_000, 12_000),
        decisions=decisions(row),
    )
    assert result.values(2021) == result.values(2022) == people(4500, 7500)
    assert "fixed figures scaled" in result.warnings()
    assert "control missed" not in result.warnings()


def test_a_published_outside_series_takes_a_correction():
    theirs = yearly("people", A=[4000, 4000, 4400], B=[8000] * 3)
    text = series('methods.given = { value = "theirs.people" }')
    result = decide(text, census=CENSUS, theirs=theirs, decisions=decisions("A,2021,5000,,"))
    assert result.values(2022) == people(5500, 8000)


def revised(rows, *, more="", form="linear", closing=(5000, 8000), **tables):
    """A has 4,000 people at the census of 2010 and B 8,000, and no flows are registered."""
    intercensal = f'methods.intercensal = {{ postcensal = "population.accounting", form = "{form}" }}'
    return decide(
        series(more + ACCOUNTING, year=2010)
        + series(f'closing_census = "census.people"\n{more}{intercensal}', "revised", 2010, None),
        census=yearly("people", 2010, step=10, A=[4000, closing[0]], B=[8000, closing[1]]),
        moves=yearly("net", 2011, A=[0] * 10, B=[0] * 10),
        decisions=decisions(*rows),
        **tables,
    )


@pytest.mark.parametrize("row", ["A,2015,,600,", "A,2015,4600,,"])
def test_an_intercensal_series_spreads_what_a_correction_leaves_of_the_error(row):
    result = revised([row])
    assert [result.values(year)[0] for year in (2011, 2014, 2015, 2020)] == people(4040, 4160, 4800, 5000)


def test_a_postcensal_control_does_not_undo_the_revision():
    result = revised([], more=CONTROL, form="das_gupta", closing=(4840, 9680), state=state(*[12_000] * 11, first=2010))
    assert result.values(2015) == people(4400, 8800)
    assert result.values(2020) == people(4840, 9680)
    assert "control" not in advice(result)


@pytest.mark.parametrize("row", ["A,2020-05-01,,600,", "A,2020,4600,,", "A,2020-03-01,,600,"])
def test_a_correction_in_the_year_of_the_closing_census_leaves_earlier_years_alone(row):
    """The census of April finds just what was estimated, with any correction that came before it."""
    intercensal = 'methods.intercensal = { postcensal = "population.last_census" }'
    result = decide(
        series("last_year = 2020\nmethods.last_census = {}", year=2010)
        + series(f'closing_census = "census.people"\n{intercensal}', "revised", 2010, None),
        'census_day = "04-01"\nestimate_day = "07-01"',
        census=yearly("people", 2010, step=10, A=[4000, 4600 if "03-01" in row else 4000], B=[8000, 8000]),
        decisions=decisions(row),
    )
    assert result.values(2019) == people(4000, 8000)


@pytest.mark.parametrize("row", ["A,2015,,600,", "A,2015,4600,,"])
def test_a_correction_of_the_last_decade_is_not_made_again(row):
    result = decide(series(ACCOUNTING), census=CENSUS, moves=MOVES, decisions=decisions(row))
    assert result.values(2021) == people(4100, 8000)


@pytest.mark.parametrize("row", ["A,2022,,600,", "A,2022,4800,,"])
def test_a_correction_passes_once_through_three_series(row):
    parts = classified("sex", female=PART_CENSUS, male=PART_CENSUS).eval("people = people / 2")
    result = decide(
        series(f'level = "county"\n{ACCOUNTING}', "counties")
        + series(f'control = "counties.accounting"\n{DWELLINGS}')
        + series('category = "sex"\nmethods.spree = { margins = ["population.housing_unit"] }', "by_sex"),
        areas=PARTS,
        census=parts,
        moves=MOVES,
        homes=PART_HOMES,
        decisions=decisions(row),
    )
    assert result.values(2023, level="county") == people(2450, 2450, 4000, 4000)


@pytest.mark.parametrize("row", ["A,2021,,600,", "A,2021,2600,,"])
def test_cohort_components_go_on_from_a_correction(row):
    index = {"county": "AB", "year": [2020], "sex": ["female", "male"], "age": ["0-19", "20-39", "40-59", "60+"]}
    flows = 'births = "born.births", deaths = "died.deaths"'
    result = decide(
        series(f'category = ["sex", "age"]\nmethods.cohort_component = {{ {flows} }}'),
        census=table(index, people=250.0),
        born=yearly("births", 2021, A=[0, 50, 50], B=[0] * 3),
        died=yearly("deaths", 2021, A=[0, 20, 20], B=[0] * 3),
        decisions=decisions(row),
    )
    assert result.figures(2023).values.sum(axis=1).tolist() == people(2660, 2000)


@pytest.mark.parametrize("row", ["A,2022,,600,", "A,2022,4800,,"])
def test_a_correction_passes_once_through_a_fallback_from_another_series(row):
    result = decide(
        series(ACCOUNTING, "flows") + series(DWELLINGS.replace(" }", ', fallback = "flows.accounting" }')),
        census=CENSUS,
        moves=MOVES,
        homes=yearly("units", B=[4000] * 4),
        decisions=decisions(row),
    )
    assert [result.values(year)[0] for year in (2021, 2022, 2023)] == people(4100, 4800, 4900)


@pytest.mark.parametrize("row", ["A,2022,,600,", "A,2022,4800,,", "A,2022,,600,B"])
@pytest.mark.parametrize(
    "method",
    ['given = { value = "flows.accounting" }', 'average = { of = ["flows.accounting", "again.accounting"] }'],
    ids=["given", "average"],
)
def test_a_decision_passes_once_through_the_result_of_another_series(row, method):
    text = series(ACCOUNTING, "flows") + series(ACCOUNTING, "again") + series(f"methods.{method}")
    result = decide(text, census=CENSUS, moves=MOVES, decisions=decisions(row))
    assert [result.values(year)[0] for year in (2021, 2022, 2023)] == people(4100, 4800, 4900)


FOUR = yearly("people", A=4000, B=8000, C=2000, D=6000)
FOUND = state(20_000, 21_000, 21_000, 21_000)
"""From 2021 the control has 1,000 people whom the census missed in A."""


@pytest.mark.parametrize("missing", [[2021], [2022], [2021, 2022]])
@pytest.mark.parametrize(
    ("rows", "totals", "expected"),
    [
        (["A,2021,5000,,"], FOUND, [5000, 8000, 2000, 6000]),
        (["A,2021,5000,,", "D,2021,,500,B"], FOUND, [5000, 7500, 2000, 6500]),
        (["A,2021,5000,,", "D,2021,,all,B"], FOUND, [5000, 0, 2000, 14_000]),
        (["A,2021,,1600,"], state(*[20_000] * 4), [5600, 7200, 1800, 5400]),
    ],
    ids=["found", "annexation", "merger", "not in the control"],
)
def test_a_controlled_fallback_gives_up_its_share_of_a_correction(rows, totals, expected, missing):
    """No dwellings are built, so the two methods agree, and B's missing returns should change nothing."""
    methods = """
        publish = "housing_unit"
        methods.last_census = {}
        methods.housing_unit = { units = "homes.units", fallback = "last_census" }
    """
    returns = [float("nan") if year in missing else 4000 for year in range(2020, 2024)]
    homes = yearly("units", A=[2000] * 4, B=returns, C=[1000] * 4, D=[3000] * 4)
    keys = {"homes": 'boundaries = "base"'}
    result = decide(
        series(CONTROL + methods), keys=keys, census=FOUR, homes=homes, state=totals, decisions=decisions(*rows)
    )
    assert [result.values(year) for year in (2021, 2022)] == [people(*expected)] * 2
    if totals is FOUND:
        assert result.values(2023) == people(*expected)


def test_what_the_control_added_to_a_fallback_is_explained_as_the_control():
    """Nothing is built and the control adds 10%. B's return is missing."""
    methods = 'publish = "housing_unit"\nmethods.last_census = {}\n' + DWELLINGS.replace(
        " }", ', fallback = "last_census" }'
    )
    homes = yearly("units", A=[2000] * 2, B=[4000, float("nan")])
    result = decide(
        series(CONTROL + methods, adjustments=None), census=CENSUS, homes=homes, state=state(12_000, 13_200)
    )
    parts = result.rows("components", year=2021, area="B").set_index("part")["value"]
    assert parts[parts.abs() > 0.01].to_dict() == pytest.approx({"last figure": 8000, "control": 800})


@pytest.mark.parametrize(
    ("states", "totals"),
    [("SSSSS", {"S": [24_000, 25_000, 25_000]}), ("SSSTT", {"S": [14_000, 7000, 7000], "T": [10_000, 18_000, 18_000]})],
)
def test_an_area_that_is_dissolved_in_the_year_of_a_correction_takes_none_of_its_people(states, totals):
    """The control has the 1,000 people who are found in A. Nothing else changes, but that B joins D."""
    result = decide(
        series(CONTROL + "methods.last_census = {}"),
        areas=pd.DataFrame({"county": list("ABCDE"), "state": list(states)}),
        census=yearly("people", A=4000, B=8000, C=2000, D=6000, E=4000),
        state=yearly("people", level="state", **totals),
        decisions=decisions("A,2021,5000,,", "D,2021,,all,B"),
    )
    assert [result.values(year) for year in (2021, 2022)] == [people(5000, 0, 2000, 14_000, 4000)] * 2

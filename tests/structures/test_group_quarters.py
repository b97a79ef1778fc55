"""People in group quarters are counted once, from their list, and no method estimates them or learns from them."""

import pandas as pd
import pytest

from decided_studies import (
    ACCOUNTING,
    CONTROL,
    DWELLINGS,
    EACH_YEAR,
    JULY,
    advice,
    classified,
    decide,
    decisions,
    people,
    series,
    state,
    yearly,
)
from postcensal import InputError
from quick import table

CENSUS = yearly("people", A=4000, B=8000)
STILL = yearly("net", A=[0] * 4, B=[0] * 4)
BY_NAME = {"quarters": 'facility = "name"'}
BLANK = float("nan")
AGES = ["0-9", "10-19", "20-29", "30-39", "40+"]


def listed(body, name="population", year=2020, adjustments=None):
    return series(f'group_quarters = "quarters.people"\n{body}', name, year, adjustments)


def with_list(quarters, keys=None, **tables):
    return decide(listed(ACCOUNTING), keys=keys, census=CENSUS, moves=STILL, quarters=quarters, **tables)


def course_of_a(result):
    return [result.values(year)[0] for year in (2020, 2021, 2022, 2023)]


def in_a(column="name", **facilities):
    return classified(column, **{name: yearly("people", A=each) for name, each in facilities.items()})


# Reading the list.


@pytest.mark.parametrize("year", [1, 2, 3])
def test_a_renamed_facility_is_counted_once_if_its_old_name_has_a_zero(year):
    result = with_list(in_a(old=[900] * year + [0], new=[None] * year + [950]), BY_NAME)
    assert course_of_a(result) == people(*[4000] * year, *[4050] * (4 - year))
    assert "no longer lists" not in advice(result)


@pytest.mark.parametrize("keys", [BY_NAME, None])
@pytest.mark.parametrize("old", [[900], [900, 900], [900, None, 900]])
def test_a_facility_that_seems_renamed_gets_a_warning(old, keys):
    result = with_list(in_a(old=old, new=[None] * len(old) + [900] * (4 - len(old))), keys)
    assert "facility unlisted" in result.warnings()


def test_a_facility_may_have_a_name_that_looks_like_an_age():
    result = with_list(in_a(**{"10-19": [500, 600], "20-29": [300]}), BY_NAME)
    assert course_of_a(result) == people(4000, 4100, 4100, 4100)


@pytest.mark.parametrize(("column", "after"), [("sex", 3800), ("Gender", 3800), ("sexo", 4100)])
def test_only_a_column_named_sex_or_gender_is_no_facility_by_default(column, after):
    """The men rise by 100. The 300 women are not listed again, and stay only if they count as a facility."""
    result = with_list(in_a(column, men=[500, 600], women=[300]))
    assert course_of_a(result) == people(4000, after, after, after)
    assert ("depend on which columns" in advice(result)) == (column == "sexo")


def test_a_column_that_is_no_facility_is_replaced_whole():
    result = with_list(in_a("kind", prison=[500, 600], college=[300]), {"quarters": "facility = []"})
    assert course_of_a(result) == people(4000, 3800, 3800, 3800)


@pytest.mark.parametrize(
    "quarters",
    [yearly("people", A=[900, 1000, BLANK, 1100]), in_a(prison=[900, 1000, BLANK, 1100], college=[50] * 4)],
    ids=["by area", "by facility"],
)
def test_an_empty_cell_keeps_the_last_figure(quarters):
    result = with_list(quarters)
    assert course_of_a(result) == people(4000, 4100, 4100, 4200)
    assert "group quarters unknown" in result.warnings()


@pytest.mark.parametrize(
    "quarters",
    [yearly("people", A=[BLANK, 900, 900]), in_a(prison=[BLANK, 900, 900], college=[50] * 3)],
    ids=["by area", "by facility"],
)
def test_an_empty_cell_at_the_census_is_not_taken_for_zero(quarters):
    try:
        result = with_list(quarters)
    except InputError as error:
        assert "quarters.csv" in str(error)
    else:
        assert course_of_a(result) == people(4000, 4000, 4000, 4000)


def test_a_source_that_the_series_does_not_use_changes_nothing():
    quarters = in_a("kind", prison=[500, 600], college=[300])
    other = classified("kind", house=yearly("units", A=10, B=10), flat=yearly("units", A=5, B=5))
    assert course_of_a(with_list(quarters, census_homes=other)) == people(4000, 4100, 4100, 4100)


@pytest.mark.parametrize(
    "quarters",
    [
        yearly("people", 2021, A=[900, 900], B=[400, 400]),
        yearly("people", 2022, A=[900]),
    ],
    ids=["two areas", "one area"],
)
def test_a_list_that_starts_after_the_census_gets_a_warning(quarters):
    assert "quarters" in advice(with_list(quarters))


def test_the_figure_for_january_does_not_use_that_aprils_census():
    census = yearly("people", 2010, step=10, A=[4000, 6000], B=[8000, 8000]).assign(inmates=[500, 2500, 0, 0])
    result = decide(
        series(f'group_quarters = "census.inmates"\n{ACCOUNTING}', year=2010, adjustments=None),
        'census_day = "04-01"\nestimate_day = "01-01"',
        census=census,
        moves=yearly("net", 2011, A=[0] * 11, B=[0] * 11),
    )
    assert [result.values(year)[0] for year in (2019, 2020, 2021)] == people(4000, 4000, 6000)


# Categories.


@pytest.mark.parametrize(
    ("band", "added"),
    [
        ("20-29", [0, 0, 100, 0, 0]),
        ("20-39", [0, 0, 50, 50, 0]),
        ("18-22", [0, 40, 60, 0, 0]),
        ("29-30", [0, 0, 50, 50, 0]),
    ],
)
def test_a_band_of_the_list_includes_its_last_year(band, added):
    census = table({"county": "AB", "year": [2020], "age": AGES}, people=1000.0)
    result = decide(
        listed('category = "age"\nlast_year = 2021\nmethods.last_census = {}'),
        census=census,
        quarters=in_a("age", **{band: [0, 100]}),
    )
    assert result.values(2021)[:5] == people(*(1000 + each for each in added))


def test_a_band_of_the_list_fits_a_census_whose_bands_share_their_ends():
    result = decide(
        listed('category = "age"\nlast_year = 2021\nmethods.last_census = {}'),
        census=table({"county": "AB", "year": [2020], "age": ["0-20", "20-25", "25+"]}, people=1000.0),
        quarters=in_a("age", **{"20-24": [0, 100]}),
    )
    assert result.values(2021)[:3] == people(1000, 1100, 1000)


@pytest.mark.parametrize("control", ["", 'control = "state.people"\n'])
def test_a_category_that_the_census_lacks_divides_them_like_everyone_else(control):
    """A tenth of each sex is disabled, wherever they live."""
    sexes = classified("sex", female=yearly("people", A=2000, B=4000), male=yearly("people", A=2000, B=4000))
    index = {"state": "S", "year": [2020, 2021], "status": ["disabled", "other"], "sex": ["female", "male"]}
    spree = 'methods.spree = { association = "groups", margins = ["state.people"] }'
    result = decide(
        listed(f'{control}category = "status"\ngroups = ["sex"]\n{spree}'),
        census=sexes,
        state=table(index, people=[600, 600, 5400, 5400, 650, 650, 5850, 5850]),
        quarters=yearly("people", A=[1000, 2000]),
    )
    assert result.values(2021) == people(500, 4500, 800, 7200)


# Controls and blends.

MEMBERS = f'{DWELLINGS}methods.censal_ratio = {{ symptom = "homes.units" }}\n'
BLENDS = {
    "average": 'of = ["housing_unit", "censal_ratio"]',
    "geometric": 'use = "average", of = ["housing_unit", "censal_ratio"], geometric = true',
    "lasting": 'of = ["housing_unit", "censal_ratio"], weights = { censal_ratio = 0.5 }',
}


@pytest.mark.parametrize("members_controlled", [True, False])
@pytest.mark.parametrize("blend", BLENDS)
def test_the_control_scales_only_the_households_of_a_blend(blend, members_controlled):
    """The state's households are 11,000 where the methods have 10,000."""
    members = MEMBERS if members_controlled else MEMBERS.replace(" }", ", controlled = false }")
    result = decide(
        listed(f'{CONTROL}publish = "{blend}"\n{members}methods.{blend} = {{ {BLENDS[blend]} }}'),
        census=CENSUS,
        homes=yearly("units", A=[1000, 1000], B=[4000, 4000]),
        state=state(12_000, 13_500),
        quarters=yearly("people", A=[2000, 2500]),
    )
    assert result.values(2021) == people(2200 + 2500, 8800)


@pytest.mark.parametrize("blend", [*BLENDS, "housing_unit"])
def test_a_control_that_scales_a_members_own_group_quarters_gets_a_warning(blend):
    members = MEMBERS.replace('"homes.units" }', '"homes.units", group_quarters = "quarters.people" }', 1)
    members += f"methods.{blend} = {{ {BLENDS[blend]} }}" if blend in BLENDS else ""
    result = decide(
        series(f'{CONTROL}publish = "{blend}"\n{members}', adjustments=None),
        census=CENSUS,
        homes=yearly("units", A=[1000, 1000], B=[4000, 4000]),
        state=state(12_000, 13_500),
        quarters=yearly("people", A=[2000, 2500], B=[0, 0]),
    )
    assert "group quarters scaled" in result.warnings()


# Decisions.


@pytest.mark.parametrize("row", ["A,2021,4500,,", "A,2021,,500,", "A,2021,,500,B"])
def test_a_decision_changes_the_households_alone(row):
    """A's 2,000 people in households become 2,500, and then grow by a fifth."""
    result = decide(
        listed(DWELLINGS, adjustments="decisions"),
        census=CENSUS,
        homes=yearly("units", A=[1000, 1000, 1200], B=[4000] * 3),
        quarters=yearly("people", A=[2000, 2000, 1500]),
        decisions=decisions(row),
    )
    assert [result.values(year)[0] for year in (2021, 2022)] == people(4500, 3000 + 1500)


@pytest.mark.parametrize("control", ["", CONTROL])
@pytest.mark.parametrize(
    ("row", "homes", "quarters", "expected"),
    [
        ("A,2021,,600,B", {"A": [2000, 2300, 2400]}, {"A": [0, 1000]}, [[5600, 6400], [5800, 6400]]),
        ("N,2021,,600,B", {"N": [None, 300, 400]}, {"N": [None, 1000]}, [[4000, 6400, 1600], [4000, 6400, 1800]]),
        ("A,2021,,all,B", {"A": [2000, 5500, 5600], "B": [3500]}, {"A": [0, 1000]}, [[12_000, 0], [12_200, 0]]),
    ],
    ids=["annexation", "founding", "dissolution"],
)
def test_a_prison_moves_with_its_land_through_the_list(row, homes, quarters, expected, control):
    result = decide(
        listed(control + DWELLINGS, adjustments="decisions"),
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", **{"A": [2000] * 3, "B": [3500, 3200, 3200]} | homes),
        quarters=yearly("people", B=[1000, 0], **quarters),
        state=state(12_000, 12_000, 12_200),
        decisions=decisions(row),
    )
    assert [result.values(2021), result.values(2022)] == [people(*each) for each in expected]


def test_a_dissolved_area_does_not_keep_its_prison_in_silence():
    try:
        result = decide(
            listed(ACCOUNTING, adjustments="decisions"),
            census=CENSUS,
            moves=STILL,
            quarters=yearly("people", B=1000),
            decisions=decisions("A,2021,,all,B"),
        )
    except InputError as error:
        assert "quarters" in str(error)
    else:
        assert result.values(2022) == people(12_000, 0) or "quarters" in advice(result)


# Earlier and closing censuses.


@pytest.mark.parametrize(("inmates", "counts"), [([0, 1500], [3000, 5500]), ([1500, 0], [4500, 4000])])
def test_a_prison_that_opened_or_closed_is_no_trend(inmates, counts):
    """A's households grew from 3,000 to 4,000."""
    result = decide(
        listed('last_year = 2025\nmethods.trend = { form = "linear" }'),
        census=yearly("people", 2010, step=10, A=counts, B=[8000, 8000]),
        quarters=yearly("people", 2010, step=10, A=inmates),
    )
    assert result.values(2025) == people(4500 + inmates[1], 8000)


@pytest.mark.parametrize("own_list", [True, False])
@pytest.mark.parametrize("form", ["linear", "das_gupta"])
def test_an_intercensal_series_does_not_revise_a_prison(form, own_list):
    """A's households are 4,000 by the estimates and 4,840 by the closing census."""
    intercensal = f'methods.intercensal = {{ postcensal = "population.last_census", form = "{form}" }}'
    revised = f'closing_census = "census.people"\n{intercensal}'
    result = decide(
        listed("last_year = 2020\nmethods.last_census = {}", year=2010)
        + (listed if own_list else series)(revised, "revised", 2010, None),
        census=yearly("people", 2010, step=10, A=[4000, 6840], B=[8000, 8000]),
        quarters=yearly("people", 2010, step=5, A=[0, 2000]),
    )
    assert result.values(2020) == people(6840, 8000)
    if own_list:
        assert result.values(2015) == people(2000 + (4420 if form == "linear" else 4400), 8000)


@pytest.mark.parametrize("head", [JULY, 'census_day = "04-01"\nestimate_day = "07-01"'], ids=["july", "april"])
def test_a_blended_base_moves_only_the_households(head):
    """The old estimate of A's households is 4,000, and the census finds 3,240: halfway is 3,620."""
    blended = 'methods.blended_base = { of = "last_census", previous = "old.last_census", share = 0.5 }'
    result = decide(
        listed("last_year = 2020\nmethods.last_census = {}", "old", 2010)
        + listed(f'last_year = 2022\npublish = "blended_base"\nmethods.last_census = {{}}\n{blended}'),
        head,
        census=yearly("people", 2010, step=10, A=[4000, 5240], B=[8000, 8000]),
        quarters=yearly("people", 2010, step=10, A=[0, 2000]),
    )
    assert result.values(2022) == people(5620, 8000)


@pytest.mark.parametrize("control", ["", CONTROL])
@pytest.mark.parametrize("inmates", [[0] * 4 + [3000] * 9, [3000] * 4 + [0] * 9, [0] * 10 + [3000] * 3])
def test_a_regression_learns_nothing_from_a_prison(inmates, control):
    """County i has 10,000 people in households and gains 40 i a year. Its dwellings are a perfect indicator."""
    households = yearly("people", 2010, **{f"c{i:02}": [10_000 + 40 * i * t for t in range(13)] for i in range(12)})
    counts = households.assign(people=households["people"] + (inmates + [0] * 11 * 13))
    regression = 'methods.ratio_correlation = { stocks.homes = "homes.units", totals = "state.people" }'
    result = decide(
        listed(f'last_year = 2020\nbenchmark = "census.people"\n{control}{DWELLINGS}', "old", 2010)
        + listed(f'{control}learn_from = "old"\n{regression}'),
        census=counts[counts["year"].isin([2010, 2020])],
        homes=households.assign(units=households["people"] / 2).drop(columns="people"),
        state=state(*counts.groupby("year")["people"].sum(), first=2010),
        quarters=yearly("people", 2010, c00=inmates),
    )
    assert result.values(2022) == people(*counts.loc[counts["year"] == 2022, "people"])


@pytest.mark.parametrize("method", ["hamilton_perry", "cohort_spree", "spree"])
@pytest.mark.parametrize("inmates", [(0, 600), (600, 0), (600, 600)], ids=["opened", "closed", "open"])
def test_prisoners_do_not_grow_old_in_their_county(method, inmates):
    """Every band has 1,000 people in households at both censuses. The prison holds men of 20 to 29."""
    census = table({"county": "AB", "year": [2010, 2020], "sex": ["female", "male"], "age": AGES}, people=1000.0)
    census.loc[census.eval("county == 'A' and sex == 'male' and age == '20-29'"), "people"] += inmates
    result = decide(
        listed(f'category = ["sex", "age"]\nmethods.{method} = {{ margins = ["totals.people"] }}'),
        census=census,
        totals=yearly("people", A=[10_000 + inmates[1]] * 11, B=[10_000] * 11),
        quarters=yearly("people", 2010, step=10, A=list(inmates)).assign(sex="male", age="20-29"),
    )
    assert result.values(2030) == pytest.approx([1000] * 7 + [1000 + inmates[1]] + [1000] * 12, abs=0.5)


def test_the_parts_of_a_county_meet_its_total_beside_their_prison():
    result = decide(
        listed(f'level = "county"\n{ACCOUNTING}', "counties")
        + listed('control = "counties.accounting"\nmethods.last_census = {}'),
        areas=pd.DataFrame({"part": ["a1", "a2"], "county": "A", "state": "S"}),
        census=yearly("people", level="part", a1=2000, a2=3000),
        moves=yearly("net", 2021, A=400),
        quarters=yearly("people", level="part", a1=[1000, 1500]),
    )
    assert result.values(2021) == people(1100 + 1500, 3300)

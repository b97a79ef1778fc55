"""Annexations, and cities that are founded, dissolved or merged. Each move is counted once."""

import pandas as pd
import pytest

from decided_studies import (
    ACCOUNTING,
    CONTROL,
    DWELLINGS,
    EACH_YEAR,
    IN_PEOPLE,
    IN_PROPORTION,
    advice,
    by_method,
    classified,
    decide,
    decisions,
    every_method,
    objections,
    people,
    series,
    state,
    yearly,
)
from postcensal import InputError
from quick import table

APRIL_TO_JULY = 'census_day = "04-01"\nestimate_day = "07-01"'
APRIL_TO_JANUARY = 'census_day = "04-01"\nestimate_day = "01-01"'
CENSUS = yearly("people", A=4000, B=8000)
STILL = yearly("net", A=[0] * 4, B=[0] * 4)
PARTS = pd.DataFrame({"part": ["a1", "a2", "b1", "b2"], "county": ["A", "A", "B", "B"], "state": "S"})
NEW_AREAS = pd.DataFrame({"county": ["A", "B", "N"], "state": "S"})
PART_CENSUS = yearly("people", level="part", a1=1000, a2=3000, b1=2000, b2=6000)
PART_HOMES = yearly("units", level="part", a1=[500] * 4, a2=[1500] * 4, b1=[1000] * 4, b2=[3000] * 4)
SYMPTOMS = f"""
publish = "housing_unit"
{DWELLINGS}
methods.censal_ratio = {{ symptom = "homes.units" }}
methods.average = {{ of = ["housing_unit", "censal_ratio"] }}
methods.lasting = {{ of = ["housing_unit", "censal_ratio"], weights = {{ censal_ratio = 0.5 }} }}
"""
BY_SYMPTOM = ["housing_unit", "censal_ratio", "average", "lasting"]
CONTROLS = pytest.mark.parametrize("control", ["", CONTROL], ids=["free", "controlled"])


def course(result, *years, **where):
    return [[round(value, 2) for value in result.values(year, **where)] for year in years]


# Annexations.


@CONTROLS
@pytest.mark.parametrize("row", ["A,2021,,1050,B", "B,2020-09-15,,-1050,A"])
def test_every_method_carries_an_annexation_forward(row, control):
    result = every_method([row], control)
    labels = [*IN_PEOPLE, *IN_PROPORTION]
    assert by_method(result, 2021, labels) == dict.fromkeys(labels, people(5250, 7350, 3150))
    assert by_method(result, 2022, IN_PEOPLE) == dict.fromkeys(IN_PEOPLE, people(5450, 7750, 3300))
    assert by_method(result, 2022, IN_PROPORTION) == dict.fromkeys(IN_PROPORTION, people(5500, 7700, 3300))


@pytest.mark.parametrize(
    ("head", "date", "expected"),
    [
        (APRIL_TO_JULY, "2020-02-01", [4000, 4000]),
        (APRIL_TO_JULY, "2020-04-01", [4000, 4000]),
        (APRIL_TO_JULY, "2020-04-02", [4500, 4500]),
        (APRIL_TO_JULY, "2020-07-02", [4000, 4500]),
        (APRIL_TO_JANUARY, "2020-02-01", [4000, 4000]),
        (APRIL_TO_JANUARY, "2020-05-01", [4500, 4500]),
        (APRIL_TO_JANUARY, "2021-01-02", [4000, 4500]),
    ],
    ids=lambda value: value[-6:-1] if "census" in value else None,
)
def test_a_census_holds_the_annexations_up_to_its_day(head, date, expected):
    result = decide(series(ACCOUNTING), head, census=CENSUS, moves=STILL, decisions=decisions(f"A,{date},,500,B"))
    assert [result.values(year)[0] for year in result.years()[:2]] == people(*expected)


def test_an_annexation_in_the_census_year_is_asked_for_its_date():
    assert "date" in objections(
        series(ACCOUNTING), APRIL_TO_JULY, census=CENSUS, moves=STILL, decisions=decisions("A,2020,,5,B")
    )


@pytest.mark.parametrize("control", ["", CONTROL, 'control = "sexes.people"\n'], ids=["free", "total", "by sex"])
@pytest.mark.parametrize("margins", ['"sexes.people"', '"sexes.people", "population.accounting"'])
def test_people_who_are_annexed_keep_their_sex(control, margins):
    """A quarter of B is female. C has no part in it."""
    census = classified(
        "sex", female=yearly("people", A=3000, B=2000, C=900), male=yearly("people", A=1000, B=6000, C=100)
    )
    result = decide(
        series(ACCOUNTING)
        + series(f'{control}category = "sex"\nmethods.spree = {{ margins = [{margins}] }}', "sexes_"),
        census=census,
        moves=yearly("net", A=[0] * 3, B=[0] * 3, C=[0] * 3),
        state=state(*[13_000] * 3),
        sexes=classified("sex", female=state(*[5900] * 3), male=state(*[7100] * 3)),
        decisions=decisions("A,2021,,800,B"),
    )
    assert result.values(2021) == people(3200, 1600, 1800, 5400, 900, 100)
    assert result.values(2022) == people(3200, 1600, 1800, 5400, 900, 100)


@pytest.mark.parametrize("counties", [ACCOUNTING, DWELLINGS], ids=["county flows", "county dwellings"])
@pytest.mark.parametrize("parts", [DWELLINGS, "methods.last_census = {}"], ids=["dwellings", "last census"])
def test_an_annexation_across_a_county_line_leaves_the_other_parts_alone(counties, parts):
    result = decide(
        series(f'level = "county"\n{counties}', "counties")
        + series(f'control = "counties.{counties[8:].split()[0]}"\n{parts}'),
        areas=PARTS,
        census=PART_CENSUS,
        moves=STILL,
        homes=PART_HOMES,
        decisions=decisions("a1,2021,,600,b2", level="part"),
    )
    assert course(result, 2021, 2022, 2023) == [[1600, 3000, 2000, 5400]] * 3
    assert result.values(2023, series="counties") == people(4600, 7400)


def test_a_register_of_county_totals_already_holds_an_annexation():
    result = decide(
        series(f'control = "totals.people"\n{DWELLINGS}'),
        areas=PARTS,
        census=PART_CENSUS,
        homes=PART_HOMES,
        totals=yearly("people", A=[4000, 4600, 4600], B=[8000, 7400, 7400]),
        decisions=decisions("a1,2021,,600,b2", level="part"),
    )
    assert course(result, 2021, 2022) == [[1600, 3000, 2000, 5400]] * 2


def test_an_annexation_in_the_files_of_two_series_is_not_made_twice_in_silence():
    try:
        result = decide(
            series(f'level = "county"\n{ACCOUNTING}', "counties", adjustments="of_counties")
            + series(f'control = "counties.accounting"\n{DWELLINGS}'),
            areas=PARTS,
            census=PART_CENSUS,
            moves=STILL,
            homes=PART_HOMES,
            of_counties=decisions("A,2021,,600,B"),
            decisions=decisions("a1,2021,,600,b2", level="part"),
        )
    except InputError as error:
        assert "of_counties.csv" in str(error)
    else:
        assert course(result, 2022) == [[1600, 3000, 2000, 5400]], advice(result)


def test_an_annexation_within_a_county_leaves_the_county_alone():
    result = decide(
        series(DWELLINGS, "parts") + series(f'level = "county"\n{DWELLINGS}'),
        keys={"homes": EACH_YEAR},
        areas=PARTS,
        census=PART_CENSUS,
        homes=yearly("units", level="part", a1=[500, 800, 1000], a2=[1500, 1200, 1200], b1=[1000] * 3, b2=[3000] * 3),
        decisions=decisions("a1,2021,,600,a2", level="part"),
    )
    assert course(result, 2021, 2022) == [[4000, 8000], [4400, 8000]]


# Registers on each year's boundaries. Every dwelling holds two people, unless a test says otherwise.


def on_each_years_boundaries(rows, homes, control="", census=CENSUS, methods=SYMPTOMS):
    """The state's total is twice its dwellings."""
    frame = yearly("units", **homes)
    totals = state(*2 * frame.groupby("year")["units"].sum())
    tables = {"census": census, "homes": frame, "state": totals, "decisions": decisions(*rows)}
    return decide(series(control + methods), keys={"homes": EACH_YEAR}, **tables)


THREE = yearly("people", A=4000, B=8000, C=1000)
CHANGES = {
    "annexation": (["A,2021-03-01,,600,B"], CENSUS, {"A": [2000, 2300, 2500], "B": [4000, 3700, 3800]}),
    "undated annexation": (["A,2022,,600,B"], CENSUS, {"A": [2000, 2100, 2500], "B": [4000, 4400, 4200]}),
    "there and back": (
        ["A,2021,,600,B", "B,2022,,600,A"],
        CENSUS,
        {"A": [2000, 2300, 2100, 2200], "B": [4000, 3700, 4000, 4100]},
    ),
    "founding": (["N,2021-03-01,,600,B"], CENSUS, {"A": [2000] * 3, "B": [4000, 3700, 3800], "N": [None, 300, 450]}),
    "founding from two": (
        ["N,2021,,600,B", "N,2021,,400,A"],
        CENSUS,
        {"A": [2000, 1800, 1900], "B": [4000, 3700, 3800], "N": [None, 500, 550]},
    ),
    "new city annexes": (
        ["N,2021,,600,B", "N,2022,,400,B"],
        CENSUS,
        {"A": [2000] * 4, "B": [4000, 3700, 3600, 3700], "N": [None, 300, 550, 700]},
    ),
    "new city annexes before its first return": (
        ["N,2020-09-01,,600,B", "N,2021-03-01,,400,B"],
        CENSUS,
        {"A": [2000] * 3, "B": [4000, 3500, 3600], "N": [None, 500, 600]},
    ),
    "new city loses land": (
        ["N,2021,,600,B", "A,2022,,200,N"],
        CENSUS,
        {"A": [2000, 2000, 2100, 2200], "B": [4000, 3700, 3700, 3700], "N": [None, 300, 250, 300]},
    ),
    "new city from a new city": (
        ["N,2021,,600,B", "O,2022,,200,N"],
        CENSUS,
        {"A": [2000] * 4, "B": [4000, 3700, 3700, 3700], "N": [None, 300, 250, 300], "O": [None, None, 100, 150]},
    ),
    "dissolution": (
        ["B,2022-03-01,,all,C"],
        THREE,
        {"A": [2000] * 4, "B": [4000, 4000, 4600, 4700], "C": [500, 550]},
    ),
    "dissolution after an annexation": (
        ["C,2021,,200,A", "B,2022,,all,C"],
        THREE,
        {"A": [2000, 1900, 1900, 2000], "B": [4000, 4000, 4600, 4700], "C": [500, 600]},
    ),
    "divided between two": (
        ["A,2022,,400,C", "B,2022,,all,C"],
        THREE,
        {"A": [2000, 2000, 2200, 2300], "B": [4000, 4000, 4300, 4400], "C": [500, 500]},
    ),
    "merger under a new name": (
        ["N,2022,,all,A", "N,2022,,all,C"],
        THREE,
        {"A": [2000, 2100], "B": [4000] * 4, "C": [500, 550], "N": [None, None, 2650, 2900]},
    ),
    "founded and dissolved": (
        ["N,2021,,600,B", "B,2023,,all,N"],
        CENSUS,
        {"A": [2000] * 5, "B": [4000, 3700, 3700, 4100, 4200], "N": [None, 300, 400]},
    ),
}


@CONTROLS
@pytest.mark.parametrize("change", CHANGES)
def test_dwellings_on_each_years_boundaries_give_the_true_figures(change, control):
    rows, census, homes = CHANGES[change]
    result = on_each_years_boundaries(rows, homes, control, census)
    years = range(2020, 2020 + max(map(len, homes.values())))
    truth = [[2 * ((each[at:] or [0])[0] or 0) for each in homes.values()] for at in range(len(years))]
    for label in BY_SYMPTOM:
        assert course(result, *years, method=label) == truth, label


def test_a_new_city_keeps_its_own_household_size():
    """It begins with 900 people in 300 dwellings, where B had two in each. B's own 3,700 dwellings hold 7,100."""
    homes = {"A": [2000] * 3, "B": [4000, 3700, 3700], "N": [None, 300, 400]}
    result = on_each_years_boundaries(["N,2021,,900,B"], homes)
    assert course(result, 2021, 2022) == [[4000, 7100, 900], [4000, 7100, 1200]]


@pytest.mark.parametrize("change", ["annexation", "founding", "dissolution"])
def test_a_register_that_follows_a_boundary_change_is_asked_for_the_key(change):
    rows, census, homes = CHANGES[change]
    tables = {"census": census, "homes": yearly("units", **homes), "decisions": decisions(*rows)}
    assert "each_year" in objections(series(DWELLINGS), **tables)


@CONTROLS
@pytest.mark.parametrize(
    ("rows", "census", "net", "expected"),
    [
        (
            ["N,2021-01-01,,600,B"],
            CENSUS,
            {"A": [0, 0], "B": [100, 100], "N": [30, 50]},
            [[4000, 7500, 630], [4000, 7600, 680]],
        ),
        (
            ["B,2021-01-01,,all,C"],
            THREE,
            {"A": [0, 0], "B": [100, 100], "C": [30]},
            [[4000, 9130, 0], [4000, 9230, 0]],
        ),
        (
            ["N,2021-01-01,,all,C", "N,2021-01-01,,all,A"],
            THREE,
            {"A": [10], "B": [0, 0], "C": [30], "N": [5, 100]},
            [[0, 8000, 0, 5045], [0, 8000, 0, 5145]],
        ),
    ],
    ids=["founding", "dissolution", "merger"],
)
def test_flows_are_added_to_the_area_that_exists(rows, census, net, expected, control):
    methods = f'publish = "accounting"\n{ACCOUNTING}methods.partial_accounting = {{ add = ["moves.net"] }}'
    result = decide(
        series(control + methods),
        census=census,
        moves=yearly("net", 2021, **net),
        state=state(census["people"].sum(), *map(sum, expected)),
        decisions=decisions(*rows),
    )
    for label in ("accounting", "partial_accounting"):
        assert course(result, 2021, 2022, method=label) == expected, label


@pytest.mark.parametrize(
    ("row", "permits", "expected"),
    [
        ("N,2021,,600,B", {"N": [None, 0, 50]}, [[4000, 7600, 600], [4000, 7800, 700]]),
        ("A,2021,,600,B", {"A": [0, 0, 50]}, [[4600, 7600], [4700, 7800]]),
        ("B,2021,,all,A", {"A": [0, 50]}, [[0, 12_300], [0, 12_500]]),
    ],
    ids=["founding", "annexation", "dissolution"],
)
def test_permits_add_to_the_dwellings_of_the_area_that_issued_them(row, permits, expected):
    result = decide(
        series('methods.housing_unit = { units = "census_homes.units", permits = "permits.units", lag = 0 }'),
        keys={"permits": f'period = "year"\n{EACH_YEAR}'},
        census=CENSUS,
        census_homes=yearly("units", A=2000, B=4000),
        permits=yearly("units", **{"A": [0] * 3, "B": [0, 100, 100]} | permits),
        decisions=decisions(row),
    )
    assert course(result, 2021, 2022) == expected


@pytest.mark.parametrize(
    ("row", "births", "expected"),
    [
        ("A,2021-07-01,,1000,B", {"A": [40, 40, 50, 50], "B": [80, 80, 70, 70]}, [5000, 7000]),
        ("N,2021-07-01,,1000,B", {"A": [40] * 4, "B": [80, 80, 70, 70], "N": [None, None, 10, 10]}, [4000, 7000, 1000]),
        ("B,2021-07-01,,all,A", {"A": [40, 40], "B": [80, 80, 120, 120]}, [0, 12_000]),
    ],
    ids=["annexation", "founding", "dissolution"],
)
def test_births_on_each_years_boundaries(row, births, expected):
    methods = """
        publish = "vital_rates"
        methods.vital_rates = { births = "born.births", totals = "state.people" }
        methods.censal_ratio = { symptom = "born.births", flow = true }
    """
    result = decide(
        series(methods),
        keys={"born": f'period = "year"\n{EACH_YEAR}'},
        census=CENSUS,
        born=yearly("births", **births),
        state=state(*[12_000] * 4),
        decisions=decisions(row),
    )
    for label in ("vital_rates", "censal_ratio"):
        assert course(result, 2021, 2022, 2023, method=label) == [expected] * 3, label


@pytest.mark.parametrize(
    ("row", "pupils", "expected"),
    [
        ("A,2021,,1000,B", {"A": [400, 500, 500], "B": [800, 700, 700]}, [5000, 7000]),
        ("N,2021,,1000,B", {"A": [400] * 3, "B": [800, 700, 700], "N": [None, 100, 100]}, [4000, 7000, 1000]),
        ("B,2021,,all,A", {"A": [400], "B": [800, 1200, 1200]}, [0, 12_000]),
    ],
    ids=["annexation", "founding", "dissolution"],
)
def test_annexed_pupils_are_not_taken_for_migrants(row, pupils, expected):
    events = {area: [None if each is None else 10 for each in values] for area, values in pupils.items()}
    keys = 'births = "born.births", deaths = "died.deaths", enrolment = "school.pupils"'
    result = decide(
        series(f"methods.component_method_1 = {{ {keys} }}"),
        keys={"school": EACH_YEAR},
        census=CENSUS,
        school=yearly("pupils", **pupils),
        born=yearly("births", **events),
        died=yearly("deaths", **events),
        decisions=decisions(row),
    )
    assert course(result, 2021, 2022) == [expected] * 2


def test_a_blend_of_flows_and_dwellings_follows_a_new_city():
    result = decide(
        series(f'publish = "average"\n{ACCOUNTING}{DWELLINGS}methods.average.of = ["accounting", "housing_unit"]'),
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", A=[2000] * 3, B=[4000, 3700, 3800], N=[None, 300, 400]),
        moves=yearly("net", 2021, A=[0, 0], B=[0, 200], N=[0, 100]),
        decisions=decisions("N,2021,,600,B"),
    )
    assert course(result, 2020, 2021, 2022) == [[4000, 8000, 0], [4000, 7400, 600], [4000, 7600, 750]]


def test_a_new_city_without_any_indicator_follows_the_control():
    result = decide(
        series(f"{CONTROL}methods.last_census = {{}}"),
        areas=NEW_AREAS,
        census=CENSUS,
        state=state(12_000, 12_000, 13_200),
        decisions=decisions("N,2021,,1000,B"),
    )
    assert course(result, 2021, 2022) == [[4000, 7000, 1000], [4400, 7700, 1100]]


def test_an_outside_series_on_each_years_boundaries_is_published_as_it_is():
    theirs = yearly("people", A=[4000, 4600, 4700], B=[8000, 7000, 7100], N=[None, 420, 450])
    result = decide(
        series('methods.given = { value = "theirs.people" }'),
        keys={"theirs": EACH_YEAR},
        census=CENSUS,
        theirs=theirs,
        decisions=decisions("A,2021,,600,B", "N,2021-02-01,,400,B"),
    )
    assert course(result, 2021, 2022) == [[4600, 7000, 420], [4700, 7100, 450]]


@pytest.mark.parametrize(
    ("row", "homes", "expected"),
    [
        (
            "N,2021,,800,B",
            {"A": [2000] * 3, "B": [4000, 3600, 3600], "N": [None, 400, 400]},
            [3000, 1000, 1800, 5400, 200, 600],
        ),
        ("B,2021,,all,A", {"A": [2000], "B": [4000, 6000, 6000]}, [0, 0, 5000, 7000]),
    ],
    ids=["founding", "dissolution"],
)
def test_a_series_by_sex_follows_a_founding_or_a_dissolution(row, homes, expected):
    spree = 'category = "sex"\nmethods.spree = { margins = ["population.housing_unit", "sexes.people"] }'
    result = decide(
        series(DWELLINGS) + series(spree, "by_sex"),
        keys={"homes": EACH_YEAR},
        census=classified("sex", female=yearly("people", A=3000, B=2000), male=yearly("people", A=1000, B=6000)),
        homes=yearly("units", **homes),
        sexes=classified("sex", female=state(*[5000] * 3), male=state(*[7000] * 3)),
        decisions=decisions(row),
    )
    assert course(result, 2021, 2022) == [expected] * 2


def test_a_register_on_the_census_boundaries_needs_no_row_for_a_city_that_ended_before_the_census():
    """A joins B between the register's day and the census. B's dwellings then grow by a tenth."""
    result = decide(
        series(DWELLINGS),
        head='census_day = "10-01"\nestimate_day = "01-01"',
        keys={"homes": 'boundaries = "base"'},
        areas=NEW_AREAS.iloc[:2],
        census=yearly("people", B=8000),
        homes=yearly("units", B=[4000, 4000, 4400]),
        decisions=decisions("B,2020-09-26,,all,A"),
    )
    assert result.values(2022) == people(0, 8800)


def test_a_source_by_city_needs_no_row_for_a_city_that_is_not_yet_founded():
    ratio = 'methods.censal_ratio = { symptom = "voters.n", fallback = "last_census" }'
    result = decide(
        series(f'publish = "censal_ratio"\nmethods.last_census = {{}}\n{ratio}'),
        keys={"voters": 'boundaries = "base"\nby = []'},
        groupings=["city"],
        areas=pd.DataFrame({"part": ["a", "n"], "county": "A", "city": ["Old", "New"]}),
        census=yearly("people", level="part", a=4000),
        voters=yearly("n", level="city", Old=[2000] * 3),
        decisions=decisions("n,2022,,1000,a", level="part"),
    )
    assert result.values(2022) == people(3000, 1000)
    assert "missing area" not in result.warnings()


def test_a_new_city_can_give_people_to_another_county_in_a_result_without_decisions():
    """n is founded within A, and later gives 100 people to B. The counties' control holds only the second change."""
    counties = series('level = "county"\nlast_year = 2023\nmethods.last_census = {}', "counties")
    own = 'last_year = 2023\ncontrol = "counties.last_census"\npublish = "last_census"\nmethods.last_census = {}\n'
    result = decide(
        counties + series(own + 'methods.plain = { use = "last_census", adjusted = false }'),
        areas=pd.DataFrame({"part": ["a", "b", "n"], "county": ["A", "B", "A"], "state": "S"}),
        census=yearly("people", level="part", a=4000, b=8000),
        decisions=decisions("n,2021,,1000,a", "b,2022,,100,n", level="part"),
    )
    assert result.values(2023) == result.values(2023, "plain") == people(3000, 8100, 900)


@pytest.mark.parametrize("size", [1000.1, 1000.3, 1000.7])
def test_a_merged_city_takes_its_dwellings_to_a_neighbour_whatever_the_roundoff(size):
    """A and B become N, which gives 400 people and their 200 dwellings to C. Two people live in each dwelling."""
    whole = size + 2000.2
    homes = {"A": [size / 2], "B": [1000.1], "C": [2000, 2200], "N": [None, whole / 2 - 200]}
    result = decide(
        series(DWELLINGS),
        keys={"homes": EACH_YEAR},
        census=yearly("people", A=size, B=2000.2, C=4000),
        homes=yearly("units", **homes),
        decisions=decisions("N,2020-10-01,,all,A", "N,2020-10-01,,all,B", "C,2021-03-01,,400,N"),
    )
    assert result.values(2021) == people(0, 0, 4400, whole - 400)


# Changes between two censuses.

DECADE = {
    "annexation": ("A,2015,,1000,B", {"A": [4000, 5000], "B": [8000, 7000]}),
    "founding": ("N,2015,,1000,B", {"A": [4000, 4000], "B": [8000, 7000], "N": [None, 1000]}),
    "dissolution": ("B,2015,,all,A", {"A": [4000], "B": [8000, 12_000]}),
}


def counted_in(at, counts):
    return [(each[at:] or [0])[0] or 0 for each in counts.values()]


@pytest.mark.parametrize("change", DECADE)
def test_a_change_of_the_last_decade_is_not_taken_for_a_trend(change):
    row, counts = DECADE[change]
    text = series('last_year = 2025\nmethods.trend = { form = "linear" }')
    result = decide(text, census=yearly("people", 2010, step=10, **counts), decisions=decisions(row))
    assert course(result, 2025) == [counted_in(1, counts)]


@pytest.mark.parametrize("change", DECADE)
@pytest.mark.parametrize("adjustments", ["decisions", None])
@pytest.mark.parametrize("form", ["linear", "das_gupta"])
def test_an_intercensal_series_keeps_a_change_on_its_date(change, adjustments, form):
    row, counts = DECADE[change]
    intercensal = f'methods.intercensal = {{ postcensal = "population.last_census", form = "{form}" }}'
    result = decide(
        series("last_year = 2020\nmethods.last_census = {}", year=2010)
        + series(f'closing_census = "census.people"\n{intercensal}', "revised", 2010, adjustments),
        census=yearly("people", 2010, step=10, **counts),
        decisions=decisions(row),
    )
    assert course(result, 2010, 2014, 2015, 2020) == [counted_in(0, counts)] * 2 + [counted_in(1, counts)] * 2


def test_an_intercensal_series_undoes_a_merger_between_the_last_estimate_and_the_census():
    """C gains 100 people in 2012, and joins B two months before the census. The estimates have no error to spread."""
    intercensal = 'methods.intercensal = { postcensal = "population.accounting", form = "linear" }'
    result = decide(
        series(f"last_year = 2021\n{ACCOUNTING}", year=2010)
        + series(f'closing_census = "census.people"\n{intercensal}', "revised", 2010),
        head=APRIL_TO_JANUARY,
        census=yearly("people", 2010, step=10, A=[4000, 4000], B=[8000, 9100], C=[1000]),
        moves=yearly("net", 2011, A=[0] * 11, B=[0] * 11, C=[0, 100, *[0] * 9]),
        decisions=decisions("B,2020-02-01,,all,C"),
    )
    assert course(result, 2015, 2020) == [[4000, 8000, 1100]] * 2


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["B,2021,,2000,A", "N,2022,,1000,B"], [1500, 500, 3150, 5850, 350, 650]),
        (["B,2021,,all,A", "N,2022,,1200,B"], [0, 0, 4500, 6300, 500, 700]),
    ],
    ids=["annexation", "merger"],
)
def test_a_new_city_has_the_sexes_of_an_area_that_has_gained_people_since_the_census(rows, expected):
    """Three in four people in A are female, and one in four in B. So B has 35% after one change, and 5 in 12 after the
    other."""
    spree = 'category = "sex"\nmethods.spree = { margins = ["population.last_census", "sexes.people"] }'
    result = decide(
        series("last_year = 2023\nmethods.last_census = {}") + series(spree, "by_sex"),
        areas=NEW_AREAS,
        census=classified("sex", female=yearly("people", A=3000, B=2000), male=yearly("people", A=1000, B=6000)),
        sexes=classified("sex", female=state(*[5000] * 4), male=state(*[7000] * 4)),
        decisions=decisions(*rows),
    )
    assert [result.values(year) for year in (2022, 2023)] == [people(*expected)] * 2


def test_a_control_in_the_year_of_a_transfer_does_not_keep_an_intercensal_series_from_its_closing_census():
    """The parts have different errors of closure, so in between their geometric revisions miss that of the county."""

    def revised(name, keys):
        method = f'methods.intercensal = {{ postcensal = "{name}.last_census", form = "das_gupta" }}'
        return series(f'closing_census = "census.people"\n{keys}\n{method}', f"revised_{name}", 2010)

    old, county = "last_year = 2020\nmethods.last_census = {}", 'level = "county"\n'
    result = decide(
        series(county + old, "counties", 2010)
        + series(old, "parts", 2010)
        + revised("counties", county)
        + revised("parts", 'control = "revised_counties.intercensal"'),
        areas=PARTS,
        census=yearly("people", 2010, "part", 10, a1=[1000, 2600], a2=[3000, 2500], b1=[2000, 3000], b2=[6000, 5000]),
        decisions=decisions("a1,2015,,600,b2", level="part"),
    )
    assert result.values(2020) == people(2600, 2500, 3000, 5000)


def test_an_intercensal_series_revises_a_new_city_from_its_founding():
    """It began with 1,000 people in 2015, and the census finds 1,500."""
    intercensal = 'methods.intercensal = { postcensal = "population.last_census", form = "linear" }'
    result = decide(
        series("last_year = 2020\nmethods.last_census = {}", year=2010)
        + series(f'closing_census = "census.people"\n{intercensal}', "revised", 2010),
        census=yearly("people", 2010, step=10, A=[4000, 4000], B=[8000, 7000], N=[None, 1500]),
        decisions=decisions("N,2015,,1000,B"),
    )
    assert [result.values(year)[2] for year in (2014, 2020)] == people(0, 1500)


@pytest.mark.parametrize(
    ("head", "date", "closing", "expected"),
    [
        (APRIL_TO_JULY, "2020-05-01", 4000, 4000),
        (APRIL_TO_JULY, "2020-03-01", 5000, 4000),
        (APRIL_TO_JULY, "2019-07-01", 5000, 5000),
        (APRIL_TO_JANUARY, "2020-05-01", 4000, 4000),
        (APRIL_TO_JANUARY, "2020-03-01", 5000, 4000),
    ],
    ids=lambda value: value[-6:-1] if "census" in str(value) else None,
)
def test_an_annexation_near_the_closing_census_makes_no_error_of_closure(head, date, closing, expected):
    intercensal = 'methods.intercensal = { postcensal = "population.last_census" }'
    result = decide(
        series("last_year = 2021\nmethods.last_census = {}", year=2010)
        + series(f'closing_census = "census.people"\n{intercensal}', "revised", 2010, None),
        head,
        census=yearly("people", 2010, step=10, A=[4000, closing], B=[8000, 12_000 - closing]),
        decisions=decisions(f"A,{date},,1000,B"),
    )
    assert course(result, 2015, 2019) == [[4000, 8000], [expected, 12_000 - expected]]


@pytest.mark.parametrize("change", DECADE)
def test_a_blended_base_compares_the_census_with_an_estimate_on_its_boundaries(change):
    row, counts = DECADE[change]
    blended = 'methods.blended_base = { of = "last_census", previous = "old.last_census", share = 0.5 }'
    result = decide(
        series("last_year = 2020\nmethods.last_census = {}", "old", 2010)
        + series(f'last_year = 2022\npublish = "blended_base"\nmethods.last_census = {{}}\n{blended}'),
        APRIL_TO_JULY,
        census=yearly("people", 2010, step=10, **counts),
        decisions=decisions(row.replace("2015", "2020-02-01")),
    )
    assert course(result, 2022) == [counted_in(1, counts)]


@pytest.mark.parametrize("row", ["c00,2015,,2000,c01", "new,2015,,2000,c01", "c00,2015,,all,c01"])
def test_a_regression_learns_nothing_from_a_boundary_change(row):
    """County i has 10,000 people and gains 40 i a year. Its dwellings are a perfect indicator."""
    truth = {f"c{i:02}": [10_000 + 40 * i * t for t in range(13)] for i in range(12)}
    into, _, _, amount, _ = row.split(",")
    moved = [0] * 5 + (truth["c01"][5:] if amount == "all" else [2000] * 8)
    truth[into] = [(a + b) or None for a, b in zip(truth.get(into, [0] * 13), moved, strict=True)]
    truth["c01"] = [(a - b) or None for a, b in zip(truth["c01"], moved, strict=True)]
    counts = yearly("people", 2010, **truth)
    result = decide(
        series(f'last_year = 2020\nbenchmark = "census.people"\n{CONTROL}{DWELLINGS}', "old", 2010)
        + series(f'{CONTROL}learn_from = "old"\nmethods.ratio_correlation = {{ stocks.homes = "homes.units" }}'),
        keys={"homes": EACH_YEAR},
        census=counts[counts["year"].isin([2010, 2020])],
        homes=counts.assign(units=counts["people"] / 2).drop(columns="people"),
        state=state(*counts.groupby("year")["people"].sum(), first=2010),
        decisions=decisions(row),
    )
    assert result.values(2022) == pytest.approx(counted_in(12, truth), abs=2)


AGES = ["0-9", "10-19", "20-29", "30-39", "40+"]


def by_age(years, **areas):
    index = {"county": areas, "year": years, "sex": ["female", "male"], "age": AGES}
    return table(index, people=[[[row] * 2 for row in rows] for rows in areas.values()])


@pytest.mark.parametrize("method", ["hamilton_perry", "cohort_spree"])
@pytest.mark.parametrize("when", [2015, 2022])
def test_cohort_methods_do_not_take_an_annexation_for_migration(method, when):
    """Every band of A and of B has the same people at both censuses, but for the quarter of B that A annexes."""
    a, b = [100] * 5, [400] * 5
    later = ([200] * 5, [300] * 5) if when < 2020 else (a, b)
    result = decide(
        series("last_year = 2030\nmethods.last_census = {}")
        + series(
            f'last_year = 2030\ncategory = ["sex", "age"]\nmethods.{method}.margins = ["population.last_census"]',
            "ages",
        ),
        census=by_age([2010, 2020], A=[a, later[0]], B=[b, later[1]]),
        decisions=decisions(f"A,{when},,1000,B"),
    )
    assert result.values(2030) == pytest.approx([200] * 10 + [300] * 10, abs=0.5)


def test_people_who_are_annexed_grow_older_in_their_new_area():
    """All of B are aged 20, and all of A 40. Nobody is born or dies."""
    ages = [*map(str, range(50)), "50+"]
    counts = [[[1000 * (age == own) for age in ages]] * 2 for own in ("40", "20")]
    result = decide(
        series("""
            category = ["sex", "age"]
            methods.cohort_component = { births = "born.births", deaths = "died.deaths" }
        """),
        census=table({"county": "AB", "year": [2020], "sex": ["female", "male"], "age": ages}, people=counts),
        born=STILL.rename(columns={"net": "births"}),
        died=STILL.rename(columns={"net": "deaths"}),
        decisions=decisions("A,2021,,500,B"),
    )
    a, b = result.figures(2023).values.reshape(2, 2, -1).sum(axis=1)
    assert [a[23], a[43], a.sum(), b[23], b.sum()] == people(500, 2000, 2500, 1500, 1500)


@pytest.mark.parametrize("method", ["hamilton_perry", "cohort_spree", "spree"])
@pytest.mark.parametrize("when", [2015, 2022])
def test_a_new_city_has_the_ages_of_the_area_that_it_left(method, when):
    """B has 400 people in every band, and a quarter of them become N."""
    census = by_age([2010, 2020], A=[[100] * 5] * 2, B=[[400] * 5, [300 if when < 2020 else 400] * 5])
    census = pd.concat([census, by_age([2020], N=[[100] * 5])]) if when < 2020 else census
    ages = f'last_year = 2030\ncategory = ["sex", "age"]\nmethods.{method}.margins = ["population.last_census"]'
    result = decide(
        series("last_year = 2030\nmethods.last_census = {}") + series(ages, "ages"),
        areas=NEW_AREAS,
        census=census,
        decisions=decisions(f"N,{when},,1000,B"),
    )
    assert result.values(2030) == pytest.approx([100] * 10 + [300] * 10 + [100] * 10, abs=0.5)


@pytest.mark.parametrize(("row", "expected"), [("N,2021,,500,B", [2000, 1530, 510]), ("A,2021,,all,B", [4040, 0, 0])])
def test_cohort_components_follow_a_founding_or_a_dissolution(row, expected):
    index = {"county": "AB", "year": [2020], "sex": ["female", "male"], "age": AGES}
    is_new = row.startswith("N")
    born = {"A": [0] * 3, "B": [0, 10, 20], "N": [0, 10, 0]} if is_new else {"A": [0, 20, 20], "B": [0] * 3}
    result = decide(
        series(
            'category = ["sex", "age"]\nmethods.cohort_component = { births = "born.births", deaths = "died.deaths" }'
        ),
        census=table(index, people=200.0),
        born=yearly("births", 2021, **born),
        died=yearly("deaths", 2021, **{area: [0] * 3 for area in born}),
        decisions=decisions(row),
    )
    assert result.figures(2023).values.sum(axis=1).tolist() == people(*expected[: len(born)])


# Boundary changes among other features.

NEW_PARTS = pd.DataFrame({"part": ["a1", "a2", "an", "b1", "b2", "bn"], "county": [*"AAABBB"], "state": "S"})
NEW_HOMES = {"A": [2000] * 4, "B": [4000, 3700, 3700, 3700], "N": [None, 300, 300, 450]}


@pytest.mark.parametrize("counties", ["accounting", "housing_unit", None])
@pytest.mark.parametrize(
    ("rows", "homes", "totals"),
    [
        (["an,2021,,600,a2"], {"a2": [1500, 1200, 1200], "an": [None, 300, 400]}, [[4000, 4000, 4200], [8000] * 3]),
        (
            ["an,2021,,600,b2"],
            {"b2": [3000, 2700, 2700], "an": [None, 300, 400]},
            [[4000, 4600, 4800], [8000, 7400, 7400]],
        ),
        (["a2,2021,,all,a1"], {"a1": [500], "a2": [1500, 2000, 2100]}, [[4000, 4000, 4200], [8000] * 3]),
        (
            ["a1,2021,,600,b2"],
            {"a1": [500, 800, 900], "b2": [3000, 2700, 2700]},
            [[4000, 4600, 4800], [8000, 7400, 7400]],
        ),
    ],
    ids=["founding", "founding across a line", "dissolution", "annexation across a line"],
)
def test_parts_on_each_years_boundaries_meet_their_counties(rows, homes, totals, counties):
    homes = dict(sorted(({"a1": [500] * 3, "a2": [1500] * 3, "b1": [1000] * 3, "b2": [3000] * 3} | homes).items()))
    county = series(f'level = "county"\npublish = "accounting"\n{ACCOUNTING}{DWELLINGS}', "counties")
    result = decide(
        county + series(f'control = "{f"counties.{counties}" if counties else "totals.people"}"\n{DWELLINGS}'),
        keys={"homes": EACH_YEAR},
        areas=NEW_PARTS[NEW_PARTS["part"].isin(homes)],
        census=PART_CENSUS,
        homes=yearly("units", level="part", **homes),
        moves=yearly("net", A=[0, 0, 200], B=[0] * 3),
        totals=yearly("people", A=totals[0], B=totals[1]),
        decisions=decisions(*rows, level="part"),
    )
    assert course(result, 2020, 2021, 2022) == [[2 * each for each in counted_in(at, homes)] for at in range(3)]
    assert course(result, 2022, series="counties") == [[totals[0][2], totals[1][2]]]


def test_a_city_is_founded_in_two_counties():
    homes = {"a1": [500] * 3, "a2": [1500, 1200, 1200], "an": [None, 300, 400]}
    homes |= {"b1": [1000] * 3, "b2": [3000, 2900, 2900], "bn": [None, 100, 150]}
    result = decide(
        series(DWELLINGS),
        keys={"homes": EACH_YEAR},
        groupings=["city"],
        areas=NEW_PARTS.assign(city=[None, None, "New"] * 2),
        census=PART_CENSUS,
        homes=yearly("units", level="part", **homes),
        decisions=decisions("an,2021,,600,a2", "bn,2021,,200,b2", level="part"),
    )
    assert course(result, 2020, 2021, 2022, level="city") == [[0], [800], [1100]]


def test_the_rest_of_a_county_is_the_remainder_after_a_founding():
    result = decide(
        series(f'level = "county"\n{ACCOUNTING}', "counties")
        + series('methods.housing_unit = { units = "homes.units", fallback = "counties.accounting" }'),
        keys={"homes": EACH_YEAR},
        areas=NEW_PARTS[:3],
        census=PART_CENSUS[:2],
        homes=yearly("units", level="part", a1=[500] * 3, an=[None, 300, 400]),
        moves=yearly("net", A=[0, 0, 500]),
        decisions=decisions("an,2021,,600,a2", level="part"),
    )
    assert course(result, 2020, 2021, 2022) == [[1000, 3000, 0], [1000, 2400, 600], [1000, 2700, 800]]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("N,2022,800,,", [[4000, 7400, 600], [4000, 7400, 800], [4000, 7400, 1200]]),
        ("N,2021,,200,", [[4000, 7400, 800], [4000, 7400, 800], [4000, 7400, 1200]]),
        ("B,2022,7000,,", [[4000, 7400, 600], [4000, 7000, 600], [4000, 7000, 900]]),
        ("B,2021,7000,,", [[4000, 7000, 600], [4000, 7000, 600], [4000, 7000, 900]]),
    ],
)
def test_a_new_city_or_its_old_area_is_corrected(row, expected):
    assert course(on_each_years_boundaries(["N,2021,,600,B", row], NEW_HOMES), 2021, 2022, 2023) == expected


@pytest.mark.parametrize(
    ("method", "tables"),
    [
        ('housing_unit = { units = "homes.units"', {"homes": yearly("units", A=[2000] * 4, B=[4000] * 4, C=[500] * 2)}),
        ('accounting = { add = ["moves.net"]', {"moves": yearly("net", A=[0] * 4, B=[0] * 4, C=[0, float("nan"), 0])}),
    ],
    ids=["dwellings", "flows"],
)
def test_a_missing_return_does_not_lose_the_people_of_a_dissolved_city(method, tables):
    methods = (
        f'publish = "{method.split()[0]}"\nmethods.last_census = {{}}\nmethods.{method}, fallback = "last_census" }}'
    )
    result = decide(
        series(methods),
        keys={"homes": 'boundaries = "base"'},
        census=THREE,
        decisions=decisions("B,2022,,all,C"),
        **tables,
    )
    assert course(result, 2021, 2022, 2023) == [[4000, 8000, 1000], [4000, 9000, 0], [4000, 9000, 0]]


def test_a_dissolved_city_takes_its_correction_with_it():
    homes = {"A": [2000] * 4, "B": [4000, 4000, 4500, 4500], "C": [500, 500]}
    result = on_each_years_boundaries(["C,2021,,200,", "B,2022,,all,C"], homes, census=THREE)
    assert course(result, 2021, 2022, 2023) == [[4000, 8000, 1200], [4000, 9200, 0], [4000, 9200, 0]]


@pytest.mark.parametrize("row", ["C,2023,,200,", "C,2023,200,,", "C,2023,,200,A", "A,2023,,all,C"])
def test_a_decision_about_a_dissolved_city_is_refused(row):
    homes = {"A": [2000] * 5, "B": [4000, 4000, 4500, 4500, 4500], "C": [500, 500]}
    with pytest.raises(InputError, match="line 3"):
        on_each_years_boundaries(["B,2022,,all,C", row], homes, census=THREE)


def test_a_new_city_without_rows_can_merge_into_another():
    """The register is on the census's boundaries, so neither N nor M is in it."""
    result = decide(
        series(DWELLINGS),
        keys={"homes": 'boundaries = "base"'},
        areas=pd.DataFrame({"county": list("ABMN"), "state": "S"}),
        census=CENSUS,
        homes=yearly("units", A=[2000] * 4, B=[4000] * 4),
        decisions=decisions("N,2021,,600,B", "M,2022,,all,N", "M,2022,,all,A"),
    )
    assert course(result, 2021, 2022, 2023) == [[4000, 7400, 0, 600], *[[0, 7400, 4600, 0]] * 2]


def test_a_new_city_may_have_zeros_before_it_exists():
    census, homes = yearly("people", A=4000, B=8000, N=0), NEW_HOMES | {"N": [0, 300, 300, 450]}
    assert course(on_each_years_boundaries(["N,2021,,600,B"], homes, census=census), 2023) == [[4000, 7400, 900]]


def test_a_control_that_moves_the_figures_in_a_year_of_founding():
    """The state has a tenth more people than the dwellings show. The new city's first figure is the decided one."""
    result = decide(
        series(CONTROL + DWELLINGS),
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", **NEW_HOMES),
        state=state(12_000, 13_200, 13_200, 13_530),
        decisions=decisions("N,2021,,660,B"),
    )
    assert course(result, 2021, 2022, 2023) == [[4400, 8140, 660], [4400, 8140, 660], [4400, 8140, 990]]


@pytest.mark.parametrize("method", [ACCOUNTING, DWELLINGS], ids=["flows", "dwellings"])
@pytest.mark.parametrize(("row", "expected"), [("N,2021,,600,B", [4000, 7400, 600]), ("A,2021,,all,B", [12_000, 0])])
def test_registers_that_stay_on_the_boundaries_of_the_census(method, row, expected):
    result = decide(
        series(method),
        keys=dict.fromkeys(["homes", "moves"], 'boundaries = "base"'),
        areas=NEW_AREAS[: len(expected)],
        census=CENSUS,
        homes=yearly("units", A=[2000] * 3, B=[4000] * 3),
        moves=STILL,
        decisions=decisions(row),
    )
    assert course(result, 2021, 2022) == [expected] * 2


@pytest.mark.parametrize("form", ["linear", "damped"])
def test_a_trend_goes_on_through_a_founding(form):
    result = decide(
        series(f'last_year = 2023\nmethods.trend = {{ form = "{form}" }}'),
        areas=NEW_AREAS,
        census=yearly("people", 2010, step=10, A=[4000] * 2, B=[8000] * 2),
        decisions=decisions("N,2021,,600,B"),
    )
    assert course(result, 2020, 2021, 2023) == [[4000, 8000, 0], [4000, 7400, 600], [4000, 7400, 600]]


@pytest.mark.parametrize("returns", [[None, 300, None, 450], [None, None, 300, 450]], ids=["second", "first"])
def test_a_new_citys_missing_return_takes_the_fallback(returns):
    methods = 'publish = "housing_unit"\nmethods.last_census = {}\n' + DWELLINGS.replace(
        " }", ', fallback = "last_census" }'
    )
    result = on_each_years_boundaries(["N,2021,,600,B"], NEW_HOMES | {"N": returns}, methods=methods)
    assert course(result, 2021, 2022, 2023) == [[4000, 7400, 600], [4000, 7400, 600], [4000, 7400, 900]]


@pytest.mark.parametrize(
    ("head", "date", "counts", "a"),
    [
        (APRIL_TO_JANUARY, "2020-02-01", (4600, 7400), [2000, 2300, 2300]),
        (APRIL_TO_JULY, "2020-05-01", (4000, 8000), [2300, 2300, 2300]),
    ],
    ids=["before the census", "after the census"],
)
def test_an_annexation_between_the_census_and_the_registers_nearest_row(head, date, counts, a):
    result = decide(
        series(DWELLINGS),
        head,
        keys={"homes": EACH_YEAR},
        census=yearly("people", A=counts[0], B=counts[1]),
        homes=yearly("units", A=a, B=[6000 - each for each in a]),
        decisions=decisions(f"A,{date},,600,B"),
    )
    assert course(result, 2021, 2022) == [[4600, 7400]] * 2


def test_a_city_founded_between_the_registers_row_and_the_census():
    result = decide(
        series(DWELLINGS),
        APRIL_TO_JANUARY,
        keys={"homes": EACH_YEAR},
        census=yearly("people", A=4000, B=7400, N=600),
        homes=yearly("units", **NEW_HOMES),
        decisions=decisions("N,2020-02-01,,600,B"),
    )
    assert course(result, 2021, 2023) == [[4000, 7400, 600], [4000, 7400, 900]]


def test_a_new_city_has_its_own_occupancy():
    result = decide(
        series('methods.housing_unit = { units = "homes.units", occupancy = "lived_in.share" }'),
        keys={"homes": EACH_YEAR, "lived_in": f'{EACH_YEAR}\nrates = ["share"]'},
        census=CENSUS,
        homes=yearly("units", **NEW_HOMES),
        lived_in=yearly("share", A=[0.9] * 4, B=[0.9] * 4, N=[None, 0.6, 0.8, 0.8]),
        decisions=decisions("N,2021,,600,B"),
    )
    assert course(result, 2021, 2022, 2023) == [[4000, 7400, 600], [4000, 7400, 800], [4000, 7400, 1200]]


def test_a_county_annexes_from_another_in_a_series_of_parts():
    result = decide(
        series(DWELLINGS), areas=PARTS, census=PART_CENSUS, homes=PART_HOMES, decisions=decisions("A,2021,,800,B")
    )
    assert course(result, 2021, 2022) == [[1200, 3600, 1800, 5400]] * 2


@pytest.mark.parametrize("change", DECADE)
@pytest.mark.parametrize("when", ["2015", "2020-02-01", "2020-05-01"])
def test_a_perfect_estimate_is_scored_as_perfect(change, when):
    row, counts = DECADE[change]
    counts = {area: each[:1] * 2 for area, each in counts.items()} if when > "2020-04" else counts
    result = decide(
        series('last_year = 2021\nbenchmark = "census.people"\nmethods.last_census = {}', year=2010),
        APRIL_TO_JULY,
        areas=NEW_AREAS[: len(counts)],
        census=yearly("people", 2010, step=10, **counts),
        decisions=decisions(row.replace("2015", when)),
    )
    assert result.score("mape", method="last_census") == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("row", ["A,2015,,600,B", "A,2020-02-01,,600,B"])
def test_an_annexation_before_all_the_data_founds_no_area(row):
    result = on_each_years_boundaries([row], {"A": [2000, 2100], "B": [4000, 4000]})
    assert course(result, 2021) == [[4200, 8000]]
    assert not result.findings_of("new area")


def test_a_merger_of_two_cities_in_a_series_by_sex():
    census = classified(
        "sex", female=yearly("people", A=3000, B=2000, C=900), male=yearly("people", A=1000, B=6000, C=100)
    )
    spree = 'category = "sex"\nmethods.spree = { margins = ["population.housing_unit", "sexes.people"] }'
    result = decide(
        series(DWELLINGS) + series(spree, "by_sex"),
        keys={"homes": EACH_YEAR},
        census=census,
        homes=yearly("units", A=[2000], B=[4000] * 3, C=[500], N=[None, 2500, 2500]),
        sexes=classified("sex", female=state(*[5900] * 3), male=state(*[7100] * 3)),
        decisions=decisions("N,2021,,all,A", "N,2021,,all,C"),
    )
    assert course(result, 2021, 2022) == [[0, 0, 2000, 6000, 0, 0, 3900, 1100]] * 2


@pytest.mark.parametrize(("row", "expected"), [("N,2021,,600,B", [4000, 7400, 600]), ("A,2021,,all,B", [12_000, 0])])
def test_a_new_or_dissolved_area_in_a_margin_that_is_a_register(row, expected):
    totals = {
        area: [before or None, after or None, after or None]
        for area, before, after in zip("ABN", [4000, 8000, 0], expected, strict=False)
    }
    result = decide(
        series('category = "sex"\nmethods.spree = { margins = ["totals.people"] }'),
        keys={"totals": EACH_YEAR},
        census=classified("sex", female=CENSUS, male=CENSUS).eval("people = people / 2"),
        totals=yearly("people", **totals),
        decisions=decisions(row),
    )
    assert course(result, 2021, 2022) == [[each / 2 for each in expected for _ in range(2)]] * 2


def test_two_cities_are_founded_on_one_day():
    homes = {"A": [2000] * 3, "B": [4000, 3500, 3600], "N": [None, 300, 400], "O": [None, 200, 250]}
    result = on_each_years_boundaries(["N,2021,,600,B", "O,2021,,400,B"], homes, CONTROL)
    assert course(result, 2021, 2022) == [[4000, 7000, 600, 400], [4000, 7200, 800, 500]]


def test_a_city_is_founded_before_the_first_estimate():
    result = decide(
        series(DWELLINGS),
        APRIL_TO_JULY,
        keys={"homes": EACH_YEAR},
        census=CENSUS,
        homes=yearly("units", A=[2000] * 2, B=[3700] * 2, N=[300, 450]),
        decisions=decisions("N,2020-05-01,,600,B"),
    )
    assert course(result, 2020, 2021) == [[4000, 7400, 600], [4000, 7400, 900]]


@pytest.mark.parametrize("adjustments", ["decisions", None])
def test_an_intercensal_series_of_parts_meets_that_of_their_counties(adjustments):
    """The closing census finds a tenth more people than the estimates in every part."""

    def revised(name, keys):
        method = f'methods.intercensal = {{ postcensal = "{name}.last_census", form = "linear" }}'
        return series(f'closing_census = "census.people"\n{keys}\n{method}', f"revised_{name}", 2010, adjustments)

    old, county = "last_year = 2020\nmethods.last_census = {}", 'level = "county"\n'
    result = decide(
        series(county + old, "counties", 2010)
        + series(old, "parts", 2010)
        + revised("counties", county)
        + revised("parts", 'control = "revised_counties.intercensal"'),
        areas=PARTS,
        census=yearly("people", 2010, "part", 10, a1=[1000, 1760], a2=[3000, 3300], b1=[2000, 2200], b2=[6000, 5940]),
        decisions=decisions("a1,2015,,600,b2", level="part"),
    )
    assert course(result, 2014, 2015, 2020) == [
        [1064, 3120, 2080, 6216],
        [1680, 3150, 2100, 5670],
        [1760, 3300, 2200, 5940],
    ]


@pytest.mark.parametrize("change", DECADE)
def test_an_intercensal_series_by_sex_meets_the_closing_census(change):
    row, counts = DECADE[change]
    census = yearly("people", 2010, step=10, **counts)
    intercensal = 'methods.intercensal = { postcensal = "population.last_census" }'
    result = decide(
        series('category = "sex"\nlast_year = 2020\nmethods.last_census = {}', year=2010)
        + series(f'category = "sex"\nclosing_census = "census.people"\n{intercensal}', "revised", 2010),
        census=classified(
            "sex", female=census.eval("people = people / 4"), male=census.eval("people = people * 3 / 4")
        ),
        decisions=decisions(row),
    )
    expected = [[each * share for each in counted_in(at, counts) for share in (0.25, 0.75)] for at in (0, 1, 1)]
    assert course(result, 2014, 2015, 2020) == expected


def test_a_dissolved_city_has_no_figure_when_a_control_scales_the_others():
    result = decide(
        series(CONTROL + DWELLINGS),
        keys={"homes": EACH_YEAR},
        census=THREE,
        homes=yearly("units", A=[2000] * 4, B=[4000, 4000, 4500, 4500], C=[500, 500]),
        state=state(13_000, 14_300, 14_300, 15_600),
        decisions=decisions("B,2022,,all,C"),
    )
    assert course(result, 2021, 2022, 2023) == [[4400, 8800, 1100], [4400, 9900, 0], [4800, 10_800, 0]]


def test_a_boundary_that_moves_in_the_middle_of_a_years_births():
    """One birth a year for every hundred people. The births of 2021 are half on the old boundaries."""
    result = decide(
        series('methods.censal_ratio = { symptom = "born.births", flow = true }'),
        'census_day = "01-01"\nestimate_day = "01-01"',
        keys={"born": f'period = "calendar"\n{EACH_YEAR}'},
        census=CENSUS,
        born=yearly("births", 2019, A=[40, 40, 40, 40], B=[80, 80, 75, 70], N=[None, None, 5, 10]),
        decisions=decisions("N,2021-07-02,,1000,B"),
    )
    for year in (2022, 2023):
        assert result.values(year) == pytest.approx([4000, 7000, 1000], rel=0.01)


def test_a_new_city_shares_the_trend_of_the_area_that_it_left():
    """B grew by 400 a year. Its growth and that of N, which leaves it, come to about that."""
    result = decide(
        series('last_year = 2023\nmethods.trend = { form = "linear" }'),
        areas=NEW_AREAS,
        census=yearly("people", 2010, step=10, A=[4000] * 2, B=[4000, 8000]),
        decisions=decisions("N,2021,,840,B"),
    )
    assert sum(result.values(2023)[1:]) == pytest.approx(9200, rel=0.01)


@pytest.mark.parametrize("method", ["accounting", "partial_accounting"])
def test_the_last_flows_of_a_city_dissolved_before_the_census_go_to_its_successor(method):
    """A and C each gain 10 a month. C joins A on 1 March, so the rows of 2020 have 20 for C and 220 for A."""
    result = decide(
        series(f'last_year = 2020\nmethods.{method} = {{ add = ["moves.net"] }}'),
        head=APRIL_TO_JULY,
        keys={"moves": 'period = "calendar"'},
        census=CENSUS,
        moves=yearly("net", A=220, B=0, C=20),
        decisions=decisions("A,2020-03-01,,all,C"),
    )
    assert result.values(2020) == people(4060, 8000, 0)


def test_two_cities_that_merge_bring_their_births_with_them():
    """Each county has 2,000 people. A has 30 births before the merger, C 20, and the new city 5 a year after it."""
    born = {"A": [30], "B": [0] * 3, "C": [20], "N": [None, 5, 5]}
    result = decide(
        series(
            'category = ["sex", "age"]\nmethods.cohort_component = { births = "born.births", deaths = "died.deaths" }'
        ),
        census=table({"county": "ABC", "year": [2020], "sex": ["female", "male"], "age": AGES}, people=200.0),
        born=yearly("births", 2021, **born),
        died=yearly("deaths", 2021, **born).assign(deaths=0.0),
        decisions=decisions("N,2021-09-01,,all,A", "N,2021-09-01,,all,C"),
    )
    assert result.figures(2022).values.sum(axis=1).tolist() == people(0, 2000, 0, 4055)
    assert result.figures(2023).values.sum(axis=1).tolist() == people(0, 2000, 0, 4060)


def test_a_regression_with_at_census_learns_from_census_day_to_census_day():
    """County i has 10,000 people in April 2010 and gains 40 i a year. Its dwellings are counted each July."""

    def counts(measure, times, first, step=1, size=1):
        areas = {f"c{i:02}": [(10_000 + 40 * i * time) / size for time in times] for i in range(12)}
        return yearly(measure, first, step=step, **areas)

    julys = [year + 0.25 for year in range(13)]
    truth = counts("people", julys, 2010)
    homes = '{ measure = "homes.units", at_census = "census_homes.units" }'
    result = decide(
        series(f'last_year = 2020\nbenchmark = "census.people"\n{CONTROL}{DWELLINGS}', "old", 2010, None)
        + series(f'{CONTROL}learn_from = "old"\nmethods.ratio_correlation.stocks.homes = {homes}', adjustments=None),
        head=APRIL_TO_JULY,
        census=counts("people", [0, 10], 2010, step=10),
        census_homes=counts("units", [0, 10], 2010, step=10, size=2),
        homes=counts("units", julys, 2010, size=2),
        state=state(*truth.groupby("year")["people"].sum(), first=2010),
    )
    assert result.values(2022) == people(*truth.query("year == 2022")["people"])


@pytest.mark.parametrize("method", [DWELLINGS, ACCOUNTING], ids=["dwellings", "flows"])
@pytest.mark.parametrize(
    ("more", "expected"),
    [([], [0, 8800, 0, 5500]), (["C,2022-01-01,,200,"], [0, 8666.67, 0, 5633.33])],
    ids=["alone", "after a correction"],
)
def test_a_city_made_by_a_merger_has_the_controlled_figures_of_its_parts(method, more, expected):
    """No register changes, and the control adds 10% to A's 4,000, B's 8,000 and C's 1,000. If C gains 200, A
    gives up a third of that and B the rest."""
    result = decide(
        series(CONTROL + method),
        keys={"homes": EACH_YEAR},
        census=THREE,
        homes=yearly("units", A=[2000] * 2, B=[4000] * 4, C=[500] * 2, N=[None, None, 2500, 2500]),
        moves=yearly("net", 2021, A=[0] * 2, B=[0] * 3, C=[0] * 2, N=[None, 0, 0]),
        state=state(13_000, 14_300, 14_300, 14_300),
        decisions=decisions(*more, "N,2022-03-01,,all,A", "N,2022-03-01,,all,C"),
    )
    assert course(result, 2022, 2023) == [expected] * 2


def test_a_merger_is_not_taken_for_a_fault_in_the_data():
    def by_sex(measure, **areas):
        return classified("sex", female=yearly(measure, **areas), male=yearly(measure, **areas))

    result = decide(
        series(f'category = "sex"\n{DWELLINGS}'),
        keys={"homes": EACH_YEAR},
        census=by_sex("people", A=4000, B=8000, C=1000),
        homes=by_sex("units", A=[2000], B=[4000] * 3, C=[500], N=[None, 2500, 2500]),
        decisions=decisions("N,2021-03-01,,all,A", "N,2021-03-01,,all,C"),
    )
    assert advice(result) == ""

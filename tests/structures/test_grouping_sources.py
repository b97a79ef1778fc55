"""Sources whose rows are for cities, which are a grouping of parts. The figures are worked by hand."""

import pytest

from postcensal.study.errors import InputError
from quick import compute

AREAS = "part,county,state,city\nA1,A,L,Twin\nAR,A,L,{0}\nB1,B,L,Twin\nB2,B,L,Solo\nBR,B,L,{0}\n"
CENSUS = "part,year,people\nA1,2020,1000\nAR,2020,5000\nB1,2020,3000\nB2,2020,500\nBR,2020,4000\n"
CITIES = "city,year,n\nTwin,2020,1000\nTwin,2021,1200\nSolo,2020,100\nSolo,2021,110\n"
RATIO = 'methods.own = { use = "censal_ratio", symptom = "cities.n", fallback = "last_census" }'


def study(method=RATIO, cities=CITIES, keys="", none="", geography=""):
    text = f"""
        [geography]
        path = "areas.csv"
        levels = ["part", "county", "state"]
        groupings = ["city"]
        {geography}
        [sources]
        census = {{ kind = "census", path = "census.csv", values = ["people"] }}
        cities = {{ kind = "register", path = "cities.csv", values = ["n"]{keys} }}
        [series.people]
        base = "census.people"
        base_year = 2020
        publish = "own"
        methods.last_census = {{}}
        {method}
    """
    return compute(text, areas=AREAS.format(none), census=CENSUS, cities=cities)


@pytest.mark.parametrize(
    ("cities", "keys"),
    [
        (CITIES, ""),
        (CITIES, ', repeats = "sum"'),
        (CITIES.replace("\n", ",L\n").replace("n,L", "n,state"), ', repeats = "sum"'),
        (CITIES.replace("\n", ",flat\n").replace("n,flat", "n,type"), ', by = ["type"]'),
    ],
)
def test_each_part_grows_as_its_city_and_the_others_not_at_all(cities, keys):
    result = study(cities=cities, keys=keys)
    assert result.values(2021) == pytest.approx([1200, 5000, 3600, 550, 4000])
    assert len(result.findings(kind="source by grouping")) == 1


def test_a_flow_is_divided_by_the_census():
    method = 'methods.own = { use = "accounting", add = ["cities.n"], fallback = "last_census" }'
    result = study(method, "city,year,n\nTwin,2021,400\nSolo,2021,30\n")
    assert result.values(2021) == pytest.approx([1100, 5000, 3300, 530, 4000])


@pytest.mark.parametrize(
    ("keys", "message"), [('control = "cities.n"', "cannot be .* a control"), ('level = "county"', "whole areas")]
)
def test_what_cannot_reach_the_parts_is_refused(keys, message):
    with pytest.raises(InputError, match=f"cities is by city, a grouping.*{message}"):
        study(f"{keys}\n{RATIO}", keys=', repeats = "sum"')


@pytest.mark.parametrize(("none", "geography"), [("-", ""), ("N/A", ""), ("999", 'missing = ["999"]')])
def test_a_mark_for_none_is_no_city(none, geography):
    result = study(none=none, geography=geography)
    assert result.values(2021, level="city") == pytest.approx([550, 4800])
    assert "placeholder" not in result.warnings()


def test_a_code_that_may_mean_none_gets_a_warning():
    [warning] = study(none="00000").findings(kind="placeholder", severity="warning")["message"]
    assert 'missing = ["00000"]' in warning


BY_COUNTY = "county,city,year,n\nA,Twin,2020,1000\nA,Twin,2021,1200\nB,Solo,2020,100\nB,Solo,2021,110\n"


@pytest.mark.parametrize(
    ("cities", "keys", "heading"),
    [
        (BY_COUNTY, "", "city"),
        (BY_COUNTY, ', repeats = "sum"', "city"),
        (CITIES.replace("city", "Place"), ', repeats = "sum"', "Place"),
        (
            (CITIES + "Far,2020,5\nFar,2021,5\n").replace("\n", ",L\n").replace("n,L", "n,state"),
            ', repeats = "sum", unknown_areas = "drop"',
            "city",
        ),
    ],
)
def test_cities_that_are_read_as_larger_areas_get_a_warning_whose_remedy_works(cities, keys, heading):
    remedy = f'columns = {{ city = "{heading}" }}'
    assert remedy in study(cities=cities, keys=keys).findings(kind="column not read")["message"].item()
    result = study(cities=cities, keys=f"{keys}, {remedy}")
    assert result.values(2021) == pytest.approx([1200, 5000, 3600, 550, 4000])
    assert "column not read" not in result.warnings()


def test_cities_may_be_declared_to_stand_for_their_counties():
    result = study(cities=BY_COUNTY, keys=', columns = { county = "county" }')
    assert result.values(2021) == pytest.approx([1200, 6000, 3300, 550, 4400]) and not result.warnings()

"""A rate is never summed, by any path."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

PEOPLE = table({"county": "ab", "sex": "fm", "year": [2010, 2011]}, n=[30, 30, 10, 10, 20, 20, 140, 140])
RATES = table({"county": "ab", "sex": "fm", "year": [2011]}, y=[0.6, 0.2, 0.1, 0.5])
MEANS = [0.5, 0.45]
FLAT = table({"county": "ab", "year": [2011]}, y=0.4)
RATE = '[series.p]\ndenominator = "people.n"\n'
GIVEN = 'methods.given.value = "flat.y"\n'
BY_SEX = '[series.sexes]\ncategory = "sex"\ndenominator = "people.n"\nmethods.given.value = "r.y"\n'
PATHS = {
    "given": RATE + 'methods.given.value = "r.y"',
    "result": BY_SEX + RATE + 'methods.given.value = "sexes.given"',
    "average": BY_SEX + RATE + 'methods.average.of = ["r.y", "sexes.given"]',
    "base": RATE + 'base = "census.y"\nbase_year = 2011\nmethods.last_census = {}',
    "control": RATE + 'control = "r.y"\nmethods.per_capita.amount = "people.n"',
    "fallback": RATE + 'methods.given = { value = "none.y", fallback = "r.y" }',
}


def computed(series, keys=None, **tables):
    usual = {"people": PEOPLE, "r": RATES, "census": RATES, "flat": FLAT, "none": FLAT.assign(y=float("nan"))}
    return run(series, keys=keys, **usual | tables)


@pytest.mark.parametrize("path", PATHS)
def test_rates_by_sex_are_weighted_by_the_denominator(path):
    result = computed(PATHS[path])
    assert result.values(2011) == pytest.approx(MEANS)
    assert result.values(2011, level="state") == pytest.approx([0.46])
    assert result.figures(2011).rounded is None


@pytest.mark.parametrize("path", sorted(set(PATHS) - {"result", "average"}))
def test_they_are_refused_where_the_denominator_lacks_sex(path):
    with pytest.raises(InputError, match="rates by sex, which cannot be added up"):
        computed(PATHS[path], people=table({"county": "ab", "year": [2011]}, n=50))


def test_each_year_has_its_own_weights():
    people = PEOPLE.assign(n=[10, 30, 30, 10, 20, 20, 140, 140])
    rates = table({"county": "ab", "sex": "fm", "year": [2010, 2011]}, y=[0.6, 0.6, 0.2, 0.2, 0.1, 0.1, 0.5, 0.5])
    result = computed(PATHS["given"], people=people, r=rates)
    assert [result.values(year)[0] for year in (2010, 2011)] == pytest.approx([0.3, 0.5])


def test_a_benchmark_of_rates_is_weighted_over_sexes_and_areas():
    result = computed(RATE + 'benchmark = "truth.y"\n' + GIVEN, truth=RATES)
    errors = [abs(estimate / truth - 1) for estimate, truth in zip(result.values(2011), MEANS, strict=True)]
    assert result.score("mape") == pytest.approx(100 * sum(errors) / 2)
    assert result.score("mape", level="state") == pytest.approx(100 * 0.06 / 0.46)


def test_rates_by_sex_are_weighted_to_meet_a_control_and_a_benchmark_without_it():
    series = BY_SEX.replace('methods.given.value = "r.y"', 'control = "state.y"\nbenchmark = "truth.y"')
    state = table({"state": "S", "year": [2011]}, y=0.23)
    result = computed(series + '\nmethods.average.of = ["r.y", "census.y"]', state=state, truth=FLAT)
    assert result.values(2011) == pytest.approx([0.3, 0.1, 0.05, 0.25])
    assert result.score("mape") == pytest.approx(100 * (1 - 0.25 / 0.4 + 1 - 0.225 / 0.4) / 2)


def test_a_control_of_county_rates_is_weighted_up_to_its_level():
    series = RATE + 'control = "r.y"\ncontrol_level = "nation"\nmethods.per_capita.amount = "people.n"'
    assert computed(series).values(2011) == pytest.approx([0.46, 0.46])


def test_rates_in_finer_bands_are_weighted_into_the_series_bands():
    index = {"county": "a", "age": ["0-9", "10-19", "20+"], "year": [2011]}
    census = table(index | {"age": ["0-19", "20+"]}, y=1)
    series = RATE + 'category = "age"\nbase = "census.y"\nbase_year = 2011\nmethods.given.value = "r.y"'
    result = run(series, census=census, people=table(index, n=[10, 30, 5]), r=table(index, y=[0.6, 0.2, 0.9]))
    assert result.values(2011) == pytest.approx([0.3, 0.9])


@pytest.mark.parametrize(
    ("series", "keys"),
    [
        ('[series.p]\nmethods.given.value = "r.y"', {"r": 'rates = ["y"]'}),
        (BY_SEX + '[series.p]\nmethods.given.value = "sexes.given"', {}),
        (BY_SEX + '[series.p]\ndenominator = "sexes.given"\n' + GIVEN, {}),
    ],
)
def test_a_known_rate_cannot_be_a_count(series, keys):
    with pytest.raises(InputError, match="is a rate, and here it would be added up"):
        computed(series, keys)


def test_a_measure_that_is_a_rate_in_one_series_and_a_count_in_another_is_pointed_out():
    assert "rate added up" in computed(BY_SEX + '[series.p]\nmethods.given.value = "r.y"').warnings()


def test_household_sizes_by_sex_are_not_summed():
    method = 'methods.housing_unit = { units = "people.n", household_size = "r.y" }'
    with pytest.raises(InputError, match="rates by sex"):
        sizes = table({"county": "ab", "sex": "fm", "year": [2010, 2011]}, y=2.5)
        computed('[series.p]\nbase = "people.n"\nbase_year = 2010\n' + method, r=sizes)

"""Labels and column names that themselves contain the separator with which the outputs join a category's parts."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

SERIES = '[series.p]\nbase = "census.n"\nbase_year = 2010\ncategory = ["sex", "work"]\n'
HELD = 'benchmark = "truth.n"\nlast_year = 2011\nmethods.last_census = {}\n'
SEXES, WORK = ["f", "m / x"], ["farm / forest", "other"]


def test_scores_are_pooled_by_each_part_of_a_category():
    census = table({"county": "a", "sex": SEXES, "work": WORK, "year": [2010]}, n=[110, 120, 130, 140])
    result = run(SERIES + HELD, census=census, truth=census.assign(year=2011, n=100.0))
    expected = {"m / x / farm / forest": 30, "m / x / all": 35, "all / farm / forest": 20, "all / all": 25}
    assert {name: result.score("mape", category=name) for name in expected} == pytest.approx(expected)


def test_categories_that_the_outputs_could_not_tell_apart_are_refused():
    census = table({"county": "a", "sex": ["a", "a / b"], "work": ["c", "b / c"], "year": [2010]}, n=100)
    with pytest.raises(InputError, match='would both be written "a / b / c"'):
        run(SERIES + "methods.last_census = {}", census=census)


def test_a_margin_by_age_is_recognised_whatever_its_column_is_called():
    ages = [*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+"]
    census = table({"county": "ab", "sex": SEXES, "age / years": ages, "year": [2010]}, n=100)
    state = table({"sex": SEXES, "age / years": ages, "year": [2015]}, n=220)
    series = SERIES.replace("work", "age / years") + 'methods.cohort_spree.margins = ["state.n"]'
    result = run(series, census=census, state=state)
    assert result.values(2015) == pytest.approx([110] * 36)
    assert not result.findings_of("no margin by age")

"""Ratios, quantiles and census figures that cannot simply be added up or set beside the estimates."""

import pytest

from postcensal.study.errors import InputError
from quick import compute

HEAD = """
    [geography]
    path = "areas.csv"
    levels = ["tract", "county", "state"]
    [sources]
"""
AREAS = "tract,county,state\na,A,S\nb,A,S\nc,C,S\n"


def test_an_area_with_no_denominator_still_gives_its_numerator():
    study = """
        s = { kind = "survey", path = "s.csv", year = 2020, values = ["children", "women"], weight = "w" }
        [series.tracts]
        denominator = "s.women"
        methods.direct = { survey = "s.children" }
        [series.counties]
        level = "county"
        denominator = "s.women"
        methods.given = { value = "tracts.direct" }
    """
    records = "tract,w,children,women\na,10,1,1\na,10,3,1\nb,10,2,0\nb,10,4,0\nc,10,1,1\nc,10,1,2\n"
    result = compute(HEAD + study, areas=AREAS, s=records)
    for series in ("tracts", "counties"):
        assert result.values(2020, series=series, level="county") == pytest.approx([100 / 20, 20 / 30])
        assert result.values(2020, series=series, level="state") == pytest.approx([120 / 50])
    assert "zero denominator" in result.warnings() and "differs from survey" not in result.warnings()


def medians(keys=""):
    study = f"""
        s = {{ kind = "survey", path = "s.csv", year = 2020, values = ["y"], by = ["sex"], weight = "w" }}
        size = {{ kind = "register", path = "size.csv", year = 2020, values = ["n"], by = ["sex"] }}
        [series.tracts]
        {keys}
        denominator = "size.n"
        methods.direct = {{ survey = "s.y", quantile = 0.5 }}
        [series.counties]
        level = "county"
        denominator = "size.n"
        methods.given = {{ value = "tracts.direct" }}
    """
    answers = {"a": [1, 5, 5, 5, 5], "b": [5, 100, 100], "c": [5, 7, 7, 7, 9]}
    rows = "".join(f"{tract},{sex},10,{y}\n" for tract in answers for y in answers[tract] for sex in "fm")
    size = "".join(f"{tract},{sex},{10 * len(answers[tract])}\n" for tract in answers for sex in "fm")
    return compute(HEAD + study, areas=AREAS, s=f"tract,sex,w,y\n{rows}", size=f"tract,sex,n\n{size}")


def test_a_larger_area_takes_its_own_median():
    result = medians()
    assert result.values(2020) == [5, 7] and result.values(2020, level="state") == [5]


def test_medians_are_not_averaged_over_categories():
    with pytest.raises(InputError, match="by sex, which cannot be added up"):
        medians('category = "sex"')


@pytest.mark.parametrize(("each", "is_shown"), [(5, False), (75, False), (151, True)])
def test_a_census_is_shown_only_beside_its_own_quantity(each, is_shown):
    study = """
        census = { kind = "census", path = "census.csv", values = ["n"], by = ["sex"] }
        state = { kind = "register", path = "state.csv", values = ["n"], by = ["kind", "sex"] }
        [series.table]
        base = "census.n"
        base_year = 2020
        category = "kind"
        groups = ["sex"]
        methods.spree = { association = "groups", margins = ["state.n"] }
    """
    census = "tract,sex,year,n\n" + "".join(f"{tract},{sex},2020,100\n" for tract in "abc" for sex in "fm")
    state = "state,kind,sex,year,n\n" + "".join(f"S,{kind},{sex},2021,{each}\n" for kind in "xy" for sex in "fm")
    result = compute(HEAD + study, areas=AREAS, census=census, state=state)
    assert result.rows("components").empty != is_shown
    assert result.findings(kind="census of another quantity").empty == is_shown

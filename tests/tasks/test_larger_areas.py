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


def published_medians(series, keys=', quantiles = ["median_pay"]', kind="register"):
    study = f"""
        t = {{ kind = "{kind}", path = "t.csv", year = 2020, values = ["median_pay"]{keys} }}
        size = {{ kind = "register", path = "size.csv", year = 2020, values = ["n"] }}
        [series.pay]
        denominator = "size.n"
        {series}
    """
    table = "tract,median_pay,se\na,10,1\nb,50,1\nc,30,1\n"
    return compute(HEAD + study, areas=AREAS, t=table, size="tract,n\na,300\nb,100\nc,100\n")


GIVEN = 'methods.given = { value = "t.median_pay" }'
OF_SURVEY = ', quantiles = ["median_pay"], standard_error = { median_pay = "se" }', "survey"


@pytest.mark.parametrize(("series", "keys"), [(GIVEN, ()), ('methods.direct = { survey = "t.median_pay" }', OF_SURVEY)])
def test_published_medians_give_larger_areas_no_figure(series, keys):
    result = published_medians(series, *keys)
    assert result.values(2020) == [10, 50, 30] and result.warnings() == {"no larger areas"}
    larger = result.rows("estimates").query("level != 'tract'")
    assert larger[["estimate", "lower", "upper"]].isna().all(axis=None)


def test_published_medians_are_not_averaged_for_a_series_of_larger_areas():
    with pytest.raises(InputError, match="by tract, which cannot be added up"):
        published_medians(f'level = "county"\n{GIVEN}')


def test_a_measure_that_is_named_as_a_median_gets_a_warning_and_the_same_figures():
    result = published_medians(GIVEN, keys="")
    assert result.values(2020, level="county") == [20, 30]
    assert 'quantiles = ["median_pay"]' in result.findings(kind="median", severity="warning")["message"].item()


@pytest.mark.parametrize(
    ("category", "each", "key", "is_shown", "severities"),
    [
        ("kind", 5, "", False, ["note"]),
        ("kind", 150, "", False, ["note"]),  # The totals are equal, which says nothing of what they count.
        ("kind", 5, "base_is_same_quantity = true", True, []),
        ("sex", 150, "", True, []),
        ("sex", 5, "", True, ["warning"]),
        ("sex", 150, "base_is_same_quantity = false", False, []),
    ],
)
def test_the_study_and_not_the_figures_say_whether_the_census_is_shown(category, each, key, is_shown, severities):
    study = f"""
        census = {{ kind = "census", path = "census.csv", values = ["n"], by = ["sex"] }}
        state = {{ kind = "register", path = "state.csv", values = ["n"], by = ["kind", "sex"] }}
        [series.table]
        base = "census.n"
        base_year = 2020
        category = "{category}"
        groups = {["sex"] * (category == "kind")}
        {key}
        methods.spree = {{ association = "{"groups" if category == "kind" else "full"}", margins = ["state.n"] }}
    """
    census = "tract,sex,year,n\n" + "".join(f"{tract},{sex},2020,100\n" for tract in "abc" for sex in "fm")
    state = "state,kind,sex,year,n\n" + "".join(f"S,{kind},{sex},2021,{each}\n" for kind in "xy" for sex in "fm")
    result = compute(HEAD + study, areas=AREAS, census=census, state=state)
    assert result.rows("components").empty != is_shown
    assert result.findings(kind="census of another quantity")["severity"].tolist() == severities

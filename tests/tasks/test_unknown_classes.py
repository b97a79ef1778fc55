"""People of unknown age or sex are shared out."""

import pandas as pd
import pytest

from postcensal.study.errors import PostcensalError
from quick import run, table

AGES, SEXES = ["0-14", "15-64", "65+"], ["f", "m"]
CENSUS = table({"county": "AB", "year": [2020], "sex": SEXES, "age": AGES}, people=[100, 300, 100] * 4)
SERIES = '[series.ages]\nbase = "census.people"\nbase_year = 2020\ncategory = ["sex", "age"]\n'
COMPONENTS = SERIES + 'methods.cohort_component = { births = "born.n", deaths = "died.n" }'
BORN = table({"county": "AB", "year": [2021]}, n=0.0)


def deaths(*rows):
    return pd.DataFrame(rows, columns=["county", "sex", "age", "n"]).assign(year=2021)


def census_with(sex, age):
    return pd.concat([CENSUS, pd.DataFrame([["A", 2020, sex, age, 50]], columns=CENSUS.columns)])


def test_deaths_follow_those_of_their_own_area_and_sex_or_else_those_of_all_areas():
    known = [("A", "m", "15-64", 10), ("A", "m", "65+", 30), ("A", "f", "65+", 10), ("A", "f", "0-14", 0)]
    unknown = [("A", "m", "Not stated", 4), ("A", "Unknown", "65+", 8), ("B", "m", "Not stated", 8)]
    died = deaths(*known, *unknown, ("A", "Unknown", "Not stated", 5))
    result = run(COMPONENTS, census=CENSUS, born=BORN, died=died)
    expected = [0, 0, 10 + 2 + 1, 0, 10 + 1 + 1, 30 + 3 + 6 + 3, 0, 0, 0, 0, 2, 6]
    assert result.rows("accounts", year=2021)["deaths"].tolist() == pytest.approx(expected)
    (finding,) = result.findings_of("unknown shared out")
    assert finding.severity == "warning"
    assert "25 n" in finding.message


def test_a_census_has_its_unknown_ages_shared_out_for_a_method_by_age():
    died = deaths(*((county, sex, age, 0) for county in "AB" for sex in SEXES for age in AGES))
    result = run(COMPONENTS, census=census_with("m", "Age unknown"), born=BORN, died=died)
    assert result.rows("accounts", year=2021)["opening"].tolist()[:6] == pytest.approx([100, 300, 100, 110, 330, 110])
    assert [each.severity for each in result.findings_of("unknown shared out")] == ["note"]


def test_another_method_keeps_the_census_s_unknown_class_unless_it_is_named():
    series, census = SERIES + "methods.last_census = {}", census_with("9", "65+")
    assert "unknown / 65+" in run(series, census=census_with("unknown", "65+")).categories(2020)
    result = run(series, keys={"census": "share_out = { sex = 9 }"}, census=census)
    assert result.values(2020)[:6] == pytest.approx([100, 300, 125, 100, 300, 125])


def test_a_year_with_no_known_age_is_refused():
    with pytest.raises(PostcensalError, match="cannot be shared out"):
        run(COMPONENTS, census=CENSUS, born=BORN, died=deaths(("A", "m", "NS", 3), ("A", "f", "65+", 0)))

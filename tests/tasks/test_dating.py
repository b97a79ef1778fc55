"""The day on which estimates meet their benchmark."""

import pytest

from quick import run, table

SERIES = '[series.p]\nbenchmark = "truth.n"\nmethods.given.value = "office.n"\n'


def scored(figures, census="04-01", series=SERIES):
    """`figures` start in 2018, and the census of 2020 counts 1,000."""
    office = table({"county": "a", "year": range(2018, 2018 + len(figures))}, n=figures)
    truth = table({"county": "a", "year": [2020]}, n=1000)
    return run(series, f'census_day = "{census}"\nestimate_day = "07-01"', office=office, truth=truth)


@pytest.mark.parametrize(
    ("census", "figures", "error"),
    [("04-01", [1000, 1040, 1080], 7), ("07-01", [1000, 1040, 1080], 8), ("10-01", [1000, 1040, 1080, 1120], 9)],
)
def test_estimates_are_interpolated_to_census_day(census, figures, error):
    result = scored(figures, census)
    assert result.score("mape") == pytest.approx(error)
    assert not result.warnings()


@pytest.mark.parametrize(("census", "years", "months"), [("04-01", 2, 9), ("08-01", 3, 1)])
def test_estimates_that_end_before_the_census_are_scored_as_they_stood(census, years, months):
    result = scored([1100] * years, census)
    assert result.score("mape") == pytest.approx(10)
    assert f"{months}.0 months before" in result.findings_of("scored early")[0].message


def test_estimates_that_end_long_before_are_not_scored():
    result = scored([1100])
    assert result.table("evaluation").empty
    assert result.warnings() == {"not scored"}


@pytest.mark.parametrize(
    ("census", "figures", "remedy"),
    [
        ("04-01", [1100, 1100, 1003], "last_year = 2019"),
        ("10-01", [1100, 1100, 1100, 1003], "last_year = 2020"),
        ("10-01", [1100, 1100, 998, 1003], "published before"),
        ("07-01", [1100, 1100, 1000], "published before"),
    ],
)
def test_an_outside_series_that_is_rebased_on_the_benchmark_is_pointed_out(census, figures, remedy):
    [finding] = scored(figures, census).findings_of("rebased")
    assert "10.00%" in finding.message
    assert remedy in finding.message


def test_so_is_a_method_that_is_made_from_it():
    series = SERIES + 'publish = "given"\nmethods.average.of = ["given", "office.n"]'
    assert {each.method for each in scored([1100, 1100, 1000], series=series).findings_of("rebased")} == {
        "given",
        "average",
    }


def test_an_outside_series_that_is_right_about_steady_growth_is_not_suspected():
    assert not scored([930, 970, 1010]).warnings()

"""Size classes, rankings and the coverage of intervals, worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from quick import run, table

COUNTIES = list("abcde")
SERIES = """
[series.p]
base = "census.n"
base_year = 2010
benchmark = "truth.n"
size_classes = [100]
publish = "last_census"
methods.last_census = {}
methods.given.value = "r.n"
"""


def scored(states="SSSSS"):
    """d is small at the census and large at the benchmark."""
    index = {"county": COUNTIES, "year": [2015]}
    return run(
        SERIES,
        areas=pd.DataFrame({"county": COUNTIES, "state": list(states)}),
        census=table(index | {"year": [2010]}, n=[100, 200, 300, 90, 50]),
        truth=table(index, n=[100, 200, 300, 180, 100]),
        r=table(index, n=[110, 220, 330, 180, 100]),
    )


def test_areas_are_classed_by_their_census_and_ranked_in_each_class():
    result = scored()
    errors = {name: result.score("mape", name, method="last_census") for name in ("all", "under 100", "100 and over")}
    assert errors == pytest.approx({"all": 20, "under 100": 50, "100 and over": 0})
    best = result.rows("rankings", rank=1)
    assert dict(zip(best["subset"], best["method"], strict=True)) == {
        "all": "given",
        "under 100": "given",
        "100 and over": "last_census",
    }


def test_scores_by_population_can_reverse_a_ranking():
    """last_census misses the village by half, and `given` the city by a tenth. Nobody is left in c."""
    index = {"county": "abc", "year": [2015]}
    result = run(
        SERIES,
        census=table(index | {"year": [2010]}, n=[50, 900, 10]),
        truth=table(index, n=[100, 900, 0]),
        r=table(index, n=[100, 990, 0]),
    )
    expected = {"last_census": [2, 1, 6, 100 * (0.1 - 50 / 960)], "given": [1, 2, 9, 100 * (0.1 - 100 / 1090)]}
    ranks = result.rows("rankings", subset="all").set_index("method")
    for method, figures in expected.items():
        assert ranks.loc[method, ["rank", "weighted_rank", "weighted_mape", "misallocated"]].tolist() == pytest.approx(
            figures
        )
        assert [result.score(each, method=method) for each in ("weighted_mape", "misallocated")] == pytest.approx(
            figures[2:]
        )
    assert re.search(r"25.0% in 2015 +6.0% +4.8%", repr(result._result))


def test_a_rate_is_weighted_by_its_denominator_and_misallocates_nobody():
    index = {"county": "ab", "year": [2015]}
    result = run(
        '[series.p]\ndenominator = "r.people"\nbenchmark = "truth.rate"\nmethods.given.value = "r.rate"\n',
        truth=table(index, rate=[0.5, 0.1]),
        r=table(index, rate=[0.6, 0.1], people=[100, 300]),
    )
    assert result.score("weighted_mape") == pytest.approx(5)
    assert result.rows("evaluation", metric="misallocated").empty
    assert re.search(r"10.0% in 2015 +5.0% *\n", repr(result._result))


@pytest.mark.parametrize(("states", "unit"), [("VWXYZ", "state"), ("VWXYY", "county")])
def test_whole_states_are_resampled_where_there_are_five(states, unit):
    assert scored(states).rows("rankings", rank=1, subset="all")["verdict"].item().endswith(f"by {unit}")


def test_only_the_published_method_is_reported_as_not_scored():
    year = table({"county": "a", "year": [2010]}, n=5)
    result = run(SERIES, census=year, r=year, truth=year.assign(year=2015))
    assert [finding.method for finding in result.findings_of("not scored")] == ["last_census"]


def test_coverage_counts_the_intervals_that_hold_the_truth():
    index = {"county": "abcd", "year": [2015]}
    result = run(
        '[series.p]\nbenchmark = "truth.n"\nmethods.direct = { survey = "s.n", smoothing = "none" }',
        keys={"s": 'kind = "survey"\nvalues = ["n"]\nstandard_error = { n = "se" }'},
        s=table(index, n=100, se=10),
        truth=table(index, n=[90, 100, 116, 117]),
    )
    assert [result.score(metric) for metric in ("coverage", "median_width")] == pytest.approx([75, 32.897], rel=1e-4)


def test_held_out_coverage_is_reported_for_each_size_class():
    """Simulated: held at their census, 100 small and 200 large counties err by 2%, so 90% lie within 3.29%."""
    counties, sizes = [f"c{number:03d}" for number in range(300)], np.repeat([500, 5000, 5000], 100)
    rest = 'base = "census.n"\nmethods.last_census = {}\nsize_classes = [1000]\n'
    series = f'[series.old]\n{rest}base_year = 2000\nlast_year = 2010\nbenchmark = "truth.n"\n'
    result = run(
        f'{series}[series.new]\n{rest}base_year = 2010\nlearn_from = "old"',
        areas=pd.DataFrame({"county": counties, "state": [f"s{number % 10}" for number in range(300)]}),
        census=table({"year": [2000, 2010], "county": counties}, n=[sizes, sizes]),
        truth=table({"county": counties, "year": [2010]}, n=sizes * np.random.default_rng(0).normal(1, 0.02, 300)),
    )
    assert result.diagnostics(2010, "held-out cells") == {"under 1,000": 100, "1,000 and over": 200, "all": 300}
    assert result.diagnostics(2010, "held-out coverage")["all"] == pytest.approx(90, abs=4)
    assert result.diagnostics(2010, "held-out median width")["all"] == pytest.approx(6.58, rel=0.2)


def test_a_series_is_not_scored_on_the_census_that_it_starts_from():
    series = SERIES.replace("truth.n", "census.n").replace('methods.given.value = "r.n"', "last_year = 2015")
    result = run(series, census=table({"county": ["a", "b"], "year": [2010, 2015]}, n=[100, 125, 200, 200]))
    assert set(result.rows("evaluation")["year"]) == {2015}
    assert result.score("mape") == pytest.approx(10)
    assert [each.severity for each in result.findings_of("not scored")] == ["note"]

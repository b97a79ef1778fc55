"""Scaling to the control, with fallbacks, intervals and bounds."""

import numpy as np
import pandas as pd
import pytest

from quick import run, table

AREAS = pd.DataFrame({"county": list("abcd"), "state": list("NNNS")})
CENSUS = table({"county": "abcd", "year": [2010]}, n=1000)
BASE = '[series.p]\nbase = "census.n"\nbase_year = 2010\ncontrol = "state.n"\n'
HOMES = 'publish = "m"\nmethods.m = { use = "housing_unit", units = "r.homes", fallback = "held" }\n'
HELD = 'methods.held.use = "last_census"\n'


def controlled(series, north=3300, homes=(150, 125, np.nan, 100)):
    r = table({"county": "abcd", "year": [2010, 2011]}, homes=[[100, each] for each in homes])
    state = table({"state": "NS", "year": [2011]}, n=[north, 1100])
    return run(BASE + series, areas=AREAS, census=CENSUS, r=r, state=state)


def test_a_fallback_is_not_controlled_twice_and_the_others_share_the_rest():
    result = controlled(HOMES + HELD)
    assert result.values(2011) == pytest.approx([1200, 1000, 1100, 1100])
    assert result.values(2011, "held") == pytest.approx([1100] * 4)
    assert result.diagnostics(2011, "largest control adjustment") == pytest.approx({"percent": 20})
    assert "in N" in result.findings_of("large control")[0].message


@pytest.mark.parametrize(
    ("north", "homes", "expected"), [(700, (150, 100, np.nan), [300, 200, 200]), (3300, [np.nan] * 3, [1100] * 3)]
)
def test_fallbacks_that_leave_no_room_are_scaled_too(north, homes, expected):
    result = controlled(HOMES + HELD + "methods.held.controlled = false", north, [*homes, 100])
    assert result.values(2011) == pytest.approx([*expected, 1100])
    assert "fixed figures scaled" in result.warnings()


@pytest.mark.parametrize(("level", "expected"), [("state", [1300] * 3 + [1100]), ("nation", [1250] * 4)])
def test_the_level_of_the_control(level, expected):
    assert controlled(f'control_level = "{level}"\n' + HELD, 3900).values(2011) == pytest.approx(expected)


@pytest.mark.parametrize(("north", "where"), [(3000, "in S:"), (3001, "in N, S:")])
def test_published_figures_that_miss_the_control_are_a_warning(north, where):
    result = controlled(HELD + "methods.held.controlled = false", north)
    assert result.values(2011) == [1000] * 4
    [finding] = result.findings_of("control missed")
    assert f"{where} at worst they give 1,000 against 1,100" in finding.message


def test_intervals_and_errors_are_scaled_with_their_figures():
    survey = table({"county": "abcd", "year": [2011]}, n=[100, 200, 200, 400], se=[3, 4, 12, 20])
    series = """
        [series.p]
        control = "state.n"
        publish = "direct"
        methods.direct = { survey = "s.n", smoothing = "none" }
        methods.free = { use = "direct", survey = "s.n", smoothing = "none", controlled = false }
        """
    keys = {"s": 'kind = "survey"\nvalues = ["n"]\nstandard_error = { n = "se" }'}
    state = table({"state": "NS", "year": [2011]}, n=[1000, 200])
    result = run(series, keys=keys, areas=AREAS, s=survey, state=state)
    for level, factors in (("county", [2, 2, 2, 0.5]), ("state", [2, 0.5])):
        scaled, free = (result.figures(2011, label, level=level) for label in ("direct", "free"))
        assert (scaled.lower / free.lower).ravel() == pytest.approx(factors)
        assert (scaled.upper / free.upper).ravel() == pytest.approx(factors)
    assert result.figures(2011).upper[0, 0] == pytest.approx(200 + 1.6448536 * 6)
    assert (result.figures(2011).upper - result.figures(2011).values).ravel() / 1.6448536 == pytest.approx(
        [6, 8, 24, 10]
    )

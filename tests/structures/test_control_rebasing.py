"""`rebase_control`, and the warnings for a control or an outside series that starts far from the census.

Unless a test says otherwise, the census is of 1 April 2010 and the estimates are for 1 July, a quarter of a year later.
"""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import PostcensalError
from quick import run, table

AREAS = pd.DataFrame({"county": list("abc"), "state": list("NNS")})
CENSUS = table({"county": "abc", "year": [2010]}, n=[600_000, 400_000, 2_000_000])
DAYS = 'census_day = "04-01"\nestimate_day = "07-01"\n'
SAME_DAY = 'estimate_day = "07-01"\n'
PLAIN = '[series.p]\nbase = "census.n"\nbase_year = 2010\ncontrol = "office.n"\n'
REBASED = PLAIN + "rebase_control = true\n"
HELD = 'methods.held.use = "last_census"\n'


def office(years, north=1.05, south=1.0, lag=0.25):
    """N gains 20,000 people a year and S none. The office's figures are these multiples of the truth."""
    elapsed = np.array(years) - 2010 + lag
    return table({"state": "NS", "year": years}, n=[north * (1e6 + 20_000 * elapsed), south * 2e6 + 0 * elapsed])


def study(series, head=DAYS, census=CENSUS, **more):
    return run(series, head, areas=AREAS, census=census, **more)


def states(result, year, method=None, series=None):
    return result.values(year, method, series, level="state")


def test_a_row_on_census_day_gives_each_area_its_factor():
    result = study(REBASED + HELD, SAME_DAY, office=office([2010, 2011], south=0.8, lag=0))
    assert result.values(2010) == pytest.approx([600_000, 400_000, 2e6])
    assert result.values(2011) == pytest.approx([612_000, 408_000, 2e6])
    assert "The factor is 1.2500 in S, 0.9524 in N." in result.findings_of("control rebased")[0].message
    assert not result.warnings()
    parts = result.rows("components", year=2011, area="a")
    assert parts.set_index("part")["value"]["control"] == pytest.approx(12_000)


def test_the_factor_is_of_the_level_at_which_the_control_applies():
    result = study(REBASED + 'control_level = "nation"\n' + HELD, SAME_DAY, office=office([2010, 2011], lag=0))
    assert sum(result.values(2011)) == pytest.approx(3_071_000 * 3 / 3.05)


def test_rows_after_the_census_are_carried_back_without_looking_ahead():
    result = study(REBASED + HELD, office=office([2010, 2011, 2012]))
    assert states(result, 2010) == pytest.approx([1e6, 2e6])  # One row shows no growth.
    assert states(result, 2011) == pytest.approx([1_025_000, 2e6])
    assert states(result, 2012) == pytest.approx([1_045_000, 2e6])
    assert "extrapolated from its rows of 2010 and 2011" in result.findings_of("control rebased")[0].message
    assert not result.warnings()
    assert study(REBASED + HELD, through=2010, office=office([2010, 2011])).values(2010) == result.values(2010)


def test_rows_on_either_side_are_interpolated():
    result = study(REBASED + HELD, office=office([2009, 2010, 2011]))
    assert states(result, 2010) == pytest.approx([1_005_000, 2e6])
    assert not result.warnings()


def test_a_row_from_the_census_before_is_a_warning():
    rows = pd.concat([office([2009], north=0.97), office([2010, 2011])])
    [finding] = study(REBASED + HELD, office=rows).findings_of("control breaks at census")
    assert "for 2009" in finding.message
    assert "in N." in finding.message


def test_a_control_that_starts_years_later_is_a_warning():
    result = study(REBASED + HELD, office=office([2013, 2014]))
    assert states(result, 2014) == pytest.approx([1_085_000, 2e6])
    assert "3.2 years after the census" in result.findings_of("control starts late")[0].message


def test_a_control_on_another_day_is_rebased_by_its_own_days():
    result = study(REBASED + HELD, keys={"office": 'day = "01-01"'}, office=office([2010, 2011, 2012], lag=-0.25))
    assert states(result, 2011) == pytest.approx([1_025_000, 2e6])


def test_each_class_has_its_own_factor_and_an_empty_one_takes_its_areas():
    ages = ["0-9", "10-19", "20+"]
    census = table({"county": "abc", "year": [2010], "age": ages}, n=[100, 300, 600, 200, 400, 400, 0, 0, 1000])
    rows = table(
        {"state": "NS", "year": [2010, 2011], "age": ["0-19", "20+"]}, n=[1250, 1000, 1500, 900, 0, 1200, 0, 1320]
    )
    result = study(REBASED + 'category = "age"\n' + HELD, SAME_DAY, census, office=rows)
    assert result.values(2011) == pytest.approx([120, 360, 540, 240, 480, 360, 0, 0, 1100])
    assert "By age, factors run from 0.8000 to 1.0000" in result.findings_of("control rebased")[0].message


def test_methods_that_take_totals_read_it_rebased_and_an_outside_series_does_not():
    by_county = table({"county": "abc", "year": [2010, 2011]}, n=[630e3, 651e3, 420e3, 420e3, 2.1e6, 2.1e6])
    series = """control_level = "state"
        publish = "raked"
        methods.raked = { use = "spree", margins = ["office.n"], controlled = false }
        methods.theirs = { use = "given", value = "office.n" }
    """
    result = study(REBASED + series, SAME_DAY, office=by_county)
    assert result.values(2011) == pytest.approx([620_000, 400_000, 2e6])
    assert result.values(2011, "theirs") == pytest.approx([651e3, 420e3, 2.1e6])
    assert result.warnings() == {"series far from census"}


def test_a_result_is_rebased_and_rounded_as_its_own_figures():
    theirs = '[series.o]\nlevel = "state"\nmethods.given.value = "office.n"\n'
    result = study(theirs + REBASED.replace("office.n", "o.given") + HELD, office=office([2010, 2011]))
    assert result.figures(2011, level="state").rounded.ravel().tolist() == [1_025_000, 2e6]
    assert not result.warnings()


def test_a_result_that_starts_from_the_census_is_left_as_it_is():
    flows = table({"county": "abc", "year": [2010, 2011]}, births=[500, 9000] * 3)
    theirs = '[series.o]\nbase = "census.n"\nbase_year = 2010\nmethods.accounting.add = ["flows.births"]\n'
    own = REBASED.replace("office.n", "o.accounting") + 'control_level = "state"\n' + HELD
    result = study(theirs + own, flows=flows)
    assert states(result, 2010) == pytest.approx([1_001_000, 2_000_500])
    assert states(result, 2011) == pytest.approx([1_019_000, 2_009_500])


def test_a_prison_and_an_annexation_are_not_carried_back_to_census_day():
    """The office is always 5% too high. In 2011 a prison grows in a, and b annexes a part of c."""
    rows = office([2010, 2011], north=1)
    rows["n"] = 1.05 * (rows["n"] + [0, 8000 + 30_000, 0, -30_000])
    prisons = table({"county": "a", "year": [2010, 2011]}, n=[1000, 9000])
    series = REBASED + 'group_quarters = "prisons.n"\nadjustments = "decisions"\n' + HELD
    decisions = pd.DataFrame({"county": ["b"], "year": 2011, "add": 30_000, "from": "c", "reason": "Annexation"})
    keys = {"decisions": 'kind = "adjustment"\nvalues = []\nby = []'}
    result = study(series, keys=keys, office=rows, prisons=prisons, decisions=decisions)
    assert states(result, 2011) == pytest.approx([1_063_000, 1_970_000])


@pytest.mark.parametrize(("keys", "coverage"), [(REBASED, 1.05), (PLAIN, 1)], ids=["rebased", "plain"])
def test_a_row_before_census_day_has_the_prisoners_of_the_year_before(keys, coverage):
    """The office counts on 1 January. A prison in a gains 3,000 people in each spring, and nothing else changes."""
    north = coverage * np.array([994_000, 997_000, 1_000_000, 1_003_000])
    rows = table({"state": "NS", "year": range(2009, 2013)}, n=[north, [2e6] * 4])
    prisons = table({"county": "a", "year": range(2008, 2013)}, n=[1000, 4000, 7000, 10_000, 13_000])
    series = keys + 'group_quarters = "prisons.n"\n' + HELD
    result = study(series, SAME_DAY, keys={"office": 'day = "01-01"'}, office=rows, prisons=prisons)
    assert [states(result, year)[0] for year in (2010, 2011, 2012)] == pytest.approx([1e6, 1_003_000, 1_006_000])


def test_a_prison_that_moves_in_the_census_year_is_counted_once_before_it():
    """The office is always 5% too high, and nobody comes or goes. In 2010 a prison moves from a to b."""
    rows = table({"state": "NS", "year": range(2009, 2012)}, n=[[1_050_000] * 3, [2e6] * 3])
    prisons = pd.DataFrame({"county": list("aab"), "year": [2009, 2010, 2010], "name": "Fort", "n": [4000.0, 0, 4000]})
    series = REBASED + 'group_quarters = "prisons.n"\n' + HELD
    keys = {"office": 'day = "01-01"', "prisons": 'facility = "name"'}
    result = study(series, SAME_DAY, keys=keys, office=rows, prisons=prisons)
    assert states(result, 2011) == pytest.approx([1e6, 2e6])


def test_a_series_that_is_like_another_takes_the_key_with_the_control():
    series = (
        REBASED + HELD + '[series.q]\nlike = "p"\n[series.r]\nlike = "p"\nwithout = ["control"]\nlast_year = 2011\n'
    )
    result = study(series, office=office([2010, 2011]))
    assert states(result, 2011, series="q") == pytest.approx([1_025_000, 2e6])
    assert states(result, 2011, series="r") == pytest.approx([1e6, 2e6])


@pytest.mark.parametrize(
    ("series", "north", "words"),
    [
        (REBASED.replace('control = "office.n"\n', ""), 1, "Give the series control and base"),
        (REBASED + 'denominator = "census.n"\n', 1, "is for counts"),
        (REBASED, 0, "had nobody then in N"),
    ],
)
def test_what_cannot_be_rebased_is_refused(series, north, words):
    with pytest.raises(PostcensalError, match=words):
        study(series + HELD, office=office([2010, 2011], north=north))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (office([2010], 1.03, 1.03), "+3.2% in total."),
        (office([2011, 2012], 0.96, 0.96), "-3.2% in total."),
        (office([2010, 2011], 1.06, 0.97), ": N +6.5%."),
        (office([2010, 2011], 1.005, 0.995), None),
        (office([2018], 1, 1), None),
        (table({"state": "NS", "year": [2011, 2012]}, n=[1.1e6, 1.18e6, 2.2e6, 2.36e6]), None),  # Growth of 8% a year.
    ],
)
def test_a_control_far_from_the_census_is_a_warning_that_names_the_key(rows, words):
    found = study(PLAIN + HELD, office=rows).findings_of("control far from census")
    assert [words in each.message and "rebase_control" in each.message for each in found] == [True] * bool(words)


def test_an_outside_series_is_checked_by_area_with_room_for_chance_in_a_village():
    census = table({"county": "abc", "year": [2010]}, n=[12_000, 50, 2e6])
    theirs = table({"county": "abc", "year": [2010]}, n=[2000, 65, 2e6])
    series = '[series.p]\nbase = "census.n"\nbase_year = 2010\nmethods.given.value = "theirs.n"\n'
    [finding] = study(series, census=census, theirs=theirs).findings_of("series far from census")
    assert "explain: a -83.3%." in finding.message

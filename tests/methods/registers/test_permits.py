"""The housing unit method, with a stock that is built from permits."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

METHOD = """
[series.p]
base = "census.n"
base_year = 2010
[series.p.methods.housing_unit]
units = "census.homes"
"""
PERMITS = {2008: 8, 2009: 16, 2010: 40, 2011: 80, 2012: 120}


def built(options, period="calendar", permits=PERMITS, key='permits = "r.permits"\n'):
    """Two people live in each of the census's 500 dwellings."""
    return run(
        METHOD + key + options,
        'census_day = "04-01"\nestimate_day = "07-01"',
        {"r": f'period = "{period}"' if period else ""},
        census=table({"county": "a", "year": [2010]}, n=1000, homes=500),
        r=table({"county": "a", "year": permits}, permits=list(permits.values()), lost=8),
    )


@pytest.mark.parametrize(
    ("options", "first", "last"),
    [
        ("lag = 0", 510, 500 + 30 + 80 + 60),
        ("", 504, 500 + 4 + 40 + 80),  # From October 2009 to the end of 2011.
        ("lag = 2", 502, 500 + 6 + 16 + 20),
        ("lag = 0\nlosses = 0.01", 500 * 0.99**0.25 + 10, 500 * 0.99**2.25 + 170),
        ('losses = "r.lost"', 504 - 2, 624 - 18),
    ],
)
def test_by_hand(options, first, last):
    result = built(options)
    assert result.values(2010) + result.values(2012) == pytest.approx([2 * first, 2 * last])
    assert not result.warnings()


@pytest.mark.parametrize(
    ("period", "permits", "added"),
    [("calendar", {2010: 40, 2011: 80}, 10 + 40), ("from_census", {2010: 10, 2011: 80}, 20 + 10 + 40)],
)
def test_months_before_the_first_row_are_taken_at_its_rate_with_a_warning(period, permits, added):
    result = built("", period, permits)
    assert result.values(2011) == pytest.approx([2 * (500 + added)])
    assert result.warnings() == {"permits before census"}


def test_calendar_years_that_are_not_declared_are_noticed():
    assert "period" in built("lag = 0", None, {2010: 80, 2011: 80}).findings_of("stock or flow")[0].message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": "lag = 1", "key": ""}, "Name permits"),
        ({"options": "losses = 0.2"}, "write 0.002 for 0.2%"),
        ({"options": 'losses = "r.lots"'}, "r.lost"),
        ({"options": "", "permits": {2009: 1, 2010: 1, 2012: 1}}, "2011"),
    ],
)
def test_a_fault_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        built(**arguments)

"""A margin that gives only its shares."""

import pytest

from postcensal.study.errors import InputError
from quick import run, table

SERIES = '[series.people]\nbase = "census.people"\nbase_year = 2020\ncategory = "sex"\nmethods.spree.margins = [{}]'
SHARES = '{ value = "by_sex.people", shares = true }'
TABLES = {
    "census": table({"county": "AB", "year": [2020], "sex": "fm"}, people=[50, 50, 50, 50]),
    "totals": table({"county": "AB", "year": [2021]}, people=[100, 300]),
    "by_sex": table({"state": "S", "year": [2021], "sex": "fm"}, people=[30, 10]),
}


def test_it_is_scaled_to_the_first_margin_without_a_warning():
    result = run(SERIES.format(f'"totals.people", {SHARES}'), **TABLES)
    assert result.values(2021) == pytest.approx([75, 25, 225, 75]) and not result.warnings()


@pytest.mark.parametrize(
    ("margins", "said"),
    [
        (f'{SHARES}, "totals.people"', "Put one with the totals before it"),
        ('"by_sex.people", { value = "totals.people", shares = true }', "Put first a margin that is by county"),
        (f'{{ value = "totals.people", partial = true }}, {SHARES}', "must be complete"),
    ],
)
def test_it_needs_a_first_margin_with_its_totals(margins, said):
    with pytest.raises(InputError, match=said):
        run(SERIES.format(margins), **TABLES)

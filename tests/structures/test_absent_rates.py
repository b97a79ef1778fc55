"""An absent cell is zero only for a count."""

import pytest

from postcensal.study.errors import PostcensalError
from quick import run, table

INDEX = {"county": "AB", "year": [2020], "sex": "fm"}
SERIES = """
[series.income]
category = "sex"
denominator = "census.people"
methods.given = { value = "tax.income" }
"""


def incomes(men_in_b):
    tax = table(INDEX, income=[10, 20, 30, 0]).iloc[:3]
    return run(SERIES, census=table(INDEX, people=[100, 100, 100, men_in_b]), tax=tax)


def test_a_mean_with_no_row_is_not_zero():
    with pytest.raises(PostcensalError, match="no figure in 2020 for B"):
        incomes(100)


def test_a_mean_of_nobody_needs_no_row():
    assert incomes(0).values(2020, level="state") == pytest.approx([20, 20])

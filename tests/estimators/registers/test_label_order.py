"""pandas arguments are paired by label or refused, never paired wrongly."""

from inspect import isfunction, signature

import numpy as np
import pandas as pd
import pytest

from postcensal import estimators as est

BASE = pd.Series([100.0, 200, 300, 400, 500], list("abcde"))
TABLE = pd.DataFrame({"young": BASE, "old": BASE.to_numpy()[::-1]})


@pytest.mark.parametrize(
    "call",
    [
        lambda other: est.accounting(BASE, add=[other]),
        lambda other: est.vital_rates(BASE, {"births": (BASE, other)}, 1500),
        lambda other: est.average({"one": BASE, "two": other}),
        lambda other: est.fay_herriot(BASE, other),
        lambda other: est.fay_herriot(BASE, BASE, design_matrix=other.to_frame()),
        lambda other: est.per_capita(TABLE, other),
    ],
)
def test_areas_in_another_order_are_refused(call):
    call(BASE.copy())
    call(BASE.reset_index(drop=True))
    for other in (BASE[::-1], BASE.set_axis(list("bcdef"))):
        with pytest.raises(est.EstimationError, match="different orders: position 0 is a"):
            call(other)


def test_columns_in_another_order_are_refused():
    with pytest.raises(est.EstimationError, match="sizes and group_means"):
        est.synthetic_mean(TABLE, pd.Series({"old": 0.5, "young": 0.1}))


def test_rows_numbered_afresh_are_taken_by_position():
    filtered = pd.Series([1, 2, 3], [0, 2, 5])
    assert est.accounting(filtered, add=[pd.Series([10, 20, 30])]).tolist() == [11, 22, 33]
    assert est.ipf(TABLE, {0: pd.Series([1, 2, 3, 4, 5])}).table.sum(axis=1) == pytest.approx([1, 2, 3, 4, 5])


def test_spree_matches_errors_and_design_effects_by_label():
    fit = est.spree(TABLE, {1: TABLE.sum()})
    error = est.margin_error(fit, [pd.Series({"old": 0, "young": 15})]).standard_error
    assert error == pytest.approx(np.column_stack([BASE / 100, 0 * BASE]), abs=1e-6)
    sample, effects = TABLE.to_numpy() ** 0.8, BASE / 100
    betas = [
        est.gspree(TABLE, {1: TABLE.sum()}, sample, design_effect=e).coefficients for e in (effects, effects[::-1])
    ]
    assert betas[0] == betas[1]


def test_every_function_of_several_arrays_has_the_guard():
    matched_by_label = {"ipf", "spree", "gspree", "mspree", "composite_spree", "structure_from_tables"}
    for name in set(est.__all__) - matched_by_label:
        if isfunction(function := getattr(est, name)):
            arrays = [
                key
                for key, kind in signature(function).parameters.items()
                if "_Array" in str(kind) or "ArrayLike" in str(kind)
            ]
            assert len(arrays) < 2 or hasattr(function, "__wrapped__"), name

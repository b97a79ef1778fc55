"""pandas arguments are paired by label or refused, never paired wrongly."""

from inspect import isfunction, signature

import numpy as np
import pandas as pd
import pytest

from estimators.labelled_calls import AGES, Arguments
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
    assert est.ipf(TABLE, {0: pd.Series([1, 2, 3, 4, 5])}).table.sum(axis=1).tolist() == pytest.approx([1, 2, 3, 4, 5])


def test_spree_matches_errors_and_design_effects_by_label():
    fit = est.spree(TABLE, {1: TABLE.sum()})
    error = est.margin_error(fit, [pd.Series({"old": 0, "young": 15})]).standard_error.to_numpy()
    assert error == pytest.approx(np.column_stack([BASE / 100, 0 * BASE]), abs=1e-6)
    sample, effects = TABLE.to_numpy() ** 0.8, BASE / 100
    betas = [
        est.gspree(TABLE, {1: TABLE.sum()}, sample, design_effect=e).coefficients for e in (effects, effects[::-1])
    ]
    assert betas[0] == betas[1]


def test_every_function_of_several_arrays_has_the_guard():
    for name in est.__all__:
        if isfunction(function := getattr(est, name)):
            arrays = [
                key
                for key, kind in signature(function).parameters.items()
                if "_Array" in str(kind) or "ArrayLike" in str(kind)
            ]
            assert len(arrays) < 2 or hasattr(function, "__wrapped__"), name


def test_back_tests_predictions_and_designs_are_checked_too():
    make = Arguments(labelled=True)
    growth = est.learn_growth([est.Decade(make("many"), {"one": make("many")}, make("many"))])
    for call in [
        lambda: est.Decade(BASE, {"one": BASE[::-1]}, BASE),
        lambda: growth.predict(BASE, {"one": BASE[::-1]}, 5),
        lambda: est.hold_out(lambda known: BASE[::-1], BASE),
        lambda: est.domain_estimates(est.sample_design(TABLE), BASE[::-1], [0] * 5, 1),
    ]:
        with pytest.raises(est.EstimationError, match="different orders"):
            call()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda base: base.iloc[1:], "exactly one value for each combination of area, sex, age"),
        (lambda base: base.sample(frac=1, random_state=0), "exactly one value for each combination"),
        (lambda base: base.iloc[::-1], "The area labels of base are .* to agree with totals"),
        (lambda base: base.rename({0: 40, 40: 0}, level="age"), "age labels of base are 40, 10, 20, 30, 0, but must"),
    ],
)
def test_a_table_by_sex_and_age_must_be_complete_and_in_order(change, message):
    make = Arguments(labelled=True)
    with pytest.raises(est.EstimationError, match=message):
        est.cohort_spree(change(make("area sex age")), AGES, 3, make("area"))


def test_a_schedule_is_checked_against_the_sexes_of_the_census():
    make = Arguments(labelled=True)
    births = make("year area")
    with pytest.raises(est.EstimationError, match="the sex level of base and schedule"):
        est.cohort_component(make("area sex age"), AGES, births, deaths=births, schedule=make("sex age")[::-1])


def test_a_repeated_argument_is_still_a_type_error():
    with pytest.raises(TypeError, match="multiple values"):
        est.accounting(BASE, base=BASE)


def test_a_raking_warning_points_at_the_caller():
    with pytest.warns(est.RakingWarning) as caught:
        est.ipf(TABLE.to_numpy(), {0: [100] * 5, 1: [250, 251]})
        est.ipf(TABLE, {0: [100] * 5, 1: [250, 251]})
    assert [warning.filename for warning in caught] == [__file__] * 2

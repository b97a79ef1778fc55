"""Labels that go in come out again, and change no figure."""

import pickle
from dataclasses import fields, is_dataclass
from inspect import isfunction

import numpy as np
import pandas as pd
import pytest

from estimators.labelled_calls import AGES, LABELS, RESULT_LABELS, Arguments, calls
from postcensal import estimators as est

CALLS = calls(est)
PANDAS = pd.Series | pd.DataFrame


def check(labelled, plain, axes):
    """`labelled` has the values of `plain`, and exactly the labels of `axes`."""
    if axes is None:
        assert type(labelled) is type(plain)
        if isinstance(plain, dict):
            for key, value in plain.items():
                check(labelled[key], value, None)
        elif isinstance(plain, np.ndarray | float):
            assert labelled == pytest.approx(plain, rel=1e-6, nan_ok=True)
        return
    assert isinstance(plain, np.ndarray)
    expected = [RESULT_LABELS[axis] for axis in axes.split()]
    expected = [pd.MultiIndex.from_product(expected)] if len(expected) > 2 else expected
    for found, index in zip(labelled.axes, expected, strict=True):
        pd.testing.assert_index_equal(found, index)
    values = labelled.to_numpy().reshape(plain.shape)
    assert values.tolist() == plain.tolist() if plain.dtype.kind != "f" else np.allclose(values, plain, 1e-6, 0, True)


def test_every_public_function_has_a_call():
    assert {name for name in est.__all__ if isfunction(getattr(est, name))} <= set(CALLS)


@pytest.mark.parametrize("name", CALLS)
def test_labels_come_out_where_they_are_declared_and_nowhere_else(name):
    call, axes = CALLS[name]
    labelled, plain = call(Arguments(labelled=True)), call(Arguments(labelled=False))
    if isinstance(axes, dict):
        assert type(labelled) is type(plain)
        for field in fields(plain):
            if field.name != "records":
                assert not isinstance(getattr(plain, field.name), PANDAS)
                check(getattr(labelled, field.name), getattr(plain, field.name), axes.get(field.name))
    elif isinstance(plain, tuple):
        for one, other in zip(labelled, plain, strict=True):
            check(one, other, axes)
    else:
        check(labelled, plain, axes)


@pytest.mark.parametrize("name", [name for name, (_, axes) in CALLS.items() if isinstance(axes, dict)])
def test_every_result_has_a_frame(name):
    call, axes = CALLS[name]
    labelled, plain = call(Arguments(labelled=True)), call(Arguments(labelled=False))
    assert is_dataclass(plain) and len(plain.to_frame()) and plain.to_frame().shape == labelled.to_frame().shape
    for field in set(axes) - {"interval_mse"}:
        values = getattr(labelled, field)
        by_label = (values.stack() if values.ndim == 2 else values).to_dict()
        assert labelled.to_frame(field)[field].to_dict() == pytest.approx(by_label, nan_ok=True)
        assert isinstance(getattr(labelled.without_labels(), field), np.ndarray)


def test_the_frame_of_a_fit():
    y = pd.Series({"c": 8, "a": 10, "d": 12, "b": np.nan})  # Its variance is 4, so A is 3 and the weight 3/4.
    fit = pickle.loads(pickle.dumps(est.fay_herriot(y, 1)))
    frame = fit.to_frame()
    assert list(frame) == ["estimate", "mse", "weight", "sampled", "degrees"] and frame.index.name == "area"
    assert frame["estimate"].to_dict() == pytest.approx({"c": 8.5, "a": 10, "d": 11.5, "b": 10})
    assert est.fay_herriot(y.to_numpy(), 1).to_frame().index.tolist() == [0, 1, 2, 3]
    with pytest.raises(est.EstimationError, match=r"no array 'aic'. Its arrays are: estimate, mse"):
        fit.to_frame("aic")


def test_the_frames_of_learned_weights():
    fit = est.learn_combination({"high": [110, 220, 330], "low": [90, 180, 270]}, [100, 200, 300], shrink=0)
    assert fit.to_frame()["weight"].to_dict() == pytest.approx({"high": 0.5, "low": 0.5})
    found = est.compare_methods({"far": [110, 180], "near": [101, 198]}, [100, 200], ["a", "b"])
    assert found.to_frame()["mape"].to_dict() == pytest.approx({"near": 1, "far": 10})
    base, growth = np.random.default_rng(0).lognormal([[10], [0]], [[1], [0.1]], (2, 100))
    fit = est.learn_growth([est.Decade(base, {"voters": base * growth}, base * growth**0.5)])
    assert fit.to_frame().loc["voters", "voters"] == pytest.approx(0.5) and not fit.equations
    fit = est.ratio_correlation(([100] * 4, [80, 100, 110, 150]), {"voters": ([50] * 4, [40, 50, 55, 75])})
    assert fit.to_frame().loc[(0, 0, "", "voters"), "coefficient"] == pytest.approx(1)


def test_an_axis_as_long_as_the_areas_does_not_take_their_labels():
    areas = pd.Index(["b", "a"])
    fit = est.nested_error(
        [7, 9, 9, 12, 11, 13], np.c_[np.ones(6), [1, 2, 4, 3, 7, 5]], [0, 0, 0, 1, 1, 1], [[1, 3], [1, 4]],
        pd.Series(100, areas),
    )  # fmt: skip
    assert fit.estimate.index.equals(areas) and isinstance(fit.coefficients, np.ndarray)
    by_region = est.share_of_growth([130, 110], [100, 100], pd.Series([140, 120], areas), regions=[1, 0])
    rows = est.accounting([pd.Series([1, 2], areas), pd.Series([3, 4], areas)])
    assert isinstance(by_region, np.ndarray) and isinstance(rows, np.ndarray)
    assert isinstance(est.pool_years(pd.Series([1, 3], areas)), np.ndarray | float)


def test_any_argument_by_area_gives_the_labels():
    flow = pd.Series({"b": 1, "a": 2})
    assert est.accounting([10, 20], add=[flow]).to_dict() == {"b": 11, "a": 22}
    assert est.average(pd.DataFrame({"one": flow, "two": 3 * flow})).to_dict() == {"b": 2, "a": 4}
    assert est.per_capita([[4, 6], [8, 10]], flow).loc["a"].tolist() == [4, 5]
    assert est.base_unit([1, 3], [0, 1], 1, areas=pd.Series(["y", "x"], ["p", "q"])).estimate.index.tolist() == [
        "x",
        "y",
    ]


def test_a_multiindex_of_areas_is_one_axis():
    index = pd.MultiIndex.from_tuples([("s", 2), ("n", 1), ("s", 1)], names=["state", "county"])
    fit = est.composite(pd.Series([10, 20, 30], index), 1, [10, 20, 30], 1)
    pd.testing.assert_series_equal(fit.to_frame()["estimate"], pd.Series([10.0, 20, 30], index, name="estimate"))


@pytest.mark.parametrize("columns", [["age"], ["sex", "age"]])
def test_a_wide_table_by_sex_and_age_comes_back_wide(columns):
    long = Arguments(labelled=True)("area sex age")
    wide = long.unstack(columns, sort=False)
    pd.testing.assert_frame_equal(est.hamilton_perry(wide, wide, AGES, 0).estimate, wide)


def test_results_of_more_than_two_axes_stay_arrays_and_their_frames_are_labelled():
    make = Arguments(labelled=True)
    totals = make("area")
    fit = est.cohort_spree(make("area sex age").to_numpy().reshape(-1, 2, 5), AGES, 2, totals)
    assert isinstance(fit.estimate, np.ndarray) and fit.to_frame().index.names == ["county", "sex", "age"]
    assert fit.to_frame()["estimate"].groupby("county").sum().to_dict() == pytest.approx(totals.to_dict())
    census = make("area category group")
    fit = est.spree(census, [census.groupby("county").sum()])
    assert isinstance(fit.table, np.ndarray) and fit.estimate.columns.equals(LABELS["category"])
    assert fit.to_frame("table")["table"].to_dict() == pytest.approx(census.to_dict())


def test_the_labels_option_alone_gives_arrays():
    fit = est.spree([[1, 3]], {0: [8]}, labels={"area": ["a"], "sex": ["m", "f"]})
    assert isinstance(fit.estimate, np.ndarray)
    assert fit.to_frame()["estimate"].to_dict() == pytest.approx({("a", "m"): 2, ("a", "f"): 6})

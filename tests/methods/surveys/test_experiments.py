"""The studies and experiments under benchmarks/accuracy."""

from runpy import run_path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from quick import estimate
from support import ROOT, SHARED, needs_shared

BENCHMARKS = ROOT / "benchmarks" / "accuracy"


def study(name):
    return estimate(BENCHMARKS / f"{name}.toml", data_dir=SHARED / "studies" / name)


@needs_shared
def test_california_from_microdata_to_scores():
    estimated = study("california-schools")
    for series, result in [("api", "apistrat_fpc"), ("api_two_stage", "apiclus2_twostage_fpc")]:
        expected = pd.read_csv(SHARED / "reference" / f"{result}.csv", index_col="cname")["mean"]
        direct = estimated.estimates(series=series, method="direct").set_index("area")["estimate"]
        assert_allclose(direct[expected.index], expected)
        assert estimated.score("n", series=series, method="fay_herriot") == 57
        errors = [estimated.score("mape", series=series, method=method) for method in ("fay_herriot", "direct")]
        assert errors[0] < errors[1]


@needs_shared
def test_the_acs_runs_for_every_county():
    estimated = study("acs-counties")
    direct, model = (estimated.estimates(method=method, level="county") for method in ("direct", "fay_herriot"))
    assert model[["estimate", "lower", "upper"]].notna().sum().tolist() == [2 * 3142] * 3
    assert (model["upper"] - model["lower"]).mean() < (direct["upper"] - direct["lower"]).mean()


@needs_shared
def test_earlier_years_meet_their_target_on_turnout(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    script = run_path(BENCHMARKS / "surveys.py")
    case = script["turnout"](SHARED / "studies")
    methods = script["methods"](case)
    found = script["scores"](case, {name: methods[name] for name in ("direct", "fay_herriot", "rao_yu")})
    assert (found["bias %"].abs() < 2).all() and found["coverage %"].between(87, 94).all()
    assert found.loc["rao_yu", "MSE over Fay-Herriot's"] <= 0.7


@needs_shared
def test_ericksens_experiment():
    script = run_path(BENCHMARKS / "ericksen.py")
    found = script["experiment"](script["counties"](SHARED / "studies" / "us-counties"), 10).iloc[:4]
    assert_allclose(found["true MSE"], found["formula (3.1)"], rtol=0.2)
    assert (np.abs(found["estimated MSE"] - found["true MSE"]) < found["sd of one estimate"]).all()


def test_the_monte_carlo_study_finds_the_bias_of_a_departure():
    found = run_path(BENCHMARKS / "partial_information.py")["case"](0.10, 3, 1, -0.01, 60)
    assert found["ml bias %"] == pytest.approx(11, abs=3)
    assert float(found["ml shortfall"]) < 1e-6

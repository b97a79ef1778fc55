from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from postcensal import estimators as est
from postcensal.estimators import EstimationError, Replicates, direct

PEER = Path(__file__).parent / "peer"
DESIGNS = {
    "clusters": {"psu": "psu", "weight": "weight"},
    "first_stage": {"psu": "psu", "weight": "weight", "fpc": "count1"},
    "implied_weights": {"psu": ["psu", "ssu"], "fpc": ["count1", "count2"]},
    "fractions": {"psu": ["psu", "ssu"], "fpc": ["fraction1", "fraction2"], "weight": "weight"},
    "two_stages_no_fpc": {"psu": ["psu", "ssu"], "weight": "weight"},
    "records": {},
}


@pytest.fixture
def pairs():
    """Two strata of two PSUs, whose labels repeat."""
    text = "stratum,psu,area,group,w,y\nA,1,x,0,1,1\nA,1,x,1,1,3\nA,2,x,0,2,5\nB,1,z,0,3,2\nB,2,x,1,1,4\nB,2,z,1,1,6"
    return pd.read_csv(StringIO(text))


@pytest.mark.parametrize("lonely", ["certainty", "adjust", "average"])
@pytest.mark.parametrize("design", DESIGNS)
def test_an_awkward_sample_matches_r(design, lonely):
    """Reused labels, a lonely PSU, a certain one, a PSU with no answers, a zero weight and a record with no domain."""
    expected = pd.read_csv(PEER / "expected.csv").query("design == @design and lonely == @lonely")
    found = direct(pd.read_csv(PEER / "sample.csv"), "y", "area", stratum="stratum", lonely=lonely, **DESIGNS[design])
    same = 3 if lonely == "adjust" else 4  # That version of R centred a lonely PSU's total on zero.
    assert_allclose(found.iloc[:, 1 : 1 + same], expected.iloc[:, 3 : 3 + same], rtol=1e-9)


def test_a_lonely_psu_is_centred_on_the_mean_of_all():
    frame = pd.DataFrame({"h": list("aabbc"), "y": [1, 3, 4, 8, 14.0]})
    variance = 2**2 + 4**2 + (14 - 6) ** 2
    assert direct(frame, "y", stratum="h", lonely="adjust")["total_se"].item() == pytest.approx(variance**0.5)
    design = est.sample_design(frame, stratum="h", lonely="adjust")
    assert est.domain_covariance(design, frame["y"], np.zeros(5, int), 1, totals=True)[0, 0] == pytest.approx(variance)


def test_a_ratio_in_a_subpopulation():
    frame = pd.DataFrame({"y": [2, 6, 4, 99.0], "x": [1, 1, 2, 9], "inside": [True, True, True, False]})
    found = direct(frame, "y", subpopulation="inside", denominator="x")
    # R = 3, and y - Rx is -1, 3, -2 and, outside, 0.
    assert_allclose(found[["total", "ratio", "ratio_se"]].iloc[0], [12, 3, (4 / 3 * 14) ** 0.5 / 4])


def test_quantiles_and_woodruffs_standard_error():
    frame = pd.DataFrame({"y": [*range(1, 101), 1, 2, 3], "area": ["a"] * 100 + ["b"] * 3, "w": [1] * 102 + [5]})
    found = direct(frame, "y", "area", weight="w", stratum="area", quantile=0.5)
    assert found["quantile"].tolist() == [50, 3]
    # The share below has a standard error of 0.05025, so its 95% interval is 0.4003 to 0.5997: 41 to 60.
    assert found["quantile_se"][0] == pytest.approx((60 - 41) / (2 * 1.984217))


@pytest.mark.parametrize("method", ["brr", "jkn"])
def test_replicates_give_away_the_psus_and_strata(method):
    stratum, psu = np.repeat([0, 1, 2], 4), np.repeat(np.arange(6), 2)
    if method == "brr":
        signs = np.array([[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]])[:, stratum] * (1 - 2 * (psu % 2))
        weights, factors = 1 + signs, None
    else:
        weights, factors = [np.where(stratum == at // 2, 2 * (psu != at), 1) for at in range(6)], [0.5] * 6
    frame = pd.DataFrame({f"r{at}": column for at, column in enumerate(weights)})
    [stage] = est.sample_design(frame, replicates=Replicates(list(frame), method, factors=factors)).stages
    assert stage.size.tolist() == [2, 2, 2]
    assert (stage.unit[::2] == stage.unit[1::2]).all()


def test_by_hand(pairs):
    # With two PSUs a stratum, the variance of a total is the sum of squared differences: (4 - 10)² + (0 - 4)².
    before = pairs.copy()
    found = direct(pairs, y="y", by="area", weight="w", stratum="stratum", psu="psu")
    assert list(found) == ["area", "mean", "mean_se", "total", "total_se"]
    assert_allclose(found.iloc[0, 1:].astype(float), [3.6, np.sqrt(6**2 + 0.4**2) / 5, 18, np.sqrt(52)])
    pd.testing.assert_frame_equal(pairs, before)


def test_missing_answers_leave_their_psu_in_the_design(pairs):
    pairs["y"] = pairs["y"].astype("Int64").mask(pairs["psu"] == 2)
    found = direct(pairs, "y", weight="w", stratum="stratum", psu="psu")
    assert_allclose(found[["total", "total_se"]], [[10, np.sqrt(4**2 + 6**2)]])


def test_a_domain_with_no_answer_has_no_estimate(pairs):
    found = direct(pairs.assign(y=pairs["y"].mask(pairs["area"] == "z")), "y", "area")
    assert found.iloc[1, 1:].isna().all()


def test_proportions_in_crossed_domains(pairs):
    found = direct(pairs.assign(y=pairs["y"] > 2), "y", ["area", "group"], weight="w")
    assert found[["area", "group"]].to_numpy().tolist() == [["x", 0], ["x", 1], ["z", 0], ["z", 1]]
    assert_allclose(found["mean"], [2 / 3, 1, 0, 1])


def test_many_sparse_cells_equal_one_domain_at_a_time():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.integers(0, top, 600) for name, top in [("a", 40), ("h", 9), ("p", 30), ("y", 9)]})
    together = direct(frame, "y", "a", stratum="h", psu="p")
    alone = direct(frame.assign(y=frame["y"].where(frame["a"] == 7)), "y", stratum="h", psu="p")
    assert_allclose(together.iloc[[7], 1:], alone)


@pytest.mark.parametrize("psu", ["psu", None])
@pytest.mark.parametrize("offset", [0, 1e7])
def test_a_large_sample_equals_the_textbook_formula(psu, offset):
    """Large samples are worked in batches of domains. Every other domain has no answer, and one fills a stratum."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"psu": np.arange(100_000) % 50, "stratum": np.arange(100_000) // 25_000})
    frame["area"] = np.where(frame["stratum"] == 0, 0, rng.integers(1, 700, len(frame)))
    frame["y"] = rng.normal(offset, 1, len(frame))
    frame.loc[frame["area"] % 2 == 1, "y"] = np.nan
    found = direct(frame, "y", "area", stratum="stratum", psu=psu)
    for area in (0, 2, 400, 698):
        own = frame["y"].where(frame["area"] == area, 0)
        strata = (own.groupby([frame["stratum"], frame[psu] if psu else frame.index]).sum()).groupby("stratum")
        assert found["total_se"][area] ** 2 == pytest.approx((strata.var() * strata.size()).sum(), rel=1e-5)
        assert found["total"][area] == pytest.approx(own.sum())


@pytest.mark.parametrize("replicates", [Replicates(method="brr"), Replicates(method="fay", rho=0.3)])
def test_balanced_half_samples_give_the_linearised_variance_of_a_total(pairs, replicates):
    found = direct(pairs, "y", "area", weight="w", stratum="stratum", psu="psu", replicates=replicates)
    assert_allclose(found["total_se"] ** 2, [52, 0], atol=1e-12)


def test_two_random_halves(pairs):
    found = direct(pairs, "y", "area", weight="w", replicates=Replicates(half="psu"))
    assert_allclose(found["mean_se"], [(14 / 3 - 2) / 2, (6 - 2) / 2])


@pytest.mark.parametrize(
    ("options", "scale"),
    [
        ({"method": "sdr"}, 2),
        ({"method": "bootstrap"}, 1),
        ({"scale": 3}, 3),
        ({"method": "jkn", "factors": [0.5, 0.5]}, 0.5),
    ],
)
def test_replicate_scales(options, scale):
    frame = pd.DataFrame({"y": [1, 3], "a": [2, 0], "b": [0, 2]})
    found = direct(frame, "y", replicates=Replicates(["a", "b"], **options))
    assert_allclose(found["mean_se"] ** 2, 2 * scale)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"psu": [1, 1, 2, 1, 1, 1]}, {}, "only one PSU in stratum B"),
        ({"psu": [1, None, 2, 1, 2, 2]}, {}, "'psu' is missing at position 1"),
        ({"w": [1, -1, 1, 1, 1, 1]}, {}, "'w' is negative at position 1"),
        ({"w": [1, None, 1, 1, 1, 1]}, {}, "'w' is missing"),
        ({"y": list("yesyes")}, {}, "numbers only"),
        ({"f": [9, 9, 8, 9, 9, 9]}, {"fpc": "f"}, "varies within stratum A"),
        ({"f": [9, 9, 9, 0.5, 0.5, 0.5]}, {"fpc": "f"}, "below the number of units sampled in stratum B"),
        ({}, {"fpc": "absent"}, "no column 'absent'"),
        ({"w": 50, "a": 1.5, "b": 0.5}, {"replicates": Replicates(["a", "b"], "brr")}, "multipliers"),
        ({"psu": range(6)}, {"replicates": Replicates(method="brr")}, "exactly two PSUs"),
    ],
)
def test_faults_are_named(pairs, change, options, message):
    with pytest.raises(EstimationError, match=message):
        direct(pairs.assign(**change), "y", "area", weight="w", stratum="stratum", psu="psu", **options)


@pytest.mark.parametrize("replicates", [None, Replicates(method="fay", rho=0.5)])
def test_covariances_add_up_to_the_variance_of_the_whole(pairs, replicates):
    design = est.sample_design(pairs, weight="w", stratum="stratum", psu="psu", replicates=replicates)
    assert est.domain_covariance(design, pairs["y"], pairs["group"], 2, totals=True).sum() == pytest.approx(36 + 16)
    means = est.domain_covariance(design, pairs["y"], pairs["group"], 2)
    assert_allclose(means.diagonal(), est.domain_estimates(design, pairs["y"], pairs["group"], 2).mean_variance)


def test_post_stratified_by_hand():
    frame = pd.DataFrame({"area": [0, 0, 0, 0, 1, 1], "group": [0, 0, 1, 1, 1, 1], "y": [1, 3, 10, 14, 5, 7]})
    found = est.post_stratified(est.sample_design(frame), frame["y"], frame["area"], frame["group"], [[30, 10]] * 3)
    assert_allclose(found.mean, [0.75 * 2 + 0.25 * 12, 6, np.nan])
    assert found.collapsed.tolist() == [False, True, False]
    assert found.mean_variance[0] == pytest.approx(6 / 5 * (2 * (0.75 / 2) ** 2 + 2 * (0.25 * 2 / 2) ** 2))


def test_horvitz_thompson_by_hand(pairs):
    found = est.horvitz_thompson(pairs, "y", "area", {"x": 10, "z": 8, "none": 5}, weight="w")
    assert_allclose(found[["mean", "mean_se"]], [[1.8, 50**0.5 / 10], [1.5, 24**0.5 / 8], [np.nan, np.nan]])

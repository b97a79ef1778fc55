"""Against R 4.2.2 with survey 4.1-1 and sae 1.3."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from postcensal import estimators as est
from support import SHARED, needs_shared

pytestmark = needs_shared


def read(name):
    return pd.read_csv(next((SHARED / "reference").glob(f"{name}.csv*")))


def replicates(count, **options):
    return {"replicates": est.Replicates([f"rep{number + 1}" for number in range(count)], **options)}


@pytest.mark.parametrize(
    ("result", "sample", "design"),
    [
        ("apistrat_fpc", "apistrat", {"stratum": "stype", "fpc": "fpc"}),
        ("apistrat_nofpc", "apistrat", {"stratum": "stype"}),
        ("apiclus2_twostage_fpc", "apiclus2", {"psu": ["dnum", "snum"], "fpc": ["fpc1", "fpc2"]}),
        ("apiclus2_firststage_fpc", "apiclus2", {"psu": "dnum", "fpc": "fpc1"}),
        ("apiclus2_ultimate_nofpc", "apiclus2", {"psu": "dnum"}),
        ("apistrat_fay_mse", "apistrat_fay", replicates(104, method="fay", rho=0.5)),
        ("apistrat_fay_centred", "apistrat_fay", replicates(104, method="fay", rho=0.5, centre="mean")),
        ("apiclus2_jk1", "apiclus2_jk1", replicates(40, method="jk1")),
    ],
)
def test_direct(result, sample, design):
    found = est.direct(read(f"{sample}_input"), y="api00", by="cname", weight="pw", **design)
    pd.testing.assert_frame_equal(found, read(result), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("result", "weight"), [("income_direct", "weight"), ("income_direct_srs", None)])
def test_known_sizes(result, weight):
    sizes = read("income_input_sizeprov").set_index("prov")["Nd"]
    found = est.horvitz_thompson(read("income_input"), "income", "prov", sizes, weight=weight)
    assert_allclose(found, read(result)[["Domain", "SampSize", "Direct", "SD"]], rtol=1e-9)


def synthetic_income():
    sizes = read("income_input_sizeprovedu").set_index("prov")
    groups = est.direct(read("income_input"), "income", "educ", weight="weight").set_index("educ")
    return est.synthetic_total(sizes, groups["total"].reindex(range(4), fill_value=0)).mean


def test_synthetic():
    assert_allclose(synthetic_income(), read("income_pssynt")["PsSynthetic"], rtol=1e-9)


def test_sample_size_dependent():
    sample, sizes = read("income_input"), read("income_input_sizeprov").set_index("prov")["Nd"]
    direct = est.horvitz_thompson(sample, "income", "prov", sizes, weight="weight")["mean"]
    for delta, expected in read("income_ssd").groupby("delta"):
        found = est.sample_size_dependent(
            direct, synthetic_income(), sample.groupby("prov")["weight"].sum(), sizes, delta
        )
        assert_allclose(np.c_[found.estimate, found.weight], expected[["ssd", "CompWeight"]], rtol=1e-9)


@pytest.mark.parametrize("method", ["REML", "ML", "FH"])
def test_fay_herriot(method):
    milk = read("milk_input")
    design = np.c_[np.ones(len(milk)), pd.get_dummies(milk["MajorArea"], drop_first=True)]
    fit = est.fay_herriot(milk["yi"], milk["var"], design, method=method)
    areas, terms, model = (
        read(f"milk_fh_{part}").query(f"method == '{method}'") for part in ("estimates", "coefficients", "variance")
    )
    assert_allclose(np.c_[fit.estimate, fit.mse], areas[["estimate", "mse"]], rtol=1e-9)
    assert_allclose(np.c_[fit.coefficients, fit.coefficient_se], terms[["beta", "se"]], rtol=1e-9)
    expected = model[["variance", "loglike", "AIC", "BIC"]].iloc[0]
    assert_allclose([fit.model_variance, fit.log_likelihood, fit.aic, fit.bic], expected, rtol=1e-9)


def test_counties_with_one_school_are_not_taken_for_certain():
    sample = read("apistrat_input")
    county, names = pd.factorize(sample["cname"])
    found = est.domain_estimates(est.sample_design(sample, weight="pw", stratum="stype"), sample["api00"], county, 40)
    with pytest.raises(est.EstimationError, match="smooth_variances") as refusal:
        est.fay_herriot(found.mean, found.mean_variance)
    alone = list(refusal.value.areas)
    assert len(alone) == 13
    assert "Amador" in names[alone]
    smooth = est.smooth_variances(found.mean, found.mean_variance, found.effective_size, found.psus)
    weight = est.fay_herriot(found.mean, smooth).weight
    assert weight[alone].max() < min(0.5, weight[names.get_loc("Los Angeles")])

"""Each option of the models changes a result that is worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t

from postcensal.methods.catalogue import declared_methods

AREAS = list("abcdef")
GAPS = np.array([-5, -3, -1, 1, 3, 5])
TABLE = {"area": AREAS, "y": 10 + GAPS, "se": 2}
"""The sum of squares is 70, and the sampling variance 4."""
GROUPS = '[sources.groups]\nkind = "register"\npath = "groups.csv"\nvalues = ["n"]\nby = ["g"]\nyear = 2020\n'
BY_GROUP = 'values = ["y"]\nweight = "w"\nby = ["g"]'


def test_the_fits_the_limit_and_the_intercepts(study):
    methods = {f"fay_herriot-{fit}": {"fit": fit} for fit in ("floored", "reml", "ml", "moment", "adjusted")}
    methods |= {"fay_herriot-held": {"limit": 0.5}, "fay_herriot-apart": {"intercepts": "region"}}
    methods |= {
        "james_stein": {},
        "james_stein-apart": {"strata": "region"},
        "james_stein-to": {"predictors": ["known.p"]},
    }
    found = study(TABLE, methods, {"area": AREAS, "region": list("NNNSSS"), "p": 10 + GAPS / 5})
    # "adjusted" solves 5/(A + 4) = 70/(A + 4)² + 2/A.
    for fit, model in {
        "floored": 10,
        "reml": 10,
        "moment": 10,
        "ml": 70 / 6 - 4,
        "adjusted": (66 + 4740**0.5) / 6,
    }.items():
        assert_allclose(found(f"fay_herriot-{fit}"), 10 + model / (model + 4) * GAPS)
    mse = 10 * 4 / 14 + (4 / 14) ** 2 * (14 / 6 + 2 * (2 * 14**2 / 6) / 14)
    degrees = 2 * mse**2 / (2 * 14**2 / 6 * (4 / 14) ** 4)
    assert_allclose(found.mse("fay_herriot-reml"), mse)
    assert_allclose(np.diff(found.bounds("fay_herriot-reml"), axis=0), 2 * t.ppf(0.95, degrees) * mse**0.5)
    assert_allclose(found("fay_herriot-held")[[0, 1]], [6, 10 - 3 * 10 / 14])
    # Within regions REML finds no variance, so it is half of the A with 6·(A/(A + 4))² = 2.
    least, centres, within = 2 / (3**0.5 - 1), np.repeat([7, 13], 3), np.array([-2, 0, 2] * 2)
    assert_allclose(found("fay_herriot-apart"), centres + least / (least + 4) * within)
    assert found.warnings("fay_herriot-apart") == {"no model variance"} and not found.warnings("fay_herriot-floored")
    assert_allclose(found("james_stein"), 10 + (1 - 3 / 17.5) * GAPS)
    assert_allclose(found("james_stein-apart"), centres + (1 - 2 / 4) * within)
    assert_allclose(found("james_stein-to"), 10 + (0.2 + 0.8 * (1 - 4 / 11.2)) * GAPS)


def test_the_kinds_of_indicator(study):
    x, n = np.arange(1.0, 8), np.array([1, 5, 2, 7, 3, 4, 6])
    known = {"area": [*AREAS, "g"], "n": n, "x": x, "count": x * n, "power": np.exp(x), "noise": [1, 1, 2, 2, 1, 1, 9]}
    kinds = {"indicators": ["known.x"], "count_indicators": ["known.count"], "log_indicators": ["known.power"]}
    models = ("fay_herriot", "regression_sample")
    methods = {f"{model}-{key}": {key: refs} for model in models for key, refs in kinds.items()}
    both = {"indicators": ["known.x", "known.noise"]}
    others = {"regression_sample-chosen": both | {"choose": True}, "regression_sample-all": both}
    others |= {"synthetic_regression": {"synthetic": "known.x", "indicators": ["known.noise"], "choose": True}}
    others |= {"base_unit": {"indicators": ["known.x"], "clusters": 2}}
    found = study(TABLE, methods | others, known)
    for label in methods:
        assert_allclose(found(label), 3 + 2 * x)
    kept = [found.diagnostic(label, "coefficient", "known.noise") is not None for label in others]
    assert kept == [False, True, False, False]
    assert_allclose(found("base_unit")[[0, 6]], [(5 + 35 + 18) / 8, (77 + 39 + 60) / 14])


def test_growth_from(study):
    x = {2010: [1, 1, 1, 1], 2011: [1, 2, 4, 1], 2020: [1, 4, 12, 5]}
    known = pd.concat(pd.DataFrame({"area": list("abcd"), "year": year, "n": 100, "x": x[year]}) for year in x)
    found = study(
        {"area": list("abc"), "y": [100, 200, 300], "se": 1},
        {"regression_sample": {"growth": True, "growth_from": 2011, "indicators": ["known.x"]}},
        known,
        series='base = "census.n"\nbase_year = 2010',
        more='[sources.census]\nkind = "census"\npath = "census.csv"\nvalues = ["n"]',
        census=known.query("year == 2010"),
    )
    assert_allclose(found("regression_sample"), [100, 200, 300, 500])


def test_pools(study):
    levy = {"form": "levy", "synthetic": "known.flat", "indicators": ["known.x"]}
    known = {"area": AREAS, "region": list("NNMMSS"), "flat": 10, "x": [0, 4, 1, 7, 6, 6]}
    methods = {
        "synthetic_regression": levy | {"pools": "region"},
        "survey_diagnostics": {"estimate": "known.flat", "pools": "region"},
    }
    found = study(TABLE, methods, known)
    # The pools' means are 6, 10 and 14, at x of 2, 4 and 6.
    assert_allclose(found("synthetic_regression"), 2 + 2 * np.array(known["x"]))
    assert found.diagnostic("survey_diagnostics", "pooled fit z", "S") == pytest.approx(4 / 2**0.5)


def test_scales_and_out_of(study):
    p = np.array([0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99])
    x = {"x": 10 * p, "logit": 10 + np.log(p / (1 - p)), "angle": np.arcsin(p**0.5), "log": 10 + np.log(p)}
    x["x"][-1] = 12
    scales = {"identity": "x", "logit": "logit", "arcsine": "angle", "log": "log"}
    methods = {
        f"fay_herriot-{scale}": {"scale": scale, "indicators": [f"known.{on}"], "out_of": 100}
        for scale, on in scales.items()
    }
    methods["fay_herriot-old"] = methods["fay_herriot-log"] | {"smoothing": "none"}
    methods["fay_herriot-free"] = {"indicators": ["known.x"]}
    found = study({"area": AREAS, "y": 100 * p[:6], "se": 0.1}, methods, {"area": [*AREAS, "g"], **x})
    for scale in ("logit", "arcsine", "log", "old"):
        assert_allclose(found(f"fay_herriot-{scale}"), 100 * p, rtol=1e-3)
    assert_allclose([found("fay_herriot-identity")[6], found("fay_herriot-free")[6]], [100, 120])
    assert found.bounds("fay_herriot-identity").max() == 100


def test_a_zero_on_the_log_scale_and_a_year_without_its_indicator(study):
    survey = pd.concat(pd.DataFrame(TABLE).assign(year=year, y=[0, 3, 5, 9, 15, 30]) for year in (2019, 2020))
    known = survey[["area", "year"]].assign(x=[None] * 6 + [1, 2, 3, 4, 5, 6])
    found = study(
        survey, {"fay_herriot": {"scale": "log", "indicators": ["known.x"], "fallback": "direct"}, "direct": {}}, known
    )
    assert_allclose(found("fay_herriot", 2019), [0, 3, 5, 9, 15, 30])
    assert 0 < found("fay_herriot")[0] < found("fay_herriot")[1]


@pytest.mark.parametrize("published", [False, True])
def test_no_weight_depends_on_its_own_estimate(study, published):
    """Samples of one size must then average to the overall proportion, 0.06."""
    yes, areas = np.array([1, 1, 1, 1, 2, 2, 2, 3, 3, 5, 7, 8]), [f"a{at:02d}" for at in range(12)]
    survey = {"area": np.repeat(areas, 50), "y": 1 * (np.arange(50) < yes[:, None]).ravel(), "w": 2}
    if published:
        survey = {"area": areas, "y": yes / 50, "se": (yes * (50 - yes) / 50**3) ** 0.5}
    found = study(survey, {"fay_herriot": {}, "james_stein": {}, "fay_herriot-own": {"smoothing": "none"}})
    assert_allclose([found("fay_herriot").mean(), found("james_stein").mean()], 0.06)
    assert found("fay_herriot-own").mean() < 0.055


def test_the_options_of_the_methods_on_groups(study):
    survey = {"area": list("aaabb"), "g": list("uuvuv"), "y": [2, 8, 10, 5, 20], "w": [10, 40, 10, 10, 30]}
    groups = pd.DataFrame({"area": list("aabb"), "g": list("uvuv"), "n": [30, 10, 10, 30]})
    on, near = {"population": "groups.n"}, {"synthetic": "synthetic", "weighting": "sample_size"}
    methods = {"synthetic": on, "prediction_form": on, "prediction_form-plain": on | {"weighted": False}}
    methods |= {"composite": near | {"delta": 2}, "post_stratified": on | {"groups": ["g"]}}
    found = study(survey, methods, {"area": ["a", "b"], "n": 40}, BY_GROUP, more=GROUPS, groups=groups)
    # The groups' weighted means are 6.5 and 17.5, and their plain ones 5 and 15.
    assert_allclose(
        [found(label)[0] for label in methods],
        [9.25, (20 + 28 * 6.5 + 9 * 17.5) / 40, (20 + 140 + 135) / 40, 0.75 * 44 / 6 + 0.25 * 9.25, 7.6],
    )
    assert "thin groups" in found.warnings("post_stratified")


def test_partial_information_by_likelihood_and_by_raking(study):
    """Both margins are a half, so one share s fills the diagonal. ML gives it (4 + 1)/14, and raking 2/(2 + 1)/2."""
    survey = {"area": "a", "g": list("uuuuuvv"), "h": list("ppppqpq"), "y": [1, 1, 1, 1, 0, 0, 1], "w": 10}
    on = {"margins": ["groups.n", "others.n"], "groups": ["g", "h"]}
    found = study(
        survey,
        {"partial_information": on | {"sampling_interval": True}, "partial_information-ipf": on | {"fit": "ipf"}},
        design=BY_GROUP.replace('"g"', '"g", "h"'),
        more=GROUPS + GROUPS.replace("groups", "others").replace('"g"', '"h"'),
        groups="area,g,n\na,u,50\na,v,50\n",
        others="area,h,n\na,p,50\na,q,50\n",
    )
    assert_allclose([found("partial_information")[0], found("partial_information-ipf")[0]], [5 / 7, 2 / 3], rtol=1e-6)
    assert found.mse("partial_information")[0] == pytest.approx(5 / 7 * 2 / 7 / 7, rel=1e-5)


def test_nested_error(study):
    survey = {"area": list("aabbcc"), "x": [1, 1, 2, 2, 0, 0], "y": [0, 2, 4, 6, 8, 10], "w": [1, 3] * 3}
    methods = {"nested_error": {"weighted": False}, "nested_error-weighted": {}}
    found = study(survey, methods, {"area": list("abcd"), "n": 4})
    # As by hand for the library. With the weights each area's mean is 0.5 higher, for the units outside the sample.
    assert_allclose(found("nested_error"), [(1 + 5 - 3.75) / 2, 5, (9 + 5 + 3.75) / 2, 5])
    assert_allclose(found("nested_error-weighted")[[1, 3]], [5.25, 5.5])
    survey |= {"x": [1, 2, 1, 3, 2, 5], "y": [3.001, 6, 3, 8.999, 6, 15]}
    found = study(
        survey,
        {"nested_error": {"indicators": ["known.x"]}},
        {"area": list("abcd"), "x": [2, 1, 4, 3]},
        'values = ["y", "x"]\nweight = "w"',
    )
    assert_allclose(found("nested_error"), [6, 3, 12, 9], rtol=1e-3)


@pytest.mark.parametrize("answers", [[1, 0, 0, 0], [7, 7, 7, 7]], ids=["proportion", "alike"])
def test_a_constant_rate_stays_constant(study, answers):
    """In every method, though the groups are of an earlier year, and at every level."""
    areas, rate = [*AREAS, "g", "h"], np.mean(answers)
    cells = pd.DataFrame({"area": np.repeat(areas, 2), "g": ["u", "v"] * 8, "n": np.arange(20, 36)})
    survey = cells[:14].merge(pd.DataFrame({"y": answers}), how="cross").assign(w=12)
    survey = pd.concat([survey.assign(year=2019), survey.assign(year=2020)])
    on, groups, target = {"indicators": ["known.x"]}, {"population": "groups.n"}, {"synthetic": "synthetic"}
    methods = {name: {} for name in ("direct", "james_stein", "nested_error")} | {"composite": target}
    methods |= dict.fromkeys(["fay_herriot", "spatial_fay_herriot", "rao_yu", "regression_sample", "base_unit"], on)
    methods |= dict.fromkeys(["synthetic", "post_stratified", "prediction_form"], groups)
    methods |= {"synthetic-total": groups | {"form": "total"}, "synthetic_regression": on | target | {"form": "levy"}}
    methods |= {"rao_yu-log": on | {"scale": "log"}}
    if rate < 1:
        methods |= {"partial_information": {"margins": ["groups.n"]}, "survey_diagnostics": {"estimate": "synthetic"}}
        assert {name for name, method in declared_methods().items() if method.family == "surveys"} <= set(methods)
    known, pairs = (
        {"area": areas, "n": 90 + np.arange(8) ** 2, "x": range(8)},
        pd.DataFrame({"area": areas[1:], "neighbour": areas[:-1]}),
    )
    found = study(
        survey, methods, known, BY_GROUP, more=GROUPS, geography='neighbours = "pairs.csv"', groups=cells, pairs=pairs
    )
    for label in methods:
        assert_allclose([*found(label), *found(label, level="region")], rate, rtol=1e-6, err_msg=label)

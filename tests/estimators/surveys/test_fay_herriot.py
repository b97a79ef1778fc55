import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from postcensal.estimators import EstimationError, fay_herriot, smooth_variances


def simulated(areas, seed=0, model=1.0):
    rng = np.random.default_rng(seed)
    design = np.c_[np.ones(areas), rng.normal(size=(areas, 2))]
    variance = rng.lognormal(size=areas)
    truth = design @ [1, 2, -1] + rng.normal(0, model**0.5, areas)
    return rng.normal(truth, variance**0.5), variance, design, truth


def test_equal_variances_by_hand():
    # REML gives s² − ψ = 10 − 2; g1 = 1.6, g2 = 0.04 · 10/5, g3 = 0.04 · (2 · 100/5)/10.
    fit = fay_herriot([1, 3, 5, 7, 9, np.nan], [2, 2, 2, 2, 2, np.nan], np.ones((6, 1)))
    assert fit.model_variance == pytest.approx(8)
    assert_allclose(fit.estimate, [1.8, 3.4, 5, 6.6, 8.2, 5])
    assert_allclose(fit.mse, [1.6 + 0.08 + 2 * 0.16] * 5 + [8 + 2])


@pytest.mark.parametrize("method", ["reml", "ml", "adjusted"])
@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_is_at_its_maximum(method, seed):
    y, variance, design, _ = simulated(15, seed, model=0.3)

    def deviance(model):
        inverse = np.diag(1 / (model + variance))
        information = design.T @ inverse @ design
        gap = y - design @ np.linalg.solve(information, design.T @ inverse @ y)
        value = np.log(model + variance).sum() + gap @ inverse @ gap
        return value + (method != "ml") * np.linalg.slogdet(information)[1] - (method == "adjusted") * 2 * np.log(model)

    best = minimize_scalar(deviance, bounds=(1e-12, 20), options={"xatol": 1e-10}).x
    assert fay_herriot(y, variance, design, method).model_variance == pytest.approx(best, abs=1e-6)


def test_many_areas_neither_overflow_nor_need_a_square_matrix():
    y, variance, design, truth = simulated(50_000)
    y[::5] = np.nan
    tracemalloc.start()
    fit = fay_herriot(y * 1e6, variance * 1e12, design)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * y.nbytes
    assert np.isfinite(fit.log_likelihood)
    low, high = fit.interval()
    for part in (fit.sampled, ~fit.sampled):
        assert fit.mse[part].mean() == pytest.approx(((fit.estimate - truth * 1e6)[part] ** 2).mean(), rel=0.05)
        assert ((low < truth * 1e6) & (truth * 1e6 < high))[part].mean() == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize("method", ["reml", "ml", "moment"])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_model_variance_of_zero(method, noise):
    _, variance, design, _ = simulated(30)
    y = design @ [1, 2, 3] + noise * np.cos(np.arange(30))
    fit = fay_herriot(y, variance, design, method)
    assert fit.model_variance == 0
    assert_allclose(fit.estimate, design @ fit.coefficients)
    assert (fit.mse > 0).all()
    assert fay_herriot(y, variance, design, "adjusted").model_variance > 0


def test_units_and_offsets_of_covariates_do_not_matter():
    y, variance, design, _ = simulated(40)
    moved = design * [1, 1e9, 1e-7] + [0, 1e13, 0]
    assert_allclose(fay_herriot(y, variance, moved).estimate, fay_herriot(y, variance, design).estimate, rtol=1e-8)


def test_collinear_covariates_are_named():
    y, variance, design, _ = simulated(20)
    frame = pd.DataFrame(design, columns=["one", "rent", "jobs"]).assign(twice=2 * design[:, 1])
    with pytest.raises(EstimationError, match=r"^rent, twice are collinear"):
        fay_herriot(y, variance, frame)


@pytest.mark.parametrize(
    ("y", "variance", "options", "message"),
    [
        ([600, 700, 650], [9, 1e-26, 4], {}, "position 1.*treated as exact"),
        ([1, 2, 3], [1, np.nan, 1], {}, "no sampling variance at position 1"),
        ([1, 2, 3], [1, 1], {}, "each of the 3 areas"),
        ([1, np.nan, np.nan], 1, {}, "too few"),
        ([1, 0, 3], 1, {"scale": "log"}, "above zero.*position 1"),
        ([0.1, 0, 0.3], 1, {"scale": "arcsine"}, "effective_size"),
        ([1, 2, 3], 1, {"method": "bayes"}, "one of reml"),
    ],
)
def test_faults_are_named(y, variance, options, message):
    with pytest.raises(EstimationError, match=message):
        fay_herriot(y, variance, **options)


def test_the_one_standard_error_limit():
    y, variance, design, _ = simulated(200)
    y[0] = np.nan
    free, held = fay_herriot(y, variance, design), fay_herriot(y, variance, design, limit=1)
    far = np.abs(free.estimate - y) > variance**0.5
    assert far.any()
    assert_allclose(np.abs(held.estimate - y)[far], variance[far] ** 0.5)
    assert_allclose(held.estimate[~far], free.estimate[~far])
    assert (held.mse[far] > free.mse[far]).all()


@pytest.mark.parametrize("scale", ["log", "arcsine"])
def test_other_scales_come_back_unbiased_with_their_mse(scale):
    rng = np.random.default_rng(1)
    if scale == "log":
        truth = np.exp(rng.normal(3, 0.4, 20_000))
        y = truth * np.exp(rng.normal(0, 0.4, len(truth)))
        fit = fay_herriot(y, 0.16 * y**2, scale="log")
    else:
        truth = np.sin(rng.normal(0.5, 0.1, 20_000)) ** 2
        y = rng.binomial(60, truth) / 60
        fit = fay_herriot(y, y * (1 - y) / 60, scale="arcsine", effective_size=np.full(len(y), 60))
    assert fit.estimate.mean() == pytest.approx(truth.mean(), rel=0.02)
    assert fit.mse.mean() == pytest.approx(((fit.estimate - truth) ** 2).mean(), rel=0.08)


def test_smoothing_by_hand():
    # Corrected variances are 3 and 2, so s² = (2 · 3 · 3 + 1 · 2 · 2)/3 = 22/3.
    y, variance, size = [5, 6, 7, np.nan], [2, 1, 1e-26, np.nan], [3, 2, 1, 0]
    assert_allclose(smooth_variances(y, variance, size, size, prior=2), [(3 + 22 / 9) / 2, 28 / 9, 22 / 3, np.nan])
    assert_allclose(smooth_variances(y, variance, size, size, prior=np.inf), [22 / 9, 11 / 3, 22 / 3, np.nan])
    assert_allclose(smooth_variances(y, variance, size), [2, 1, 4, np.nan])
    with pytest.raises(EstimationError, match="half-samples"):
        smooth_variances([5, 6], [0, 0], [1, 1], [1, 1])


def test_a_variance_of_1e_13_is_not_taken_for_certainty():
    y, variance = [1, 5, 3, 9, 4], [1e-13, 2, 1, 3, 2]
    with pytest.raises(EstimationError, match="variance is zero at position 0"):
        fay_herriot(y, variance)
    assert_allclose(smooth_variances(y, variance, [1] * 5), [2, 2, 1, 3, 2])
    assert fay_herriot(y, [1e-5, 2, 1, 3, 2e9]).estimate[0] == pytest.approx(1, abs=1e-3)


def test_the_greater_of_two_maxima_is_found():
    """Precise areas that agree make a maximum at zero, and the two noisy ones a higher one."""
    y, variance = np.array([10, 10.2, 9.8, 10, 10.1, 9.9, 10, 45, -20]), np.array([1.0] * 7 + [30, 30])
    grid = np.linspace(0, 600, 6001)
    weight = 1 / (grid[:, None] + variance)
    gap = y - (weight @ y / weight.sum(axis=1))[:, None]
    deviance = (weight * gap**2 - np.log(weight)).sum(axis=1) + np.log(weight.sum(axis=1))
    assert deviance[0] < deviance[1]
    assert fay_herriot(y, variance).model_variance == pytest.approx(grid[deviance.argmin()], abs=0.1)


def test_intervals_of_unsampled_areas_cover_with_few_areas():
    covered = []
    for seed in range(200):
        y, variance, design, truth = simulated(30, seed)
        low, high = fay_herriot(np.where(np.arange(30) < 15, y, np.nan), variance, design, "ml").interval()
        covered += [((low < truth) & (truth < high))[15:]]
    assert 0.87 < np.mean(covered) < 0.94

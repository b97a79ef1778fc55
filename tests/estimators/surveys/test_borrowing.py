"""The spatial, Rao-Yu and nested-error models: against R's sae, dense textbook formulas, and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import minimize

from postcensal.estimators import EstimationError, nested_error, rao_yu, spatial_fay_herriot
from postcensal.estimators.surveys.models import spatial
from support import SHARED, needs_shared


def reference(name):
    return pd.read_csv(SHARED / "reference" / f"{name}.csv")


def weights(name, areas):
    pairs, areas = reference(name), pd.Index(areas)
    places = areas.get_indexer(pairs["area"]), areas.get_indexer(pairs["neighbour"])
    return sparse.csr_array((pairs["weight"], places), shape=(len(areas),) * 2)


@needs_shared
def test_spatial_fay_herriot_matches_r():
    data, expected = reference("grapes_sfh_input"), reference("grapes_sfh_estimates").query("fit == 'REML'")
    near = weights("grapes_sfh_input_neighbours", data["area"])
    fit = spatial_fay_herriot(data["y"], data["variance"], data[["surface", "workdays"]], near)
    assert_allclose([fit.estimate, fit.mse], expected[["eblup", "mse"]].T, rtol=1e-5)


@needs_shared
def test_rao_yu_matches_r():
    data, expected = reference("spacetime_stfh_input"), reference("spacetime_stfh_estimates").query("fit == 'ST'")
    table = data.assign(one=1)[["y", "variance", "one", "x1", "x2"]].to_numpy().reshape(11, 3, 5)
    near = weights("spacetime_stfh_input_neighbours", data["area"].unique())
    assert_allclose(
        rao_yu(table[..., 0], table[..., 1], table[..., 2:], near).estimate.ravel(), expected["eblup"], rtol=1e-5
    )


@needs_shared
def test_nested_error_matches_r():
    data, areas = reference("corn_bhf_input").assign(one=1), reference("corn_bhf_input_areas").assign(one=1)
    terms = ["one", "corn_pixels", "soy_pixels"]
    fit = nested_error(data["y"], data[terms], data["area"] - 1, areas[terms], areas["units"])
    assert_allclose(fit.estimate, reference("corn_bhf_estimates").query("fit == 'REML'")["eblup"], rtol=1e-7)


def panel(areas, times, seed=0):
    """Areas in a ring, each next to two on either side; a tenth of the estimates are missing."""
    rng = np.random.default_rng(seed)
    ring = sum(np.roll(np.eye(areas), step, axis=1) for step in (-2, -1, 1, 2)) / 4
    yearly = rng.normal(0, 0.8, (areas, times)) * (times > 1)
    for time in range(1, times):
        yearly[:, time] = 0.5 * yearly[:, time - 1] + 0.75**0.5 * yearly[:, time]
    design = np.stack([np.ones((areas, times)), rng.normal(size=(areas, times))], axis=2)
    truth = design @ [1, 2] + np.linalg.solve(np.eye(areas) - 0.6 * ring, rng.normal(size=areas))[:, None] + yearly
    variance = rng.uniform(0.3, 2, truth.shape)
    return (
        np.where(rng.random(truth.shape) < 0.1, np.nan, rng.normal(truth, variance**0.5)),
        variance,
        design,
        ring,
        truth,
    )


@pytest.mark.parametrize("near", [False, True])
def test_rao_yu_is_the_blup_at_the_maximum_of_the_likelihood(near):
    y, variance, design, ring, _ = panel(20, 5)
    y[:, 2] = y[3] = np.nan
    seen, terms = ~np.isnan(y.ravel()), design.reshape(-1, 2)

    def solve(area, spatial, innovation, rho):
        spread = np.eye(20) - near * spatial * ring
        lasting = area * np.kron(np.linalg.inv(spread.T @ spread), np.ones((5, 5)))
        effects = lasting + np.kron(
            np.eye(20), innovation / (1 - rho**2) * rho ** abs(np.arange(5) - np.arange(5)[:, None])
        )
        inverse = np.linalg.inv((effects + np.diag(variance.ravel()))[seen][:, seen])
        information = terms[seen].T @ inverse @ terms[seen]
        line = terms @ np.linalg.solve(information, terms[seen].T @ inverse @ y.ravel()[seen])
        gap, gain = (y.ravel() - line)[seen], effects[:, seen] @ inverse
        left = terms - gain @ terms[seen]
        known = np.diag(effects - gain @ effects[seen] + left @ np.linalg.solve(information, left.T))
        return (
            gap @ inverse @ gap + np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1],
            line + gain @ gap,
            known,
        )

    fit = rao_yu(y, variance, design, ring if near else None)
    deviance, estimate, known = solve(fit.area_variance, fit.area_correlation, fit.time_variance, fit.time_correlation)
    best = minimize(lambda at: solve(*at)[0], [1, 0.3, 0.5, 0.3], bounds=[(0, 9), (-0.99, 0.99)] * 2)
    assert deviance <= best.fun + 1e-6
    assert_allclose(fit.estimate.ravel(), estimate, rtol=1e-8)
    assert ((known < fit.mse.ravel()) & (fit.mse.ravel() < 3 * known)).all()


@pytest.mark.parametrize("times", [1, 4])
def test_the_mse_is_that_of_a_simulation(times):
    y, variance, design, ring, truth = panel(1500 // times, times)
    if times == 1:
        fit, truth = spatial_fay_herriot(y[:, 0], variance[:, 0], design[:, 0], sparse.csr_array(ring)), truth[:, 0]
    else:
        fit = rao_yu(y, variance, design, ring)
    assert np.mean((fit.estimate - truth) ** 2 / fit.mse) == pytest.approx(1, abs=0.12)


def test_probes_give_nearly_the_exact_mse(monkeypatch):
    y, variance, design, ring, _ = panel(300, 1)
    exact = spatial_fay_herriot(y[:, 0], variance[:, 0], design[:, 0], ring).mse
    monkeypatch.setattr(spatial, "_EXACT", 0)
    assert_allclose(spatial_fay_herriot(y[:, 0], variance[:, 0], design[:, 0], ring).mse, exact, rtol=0.01)


def test_nested_error_by_hand():
    # The mean squares are 2 within areas and 32 between, so the area variance is 15 and an area's weight 15/16.
    fit = nested_error([0, 2, 4, 6, 8, 10], np.ones(6), [0, 0, 1, 1, 2, 2], np.ones(4), [2, 4, 4, 10])
    assert_allclose([fit.area_variance, fit.unit_variance], [15, 2])
    assert_allclose(fit.estimate, [1, 5, (9 + 5 + 4 * 15 / 16) / 2, 5])
    assert_allclose(fit.mse[[0, 3]], [0, 15 + 16 / 3 + 2 / 10], atol=1e-9)


def test_the_nested_error_mse_is_that_of_a_simulation():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(2000, 12))
    y = 3 * x + rng.normal(size=(2000, 1)) + rng.normal(0, 2, x.shape)
    drawn = np.arange(12) < rng.integers(0, 9, (2000, 1))
    design, means = np.c_[np.ones(drawn.sum()), x[drawn]], np.c_[np.ones(2000), x.mean(axis=1)]
    fit = nested_error(y[drawn], design, np.nonzero(drawn)[0], means, np.full(2000, 12))
    assert np.mean((fit.estimate - y.mean(axis=1)) ** 2 / fit.mse) == pytest.approx(1, abs=0.1)


def test_faults_are_named():
    y, variance, design, ring, _ = panel(8, 3)
    for call, message in [
        (lambda: rao_yu(y, variance, design, ring * 4), "does not add up to 1"),
        (lambda: rao_yu(y, variance, design, ring[1:]), "each of the 8 areas"),
        (lambda: rao_yu(y, variance, design[:, 0]), "8 areas x 3 times"),
        (lambda: rao_yu(y[:, :1], variance[:, :1], design[:, :1]), "two times or more"),
        (lambda: rao_yu(y, variance * (np.arange(8) != 5)[:, None], design), "zero.*row 5"),
        (lambda: nested_error([1, 2, 3], np.ones(3), [1, 1, 2], np.ones(2), [5, 5]), "from 0 to 1"),
    ]:
        with pytest.raises(EstimationError, match=message):
            call()

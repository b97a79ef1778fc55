"""Tables on which plain raking crawls. Each is made from a true table, so it is known to have a solution."""

import numpy as np
import pytest
from scipy.optimize import linprog

from estimators.tables.cases import margins_of
from postcensal.estimators import Margin, NotConvergedError, Pools, ipf, margin_error, spree
from postcensal.estimators.tables.raking import newton

pytestmark = pytest.mark.filterwarnings("error")
TWO_WAY = (0, 1), (0, 2), (1, 2)


def clumpy(random, shape=(10, 5, 4)):
    return random.poisson(random.gamma(random.choice([0.08, 0.15, 0.3]), random.choice([5, 50, 2000]), shape))


def assert_met(table, margins):
    for axes, totals in margins.items():
        np.testing.assert_allclose(margins_of(table, axes)[axes], totals, rtol=1.01e-8)


def adder(shape):
    cells = np.eye(np.prod(shape)).reshape(*shape, -1)
    return np.vstack([cells.sum(axis).reshape(-1, cells.shape[-1]) for axis in range(3)])


def can_be_positive(seed, truth):
    """By a linear programme: scale a solution up until every cell that can be positive is at least 1."""
    rows, size = adder(seed.shape), seed.size
    equations = np.column_stack([rows, rows, -rows @ truth.ravel()])
    bounds = [(0, limit if cell else 0) for limit in (1, None) for cell in seed.ravel()] + [(0, None)]
    found = linprog(np.r_[-np.ones(size), np.zeros(size + 1)], A_eq=equations, b_eq=np.zeros(len(rows)), bounds=bounds)
    return found.x[:size].reshape(seed.shape) > 0.5


@pytest.mark.parametrize("case", range(32))
def test_clumpy_table_gets_the_nearest_solution_with_the_zeros_of_a_linear_programme(case):
    random = np.random.default_rng(case)
    truth = clumpy(random)
    seed = clumpy(random) + (truth > 0)
    table = ipf(seed, margins_of(truth, *TWO_WAY)).table
    assert_met(table, margins_of(truth, *TWO_WAY))
    assert (table[~can_be_positive(seed, truth)] == 0).all()
    # The nearest solution is the seed times a factor for each total, wherever it is not zero.
    logs, terms = np.log(table[table > 0] / seed[table > 0]), adder(seed.shape).T[table.ravel() > 0]
    assert terms @ np.linalg.lstsq(terms, logs)[0] == pytest.approx(logs, abs=1e-6)
    assert ((table > 0) | (truth == 0)).mean() > 0.99


@pytest.mark.parametrize("scaled", [(10, 1, 1), (10, 5, 4)])
@pytest.mark.parametrize("case", range(6))
def test_very_unequal_scales(case, scaled):
    random = np.random.default_rng(case)
    truth = clumpy(random) * 10 ** random.uniform(-2, 8, scaled)
    seed = clumpy(random) + (truth > 0) * 10 ** random.uniform(-6, 6, truth.shape)
    assert_met(ipf(seed, margins_of(truth, *TWO_WAY)).table, margins_of(truth, *TWO_WAY))


@pytest.mark.parametrize("case", range(8))
def test_pooled_and_partial_margins(case):
    random = np.random.default_rng(case)
    truth, region, known = clumpy(random), np.arange(10) % 2, random.random((10, 5)) < 0.8
    margins = [
        Margin((0, 1, 2), truth.reshape(5, 2, 5, 4).sum(0), {0: Pools(region)}),
        Margin((0, 1), np.where(known, truth.sum(2), np.nan), partial=True),
        Margin((0, 2), truth.sum(1)),
    ]
    table = ipf(clumpy(random) + (truth > 0), margins).table
    assert table.reshape(5, 2, 5, 4).sum(0) == pytest.approx(margins[0].totals)
    assert table.sum(2)[known] == pytest.approx(truth.sum(2)[known])
    assert table.sum(1) == pytest.approx(truth.sum(1))


def test_cell_that_no_total_covers_keeps_its_seed():
    seed = np.pad(np.triu(np.ones((9, 9))), (0, 1))
    seed[9, 9] = 7
    margins = [Margin((axis,), [1] * 9 + [np.nan], partial=True) for axis in (0, 1)]
    assert ipf(seed, margins).table == pytest.approx(np.diag([1] * 9 + [7]))


def test_large_sparse_table():
    random = np.random.default_rng(0)
    truth = random.poisson(random.gamma(0.05, 50, (300, 10, 8)))
    seed = (random.random(truth.shape) < 0.1) + (truth > 0) * random.gamma(1, 1, truth.shape)
    assert_met(ipf(seed, margins_of(truth, *TWO_WAY)).table, margins_of(truth, *TWO_WAY))


@pytest.mark.parametrize("widest", [2000, 0], ids=["factorised", "conjugate gradients"])
def test_triangle_has_only_its_diagonal(widest, monkeypatch):
    monkeypatch.setattr(newton, "_WIDEST_DENSE", widest)
    totals = np.arange(1.0, 41)
    table = ipf(np.triu(np.ones((40, 40))), {0: totals, 1: totals}).table
    np.testing.assert_allclose(table, np.diag(totals), rtol=1e-12)


def test_one_person_among_billions_is_not_taken_for_a_zero():
    table = ipf([[1, 1], [0, 1]], {0: [1e10 + 1, 1e10], 1: [1e10, 1e10 + 1]}, tol=1e-13).table
    assert table[0, 1] == pytest.approx(1, abs=0.01)


def test_a_narrow_miss_is_refuted_and_a_narrow_fit_is_found():
    seed, even = np.triu(np.ones((27, 27))), np.full(27, 100.0)
    tilted = even + np.r_[0.01, np.zeros(25), -0.01]
    assert_met(ipf(seed, {0: tilted, 1: even}).table, {(0,): tilted, (1,): even})
    with pytest.raises(NotConvergedError, match="No table with the seed's zeros has these margins"):
        ipf(seed, {0: even, 1: tilted})


def test_too_few_iterations_are_not_taken_for_proof():
    with pytest.raises(NotConvergedError, match=r"in 30 iterations.*Unless the iterations were too few"):
        ipf(np.triu(np.ones((27, 27))), {0: np.ones(27), 1: np.ones(27)}, max_iterations=30)


def test_ordinary_table_needs_no_newton_step(monkeypatch):
    monkeypatch.delattr(newton, "_system")
    seed, truth = np.random.default_rng(0).gamma(2, 50, (2, 50, 5, 4))
    assert_met(ipf(seed, margins_of(truth, *TWO_WAY)).table, margins_of(truth, *TWO_WAY))


@pytest.mark.parametrize("case", range(8))
def test_spree_repairs_nothing_where_there_is_a_solution(case):
    random = np.random.default_rng(case)
    truth = clumpy(random)
    census = clumpy(random) + (truth > 0)
    fit = spree(census, margins_of(truth, *TWO_WAY))
    assert fit.repairs == ()
    assert (fit.table[census == 0] == 0).all()


def test_sampling_error_passes_through_a_table_with_new_zeros():
    fit = spree(np.triu(np.ones((3, 3))), {0: [100] * 3, 1: [100] * 3})
    # To the areas' totals, which are the first margin, the error passes unchanged.
    deviations = margin_error(fit, [[3, 4, 5], None]).deviations
    assert np.sqrt((deviations.sum(2) ** 2).sum(0)) == pytest.approx([3, 4, 5], rel=1e-3)
    assert np.abs(deviations).max() < 10

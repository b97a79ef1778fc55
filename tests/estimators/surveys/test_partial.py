import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from postcensal.estimators import EstimationError, ipf, margin_restrictions, partial_information

MARGINS = margin_restrictions((2, 2), [(0,), (1,)])


def sample(*areas):
    """Each area's group counts, split over two categories, and a last area that has every group."""
    groups = np.array([*areas, [10, 10, 10, 10]], dtype=float)
    return groups[:, :, None] * [[0.1, 0.9], [0.3, 0.7], [0.4, 0.6], [0.9, 0.1]]


def test_ipf_is_raking():
    fit = partial_information(sample([5, 1, 2, 7]), MARGINS, [[0.3, 0.7, 0.6, 0.4]] * 2, "ipf")
    raked = ipf([[5, 1], [2, 7]], {(0,): [0.3, 0.7], (1,): [0.6, 0.4]}, tol=1e-12).table.ravel()
    assert_allclose(fit.group_shares[0], raked)
    assert fit.estimate[0, 0] == pytest.approx(raked @ [0.1, 0.3, 0.4, 0.9])


def test_ml_on_empty_cells_by_hand():
    # π = (t, 0.3 − t, 0.6 − t, 0.1 + t). The first area's likelihood rises to t = 0.3; the second's is t(0.3 − t).
    counts, known = sample([4, 0, 0, 3], [2, 2, 0, 0], [0, 0, 0, 0]), [[0.3, 0.7, 0.6, 0.4]] * 4
    fit = partial_information(counts, MARGINS, known)
    assert_allclose(fit.group_shares[:2], [[0.3, 0, 0.3, 0.4], [0.15, 0.15, 0.45, 0.25]], atol=1e-7)
    assert np.isfinite(fit.estimate).all()
    assert np.isnan(fit.variance[:, 0]).tolist() == [False, False, True, False]
    with pytest.raises(EstimationError, match=r"Empty cells keep IPF.*position 0, 1"):
        partial_information(counts, MARGINS, known, "ipf")
    repaired = partial_information(counts, MARGINS, known, "ipf", repair=True)
    assert repaired.repaired.tolist() == [True, True, False, False]
    assert_allclose(repaired.group_shares @ MARGINS.T, known)


@pytest.mark.parametrize("size", [1, 5, 30])
def test_ml_reaches_the_constrained_optimum(size):
    """The likelihood is concave, so a linear programme on its gradient bounds how much is left to gain."""
    rng = np.random.default_rng(size)
    matrix = margin_restrictions((2, 3, 3), [(0, 1), (2,)])
    truth = rng.dirichlet(np.full(18, 0.7), 300)
    truth[::3, :3] = 0
    truth /= truth.sum(axis=1, keepdims=True)
    counts = rng.multinomial(size, truth)
    shares = partial_information(counts[:, :, None], matrix, truth @ matrix.T).group_shares
    assert shares.min() >= 0
    assert_allclose(shares @ matrix.T, truth @ matrix.T, atol=1e-8)
    for n, pi, true in list(zip(counts, shares, truth, strict=True))[:40]:
        gradient = np.divide(n, pi, out=np.zeros(18), where=n > 0)
        assert -linprog(-gradient, A_eq=matrix, b_eq=matrix @ true).fun - gradient @ pi < 1e-5 * size


@pytest.mark.parametrize("method", ["ml", "ipf"])
def test_variances_and_covariances_by_simulation(method):
    """The covariance between categories needs the 1/μ that the paper's (ii) lacks.

    A variance from 2,000 samples has a relative standard error of 0.032, and the tolerance is four of those. So the
    test does not depend on the samples that one version of NumPy draws.
    """
    rng = np.random.default_rng(3)
    pi = np.array([[0.2, 0.3, 0.3, 0.2], [0.4, 0.2, 0.1, 0.3]])
    alpha = np.array([[0.8, 0.1, 0.1], [0.1, 0.7, 0.2], [0.2, 0.6, 0.2], [0.7, 0.1, 0.2]])
    cells = (pi[:, :, None] * alpha).reshape(2, -1)

    def fit(counts):
        return partial_information(counts.reshape(2, 4, 3), MARGINS, pi @ MARGINS.T, method)

    found = np.cov([fit(rng.multinomial([400, 1200], cells)).estimate.ravel() for _ in range(2000)], rowvar=False)
    exact = fit(cells * [[400], [1200]])
    expected = np.block([[exact.covariance(area, other) for other in (0, 1)] for area in (0, 1)])
    assert_allclose(np.diag(expected), exact.variance.ravel())
    spread = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(found / spread, expected / spread, atol=0.13)


def test_full_information_is_the_synthetic_estimate():
    fit = partial_information(sample([0, 0, 0, 0]), np.eye(4), [[0.5, 0.5, 0, 0]] * 2)
    assert fit.estimate[0, 0] == pytest.approx(0.2)
    assert fit.variance[0, 0] == pytest.approx(0.25 * (0.09 + 0.21) / 10)


@pytest.mark.parametrize(("known", "message"), [([3, 7, 6, 4], "sum to 1"), ([1.2, -0.2, 0.5, 0.5], "No proportions")])
def test_impossible_margins_are_named(known, message):
    with pytest.raises(EstimationError, match=f"{message}.*position 0\\."):
        partial_information(sample([1, 1, 1, 1]), MARGINS, [known, [0.5] * 4])

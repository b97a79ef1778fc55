import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from estimators.tables.cases import margins_of, tables
from postcensal.estimators import (
    EmptySliceError,
    EstimationError,
    Margin,
    MarginsDisagreeError,
    NotConvergedError,
    Pools,
    RakingError,
    RakingWarning,
    ipf,
)
from support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::postcensal.estimators.RakingWarning")


def textbook(seed, margins):
    table = seed.copy()
    for _ in range(300):
        for axes, totals in margins.items():
            others = tuple(axis for axis in range(seed.ndim) if axis not in axes)
            table *= np.expand_dims(totals / table.sum(others), others)
    return table


def test_hand_worked_table_keeps_its_odds_ratio():
    # With margins of 30 and an odds ratio of 4, x / (30 - x) = 2.
    fit = ipf([[4, 1], [1, 1]], {(0,): [30, 30], (1,): [30, 30]})
    assert fit.table == pytest.approx(np.array([[20, 10], [10, 20]]))
    assert fit.iterations > 1
    assert fit.reconciled == ()


@needs_shared
def test_matches_loglin_and_mipfp():
    def read(name, index, column):
        return pd.read_csv(SHARED / "reference" / f"ipf_{name}.csv", index_col=index)[column]

    margins = {
        (0, 2): read("input_margin_area_g", ["area", "g"], "total"),
        (1, 2): read("input_margin_h_g", ["h", "g"], "total"),
    }
    fit = ipf(read("input_seed", ["area", "h", "g"], "count"), margins, tol=1e-12)
    for peer in ("loglin", "mipfp"):
        assert fit.table.ravel() == pytest.approx(read("fit", ["area", "h", "g"], peer).sort_index(), rel=1e-9)


@pytest.mark.parametrize(
    "kept",
    [
        [(1, 2, 3), (0,)],
        [(1, 2), (0, 2)],
        [(0, 1), (0, 2), (1, 2)],  # three that overlap, and an axis that none uses
        [(0,), (3,)],
        [(0, 3), (1,), (2, 3), (0,)],
        [(1, 3)],
        [(0, 1, 2, 3)],
        [()],
        [(0, 1, 2, 3), (1,)],
    ],
)
def test_matches_the_textbook_loop(kept):
    seed, truth = tables((5, 3, 4, 2))
    margins = margins_of(truth, *kept)
    assert ipf(seed, margins, tol=1e-11).table == pytest.approx(textbook(seed, margins), rel=1e-8)


def test_axes_may_be_named_in_any_order():
    seed, truth = tables((3, 3, 3))
    assert ipf(seed, margins_of(truth, (2, 0, 1))).table == pytest.approx(truth)


def test_labels_in_another_order_are_matched():
    seed = pd.DataFrame([[4, 1], [1, 1]], index=["north", "south"], columns=["b", "a"])
    fit = ipf(seed, {(0,): pd.Series({"south": 10, "north": 50}), (1,): pd.Series({"a": 20, "b": 40})})
    assert fit.table.sum(axis=1).tolist() == pytest.approx([50, 10])
    assert fit.table.sum().tolist() == pytest.approx([40, 20])
    with pytest.raises(EstimationError, match=r"lacks.*east"):
        ipf(seed, {(0,): pd.Series({"east": 10, "north": 50})})
    with pytest.raises(EstimationError, match="none to match"):
        ipf(seed.to_numpy(), {(0,): pd.Series({"south": 10, "north": 50})})


def test_arguments_are_left_alone():
    seed, truth = tables((4, 3))
    margins = {(0,): truth.sum(1), (1,): truth.sum(0) * (1 + 1e-6)}
    for array in (seed, *margins.values()):
        array.flags.writeable = False
    assert not np.shares_memory(ipf(seed, margins).table, seed)
    assert not np.shares_memory(ipf(seed, {(0,): seed.sum(1)}).table, seed)


def test_rounding_is_reconciled_to_the_first_margin_and_reported():
    with pytest.warns(RakingWarning, match="999"):
        fit = ipf(np.ones((3, 2)), {(1,): [501, 499], (0,): [333, 333, 333]})
    assert fit.table.sum(0) == pytest.approx([501, 499])
    assert fit.table.sum(1) == pytest.approx([1000 / 3] * 3)
    [change] = fit.reconciled
    assert (change.total, change.reference_total) == (999, 1000)


@pytest.mark.parametrize("unit", [1, 5, 100])
def test_three_margins_rounded_separately(unit):
    seed, truth = tables((9, 4, 6))
    exact = margins_of(truth * unit, (0, 1), (0, 2), (1, 2))
    fit = ipf(seed, {axes: np.round(totals / unit) * unit for axes, totals in exact.items()})
    assert fit.reconciled
    assert fit.table.sum(0) == pytest.approx(exact[1, 2], abs=2 * unit)


@pytest.mark.parametrize(("rows", "columns"), [([40, 60], [50, 60]), ([0.4, 0.6], [0.5, 0.6])])
def test_real_disagreement_names_both_totals(rows, columns):
    with pytest.raises(MarginsDisagreeError, match=rf"to {sum(rows):g} and .* to {sum(columns):g}\."):
        ipf(np.ones((2, 2)), {(0,): rows, (1,): columns})
    assert ipf(np.ones((2, 2)), {(0,): rows, (1,): columns}, allowance=0.1).table.sum(1) == pytest.approx(rows)


def test_disagreement_on_a_shared_margin_is_found_though_grand_totals_agree():
    labels = {"area": ["x", "y"], "cause": ["a", "b"], "sex": ["female", "male"]}
    margins = {(1, 2): [[101, 203], [100, 200]], (0, 2): [[151, 153], [150, 150]]}
    with pytest.raises(MarginsDisagreeError, match=r"201 and .* 301 in \(sex female\)"):
        ipf(np.ones((2, 2, 2)), margins, labels=labels)


def test_positive_total_on_an_empty_slice_names_and_carries_the_cells():
    with pytest.raises(EmptySliceError, match=r"7 in \(area y\)") as caught:
        ipf([[1, 2], [0, 0]], {(0,): [3, 7], (1,): [5, 5]}, labels={"area": ["x", "y"], "cause": ["a", "b"]})
    assert caught.value.cells == {"margin (0,)": [(1,)]}


def test_slice_emptied_by_another_margins_zero():
    with pytest.raises(EmptySliceError, match=r"4 in \(:, 1\)"):
        ipf([[1, 1], [1, 0]], {(0,): [0, 10], (1,): [6, 4]})


def test_area_with_no_people():
    fit = ipf([[1, 1], [0, 0], [2, 2]], {(0,): [10, 0, 0], (1,): [6, 4]})
    assert fit.table == pytest.approx(np.array([[6, 4], [0, 0], [0, 0]]))


def test_never_succeeds_with_a_margin_missed():
    with pytest.raises(NotConvergedError, match="asks for"):
        ipf(np.eye(2), {(0,): [1, 9], (1,): [9, 1]})
    same, opposite = np.eye(2), 1 - np.eye(2)  # each pair agrees, but no table has all three
    with pytest.raises(RakingError):
        ipf(np.ones((2, 2, 2)), {(0, 1): same, (0, 2): same, (1, 2): opposite})
    with pytest.raises(NotConvergedError, match="in 1 iterations"):
        ipf([[4, 1], [1, 1]], {(0,): [30, 30], (1,): [30, 30]}, max_iterations=1)


def test_margins_that_force_a_cell_to_zero():
    assert ipf([[1, 1], [0, 1]], {(0,): [1, 1], (1,): [1, 1]}).table == pytest.approx(np.eye(2), abs=1e-7)


@pytest.mark.parametrize("case", range(40))
def test_sparse_tables_are_fitted_exactly_when_a_linear_program_finds_a_solution(case):
    random = np.random.default_rng(case)
    seed = random.gamma(1, 5, (6, 4)) * (random.random((6, 4)) < 0.6)
    truth = random.poisson(1.5, (6, 4))
    rows = np.vstack([np.kron(np.eye(6), np.ones(4)), np.kron(np.ones(6), np.eye(4))])
    bounds = [(0, None if cell else 0) for cell in seed.ravel()]
    if linprog(np.zeros(24), A_eq=rows, b_eq=rows @ truth.ravel(), bounds=bounds).success:
        fit = ipf(seed, margins_of(truth, (0,), (1,)))
        assert rows @ fit.table.ravel() == pytest.approx(rows @ truth.ravel(), rel=1.01e-8)
    else:
        with pytest.raises(RakingError):
            ipf(seed, margins_of(truth, (0,), (1,)))


def test_regional_margins_equal_raking_each_region_alone():
    seed, truth = tables((6, 3, 2))
    region = np.array([1, 0, 1, 0, 0, 1])
    regional = np.stack([truth[region == number].sum(0) for number in (0, 1)])
    fit = ipf(seed, [Margin((0, 1, 2), regional, {0: Pools(region)}), Margin((0,), truth.sum((1, 2)))])
    for inside in (region == 0, region == 1):
        assert fit.table[inside] == pytest.approx(textbook(seed[inside], margins_of(truth[inside], (1, 2), (0,))))


def test_regional_disagreement_names_the_region():
    states = Pools([0, 0, 1], "state", ["Ohio", "Utah"])
    with pytest.raises(MarginsDisagreeError, match=r"11 and .* 21 in \(state Utah\)"):
        ipf(np.ones((3, 2)), [Margin((0, 1), [[20, 11], [5, 6]], {0: states}), Margin((0,), [10, 11, 21])])


def test_areas_without_a_total_share_what_is_left():
    seed, truth = tables((500, 3))
    totals = truth.sum(1)
    totals[:2] = np.nan
    fit = ipf(seed, [Margin((1,), truth.sum(0)), Margin((0,), totals, partial=True)])
    assert fit.table.sum(1)[2:] == pytest.approx(totals[2:])
    assert fit.table.sum(0) == pytest.approx(truth.sum(0))
    assert fit.table[0] / seed[0] == pytest.approx(fit.table[1] / seed[1])
    with pytest.raises(MarginsDisagreeError, match="at least"):
        ipf(seed, [Margin((1,), truth.sum(0)), Margin((0,), totals * 2, partial=True)])


@pytest.mark.parametrize(
    ("seed", "margins", "message"),
    [
        ([[1, -1]], {(0,): [1]}, "seed is negative"),
        ([[1, np.nan]], {(0,): [1]}, "seed is missing"),
        ([[1, 1]], {(0,): [np.nan]}, "is missing"),
        ([[1, 1]], {(0,): [-1]}, "is negative"),
        ([[1, 1]], {(0,): [1, 2]}, "shape"),
        ([[1, 1]], {(2,): [1]}, "axes from 0 to 1"),
        ([[1, 1]], {(0, 0): [[1]]}, "different axes"),
        ([[1, 1]], {}, "at least one margin"),
        ([], {(0,): []}, "at least one cell"),
    ],
)
def test_bad_arguments(seed, margins, message):
    with pytest.raises(EstimationError, match=message):
        ipf(seed, margins)

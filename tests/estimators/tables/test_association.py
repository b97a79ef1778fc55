import numpy as np
import pytest

from estimators.tables.cases import margins_of, mean_error, real_tables, tables
from postcensal.estimators import EstimationError, MarginsDisagreeError, Pools, per_capita, spree, structure_from_tables
from support import needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::postcensal.estimators.RakingWarning")


def test_three_published_tables_give_estimator_g():
    census, now = tables((6, 3, 4))
    margins = margins_of(now, (1, 2), (0,))
    built = structure_from_tables(margins_of(census, (0, 1), (0, 2), (2, 1)))
    assert spree(built.table, margins).table == pytest.approx(spree(census, margins, association="two_way").table)


def test_published_tables_may_differ_by_rounding_but_not_for_real():
    published = margins_of(tables((6, 3, 4))[0], (0, 1), (0, 2), (1, 2))
    assert structure_from_tables({axes: table.round() for axes, table in published.items()}).reconciled
    with pytest.raises(MarginsDisagreeError):
        structure_from_tables(published | {(1, 2): published[1, 2][::-1]})


def test_named_model_has_its_closed_form():
    census, now = tables((5, 3, 2, 4))
    fit = spree(census, margins_of(now, (1, ...)), association=[(0, 1), (1, 3), (2,)])
    parts = census.sum((2, 3)), census.sum((0, 2)), 1 / census.sum((0, 2, 3)), census.sum((0, 1, 3)) / census.sum()
    assert fit.structure == pytest.approx(np.einsum("hi,ia,i,s->hisa", *parts))


def test_collapsing_groups_equals_spree_on_the_collapsed_table():
    census, now = tables((5, 3, 4))
    short_census, short_now = (table.reshape(5, 3, 2, 2).sum(3) for table in (census, now))
    fit = spree(census, margins_of(now, (1, 2), (0,)), collapse={2: Pools([0, 0, 1, 1])})
    assert fit.estimate == pytest.approx(spree(short_census, margins_of(short_now, (1, 2), (0,))).estimate)
    assert fit.table.sum(0) == pytest.approx(now.sum(0))


def test_collapsed_categories_share_one_pattern_and_need_no_repair():
    fit = spree([[50, 3, 0], [50, 1, 0]], {(1,): [100, 8, 4]}, collapse={1: Pools([0, 1, 1])})
    assert fit.estimate == pytest.approx(np.array([[50, 6, 3], [50, 2, 1]]))
    assert fit.notes == ()


@pytest.mark.parametrize("association", ["full", "smoothed", [(0,), (1, 2)]])
def test_impossible_cell_within_a_collapsed_one(association):
    census, now = tables((4, 2, 4))
    impossible = np.zeros(census.shape, dtype=bool)
    impossible[0, 1, 0] = True
    options = {"association": association, "impossible": impossible, "collapse": {2: Pools([0, 0, 1, 1])}}
    assert ((spree(census, margins_of(now, (1, 2)), **options).table == 0) == impossible).all()


def test_smoothing_lowers_the_error_of_a_thin_table_and_leaves_a_thick_one():
    random = np.random.default_rng(1)
    mean = random.gamma(8, 0.1, (60, 3, 1)) * random.gamma(8, 0.1, (60, 1, 8)) * random.gamma(30, 1 / 30, (60, 3, 8))
    margins = margins_of(mean, (1, 2), (0,))
    thin, thick = random.poisson(mean), random.poisson(mean * 1e5)
    smoothed = spree(thin, margins, association="smoothed")
    assert mean_error(smoothed, mean) < 0.9 * mean_error(spree(thin, margins), mean)
    assert (thin.sum(2) == 0).any()
    assert (smoothed.estimate > 0).all()
    assert spree(thick, margins, association="smoothed").table == pytest.approx(spree(thick, margins).table, rel=2e-3)


def test_small_cells_under_large_sums_are_not_smoothed():
    random = np.random.default_rng(2)
    census, now = random.poisson(random.gamma(3, 5, (11, 5, 42)), (2, 11, 5, 42))
    assert census.min() == 0
    margins = margins_of(now, (1, 2), (0,))
    assert spree(census, margins, association="smoothed").table == pytest.approx(spree(census, margins).table)


@pytest.mark.parametrize("shape", [(6, 3), (6, 1, 4), (1, 3, 4), (6, 3, 1)])
def test_smoothing_tables_with_no_three_way_term(shape):
    census, now = tables(shape)
    assert spree(census, margins_of(now, (1, ...)), association="smoothed").table.sum(0) == pytest.approx(now.sum(0))


@needs_shared
@pytest.mark.parametrize("study", ["argentina-deaths", "england-wales-religion"])
def test_smoothed_is_no_worse_than_b_on_real_tables(study):
    census, *later = real_tables(study).values()
    errors = {
        association: sum(
            mean_error(spree(census, margins_of(now, (1, ...), (0,)), association=association), now) for now in later
        )
        for association in ("full", "smoothed")
    }
    assert errors["smoothed"] <= errors["full"]


def test_amounts_and_per_capita_by_hand():
    # The young earn 600 now, split 1:3; the old 300, split 2:1.
    fit = spree([[[100, 200]], [[300, 100]], [[0, 0]]], {(1, 2): [[600, 300]]})
    assert fit.estimate.ravel() == pytest.approx([350, 550, 0])
    assert per_capita(fit.estimate, [10, 11, 0]).ravel() == pytest.approx([35, 50, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"association": "smooth"}, "'smoothed'"),
        ({"association": [(0, 5)]}, "axes from 0 to 2"),
        ({"association": []}, "at least one term"),
        ({"collapse": {0: Pools([0, 0])}}, "not to the areas"),
        ({"collapse": {1: Pools([0])}}, "each of the 2"),
        ({"impossible": [True] * 3}, "does not fit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(EstimationError, match=message):
        spree(np.ones((2, 2, 2)), {(0,): [1, 2]}, **options)


def test_smoothing_keeps_a_large_count_that_no_other_area_resembles():
    # Only one area has a prison. The others agree with the model, so the fitted prior is narrow.
    census = np.random.default_rng(0).poisson(300, (400, 2, 6)).astype(float)
    census[0, 1, 2] = 3000
    fit = spree(census, margins_of(census, (1, 2), (0,)), association="smoothed")
    assert fit.table[0, 1, 2] == pytest.approx(3000, abs=2700 * 100 / 3100)  # That share of the whole gap, at most.

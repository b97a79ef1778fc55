import numpy as np
import pandas as pd
import pytest

from estimators.tables.cases import ESTIMATORS, margins_of, real_tables, tables
from postcensal.estimators import EmptySliceError, RakingWarning, spree
from support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::postcensal.estimators.RakingWarning")
EFFECTS = {"h": (0,), "i": (1,), "g": (2,), "hi": (0, 1), "hg": (0, 2), "ig": (1, 2), "hig": (0, 1, 2)}
# Purcell and Kish, Table 1, in the order above: new, census or zero. (g) and (h) follow from their section 6.
TABLE_1 = {
    "a": "cnnccnc",
    "b": "nnnccnc",
    "c": "nnncnnc",
    "d": "cnnocno",
    "e": "nnnocno",
    "f": "nnnonno",
    "g": "nnnccno",
    "h": "cnnccno",
}


def effect(table, axes):
    values = np.log(table)
    for axis in range(3):
        mean = values.mean(axis, keepdims=True)
        values = values - mean if axis in axes else mean
    return values


@pytest.mark.parametrize("name", EFFECTS)
@pytest.mark.parametrize("letter", TABLE_1)
def test_table_1(letter, name):
    census, now = tables((5, 3, 4))
    association, kept = ESTIMATORS[letter]
    fit = spree(census, margins_of(now, *kept), association=association, tol=1e-11)
    axes = EFFECTS[name]
    fate = TABLE_1[letter][list(EFFECTS).index(name)]
    if fate == "o":
        assert effect(fit.table, axes) == pytest.approx(0, abs=1e-9)
    elif fate == "n":
        assert margins_of(fit.table, axes)[axes] == pytest.approx(margins_of(now, axes)[axes])
        assert not np.allclose(effect(fit.table, axes), effect(fit.structure, axes))
    else:
        assert margins_of(fit.structure, axes)[axes] == pytest.approx(margins_of(census, axes)[axes])
        assert effect(fit.table, axes) == pytest.approx(effect(fit.structure, axes), abs=1e-9)


def test_a_and_d_equal_the_papers_closed_forms():
    census, now = tables((5, 3, 4))
    margin = now.sum(0)
    assert spree(census, {(1, 2): margin}).estimate == pytest.approx((census / census.sum(0) * margin).sum(2))
    shares = census.sum(1) / census.sum((0, 1))
    assert spree(census, {(1, 2): margin}, association="groups").estimate == pytest.approx(shares @ margin.T)


@needs_shared
@pytest.mark.parametrize("study", ["argentina-deaths", "england-wales-religion"])
def test_real_studies_match_the_expected_errors_without_repair(study):
    by_year = real_tables(study)
    expected = pd.read_csv(SHARED / "studies" / study / "expected.csv").sort_values("category")
    for (method, year), rows in expected.groupby(["method", "year"]):
        association, kept = ESTIMATORS[method[-1]]
        fit = spree(by_year[min(by_year)], margins_of(by_year[year], *kept), association=association)
        truth = by_year[year].sum((2, 3))
        errors = 100 * np.abs(fit.estimate / np.where(truth > 0, truth, np.nan) - 1)
        assert np.nanmean(errors, 0) == pytest.approx(rows["mape"], abs=0.001)
        assert np.nanmedian(errors, 0) == pytest.approx(rows["median_ape"], abs=0.001)
        assert fit.notes == ()


@needs_shared
@pytest.mark.parametrize("letter", ESTIMATORS)
def test_every_argentine_year_meets_its_margins(letter):
    by_year = real_tables("argentina-deaths")
    association, kept = ESTIMATORS[letter]
    for year in range(2006, 2020):
        margins = margins_of(by_year[year], *kept)
        fit = spree(by_year[2005], margins, association=association)
        for axes, totals in margins.items():
            assert margins_of(fit.table, axes)[axes] == pytest.approx(totals, rel=2e-8)
        assert fit.repairs or not (letter in "cf" or (year == 2006 and letter in "abgh"))


def test_only_the_empty_slice_is_seeded_from_the_areas_shares_of_the_group():
    census, now = tables((4, 3, 2))
    census[:, 2, 1] = 0
    census[0, 0, 0] = 0
    labels = {"area": "wxyz", "cause": "abc", "age": ["young", "old"]}
    fit = spree(census, {(1, 2): now.sum(0)}, labels={name: list(values) for name, values in labels.items()})
    shares = census[:, :, 1].sum(1) / census[:, :, 1].sum()
    assert fit.table[:, 2, 1] == pytest.approx(shares * now[:, 2, 1].sum())
    assert np.argwhere(fit.structure != census)[:, 1:].tolist() == [[2, 1]] * 4
    [note] = fit.notes
    assert "(cause c, age old)" in note


def test_area_that_was_empty_in_the_census_takes_the_common_pattern():
    census = np.array([[[10, 30], [20, 40]], [[0, 0], [0, 0]]])
    fit = spree(census, {(1, 2): [[15, 45], [30, 60]], (0,): [100, 50]})
    assert fit.table[1] == pytest.approx(np.array([[5, 15], [10, 20]]))
    assert len(fit.repairs) == 1


def test_category_that_outgrows_the_only_area_that_had_it():
    census = np.array([[5, 1], [50, 0], [30, 0]])
    with pytest.warns(RakingWarning, match="seeded"):
        fit = spree(census, {(1,): [70, 20], (0,): [8, 52, 30]})
    assert fit.estimate.sum(0) == pytest.approx([70, 20])
    assert fit.estimate.sum(1) == pytest.approx([8, 52, 30])
    assert fit.repairs


@pytest.mark.parametrize("association", ["full", "two_way", "groups"])
def test_impossible_cells_stay_zero(association):
    census, now = tables((4, 3, 2))
    census[:, 2, 1] = 0
    impossible = np.zeros((4, 3, 1), dtype=bool)
    impossible[0, 2] = True
    fit = spree(census, margins_of(now, (1, 2), (0,)), association=association, impossible=impossible)
    assert (fit.table[0, 2] == 0).all()
    assert fit.table.sum(0) == pytest.approx(now.sum(0))


def test_positive_total_on_impossible_cells_is_refused():
    census, now = tables((4, 2, 2))
    with pytest.raises(EmptySliceError, match=r"\(:, 1, 1\).*impossible"):
        spree(census, margins_of(now, (1, 2)), impossible=[[False, False], [False, True]])


@pytest.mark.parametrize("letter", ESTIMATORS)
def test_very_thin_tables_always_end_with_their_margins_met(letter):
    association, kept = ESTIMATORS[letter]
    for case in range(6):
        random = np.random.default_rng(case)
        census, now = random.poisson(random.gamma(0.5, 1.5, (8, 3, 5)), (2, 8, 3, 5))
        margins = margins_of(now, *kept)
        fit = spree(census, margins, association=association)
        for axes, totals in margins.items():
            assert margins_of(fit.table, axes)[axes] == pytest.approx(totals, rel=2e-8)

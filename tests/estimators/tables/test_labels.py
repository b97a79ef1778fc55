import numpy as np
import pandas as pd
import pytest

from estimators.tables.cases import margins_of, tables
from postcensal import estimators
from postcensal.estimators import EstimationError, Margin, Pools, ipf, spree


def by(name, *totals, labels=(1, 2)):
    return pd.Series(totals, pd.Index(labels, name=name))


SEED = pd.Series(1.0, pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["sex", "tenure"]))
SEX, TENURE = by("sex", 40, 60), by("tenure", 10, 90, labels=(2, 1))
LABELS = {"area": list("zyxwvu"), "work": ["c", "a", "b"], "age": ["old", "young"]}
CENSUS, NOW = tables((6, 3, 2))


def series(table):
    names = list(LABELS)[: table.ndim]
    return pd.Series(table.ravel(), pd.MultiIndex.from_product([LABELS[name] for name in names], names=names))


def sums(table, *names):
    return series(table).groupby(list(names)).sum()


@pytest.mark.parametrize("seed", [SEED, SEED.unstack(), SEED.swaplevel()])
@pytest.mark.parametrize(
    "margins",
    [
        [TENURE, SEX],
        {"tenure": TENURE, "sex": [40, 60]},
        [pd.Series({1: 90, 2: 10}, name="tenure"), pd.Series({1: 40, 2: 60}, name="sex")],
    ],
)
def test_margins_find_their_axes_by_name(seed, margins):
    found = ipf(seed, margins).to_pandas().reorder_levels(["sex", "tenure"])
    assert found.to_dict() == pytest.approx({(1, 1): 36, (1, 2): 4, (2, 1): 54, (2, 2): 6})


@pytest.mark.parametrize(
    ("seed", "margins", "message"),
    [
        (SEED, {(0,): TENURE, (1,): SEX}, "is by tenure, but is given for sex"),
        (SEED, {"sex": TENURE}, "is by tenure, but is given for sex"),
        (SEED, {0: pd.Series({1: 9, 2: 1}, name="tenure")}, "is by tenure, but is given for sex"),
        (SEED, {0: by("age", 1, 2)}, "is by age, but is given for sex"),
        (SEED.rename_axis([None, "tenure"]), {0: TENURE}, "is by tenure, but is given for axis 0"),
        (SEED, [by("age", 1, 2)], "is by age, and the table is by sex, tenure"),
        (SEED, [SEX, by(None, 40, 60)], "Margin 2 of the list has a level with no name"),
        (SEED.rename_axis(["sex", "sex"]), [SEX], "just one axis"),
        (np.ones((2, 2)), [SEX], "the table's axes have none"),
        (SEED, [SEX[:1]], r"margin \(sex\) is missing in \(sex 2\).*partial=True"),
        (SEED.where([True, True, True, False]), [SEX], "seed is missing"),
    ],
)
def test_what_cannot_be_matched_is_refused(seed, margins, message):
    with pytest.raises(EstimationError, match=message):
        ipf(seed, margins)


def test_position_decides_where_names_do_not():
    assert ipf(SEED.rename_axis([None, None]), {1: TENURE}).table.sum().tolist() == pytest.approx([90, 10])
    assert ipf(SEED, {1: TENURE.rename_axis(None)}).table.sum().tolist() == pytest.approx([90, 10])
    assert ipf(SEED.rename_axis(["sex", "sex"]), {1: SEX}).table.sum().tolist() == pytest.approx([40, 60])
    swapped = pd.Series([1, 2, 3, 4], SEED.index.set_names([None, "sex"]))
    assert ipf(SEED, {(0, 1): swapped}).table.to_numpy() == pytest.approx(np.array([[1, 3], [2, 4]]))


def test_combination_that_groupby_left_out_is_zero_and_the_labels_stay_sorted():
    assert ipf(SEED[1:], {0: [40, 60], 1: [10, 90]}).table.to_numpy() == pytest.approx(np.array([[0, 40], [10, 50]]))
    assert ipf(SEED[1:], [SEED[1:] * 2]).table.to_numpy() == pytest.approx(np.array([[0, 2], [2, 2]]))


def test_named_margins_mix_with_pooled_and_partial_ones():
    pools = Pools([0, 0, 0, 1, 1, 1], "state", ["N", "S"])
    states = Margin((0,), by("state", 30, 60, labels=["S", "N"]), {0: pools})
    some = Margin((0,), by("area", 5, labels=["y"]), partial=True)
    found = ipf(series(np.ones((6, 3))), [states, some, by("work", 20, 30, 40, labels=list("abc"))]).to_pandas()
    assert found["y"].to_dict() == pytest.approx({"a": 5 * 2 / 9, "b": 5 * 3 / 9, "c": 5 * 4 / 9})
    assert found["u"].sum() == pytest.approx(10)


def test_array_results_are_numbered():
    assert ipf([[1, 3]], {0: [8]}).to_pandas().to_dict() == {(0, 0): 2, (0, 1): 6}
    assert ipf([1, 3], {(): 8}, labels={"sex": ["f", "m"]}).to_pandas().to_dict() == {"f": 2, "m": 6}


@pytest.mark.filterwarnings("ignore::postcensal.estimators.RakingWarning")
@pytest.mark.parametrize("name", ["spree", "gspree", "mspree", "composite_spree", "forecast_spree"])
def test_every_estimator_takes_and_gives_labels(name):
    census, now, sample = CENSUS.copy(), NOW.copy(), np.rint(NOW.sum(2) / 5)
    census[:, 1, 1] = now[:, 1, 1] = sample[2, 1] = sample[4] = 0

    def fit(census, margins, sample, past):
        return {
            "spree": lambda: spree(census, margins),
            "composite_spree": lambda: estimators.composite_spree(spree(census, margins), sample),
            "forecast_spree": lambda: estimators.forecast_spree({2000: past, 2010: census}, margins, 2015),
        }.get(name, lambda: getattr(estimators, name)(census, margins, sample))()

    def filled(values):
        return values[values > 0]

    expected = fit(census, margins_of(now, (1, 2), (0,)), sample, now)
    margins = [filled(sums(now, "age", "work")), sums(now, "area")]
    found = fit(filled(series(census)), margins, filled(sums(sample, "work", "area")), sums(now, "age", "work", "area"))
    assert found.to_pandas().to_dict() == pytest.approx(series(expected.table).to_dict())
    assert found.to_pandas("estimate").to_dict() == pytest.approx(series(expected.estimate).to_dict())
    assert found.to_pandas("estimate").index.names == ["area", "work"]
    with pytest.raises(EstimationError, match="has table, estimate, structure"):
        found.to_pandas("iterations")


@pytest.mark.parametrize(
    "impossible",
    [by("work", True, labels=["a"]), sums(CENSUS, "age", "work").eq(-1).mask([True, False, False] * 2, True)],
)
def test_impossible_cells_are_matched_by_name(impossible):
    table = spree(series(CENSUS), [sums(NOW, "area")], impossible=impossible).to_pandas()
    assert ((table == 0) == (table.index.get_level_values("work") == "a")).all()


def test_structure_from_named_tables():
    named = [sums(CENSUS, "area", "work"), sums(CENSUS, "age", "area"), sums(CENSUS, "work", "age")]
    expected = estimators.structure_from_tables(margins_of(CENSUS, (0, 1), (0, 2), (1, 2))).table
    assert estimators.structure_from_tables(named).to_pandas().to_dict() == pytest.approx(series(expected).to_dict())


def test_errors_of_a_margin_are_matched_by_name():
    margin = sums(NOW, "age", "work")
    fit = spree(series(CENSUS), [margin])
    errors = estimators.margin_error(fit, [margin.swaplevel()[::-1] / 10]).standard_error.to_numpy()
    assert errors == pytest.approx(np.sqrt((fit.table**2).sum(2)) / 10)

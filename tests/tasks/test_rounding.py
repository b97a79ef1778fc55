"""One quantity has one rounded figure, and whole totals and impossible cells survive. The tables are simulated."""

import numpy as np
import pytest

from quick import run, table

COUNTIES, SEXES, AGES = list("abcdefgh"), "fm", ["0-14", "15-39", "40-64", "65+"]
AREAS = table({"county": COUNTIES}).assign(state=list("NNNSSSSS"))
BASE = 'base = "census.n"\nbase_year = 2010\n'
BOTH = f'[series.both]\n{BASE}category = ["sex", "age"]\n'
seeds = pytest.mark.parametrize("seed", range(4))


def cells(seed, year):
    counts = np.random.default_rng([seed, year]).integers(5, 90, 64)
    return table({"county": COUNTIES, "sex": SEXES, "age": AGES, "year": [year]}, n=counts).merge(AREAS)


def summed(frame, *by, times=1):
    return frame.groupby([*by, "year"], as_index=False)[["n"]].sum().assign(n=lambda rows: rows["n"] * times)


def computed(series, seed, **tables):
    return run(series, areas=AREAS, census=cells(seed, 2010).drop(columns="state"), **tables)


def whole(result, *by, series="both"):
    """The rounded figures, summed as `summed` does."""
    rounded = result.figures(2015, series=series).rounded
    return summed(cells(0, 2015).assign(n=rounded.ravel()), *by)["n"].tolist()


@seeds
@pytest.mark.parametrize(
    "margins",
    [
        [["county"], ["state", "sex", "age"]],
        [["county"], ["state", "sex"], ["state", "age"]],
        [["county", "sex"], ["state", "age"]],
        [["county"], ["sex"], ["age"]],
        [["state", "sex"], ["age"]],
        [["county", "sex"], ["county", "age"]],
    ],
    ids=str,
)
def test_whole_margins_are_kept(seed, margins):
    now = cells(seed, 2015)
    tables = {f"m{at}": summed(now, *by) for at, by in enumerate(margins)}
    result = computed(BOTH + f"methods.spree.margins = {[f'{name}.n' for name in tables]}", seed, **tables)
    for by in margins:
        assert whole(result, *by) == summed(now, *by)["n"].tolist()
    figures = result.figures(2015)
    assert np.abs(figures.rounded - figures.values).max() < 1
    assert not result.warnings()


@seeds
def test_a_margin_taken_by_some_of_its_columns_is_kept(seed):
    now = cells(seed, 2015)
    margins = '[{ value = "m.n", by = ["sex"] }, { value = "m.n", by = ["age"], level = "state" }]'
    result = computed(BOTH + f"methods.spree.margins = {margins}", seed, m=now.drop(columns="state"))
    for by in (["county", "sex"], ["state", "age"]):
        assert whole(result, *by) == summed(now, *by)["n"].tolist()


@seeds
def test_impossible_cells_stay_zero_beside_margins_by_state(seed):
    now = cells(seed, 2015)
    now.loc[now["county"].isin(["a", "d"]) & (now["age"] == "65+"), "n"] = 0
    method = 'methods.spree = { margins = ["m.n", "t.n"], impossible = [{ county = ["a", "d"], age = "65+" }] }'
    result = computed(BOTH + method, seed, m=summed(now, "state", "sex", "age"), t=summed(now, "county"))
    assert not result.figures(2015).rounded[[0, 3]][:, [3, 7]].any()
    for by in (["county"], ["state", "sex", "age"]):
        assert whole(result, *by) == summed(now, *by)["n"].tolist()


def test_a_small_whole_margin_is_not_lost_beside_a_large_one():
    result = run(
        f'[series.s]\n{BASE}category = "sex"\nmethods.spree.margins = ["m.n"]',
        census=table({"county": COUNTIES, "sex": SEXES, "year": [2010]}, n=[[2000, 1]] * 8),
        m=table({"sex": SEXES, "year": [2015]}, n=[16_003, 1]),
    )
    assert result.figures(2015, level="state").rounded.tolist() == [[16_003, 1]]


@seeds
def test_a_chain_of_series_shares_its_rounding(seed):
    now = cells(seed, 2015)
    series = f"""
[series.total]\n{BASE}control = "t.n"\nmethods.last_census = {{}}
[series.sexes]\n{BASE}category = "sex"\nmethods.spree.margins = ["total.last_census"]
{BOTH}methods.spree.margins = ["sexes.spree", "m.n"]
[series.again]\nmethods.given.value = "both.spree"
"""
    result = computed(series, seed, t=summed(now, "state"), m=summed(now, "state", "age"))
    assert whole(result, "county", "sex") == result.figures(2015, series="sexes").rounded.ravel().tolist()
    for name in ("total", "again"):
        assert whole(result, "county") == result.figures(2015, series=name).rounded.ravel().tolist()
    assert whole(result, "state", "age") == summed(now, "state", "age")["n"].tolist()


@seeds
def test_series_that_never_name_each_other_round_a_shared_total_alike(seed):
    rest = 'control = "t.n"\nmethods.last_census = {}\n'
    series = f'[series.total]\n{BASE}{rest}[series.ages]\n{BASE}category = "age"\n{rest}{BOTH}{rest}'
    result = computed(series, seed, t=summed(cells(seed, 2015), "state", times=1.013))
    for name in ("total", "ages"):
        assert whole(result, "county") == result.figures(2015, series=name).rounded.sum(axis=1).tolist()


@seeds
def test_a_control_with_fractions_is_rounded_alike_in_every_series(seed):
    rest = 'control = "m.n"\nmethods.last_census = {}\n'
    series = f'[series.total]\n{BASE}{rest}[series.ages]\n{BASE}category = "age"\n{rest}{BOTH}{rest}'
    result = computed(series, seed, m=summed(cells(seed, 2015), "state", "age", times=1.5))
    assert whole(result, "state", "age") == result.figures(2015, None, "ages", "state").rounded.ravel().tolist()
    assert whole(result, "state") == result.figures(2015, None, "total", "state").rounded.ravel().tolist()


def test_sums_that_rounding_cannot_all_keep_are_reported():
    now = cells(0, 2015)
    margins = [["county", "sex"], ["county", "age"], ["state", "sex", "age"]]
    tables = {f"m{at}": summed(now, *by) for at, by in enumerate(margins)}
    result = computed(BOTH + 'methods.spree.margins = ["m0.n", "m1.n", "m2.n"]', 0, **tables)
    kept = [whole(result, *by) == summed(now, *by)["n"].tolist() for by in margins]
    assert kept[:2] == [True, True]
    assert kept[2] != ("m2.n" in "".join(finding.message for finding in result.findings_of("rounding")))

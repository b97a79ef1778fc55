"""`cohort_spree` with further categories, on simulated counties."""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import PostcensalError
from quick import run, table

COUNTIES = [f"c{at:02}" for at in range(20)]
AGES = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
AXES = {"origin": ["a", "b", "c"], "sex": ["f", "m"], "age": AGES}
FLAT = np.full((20, 3, 2, 18), 1000.0)
MARGINS = 'margins = ["totals.people", "states.people"]'


def counts(years, people, axes=AXES):
    return table({"year": years, "county": COUNTIES, **axes}, people=people)


def series(name="groups", category=("origin", "sex", "age"), options=MARGINS, keys="", year=2010):
    head = f'[series.{name}]\nbase = "census.people"\nbase_year = {year}\ncategory = {list(category)}\n{keys}\n'
    return f"{head}[series.{name}.methods.cohort_spree]\n{options}\n"


def study(text, census, now, years=(2020,), axes=AXES, **tables):
    """The margins are the sums of `now`: by county, and by every category in the state."""
    later = counts(years, now, axes)
    tables = {
        "census": counts([2010], census, axes),
        "totals": later.groupby(["year", "county"], as_index=False)["people"].sum(),
        "states": later.groupby(["year", *axes], as_index=False, sort=False)["people"].sum().assign(state="S"),
    } | tables
    return run(text, keys={"quarters": 'facility = "name"\nby = ["origin", "sex", "age"]'}, **tables)


def cells(result, year=2020, name="groups"):
    return result.figures(year, series=name).values.reshape(20, -1, 2, 18)


def sums(result, *over, **where):
    return result._result.table("estimates", series="groups", sum_over=list(over), **{"year": 2020} | where)


def noisy(seed, sd=0.1):
    return FLAT * np.random.default_rng(seed).lognormal(0, sd, FLAT.shape)


def test_each_group_has_its_own_cohorts_and_children():
    """Two groups of a county differ in ways that cancel, so that its table by sex and age shows nothing."""
    census = FLAT.copy()
    census[0, :2, :, 10] = [[1500], [500]]
    census[1, :2, :, 0] = [[1500], [500]]
    found = cells(study(series(), census, FLAT))
    assert found[0, 0, 0].argmax() == found[0, 1, 0].argmin() == 12
    assert found[1, 0, 0, 0] > 1.5 * found[1, 1, 0, 0]
    assert found.sum(axis=0) == pytest.approx(FLAT.sum(axis=0))
    assert found.sum(axis=(1, 2, 3)) == pytest.approx(FLAT.sum(axis=(1, 2, 3)))


def test_a_group_gains_where_it_is_young_and_a_growing_group_where_the_county_grows():
    census, now = FLAT.copy(), FLAT.copy()
    census[0, 0] *= np.linspace(1.8, 0.2, 18)
    now[:, 1] *= 1.5
    now[1] *= 1.3
    totals = cells(study(series(), census, now)).sum(axis=(2, 3))
    shares = totals / totals.sum(axis=1, keepdims=True)
    assert shares[0, 0] > 1.1 * shares[5, 0]
    assert shares[1, 1] > 1.05 * shares[5, 1]


def test_groups_that_are_alike_divide_the_figures_by_sex_and_age():
    census, now = (noisy(seed)[:, :1] * np.array([1, 1, 1])[:, None, None] for seed in (1, 2))
    result = study(series("ages", ["sex", "age"]) + series(), census, now)
    assert cells(result) == pytest.approx(np.repeat(cells(result, name="ages") / 3, 3, axis=1), rel=1e-4)
    assert result.figures(2020, series="ages").lower is None


def test_two_further_categories_in_any_order_each_get_intervals_for_their_totals():
    axes = {"race": ["x", "y", "z"], "origin": ["h", "n"], "sex": ["f", "m"], "age": AGES}
    census, now = (np.concatenate([noisy(seed), noisy(seed + 2) / 4], axis=1) for seed in (1, 2))
    text = series("other", ["age", "origin", "sex", "race"]) + series(category=list(axes))
    result = study(text, census, now, axes=axes)
    other = result.figures(2020, series="other").values.reshape(20, 18, 2, 2, 3).transpose(0, 4, 2, 3, 1)
    assert other.ravel() == pytest.approx(cells(result).ravel(), rel=1e-5)
    for over in (["sex", "age"], ["sex", "age", "race"], ["sex", "age", "origin"]):
        rows = sums(result, *over, level="county")
        assert ((rows["lower"] < rows["estimate"]) & (rows["estimate"] < rows["upper"])).all()
    assert set(sums(result, "sex")["interval_covers"]) == {"none: intervals cannot be added up"}


def test_it_leaves_the_census_without_a_jump_and_fills_what_that_left_empty():
    census = noisy(1)
    census[0], census[1, 0], census[:, 2], census[2, 0] = 0, 0, 0, np.arange(36).reshape(2, 18) % 2 * 3
    result = study(series(), census, [census, noisy(2)], years=[2010, 2020])
    on_the_day = result.figures(2010)
    assert on_the_day.values.ravel() == pytest.approx(census.ravel())
    assert (on_the_day.lower == on_the_day.upper).all()
    assert (cells(result) > 0).all()


def test_margins_by_county_are_met_and_their_figures_claim_no_interval():
    now = noisy(2, 0.4)
    margins = 'margins = [{ value = "all.people", by = ["origin"] }, { value = "all.people", by = ["sex", "age"] }]'
    result = study(series(options=margins), noisy(1), now, all=counts([2020], now))
    assert cells(result).sum(axis=(2, 3)) == pytest.approx(now.sum(axis=(2, 3)))
    assert cells(result).sum(axis=1) == pytest.approx(now.sum(axis=1))
    assert sums(result, "sex", "age")["lower"].isna().all()


def test_after_the_last_margin_by_group_its_gain_goes_on_and_the_intervals_widen():
    now = FLAT * np.array([1.2, 0.9, 0.9])[:, None, None]
    totals = table({"year": [2014, 2015], "county": COUNTIES}, people=FLAT[0].sum())
    result = study(series(), FLAT, now, years=[2014], totals=totals)
    assert cells(result, 2015)[:, 0].mean() == pytest.approx(1255, abs=10)  # 50 more a year, compounded
    assert "no margin by group" in result.warnings()
    state = result.rows("estimates", level="state").groupby("year")["interval_covers"].first()
    assert state[2014].startswith("none: a margin gives") and "widened" in state[2015]


@pytest.mark.parametrize(
    ("category", "words"), [(["sex", "age"], "the defaults, as there is no back-test by origin"), (AXES, "all error")]
)
def test_intervals_come_from_a_back_test_only_if_it_is_by_group(category, words):
    """The back-test's groups change by about 2% in every county, which is far less than the defaults allow."""
    axes = AXES | {"age": ["0-9", "10-19", "20-29", "30+"]}
    first = FLAT[..., :4]
    second = first * np.random.default_rng(0).lognormal(0, 0.02, (20, 3, 1, 1))
    old = series("old", category, keys='benchmark = "truth.people"\nlast_year = 2010', year=2000)
    tables = {"truth": counts([2010], second, axes)}
    text = old + series(keys='learn_from = "old"')
    later = counts([2010, 2020], [second, second], axes)
    tables["census"] = counts([2000, 2010], [first, second], axes)
    tables["totals"] = later.groupby(["year", "county"], as_index=False)["people"].sum()
    tables["states"] = later.groupby(["year", *axes], as_index=False)["people"].sum().assign(state="S")
    result = run(text, **tables)
    assert result.diagnostics(2020, "areas learned from") == {"": 20}
    totals = sums(result, "sex", "age", level="county")
    for rows in (totals, result.rows("estimates", level="county", year=2020)):
        assert rows["interval_covers"].str.startswith(words).all()
    assert ((totals["upper"] / totals["estimate"]).median() < 1.07) == (words == "all error")


def test_a_new_prison_keeps_its_group_and_its_intervals_hold_the_published_figure():
    now = FLAT.copy()
    now[0, 1, 1, 5] += 900
    prison = {"county": "c00", "name": "prison", "origin": "b", "sex": "m", "age": "25-29"}
    quarters = pd.DataFrame(prison | {"year": [2010, 2020], "people": [0, 900]})
    result = study(series(keys='group_quarters = "quarters.people"'), FLAT, now, quarters=quarters)
    figures = result.figures(2020)
    assert figures.values.ravel() == pytest.approx(now.ravel(), rel=1e-4)
    assert ((figures.lower < figures.values) & (figures.values < figures.upper)).all()


@pytest.mark.parametrize(
    ("names", "option", "words"),
    [
        (["origin", "kjonn"], "", "No column is named sex, and kjonn may hold the sexes"),
        (["sex", "origin"], "", "sex is taken for the sexes, but has 3 classes"),
        (["origin", "sex"], 'cohorts_by = "orign"', 'Did you mean "origin"'),
        (["origin", "sex"], 'cohorts_by = ["origin", "age"]', "names age, which holds the ages"),
    ],
)
def test_columns_whose_roles_are_unclear_are_refused(names, option, words):
    axes = dict(zip([*names, "age"], AXES.values(), strict=True))
    with pytest.raises(PostcensalError, match=words):
        study(series(category=list(axes), options=f"{MARGINS}\n{option}"), FLAT, FLAT, axes=axes)


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        (["origin", "Gender"], ["origin"]),
        (["origin", "sexo"], ["origin"]),
        (["sexo", "sex"], ["sexo"]),
        (["sexo"], ["sexo"]),
    ],
    ids=["in English", "in Spanish", "beside a column named sex", "with three classes"],
)
def test_which_columns_make_groups_by_default(names, groups):
    axes = dict(zip(names, AXES.values(), strict=False)) | {"age": AGES}
    census, now = (noisy(seed) if len(names) == 2 else noisy(seed)[:, :, 0] for seed in (1, 2))
    text = series("declared", axes, f"{MARGINS}\ncohorts_by = {groups}") + series(category=axes)
    result = study(text, census, now, axes=axes)
    assert result.values(2020) == pytest.approx(result.values(2020, series="declared"), rel=1e-9)


def test_cohorts_by_makes_groups_of_a_column_that_would_be_taken_for_the_sexes():
    axes, census = {"origin": ["a", "b"], "age": AGES}, FLAT[:, 0].copy()
    census[1, :, 0] = [1500, 500]
    text = series("sexes", list(axes)) + series(category=list(axes), options=f'{MARGINS}\ncohorts_by = "origin"')
    result = study(text, census, FLAT[:, 0], axes=axes)
    assert [each.series for each in result.findings_of("column of sexes")] == ["sexes"]
    assert cells(result)[1, 0, 0, 0] > 1.5 * cells(result)[1, 0, 1, 0]


@pytest.mark.parametrize(
    "others", [{"sex": ["f", "m"], "origin": ["any"]}, {"sex": ["f"], "tenure": ["owned", "rented"]}], ids=str
)
def test_a_column_with_one_label_changes_nothing(others):
    """The other column is taken for the sexes, as it is on its own."""
    axes, [pair] = others | {"age": AGES}, [name for name, labels in others.items() if len(labels) == 2]
    result = study(series("alone", [pair, "age"]) + series(category=axes), noisy(1)[:, 0], noisy(2)[:, 0], axes=axes)
    assert cells(result) == pytest.approx(cells(result, name="alone"))
    assert len(result.findings_of("column of sexes")) == 2 * (pair != "sex")


@pytest.mark.parametrize(
    ("children", "option", "severities"), [(1, "", ["note"]), (0, "", ["warning"]), (0, 'cohorts_by = "origin"', [])]
)
def test_it_says_that_groups_are_for_life_and_warns_of_one_that_nobody_is_born_into(children, option, severities):
    census = FLAT.copy()
    census[:, 2, :, 0] *= children
    found = study(series(options=f"{MARGINS}\n{option}"), census, FLAT).findings_of("groups for life")
    assert [each.severity for each in found] == severities
    assert all("origin" in each.message and "spree" in each.message for each in found)


def test_no_interval_holds_people_whom_the_margins_rule_out():
    people = noisy(1) / 100
    people[:, 2], people[3] = 0, 0
    result = study(series(), people, people)
    for rows in (sums(result, "sex", "age", level="county"), result.rows("estimates", level="county", year=2020)):
        is_empty = (rows["area"] == "c03") | (rows["origin"] == "c")
        assert (rows["upper"][is_empty] == 0).all() and (rows["upper"] > rows["estimate"])[~is_empty].all()


@pytest.mark.parametrize("first", ["totals.people", "ages.cohort_spree"])
def test_a_groups_rounded_cells_add_up_to_its_total(first):
    """A group has about 0.3 people in each cell, so that cells rounded one by one would lose most of it."""
    sizes = np.array([0.1, 0.01, 0.0003])[:, None, None]
    options = f'margins = ["{first}", "states.people"]'
    by_age = 'margins = ["totals.people", "ages_of_states.people"]'
    text = series("ages", ["sex", "age"], by_age) + series(keys='publish = "average"', options=options)
    text += f'[series.groups.methods.spree]\n{options}\n[series.groups.methods.average]\nof = ["spree", "cohort_spree"]'
    now = noisy(2, 0.3) * sizes
    states = table({"year": [2020], "state": "S", "sex": AXES["sex"], "age": AGES}, people=now.sum(axis=(0, 1)))
    result = study(text, noisy(1, 0.3) * sizes, now, ages_of_states=states)
    rows = sums(result, "sex", "age")
    assert (rows["rounded"] - rows["estimate"]).abs().max() < 1
    figures = result.figures(2020)
    assert np.abs(figures.rounded - figures.values).max() < 1
    if first == "ages.cohort_spree":
        summed = figures.rounded.reshape(20, 3, 36).sum(axis=1)
        assert (summed == result.figures(2020, series="ages").rounded).all()


def hamilton_perry(options):
    """Group b doubles in a decade at every age, and the others stay as they are."""
    earlier = FLAT / np.array([1, 2, 1])[:, None, None]
    text = series(keys="last_year = 2020", options=options).replace("cohort_spree", "hamilton_perry")
    return run(text, census=counts([2000, 2010], [earlier, FLAT]))


@pytest.mark.parametrize("women", ["", 'women = "f"'])
def test_hamilton_perry_can_give_each_group_the_children_of_its_own_adults(women):
    result = hamilton_perry(f'cohorts_by = "origin"\n{women}')
    assert cells(result)[0, :, 0, 0] == pytest.approx([1000, 2000, 1000])
    assert not result.findings_of("children of all adults")


def test_hamilton_perry_says_when_children_follow_the_adults_of_all_groups():
    result = hamilton_perry("")
    assert cells(result)[0, :, 0, 0] == pytest.approx([4000 / 3] * 3)
    assert "cohorts_by" in result.findings_of("children of all adults")[0].message


def test_floating_point_error_in_an_empty_area_or_a_whole_margin_widens_no_interval():
    """A merger can leave 1e-11 people behind. Group c has 3 people in the state, nearly all in one county."""
    census = FLAT.copy()
    census[:, 2] = 0
    census[1, 2, 0, 5] = 3 + 1e-9
    census[0] *= 1e-15
    result = study(series(), census, census)
    upper = result.figures(2020).upper.reshape(FLAT.shape)
    assert upper[0].max() < 1e-9
    totals = sums(result, "sex", "age", level="county")
    assert totals.loc[totals["origin"] == "c", "upper"].max() == pytest.approx(3)
    assert (totals["estimate"] <= totals["upper"] + 1e-12).all()


def test_a_back_test_gives_no_interval_to_floating_point_error_in_an_empty_area():
    axes = AXES | {"age": ["0-9", "10-19", "20-29", "30+"]}
    first = FLAT[..., :4]
    second = first * np.random.default_rng(0).lognormal(0, 0.02, (20, 3, 1, 1))
    now = second * np.r_[1e-15, np.ones(19)][:, None, None, None]
    old = series("old", AXES, keys='benchmark = "truth.people"\nlast_year = 2010', year=2000)
    tables = {"census": counts([2000, 2010], [first, second], axes), "truth": counts([2010], second, axes)}
    later = counts([2010, 2020], [second, now], axes)
    tables["totals"] = later.groupby(["year", "county"], as_index=False)["people"].sum()
    tables["states"] = later.groupby(["year", *axes], as_index=False)["people"].sum().assign(state="S")
    result = run(old + series(keys='learn_from = "old"'), **tables)
    for rows in (sums(result, "sex", "age", level="county"), result.rows("estimates", level="county", year=2020)):
        assert set(rows.loc[rows["upper"].isna(), "area"]) == {"c00"}


def test_floating_point_error_in_an_empty_area_is_scored_as_zero():
    """The other counties do not change, so every interval holds the truth."""
    census, truth = FLAT.copy(), FLAT.copy()
    census[0], truth[0] = 1e-12, 0
    result = study(series(keys='benchmark = "truth.people"'), census, census, truth=counts([2020], truth))
    assert result.score("coverage", category="all / all / all") == 100


@pytest.mark.parametrize("has_back_test", [False, True])
def test_counts_in_a_large_unit_are_not_taken_for_floating_point_error(has_back_test):
    """Every count is below a millionth. The truth is 25% above every estimate."""
    axes = AXES | {"age": ["0-9", "10-19", "20-29", "30+"]}
    first = FLAT[..., :4] * 4.5e-12
    second = first * np.random.default_rng(0).lognormal(0, 0.02, (20, 3, 1, 1))
    later = counts([2010, 2020], [second, second], axes)
    tables = {
        "census": counts([2000, 2010], [first, second], axes),
        "truth": counts([2010, 2020], [second, 1.25 * second], axes),
        "totals": later.groupby(["year", "county"], as_index=False)["people"].sum(),
        "states": later.groupby(["year", *axes], as_index=False)["people"].sum().assign(state="S"),
    }
    scored = 'benchmark = "truth.people"\n'
    old = series("old", AXES, keys=scored + "last_year = 2010", year=2000)
    result = run(old * has_back_test + series(keys=scored + 'learn_from = "old"' * has_back_test), **tables)
    totals = sums(result, "sex", "age", level="county")
    assert (totals["upper"] > totals["estimate"]).all()
    assert result.score("malpe", category="all / all / all", year=2020) == pytest.approx(-20, abs=0.5)

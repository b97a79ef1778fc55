"""Methods made of methods, through a study of three decades whose right answers are known by construction.

The 40 counties come in ten sizes, four of each. Within each four, b and c differ from a by 10% in patterns that have
nothing to do with size or with each other, and the census follows a known share of each difference.
"""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

STEP = np.repeat(np.arange(10), 4)
BASE = 1000.0 * 2**STEP
A = BASE * np.exp(0.02 * (STEP % 3))
B, C, PREVIOUS = (0.1 * np.tile(signs, 10) for signs in ([1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]))
SIZE_BIAS = 0.004 * (STEP - 4.5)
MEMBERS = {"a": A, "b": A * np.exp(B + SIZE_BIAS), "c": A * np.exp(C)}
COUNTIES = [f"c{n:02d}" for n in range(40)]
LASTING = 'use = "lasting", of = ["b", "a", "c"]'


def truth(b=0.0, c=0.0, more=0.0):
    return A * np.exp(b * B + c * C + more)


def run(folder, method, *truths, new="", earlier="", members=MEMBERS, order=slice(None), states=5):
    """`truths` are the closing censuses of the earlier decades, oldest first. The method runs from 2010 to 2020."""
    starts = [2010 - 10 * n for n in range(len(truths), -1, -1)]

    def rows(year, **columns):
        return pd.DataFrame({"county": COUNTIES, "year": year, **columns})

    tables = {
        "areas": pd.DataFrame({"county": np.array(COUNTIES)[order], "state": (STEP % states)[order]}),
        "census": pd.concat(rows(year, people=BASE) for year in starts),
        "before": pd.concat(rows(year - n, people=BASE * np.exp(PREVIOUS)) for year in starts for n in (1, 2)),
        "totals": pd.DataFrame({"year": [2010, 2015, 2020], "people": BASE.sum() * np.array([1, 1.5, 2])}),
    }
    sources = {"census": ("census", ["people"]), "before": ("register", ["people"]), "totals": ("register", ["people"])}
    series = ""
    for start, closing in zip(starts, [*truths, truth(0.2, 0.1)], strict=True):
        midway = {name: np.sqrt(BASE * values) for name, values in members.items()}
        years = [rows(start, **dict.fromkeys(members, BASE)), rows(start + 5, **midway), rows(start + 10, **members)]
        tables |= {f"m{start}": pd.concat(years), f"t{start}": rows(start + 10, people=closing)}
        sources |= {f"m{start}": ("register", list(members)), f"t{start}": ("benchmark", ["people"])}
        series += f'[series.s{start}]\nbase = "census.people"\nbase_year = {start}\nbenchmark = "t{start}.people"\n'
        for name in members:
            spare = ', fallback = "a"' if np.isnan(members[name]).any() else ""
            series += f'methods.{name} = {{ use = "given", value = "m{start}.{name}"{spare} }}\n'
        series += f'publish = "a"\n{earlier}\n' if start < 2010 else ""
    series += 'methods.late = { use = "given", value = "m2010.c", fallback = "a" }\n'
    series += f'publish = "m"\nmethods.m = {{ {method} }}\n'
    series += f"learn_from = {[f's{start}' for start in starts[:-1]]}\n{new}\n"
    study = '[geography]\npath = "areas.csv"\nlevels = ["county", "state"]\n'
    for name, (kind, values) in sources.items():
        study += f'[sources.{name}]\nkind = "{kind}"\npath = "{name}.csv"\nvalues = {values}\n'
    tables = {name: table if name in ("areas", "totals") else table.iloc[order] for name, table in tables.items()}
    return estimate(write_study(folder, study + series, **tables))


def estimates(release, year=2020, method="m"):
    return release.estimates(series="s2010", method=method, level="county", year=year).sort_values("area")


def assert_figures(release, expected, year=2020, rtol=1e-6):
    np.testing.assert_allclose(estimates(release, year)["estimate"], expected, rtol=rtol)


def diagnostics(release, name):
    rows = release.table("diagnostics", method="m", year=2020).query("name == @name")
    return dict(zip(rows["term"], rows["value"], strict=True))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", A * (1 + np.exp(C)) / 2),
        (", weights = [3, 1]", A * (3 + np.exp(C)) / 4),
        (", geometric = true", A * np.exp(C / 2)),
        (", weights = [3, 1], geometric = true", A * np.exp(C / 4)),
    ],
)
def test_average(tmp_path, options, expected):
    release = run(tmp_path, f'use = "average", of = ["a", "c"]{options}')
    assert_figures(release, expected)
    assert_figures(release, BASE, 2010)


@pytest.mark.parametrize(("options", "weight"), [(", shrink = 0", 0.25), ("", 0.2), (", shrink = 0.6", 0.1)])
def test_combination_shrinks_toward_the_best_member(tmp_path, options, weight):
    release = run(tmp_path, f'use = "combination", of = ["a", "c"]{options}', 0.75 * A + 0.25 * MEMBERS["c"])
    assert_figures(release, (1 - weight) * A + weight * MEMBERS["c"])


def test_combination_learns_from_every_decade(tmp_path):
    truths = [(1 - weight) * A + weight * MEMBERS["c"] for weight in (0.1, 0.2, 0.4)]
    release = run(tmp_path, 'use = "combination", of = ["a", "c"], shrink = 0', *truths)
    assert diagnostics(release, "weight")["c"] == pytest.approx(0.2)  # The median, as the loss is absolute.


def test_lasting_starts_from_the_best_and_leaves_out_the_bias_by_size(tmp_path):
    release = run(tmp_path, LASTING, truth(0.3, 0.1, SIZE_BIAS))
    assert list(diagnostics(release, "starts from")) == ["a"]
    assert_figures(release, truth(0.3, 0.1))
    assert_figures(release, np.sqrt(BASE * truth(0.3, 0.1)), 2015)
    assert_figures(release, BASE, 2010)
    assert "cannot show" in release.findings(kind="one decade")["message"][0]


def test_a_weight_that_changes_sign_goes_to_zero_and_each_decade_is_judged_by_the_other(tmp_path):
    release = run(tmp_path, LASTING, truth(0.1, 0.2), truth(0.3, -0.1))
    assert_figures(release, truth(0.2, 0), rtol=1e-3)  # What c leaves unexplained shrinks b's weight a little.
    assert diagnostics(release, "weight in 2010 alone") == pytest.approx({"b": 0.3, "c": -0.1})
    # Alone, the second decade teaches (0.3, 0), since one negative weight is no evidence, and the first (0.1, 0.2).
    errors = {"2000": truth(0.3, 0) / truth(0.1, 0.2), "2010": truth(0.1, 0.2) / truth(0.3, -0.1)}
    expected = {year: 100 * np.abs(ratios - 1).mean() for year, ratios in errors.items()}
    assert diagnostics(release, "held-out mape") == pytest.approx(expected, rel=0.02)
    assert release.findings(kind="one decade").empty
    assert "back-test on 2000, 2010" in estimates(release)["interval_covers"].iloc[0]


def test_a_negative_weight_stands_once_two_decades_show_it(tmp_path):
    assert_figures(run(tmp_path, LASTING, truth(0.2, -0.1), truth(0.2, -0.3)), truth(0.2, -0.2))


def test_given_weights_need_no_earlier_decade(tmp_path):
    assert_figures(run(tmp_path, f"{LASTING}, weights = {{ b = 0.5, c = 0.25 }}"), truth(0.5, 0.25))


def test_a_member_that_the_earlier_decade_lacks_takes_a_given_weight(tmp_path):
    method = 'use = "lasting", of = ["a", "b", "late"], weights = { late = 0.4 }'
    release = run(tmp_path, method, truth(0.3, more=SIZE_BIAS))
    assert_figures(release, truth(0.3, 0.4))
    assert estimates(release)["interval_covers"].str.startswith("borrowed from a, b").all()


def test_a_tuned_twin_is_no_back_test_of_a_method_that_learns(tmp_path):
    twin = f"methods.m = {{ {LASTING}, weights = {{ b = 0, c = 0 }}, tuned = %s }}"
    held_out = [
        diagnostics(run(tmp_path / tuned, LASTING, truth(0.3), earlier=twin % tuned), "held-out mape")["2010"]
        for tuned in ("false", "true")
    ]
    assert held_out == pytest.approx([3, 0], abs=0.01)


def test_growth_regression_has_an_equation_for_the_areas_that_lack_a_member(tmp_path):
    gaps = STEP == 0
    members = {"a": A, "c": np.where(gaps, np.nan, BASE * np.exp(C))}
    closing = BASE * np.exp(0.03 + 0.8 * C * ~gaps)
    release = run(tmp_path, 'use = "growth_regression", of = ["c"]', closing, members=members)
    assert_figures(release, closing, rtol=2e-3)  # The least percent error leans a little low.
    assert diagnostics(release, "coefficient")["with c / c"] == pytest.approx(0.8)
    assert "with nothing / drift" in diagnostics(release, "coefficient")


def test_growth_regression_applies_its_drift_gradually(tmp_path):
    closing = BASE * (A / BASE) ** 0.5 * np.exp(0.03 - 1 / np.sqrt(BASE))
    release = run(tmp_path, 'use = "growth_regression", of = ["a"]', closing)
    expected = {"with a / drift": 0.03, "with a / drift of small areas": -1, "with a / a": 0.5}
    assert diagnostics(release, "coefficient") == pytest.approx(expected)
    assert_figures(release, BASE, 2010)
    assert_figures(release, np.sqrt(BASE * closing), 2015)


BLENDED = 'use = "blended_base", of = "a", previous = "before.people"'


@pytest.mark.parametrize(
    ("options", "truths", "share"),
    [
        (", share = 0.5", [], 0.5),
        ("", [truth(more=0.2 * PREVIOUS)], 0.2),
        ("", [truth(more=0.2 * PREVIOUS), truth(more=0.4 * PREVIOUS)], 0.3),
        ("", [truth(more=-0.1 * PREVIOUS), truth(more=0.4 * PREVIOUS)], 0),
    ],
)
def test_a_blended_base_moves_the_census_and_says_so(tmp_path, options, truths, share):
    release = run(tmp_path, BLENDED + options, *truths)
    moved = 1 + share * (np.exp(PREVIOUS) - 1)
    assert_figures(release, BASE * moved, 2010)
    assert_figures(release, A * moved)
    assert estimates(release)["kind"].str.endswith("blended base").all()
    assert f"{share:.1%}" in release.findings(kind="blended base")["message"][0]


def test_a_blended_base_may_follow_the_earlier_series(tmp_path):
    release = run(tmp_path, 'use = "blended_base", of = "a", previous = "s2000.c", share = 0.5', truth(0.1))
    assert_figures(release, (BASE + MEMBERS["c"]) / 2, 2010)


@pytest.mark.parametrize(
    "method",
    [LASTING, BLENDED, 'use = "growth_regression", of = ["a", "b"]', 'use = "combination", of = ["a", "b", "c"]'],
)
def test_the_control_is_met_and_the_order_of_rows_changes_nothing(tmp_path, method):
    closing = truth(0.3, 0.1, 0.2 * PREVIOUS + np.random.default_rng(0).normal(0, 0.01, 40))
    one, other = (
        estimates(run(tmp_path / name, method, closing, new='control = "totals.people"', order=order))
        for name, order in (("one", slice(None)), ("other", slice(None, None, -1)))
    )
    assert one["estimate"].sum() == pytest.approx(2 * BASE.sum())
    np.testing.assert_array_equal(one[["estimate", "lower", "upper"]], other[["estimate", "lower", "upper"]])


def test_a_blend_borrows_the_interval_of_its_tested_member_which_opens_gradually(tmp_path):
    release = run(tmp_path, 'use = "average", of = ["a", "late"], weights = [9, 1]', truth(0.3))
    blend, member = ({year: estimates(release, year, label) for year in (2010, 2015, 2020)} for label in "ma")
    assert blend[2020]["interval_covers"].str.startswith("borrowed from a, as this blend has no back-test").all()
    assert not member[2020]["interval_covers"].str.contains("borrowed").any()
    widths = {year: rows.eval("upper / estimate - 1").to_numpy() for year, rows in blend.items()}
    np.testing.assert_array_equal(widths[2010], 0)
    np.testing.assert_allclose(widths[2015], widths[2020] / np.sqrt(2), rtol=0.01)
    np.testing.assert_allclose(widths[2020], member[2020].eval("upper / estimate - 1"), rtol=0.01)
    assert widths[2020][0] > 1.2 * widths[2020][-1] > 0


def test_a_borrowed_interval_widens_to_what_the_untested_member_moves(tmp_path):
    """a missed its census by 3%, and the other member moves the blend by 5%."""
    release = run(tmp_path, 'use = "average", of = ["a", "late"]', truth(0.3))
    blend, member = (estimates(release, 2020, label).eval("upper / estimate - 1").to_numpy() for label in "ma")
    np.testing.assert_allclose(blend / member, 5 / 3, rtol=0.05)


def test_one_state_holds_out_its_counties_and_has_intervals_that_narrow_with_size(tmp_path):
    errors = np.random.default_rng(0).normal(0, 0.03, 40) * (BASE / 1000) ** -0.3
    rows = estimates(run(tmp_path, LASTING, truth(0.3, more=errors), states=1))
    assert rows["interval_covers"].str.startswith("all error in the back-test").all()
    widths = rows.eval("upper / estimate - 1").to_numpy().reshape(10, 4).mean(axis=1)
    assert (np.diff(widths) < 0).all()
    assert widths[0] > 3 * widths[-1]


@pytest.mark.parametrize(
    ("truths", "words"),
    [
        ([], "a is best in the only decade compared, which cannot show whether its lead will last"),
        ([truth(0.1)], "a is best in this decade, and led c in 2010 too"),
        ([truth(c=0.9), truth(0.1)], "did not lead c in 2000, so its lead may not last"),
    ],
)
def test_the_verdict_says_whether_the_lead_held_in_other_decades(tmp_path, truths, words):
    release = run(tmp_path, 'use = "given", value = "m2010.b"', *truths)
    assert words in release.table("rankings", series="s2010", subset="all", method="c")["verdict"][0]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ('use = "lasting", of = ["a", "late"]', "no back-test of late.*Give any other a weight"),
        ('use = "lasting", of = ["a", "b"], weights = { a = 1, b = 1 }', "takes no weight"),
        ('use = "lasting", of = ["a", "b"], weights = { c = 1 }', "not in `of`"),
        ('use = "growth_regression", of = ["a", "b", "c"]', "5 coefficients need 50"),
        ('use = "blended_base", of = "a", previous = "m2010.a"', "lead up to the census of 2010"),
    ],
)
def test_what_cannot_be_learned_is_explained(tmp_path, method, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, method, truth(0.3))

"""Each option of each method, through a study, against a result worked by hand that the option changes."""

import numpy as np
import pandas as pd
import pytest

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

LABELS = {"county": "ABC", "work": "ab", "age": ["old", "young"]}
FAMILY = ["spree", "gspree", "mspree", "composite_spree", "forecast_spree"]
SAMPLED = FAMILY[1:4]


def table(values, *columns, year=2020):
    values = np.asarray(values, dtype=float)
    levels = [list(LABELS[column])[:size] for column, size in zip(columns, values.shape, strict=True)]
    frame = pd.MultiIndex.from_product(levels, names=columns).to_frame(index=False) if columns else pd.DataFrame()
    return frame.assign(n=values.ravel(), year=year)


def run(folder, methods, base, design="", **sources):
    """One series with these methods, given as {name: keys}. A and B are in one state, and C in another."""
    text = 'geography = { path = "areas.csv", levels = ["county", "state"] }\n[sources]\n'
    for name, frame in {"base": base, **sources}.items():
        kind = {"base": "census", "sample": "survey"}.get(name, "register")
        by = [column for column in ("work", "age") if column in frame]
        more = design if name == "sample" else ""
        text += f'{name} = {{ kind = "{kind}", path = "{name}.csv", values = ["n"], by = {by}{more} }}\n'
    text += f'[series.s]\nbase = "base.n"\nbase_year = 2010\ncategory = "work"\npublish = "{next(iter(methods))}"\n'
    text += 'groups = ["age"]\n' * ("age" in base)
    text += "".join(f"[series.s.methods.{name}]\n{keys}\n" for name, keys in methods.items())
    areas = pd.DataFrame({"county": list("ABC"), "state": list("NNS")})[: base["county"].nunique()]
    return estimate(write_study(folder, text, areas=areas, base=base, **sources))


def figures(release, method, column="estimate"):
    frame = release.estimates(method=method, level="county", year=2020)
    return frame.pivot(index="area", columns="category", values=column).to_numpy()


def diagnostic(release, method, name):
    return release.table("diagnostics", method=method, year=2020).query("name == @name")["value"].tolist()


# Old and young, for each kind of work, in each county. The nation's totals have since grown by 2, 1, 3 and 1.
CENSUS = np.array([[[10, 30], [20, 20]], [[30, 10], [20, 60]], [[60, 60], [10, 20]]])
SOURCES = {
    "national": table([[200, 100], [150, 100]], "work", "age"),
    "cells": table([[100, 10], [60, 50], [7, 9]], "county", "work"),
    "first": table([160], "county"),
    "everyone": table(970),
    "more": table(605),
    "pattern": table(CENSUS.sum(0), "work", "age", year=2010),
}
NATIONAL = 'margins = ["national.n"]\n'
FULL = [[50, 80], [70, 120], [180, 50]]
# The counties' work totals, times 300 / 200 and 250 / 150.
BY_WORK = [[60, 200 / 3], [60, 400 / 3], [180, 50]]
# The counties have 3, 5 and 7 fifteenths of the old, and 25%, 35% and 40% of the young.
BY_AGE = [[40 + 25, 30 + 25], [200 / 3 + 35, 50 + 35], [280 / 3 + 40, 70 + 40]]
SHARED = {
    "margins": (NATIONAL, FULL),
    "by": ('margins = [{ value = "national.n", by = ["work"] }]', BY_WORK),
    # State N has 160 and 60, split 40:40 and 40:80.
    "level": ('margins = [{ value = "cells.n", level = "state" }]', [[80, 20], [80, 40], [7, 9]]),
    # A doubles to 160, and the others' 270 treble to 810.
    "partial": ('margins = ["everyone.n", { value = "first.n", partial = true }]', [[80, 80], [120, 240], [360, 90]]),
    "allowance": ('margins = ["more.n", "national.n"]\nallowance = 0.1', np.multiply(FULL, 605 / 550)),
    # The totals of the census year are the only ones, so they hold nothing back in 2020.
    "years": ('margins = ["national.n", { value = "pattern.n", years = "some" }]', FULL),
    "association": (NATIONAL + 'association = "groups"', BY_AGE),
    "terms": (NATIONAL + 'association = [["county", "work"], ["age"]]', BY_WORK),
    "collapse a group": (NATIONAL + 'collapse = { age = { all = ["old", "young"] } }', BY_WORK),
    "collapse the category": (NATIONAL + 'collapse = { work = { all = ["a", "b"] } }', BY_AGE),
    # B and C share the 150 old as 20:10, and the 100 young as 60:20.
    "impossible": (NATIONAL + 'impossible = [{ county = "A", work = "b" }]', [[50, 0], [70, 175], [180, 75]]),
    # C alone has work a when old, and B and C share b when young.
    "two impossible": (
        NATIONAL
        + 'impossible = [{ state = "N", work = "a", age = "old" }, { county = "A", work = "b", age = "young" }]',
        [[30, 60], [10, 135], [260, 55]],
    ),
    "tables": (NATIONAL + 'tables = ["pattern.n"]', BY_AGE),
}


def run_family(folder, keys, expected, names=FAMILY, census=CENSUS):
    """The sample agrees with `expected` and the past shows no trend, so every method must give SPREE's result."""
    extra = dict.fromkeys(SAMPLED, 'sample = "sample.n"') | {"forecast_spree": 'history = ["past.n"]'}
    methods = {name: f"{keys}\n{extra.get(name, '')}" for name in names}
    if "association" not in keys:
        methods["composite_spree"] += '\nassociation = "full"'
    base = table(census, *LABELS, year=2010)
    if "tables" in keys:
        base = table(census.sum(1), "county", "age", year=2010)
    offered = SOURCES | {"sample": table(np.divide(expected, 10), "county", "work"), "past": base.assign(year=2000)}
    return run(folder, methods, base, **{name: each for name, each in offered.items() if f"{name}.n" in str(methods)})


@pytest.mark.parametrize("option", SHARED)
def test_option_of_every_raked_method(tmp_path, option):
    keys, expected = SHARED[option]
    lacking = {"tables": ["forecast_spree"], "association": ["gspree", "mspree"]}.get(option, [])
    names = [name for name in FAMILY if name not in lacking]
    release = run_family(tmp_path, keys, expected, names)
    for name in names:
        np.testing.assert_allclose(figures(release, name), expected, rtol=1e-7, err_msg=name)
    # A saturated fit to the sample could hide an ignored option, but not with its coefficient at 1.
    assert diagnostic(release, "gspree", "coefficient") == pytest.approx([1] * ("gspree" in names))
    assert release.table("cells").empty
    assert release.findings(kind="very large sample").empty


@pytest.mark.parametrize("name", ["gspree", "mspree"])
def test_no_interactions_to_update(tmp_path, name):
    with pytest.raises(InputError, match="keeps none"):
        run_family(tmp_path, *SHARED["association"], [name])


def test_keep_table(tmp_path):
    cells = run_family(tmp_path, NATIONAL + "keep_table = true", FULL).table("cells")
    cells = cells.sort_values(["area", "category", "age"])
    for name in FAMILY:
        assert cells["estimate"][cells["method"] == name].tolist() == pytest.approx((CENSUS * [[2, 1], [3, 1]]).ravel())


def test_two_way_drops_the_three_way_interaction(tmp_path):
    # Every two-way margin of this census is even. The full structure would give A 175 and 112.5.
    census, expected = np.array([[[3, 1], [1, 3]], [[1, 3], [3, 1]]]), [[150, 125], [150, 125]]
    names = ["spree", "composite_spree", "forecast_spree"]
    release = run_family(tmp_path, NATIONAL + 'association = "two_way"', expected, names, census)
    for name in names:
        np.testing.assert_allclose(figures(release, name), expected)


HUNDREDS = {"rows": table([100, 100], "county"), "columns": table([100, 100], "work")}
BOTH = 'margins = ["rows.n", "columns.n"]\n'
SURVEYED = BOTH + 'sample = "sample.n"\n'


def square(odds, size=1.0, year=2010):
    return table(np.array([[odds, 1], [1, odds]]) * size, "county", "work", year=year)


def with_odds(odds, **closeness):
    return pytest.approx(np.array([[odds, 1], [1, odds]]) * 100 / (1 + odds), **closeness)


def test_smoothed_is_an_option_of_spree_and_the_default_of_the_composite(tmp_path):
    # 6 and 4 are within chance of 5, so the prior prevails, and they make 100 / 106 and 100 / 105 of the move to 5.
    # Each move fades by the count's share of 300.
    odds = (6 - 100 / 106 * 294 / 300) / (4 + 100 / 105 * 296 / 300)
    methods = {"spree": BOTH + 'association = "smoothed"', "composite_spree": SURVEYED + "design_effect = 1e9"}
    release = run(tmp_path, methods, square(1.5, 4), sample=square(1, year=2020), **HUNDREDS)
    for name in methods:
        assert figures(release, name) == with_odds(odds, rel=1e-4)


@pytest.mark.parametrize(("keys", "widening"), [("", 1), ("design_effect = 4", 2), ('sample_size = "sizes.n"', 0.5)])
def test_sample_sets_the_coefficient_and_its_size_the_error(tmp_path, keys, widening):
    # The odds ratio was 4 and is 16 in the sample, so beta is 2. Its error is Woolf's, over log 4.
    sources = (
        HUNDREDS | {"sample": square(4, 10, 2020)} | ({"sizes": table([200, 200], "county")} if "size" in keys else {})
    )
    release = run(tmp_path, dict.fromkeys(["gspree", "mspree"], SURVEYED + keys), square(2, 1000), **sources)
    error = np.sqrt(2 / 40 + 2 / 10) / np.log(4) * widening
    assert figures(release, "gspree") == with_odds(4)
    assert figures(release, "mspree") == with_odds(4)
    assert diagnostic(release, "gspree", "coefficient") == pytest.approx([2])
    assert diagnostic(release, "gspree", "standard error") == pytest.approx([error])
    assert sorted(diagnostic(release, "mspree", "coefficient")) == pytest.approx([-1, -1, 1, 1])
    assert diagnostic(release, "mspree", "standard error") == pytest.approx([error / 2] * 4)


@pytest.mark.parametrize(("keys", "zero"), [("", 0.5), ("zero = 2", 2)])
def test_zero(tmp_path, keys, zero):
    # The sample confirms the census in B and C, so A's 90 are split as 4 to `zero`.
    base, sample = table([[4, 0], [50, 50], [80, 20]], "county", "work", year=2010), [[0, 0], [5, 5], [8, 2]]
    methods = dict.fromkeys(["gspree", "mspree"], f'margins = ["rows.n"]\nsample = "sample.n"\n{keys}')
    release = run(tmp_path, methods, base, rows=table([90] * 3, "county"), sample=table(sample, "county", "work"))
    for name in methods:
        assert figures(release, name)[0] == pytest.approx(np.array([4, zero]) * 90 / (4 + zero))
        assert f"counts as {zero}" in release.findings(kind="census zeros", method=name)["message"].item()


def test_composite_follows_a_huge_sample_unless_it_is_declared_worthless(tmp_path):
    use = f'use = "composite_spree"\n{SURVEYED}'
    methods = {"huge": use, "clustered": use + "design_effect = 1e14", "weighted": use + 'sample_size = "sizes.n"'}
    sizes = table([1e-7, 1e-7], "county")
    release = run(tmp_path, methods, square(1, 1000), sample=square(4, 1e6, 2020), sizes=sizes, **HUNDREDS)
    assert figures(release, "huge") == with_odds(4, rel=1e-3)
    assert release.findings(kind="very large sample")["method"].tolist().count("huge") == 1
    assert release.findings(kind="very large sample", method="weighted").empty
    for name in ("clustered", "weighted"):
        assert figures(release, name) == with_odds(1)
        # Only the prior is left: each category drifts by 0.2, so a share of a half does by 0.2 / sqrt(2).
        assert diagnostic(release, name, "standard deviation of log drift") == pytest.approx([0.2, 0.2], rel=1e-3)
        reach = np.exp(1.64485 * 0.2 / np.sqrt(2))
        assert figures(release, name, "lower") == pytest.approx(50 / reach, rel=1e-3)
        assert figures(release, name, "upper") == pytest.approx(50 * reach, rel=1e-3)


def test_design_effect_of_microdata_is_estimated_unless_it_is_given(tmp_path):
    # A's two PSUs have shares of 3/4 and 1/4, B's are one person each, and C's only PSU shows nothing. Squared size
    # times design variance is 2 in A and 1/2 in B, times 5/4 for the sample's five PSUs and 2 for the area's two.
    people = pd.DataFrame({"county": list("AAAAAAAABBCC"), "psu": list("111122223455"), "work": list("aaababbbabab")})
    methods = {"gspree": NATIONAL + 'sample = "sample.n"'}
    methods["given"] = f'use = "gspree"\n{methods["gspree"]}\ndesign_effect = 3'
    sources = {"sample": people.assign(n=1, w=10, year=2020), "national": SOURCES["national"]}
    release = run(tmp_path, methods, table(CENSUS, *LABELS, year=2010), ', weight = "w", psu = "psu"', **sources)
    simple = 8**2 / 4 / 7 + 2**2 / 4 / 1
    assert diagnostic(release, "gspree", "design effect") == pytest.approx([2.5 * 5 / 4 * 2 / simple])
    assert diagnostic(release, "given", "design effect") == [3]


def test_unequal_weights_shrink_the_sample_to_kishs_size(tmp_path):
    # Each county has two records, which stand for 40 and 10 people. They are worth 50^2 / (40^2 + 10^2) equal ones.
    sample = square(2, year=2020).assign(w=[20, 10, 10, 20])
    release = run(tmp_path, {"gspree": SURVEYED}, square(2, 1000), ', weight = "w"', sample=sample, **HUNDREDS)
    error = np.sqrt((2 / 0.8 + 2 / 0.2) * 1700 / 2500) / np.log(4)
    assert diagnostic(release, "gspree", "standard error") == pytest.approx([error])


def test_allowance_also_reconciles_the_published_tables(tmp_path):
    base, pattern = table(CENSUS.sum(1), "county", "age", year=2010), SOURCES["pattern"].eval("n = n * 1.05")
    methods = {"spree": NATIONAL + 'tables = ["pattern.n"]\nallowance = 0.05'}
    release = run(tmp_path, methods, base, pattern=pattern, national=SOURCES["national"])
    np.testing.assert_allclose(figures(release, "spree"), BY_AGE)
    assert "pattern.n was scaled" in release.findings(kind="margins reconciled")["message"].item()


def test_area_with_a_blank_in_its_sample_is_unsampled(tmp_path):
    sample = table([[5, 8], [7, 12], [90, np.nan]], "county", "work")
    methods = {"composite_spree": NATIONAL + 'sample = "sample.n"\nassociation = "full"'}
    release = run(tmp_path, methods, table(CENSUS, *LABELS, year=2010), sample=sample, national=SOURCES["national"])
    np.testing.assert_allclose(figures(release, "composite_spree"), FULL)
    assert release.findings(kind="incomplete sample")["message"].item().endswith("Areas: C.")


@pytest.mark.parametrize(
    ("partial", "message"),
    [("columns.n", "area B, year 2020: n is empty"), ("rows.n", r"rows\.n has no figure in 2020 for B")],
)
def test_blank_total_is_refused_unless_its_own_margin_is_partial(tmp_path, partial, message):
    keys = f'margins = [{{ value = "{partial}", partial = true }}, "rows.n"]'
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"spree": keys}, square(2), rows=table([100, np.nan], "county"), columns=HUNDREDS["columns"])


def test_history_origin_and_damping(tmp_path):
    # The odds were 1 in 2000, 2 in 2010 and 1 again in 2019. The counts are too large for any slope to be shrunk.
    cases = {
        "straight": ('history = ["past.n"]\ndamping = 1', 4),
        "level": ('history = ["past.n"]\ndamping = 0', 2),
        "damped": ('history = ["past.n"]', 2 * 2 ** (sum(0.9**year for year in range(1, 11)) / 10)),
        "recent": ('history = ["late.n"]\ndamping = 1', 2 ** (-1 / 9)),
        "cut": ('history = ["past.n", "late.n"]\ndamping = 1\norigin = 2010', 4),
    }
    methods = {name: f'use = "forecast_spree"\n{BOTH}{keys}' for name, (keys, _) in cases.items()}
    release = run(tmp_path, methods, square(2, 1e8), past=square(1, 1e8, 2000), late=square(1, 1e8, 2019), **HUNDREDS)
    for name, (_, odds) in cases.items():
        assert figures(release, name) == with_odds(odds, rel=1e-5), name
    assert sorted(diagnostic(release, "recent", "past tables")) == [2, 2019]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('history = ["past.n"]\norigin = 2020', "forecasts start after 2020"),
        ('history = ["past.n", "past.n"]', "named twice"),
        ('history = ["past.n", "same.n"]', "both have a table for 2000"),
    ],
)
def test_history_that_cannot_be_used(tmp_path, keys, message):
    past = square(1, year=2000)
    with pytest.raises(InputError, match=message):
        run(tmp_path, {"forecast_spree": BOTH + keys}, square(2), past=past, same=past, **HUNDREDS)


def test_per_capita_divides_its_amount(tmp_path):
    study = """
        geography = { path = "areas.csv", levels = ["county", "state"] }
        sources.now = { kind = "register", path = "now.csv", year = 2020, values = ["people", "pay", "rent"] }
        [series.each]
        denominator = "now.people"
        methods.per_capita.amount = "now.rent"
    """
    now = "county,people,pay,rent\nA,10,900,50\nB,30,900,0\nC,0,0,0"
    release = estimate(write_study(tmp_path, study, areas="county,state\nA,N\nB,N\nC,N", now=now))
    found = release.estimates().set_index("area")
    assert found["estimate"].to_dict() == pytest.approx({"A": 5, "B": 0, "C": 0, "N": 50 / 40})
    assert found.index[found["kind"].str.contains("no population")].tolist() == ["C"]
    assert len(release.findings(kind="no population")) == 1


def test_only_solution_of_a_sparse_table_is_found_without_repair(tmp_path):
    study = """
        geography = { path = "rows.csv", levels = ["county"] }
        sources.base = { kind = "census", path = "base.csv", year = 2010, values = ["n"], by = ["work"] }
        sources.rows = { kind = "register", path = "rows.csv", year = 2020, values = ["n"] }
        sources.columns = { kind = "register", path = "columns.csv", year = 2020, values = ["n"], by = ["work"] }
        [series.s]
        base = "base.n"
        base_year = 2010
        category = "work"
        methods.spree.margins = ["rows.n", "columns.n"]
    """
    names = [f"x{number:02d}" for number in range(30)]
    base = pd.DataFrame(
        [(row, column, 7) for row in names for column in names if row <= column], columns=["county", "work", "n"]
    )
    rows, columns = (pd.DataFrame({name: names, "n": range(1, 31)}) for name in ("county", "work"))
    release = estimate(write_study(tmp_path, study, base=base, rows=rows, columns=columns))
    np.testing.assert_allclose(figures(release, "spree"), np.diag(range(1, 31)), rtol=1e-12)
    assert release.findings(kind="empty slices").empty


def test_margins_are_met_almost_to_machine_precision(tmp_path):
    release = run(tmp_path, {"spree": BOTH}, square(300), rows=table([70, 130], "county"), columns=HUNDREDS["columns"])
    np.testing.assert_allclose(figures(release, "spree").sum(1), [70, 130], rtol=2e-13)
    np.testing.assert_allclose(figures(release, "spree").sum(0), [100, 100], rtol=2e-13)

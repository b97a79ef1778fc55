"""The SPREE family through a study file. Expected values are worked by hand, or by the library on plain arrays."""

import numpy as np
import pandas as pd
import pytest

from estimators.tables.cases import margins_of
from postcensal import estimators
from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

pytestmark = pytest.mark.filterwarnings("error::postcensal.estimators.RakingWarning")
LABELS = {"county": [f"{number:02d}" for number in range(12)], "work": ["a", "b", "c"], "age": ["mid", "old", "young"]}
AREAS = pd.DataFrame({"county": LABELS["county"], "state": ["N", "S"] * 6})
AREAS["county_name"] = "Place " + AREAS["county"]
CENSUS, NOW, EARLIER = np.random.default_rng(0).integers(50, 900, (3, 12, 3, 3)).astype(float)
B = margins_of(NOW, (1, 2), (0,))
USUAL = 'margins = ["national.n", "totals.n"]\n'


def rows(table, *kept, year=2015):
    frame = pd.DataFrame({"n": table.ravel()}, pd.MultiIndex.from_product(LABELS.values(), names=LABELS))
    return frame.reset_index().merge(AREAS).groupby(list(kept), as_index=False)[["n"]].sum().assign(year=year)


def run(folder, method, *, series='category = "work"\ngroups = ["age"]', more="", keys=None, **tables):
    """A study with one series, `s`, whose method is `m`. Each table is a source with the measure `n`."""
    tables = {
        "base": rows(CENSUS, "county", "work", "age", year=2010),
        "national": rows(NOW, "work", "age"),
        "totals": rows(NOW, "county"),
    } | tables
    text = 'name = "Test"\n[geography]\npath = "areas.csv"\nlevels = ["county", "state"]\n'
    for name, table in tables.items():
        own = (keys or {}).get(name, 'kind = "census"' if name == "base" else 'kind = "register"')
        by = [column for column in ("work", "age") if column in table]
        text += f'[sources.{name}]\npath = "{name}.csv"\nvalues = ["n"]\nby = {by}\n{own}\n'
    use = "" if "use =" in method else 'use = "spree"\n'
    text += f'[series.s]\nbase = "base.n"\nbase_year = 2010\n{series}\n[series.s.methods.m]\n{use}{method}\n{more}'
    return estimate(write_study(folder, text, areas=AREAS, **tables))


def figures(release, column="estimate", level="county", series="s", year=2015):
    frame = release.estimates(series=series, level=level, year=year)
    return frame.pivot(index="area", columns="category", values=column).to_numpy()


def messages(release, kind):
    return " ".join(release.findings(kind=kind)["message"])


def test_full_table_is_kept_on_request(tmp_path):
    cells = run(tmp_path, USUAL + "keep_table = true").table("cells")
    cells = cells.sort_values(["area", "category", "age"])
    assert cells["estimate"].to_numpy() == pytest.approx(estimators.spree(CENSUS, B).table.ravel())


def test_very_large_margins_are_met_to_the_unit(tmp_path):
    now = NOW * 1e6
    found = figures(run(tmp_path, USUAL, national=rows(now, "work", "age"), totals=rows(now, "county")))
    assert found.sum(axis=0) == pytest.approx(now.sum(axis=(0, 2)), rel=0, abs=0.05)
    assert found.sum(axis=1) == pytest.approx(now.sum(axis=(1, 2)), rel=0, abs=0.05)


def test_three_published_tables_equal_the_two_way_structure(tmp_path):
    release = run(
        tmp_path,
        USUAL + 'tables = ["ages.n", "pattern.n"]',
        base=rows(CENSUS, "county", "work", year=2010),
        ages=rows(CENSUS, "county", "age", year=2010),
        pattern=rows(CENSUS, "work", "age", year=2010),
    )
    assert figures(release) == pytest.approx(estimators.spree(CENSUS, B, association="two_way").estimate)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ('association = [["work", "county"], ["age"]]', {"association": [(0, 1), (2,)]}),
        ('association = "smoothed"', {"association": "smoothed"}),
        ('collapse = { age = { ends = ["young", "old"] } }', {"collapse": {2: estimators.Pools([0, 1, 1])}}),
        ('collapse = { work = { rest = ["a", "b"] } }', {"collapse": {1: estimators.Pools([0, 0, 1])}}),
    ],
)
def test_structures_by_name(tmp_path, keys, options):
    assert figures(run(tmp_path, USUAL + keys)) == pytest.approx(estimators.spree(CENSUS, B, **options).estimate)


def test_census_that_never_asked_for_the_category(tmp_path):
    base = rows(CENSUS, "county", "age", year=2010)
    release = run(tmp_path, 'margins = ["national.n"]\nassociation = "groups"', base=base)
    assert figures(release) == pytest.approx(CENSUS.sum(1) / CENSUS.sum((0, 1)) @ NOW.sum(0).T)
    with pytest.raises(InputError, match='Set association = "groups"'):
        run(tmp_path, USUAL, base=base)


def test_impossible_cells_stay_zero_and_their_census_count_is_reported(tmp_path):
    release = run(tmp_path, USUAL + 'impossible = [{ state = "S", work = "c" }]')
    assert (figures(release)[1::2, 2] == 0).all()
    assert figures(release).sum(0) == pytest.approx(NOW.sum((0, 2)))
    assert f"{CENSUS[1::2, 2].sum():,.0f} in cells declared impossible" in messages(release, "impossible cells")


def test_margins_by_state_and_for_some_counties_only(tmp_path):
    release = run(
        tmp_path,
        'margins = ["states.n", { value = "some.n", partial = true }]',
        states=rows(NOW, "state", "work", "age"),
        some=rows(NOW, "county", "age").query("county < '05'"),
    )
    assert figures(release, level="state") == pytest.approx(NOW.reshape(6, 2, 3, 3).sum((0, 3)))
    assert figures(release).sum(1)[:5] == pytest.approx(NOW.sum((1, 2))[:5])
    assert (figures(release)[5:] > 0).all()
    assert "05 (Place 05)" in messages(release, "partial margin")


def test_areas_that_no_margin_covers_are_reported(tmp_path):
    release = run(tmp_path, 'margins = [{ value = "some.n", partial = true }]', some=rows(NOW, "county")[:5])
    assert figures(release)[5:] == pytest.approx(CENSUS.sum(2)[5:])
    assert "stays as in the census" in messages(release, "partial margin")


def test_margin_summed_to_a_higher_level_and_fewer_columns(tmp_path):
    release = run(tmp_path, 'margins = [{ value = "all.n", level = "nation", by = ["work"] }]', all=rows(NOW, *LABELS))
    assert figures(release) == pytest.approx(CENSUS.sum(2) / CENSUS.sum((0, 2)) * NOW.sum((0, 2)))


def test_margin_that_is_another_series_result(tmp_path):
    more = """
        [series.people]
        base = "base.n"
        base_year = 2010
        [series.people.methods.accounting]
        add = ["births.n"]
    """
    births = pd.concat(rows(np.ones_like(NOW), "county", year=year) for year in range(2011, 2016))
    method = 'margins = ["people.accounting", "national.n"]\nallowance = 0.2'
    release = run(tmp_path, method, more=more, births=births)
    assert figures(release).sum(1) == pytest.approx(CENSUS.sum((1, 2)) + 45)
    assert "national.n was scaled to agree with people.accounting" in messages(release, "margins reconciled")


def test_rounding_is_a_warning_and_disagreement_stops_validation(tmp_path):
    totals = rows(NOW, "county")
    release = run(tmp_path, USUAL, totals=totals.assign(n=totals["n"].round(-1)))
    assert f"national.n to {NOW.sum():,.0f}" in messages(release, "margins reconciled")
    with pytest.raises(
        InputError, match=f"national.n sums to {NOW.sum():,.0f} and totals.n to {2 * NOW.sum():,.0f}"
    ) as caught:
        run(tmp_path, USUAL, totals=totals.assign(n=2 * totals["n"]))
    assert "unusable data" in {finding.kind for finding in caught.value.findings}


def test_new_area_is_seeded_and_named(tmp_path):
    release = run(tmp_path, USUAL, base=rows(CENSUS, *LABELS, year=2010).query("county != '03'"))
    assert figures(release).sum(1) == pytest.approx(NOW.sum((1, 2)))
    assert "(county 03 Place 03)" in messages(release, "empty slices")


def test_amounts_without_a_category_and_per_capita(tmp_path):
    more = '[series.each]\ndenominator = "totals.n"\n[series.each.methods.per_capita]\namount = "s.m"'
    release = run(tmp_path, 'margins = ["national.n"]', series='groups = ["age"]', more=more)
    amounts, people = CENSUS.sum(1) / CENSUS.sum((0, 1)) @ NOW.sum((0, 1)), NOW.sum((1, 2))
    assert figures(release, series="each").ravel() == pytest.approx(amounts / people)
    assert figures(release, series="each", level="state")[0] == pytest.approx(amounts[::2].sum() / people[::2].sum())


SAMPLE = np.rint(NOW / 20)
SAMPLE[0] = 0
SURVEY = {"sample": 'kind = "survey"'}


@pytest.mark.parametrize("name", ["gspree", "mspree"])
def test_interactions_from_a_survey(tmp_path, name):
    method = f'use = "{name}"\n{USUAL}sample = "sample.n"\ndesign_effect = 2'
    release = run(tmp_path, method, keys=SURVEY, sample=rows(SAMPLE, "county", "work").query("n > 0"))
    fit = getattr(estimators, name)(CENSUS, B, SAMPLE.sum(2), design_effect=2)
    assert figures(release) == pytest.approx(fit.estimate)
    assert sorted(release.table("diagnostics").query("name == 'standard error'")["value"]) == pytest.approx(
        sorted(fit.coefficient_errors.ravel())
    )


@pytest.mark.parametrize("form", ["counts", "weighted", "with errors", "microdata"])
def test_composite_takes_a_sample_in_any_form(tmp_path, form):
    counts = rows(SAMPLE, "county", "work").query("n > 0")
    size = counts.groupby("county")["n"].transform("sum")
    sample, keys = {
        "counts": (counts, ""),
        "weighted": (counts.assign(n=counts["n"] * 20), ""),
        "with errors": (
            counts.assign(n=counts["n"] * 20, se=20 * np.sqrt(counts["n"] * (1 - counts["n"] / size))),
            'standard_error = { n = "se" }',
        ),
        "microdata": (counts.loc[counts.index.repeat(counts["n"])].assign(n=1, w=20), 'weight = "w"'),
    }[form]
    method = f'use = "composite_spree"\n{USUAL}sample = "sample.n"\n' + 'sample_size = "sizes.n"' * (form == "weighted")
    release = run(
        tmp_path, method, keys={"sample": f'kind = "survey"\n{keys}'}, sample=sample, sizes=rows(SAMPLE, "county")
    )
    fit = estimators.composite_spree(estimators.spree(CENSUS, B, association="smoothed"), SAMPLE.sum(2))
    assert figures(release) == pytest.approx(fit.estimate)
    assert (figures(release, "lower") < fit.estimate).all()
    assert set(release.estimates(area="00")["kind"]) == {"postcensal; unsampled"}


def test_design_effect_is_estimated_from_clusters(tmp_path):
    counts = rows(SAMPLE, "county", "work")
    households = counts.loc[counts.index.repeat(counts["n"])].assign(n=1, w=5).reset_index(drop=True)
    people = households.assign(home=households.index).loc[households.index.repeat(4)]
    keys = {"sample": 'kind = "survey"\nweight = "w"\npsu = "home"'}
    release = run(tmp_path, f'use = "gspree"\n{USUAL}sample = "sample.n"', keys=keys, sample=people)
    assert release.table("diagnostics").query("name == 'design effect'")["value"].item() == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("microdata", [False, True])
def test_sampling_error_of_a_survey_margin_reaches_every_level(tmp_path, microdata):
    # Each category is 100 of 300 records with weight 10, so its total has variance 100 * 300 * (2 / 9) * 300 / 299.
    error = np.sqrt(100 * 300 * 2 / 9 * 300 / 299)
    if microdata:
        survey = pd.DataFrame({"county": "01", "work": list("abc") * 100, "n": 1, "w": 10, "year": 2015})
    else:
        survey = pd.DataFrame({"work": list("abc"), "n": 1000, "se": error, "year": 2015})
    keys = {"national": 'kind = "survey"\n' + ('weight = "w"' if microdata else 'standard_error = { n = "se" }')}
    release = run(tmp_path, 'margins = [{ value = "national.n", level = "nation" }]', keys=keys, national=survey)
    for level in ("county", "state"):
        reach = figures(release, "upper", level) / figures(release, level=level)
        assert np.log(reach) == pytest.approx(1.64485 * error / 1000, rel=1e-4)


def test_a_survey_total_of_zero_is_reported(tmp_path):
    survey = rows(NOW, "work", "age").query("work != 'b' or age != 'old'")
    release = run(tmp_path, 'margins = ["national.n"]', keys={"national": 'kind = "survey"'}, national=survey)
    assert "has 0 in (work b, age old)" in messages(release, "empty survey totals")


@pytest.mark.parametrize("origin", ["", "origin = 2010"])
def test_forecast_is_marked_and_uses_earlier_tables_only(tmp_path, origin):
    later = rows(NOW, *LABELS, year=2012 if origin else 2015)
    release = run(
        tmp_path,
        f'use = "forecast_spree"\n{USUAL}history = ["past.n"]\ndamping = 0.8\nkeep_table = true\n{origin}',
        past=pd.concat([rows(EARLIER, *LABELS, year=2000), later]),
    )
    fit = estimators.forecast_spree({2000: EARLIER, 2010: CENSUS}, B, 2015, damping=0.8)
    assert figures(release) == pytest.approx(fit.estimate)
    assert set(release.estimates()["kind"]) == set(release.table("cells")["kind"]) == {"forecast"}


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (USUAL + 'association = "smothed"', 'Did you mean "smoothed"'),
        (USUAL + 'association = ["county", "work"]', "or terms such as"),
        (USUAL + 'association = [["county", "wrok"]]', 'Did you mean "work"'),
        (USUAL + 'collapse = { age = { x = ["yuong", "old"] } }', 'Did you mean "young"'),
        (USUAL + 'collapse = { age = { x = ["old"], y = ["old"] } }', "twice"),
        (USUAL + 'impossible = [{ work = "a" }]', r"\(work a, age \w+\).*declared impossible"),
        ('margins = ["totals.n"]\nassociation = "groups"', "nor any margin is by work"),
        ('margins = ["national.n"]\nassociation = [["work", "age"]]', "nor any margin is by county"),
        (USUAL + 'fallback = "totals.n"', "partial = true"),
        ('margins = [{ value = "national.n", partail = true }]', 'Did you mean "partial"'),
        ('margins = [{ value = "national.n", level = "state" }]', "Name a higher one"),
        ('margins = ["natonal.n"]', 'Did you mean "national.n"'),
        (f'use = "gspree"\n{USUAL}sample = "totals.n"', "has work in by"),
        (f'use = "forecast_spree"\n{USUAL}', "two earlier years"),
        ('use = "per_capita"\namount = "totals.n"', "denominator"),
    ],
)
def test_mistakes_are_explained(tmp_path, method, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, method)

"""Survey methods through a study file, on cases small enough to work by hand."""

from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

AREAS = "county,state\na,N\nb,N\nc,N\nd,S\ne,S\n"
RECORDS = """
    county,year,stratum,psu,age,sex,w,y,yes,one
    a,2020,1,1,young,f,10,2,0,1
    a,2020,1,2,young,m,10,4,1,1
    a,2020,1,2,old,f,20,9,1,1
    b,2020,1,3,old,m,10,6,0,1
    d,2020,2,1,young,f,20,3,0,1
    d,2020,2,2,old,m,30,8,1,1
    """
# Direct means: a 6, b 6, d 6. Group means: young 3, old 8.
PEOPLE = pd.DataFrame({"county": np.repeat(list("abcde"), 2), "year": 2020, "age": ["young", "old"] * 5}).assign(
    n=[30, 10, 10, 10, 5, 15, 20, 20, 10, 0]
)
SOURCES = """
    [geography]
    path = "areas.csv"
    levels = ["county", "state"]
    [sources.people]
    kind = "register"
    path = "people.csv"
    values = ["n"]
    by = ["age"]
    [sources.s]
    kind = "survey"
    path = "s.csv"
    """
MICRODATA = 'values = ["y", "yes", "one"]\nby = ["age", "sex"]\nweight = "w"\nstratum = "stratum"\npsu = "psu"\n'
TABLE = 'values = ["y"]\nstandard_error = { y = "se" }\n'
RATE = 'denominator = "people.n"'
Z, T1, T2, T6 = 1.6448536, 6.3137515, 2.9199856, 1.9431803
"""The normal and Student's 95% points."""


@pytest.fixture
def run(tmp_path):
    """Runs series `x`. The first method is the published one; `y` is the default measure."""

    def go(series, methods, design=MICRODATA, more="", **tables):
        methods = {name: text if "survey =" in text else f'survey = "s.y"\n{text}' for name, text in methods.items()}
        study = f'{dedent(SOURCES)}{design}\n{dedent(more)}\n[series.x]\npublish = "{next(iter(methods))}"\n{series}\n'
        study += "".join(f"[series.x.methods.{name}]\n{text}\n" for name, text in methods.items())
        tables = {"areas": AREAS, "people": PEOPLE, "s": RECORDS} | tables
        return estimate(write_study(tmp_path, study, **tables))

    return go


def figures(release, method, column="estimate", level="county", **where):
    return release.estimates(method=method, level=level, **where).sort_values(["area", "category"])[column].to_numpy()


def table(y, se=1, **columns):
    return pd.DataFrame({"county": list("abcde"), "year": 2020, "y": y, "se": se, **columns}).dropna(subset="y")


def register(name):
    return f'[sources.{name}]\nkind = "register"\npath = "{name}.csv"\nvalues = ["y"]\n'


def test_every_area_gets_a_rate_and_rates_are_averaged_never_summed(run):
    release = run(RATE, {"direct": 'survey = "s.yes"'})
    assert_allclose(figures(release, "direct"), [0.75, 0, 0.6, 0.6, 0.6])
    assert_allclose(figures(release, "direct", level="state"), [(30 + 0 + 12) / 80, 0.6])
    assert ["unsampled" in kind for kind in figures(release, "direct", "kind")] == [False, False, True, False, True]
    upper = figures(release, "direct", "upper")
    assert np.isnan(upper).tolist() == [False, False, True, False, True]
    assert 0.5 < upper[1] <= 1  # One record is no certainty.


def test_totals_with_and_without_a_known_size(run):
    release = run("", {"direct": "", "sized": 'use = "direct"\nsize = "people.n"'})
    assert_allclose(figures(release, "direct"), [240, 60, 0, 300, 0])
    assert_allclose(figures(release, "sized"), [240, 120, 120, 240, 60])
    # The PSU totals of state N are 20, 220 and 60; those of S, 60 and 240.
    assert_allclose(figures(release, "direct", "upper", "state"), [300 + T2 * (1.5 * 22400) ** 0.5, 300 + T1 * 180])
    assert len(release.findings(kind="unsampled areas", severity="warning")) == 1


@pytest.mark.parametrize(
    ("series", "expected"),
    [(RATE, [0.6, 0.6]), (f'{RATE}\ncontrol_level = "state"', [0.6, 0.6]), ("", [30, 30])],
)
def test_control_to_the_direct_estimate_of_the_level_above(run, series, expected):
    release = run(f'{series}\ncontrol = "s.yes"', {"synthetic": 'survey = "s.yes"\npopulation = "people.n"'})
    assert_allclose(figures(release, "synthetic", level="state"), expected)


def test_a_proportion_stays_under_one_when_controlled(run):
    target = "year,y\n2020,0.8\n"
    release = run(
        f'{RATE}\ncontrol = "target.y"', {"direct": 'survey = "s.yes"'}, more=register("target"), target=target
    )
    assert max(figures(release, "direct").max(), np.nanmax(figures(release, "direct", "upper"))) == 1
    assert np.average(figures(release, "direct"), weights=[40, 20, 20, 40, 10]) == pytest.approx(0.8)


def test_the_synthetic_family(run):
    groups = 'population = "people.n"\n'
    methods = {
        "synthetic": groups + "sampling_interval = true",
        "base": groups + 'use = "synthetic"\nform = "total"',
        "regional": groups + 'use = "synthetic"\nregion = "state"\nsurvey = "s.yes"',
        "current": groups + 'use = "synthetic"\narea_control = "now.y"',
        "raked": groups + 'use = "synthetic"\nform = "total"\narea_control = "now.y"',
        "post_stratified": groups,
        "prediction_form": groups,
        "composite": 'synthetic = "synthetic"\nweighting = "sample_size"\nsize = "people.n"',
    }
    release = run("", methods, more=register("now"), now=table([20, 20, 20, 20, 20]))
    assert_allclose(figures(release, "synthetic"), [170, 110, 135, 220, 30])
    assert (figures(release, "synthetic", "upper") > figures(release, "synthetic")).all()
    assert_allclose(figures(release, "base")[[0, 4]], [120 * 30 / 75 + 480 * 10 / 55, 120 * 10 / 75])
    assert_allclose(figures(release, "regional")[[0, 3]], [30 / 2 + 10 * 2 / 3, 20])
    assert_allclose(figures(release, "current"), [85, 110, 135, 110, 60])
    assert_allclose([figures(release, "raked").sum(), figures(release, "raked")[4]], [600, 60])
    assert_allclose(figures(release, "post_stratified")[[0, 1, 3]], [30 * 3 + 10 * 9, 120, 220])
    assert_allclose(figures(release, "prediction_form"), [171, 108, 135, 220, 30])
    assert_allclose(figures(release, "composite"), [240, (120 + 110) / 2, 135, 240, 30])


def test_synthetic_from_published_national_rates(run):
    national = "year,age,y,se\n2020,young,0.1,0.01\n2020,old,0.5,0.02\n"
    methods = {"synthetic": 'population = "people.n"\nform = "mean"\nsampling_interval = true'}
    release = run("", methods, TABLE + 'by = ["age"]', s=national)
    assert_allclose(figures(release, "synthetic"), [8, 6, 8, 12, 1])
    assert_allclose(figures(release, "synthetic", "upper")[0], 8 + Z * np.hypot(0.3, 0.2))


def test_categories(run):
    rates = run(f'{RATE}\ncategory = "age"', {"direct": ""})
    assert_allclose(figures(rates, "direct", area="a"), [9, 3])
    assert "partly sampled" in figures(rates, "direct", "kind", area="b")[0]
    counts = run('category = "sex"', {"direct": 'survey = "s.one"\nsize = "people.n"'})
    assert_allclose(figures(counts, "direct", area="a"), [30, 10])


def test_partial_information_with_every_margin_is_synthetic(run):
    methods = {"partial_information": 'survey = "s.yes"\nmargins = ["people.n"]'}
    assert_allclose(figures(run(RATE, methods), "partial_information")[[1, 4]], [(1 / 4 + 5 / 6) / 2, 1 / 4])


def test_area_level_models(run):
    methods = {
        "fay_herriot": "",
        "james_stein": "",
        "composite": 'synthetic = "flat.y"',
        "base_unit": 'indicators = ["rank.y"]\nclusters = 1',
        "regression_sample": 'indicators = ["rank.y"]',
        "synthetic_regression": 'synthetic = "rank.y"',
        "levy": 'use = "synthetic_regression"\nform = "levy"\nsynthetic = "flat.y"\nindicators = ["rank.y"]',
    }
    design = 'values = ["y"]\nmargin_of_error = { y = "se" }\nconfidence = 0.95\n'
    tables = {"s": table([2, 4, 6, 8, None], 1.959964 * 2**0.5), "flat": table(5), "rank": table([1, 2, 3, 4, 5])}
    release = run(RATE, methods, design, register("flat") + register("rank"), **tables)
    gaps = np.array([-3, -1, 1, 3, 0])
    for method, weight in {"fay_herriot": 0.7, "james_stein": 0.9, "composite": 0.6}.items():
        assert_allclose(figures(release, method), 5 + weight * gaps, rtol=1e-6)
    assert_allclose(figures(release, "fay_herriot", "upper")[4], 5 + T6 * (14 / 3 + 20 / 12) ** 0.5, rtol=1e-6)
    assert_allclose(figures(release, "base_unit"), (80 + 80 + 120 + 320) / 120)
    for method in ("regression_sample", "synthetic_regression", "levy"):
        assert_allclose(figures(release, method), [2, 4, 6, 8, 10])
    assert "Areas: a" in release.findings(kind="large adjustment")["message"].item()
    diagnostics = release.table("diagnostics", method="fay_herriot").set_index("name")["value"]
    assert diagnostics["model variance"] == pytest.approx(14 / 3, rel=1e-6)


def test_regression_sample_on_growth(run):
    births = pd.concat([table([10, 20, 10, 40, 10]).assign(year=2010), table([10, 30, 20, 20, 30])])
    more = register("births") + register("census").replace("register", "census")
    tables = {"births": births, "census": table(100).assign(year=2010), "s": table([100, 125, 150, 75, None])}
    methods = {"regression_sample": 'growth = true\nindicators = ["births.y"]'}
    release = run('base = "census.y"\nbase_year = 2010', methods, TABLE, more, **tables)
    assert_allclose(figures(release, "regression_sample"), [100, 125, 150, 75, 200])


def test_an_area_without_its_indicator_takes_the_fallback(run):
    methods = {"regression_sample": 'indicators = ["rank.y"]\nfallback = "direct"', "direct": ""}
    release = run(RATE, methods, TABLE, register("rank"), s=table([2, 7, 6, 8, 10]), rank=table([1, None, 3, 4, 5]))
    assert_allclose(figures(release, "regression_sample"), [2, 7, 6, 8, 10])
    assert "fallback" in figures(release, "regression_sample", "kind")[1]


def test_a_published_error_of_zero_and_a_model_variance_of_zero_are_both_reported(run):
    release = run(RATE, {"fay_herriot": ""}, TABLE, s=table([5, 5.1, 4.9, 5, None], [1, 0, 1, 1, 1]))
    assert {"no sampling error", "no model variance"} <= set(release.findings(severity="warning")["kind"])
    assert figures(release, "fay_herriot")[1] < 5.05
    assert (figures(release, "fay_herriot", "lower") < 4.5).all()


@pytest.mark.parametrize(
    ("design", "reach"),
    [
        ('replicates = "W*"\nreplicate_method = "sdr"', (2 * 2 * 10**2) ** 0.5),
        ('replicates = ["w1", "w2"]\nreplicate_method = "fay"\nrho = 0.5', (2 * 2 * 10**2) ** 0.5),
        ('half_sample = "half"', 20),
        ('stratum = "county"\nfpc = "fraction"', (0.8 * 20**2) ** 0.5),
    ],
)
def test_other_designs(run, design, reach):
    records = "county,year,y,w,w1,w2,half,fraction\na,2020,1,10,15,5,x,0.2\na,2020,3,10,5,15,z,0.2\n"
    release = run("", {"direct": ""}, f'values = ["y"]\nweight = "w"\n{design}', s=records)
    assert_allclose(figures(release, "direct", "upper")[0], 40 + T1 * reach)


def test_missing_answers_keep_their_psu(run):
    release = run("", {"direct": ""}, s=RECORDS.replace("30,8", "30,"))
    assert_allclose(figures(release, "direct", "upper")[3], 60 + T1 * 60)
    assert "1 record" in release.findings(kind="missing answers")["message"].item()


def test_a_control_total_that_lacks_answers_is_reported(run):
    methods = {"synthetic": 'survey = "s.yes"\npopulation = "people.n"'}
    release = run('control = "s.y"', methods, s=RECORDS.replace("30,8", "30,"))
    assert "falls short" in release.findings(kind="missing answers")["message"].item()


def test_a_lonely_psu_stops_the_run_until_a_rule_is_chosen(run):
    records = RECORDS.replace("2,2,old", "2,1,old")
    with pytest.raises(InputError, match=r"s\.csv: There is only one PSU in stratum 2.*lonely"):
        run("", {"direct": ""}, s=records)
    release = run("", {"direct": ""}, MICRODATA + 'lonely = "adjust"', s=records)
    assert_allclose(figures(release, "direct")[3], 300)
    assert "adjust" in release.findings(kind="lonely PSU")["message"].item()


def test_a_faulty_design_is_reported_by_line(run):
    with pytest.raises(InputError, match=r"(?s)line 5.*w is empty or negative.*line 7.*psu is empty"):
        run("", {"direct": ""}, s=RECORDS.replace("m,10,6", "m,-9,6").replace("2,2,old", "2,,old"))


@pytest.mark.parametrize(
    ("series", "method", "options", "design", "message"),
    [
        ("", "james_stein", "", MICRODATA, "give it size"),
        (RATE, "fay_herriot", "", 'values = ["y"]', "standard_error or margin_of_error"),
        (RATE, "fay_herriot", 'indicators = ["s.yes"]', MICRODATA, "is microdata"),
        (RATE, "fay_herriot", 'scale = "logit"', MICRODATA, r"from 0 to 1\. For percentages.* Areas: a, b, d\."),
        (RATE, "spatial_fay_herriot", "", MICRODATA, "needs the areas' neighbours"),
        ("", "direct", "quantile = 0.5", MICRODATA, "cannot be added up"),
        ('denominator = "s.one"', "synthetic", 'population = "people.n"', MICRODATA, "cannot estimate a ratio"),
        (RATE, "direct", "", MICRODATA + "overlap = [0.9]", "No survey can have this overlap"),
        (RATE, "fay_herriot", 'scale = "arcsine"', MICRODATA, "out_of"),
        (RATE, "fay_herriot", 'count_indicators = ["people.n"]', MICRODATA, "people.n per unit is the same"),
        (RATE, "james_stein", 'strata = "stat"', MICRODATA, 'Did you mean "state"'),
        (RATE, "direct", 'survey = "people.n"', MICRODATA, "kind is"),
        (RATE, "direct", "", 'values = ["y"]\npsu = "psu"', "need a weight"),
        (RATE, "direct", "", MICRODATA + 'replicates = "r*"', "needs replicate_method"),
        ("", "synthetic", 'population = "people.n"', 'values = ["y"]\nby = ["age"]', "Say what the survey's table"),
        (RATE, "partial_information", 'margins = ["people.n"]', MICRODATA, "must be 0 or 1"),
    ],
)
def test_mistakes_are_explained(run, series, method, options, design, message):
    with pytest.raises(InputError, match=message):
        run(series, {method: options}, design)


def test_a_blend_of_medians_has_no_figure_for_larger_areas(run):
    more = '[series.x.methods.mean]\nuse = "average"\nof = ["direct", "upper"]'
    release = run(RATE, {"direct": "quantile = 0.5", "upper": 'use = "direct"\nquantile = 0.75'}, more=more)
    assert release.estimates(method="mean", level="county")["estimate"].notna().sum() == 5
    assert release.estimates(method="mean", level="state")["estimate"].isna().all()
    assert len(release.findings(kind="no larger areas")) == 1


def test_a_group_with_no_sample_is_named(run):
    with pytest.raises(InputError, match='no sample of age "old" in S'):
        run(RATE, {"synthetic": 'population = "people.n"\nregion = "state"'}, s=RECORDS.replace("2,old,m", "2,young,m"))


def test_the_diagnostics_find_planted_faults(run):
    rng = np.random.default_rng(0)
    areas = pd.DataFrame(
        {"county": [f"c{at}" for at in range(200)], "state": np.repeat(list("NESW"), 50), "year": 2020}
    )
    truth = rng.normal(50, 5, 200)
    tables = {
        "areas": areas,
        "people": areas.assign(age="all", n=[10_000] + [100] * 199),
        "s": areas.assign(y=rng.normal(truth, 2), se=2),
        "good": areas.assign(y=truth),
        "flat": areas.assign(y=25 + truth / 2),
        "off": areas.assign(y=truth + 3 * (areas["state"] == "W")),
    }
    models = ("good", "flat", "off")
    methods = {name: f'use = "survey_diagnostics"\nestimate = "{name}.y"\npools = "state"' for name in models}
    release = run(RATE, methods, TABLE, "".join(map(register, models)), **tables)
    assert release.findings(method="good", severity="warning").empty
    assert "flat" in release.findings(kind="regression effect")["method"].tolist()
    assert "most in state W." in release.findings(method="off", kind="model does not fit")["message"].item()
    assert release.table("diagnostics", method="flat", term="slope")["value"].item() == pytest.approx(-0.5, abs=0.06)
    assert figures(release, "good", "kind")[0].endswith("major domain")


def test_the_log_scale_is_unbiased_on_skewed_amounts(run):
    random = np.random.default_rng(0)
    x = random.normal(size=400)
    truth = np.exp(3 + 0.7 * x + random.normal(0, 0.2, 400))
    area = np.repeat(np.arange(400), random.integers(3, 30, 400))
    areas = pd.DataFrame({"county": [f"c{number:03d}" for number in range(400)], "state": "N"})
    rows = areas[["county"]].assign(year=2020)
    release = run(
        RATE,
        {"fay_herriot": 'scale = "log"\nindicators = ["x.y"]'},
        'values = ["y"]\nweight = "w"',
        register("x"),
        areas=areas,
        people=rows.assign(age="old", n=1000),
        x=rows.assign(y=x + 10),
        s=rows.iloc[area].assign(w=50, y=truth[area] * random.lognormal(-0.125, 0.5, len(area))),
    )
    assert abs(np.mean(figures(release, "fay_herriot") / truth - 1)) < 0.02
    inside = (figures(release, "fay_herriot", "lower") < truth) & (truth < figures(release, "fay_herriot", "upper"))
    assert 0.85 < inside.mean() < 0.95


def test_the_interval_of_a_synthetic_proportion_ends_at_one(run):
    release = run(RATE, {"synthetic": 'survey = "s.yes"\npopulation = "people.n"\nsampling_interval = true'})
    assert figures(release, "synthetic", "upper").max() == 1


def test_totals_with_a_fallback_do_not_borrow_the_surveys_interval(run):
    release = run("", {"direct": 'fallback = "synthetic"', "synthetic": 'population = "people.n"'})
    assert_allclose(figures(release, "direct", level="state"), [300 + 135, 300 + 30])
    assert np.isnan(figures(release, "direct", "upper", "state")).all()


@pytest.mark.parametrize(("category", "warnings"), [("age", 0), ("sex", 1)])
def test_a_denominator_without_the_category_is_reported(run, category, warnings):
    release = run(f'{RATE}\ncategory = "{category}"', {"direct": ""})
    assert len(release.findings(kind="denominator lacks category")) == warnings

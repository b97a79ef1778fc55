"""A decision is made once, and moves only those whom it should, however the series hang together."""

import pytest
from parts_study import CHALLENGE, figures, run, series

from postcensal.methods.study_opening import open_study
from postcensal.readers import check_header
from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

pytestmark = pytest.mark.slow

HEADER = "county,part,year,set,add,from,reason\n"
COUNTIES = series("counties", adjustments="decisions")
HOMES = "part,year,homes\n" + "".join(
    f"{part},{year},100\n" for part in ("a1", "b1", "c1") for year in range(2014, 2018)
)
REMAINDERS = 'methods.housing_unit = { units = "homes.homes", fallback = "counties.last_census" }'


def parts(methods="methods.last_census = {}", control="counties.last_census", **keys):
    return series("parts", methods, None, control, adjustments="decisions", **keys)


def ages(methods):
    return series("ages", methods, control=None, category="age", adjustments="decisions")


def by_county(release, year, name):
    rows = release.estimates(series=name, year=year, level="county", published=True)
    return rows.groupby("area")["estimate"].sum().tolist()


@pytest.mark.parametrize("methods", ["methods.last_census = {}", REMAINDERS])
def test_an_annexation_across_a_county_line_moves_its_own_people_alone(tmp_path, methods):
    text = COUNTIES + parts(methods) + ages('methods.spree.margins = ["counties.last_census"]')
    release = run(tmp_path, text, decisions=HEADER + ",a1,2016,,40,b2,Annexation\n", homes=HOMES)
    assert figures(release, 2016, "part") == pytest.approx([440, 600, 500, 1460, 7000])
    assert by_county(release, 2016, "ages") == pytest.approx([1040, 1960, 7000])
    if methods != REMAINDERS:
        assert figures(release, 2017, "part") == pytest.approx([484, 660, 550, 1606, 7700])


def test_the_areas_of_a_transfer_still_give_way_to_a_challenge(tmp_path):
    release = run(tmp_path, COUNTIES, decisions=HEADER + "A,,2016,1090,,,Challenge\nB,,2016,,1,C,Annexation\n")
    assert figures(release, 2016) == pytest.approx([1090, 1980 + 1, 6930 - 1])


@pytest.mark.parametrize("control", ["counties.last_census", None])
def test_the_remainder_of_a_county_gives_way_to_its_city_for_good(tmp_path, control):
    decisions = HEADER + ",a1,2015,450,,,Challenge\n"
    release = run(tmp_path, COUNTIES + parts(REMAINDERS, control), decisions=decisions, homes=HOMES)
    for year in (2015, 2016):
        assert figures(release, year, "part") == pytest.approx([450, 550, 500, 1500, 7000])


@pytest.mark.parametrize(
    "text",
    [
        parts('methods.last_census.fallback = "counties.last_census"', "state.people"),
        parts(control_level="state"),
        parts("methods.last_census.controlled = false"),
    ],
    ids=["fallback", "control of the state", "not controlled"],
)
def test_a_series_that_only_names_another_makes_its_decisions_itself(tmp_path, text):
    assert by_county(run(tmp_path, COUNTIES + text, decisions=CHALLENGE), 2016, "parts")[0] == pytest.approx(1500)


def test_a_decision_that_comes_through_a_chain_or_a_blend_is_not_made_again(tmp_path):
    between = series("between", control="counties.last_census")
    methods = """publish = "average"
methods.spree.margins = ["between.last_census"]
methods.again = { use = "spree", margins = ["between.last_census"] }
methods.average.of = ["spree", "again"]"""
    release = run(tmp_path, COUNTIES + between + ages(methods), decisions=HEADER + "A,,2016,,100,B,Annexation\n")
    assert by_county(release, 2016, "ages") == pytest.approx([1100, 1900, 7000])


def test_a_blend_of_members_with_and_without_a_decision(tmp_path):
    methods = (
        'publish = "average"\nmethods.last_census = {}\nmethods.average.of = ["last_census", "counties.last_census"]'
    )
    text = COUNTIES + series("blend", methods, adjustments="decisions")
    assert by_county(run(tmp_path / "set", text, decisions=CHALLENGE), 2016, "blend")[0] == pytest.approx(1500)
    with pytest.raises(InputError, match=r"only counties\.last_census has this decision"):
        run(tmp_path / "add", text, decisions=HEADER + "A,,2016,,100,,Special census\n")


def test_a_decision_that_breaks_a_margin_is_a_warning(tmp_path):
    by_age = "state,year,age,people\nS,2016,young,2000\nS,2016,old,8000\n"
    release = run(tmp_path, ages('methods.spree.margins = ["by_age.people"]'), decisions=CHALLENGE, by_age=by_age)
    assert "by_age.people" in release.findings(kind="margin missed", severity="warning")["message"].item()


def test_all_of_a_published_figure_can_be_moved(tmp_path):
    state = "state,year,people\nS,2015,9996\n"
    release = run(tmp_path, COUNTIES, decisions=HEADER + "B,,2015,,1000,A,Merger\n", state=state)
    assert figures(release, 2015, column="rounded") == [0, 2999, 6997]


@pytest.mark.parametrize(("year", "severity"), [(2061, "warning"), (2018, "note"), (2006, "note")])
def test_a_decision_outside_the_years_is_named(tmp_path, year, severity):
    release = run(tmp_path, COUNTIES, decisions=CHALLENGE.replace("2016", str(year)))
    assert release.findings(kind="decision not applied")["severity"].tolist() == [severity]


@pytest.mark.parametrize("rows", ["A,,2016,,5,B,Why\n" * 2, "A,,2016,900,,,One\nA,,2016,950,,,Another\n"])
def test_a_decision_that_stands_twice_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match=r"line 3: Line 2 of decisions\.csv decides the same"):
        run(tmp_path, COUNTIES, decisions=HEADER + rows)


def test_the_first_look_at_a_file_of_challenges_asks_for_no_other_column(tmp_path):
    run(tmp_path, COUNTIES, decisions=CHALLENGE)
    source = open_study(tmp_path).study.sources["decisions"]
    check_header(source, tmp_path)
    (tmp_path / "decisions.csv").write_text("county,year,set\n")
    with pytest.raises(InputError, match='no column "reason"'):
        check_header(source, tmp_path)


COHORTS = """
[geography]
path = "areas.csv"
levels = ["county"]
[sources]
census = { kind = "census", path = "census.csv", values = ["people"], by = ["age"] }
flows = { kind = "register", path = "flows.csv", values = ["births", "deaths"] }
decisions = { kind = "adjustment", path = "decisions.csv" }
[series.ages]
base = "census.people"
base_year = 2010
category = "age"
adjustments = "decisions"
methods.cohort_component = { births = "flows.births", deaths = "flows.deaths" }
"""


def test_a_figure_that_is_set_stands_while_the_cohorts_move_on_and_the_accounts_carry_over(tmp_path):
    bands = [*(f"{low}-{low + 4}" for low in range(0, 85, 5)), "85+"]
    census = "".join(f"A,2010,{band},{2100 if band == '20-24' else 100}\n" for band in bands)
    tables = {
        "areas": "county\nA\n",
        "census": "county,year,age,people\n" + census,
        "flows": "county,year,births,deaths\n" + "".join(f"A,{year},20,20\n" for year in range(2011, 2018)),
        "decisions": "county,year,set,reason\nA,2011,3000,Special census\n",
    }
    release = estimate(write_study(tmp_path, COHORTS, **tables))
    assert by_county(release, 2017, "ages") == pytest.approx([3000])
    accounts = release.table("accounts").groupby("year")[["opening", "adjustment", "closing"]].sum().loc[2011:]
    assert accounts["opening"].tolist() == pytest.approx([3800, *[3000] * 6])
    assert accounts["adjustment"].tolist() == pytest.approx([-800, *[0] * 6], abs=1e-6)

"""Levels, groupings, remainders, decisions and group quarters, through studies worked by hand."""

import pytest
from parts_study import CHALLENGE, FLOWS, PARTS, TABLES, figures, run, series

from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError
from postcensal.tasks.without_prefect import check

pytestmark = pytest.mark.slow


def test_counties_control_their_parts_and_groupings_are_sums(tmp_path):
    homes = "part,year,homes\n" + "".join(
        f"{part},{year},{150 if (part, year) == ('a1', 2017) else 100}\n"
        for part in PARTS
        for year in range(2014, 2018)
    )
    parts = series("parts", 'methods.housing_unit.units = "homes.homes"', None, "counties.last_census")
    release = run(tmp_path, series("counties") + parts, homes=homes)
    assert figures(release, 2017, series="counties") == pytest.approx([1100, 2200, 7700])
    assert figures(release, 2017, "part") == pytest.approx([550, 550, 550, 1650, 7700])
    assert figures(release, 2017, "city", "rounded") == [7700, 1100]
    assert figures(release, 2017, "region", "rounded") == [3300, 3300]
    # A city is no sum of counties, so the counties' series has none.
    assert set(release.estimates(series="counties")["level"]) == {"county", "state", "region"}


def test_a_grouping_is_scored_on_a_benchmark_of_its_own(tmp_path):
    truth = "city,year,people\nTwin,2017,900\nBig,2017,7700\n"
    release = run(tmp_path, series("parts", level=None, benchmark="truth.people"), truth=truth)
    assert release.score("mape", level="city") == pytest.approx((10 + 0) / 2)
    assert set(release.table("evaluation")["level"]) == {"city"}


def test_a_remainder_is_what_the_cities_leave_of_the_county(tmp_path):
    text = """
[sources.towns]
kind = "census"
path = "towns.csv"
values = ["people"]
remainder_of = "counts"
[sources.counts]
kind = "census"
path = "counts.csv"
values = ["people"]
[series.parts]
base = "towns.people"
base_year = 2014
control = "counties.last_census"
methods.housing_unit = { units = "homes.homes", fallback = "counties.last_census" }
"""
    homes = "part,year,homes\n" + "".join(
        f"{part},{year},{n}\n" for part in ("a1", "b1", "c1") for year, n in ((2014, 100), (2017, 110), (2016, 100))
    )
    release = run(
        tmp_path,
        series("counties") + text,
        homes=homes.replace("a1,2017,110", "a1,2017,200"),
        towns="part,year,people\na1,2014,400\nb1,2014,500\nc1,2014,7000\n",
        counts="county,year,people\nA,2014,1000\nB,2014,2000\nC,2014,7000\n",
    )
    assert figures(release, 2017, "part") == pytest.approx([800, 300, 550, 1650, 7700])
    assert figures(release, 2017, "part", "kind")[1] == "postcensal; remainder"
    start = release.table("components", series="parts", level="part", part="census")
    assert start["value"].tolist() == [400, 600, 500, 1500, 7000]


def test_a_figure_that_is_set_stands_and_later_years_go_on_from_it(tmp_path):
    release = run(tmp_path, series("counties", adjustments="decisions"), decisions=CHALLENGE)
    rest = [2000 * 8500 / 9000, 7000 * 8500 / 9000]
    assert figures(release, 2015) == pytest.approx([1000, 2000, 7000])
    assert figures(release, 2016) == pytest.approx([1500, *rest])
    assert figures(release, 2017) == pytest.approx([1650, *(1.1 * each for each in rest)])
    assert figures(release, 2016, column="kind") == ["postcensal; decision", "postcensal", "postcensal"]
    assert release.table("decisions")[["area", "action", "value", "reason"]].values.tolist() == [
        ["A", "set", 1500, "Challenge upheld"]
    ]
    assert release.findings(kind="control missed").empty


ACCOUNTING = 'methods.accounting = { add = ["flows.births"], subtract = ["flows.deaths"] }'


@pytest.mark.parametrize(
    ("row", "in_2016", "in_2017"),
    [
        ("A,2016,1500,,", [1500, 2000, 7000], [1520, 2000, 7000]),
        ("A,2016,,-40,", [1000, 2000, 7000], [1020, 2000, 7000]),
        ("A,2016,,100,B", [1140, 1900, 7000], [1160, 1900, 7000]),
    ],
)
def test_accounts_go_on_in_people_not_in_proportion(tmp_path, row, in_2016, in_2017):
    decisions = f"county,year,set,add,from,reason\n{row},Why\n"
    text = series("counties", ACCOUNTING, control=None, adjustments="decisions")
    release = run(tmp_path, text, flows=FLOWS, decisions=decisions)
    assert figures(release, 2016) == pytest.approx(in_2016)
    assert figures(release, 2017) == pytest.approx(in_2017)


def test_an_addition_is_made_once_in_a_blend_and_in_the_breakdown_by_age(tmp_path):
    blend = 'publish = "blend"\nmethods.last_census = {}\nmethods.again.use = "last_census"\n'
    blend += 'methods.blend = { use = "average", of = ["last_census", "again"] }'
    ages = series(
        "ages", 'methods.spree.margins = ["counties.blend"]', control=None, category="age", adjustments="decisions"
    )
    decisions = "county,year,add,reason\nA,2016,900,Special census\n"
    release = run(tmp_path, series("counties", blend, adjustments="decisions") + ages, decisions=decisions)
    assert figures(release, 2016, series="counties") == pytest.approx([1900, 1800, 6300])
    assert figures(release, 2016, series="ages", area="A", column="rounded") == [1520, 380]


def test_one_file_holds_a_countys_challenge_and_a_citys_annexation(tmp_path):
    decisions = "county,part,year,set,add,from,reason\nA,,2016,1500,,,Challenge\nB,b1,2017,,100,b2,Annexation\n"
    parts = series("parts", level=None, control="counties.last_census", adjustments="decisions")
    release = run(tmp_path, series("counties", adjustments="decisions") + parts, decisions=decisions)
    b = 1.1 * 8500 / 9000
    assert figures(release, 2017, "part")[:4] == pytest.approx([660, 990, 500 * b + 100, 1500 * b - 100])
    assert figures(release, 2017, column="rounded", series="parts") == figures(
        release, 2017, column="rounded", series="counties"
    )


def test_a_city_in_two_counties_can_be_set_exactly(tmp_path):
    text = series("parts", level=None, adjustments="decisions")
    release = run(tmp_path, text, decisions="city,year,set,reason\nTwin,2016,1000,Special census\n")
    assert figures(release, 2016, "city", "rounded", area="Twin") == [1000]
    assert figures(release, 2016, "state", "rounded") == [10000]


def test_a_back_test_scores_the_method_with_and_without_decisions(tmp_path):
    truth = "county,year,people\nA,2016,1500\nB,2016,2000\nC,2016,7000\n"
    text = series("counties", control=None, last_year=2016, adjustments="decisions", benchmark="truth.people")
    release = run(tmp_path, text, decisions=CHALLENGE, truth=truth)
    assert release.score("mape", level="county", method="last_census") == 0
    assert release.score("mape", level="county", method="last_census without decisions") == pytest.approx(100 / 9)
    assert release.table("rankings").empty  # A method is not ranked against itself.


def test_a_published_total_that_misses_its_control_is_a_warning(tmp_path):
    text = series("counties", adjustments="decisions")
    release = run(tmp_path, text, decisions="county,year,set,reason\nA,2016,12000,A slip\n")
    assert figures(release, 2016)[0] == 12000
    [message] = release.findings(kind="control missed")["message"]
    assert "21,000 against 10,000" in message


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("Z,2016,5,,,Why", 'line 2: "Z" is not the code or name of one county'),
        ("A,2016,5,5,,Why", "line 2: A decision has a figure in either set or add"),
        ("A,2016,5,,,", "line 2: This row has no reason"),
        ("A,2016,many,,,Why", 'line 2: set is "many"'),
        ("A,2016,,5,A,Why", "line 2: A transfer moves"),
        ("A,2016,,-5000,,Why", "line 2: this would make the population of A negative"),
    ],
)
def test_a_faulty_decision_is_refused_with_its_line(tmp_path, row, said):
    with pytest.raises(InputError, match=said):
        run(
            tmp_path, series("counties", adjustments="decisions"), decisions=f"county,year,set,add,from,reason\n{row}\n"
        )


PRISON = "county,year,facility,age,people\nA,2016,New,old,1000\nC,2014,Old,unknown,1000\nC,2017,Old,unknown,0\n"


def test_group_quarters_are_given_where_they_change_and_are_not_scaled(tmp_path):
    ages = 'methods.spree.margins = ["counties.last_census"]'
    apart = {"group_quarters": "prisons.people"}
    text = series("counties", **apart) + series("ages", ages, control=None, category="age", **apart)
    release = run(tmp_path, text, prisons=PRISON)
    # Households are 1,000, 2,000 and 6,000, and share what the prisons leave of the state's total.
    assert figures(release, 2015, series="counties") == pytest.approx([1000, 2000, 7000])
    assert figures(release, 2016, series="counties") == pytest.approx([8000 / 9 + 1000, 16000 / 9, 48000 / 9 + 1000])
    assert figures(release, 2017, series="counties") == pytest.approx([10000 / 9 + 1000, 20000 / 9, 60000 / 9])
    assert figures(release, 2016, series="ages", area="A") == pytest.approx([6400 / 9 + 1000, 1600 / 9])


def test_a_register_of_group_quarters_that_begins_after_the_census_is_a_warning(tmp_path):
    late = "county,year,facility,age,people\n" + "".join(f"{county},2016,Hall,old,50\n" for county in "ABC")
    release = run(tmp_path, series("counties", group_quarters="prisons.people"), prisons=late)
    [message] = release.findings(kind="no group quarters at census")["message"]
    assert "Give the source their numbers for 2014" in message


@pytest.mark.parametrize(
    "latest, years",
    [
        ("A,2016,State Prison,old,100\n", [2016]),
        ("B,2016,Hall,old,50\nC,2016,Camp,old,70\n", [2016]),
        ("A,2016,State Prison,old,100\nA,2016,Prison,old,0\nB,2016,Hall,old,50\nC,2016,Camp,old,70\n", []),
        ("B,2016,Hall,old,60\n", []),
    ],
    ids=["renamed", "left off a full list", "closed with a zero", "only what changed"],
)
def test_a_facility_that_drops_off_a_yearly_list_is_a_warning(tmp_path, latest, years):
    listed = ("A,{},Prison,old,100\n", "B,{},Hall,old,50\n", "C,{},Camp,old,70\n")
    prisons = "county,year,facility,age,people\n" + "".join(row.format(year) for year in (2014, 2015) for row in listed)
    release = run(tmp_path, series("counties", group_quarters="prisons.people"), prisons=prisons + latest)
    warned = release.findings(kind="facility unlisted")
    assert warned["year"].tolist() == years and warned["message"].str.endswith("Areas: A.").all()


def test_a_control_that_scales_a_methods_own_group_quarters_is_a_warning(tmp_path):
    cells = [(county, year) for county in "ABC" for year in range(2014, 2018)]
    homes = "county,year,homes\n" + "".join(f"{county},{year},100\n" for county, year in cells)
    prisons = "county,year,facility,age,people\n"
    prisons += "".join(f"{county},{year},Hall,old,{500 * (county == 'A')}\n" for county, year in cells)
    method = 'methods.housing_unit = { units = "homes.homes", group_quarters = "prisons.people" }'
    warned = run(tmp_path, series("counties", method), homes=homes, prisons=prisons).findings(
        kind="group quarters scaled"
    )
    assert warned["year"].tolist() == [2017] and warned["message"][0].endswith("Areas: A.")


def test_a_method_cannot_work_within_the_level_that_it_estimates(tmp_path):
    keys = 'births = "flows.births", deaths = "flows.deaths", enrolment = "flows.births", within = "county"'
    method = f"methods.component_method_1 = {{ {keys} }}"
    with pytest.raises(InputError, match='must be a level above the finest, and "county" is not'):
        run(tmp_path, series("counties", method), flows=FLOWS)


def test_group_quarters_larger_than_the_census_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"prisons\.people has more people than census\.people in 2014, in C"):
        run(tmp_path, series("counties", group_quarters="prisons.people"), prisons=PRISON.replace("n,1000", "n,8000"))


def test_the_parts_of_each_change_add_up_to_the_published_figure(tmp_path):
    methods = f'publish = "blend"\n{ACCOUNTING}\nmethods.last_census = {{}}\n'
    methods += 'methods.blend = { use = "average", of = ["last_census", "accounting"] }'
    text = series("counties", methods, control=None, adjustments="decisions", group_quarters="prisons.people")
    decisions = "county,year,add,reason\nA,2016,7,Why\n"
    release = run(tmp_path, text, flows=FLOWS, prisons=PRISON, decisions=decisions)
    parts = release.table("components", area="A", year=2016).query("abs(value) > 1e-9")
    assert dict(zip(parts["part"], parts["value"], strict=True)) == pytest.approx(
        {"last figure": 1010, "births": 30, "deaths": -10, "group quarters": 1000, "other methods": -10, "decisions": 7}
    )
    sums = release.table("components").groupby(["level", "area", "year"])["value"].sum()
    published = release.estimates(published=True).set_index(["level", "area", "year"])["rounded"]
    assert sums.to_dict() == pytest.approx(published.to_dict(), abs=1e-6)


def test_a_file_of_decisions_may_have_none_yet(tmp_path):
    done = run(tmp_path, series("people", adjustments="decisions"), decisions="county,year,set,add,from,reason\n")
    assert figures(done, 2017, column="rounded") == [1100, 2200, 7700]
    assert "no decisions" in {finding.kind for finding in check(open_study(tmp_path))}


def test_the_ages_of_group_quarters_are_no_facilities(tmp_path):
    sources = '[sources.jail]\nkind = "register"\npath = "jail.csv"\nvalues = ["people"]\nby = ["sex", "band"]\n'
    jail = "county,year,sex,band,people\nA,2014,male,20-24,500\nA,2016,female,25-29,500\n"
    release = run(tmp_path, sources + series("counties", control=None, group_quarters="jail.people"), jail=jail)
    assert figures(release, 2016) == pytest.approx([1000, 2000, 7000])


def test_a_trend_leaves_out_a_prison_that_opened_between_the_censuses(tmp_path):
    earlier = "".join(f"{part},2004,old,{n - 300 * (part == 'a2')}\n" for part, n in PARTS.items())
    prisons = "county,year,facility,age,people\nA,2004,New,old,0\nA,2009,New,old,300\n"
    text = series(
        "counties", 'methods.trend.form = "linear"', control=None, group_quarters="prisons.people", last_year=2016
    )
    release = run(tmp_path, text, census=TABLES["census"] + earlier, prisons=prisons)
    assert figures(release, 2016) == pytest.approx([1000, 2000, 7000])


def test_group_quarters_that_begin_at_a_later_series_census_are_a_warning_in_the_earlier(tmp_path):
    later = series("later", group_quarters="prisons.people").replace("2014", "2016")
    census = TABLES["census"] + TABLES["census"].partition("\n")[2].replace("2014", "2016")
    prisons = "county,year,facility,age,people\nA,2016,Old,old,100\n"
    release = run(tmp_path, series("counties", group_quarters="prisons.people") + later, census=census, prisons=prisons)
    assert release.findings(kind="no group quarters at census")["series"].tolist() == ["counties"]


def test_projected_group_quarters_make_a_forecast(tmp_path):
    source = '[sources.jail]\nkind = "register"\npath = "jail.csv"\nvalues = ["people"]\nprojected_from = 2017\n'
    release = run(
        tmp_path, source + series("counties", group_quarters="jail.people"), jail="county,year,people\nA,2017,9\n"
    )
    assert [figures(release, year, column="kind")[0] for year in (2016, 2017)] == ["postcensal", "forecast"]


def test_rates_have_no_remainder(tmp_path):
    text = """
[sources.own]
kind = "register"
path = "own.csv"
values = ["rate"]
remainder_of = "whole"
[sources.whole]
kind = "register"
path = "whole.csv"
values = ["rate"]
[series.rates]
level = "county"
denominator = "census.people"
methods.given.value = "own.rate"
"""
    with pytest.raises(InputError, match="rate is a rate"):
        run(tmp_path, text, own="county,year,rate\nA,2015,0.1\nB,2015,0.1\n", whole="state,year,rate\nS,2015,0.3\n")


@pytest.mark.parametrize(("total", "warnings"), [(1_015_000, 1), (1_051_000, 0)])
def test_a_control_that_parts_from_the_method_in_one_year_is_a_warning(tmp_path, total, warnings):
    census = "part,year,age,people\n" + "".join(f"{part},2014,old,{n * 105}\n" for part, n in PARTS.items())
    state = f"state,year,people\nS,2015,1050100\nS,2016,1050400\nS,2017,{total}\n"
    release = run(tmp_path, series("counties", ACCOUNTING), census=census, state=state, flows=FLOWS)
    assert release.findings(kind="control jumps")["year"].tolist() == [2017] * warnings

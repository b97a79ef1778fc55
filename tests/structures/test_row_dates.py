"""Rows on days and in periods of their own. The studies are made up, and their people grow on straight lines."""

import numpy as np
import pandas as pd
import pytest

from decided_studies import (
    COMPONENTS,
    CONTROL,
    EACH_YEAR,
    advice,
    classified,
    decide,
    decisions,
    objections,
    people,
    series,
    state,
    yearly,
)
from postcensal.methods.study_opening import parse_study
from quick import run, study_of, table

APRIL = 'census_day = "04-01"\nestimate_day = "07-01"'
DAYS = {"01-01": 0, "04-01": 0.25, "07-01": 0.5, "10-01": 0.75}
RATIO = 'methods.censal_ratio = { symptom = "homes.units" }\n'
CENSUS = yearly("people", A=1000, B=2000)


def truth(time):
    """A and B have 1,000 and 2,000 people on 1 April 2020, and gain 80 and 40 a year."""
    return [1000 + 80 * (time - 2020.25), 2000 + 40 * (time - 2020.25)]


def counted(measure, times, share=1.0):
    rows = [(area, int(time), share * value) for time in times for area, value in zip("AB", truth(time), strict=True)]
    return pd.DataFrame(rows, columns=["county", "year", measure])


def stock(measure, day, share=1.0, first=2019, last=2023):
    return counted(measure, [year + DAYS[day] for year in range(first, last + 1)], share)


def total(day):
    return stock("people", day, first=2018).groupby("year", as_index=False)["people"].sum().assign(state="S")


def study(body, keys, head=APRIL, through=None, **tables):
    return run(series(body, adjustments=None), head, keys, through, **{"census": CENSUS} | tables)


def said(result):
    return " ".join(result.findings()["message"])


def without(frame, area, *years):
    return frame[~((frame["county"] == area) & frame["year"].isin(years))]


# Stocks.


@pytest.mark.parametrize("day", ["01-01", "10-01"])
def test_a_stock_is_moved_to_estimate_day_in_every_role(day):
    body = """
        publish = "censal_ratio"
        [series.population.methods]
        censal_ratio = { symptom = "homes.units" }
        counted = { use = "censal_ratio", symptom = { measure = "homes.units", at_census = "census_homes.units" } }
        housing_unit = { units = "homes.units" }
        given = { value = "roll.people" }
        vital_rates = { births = "born.births", totals = "state.people" }
    """
    result = study(
        body,
        dict.fromkeys(["homes", "roll", "state"], f'day = "{day}"') | {"born": 'period = "year"'},
        homes=stock("units", day, 0.5, first=2018),
        census_homes=yearly("units", A=500, B=1000),
        roll=stock("people", day, first=2018),
        state=total(day),
        born=yearly("births", 2019, A=[10] * 6, B=[20] * 6),
    )
    assert result.years() == list(range(2020, 2024 + (day == "10-01")))
    for year in result.years():
        for label in ("censal_ratio", "counted", "housing_unit", "given"):
            assert result.values(year, label) == people(*truth(year + 0.5)), (year, label)
        assert sum(result.values(year, "vital_rates")) == pytest.approx(sum(truth(year + 0.5)))
    assert "extrapolated from its last two rows" in said(result)


@pytest.mark.parametrize("day", ["01-01", "10-01"])
def test_a_control_and_a_margin_are_moved_to_estimate_day(day):
    census = classified("sex", f=yearly("people", A=250, B=500), m=yearly("people", A=750, B=1500))
    body = f'{CONTROL}category = "sex"\nmethods.spree = {{ margins = ["roll.people"] }}'
    keys = dict.fromkeys(["roll", "state"], f'day = "{day}"')
    result = study(body, keys, census=census, roll=stock("people", day), state=total(day))
    assert result.values(2022) == people(295, 885, 522.5, 1567.5)  # 1,180 and 2,090 people, a quarter of them women.


@pytest.mark.parametrize("day", ["01-01", "10-01"])
def test_a_pooled_stock_gives_the_same_figures_whatever_its_day(day):
    body = 'methods.censal_ratio = { symptom = "homes.units", pool = 3 }'
    result = study(body, {"homes": f'day = "{day}"'}, homes=stock("units", day, first=2018))
    # The mean of the last three estimate days, over that of census day and the same day a year before and after.
    assert result.values(2023) == people(*truth(2022.5))


def test_a_row_just_before_the_census_gives_no_slope():
    """The census finds 1% more dwellings than the register had a day before. That is not a day's growth."""
    body = 'methods.censal_ratio.symptom = { measure = "homes.units", at_census = "census_homes.units" }'
    homes, at_census = yearly("units", 2019, A=[500] * 3, B=[1000] * 3), yearly("units", A=505, B=1000)
    result = study(body, {"homes": 'day = "03-31"'}, homes=homes, census_homes=at_census)
    for year in (2020, 2021):
        assert result.values(year, "censal_ratio") == people(1000 * 500 / 505, 2000)


def test_two_rows_a_day_apart_give_no_slope():
    keys = dict.fromkeys(["homes", "roll"], 'day = { 2019 = "12-31", 2021 = "01-01" }')
    rows = {"A": [1000, 1000, 1010], "B": [2000] * 3}
    body = f'publish = "given"\n{RATIO}methods.given.value = "roll.people"'
    result = study(body, keys, homes=yearly("units", 2019, **rows), roll=yearly("people", 2019, **rows))
    for label in ("given", "censal_ratio"):  # 10 more in the year since 31 December 2019, so 5 more by July.
        assert result.values(2021, label) == pytest.approx([1015, 2000], abs=0.02)


@pytest.mark.parametrize("years", [(2022,), (2019, 2020, 2021)])
def test_an_area_without_its_latest_row_or_its_row_at_the_census_takes_the_fallback(years):
    body = 'publish = "censal_ratio"\nmethods.last_census = {}\n'
    body += 'methods.censal_ratio = { symptom = "homes.units", fallback = "last_census" }'
    result = study(body, {"homes": 'day = "01-01"'}, homes=without(stock("units", "01-01"), "A", *years))
    assert result.values(2022) == people(1000, 2090)
    assert result.figures(2022).kinds[0, 0] != result.figures(2022).kinds[1, 0]
    if len(years) > 1:
        assert result.values(2023) == people(1000, 2130)


def test_a_stock_that_starts_after_the_census_is_said_to_be_extrapolated_back():
    result = study(RATIO, {"homes": 'day = "01-01"'}, homes=stock("units", "01-01", first=2021))
    assert result.values(2022) == people(*truth(2022.5))
    assert "starts after the census of 2020" in said(result)


def test_permits_are_added_to_the_stock_of_census_day():
    body = 'methods.housing_unit = { units = "homes.units", permits = "permits.units", lag = 0 }'
    keys = {"homes": 'day = "01-01"', "permits": 'year_ends = "03-31"'}
    permits = yearly("units", A=[40] * 3, B=[20] * 3)
    result = study(body, keys, homes=stock("units", "01-01", 0.5, last=2021), permits=permits)
    assert result.values(2022) == people(*truth(2022.5))
    assert "take the rate of the latest row of permits.units" in said(result)


def test_no_year_is_skipped_where_a_register_changes_to_a_later_day():
    """Its row of 2022 is for October, so July 2022 is read from those of January 2020 and 2021."""
    keys = dict.fromkeys(["homes", "roll"], 'day = { 2019 = "01-01", 2022 = "10-01" }')
    times, body = [2019, 2020, 2021, 2022.75], f'publish = "given"\n{RATIO}methods.given.value = "roll.people"'
    result = study(body, keys, homes=counted("units", times), roll=counted("people", times))
    for label in ("given", "censal_ratio"):
        assert result.years(label) == [2020, 2021, 2022, 2023]
        assert result.values(2022, label) == people(*truth(2022.5))


def test_a_signed_stock_stays_negative():
    roll = yearly("net", A=[-10, -20], B=[10, 20])
    text = '[series.balance]\nsigned = true\nmethods.given.value = "roll.net"'
    assert decide(text, APRIL, {"roll": 'day = "01-01"'}, roll=roll).values(2021) == people(-25, 25)


@pytest.mark.parametrize(("day", "rows"), [("01-01", [0, 0, 0, 0, 1, 1]), ("10-01", [0, 0, 0, 1, 1, 1])])
def test_a_control_does_not_extrapolate_a_new_prison_or_an_annexation(day, rows):
    """On 1 July 2021 a prison opens in A with 300 people, and A takes 100 people from B. Each is its own state."""
    control = stock("people", day, first=2018).rename(columns={"county": "state"})
    control["people"] += np.outer(rows, [400, -100]).ravel()
    result = decide(
        series(f'{CONTROL}group_quarters = "quarters.people"\nmethods.last_census = {{}}'),
        APRIL,
        {"state": f'day = "{day}"\n{EACH_YEAR}'},
        areas=pd.DataFrame({"county": ["a", "b"], "state": ["A", "B"]}),
        census=yearly("people", a=1000, b=2000),
        state=control,
        quarters=yearly("people", a=[0, 300, 300, 300]),
        decisions=decisions("a,2021-07-01,,100,b"),
    )
    assert result.values(2020) == people(1020, 2010)
    for year in (2021, 2022, 2023):
        assert result.values(year) == people(*np.add(truth(year + 0.5), [400, -100])), year


@pytest.mark.parametrize("day", ["01-01", "10-01"])
def test_a_stock_that_cannot_be_moved_is_used_as_it_is_and_reported(day):
    text = '[series.rate]\ndenominator = "roll.people"\nmethods.given.value = "poor.share"'
    tables = {"roll": yearly("people", A=1000, B=3000), "poor": yearly("share", A=0.1, B=0.2)}
    result = decide(text, APRIL, {"roll": f'day = "{day}"'}, **tables)
    assert result.values(2020, level="state") == pytest.approx([0.175])
    assert result.warnings() == {"key without effect"} and "roll.people is not moved" in advice(result)


def test_a_value_at_the_census_may_come_from_a_register_on_census_day():
    body = 'methods.censal_ratio.symptom = { measure = "homes.units", at_census = "first.units" }'
    tables = {"homes": stock("units", "07-01"), "first": stock("units", "04-01", first=2020, last=2020)}
    result = study(body, {"first": 'day = "census"'}, **tables)
    assert result.values(2022) == people(*truth(2022.5))
    assert not result.warnings()


def test_a_control_whose_first_row_is_before_the_census_is_reported():
    """Its row of October 2019 is all that is known in July 2020, and is lower than the census."""
    control = total("10-01").query("year >= 2019")
    result = study(f"{CONTROL}methods.last_census = {{}}", {"state": 'day = "10-01"'}, state=control)
    assert [sum(result.values(year)) for year in (2020, 2021)] == people(2940, 3150)
    assert "9.0 months before estimate day of 2020" in advice(result)


def test_a_register_that_is_not_yearly_takes_no_slope_from_a_row_just_after_the_census():
    """The census has 1% more voters than the roll a month later. That is not a month's decline."""
    body = (
        'last_year = 2023\nmethods.censal_ratio.symptom = { measure = "roll.voters", at_census = "census_roll.voters" }'
    )
    tables = {"roll": yearly("voters", A=500, B=1000), "census_roll": yearly("voters", A=505, B=1000)}
    result = study(body, {"roll": "every = 4"}, APRIL.replace("04-01", "06-01"), **tables)
    assert result.values(2023) == people(1000 * 500 / 505, 2000)


# A day for each census.

CENSUSES = 'day = { 2000 = "01-01", 2010 = "10-01", 2020 = "04-01", 2030 = "01-01" }'


def test_each_census_has_its_own_day():
    """The first row of the flow runs from census day. Every method is exact, so none has an error."""
    text = """
        [series.earlier]
        base = "census.people"
        base_year = 2010
        last_year = 2020
        benchmark = "truth.people"
        publish = "accounting"
        methods.accounting.add = ["early.net"]
        methods.trend.form = "linear"
        methods.censal_ratio.symptom = "homes.units"
        [series.revised]
        base = "census.people"
        base_year = 2010
        closing_census = "census.people"
        methods.intercensal.postcensal = "earlier.accounting"
        [series.population]
        base = "census.people"
        base_year = 2020
        last_year = 2022
        learn_from = "earlier"
        publish = "accounting"
        methods.accounting.add = ["moves.net"]
        methods.trend.form = "linear"
        methods.censal_ratio.symptom = "homes.units"
        methods.lasting = { of = ["accounting", "censal_ratio"], weights = { censal_ratio = 0.5 } }
        methods.blended_base = { of = "accounting", previous = "earlier.accounting", share = 0.5 }
    """
    census = pd.concat([yearly("people", 2000, A=25, B=1190), counted("people", [2010.75, 2020.25])])
    result = decide(
        text,
        'estimate_day = "07-01"',
        {"census": CENSUSES, "truth": CENSUSES},
        census=census,
        truth=CENSUS,
        homes=stock("units", "07-01", first=2010),
        early=yearly("net", 2011, A=[60] + [80] * 9, B=[30] + [40] * 9),
        moves=yearly("net", A=[20, 80, 80], B=[10, 40, 40]),
    )
    for label in ("accounting", "trend", "censal_ratio", "lasting", "blended_base"):
        assert result.values(2022, label) == people(*truth(2022.5)), label
    assert result.values(2015, series="revised") == people(*truth(2015.5))
    assert result.values(2015, "trend", "earlier") == people(240 + 4.75 * 20, 1620 + 4.75 * 40)  # In 10.75 years.
    for label in ("accounting", "censal_ratio"):
        assert result.score("mape", series="earlier", method=label) == pytest.approx(0, abs=1e-6)


def test_the_error_of_closure_is_spread_between_the_days_of_the_two_censuses():
    text = series("last_year = 2020\nmethods.last_census = {}", "earlier", 2010, None)
    body = 'closing_census = "census.people"\nmethods.intercensal = { postcensal = "earlier.last_census" }'
    census = yearly("people", 2010, step=10, A=[1000, 1000.95], B=[2000, 2000])
    result = run(text + series(body, "revised", 2010, None), APRIL, {"census": CENSUSES}, census=census)
    assert result.years() == list(range(2011, 2020))
    assert result.values(2015) == pytest.approx([1000.475, 2000], abs=1e-3)  # 4.75 of 9.5 years.


@pytest.mark.parametrize(
    ("head", "keys", "times", "day"),
    [
        ('census_day = "10-01"\nestimate_day = "01-01"', {}, (2010.75, 2020.75), None),
        (APRIL, {"census": CENSUSES, "truth": CENSUSES, "homes": 'day = "01-01"'}, (2010.75, 2020.25), "01-01"),
        (APRIL, {"census": CENSUSES, "truth": CENSUSES, "homes": 'day = "10-01"'}, (2010.75, 2020.25), "10-01"),
    ],
)
def test_ratio_correlation_gives_a_perfect_register_a_coefficient_of_one(head, keys, times, day):
    """Without a day, the register's rows are the counts of the October before."""

    def rows(measure, at):
        cells = [(f"c{n:02}", year, 2000 + (n - 7) * 9 * (time - 2010)) for year, time in at for n in range(20)]
        return pd.DataFrame(cells, columns=["county", "year", measure])

    homes = rows("units", [(year, year + (DAYS[day] if day else -0.25)) for year in range(2009, 2024)])
    census = rows("people", [(int(time), time) for time in times])
    now = rows("people", [(year, year + (0.5 if day else -0.25)) for year in range(2010, 2024)])
    earlier = f'last_year = 2021\nbenchmark = "truth.people"\nback_test = true\n{RATIO}'
    body = f'{CONTROL}learn_from = "earlier"\nmethods.ratio_correlation.stocks.units = "homes.units"'
    control = now.groupby("year", as_index=False)["people"].sum().assign(state="S")
    text = series(earlier, "earlier", 2010, None) + series(body, adjustments=None)
    result = run(text, head, keys, census=census, truth=census[census["year"] == 2020], homes=homes, state=control)
    assert result.values(2023) == people(*now.loc[now["year"] == 2023, "people"])


def test_methods_by_age_count_from_the_day_of_the_census():
    """A census that names its day gives what the same `census_day` gives. Accounts run for 2.5 years."""
    ages = [f"{age}-{age + 4}" for age in range(0, 80, 5)] + ["80+"]
    index = {"county": "AB", "year": [2010, 2020], "sex": "fm", "age": ages}
    tables = {
        "census": table(index, people=100 + np.arange(136) % 23 * 5),
        "born": yearly("births", A=[20, 40, 40], B=[20, 40, 40]),
        "died": yearly("deaths", A=[5, 10, 10], B=[5, 10, 10]),
        "roll": yearly("people", A=[5300] * 3, B=[5200] * 3),
    }
    body = """
        category = ["sex", "age"]
        publish = "cohort_component"
        methods.hamilton_perry = {}
        methods.cohort_spree = { margins = ["roll.people"], births = "born.births" }
        methods.cohort_component = { births = "born.births", deaths = "died.deaths" }
    """
    named = study(body, {"census": 'day = "01-01"'}, **tables)
    usual = study(body, {}, APRIL.replace("04-01", "01-01"), **tables)
    for label in ("hamilton_perry", "cohort_spree", "cohort_component"):
        assert named.values(2022, label) == pytest.approx(usual.values(2022, label))
    assert sum(named.values(2022)) == pytest.approx(tables["census"].query("year == 2020")["people"].sum() + 150)


def test_hamilton_perry_measures_the_time_between_the_days_of_its_censuses():
    """Every cohort doubles in the five years from 31 December 2015 to 1 January 2021, though six years name them."""
    ages = [f"{age}-{age + 4}" for age in range(0, 80, 5)] + ["80+"]

    def estimate(earlier, day):
        index = {"county": "AB", "year": [earlier, 2021], "age": ages}
        census = table(index, people=np.tile(np.repeat([100, 200], 17), 2))
        text = series('category = "age"\nlast_year = 2026\nmethods.hamilton_perry = {}', year=2021, adjustments=None)
        return run(text, 'estimate_day = "01-01"', {"census": day}, census=census).values(2026)

    assert estimate(2015, 'day = { 2015 = "12-31", 2021 = "01-01" }')[4:12] == pytest.approx([400] * 8, rel=0.002)


def test_a_benchmark_without_a_day_is_reported_where_the_study_has_no_census_day():
    text = series('last_year = 2022\nbenchmark = "truth.people"\nmethods.last_census = {}', adjustments=None)
    tables = {"census": CENSUS, "truth": counted("people", [2022.25])}
    assert "truth.people is taken to be for estimate day" in objections(
        text, 'estimate_day = "07-01"', {"census": 'day = "04-01"'}, **tables
    )


def test_a_benchmark_without_a_day_is_reported_where_the_census_gives_that_year_another():
    text = series('last_year = 2020\nbenchmark = "truth.people"\nmethods.last_census = {}', "earlier", 2010, None)
    tables = {"census": counted("people", [2010.75, 2020.5]), "truth": CENSUS}
    for day, is_reported in (("07-01", True), ("04-01", False)):
        keys = {"census": f'day = {{ 2010 = "10-01", 2020 = "{day}" }}'}
        assert ("day assumed" in decide(text, APRIL, keys, **tables).warnings()) == is_reported


def test_a_benchmark_between_the_census_and_the_first_estimate_is_said_not_to_be_scored():
    body = 'last_year = 2021\nbenchmark = "truth.people"\nmethods.last_census = {}'
    assert study(body, {"truth": 'day = "05-01"'}, truth=CENSUS).warnings() == {"not scored"}


def test_dated_decisions_are_reported_where_the_study_has_no_estimate_day():
    text = series("last_year = 2022\nmethods.last_census = {}")
    result = decide(text, "", census=CENSUS, decisions=decisions("A,2021-09-01,,100,B"))
    assert result.values(2021) == people(1000, 2000) and result.values(2022) == people(1100, 1900)
    assert "taken to be 1 July" in advice(result)


def test_a_training_series_keeps_the_day_of_its_census_beside_another_census_of_that_year():
    text = series('last_year = 2020\nbenchmark = "truth.people"\nmethods.last_census = {}', "earlier", 2010, None)
    text += series("methods.last_census = {}", "other", 2010, None).replace("census.people", "census_other.people")
    text += series('learn_from = "earlier"\nmethods.last_census = {}', adjustments=None)
    tables = dict.fromkeys(["census", "census_other", "truth"], CENSUS)
    loaded = parse_study(study_of(text, tables, APRIL, census_other='day = "10-01"'), "study.toml")
    assert loaded.calendar_of(loaded.series["population"]).census_time(2010) == 2010.25


# Fiscal years.


@pytest.mark.parametrize(
    ("last_day", "added"),
    [
        ("12-31", [0.25 * 100, 0.75 * 100 + 0.5 * 200, 0.75 * 100 + 200 + 0.5 * 400]),
        ("09-30", [0.25 * 100, 0.5 * 100 + 0.75 * 200, 0.5 * 100 + 200 + 0.75 * 400]),
        ("06-30", [0.25 * 100, 0.25 * 100 + 200, 0.25 * 100 + 200 + 400]),
        ("03-31", [0.25 * 100, 1.25 * 200, 200 + 1.25 * 400]),
        ("01-31", [0.25 * 100, 1.25 * 200, 200 * 10 / 12 + 400 * 17 / 12]),
    ],
)
def test_fiscal_years_are_cut_to_the_time_since_the_census(last_day, added):
    """A's rows are 100, 200 and 400. Its births less deaths, and its dwellings times two, are the same."""
    body = f"""
        publish = "accounting"
        [series.population.methods]
        accounting = {{ add = ["born.births"], subtract = ["died.deaths"] }}
        partial_accounting = {{ add = ["permits.units"], people = 2 }}
        housing_unit = {{ units = "census_homes.units", permits = "permits.units", lag = 0 }}
        component_method_2 = {{ {COMPONENTS}, school_age = "homes.units" }}
        [series.population.methods.administrative_records]
        births = "born.births"
        deaths = "died.deaths"
        stayers = "filed.stayers"
        arrivals = "filed.moved"
        departures = "filed.moved"
    """
    result = study(
        body,
        dict.fromkeys(["born", "died", "permits", "filed"], f'year_ends = "{last_day}"'),
        born=yearly("births", A=[110, 210, 410], B=[10] * 3),
        died=yearly("deaths", A=[10] * 3, B=[10] * 3),
        permits=yearly("units", A=[50, 100, 200], B=[0] * 3),
        filed=yearly("stayers", A=[500] * 3, B=[900] * 3).assign(moved=20.0),
        homes=yearly("units", A=[100] * 3, B=[200] * 3),
        census_homes=yearly("units", A=500, B=1000),
    )
    for label in ("accounting", "partial_accounting", "housing_unit", "administrative_records"):
        for year, gain in enumerate(added, 2020):
            assert result.values(year, label) == people(1000 + gain, 2000), (label, year)
    assert result.years("component_method_2") == [2020, 2021, 2022]
    assert "day assumed" not in result.warnings()
    assert bool(result.findings_of("flow extrapolated")) == (last_day < "06-30")


@pytest.mark.parametrize(("last_day", "middle"), [("03-31", -0.25), ("09-30", 0.25)])
def test_events_in_fiscal_years_stand_for_the_middle_of_their_year(last_day, middle):
    births = [1000 * 1.02 ** (year + middle - 2020.25) for year in range(2019, 2024)]
    body = 'methods.censal_ratio = { symptom = "born.births", flow = true }'
    result = study(body, {"born": f'year_ends = "{last_day}"'}, born=yearly("births", 2019, A=births, B=births))
    assert result.values(2023) == people(1000 * 1.02**3.25, 2000 * 1.02**3.25)


@pytest.mark.parametrize(("last_day", "gain"), [("09-30", 0.5 * 40 + 0.75 * 80), ("03-31", 0.25 * 40 + 80)])
def test_cohort_component_takes_fiscal_years_and_never_restates_one(last_day, gain):
    ages = [f"{age}-{age + 4}" for age in range(0, 80, 5)] + ["80+"]
    result = study(
        'category = "age"\nmethods.cohort_component = { births = "born.births", deaths = "died.deaths" }',
        dict.fromkeys(["born", "died"], f'year_ends = "{last_day}"'),
        census=table({"county": "A", "year": [2020], "age": ages}, people=100.0),
        born=yearly("births", A=[50, 90]),
        died=yearly("deaths", A=[10, 10]),
    )
    assert sum(result.values(2021)) == pytest.approx(1700 + gain)


@pytest.mark.parametrize(
    ("days", "gain", "warning"),
    [
        ('{ 2020 = "03-31", 2022 = "12-31" }', 200 + 1.25 * 400, "No row of moves.net covers"),
        ('{ 2020 = "12-31", 2022 = "09-30" }', 75 + 200 + 0.5 * 400, "overlap by 3 months"),
    ],
)
def test_a_change_of_fiscal_year_is_reported(days, gain, warning):
    keys, moves = {"moves": f"year_ends = {days}"}, yearly("net", A=[100, 200, 400], B=[0] * 3)
    result = study('methods.accounting.add = ["moves.net"]', keys, moves=moves)
    assert result.values(2022) == people(1000 + gain, 2000)
    assert warning in advice(result)


def test_one_source_holds_a_stock_and_a_flow():
    both = stock("units", "10-01").assign(net=[80.0, 40.0] * 5)
    body = f'publish = "censal_ratio"\n{RATIO}methods.accounting.add = ["homes.net"]'
    result = study(body, {"homes": 'day = "10-01"\nyear_ends = "09-30"'}, homes=both)
    assert result.values(2023, "accounting") == people(*truth(2023.5))
    assert result.values(2024) == people(*truth(2024.5))


@pytest.mark.parametrize(("day", "last_day"), [("01-01", "03-31"), ("10-01", "09-30")])
def test_later_rows_change_no_estimate(day, last_day):
    random = np.random.default_rng(1)
    tables = {
        "homes": yearly("units", 2019, A=list(random.uniform(480, 520, 6)), B=list(random.uniform(950, 1050, 6))),
        "moves": yearly("net", 2019, A=list(random.uniform(0, 50, 6)), B=list(random.uniform(0, 50, 6))),
        "state": state(*random.uniform(2950, 3100, 6), first=2019),
    }
    keys = {"homes": f'day = "{day}"', "state": f'day = "{day}"', "moves": f'year_ends = "{last_day}"'}
    body = f'{CONTROL}publish = "accounting"\n{RATIO}methods.accounting.add = ["moves.net"]\n'
    body += 'methods.pooled = { use = "censal_ratio", symptom = "homes.units", pool = 3 }'
    last = {name: 2021 - (day == "10-01" and name != "moves") for name in tables}
    known = {name: frame[frame["year"] <= last[name]] for name, frame in tables.items()}
    full, early = study(body, keys, **tables), study(body, keys, **known)
    for label in ("accounting", "censal_ratio", "pooled"):
        for year in (2020, 2021):
            assert early.values(year, label) == pytest.approx(full.values(year, label))


# Keys.


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"homes": 'day = "02-29"'}, "not a day that every year has"),
        ({"homes": "day = 2020-01-01"}, "not a day that every year has"),
        ({"homes": 'day = { first = "01-01" }'}, "needs years"),
        ({"homes": 'day = { 2021 = "01-01" }'}, "no entry for 2019"),
        ({"census": 'day = { 2010 = "01-01" }'}, "no entry for 2020"),
        ({"moves": 'year_ends = "census"'}, "not a day that every year has"),
        ({"moves": 'year_ends = "03-31"\nperiod = "year"'}, "Remove one"),
        ({"moves": 'day = "03-31"'}, "cover a period and not a day"),
        ({"homes": 'year_ends = "03-31"'}, "homes.units is a stock"),
        ({"census": 'year_ends = "03-31"'}, "census.people is a stock"),
        ({"census": 'day = "estimate"'}, 'for census day unless day = "07-01"'),
        ({"census": 'day = { 2020 = "02-30" }'}, "not a day that every year has"),
        ({"homes": "day = {}"}, "needs years"),
    ],
)
def test_keys_that_cannot_be_followed_are_reported(keys, expected):
    text = series(f'publish = "accounting"\n{RATIO}methods.accounting.add = ["moves.net"]', adjustments=None)
    tables = {"census": CENSUS, "homes": stock("units", "07-01"), "moves": yearly("net", A=[20, 80], B=[10, 40])}
    assert expected in objections(text, APRIL, keys, **tables)

"""`auto` among the other keys of a series, and among other series."""

import numpy as np
import pandas as pd
import pytest
from simulated_country import CENSUSES, FLOWS, RESIDENTS, Country, changed

COUNTRY = Country()
LAST = "last_year = 2026\n"
STATES = '[series.states]\nlevel = "state"\nbase = "census.people"\nbase_year = 2020\nmethods.auto = {}\n'


def half_widths(result, year=2026, **where):
    figures = result.figures(year, **where)
    return np.log(figures.upper / figures.lower)[:, 0] / 2


@pytest.mark.parametrize("areas", [1, 2, 3])
@pytest.mark.parametrize("censuses", [[2020], CENSUSES], ids=["one census", "three"])
def test_a_few_areas_follow_an_exact_register_and_have_intervals(areas, censuses):
    country = Country(areas)
    result = country.auto(RESIDENTS, censuses=censuses, register=country.rows(), areas=country.areas[["county"]])
    assert country.errors(result).max() < 1
    assert (half_widths(result) > 0).all()
    assert result.warnings() == set()


@pytest.mark.parametrize("level", [None, "state", "county"])
def test_a_control_is_met_and_leaves_its_own_areas_only_its_own_error(level):
    totals = COUNTRY.rows() if level == "county" else COUNTRY.summed(COUNTRY.rows(), level)
    result = COUNTRY.auto(series=f'{LAST}control = "totals.people"', totals=totals)
    found = result.values(2026, level=level) if level else [sum(result.values(2026))]
    assert found == pytest.approx(totals.query("year == 2026")["people"].tolist())
    [of_control] = result.diagnostics(2026, "half-width percent of total").values()
    for each in ("county", "state"):
        is_given = level in ("county", each)
        widths = 100 * half_widths(result, level=each)
        assert widths == pytest.approx(of_control) if is_given else (widths > 1.5 * of_control).all()


def test_later_rows_and_a_later_census_change_no_figure_and_no_interval():
    later = changed(COUNTRY.rows([*CENSUSES, 2025]), "C001", 2025, 2)
    full = COUNTRY.auto(f"{RESIDENTS}\n{FLOWS}", census=later, register=COUNTRY.rows(), flows=COUNTRY.flows())
    rows = {"register": COUNTRY.rows(range(2000, 2024)), "flows": COUNTRY.flows(range(2001, 2024))}
    then = COUNTRY.auto(f"{RESIDENTS}\n{FLOWS}", through=2023, **rows)
    assert then.years() == list(range(2020, 2024))
    for year in then.years():
        for column in ("values", "lower", "upper"):
            assert getattr(then.figures(year), column) == pytest.approx(getattr(full.figures(year), column), rel=1e-12)


@pytest.mark.parametrize("role", ["official", "counts"])
def test_a_back_test_does_not_read_figures_that_were_rebased_on_its_closing_census(role):
    """The source says that nothing changes, but for its rows of census years, which are the censuses."""
    stale = COUNTRY.people[:, np.arange(27) // 10 * 10]
    result = COUNTRY.auto(f'{role} = "office.people"', office=COUNTRY.rows(people=stale))
    assert half_widths(result).mean() > half_widths(COUNTRY.auto()).mean() / 2


def test_without_last_year_censuses_alone_give_one_year_and_say_how_to_get_more():
    result = COUNTRY.auto(series="")
    assert result.years() == [2020]
    assert "last_year" in result.findings_of("no later year")[0].message


@pytest.mark.parametrize("last", ["", LAST], ids=["no last_year", "last_year"])
@pytest.mark.parametrize("source", ["", RESIDENTS], ids=["censuses alone", "register behind"])
def test_a_series_by_sex_has_every_year_of_its_totals(last, source):
    census = pd.concat([COUNTRY.rows(CENSUSES, people=COUNTRY.people / 2).assign(sex=sex) for sex in "FM"])
    by_sex = f'[series.by_sex]\nbase = "census.people"\nbase_year = 2020\n{last}category = "sex"\n'
    by_sex += 'control = "population.auto"\nmethods.last_census = {}'
    register = {"register": COUNTRY.rows(range(2020, 2025))} if source else {}
    result = COUNTRY.auto(source, more=by_sex, census=census, **register)
    assert result.figures(2026).values.sum(axis=1) == pytest.approx(result.values(2026, series="population"))


def test_a_blend_goes_on_after_the_last_row_of_a_source():
    blend = '[series.population.methods.trend]\n[series.population.methods.average]\nof = ["auto", "trend"]'
    result = COUNTRY.auto(RESIDENTS, f'{LAST}publish = "average"', more=blend, register=COUNTRY.rows(range(2020, 2025)))
    assert result.values(2026) == pytest.approx(np.mean([result.values(2026, each) for each in ("auto", "trend")], 0))


def test_an_absurd_area_is_named_although_the_control_lacks_the_last_year():
    census = changed(COUNTRY.rows(CENSUSES), "C001", 2010, 6)
    result = COUNTRY.auto(series=f'{LAST}control = "states.auto"', more=f"{STATES}last_year = 2025", census=census)
    assert "C001" in result.findings(kind="unusual area", series="population")["message"].item()


def test_a_control_by_another_series_brings_its_interval():
    result = COUNTRY.auto(series=f'{LAST}control = "states.auto"', more=STATES + LAST)
    ours, theirs = (half_widths(result, series=each, level="state") for each in ("population", "states"))
    assert ours == pytest.approx(np.median(theirs))


def test_an_earlier_series_like_it_is_revised_to_meet_the_census():
    more = '[series.earlier]\nlike = "population"\nbase_year = 2010\nlast_year = 2020\n[series.revised]\n'
    more += 'base = "census.people"\nbase_year = 2010\nclosing_census = "census.people"\n'
    result = COUNTRY.auto(more=more + 'methods.intercensal = { postcensal = "earlier.auto" }')
    assert result.values(2020) == pytest.approx(COUNTRY.true(2020))
    assert COUNTRY.errors(result, 2020, series="earlier").mean() > 1  # It has not seen the census of 2020.

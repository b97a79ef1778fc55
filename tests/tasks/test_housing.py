"""The housing table, on cases that are worked by hand."""

import numpy as np
import pandas as pd
import pytest
from housing_study import COLUMNS, JULY, KEYS, RATIOS, by_year, messages, row, study

from postcensal.study.errors import FindingsError, InputError
from quick import table

PRISONS = by_year([2020], "A", people=[2600])


@pytest.mark.parametrize(
    "where",
    [{"more": 'group_quarters = "prisons.people"'}, {"keys": f'{KEYS}, group_quarters = "prisons.people"'}],
)
def test_a_prison_is_no_part_of_household_size_and_larger_areas_have_ratios_of_sums(where):
    result = study(prisons=PRISONS, **where)
    assert row(result, "A", columns=COLUMNS + RATIOS) == [5200, 2600, 2600, 1300, 1040, 2.5, 20]
    assert row(result, "S", columns=COLUMNS + RATIOS) == [9200, 2600, 6600, 3300, 2640, 2.5, 20]
    assert row(result, "S", 2020, RATIOS) == pytest.approx([5400 / 2200, 20])
    assert result.rows("housing", area="A")["remark"].tolist() == ["", "households from occupancy"]
    assert not result.warnings()


def test_a_methods_own_group_quarters_are_the_tables():
    method = 'housing_unit = { units = "homes.units", group_quarters = "prisons.people" }'
    result = study(method=method, official=None, prisons=by_year(people=[2600, 0, 3000, 0]))
    assert row(result, "A", columns=[*COLUMNS, "household_size"]) == [5496, 3000, 2496, 1300, 1040, 2.4]


def test_without_group_quarters_or_households_the_table_says_what_it_cannot_give():
    result = study('dwellings = "homes.units"')
    assert row(result, "A", columns=COLUMNS + RATIOS) == pytest.approx(
        [5200, 0, 5200, 1300, *[np.nan] * 3], nan_ok=True
    )
    assert "housing.households" in (said := messages(result, "housing")) and "housing.group_quarters" in said
    assert set(result.rows("housing")["remark"]) == {"group quarters not given"}


def test_yearly_households_are_kept_and_a_gap_takes_the_latest_occupancy():
    years = (2020, 2021, 2022)
    result = study(
        'dwellings = "homes.units", households = "counted.households"',
        official=by_year(years, people=5000.0),
        homes=by_year(years, units=[1000, 1000, 1000, 1000, 1200, 1200]),
        counted=by_year(years, households=[800, 800, 900, 900, np.nan, 950]),
    )
    assert result.rows("housing", level="county")["households"].tolist() == [800, 800, 900, 900, 1080, 950]


def test_each_type_has_a_column_and_its_own_occupancy_where_that_is_known():
    index = {"county": "AB", "type": ["flat", "house"]}
    homes = table({"year": [2020, 2021]} | index, units=[200, 1000, 0, 1500, 400, 1000, 100, 1500])
    occupied = table({"year": [2020]} | index, households=[100, 900, 0, 1200])
    result = study(
        'dwellings = "homes.units", households = "census_types.households"', homes=homes, census_types=occupied
    )
    shown = ["dwellings", "dwellings_flat", "dwellings_house", "households"]
    assert row(result, "A", columns=shown) == [1400, 400, 1000, 1100]
    assert row(result, "B", columns=shown) == [1600, 100, 1500, 1280]  # Its first flats take the area's rate.
    assert row(study(homes=homes), "A", columns=shown) == [1400, 400, 1000, 1167]


def test_dwellings_of_another_day_are_moved_to_estimate_day_without_a_later_row():
    homes = by_year((2019, 2020, 2021, 2022), units=[900, 1500, 1000, 1500, 1100, 1500, 9000, 1500])
    result = study(head=f'{JULY}\ncensus_day = "04-01"', sources={"homes": 'day = "01-01"'}, homes=homes)
    assert row(result, "A")[3:] == [1150, round(1150 * 1000 / 1025)]


def test_the_census_gives_occupancy_where_the_register_starts_late():
    tables = {
        "census": by_year([2020], people=[5000, 3000], households=[1000, 1200], units=[1250, 1500]),
        "homes": by_year([2021], units=[1300, 2000]),
    }
    assert "housing.dwellings_at_census" in messages(study(**tables), "housing not reached")
    result = study(f'{KEYS}, dwellings_at_census = "census.units"', **tables)
    assert row(result, "A")[3:] == [1300, 1040] and row(result, "A", 2020)[3:] == [1250, 1000]


def test_dwellings_of_a_larger_area_are_not_shared_out():
    result = study(homes=table({"year": [2020, 2021], "state": "S"}, units=[2750, 3300]))
    assert np.isnan(row(result, "A")[3:]).all() and row(result, "S")[3:] == [3300, 2640]
    assert "is by state" in messages(result, "housing") and not result.warnings()


def test_late_or_missing_dwellings_leave_cells_empty_and_change_no_estimate():
    late = study(homes=by_year([2020], units=[1250, 1500]))
    assert row(late, "A") == pytest.approx([5200, 0, 5200, np.nan, np.nan], nan_ok=True)
    assert "2021" in messages(late, "housing not reached") and not late.warnings()
    gap = study(homes=by_year(units=[1250, 1500, np.nan, 2000]))
    assert np.isnan(row(gap, "S")[3:]).all() and row(gap, "B")[3:] == [2000, 1600]
    assert "Years: 2021. Areas: A." in messages(gap, "housing gap")


def test_no_impossible_figure_is_given_silently():
    emptied = study(official=by_year(people=[5000, 3000, 700, 4000]))
    assert row(emptied, "A", columns=["households", "household_size"]) == [700, 1]
    assert "more households than there are people" in messages(emptied, "impossible housing")
    given = study(
        'dwellings = "homes.units", households = "counted.households", group_quarters = "prisons.people"',
        counted=by_year(households=[1000, 1200, 1000, 2001]),
        prisons=by_year([2020, 2021], "A", people=[2600, 6000]),
    )
    assert row(given, "A", columns=[*COLUMNS, "household_size"]) == pytest.approx(
        [5200, 5200, 0, 1300, 1000, np.nan], nan_ok=True
    )
    assert np.isnan(row(given, "B", columns=["vacancy_percent"])).all()
    assert len(given.findings_of("impossible housing")) == 3


def decided(decisions, boundaries, units, areas="AB", **tables):
    return study(
        more='adjustments = "decisions"',
        sources={"decisions": 'kind = "adjustment"\nvalues = []\nby = []', "homes": boundaries},
        method='censal_ratio.symptom = "homes.units"',
        official=None,
        census=by_year([2020], people=[5000, 3000], households=[2000, 1000]),
        homes=by_year(areas=areas, units=units).dropna(),
        decisions=pd.DataFrame([{"year": 2021, "reason": "decided"} | decisions]),
        areas=pd.DataFrame({"county": list(areas), "state": "S"}),
        **tables,
    )


@pytest.mark.parametrize(("boundaries", "later"), [("each_year", [2000, 1500]), ("base", [2500, 1000])])
def test_an_annexation_moves_dwellings_once_with_the_occupancy_of_their_old_area(boundaries, later):
    result = decided({"county": "B", "add": 1000, "from": "A"}, f'boundaries = "{boundaries}"', [2500, 1000, *later])
    assert row(result, "A") == [4000, 0, 4000, 2000, 1600]
    assert row(result, "B") == [4000, 0, 4000, 1500, 1400]


def test_a_new_city_has_the_occupancy_of_its_origin_and_a_dissolved_area_keeps_nothing():
    each_year = 'boundaries = "each_year"'
    result = decided({"county": "C", "add": 1000, "from": "A"}, each_year, [2500, 1000, np.nan, 2100, 1000, 400], "ABC")
    assert row(result, "C", 2020) == [0] * 5 and row(result, "C") == [1000, 0, 1000, 400, 320]
    assert row(result, "S")[3:] == [3500, 3000]
    merged = decided({"county": "B", "add": "all", "from": "A"}, 'boundaries = "base"', [2500, 1000] * 2)
    assert row(merged, "A") == [0] * 5 and row(merged, "B") == [8000, 0, 8000, 3500, 3000]
    assert not result.warnings() | merged.warnings()


def test_a_challenge_finds_people_and_no_dwellings():
    result = decided({"county": "B", "set": 3300}, "", [2500, 1000] * 2)
    assert row(result, "B", columns=[*COLUMNS, "household_size"]) == [3300, 0, 3300, 1000, 1000, 3.3]


def test_a_series_by_category_has_one_row_and_fractions_are_rounded_to_add_up():
    index = {"county": "ABC", "sex": "FM"}
    result = study(
        more='category = "sex"',
        keys='dwellings = "homes.units", households = "census_homes.households"',
        census=table({"year": [2020]} | index, people=50.0),
        official=table({"year": [2020, 2021]} | index, people=50.0),
        census_homes=by_year([2020], "ABC", households=20.0),
        homes=by_year(areas="ABC", units=[30] * 3 + [31] * 3),
    )
    assert sorted(result.rows("housing", level="county", year=2021)["households"]) == [20, 21, 21]
    assert row(result, "S") == [300, 0, 300, 93, 62]


def test_a_source_with_undeclared_boundaries_and_a_leap_in_household_size_get_warnings():
    result = study(
        more='adjustments = "decisions"',
        sources={"decisions": 'kind = "adjustment"\nvalues = []\nby = []'},
        official=by_year(people=[5000, 3000, 9000, 4000]),
        decisions=pd.DataFrame([{"year": 2021, "county": "B", "add": 10, "from": "A", "reason": "annexed"}]),
    )
    assert "housing table takes homes.units" in messages(result, "boundaries not declared")
    assert "Years: 2021. Areas: A." in messages(result, "household size")


def test_dwellings_may_be_another_series_of_the_study():
    stock = '[series.stock]\nbase = "census.units"\nbase_year = 2020\nmethods.accounting.add = ["permits.units"]'
    result = study(
        'dwellings = "stock.accounting", households = "census.households"',
        head=f"{JULY}\n{stock}",
        census=by_year([2020], people=[5000, 3000], households=[1000, 1200], units=[1250, 1500]),
        permits=by_year(units=[0, 0, 50, 500]),
        homes=None,
    )
    assert row(result, "S")[3:] == [3300, 2640]


def test_an_intercensal_series_moves_from_one_occupancy_to_the_next():
    years = (2020, 2021, 2022)
    before = '[series.before]\nbase = "census.people"\nbase_year = 2020\nmethods.censal_ratio.symptom = "homes.units"'
    result = study(
        head=f"{JULY}\n{before}",
        more='closing_census = "census.people"',
        method='intercensal.postcensal = "before.censal_ratio"',
        census=by_year([2020, 2022], people=3000.0, households=[800, 800, 900, 800]),
        homes=by_year(years, units=1000.0),
        official=None,
    )
    assert result.rows("housing", area="A")["households"].tolist() == [800, 850, 900]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"keys": 'dwellings = "homes.unit"'}, 'Did you mean "homes.units"'),
        ({"keys": 'dwellings = "given"'}, "is this series"),
        ({"sources": {"homes": 'rates = ["units"]'}}, "is a rate"),
        ({"more": "signed = true"}, "count of people"),
        (
            {
                "keys": f'{KEYS}, group_quarters = "prisons.people"',
                "prisons": table({"year": [2020], "state": "S"}, people=[9]),
            },
            "must be by county",
        ),
    ],
)
def test_keys_that_cannot_give_a_table_are_refused(changes, said):
    with pytest.raises((InputError, FindingsError), match=said):
        study(**changes)

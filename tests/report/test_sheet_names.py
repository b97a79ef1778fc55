"""A sheet's name is shortened only where Excel requires it."""

import pytest

from postcensal.report.sheets.styled_workbook import sheet_name


@pytest.mark.parametrize(
    ("series", "level", "name"),
    [
        ("population", "municipality", "population municipality 90%"),
        ("population", "metropolitan_district", "population metropolitan_dis 90%"),
        ("population_in_households", "county", "population_in_househ county 90%"),
        ("population_in_households", "municipality", "population_in_hous municipa 90%"),
    ],
)
def test_a_name_keeps_all_that_fits(series, level, name):
    assert sheet_name("{} {} 90%", series, level) == name

"""The layout of the population pyramid."""

from types import SimpleNamespace

import pytest

from postcensal.report.page_data.age_displays import pyramid


@pytest.mark.parametrize("column", ["sex", "Gender", "Geschlecht", "sexo", "Sexe", "SEX_CODE", "gender identity"])
def test_the_sides_are_the_sexes_rather_than_an_earlier_column_with_two_classes(column):
    labels = {"tenure": ["owned", "rented"], column: ["f", "m"], "age": ["0-14", "15-64", "65+"]}
    assert pyramid(SimpleNamespace(is_rate=False, labels=labels))["sides"] == ["m", "f"]

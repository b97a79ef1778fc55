import pandas as pd

from postcensal.study.census_labels import other_census_bands


def test_single_years_of_another_census_are_no_labels_beside_bands_written_by_their_first_age():
    rows = [(2010, str(age)) for age in range(86)] + [(2020, str(age)) for age in range(0, 86, 5)]
    others = other_census_bands(pd.DataFrame(rows, columns=["year", "age"]).astype({"age": "category"}), "age", 2020)
    assert others == {str(age) for age in range(86) if age % 5}

"""A row of the housing table that rests on a projection says so."""

from quick import run, table


def test_projected_dwellings_mark_their_row_though_the_people_are_estimated():
    years = {"year": [2020, 2021, 2022], "county": "A"}
    result = run(
        """
        [series.people]
        base = "census.n"
        base_year = 2020
        methods.given.value = "office.n"
        housing.dwellings = "stock.dwellings"
        """,
        keys={"stock": "projected_from = 2022"},
        census=table({"year": [2020], "county": "A"}, n=100),
        office=table(years, n=[100, 102, 104]),
        stock=table(years, dwellings=[50, 51, 52]),
    )
    assert result.rows("housing", level="county")["projection"].tolist() == [False, False, True]
    assert not result.rows("estimates")["projection"].any()

"""Rebuilds California's table E-5 for 2011 to 2020, and prints how close each column comes.

    python benchmarks/accuracy/california_housing.py ../shared/formats

The inputs are the table's row for the census of 2010, and each year's dwellings by type, group quarters and county
totals. The benchmark is the Department of Finance's own estimate, and no count. Nothing was tuned on it. Eastvale and
Jurupa Valley begin with the people in households of their first row. Annexations are not in the table.
"""

import sys
from pathlib import Path

import pandas as pd

import postcensal

WORKBOOK = "E-5_2021_InternetVersion.xlsx"
INCORPORATED = {"Riverside: Eastvale": "2010-10-01", "Riverside: Jurupa Valley": "2011-07-01"}
TYPES = ["Single Detached", "Single Attached", "Two to Four", "Five Plus", "Mobile Homes"]
COUNTS = {
    "Total": "population",
    "Group Quarters": "group_quarters",
    "Household": "household_population",
    "Total2": "dwellings",
    "Occupied": "households",
}
STUDY = {
    "name": "California's cities and their housing",
    "census_day": "04-01",
    "estimate_day": "01-01",
    "geography": {"levels": ["city", "county", "state"]},
    "sources": {
        "census": {"kind": "census", "values": ["population", "dwellings", "households"]},
        "housing": {"kind": "register", "values": ["units"], "by": ["type"], "boundaries": "each_year"},
        "quarters": {"kind": "register", "values": ["group_quarters"]},
        "counties": {"kind": "register", "values": ["population"]},
        "foundings": {"kind": "adjustment"},
    },
    "series": {
        "cities": {
            "base": "census.population",
            "base_year": 2010,
            "control": "counties.population",
            "group_quarters": "quarters.group_quarters",
            "adjustments": "foundings",
            "housing": {
                "dwellings": "housing.units",
                "households": "census.households",
                "dwellings_at_census": "census.dwellings",
            },
            "methods": {"housing_unit": {"units": {"measure": "housing.units", "at_census": "census.dwellings"}}},
        }
    },
}


def published(data: Path) -> pd.DataFrame:
    """A row for each city, or rest of a county, and year. A county that is not divided has only its total."""
    names = {f"E5CityCounty{year}": year for year in range(2010, 2021)}
    sheets = pd.read_excel(data / WORKBOOK, list(names), header=2, engine="openpyxl")
    rows = pd.concat(sheet.assign(year=names[name]) for name, sheet in sheets.items()).dropna(subset="City")
    rows = rows.assign(county=rows["County"].str.strip(), city=rows["City"].str.strip()).rename(columns=COUNTS)
    is_alone = rows.groupby(["county", "year"])["city"].transform("size") == 1
    rows = rows[(rows["county"] != "California") & (is_alone | ~rows["city"].isin(["Incorporated", "County Total"]))]
    rows = rows.assign(city=rows["county"] + ": " + rows["city"], state="California")
    return rows[["city", "county", "state", "year", *COUNTS.values(), *TYPES]].reset_index(drop=True)


def rebuilt(rows: pd.DataFrame) -> pd.DataFrame:
    census, later = rows[rows["year"] == 2010], rows[rows["year"] > 2010]
    first = later[later["population"] > 0].groupby("city")["household_population"].first()
    foundings = [
        {"city": city, "date": date, "add": first[city], "from": "Riverside: Balance Of County", "reason": "Founded"}
        for city, date in INCORPORATED.items()
    ]
    tables = {
        "geography": rows[["city", "county", "state"]].drop_duplicates(),
        "census": census[["city", "year", "population", "dwellings", "households"]],
        "housing": later.melt(["city", "year"], TYPES, "type", "units"),
        "quarters": rows[["city", "year", "group_quarters"]],
        "counties": later.groupby(["county", "year"], as_index=False)["population"].sum(),
        "foundings": pd.DataFrame(foundings),
    }
    return postcensal.estimate(STUDY, tables).table("housing")


def errors(rows: pd.DataFrame, table: pd.DataFrame, level: str) -> pd.DataFrame:
    """Absolute errors by area and year: in percent, and for vacancy in points."""
    true = rows[rows["year"] > 2010].groupby([level, "year"])[list(COUNTS.values())].sum().query("population > 0")
    true["household_size"] = true["household_population"] / true["households"]
    true["vacancy_percent"] = 100 * (1 - true["households"] / true["dwellings"])
    ours = table[table["level"] == level].rename(columns={"area": level}).set_index([level, "year"])
    differences = (ours.loc[true.index, list(true)].astype(float) - true).abs()
    return 100 * differences / true.assign(vacancy_percent=100).clip(lower=1e-9)


def main(data: Path) -> None:
    rows = published(data)
    table = rebuilt(rows)
    cities, counties, state = (errors(rows, table, level) for level in ("city", "county", "state"))
    last = cities.xs(2020, level="year")
    summary = {
        "Cities, all years": cities.mean(),
        "Cities, 2011": cities.xs(2011, level="year").mean(),
        "Cities, 2020": last.mean(),
        "Median, 2020": last.median(),
        "Worst, 2020": last.max(),
        "Counties, 2020": counties.xs(2020, level="year").mean(),
        "State, 2020": state.xs(2020, level="year").mean(),
    }
    print(f"Mean absolute error of {len(last)} areas, in percent, and for vacancy in points")
    print(pd.DataFrame(summary).round(2).to_string())
    print(f"Cells that are empty: {cities.isna().sum().sum()}. Worst areas in 2020:\n{last.idxmax().to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

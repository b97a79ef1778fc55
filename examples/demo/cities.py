"""The demo's cities. Each larger county has one, and so has two parts: the city, and the rest of the county."""

import numpy as np
import pandas as pd

from .country import YEARS, Array, Country

_MIN_POPULATION_FOR_CITY = 40_000
_REGION = ("02019", "02021", "02023", "06003", "06005", "06007")
"""The counties of the one region, which lie on both sides of a state border."""
ANNEXED, ANNEXATION_YEAR = 900, 2017


def parts_of(country: Country) -> pd.DataFrame:
    """Returns the geography, with a row for each part. The first two cities in adjacent counties form one city."""
    counties = country.areas.assign(region=np.where(country.areas["county"].isin(_REGION), "Capital region", ""))
    larger = counties.loc[country.population[0].sum(axis=(1, 2)) > _MIN_POPULATION_FOR_CITY]
    rest = counties.assign(part=counties["county"] + "R", part_name=counties["county_name"], city="")
    rest.loc[larger.index, "part_name"] = "Rest of " + larger["county_name"]
    towns = larger.assign(part=larger["county"] + "C", city=larger["county_name"] + " City")
    twin = next(at for at in towns.index if at + 1 in towns.index and country.position[at + 1, 0] % 4)
    towns.loc[[twin, twin + 1], "city"] = "Twin City"
    towns["part_name"] = towns["city"].where(towns["city"] != "Twin City", "Twin City in " + towns["county_name"])
    parts = pd.concat([towns, rest]).sort_values("part", ignore_index=True)
    return parts[["part", "part_name", "county", "county_name", "state", "state_name", "city", "region"]]


def city_shares(country: Country, rng: np.random.Generator) -> Array:
    """Returns, by year and county, the share of households within the city's limits as they were at the census."""
    odds = np.exp(rng.normal(0, 0.5, len(country.areas)) + country.drift(rng, 0.025))
    return odds / (1 + odds)


def by_part(country: Country, shares: Array, years: range | tuple[int, ...], name: str, values: Array) -> pd.DataFrame:
    """Splits `values`, by year and county, between each city and the rest. Returns a row for each year and part."""
    parts = parts_of(country)
    county = pd.Index(country.areas["county"]).get_indexer(pd.Index(parts["county"]))
    is_city = (parts["city"] != "").to_numpy()
    has_city = np.isin(np.arange(len(country.areas)), county[is_city])
    in_city = np.rint(values * shares[[YEARS.index(year) for year in years]]) * has_city
    split = np.where(is_city, in_city[:, county], (np.rint(values) - in_city)[:, county])
    index = pd.MultiIndex.from_product([years, parts["part"]], names=["year", "part"])
    return pd.DataFrame({name: split.ravel().astype(np.int64)}, index).reset_index()[["part", "year", name]]


def annexing_county(country: Country) -> str:
    """Returns the county whose city annexes a suburb."""
    return parts_of(country).query("city not in ('', 'Twin City')")["county"].iloc[0]

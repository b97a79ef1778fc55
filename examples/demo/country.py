"""Simulates the demo's true population: a country, year by year, by county, sex and single year of age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

YEARS = range(2000, 2021)
CENSUS_YEARS = (2000, 2010, 2020)
SEXES = ("female", "male")
AGE_GROUPS = {"0 to 4": 0, "5 to 14": 5, "15 to 24": 15, "25 to 44": 25, "45 to 64": 45, "65 and over": 65}
AGES = np.arange(91)
STATES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Rowan", "Spruce", "Willow", "Yew", "Juniper")
STATE_COLUMNS, STATE_WIDTH, STATE_HEIGHT = 4, 4, 3
"""States, and the counties within them, are laid out on a grid."""
PRISON_COUNTY, PRISON_YEAR, PRISONERS = "05009", 2014, 1200
_PLACES = ("Bay", "Bridge", "Brook", "Dale", "Falls", "Ford", "Harbour", "Heath", "Hills", "Lake", "Moor", "Valley")


@dataclass(frozen=True)
class Country:
    """The simulated country's true population and components of change.

    Arrays are year x county x sex x age unless they say otherwise. Stocks are for 1 July, and flows are for the year
    that ends then. The census is on 1 April.
    """

    areas: pd.DataFrame
    """county, county_name, state, state_name"""
    position: NDArray[np.int64]
    """County x (column, row) on the grid."""
    population: Array
    births: Array
    """Year x county."""
    deaths: Array
    migration: Array
    """Net migration, without the prisoners."""
    prisoners: Array
    """Year x county. They are part of the population."""

    def on_census_day(self, year: int) -> Array:
        """Returns the census count by county, sex and age: the population on 1 July, less a quarter of the year's
        change."""
        at = YEARS.index(year)
        change = self.births[at] + (self.migration[at] - self.deaths[at]).sum(axis=(1, 2))
        stock = self.population[at]
        return np.rint(stock * (1 - change / 4 / stock.sum(axis=(1, 2)))[:, None, None])

    def drift(self, rng: np.random.Generator, step: float, shared: float = 0.0) -> Array:
        """Returns a random walk from 0, by year and county. `shared` is the size of the steps common to a state."""
        state = pd.factorize(self.areas["state"])[0]
        steps = (
            rng.normal(0, step, (len(YEARS), len(state))) + rng.normal(0, shared, (len(YEARS), len(STATES)))[:, state]
        )
        return steps.cumsum(axis=0) - steps[0]

    def rows(self, years: range | tuple[int, ...], **columns: Array) -> pd.DataFrame:
        """Returns a row for each year and county, from arrays of year x county. Values are rounded."""
        index = pd.MultiIndex.from_product([years, self.areas["county"]], names=["year", "county"])
        frame = pd.DataFrame({name: np.rint(array).ravel() for name, array in columns.items()}, index).astype("Int64")
        return frame.reset_index()[["county", "year", *columns]]


def by_age_group(array: Array) -> Array:
    """Sums the last axis from single years of age to `AGE_GROUPS`."""
    return np.add.reduceat(array, list(AGE_GROUPS.values()), axis=-1)


def simulate_country(rng: np.random.Generator) -> Country:
    """Simulates births, deaths, migration and ageing in each county, one year at a time."""
    per_state = STATE_WIDTH * STATE_HEIGHT
    state, place = np.divmod(np.arange(len(STATES) * per_state), per_state)
    areas = pd.DataFrame(
        {
            "county": [f"{s + 1:02d}{2 * p + 1:03d}" for s, p in zip(state, place, strict=True)],
            "county_name": [f"{STATES[s]} {_PLACES[p]}" for s, p in zip(state, place, strict=True)],
            "state": [f"{s + 1:02d}" for s in state],
            "state_name": [STATES[s] for s in state],
        }
    )
    column = state % STATE_COLUMNS * STATE_WIDTH + place % STATE_WIDTH
    row = state // STATE_COLUMNS * STATE_HEIGHT + place // STATE_WIDTH

    size = np.exp(rng.normal(10.3, 1.15, len(state)))
    youth = rng.normal(0, 0.004, len(state))
    profile = np.exp(-((AGES / 74) ** 5) - youth[:, None] * AGES)
    stock = rng.poisson(
        (size[:, None] * profile / profile.sum(axis=1, keepdims=True))[:, None, :].repeat(2, axis=1) / 2
    )
    fertility = np.exp(-(((AGES - 29) / 8) ** 2))
    fertility = 2.0 * fertility / fertility.sum() * np.exp(rng.normal(0, 0.08, (len(state), 1)) + 12 * youth[:, None])
    mortality = (0.0005 + 0.00003 * np.exp(0.095 * AGES)) * np.array([[0.8], [1.2]])
    mortality = mortality * np.exp(rng.normal(0, 0.08, (len(state), 1, 1)))
    mobility = 0.55 + 1.6 * np.exp(-(((AGES - 26) / 9) ** 2)) + 0.5 * np.exp(-AGES / 12)
    trend = (
        0.003 * (np.log(size) - 10.3) + rng.normal(0.001, 0.005, len(state)) + rng.normal(0, 0.003, len(STATES))[state]
    )
    swing = rng.normal(0, 0.005, len(state))

    history = []
    for year in range(len(YEARS)):
        swing = 0.8 * swing + rng.normal(0, 0.003, len(state))
        births = rng.poisson((stock[:, 0] * fertility).sum(axis=1) * 0.995**year)
        deaths = rng.binomial(stock, mortality * 0.992**year)
        stock, rate = stock - deaths, (trend + swing)[:, None, None] / 2
        migration = rng.poisson(stock * mobility * (0.04 + rate)) - rng.binomial(stock, mobility * (0.04 - rate))
        stock = np.roll(stock + migration, 1, axis=2)
        stock[:, :, -1] += stock[:, :, 0]
        stock[:, 0, 0] = rng.binomial(births, 0.488)
        stock[:, 1, 0] = births - stock[:, 0, 0]
        history.append((stock, births, deaths, migration))
    population, births, deaths, migration = (np.array(part, dtype=np.float64) for part in zip(*history, strict=True))
    prisoners = PRISONERS * np.outer(np.array(YEARS) >= PRISON_YEAR, areas["county"] == PRISON_COUNTY).astype(float)
    population[:, :, SEXES.index("male"), 20:50] += prisoners[..., None] / 30
    return Country(areas, np.column_stack([column, row]), population, births, deaths, migration, prisoners)

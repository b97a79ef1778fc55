"""A simulated state whose future is known: six counties, one with a college and one with a prison."""

from functools import cache

import numpy as np
import pandas as pd

from quick import run, table

COUNTIES = ["college", "prison", "boom", "bust", "plain", "twin"]
MIGRATION = np.array([0, 0, 0.02, -0.015, 0, 0])
"""Each county's yearly rate, at every age."""
BANDS = [f"{age}-{age + 4}" for age in range(0, 85, 5)] + ["85+"]
STUDENTS, PRISONERS, FERTILITY = 10_000, 3_000, 2.0
_AGE = np.arange(101)
_RATES = (0.0004 + 0.00002 * np.exp(0.1 * _AGE)) * np.array([[0.8], [1.3]])
_MOTHERS = np.where((_AGE >= 20) & (_AGE < 38), FERTILITY / 18, 0)

ESTIMATES = """
[series.ages]
base = "census.n"
base_year = 2020
category = ["sex", "age"]
methods.given.value = "office.n"
"""
PROJECTION = '[series.p]\nprojects = "ages"\nlast_year = 2034\n'
REGISTERS = 'methods.baseline = { births = "flows.births", deaths = "flows.deaths", women = "f" }\n'


def institutions():
    people = np.zeros((len(COUNTIES), 2, 101))
    people[0, :, 20:25], people[1, 1, 25:45] = STUDENTS / 10, PRISONERS / 20
    return people


@cache
def history():
    """By year: the people by county, sex and band, and the births and deaths in the year before."""
    people, found = 600 * np.exp(-np.cumsum(_RATES, axis=1)) * np.ones((len(COUNTIES), 1, 1)), {}
    for year in range(1990, 2055):
        births, deaths = people[:, 0] @ _MOTHERS, people * -np.expm1(-_RATES)
        alive, people = people - deaths, np.zeros(people.shape)
        people[..., 1:], people[..., 0] = alive[..., :-1], births[:, None] * [0.49, 0.51]
        people[..., -1] += alive[..., -1]
        people *= 1 + MIGRATION[:, None, None] * (year > 2000)
        found[year] = np.add.reduceat(people + institutions(), range(0, 90, 5), axis=2), births, deaths.sum(axis=(1, 2))
    return found


def by_age(years):
    cells = {"year": years, "county": COUNTIES, "sex": "fm", "age": BANDS}
    return table(cells, n=[history()[year][0] for year in years])


def tables():
    years = range(2020, 2025)
    births, deaths = ([history()[year][at] for year in years] for at in (1, 2))
    flows = table({"year": years, "county": COUNTIES}, births=births, deaths=deaths)
    areas = pd.DataFrame({"county": COUNTIES, "state": "S"})
    return {"areas": areas, "census": by_age([2010, 2020]), "office": by_age(years), "flows": flows}


def projected(series, keys=None, through=None, **changed):
    return run(series, keys={"flows": 'period = "year"'} | (keys or {}), through=through, **tables() | changed)


def cells(result, year, method=None, series=None):
    """County x sex x band."""
    rows = result.rows(
        "estimates", series, year=year, level="county", **{"method": method} if method else {"published": True}
    )
    return rows.set_index("area")["estimate"].loc[COUNTIES].to_numpy().reshape(len(COUNTIES), 2, -1)


def totals(result, year, method="baseline", series=None, column="estimate"):
    rows = result.rows("projected_totals", series, year=year, level="county", method=method)
    return rows.set_index("area")[column].loc[COUNTIES].to_numpy()


def assumed(result, method, area="S"):
    return result.rows("assumptions", method=method, area=area).set_index("year")

"""A simulated country whose true population is known in every year, and studies of it that use the method `auto`."""

import numpy as np
import pandas as pd

from quick import run, table

YEARS = range(2000, 2027)
CENSUSES = (2000, 2010, 2020)
RESIDENTS = 'residents = "register.people"'
FLOWS = 'births = "flows.births"\ndeaths = "flows.deaths"\nmigration = "flows.migration"'


class Country:
    """Counties in four states. Each keeps about half of its rate of growth from one decade to the next."""

    def __init__(self, areas=24, seed=0, growth=0.01):
        self.random = random = np.random.default_rng(seed)
        self.counties = [f"C{at:03}" for at in range(areas)]
        self.areas = pd.DataFrame({"county": self.counties, "state": [f"S{at % 4}" for at in range(areas)]})
        rates = growth + random.normal(0, 0.007, (areas, 1)) + random.normal(0, 0.007, (areas, 3))
        logs = np.cumsum(np.repeat(rates, 10, axis=1)[:, : len(YEARS) - 1], axis=1)
        self.people = random.lognormal(10, 0.7, (areas, 1)) * np.exp(np.pad(logs, ((0, 0), (1, 0))))

    def true(self, year):
        return self.people[:, year - YEARS[0]]

    def rows(self, years=YEARS, **measures):
        """Each measure is county x all the years. By default it is the true population, as `people`."""
        columns = [year - YEARS[0] for year in years]
        measures = {name: each[:, columns] for name, each in (measures or {"people": self.people}).items()}
        return table({"county": self.counties, "year": years}, **measures)

    def drifting(self, per_person=1.0, error=0.0):
        """A stock whose ratio to the people takes a random walk, with this standard deviation after ten years."""
        steps = self.random.normal(0, error / 10**0.5, self.people.shape)
        return per_person * self.people * np.exp(np.cumsum(steps, axis=1))

    def flows(self, years=YEARS[1:]):
        """Exact births, deaths and net migration, each for the year that ends on estimate day."""
        births, deaths, change = 0.015 * self.people, 0.01 * self.people, np.diff(self.people, axis=1, prepend=0)
        return self.rows(years, births=births, deaths=deaths, migration=change - births + deaths)

    def summed(self, rows, level="state"):
        """Rows by county, added up to the states, or with no level to the nation."""
        keys = ["year", *filter(None, [level])]
        return rows.merge(self.areas).groupby(keys, as_index=False).sum(numeric_only=True)

    def auto(self, options="", series="last_year = 2026", censuses=CENSUSES, more="", **others):
        """Runs a series from the census of 2020. `others` are tables, and the other arguments of `quick.run`."""
        text = f'[series.population]\nbase = "census.people"\nbase_year = 2020\n{series}\n'
        text += f"[series.population.methods.auto]\n{options}\n{more}\n"
        defaults = {"head": 'estimate_day = "07-01"', "areas": self.areas, "census": self.rows(censuses)}
        return run(text, **defaults | others)

    def errors(self, result, year=2026, **where):
        """Each county's absolute error, in percent."""
        return 100 * np.abs(np.array(result.values(year, **where)) / self.true(year) - 1)


def changed(rows, county, year, factor, column="people"):
    """The rows, with one figure multiplied."""
    return rows.assign(
        **{column: rows[column].where((rows["county"] != county) | (rows["year"] != year), rows[column] * factor)}
    )

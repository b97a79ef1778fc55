"""A study of two areas with a housing table, and short ways to read it."""

from quick import run, table

COLUMNS = ["population", "group_quarters", "household_population", "dwellings", "households"]
RATIOS = ["household_size", "vacancy_percent"]
KEYS = 'dwellings = "homes.units", households = "census.households"'
JULY = 'estimate_day = "07-01"'


def by_year(years=(2020, 2021), areas="AB", **columns):
    return table({"year": years, "county": areas}, **columns)


def study(keys=KEYS, more="", head=JULY, sources=None, method='given.value = "official.people"', **tables):
    """A has 5,000 people, of whom 2,600 are in prison in `prisons`. B has 3,000."""
    usual = {
        "census": by_year([2020], people=[5000, 3000], households=[1000, 1200]),
        "homes": by_year(units=[1250, 1500, 1300, 2000]),
        "official": by_year(people=[5000, 3000, 5200, 4000]),
    }
    tables = {name: frame for name, frame in (usual | tables).items() if frame is not None}
    series = f'[series.all]\nbase = "census.people"\nbase_year = 2020\nhousing = {{ {keys} }}\n{more}\nmethods.{method}'
    return run(series, head, sources, **tables)


def row(result, area, year=2021, columns=COLUMNS):
    return result.rows("housing", area=area, year=year)[columns].astype(float).iloc[0].tolist()


def messages(result, kind):
    return " ".join(each.message for each in result.findings_of(kind))

"""Made-up studies with decisions, small enough to work by hand."""

from textwrap import dedent

import pandas as pd
import pytest

from postcensal import InputError
from quick import compute, study_of

JULY = 'census_day = "07-01"\nestimate_day = "07-01"'
EACH_YEAR = 'boundaries = "each_year"'
DWELLINGS = 'methods.housing_unit = { units = "homes.units" }\n'
ACCOUNTING = 'methods.accounting = { add = ["moves.net"] }\n'
CONTROL = 'control = "state.people"\n'


def yearly(measure, first=2020, level="county", step=1, **areas):
    """Each area's figures from the year `first` on. None leaves a row out."""
    rows = [
        (area, first + step * at, float(value))
        for area, values in areas.items()
        for at, value in enumerate(values if isinstance(values, list) else [values])
        if value is not None
    ]
    return pd.DataFrame(rows, columns=[level, "year", measure])


def state(*people, first=2020):
    return yearly("people", first, "state", S=list(people))


def classified(column, **frames):
    """The frames as one, with the name of each in `column`."""
    return pd.concat([frame.assign(**{column: label}) for label, frame in frames.items()], ignore_index=True)


def decisions(*rows, level="county"):
    """Each row is "area,year or date,set,add,from"."""
    lines = [f"{level},year,date,set,add,from,reason"]
    for row in rows:
        area, when, rest = row.split(",", 2)
        lines.append(f"{area},{',' + when if '-' in when else when + ','},{rest},Made up")
    return "\n".join(lines) + "\n"


def series(body, name="population", year=2020, adjustments="decisions"):
    adjusted = f'adjustments = "{adjustments}"\n' if adjustments else ""
    return f'[series.{name}]\nbase = "census.people"\nbase_year = {year}\n{adjusted}{dedent(body)}\n'


def decide(text, head=JULY, keys=None, groupings=(), **tables):
    """As `quick.run`. A table given as text is a file of decisions, and a measure named `net` may be negative."""
    files = {name: tables.pop(name) for name in list(tables) if isinstance(tables[name], str)}
    if "areas" not in tables:
        counties = {county for frame in tables.values() for county in frame.get("county", ())}
        tables["areas"] = pd.DataFrame({"county": sorted(counties), "state": "S"})
    keys = {name: (keys or {}).get(name, "") + '\nsigned = ["net"]' * ("net" in tables[name]) for name in tables}
    keys.pop("areas")
    sources = "".join(f'[sources.{name}]\nkind = "adjustment"\npath = "{name}.csv"\n' for name in files)
    study = study_of(sources + text, tables, head, [each for each in tables["areas"] if each not in groupings], **keys)
    if groupings:
        study = study.replace("[geography]\n", f"[geography]\ngroupings = {list(groupings)}\n")
    return compute(study, **tables, **files)


def people(*values):
    return pytest.approx(list(values), abs=0.01)


def advice(result):
    """The text of all the warnings."""
    return " ".join(result.findings(severity="warning")["message"])


def objections(*study, **tables):
    """The text of the error that a study is refused with, or else of its warnings."""
    try:
        return advice(decide(*study, **tables))
    except InputError as error:
        return str(error)


COMPONENTS = 'births = "born.births", deaths = "died.deaths", enrolment = "homes.units"'
IN_PEOPLE = {
    "accounting": 'add = ["moves.net"]',
    "partial_accounting": 'add = ["permits.units"], people = 2',
    "component_method_1": COMPONENTS,
    "component_method_2": f'{COMPONENTS}, school_age = "homes.units"',
    "flows": 'use = "average", of = ["accounting", "partial_accounting"]',
}
IN_PROPORTION = {
    "housing_unit": 'units = "homes.units"',
    "permitted": 'use = "housing_unit", units = "census_homes.units", permits = "permits.units", lag = 0',
    "censal_ratio": 'symptom = "homes.units"',
    "vital_rates": 'births = "born.births", totals = "state.people"',
    "trend": 'form = "linear"',
    "average": 'of = ["accounting", "housing_unit"]',
    "lasting": 'of = ["housing_unit", "censal_ratio"], weights = { censal_ratio = 0.5 }',
}


def every_method(rows, more="", **changed):
    """A, B and C have 4,000, 8,000 and 3,000 people in 2020. By every method, each gains 5% of that a year."""
    sizes = {"A": 4000, "B": 8000, "C": 3000}

    def shares(measure, *parts, first=2020, step=1):
        return yearly(measure, first, step=step, **{area: [size * p for p in parts] for area, size in sizes.items()})

    tables = {
        "census": shares("people", 0.5, 1, first=2010, step=10),
        "census_homes": shares("units", 0.5),
        "homes": shares("units", 0.5, 0.525, 0.55),
        "permits": shares("units", 0.025, 0.025, 0.025),
        "moves": shares("net", 0.05, 0.05, first=2021),
        "born": shares("births", 0.06, 0.06, 0.06),
        "died": shares("deaths", 0.01, 0.01, 0.01),
        "state": state(15_000, 15_750, 16_500),
    }
    methods = "".join(f"methods.{label} = {{ {keys} }}\n" for label, keys in (IN_PEOPLE | IN_PROPORTION).items())
    text = series(f'{more}last_year = 2022\npublish = "accounting"\n{methods}')
    return decide(text, keys={"permits": 'period = "year"'}, decisions=decisions(*rows), **tables | changed)


def by_method(result, year, labels):
    return {label: result.values(year, label) for label in labels}

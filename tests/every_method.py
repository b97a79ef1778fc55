"""One small simulated country, and the options with which each method estimates it.

A new method needs a line in `ENTRIES`. It is then held to every property in `methods/test_properties.py`.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from quick import compute, study_of, table

_CENSUS = 'base = "census.n"\nbase_year = 2010\n'
_HELPERS = 'methods.held.use = "last_census"\nmethods.homes = { use = "housing_unit", units = "r.homes" }\n'
_CONTROL = 'control = "state.n"\n'
_OLD = f'[series.old]\nbase = "census.n"\nbase_year = 2007\nlast_year = 2010\n{_CONTROL}{_HELPERS}publish = "homes"\n'
_START = '[series.p]\npublish = "m"\n'

TOTALS = _START + _CENSUS + _CONTROL
CELLS = TOTALS + 'category = ["sex", "age"]\n'
TABLE = TOTALS + 'category = "sex"\ngroups = ["age"]\n'
LEARNING = f'{_OLD}benchmark = "truth.n"\n{TOTALS}learn_from = "old"\n{_HELPERS}'
RATES = f'{_START}denominator = "people.n"\ncontrol = "level.y"\n'
REVISED = f'{_START}{_CENSUS}closing_census = "census_2012.n"\n'


@dataclass(frozen=True)
class Entry:
    series: str
    options: str = ""
    """Those of an inline table."""
    but: dict[str, str] = field(default_factory=dict)
    """The properties that it is not meant to have, each with the reason."""
    neighbours: bool = False


_NATURAL = 'births = "cells.births", deaths = "cells.deaths"'
_MOVES = 'stayers = "cells.n", arrivals = "cells.births", departures = "cells.deaths"'
_MARGINS = 'margins = ["state.n", "r.n"]'
_SAMPLED = f'{_MARGINS}, sample = "people.n"'
_SURVEY = 'survey = "s.y"'
_MODEL = f'{_SURVEY}, indicators = ["x.x"]'
_GROUPS = f'{_SURVEY}, population = "people.n"'
_STOCKS = 'stocks = { "0-14" = "r.pupils", "15-64" = "r.homes" }'
_AGES = {"later label": "it refuses a label that is no age"}
_AGEING = _AGES | {"steady": "cohorts move up the ages"}
_OWN_BASE = dict.fromkeys(["steady", "census day"], "it starts from a blend of the census and the last estimate")

ENTRIES = {
    "last_census": Entry(CELLS),
    "accounting": Entry(CELLS, 'add = ["cells.births"], subtract = ["cells.deaths"]'),
    "vital_rates": Entry(CELLS, 'births = "r.births", pool = 2'),
    "component_method_1": Entry(CELLS, f'{_NATURAL}, enrolment = "r.pupils"'),
    "component_method_2": Entry(CELLS, f'{_NATURAL}, enrolment = "r.pupils", school_age = "r.homes"'),
    "administrative_records": Entry(CELLS, f"{_NATURAL}, {_MOVES}"),
    "bogue_duncan": Entry(TOTALS, f'by = "age", {_STOCKS}, events."65+" = "r.births"'),
    "housing_unit": Entry(CELLS, 'units = "r.homes"'),
    "ratio_correlation": Entry(LEARNING, 'stocks.homes = "r.homes"', {"steady": "it carries on a decade's drift"}),
    "average": Entry(CELLS + _HELPERS, 'of = ["held", "homes"]'),
    "combination": Entry(LEARNING, 'of = ["held", "homes"]'),
    "intercensal": Entry(REVISED, 'postcensal = "r.n"', {"look-ahead": "it revises with the closing census"}),
    "auto": Entry(
        TOTALS,
        'births = "r.births", dwellings = "r.homes", pupils = "r.pupils"',
        {"steady": "it carries on a trend"},
    ),
    "trend": Entry(CELLS, "", {"steady": "it carries on a trend"}),
    "censal_ratio": Entry(CELLS, 'symptom = "r.homes"'),
    "partial_accounting": Entry(CELLS, 'add = ["cells.births"], subtract = ["cells.deaths"]'),
    "growth_regression": Entry(LEARNING, 'of = ["homes"]', {"steady": "it carries on a decade's drift"}),
    "lasting": Entry(LEARNING, 'of = ["held", "homes"]'),
    "blended_base": Entry(LEARNING, 'of = "homes", previous = "old.homes", share = 0.5', _OWN_BASE),
    "hamilton_perry": Entry(CELLS, "", _AGEING),
    "cohort_spree": Entry(CELLS, _MARGINS, _AGEING),
    "cohort_component": Entry(CELLS, 'births = "r.births", deaths = "cells.deaths"', _AGEING),
    "split_ages": Entry(CELLS, 'value = "cells.n"', _AGES),
    "given": Entry(_START + 'denominator = "people.n"\n', 'value = "rates.y"'),
    "spree": Entry(TABLE, _MARGINS),
    "gspree": Entry(TABLE, _SAMPLED),
    "mspree": Entry(TABLE, _SAMPLED),
    "composite_spree": Entry(TABLE, f'{_SAMPLED}, association = "full"'),
    "forecast_spree": Entry(TABLE, _MARGINS, dict.fromkeys(["steady", "census day"], "it carries on a trend")),
    "per_capita": Entry(RATES, 'amount = "r.amount"'),
    "direct": Entry(RATES, _SURVEY),
    "synthetic": Entry(RATES, _GROUPS),
    "post_stratified": Entry(RATES, _GROUPS),
    "prediction_form": Entry(RATES, _GROUPS),
    "partial_information": Entry(RATES, 'survey = "s.yes", margins = ["people.n"]'),
    "composite": Entry(RATES, f'{_SURVEY}, synthetic = "rates.y"'),
    "survey_diagnostics": Entry(RATES, f'{_SURVEY}, estimate = "rates.y"'),
    "james_stein": Entry(RATES, _SURVEY),
    "fay_herriot": Entry(RATES, _MODEL),
    "spatial_fay_herriot": Entry(RATES, _MODEL, neighbours=True),
    "rao_yu": Entry(RATES, _MODEL),
    "nested_error": Entry(RATES, _MODEL),
    "regression_sample": Entry(RATES, _MODEL),
    "base_unit": Entry(RATES, f"{_MODEL}, clusters = 2"),
    "synthetic_regression": Entry(RATES, f'{_SURVEY}, synthetic = "x.x"'),
}  # fmt: skip

COUNTIES = [f"c{number:02d}" for number in range(36)]
AREAS = pd.DataFrame({"county": COUNTIES, "state": np.repeat(["A", "B", "C"], 12)})
YEARS, RATE = range(2007, 2013), 0.3
_CELLS = {"county": COUNTIES, "sex": "fm", "age": ["0-14", "15-64", "65+"]}
_KEYS = {
    "r": 'period = "year"',
    "cells": 'period = "year"',
    "s": 'kind = "survey"\nvalues = ["y", "yes"]\nsigned = ["y"]\nby = ["sex", "age"]\n'
    'weight = "w"\nstratum = "stratum"\npsu = "psu"',
}


def summed(frame, *by):
    return frame.merge(AREAS).groupby([*by, "year"], as_index=False)[["n"]].sum()


@cache
def country(steady=False, seed=0):
    """The tables. In a `steady` country nothing changes after 2009, and everyone has the same rate."""
    rng = np.random.default_rng(seed)

    def walk(step, *shape):
        moves = rng.normal(0, step, (*shape, len(YEARS)))
        return np.exp((moves * (np.array(YEARS) < 2010 if steady else 1)).cumsum(axis=-1))

    size = len(COUNTIES)
    counts = np.rint(rng.lognormal(6, 0.6, (size, 2, 3, 1)) * walk(0.04, size, 1, 1) * walk(0.02, size, 2, 3))
    people, total = table(_CELLS | {"year": YEARS}, n=counts), counts.sum(axis=(1, 2))
    births = counts * 0.02 * walk(0.05, size, 2, 3)
    rates = np.full(total.shape, RATE) if steady else rng.uniform(0.2, 0.4, (size, 1)) * walk(0.03, size)
    yearly = {"county": COUNTIES, "year": YEARS}
    symptoms = {name: total * share * walk(0.02, size) for name, share in (("homes", 0.4), ("pupils", 0.15))}
    amounts = (rates * total).reshape(3, 12, -1).sum(axis=1) / total.reshape(3, 12, -1).sum(axis=1)
    # Each county and group has two records, whose weighted mean is the county's rate but for sampling error.
    shares = np.stack([rates, 1 - rates], axis=-1)[:, None, None]
    records = table(_CELLS | {"year": YEARS, "psu": "12"}, w=counts[..., None] * shares, yes=[1, 0] * counts.size)
    noise = rng.normal(0, 0.2, (*counts.shape, 1)) * ([1, 0] - shares[..., :1])
    noise += rng.normal(0, 0.05 * (not steady), noise.shape)
    records = records.assign(y=(rates[:, None, None, :, None] + noise).ravel(), stratum=records["county"])
    records["psu"] += records["age"]
    return {
        "areas": AREAS,
        "census": people.query("year in (2007, 2010)"),
        "census_2012": summed(people, "county").query("year == 2012"),
        "truth": summed(people, "county").query("year == 2010"),
        "people": people.query("year >= 2010"),
        "state": summed(people, "state", "sex"),
        "cells": table(_CELLS | {"year": YEARS}, n=counts, births=births, deaths=births if steady else counts * 0.01),
        "r": table(yearly, n=total, births=births.sum(axis=(1, 2)), amount=rates * total, **symptoms),
        "rates": table(yearly, y=rates).query("year >= 2010"),
        "x": table(yearly, x=rates * rng.uniform(0.8, 1.2, rates.shape)).query("year >= 2010"),
        "level": table({"state": "ABC", "year": YEARS}, y=amounts).query("year >= 2010"),
        "s": records.query("year >= 2010"),
    }


def study_with(names, tables, census_day="04-01"):
    """The text and tables of a study of methods that share a series. They are labelled m, mm, mmm and so on."""
    series = ENTRIES[names[0]].series
    for position, name in enumerate(names, 1):
        options = ENTRIES[name].options
        series += f'methods.{"m" * position} = {{ use = "{name}"{", " * bool(options)}{options} }}\n'
    named = {key: frame for key, frame in tables.items() if key == "areas" or f'"{key}.' in series}
    if any(ENTRIES[name].neighbours for name in names):
        named["neighbours"] = pd.DataFrame(
            {"county": COUNTIES[1:] + COUNTIES[:-1], "neighbour": COUNTIES[:-1] + COUNTIES[1:]}
        )
    head = f'simulated = true\ncensus_day = "{census_day}"\nestimate_day = "07-01"'
    return study_of(series, named, head, **_KEYS), named


def estimated(name, tables, census_day="04-01", through=None):
    study, named = study_with([name], tables, census_day)
    return compute(study, through, **named)

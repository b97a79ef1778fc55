"""An office's study, small enough to work by hand: parts, counties, cities, a region, ages, a rate and a back-test."""

import json

from support import write_study

# Each part's people at the census. The counties have 1,000, 2,000 and 7,000. Twin lies in two of them.
PARTS = {"a1": 400, "a2": 600, "b1": 500, "b2": 1500, "c1": 7000}
SHARES = {"0-14": 0.1, "15-39": 0.15, "40-64": 0.2, "65+": 0.05}
"""Of each part's people, in each of the two sexes."""
STUDY = """
name = "The office"
simulated = true
census_day = "04-01"
estimate_day = "07-01"
[geography]
path = "areas.csv"
levels = ["part", "county", "state"]
groupings = ["city", "region"]
shapes = { path = "shapes.json", level = "county" }
[sources]
census = { kind = "census", path = "census.csv", values = ["people"], by = ["sex", "age"] }
state = { kind = "register", path = "state.csv", values = ["people"] }
flows = { kind = "register", path = "flows.csv", values = ["births", "deaths"] }
rates = { kind = "register", path = "rates.csv", values = ["rate", "people"], by = ["sex", "age"] }
decisions = { kind = "adjustment", path = "decisions.csv" }
truth = { kind = "benchmark", path = "truth.csv", values = ["people"], by = ["age"], day = "census" }

[series.earlier]
back_test = true
level = "county"
base = "census.people"
base_year = 2020
last_year = 2023
benchmark = "truth.people"
methods.last_census = {}

[series.counties]
title = "Resident <population>"
level = "county"
base = "census.people"
base_year = 2020
control = "state.people"
adjustments = "decisions"
benchmark = "truth.people"
methods.accounting = { title = "Births & deaths", add = ["flows.births"], subtract = ["flows.deaths"] }

[series.parts]
base = "census.people"
base_year = 2020
control = "counties.accounting"
adjustments = "decisions"
methods.last_census = {}

[series.ages]
level = "county"
base = "census.people"
base_year = 2020
category = ["sex", "age"]
benchmark = "truth.people"
methods.spree.margins = ["counties.accounting"]

[series.rate]
level = "county"
category = ["sex", "age"]
denominator = "rates.people"
methods.given.value = "rates.rate"
"""
AREAS = """
    part,county,county_name,state,state_name,city,region
    a1,A,District 10,S,Sunland,Twin,North
    a2,A,District 10,S,Sunland,,North
    b1,B,District 2,S,Sunland,Twin,North
    b2,B,District 2,S,Sunland,,North
    c1,C,Écluse County,S,Sunland,Big,
"""
ANNEXATION = "county,part,year,set,add,from,reason\nB,b1,2022,,100,b2,Annexation\n"
CHALLENGE = "A,,2022,1500,,,=Challenge <upheld>\n"
SEXES = ("female", "male / other")


def write_office(folder, decisions=ANNEXATION + CHALLENGE):
    """Births equal deaths, and the state grows only in 2023, by a tenth."""
    cells = [(sex, age, share) for sex in SEXES for age, share in SHARES.items()]
    years, counties = range(2020, 2024), {"A": 1000, "B": 2000, "C": 7000}
    wide = {"0-14": 0.25, "15-64": 0.7, "65+": 0.1}

    def rows(head, lines):
        return "\n".join([head, *(",".join(map(str, line)) for line in lines)]) + "\n"

    write_study(
        folder,
        STUDY,
        areas=AREAS,
        decisions=decisions,
        census=rows(
            "part,year,sex,age,people", ((p, 2020, s, a, round(n * x)) for p, n in PARTS.items() for s, a, x in cells)
        ),
        state=rows("state,year,people", (("S", year, 11_000 if year == 2023 else 10_000) for year in years)),
        flows=rows("county,year,births,deaths", ((county, year, 10, 10) for county in counties for year in years)),
        rates=rows("county,year,sex,age,rate,people", ((c, 2023, s, a, x, 50) for c in counties for s, a, x in cells)),
        truth=rows(
            "county,year,age,people", ((c, 2021, a, round(n * x)) for c, n in counties.items() for a, x in wide.items())
        ),
    )
    squares = [
        {"type": "Feature", "id": code, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for x, code in enumerate(counties)
        for ring in [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]
    ]
    (folder / "shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": squares}))
    return folder

"""Five parts in three counties, small enough to work by hand."""

from quick import estimate
from support import write_study

HEAD = """
[geography]
path = "areas.csv"
levels = ["part", "county", "state"]
groupings = ["city", "region"]
[sources.census]
kind = "census"
path = "census.csv"
values = ["people"]
by = ["age"]
[sources.state]
kind = "register"
path = "state.csv"
values = ["people"]
"""
SOURCES = {
    "flows": 'kind = "register"\nvalues = ["births", "deaths"]',
    "homes": 'kind = "register"\nvalues = ["homes"]',
    "decisions": 'kind = "adjustment"',
    "prisons": 'kind = "register"\nvalues = ["people"]\nby = ["facility", "age"]',
    "by_age": 'kind = "register"\nvalues = ["people"]\nby = ["age"]',
    "truth": 'kind = "benchmark"\nvalues = ["people"]',
}
# Counties A, B and C have 1,000, 2,000 and 7,000 people, a fifth of them young. Twin lies in both A and B.
PARTS = {"a1": 400, "a2": 600, "b1": 500, "b2": 1500, "c1": 7000}
TABLES = {
    "areas": """
        part,county,state,city,region
        a1,A,S,Twin,North
        a2,A,S,,North
        b1,B,S,Twin,North
        b2,B,S,,North
        c1,C,S,Big,
    """,
    "census": "part,year,age,people\n"
    + "".join(f"{part},2014,young,{n // 5}\n{part},2014,old,{n * 4 // 5}\n" for part, n in PARTS.items()),
    "state": "state,year,people\nS,2015,10000\nS,2016,10000\nS,2017,11000\n",
}
FLOWS = "county,year,births,deaths\n" + "".join(
    f"{county},{year},{births},10\n"
    for year in (2015, 2016, 2017)
    for county, births in zip("ABC", (30, 10, 10), strict=True)
)
CHALLENGE = "county,year,set,reason\nA,2016,1500,Challenge upheld\n"


def series(name, methods="methods.last_census = {}", level="county", control="state.people", **keys):
    keys |= {"level": level, "control": control, "base": "census.people", "base_year": 2014}
    return (
        f"[series.{name}]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items() if value) + methods + "\n"
    )


def run(folder, text, **tables):
    sources = "".join(f'[sources.{name}]\npath = "{name}.csv"\n{SOURCES[name]}\n' for name in tables if name in SOURCES)
    return estimate(write_study(folder, HEAD + sources + text, **TABLES | tables))


def figures(release, year, level="county", column="estimate", **where):
    return release.estimates(year=year, level=level, published=True, **where)[column].tolist()

"""Writes the files of washington.toml: Washington's rows of the national data, and three invented events.

    python benchmarks/accuracy/washington.py ../shared/studies washington

A part is what a city has in one county, or what a county has outside its cities. The parts and their counts of 2010 are
from the state's Office of Financial Management, and the rest is the Census Bureau's. Nothing after 2019 is kept.
"""

import sys
from pathlib import Path

import pandas as pd

STATE = "53"
REGIONS = {
    "Puget Sound": ["King", "Kitsap", "Pierce", "Snohomish"],
    "Tri-Cities": ["Benton", "Franklin"],
    "Wenatchee": ["Chelan", "Douglas"],
}
DECISIONS = """\
county,part,year,set,add,from,reason
Whitman County,,2015,49000,,,INVENTED: the county's challenge is upheld
,53063 Spokane,2016,,2500,53063 Rest,INVENTED: Spokane annexes a suburb
"""
PRISON = {"part": "53019 Republic", "year": 2017, "facility": "INVENTED prison", "people": 1200}


def prepare(data: Path, folder: Path) -> None:
    def read(name: str) -> pd.DataFrame:
        frame = pd.read_csv(data / name, dtype={"county": str, "state": str, "place": str})
        code = next(column for column in ("place", "county", "state") if column in frame)
        frame = frame[frame[code].str.startswith(STATE)].drop_duplicates()
        return frame[frame["year"] < 2020] if "year" in frame else frame

    counted = _with_parts(read("us-places/washington_2010s.csv.gz").query("year == 2010"))
    housed = _with_parts(read("us-places/washington_2000s.csv.gz").query("year == 2010"))
    census = counted.merge(housed[["part", "group_quarters", "housing_units"]], how="left", validate="1:1")

    parts = census.rename(columns={"jurisdiction": "part_name"}).merge(read("us-counties/areas.csv"))
    parts["region"] = parts["county_name"].map({f"{each} County": name for name in REGIONS for each in REGIONS[name]})

    # Permits are by city, so they say nothing of the parts of a city in several counties.
    places = read("us-places/places.csv.gz").dropna(subset="county")
    places = _with_parts(places.rename(columns={"place_name": "jurisdiction"}))
    permits = read("us-places/permits.csv.gz").merge(places[["place", "part"]])

    quarters = census.assign(facility="All at the census", people=census["group_quarters"])[list(PRISON)]
    still_open = quarters.loc[quarters["part"] == PRISON["part"]].assign(year=PRISON["year"])
    tables = {
        "parts": parts[["part", "part_name", "county", "county_name", "state", "state_name", "city", "region"]],
        "census": census[["part", "year", "population", "housing_units"]],
        "permits": permits.query("year >= 2009")[["part", "year", "permitted_units"]],
        "group_quarters": pd.concat([quarters, still_open, pd.DataFrame([PRISON])]),
        "registers": read("us-counties/registers_2010s.csv.gz"),
        "state": read("us-counties/state_totals_2010s.csv"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "decisions.csv").write_text(DECISIONS, encoding="utf-8")


def _with_parts(frame: pd.DataFrame) -> pd.DataFrame:
    """The files name a city in several ways, and give its parts no code."""
    name = frame["jurisdiction"].str.replace(r" \(.*?\)", "", regex=True).str.replace(r" (city|town)$", "", regex=True)
    city = name.mask(name.str.startswith("Unincorporated"))
    return frame.assign(city=city, part=frame["county"] + " " + city.fillna("Rest"))


if __name__ == "__main__":
    prepare(Path(sys.argv[1]), Path(sys.argv[2]))

"""Every census in the real data, each as a study on `auto` that reads nothing dated after that census."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Measure:
    """The rows of one role, with the columns of an area, `year` and `value`, and the keys of their source."""

    rows: pd.DataFrame
    keys: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class CensusTest:
    """One pair of censuses. The first column of `areas` is the finest level."""

    country: str
    name: str
    areas: pd.DataFrame
    censuses: pd.DataFrame
    days: dict[int, str]
    estimate_day: str
    roles: dict[str, Measure] = field(default_factory=dict)
    base_year: int = 0
    year: int = 0
    last_year: int = 0
    """The last year that is estimated. Where the office's series ends before the census, it ends there too."""
    control: pd.DataFrame | None = None
    counted: pd.DataFrame | None = None
    """The closing census as counted, where `censuses` has it as it was later revised."""
    unscored: tuple[str, ...] = ()

    @property
    def level(self) -> str:
        return str(self.areas.columns[0])

    def truth(self) -> pd.Series:
        """The closing census, in the areas that both censuses counted."""
        counted = self.censuses if self.counted is None else self.counted
        opening = self.censuses[self.censuses["year"] == self.base_year][self.level]
        rows = counted[(counted["year"] == self.year) & counted[self.level].isin(opening)]
        return rows[rows[self.level].isin(self.areas[self.level])].set_index(self.level)["value"]

    def study(self, *, official: bool) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """The study and its tables. `auto` is given the roles, and nothing else."""
        areas = self.areas[self.areas[self.level].isin(self.truth().index)]
        days = {str(year): day for year, day in self.days.items() if year <= self.base_year}
        measures = {"census": Measure(self.censuses[self.censuses["year"] <= self.base_year], {"day": days})}
        for role, measure in self.roles.items():
            rows = measure.rows[measure.rows["year"] <= min(self.last_year, self.year)]
            if (rows["year"] > self.base_year).any() and (official or role != "official"):
                measures[role] = replace(measure, rows=rows)
        roles = [role for role in measures if role != "census"]
        auto: dict[str, Any] = {role: f"{role}.value" for role in roles if role not in ("jobs", "vehicles")}
        auto["others"] = {role: f"{role}.value" for role in roles if role not in auto}
        series = {"base": "census.value", "base_year": self.base_year, "last_year": self.last_year}
        if self.control is not None:
            measures["control"], series["control"] = Measure(self.control), "control.value"
        tables, sources = {"geography": areas}, {}
        for name, measure in measures.items():
            level = measure.rows.columns[0]
            tables[name] = measure.rows[measure.rows[level].isin(areas[level])]
            sources[name] = {"kind": "census" if name == "census" else "register", "values": ["value"], **measure.keys}
        study = {
            "name": f"{self.name}, {self.year}",
            "estimate_day": self.estimate_day,
            "geography": {"levels": list(areas.columns)},
            "sources": sources,
            "series": {"population": series | {"methods": {"auto": auto}}},
        }
        return study, tables


@dataclass(frozen=True)
class Files:
    """The files of one folder."""

    folder: Path
    level: str

    def areas(self, *levels: str, file: str = "areas.csv") -> pd.DataFrame:
        return pd.read_csv(self.folder / file, dtype=str)[[self.level, *levels]].dropna()

    def rows(self, file: str, formula: str = "population") -> pd.DataFrame:
        frame = pd.read_csv(next(self.folder.glob(f"{file}.csv*")), dtype={self.level: str})
        frame = frame.assign(value=frame.eval(formula)).dropna(subset="value")
        return frame.groupby([self.level, "year"], as_index=False)[["value"]].sum()

    def joined(self, files: list[str], formula: str = "population") -> pd.DataFrame:
        """Several files. Where two have the same year, the later file's rows are kept."""
        frames = [self.rows(file, formula) for file in files]
        earlier = [one[one["year"] < following["year"].min()] for one, following in pairwise(frames)]
        return pd.concat([*earlier, frames[-1]], ignore_index=True)

    def censuses(self, *files: str) -> pd.DataFrame:
        return self.joined(list(files)).query("value > 0")


def each_pair(test: CensusTest, last_years: dict[int, int] | None = None) -> Iterator[CensusTest]:
    for base_year, year in pairwise(sorted(test.days)):
        yield replace(test, base_year=base_year, year=year, last_year=(last_years or {}).get(year, year))


def us_counties(data: Path) -> Iterator[CensusTest]:
    files, states = Files(data / "us-counties", "county"), Files(data / "us-counties", "state")
    censuses = files.censuses("census_1990", "base_2000", "base_2010", "census_2020")
    days = dict.fromkeys((1990, 2000, 2010, 2020), "04-01")
    for test in each_pair(CensusTest("US", "US counties", files.areas("state"), censuses, days, "07-01")):
        decades = [f"{year}s" for year in range(1990, test.year, 10)]
        roles = {
            "official": Measure(files.joined([f"official_{each}" for each in decades])),
            "voters": Measure(files.rows("votes", "votes"), {"day": "11-05", "every": 4}),
            "pupils": Measure(files.rows("enrolment", "enrolment"), {"day": "10-01"}),
            "jobs": Measure(files.rows("jobs", "wage_jobs")),
            "permits": Measure(files.rows("indicators", "permitted_units"), {"period": "calendar"}),
        }
        if registers := [f"registers_{each}" for each in decades[1:]]:
            migration = "domestic_migration + international_migration"
            formulas = {"births": "births", "deaths": "deaths", "migration": migration, "dwellings": "housing_units"}
            roles |= {role: Measure(files.joined(registers, formula)) for role, formula in formulas.items()}
            test = replace(test, control=states.joined([f"state_totals_{each}" for each in decades[1:]]))
        yield replace(test, roles=roles, counted=files.rows("census_2010") if test.year == 2010 else None)


def us_places(data: Path) -> Iterator[CensusTest]:
    """Places have their own permits, and the Bureau's estimates of their county's people and dwellings."""
    files, counties = Files(data / "us-places", "place"), Files(data / "us-counties", "county")
    areas, censuses = (
        files.areas("county", "state", file="places.csv.gz"),
        files.censuses("base_2000", "base_2010", "base_2020"),
    )
    start = CensusTest("US", "US places", areas, censuses, dict.fromkeys((2000, 2010, 2020), "04-01"), "07-01")
    for test in each_pair(start, {2010: 2009, 2020: 2019}):
        decades = [f"{year}s" for year in range(2000, test.year, 10)]
        roles = {
            "official": Measure(files.joined([f"official_{each}" for each in decades])),
            "permits": Measure(files.rows("permits", "permitted_units"), {"period": "calendar"}),
            "residents": Measure(counties.joined([f"official_{each}" for each in decades])),
            "dwellings": Measure(counties.joined([f"registers_{each}" for each in decades], "housing_units")),
        }
        yield replace(test, roles=roles, counted=files.censuses("census") if test.year == 2010 else None)


def brazil(data: Path) -> Iterator[CensusTest]:
    files, calendar = Files(data / "brazil", "municipality"), {"period": "calendar"}
    roles = {
        "official": Measure(files.rows("official")),
        "births": Measure(files.rows("births", "births"), calendar),
        "deaths": Measure(files.rows("deaths", "deaths"), calendar),
        "voters": Measure(files.rows("voters", "voters"), {"day": "10-01", "every": 4}),
        "vehicles": Measure(files.rows("vehicles", "vehicles"), {"day": "12-31"}),
        "counts": Measure(files.rows("count_2007"), {"day": "04-01"}),
    }
    censuses, days = files.censuses("census", "census_2022"), dict.fromkeys((2000, 2010, 2022), "08-01")
    test = CensusTest("Brazil", "Brazil", files.areas("state"), censuses, days, "07-01", roles)
    yield from each_pair(test, {2010: 2009, 2022: 2021})


def england_and_wales(data: Path) -> Iterator[CensusTest]:
    files, migration = Files(data / "england-wales", "authority"), "internal_net + international_in - international_out"
    formulas = {"births": "births", "deaths": "deaths", "migration": migration}
    roles = {role: Measure(files.rows("components", formula)) for role, formula in formulas.items()}
    roles |= {"dwellings": Measure(files.rows("meters", "meters")), "official": Measure(files.rows("official"))}
    censuses, days = files.censuses("base", "base_2021_by_age"), dict.fromkeys((2001, 2011, 2021), "06-30")
    name = "England and Wales"
    yield from each_pair(CensusTest(name, name, files.areas("region"), censuses, days, "06-30", roles), {2021: 2020})


def japan(data: Path) -> Iterator[CensusTest]:
    files = Files(data / "japan", "municipality")
    roles = {
        role: Measure(files.rows("flows", role), {"period": "calendar"}) for role in ("births", "deaths", "migration")
    }
    for role, column in (("residents", "residents"), ("dwellings", "households")):
        roles[role] = Measure(files.rows("register", column), {"day": "01-01"})
    days, evacuated = dict.fromkeys(range(2005, 2021, 5), "10-01"), tuple(files.areas("evacuated")["municipality"])
    areas, censuses = files.areas("prefecture"), files.censuses("census")
    yield from each_pair(CensusTest("Japan", "Japan", areas, censuses, days, "10-01", roles, unscored=evacuated))


def colombia(data: Path) -> Iterator[CensusTest]:
    files = Files(data / "colombia", "municipality")
    roles = {role: Measure(files.rows(role, role), {"period": "calendar"}) for role in ("births", "deaths")}
    roles["official"] = Measure(files.rows("official"))
    days = dict.fromkeys((1985, 1993, 2005, 2018), "06-30")
    test = CensusTest("Colombia", "Colombia", files.areas("department"), files.censuses("census"), days, "06-30", roles)
    for each in each_pair(test):  # The projection starts from the census of 2005.
        yield each if each.year == 2018 else replace(each, roles={role: roles[role] for role in ("births", "deaths")})


def germany(data: Path) -> Iterator[CensusTest]:
    files = Files(data / "germany", "area")
    roles = {
        "jobs": Measure(files.rows("registers", "insured_jobs"), {"day": "06-30"}),
        "official": Measure(files.rows("official").query("year > 2011"), {"day": "01-01"}),
    }
    days = {1987: "12-31", 2011: "05-09", 2022: "05-15"}
    yield from each_pair(
        CensusTest("Germany", "Germany", files.areas("region"), files.censuses("census"), days, "05-15", roles)
    )


def censuses_alone(data: Path) -> Iterator[CensusTest]:
    for name, day in (("France", "01-01"), ("India", "03-01"), ("South Korea", "11-01")):
        files = Files(data / name.lower().replace(" ", "-"), "area")
        censuses, roles = (
            files.censuses("census"),
            {"official": Measure(files.rows("official"))} if name == "France" else {},
        )
        days = dict.fromkeys(sorted(set(censuses["year"].tolist())), day)
        yield from each_pair(CensusTest(name, name, files.areas("region"), censuses, days, day, roles))


def all_tests(data: Path) -> list[CensusTest]:
    countries = (us_counties, us_places, brazil, england_and_wales, japan, colombia, germany, censuses_alone)
    return [test for country in countries for test in country(data)]

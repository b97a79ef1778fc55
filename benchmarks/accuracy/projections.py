"""Prints the tables of docs/accuracy/projections.md: python benchmarks/accuracy/projections.py ../shared"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from age_data import AGES, Files, england_and_wales, total, us_counties

import postcensal
from postcensal.estimators import hamilton_perry
from postcensal.estimators.ages.span import EarlierCensus
from postcensal.estimators.array_checks import Floats
from postcensal.estimators.projections import projection_errors as errors
from postcensal.estimators.projections.baseline import baseline_years
from postcensal.estimators.projections.launch import Launch


def mape(figures: Floats, truth: Floats, *, weighted: bool = False) -> str:
    known = truth > 0
    return f"{100 * np.average(np.abs(figures[known] / truth[known] - 1), weights=truth[known] ** weighted):.2f}"


def by_age(name: str, launch: Launch, truth: Floats) -> None:
    """Ten years ahead, from two censuses; and how far the areas have moved after thirty."""
    assert launch.earlier is not None
    tables = [launch.in_bands(year.closing) for year in baseline_years(launch, 30)]
    ratios = hamilton_perry(launch.earlier.counts, launch.people, AGES, 10, interval=launch.earlier.years, women=0)
    scores = (
        f"{mape(each, truth)} ({mape(total(each), total(truth))})"
        for each in (launch.people, ratios.estimate, tables[9])
    )
    model = errors.error_model(launch, np.arange(len(truth)))
    cells = errors.log_errors(tables[9], truth) <= model.cell_widths(tables[9], 10)
    totals = errors.log_errors(total(tables[9]), total(truth)) <= model.total_widths(10)
    growth = total(tables[-1]) / launch.totals
    covered, moved = f"{cells.mean():.1%} ({totals.mean():.1%})", f"{growth.min():.2f} to {growth.max():.2f}"
    print(f"| {name} | {' | '.join(scores)} | {covered} | {moved} |")


def from_censuses(earlier: Floats, base: Floats, years: float, regions: np.ndarray) -> Launch:
    return Launch(
        base,
        AGES,
        [regions],
        np.log(total(base) / total(earlier)) / years,
        earlier=EarlierCensus(earlier, years),
        women=0,
    )


def development_tests(folder: Path) -> None:
    first, second, *_ = us_counties(folder)
    by_age(
        "US counties, 2000 to 2010",
        from_censuses(first.span.base, second.span.base, 9.75, second.span.regions),
        second.closing,
    )
    span = england_and_wales(folder).span
    files = Files(folder, pd.read_csv(folder / "england-wales/areas.csv").set_index("authority").index)
    earlier = (
        span.base * (files.column("england-wales/base.csv.gz", 2001, "population") / total(span.base))[:, None, None]
    )
    base, truth = (_english_table(files, year) for year in (2011, 2021))
    by_age("England and Wales, 2011 to 2021", from_censuses(earlier, base, 10, span.regions), truth)


def _english_table(files: Files, year: int) -> Floats:
    rows = files.read(f"england-wales/base_{year}_by_age.csv.gz", year)
    band = rows["age"].astype(str).str.extract(r"(\d+)")[0].astype(int).clip(upper=AGES[-1]) // 5
    table = np.zeros((len(files.areas), 2, len(AGES)))
    cells = (files.areas.get_indexer(rows.index), pd.factorize(rows["sex"], sort=True)[0], band.to_numpy())
    np.add.at(table, cells, rows.iloc[:, -1].to_numpy())
    return table


def in_total(folder: Path, levels: list[str], day: str, launch: int, years: list[int], flows: bool = False) -> None:
    """A study of censuses alone, or with Japan's register, scored on later censuses beside the office's projection."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / name, dtype=dict.fromkeys(levels, str))

    areas, census = read("areas.csv")[levels], read("census.csv.gz")
    tables = {"geography": areas, "census": census.query("year <= @launch")}
    sources = {"census": {"kind": "census", "values": ["population"]}}
    projection = {"projects": "census_year", "last_year": years[-1]}
    if flows:
        tables["flows"], columns = read("flows.csv.gz").query("year < @launch"), ["births", "deaths", "migration"]
        sources["flows"] = {"kind": "register", "values": columns, "period": "calendar"}
        projection["methods"] = {"baseline": {column: f"flows.{column}" for column in columns}}
    start = {"base": "census.population", "base_year": launch, "last_year": launch, "methods": {"last_census": {}}}
    study = {"census_day": day, "geography": {"levels": levels}, "sources": sources}
    rows = postcensal.estimate(study | {"series": {"census_year": start, "ahead": projection}}, tables).table(
        "projected_totals"
    )
    official = read("official.csv.gz")
    for year, level in ((year, level) for year in years for level in levels):

        def summed(frame: pd.DataFrame, year: int, level: str = level) -> pd.Series:
            frame = frame if level in frame else frame.merge(areas)
            return frame[frame["year"] == year].groupby(level)["population"].sum()

        truth = summed(census, year)
        ours = rows[(rows["level"] == level) & (rows["year"] == year)].set_index("area").loc[truth.index]
        theirs = summed(official, year) if level in official or levels[0] in official else None
        scores = (
            "" if each is None else _both_errors(each[truth.index].to_numpy(), truth.to_numpy())
            for each in (summed(census, launch), theirs, ours["estimate"])
        )
        covered = truth.between(ours["lower"], ours["upper"]).mean()
        print(f"| {folder.name}, {len(truth):,} x {level}, {launch} to {year} | {' | '.join(scores)} | {covered:.1%} |")


def _both_errors(figures: Floats, truth: Floats) -> str:
    return f"{mape(figures, truth)} ({mape(figures, truth, weighted=True)})"


def penn_state(folder: Path) -> None:
    """The Bureau's estimates of Pennsylvania's counties by age, 2020 to 2024, projected for thirty years."""
    areas = pd.read_csv(folder / "studies/us-counties/areas.csv", dtype=str).query("state == '42'")
    source = {
        "kind": "register",
        "values": ["population"],
        "by": ["sex", "age"],
        "preset": "us-county-ages-2020s",
        "path": str(folder / "formats/cc-est2024-agesex-42.csv.gz"),
    }
    ages = {
        "base": "ages.population",
        "base_year": 2020,
        "category": ["sex", "age"],
        "methods": {"given": {"value": "ages.population"}},
    }
    projection = {
        "projects": "estimates",
        "last_year": 2054,
        "scenarios": {"half": {"migration": 0.5}, "none": {"migration": 0}},
    }
    study = {"geography": {"levels": ["county", "state"]}, "estimate_day": "07-01", "sources": {"ages": source}}
    result = postcensal.estimate(study | {"series": {"estimates": ages, "ahead": projection}}, {"geography": areas})
    rows = result.table("estimates", level="county").query("year in (2024, 2025, 2034, 2054)")
    print(rows.query("area == '42027' and age == '20-24'").pivot_table("rounded", "method", "year", "sum"))
    totals = rows.query("method in ('given', 'baseline')").pivot_table("estimate", "area", "year", "sum")
    print("Counties in 2054, over 2024:", (totals[2054] / totals[2024]).describe()[["min", "max"]].round(2).tolist())
    print(result.table("assumptions", level="state").query("year in (2025, 2054)").iloc[:, 2:11].round(2).to_string())


def main(shared: Path) -> None:
    warnings.filterwarnings("ignore", "The study has")
    studies = shared / "studies"
    print("| Test | Census unchanged | Hamilton-Perry | Baseline | Coverage | After 30 years |")
    development_tests(studies)
    print("\n| Test | Census unchanged | Office | Baseline | Coverage |")
    in_total(studies / "japan", ["municipality", "prefecture"], "10-01", 2015, [2020], flows=True)
    in_total(studies / "colombia", ["municipality", "department"], "06-30", 2005, [2018])
    penn_state(shared)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

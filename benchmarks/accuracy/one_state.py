"""Prints the coverage of intervals by size of county, with each US state run alone.

    python benchmarks/accuracy/one_state.py ../shared/studies/us-counties

Accounting is controlled to the state. Its intervals are calibrated on that state's counties in 2010, and meet the
census of 2020.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from postcensal.estimators import calibrate_intervals

SIZES = {"Under 1,000": 0, "1,000 to under 10,000": 1e3, "10,000 to under 100,000": 1e4}
SIZES |= {"100,000 to under 1,000,000": 1e5, "1,000,000 and over": 1e6}
FEWEST, MOST = 15, 100


def decade(data: Path, year: int) -> pd.DataFrame:
    """Each county's state, opening census, estimate for the closing census day, and closing census."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(data / name, dtype={"county": str, "state": str})

    def on_census_day(yearly: pd.DataFrame) -> pd.Series:
        return 0.25 * yearly[year + 9] + 0.75 * yearly[year + 10]

    counties = read("areas.csv").set_index("county")[["state"]]
    for column, name in (("base", f"base_{year}.csv"), ("truth", f"census_{year + 10}.csv")):
        counties[column] = read(name).set_index("county")["population"]
    flows = read(f"registers_{year}s.csv.gz").set_index(["county", "year"])
    change = flows["births"] - flows["deaths"] + flows["domestic_migration"] + flows["international_migration"]
    estimate = counties["base"] + on_census_day(change.unstack().cumsum(axis=1))
    totals = on_census_day(read(f"state_totals_{year}s.csv").pivot(index="state", columns="year", values="population"))
    shares = estimate / estimate.groupby(counties["state"]).transform("sum")
    return counties.assign(estimate=shares * counties["state"].map(totals))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of the US counties' data")
    data = parser.parse_args().data
    then, now, states = decade(data, 2000), decade(data, 2010), []
    for _, old in then.groupby("state"):
        if FEWEST <= len(old) <= MOST:
            new = now.loc[old.index]
            lower, upper = calibrate_intervals(old["estimate"], old["truth"], 10).interval(new["estimate"], 10)
            covered = (lower <= new["truth"]) & (new["truth"] <= upper)
            states.append(new.assign(covered=100.0 * covered, width=100 * (upper - lower) / new["estimate"]))
    counties = pd.concat(states)
    classes = pd.cut(counties["base"], [*SIZES.values(), np.inf], right=False, labels=list(SIZES))
    print("| Population in 2010 | Counties | Coverage | Median width |\n|---|---|---|---|")
    for name, rows in [*counties.groupby(classes, observed=True), ("All", counties)]:
        print(f"| {name} | {len(rows):,} | {rows['covered'].mean():.1f} | {rows['width'].median():.1f} |")
    low, middle, high = counties.groupby("state")["covered"].mean().quantile([0, 0.5, 1])
    print(f"\nIn the {len(states)} states, coverage runs from {low:.0f} to {high:.0f}, with a median of {middle:.0f}.")


if __name__ == "__main__":
    main()

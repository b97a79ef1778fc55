"""Prints the accuracy of a run of us-counties.toml, and the checks behind its weights, as Markdown tables.

postcensal run benchmarks/accuracy/us-counties.toml --data-dir ../shared/studies/us-counties --out output
python benchmarks/accuracy/us_counties.py output ../shared/studies/us-counties
"""

import argparse
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from postcensal import estimators as est
from postcensal.estimators.scoring import score

METRICS = {"mape": "Mean", "median_ape": "Median", "malpe": "Bias", "errors_10_pct": "Errors of 10% or more"}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n### {title}\n")
    table = table.reset_index()
    for row in (table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)):
        print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")


def read_release(out: Path, table: str, where: str) -> pd.DataFrame:
    with duckdb.connect(out / "warehouse.duckdb", read_only=True) as warehouse:
        return warehouse.sql(f"FROM {table} WHERE release = (SELECT max(release) FROM releases) AND {where}").df()


def accuracy(estimates: pd.DataFrame, truth: pd.Series, tuned: pd.Series) -> pd.DataFrame:
    empty = np.full(len(truth), np.nan)
    scores = {name: score(values.to_numpy(), truth.to_numpy(), empty, empty) for name, values in estimates.items()}
    table = pd.DataFrame(scores).T[list(METRICS)].astype({"errors_10_pct": int}).sort_values("mape")
    table["Tuned on 2010"] = tuned.map({True: "yes", False: "no"})
    return table.rename(columns=METRICS).rename_axis("Method")


def weights_by_states(members: pd.DataFrame, truth: pd.Series, states: pd.Series) -> pd.DataFrame:
    """The weights learned, without shrinking, from each of five groups of states that share none."""
    group = pd.factorize(states, sort=True)[0] % 5 + 1
    fits = {at: est.learn_combination(dict(members.items()), truth.where(group == at)) for at in range(1, 6)}
    return pd.DataFrame({at: fit.fitted_weights for at, fit in fits.items()}).T.rename_axis("Group of states")


def two_decades(data: Path, states: pd.Series) -> pd.DataFrame:
    """Rough forms of accounting and of the housing unit method, from what both the 1990s and the 2000s have.

    Migration is the mean rate in the tax records, and natural change that of 2001 to 2003 in both decades. Dwellings
    are those of 2000, less or plus the permits. Both are scaled to the closing census of each state.
    """

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(data / name, dtype={"county": str})

    def yearly_mean(frame: pd.DataFrame, values: pd.Series, first: int, last: int) -> pd.Series:
        return values[frame["year"].between(first, last)].groupby(frame["county"]).mean().reindex(states.index)

    counts = {
        year: read(name).set_index("county").reindex(states.index)
        for year, name in ((1990, "census_1990.csv"), (2000, "base_2000.csv"), (2010, "census_2010.csv"))
    }
    tax, permits, vital = read("tax_migration.csv.gz"), read("indicators.csv.gz"), read("registers_2000s.csv.gz")
    moved = tax.eval("log((nonmigrant_exemptions + in_exemptions) / (nonmigrant_exemptions + out_exemptions))")
    natural = yearly_mean(vital, vital["births"] - vital["deaths"], 2001, 2003) / counts[2000]["population"]
    rows = {}
    for start in (1990, 2000):
        base, truth = (counts[year]["population"] for year in (start, start + 10))
        built = 10 * yearly_mean(permits, permits["permitted_units"], start, start + 9) / counts[2000]["housing_units"]
        growth = {
            "accounting": np.exp(10 * (natural + yearly_mean(tax, moved, start + 1, start + 10))),
            "housing": 1 / (1 - built.where(built < 1)) if start == 1990 else 1 + built,
        }
        members = pd.DataFrame(growth).mul(base, axis=0).dropna()
        truth, state = truth[members.index], states[members.index]
        members = members.div(members.groupby(state).transform("sum")).mul(
            truth.groupby(state).transform("sum"), axis=0
        )
        fit = est.learn_combination(dict(members.items()), truth, shrink=0)
        errors = 100 * members.assign(blend=members @ [0.8, 0.2]).div(truth, axis=0).sub(1).abs().mean()
        rows[f"{start}s"] = {"Counties": str(fit.n), **errors, "Best housing weight": fit.weights["housing"]}
    return pd.DataFrame(rows).T.rename_axis("Decade")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path, help="the output folder of the run")
    parser.add_argument("data", type=Path, help="the folder of the study's data")
    arguments = parser.parse_args()
    states = pd.read_csv(arguments.data / "areas.csv", dtype=str).set_index("county")["state"].sort_index()

    scored = read_release(arguments.out, "comparisons", "series = 'population_2000s' AND level = 'county'")
    estimates, truth = scored.pivot(index="area", columns="method", values="estimate"), scored.groupby("area")["truth"]
    truth = truth.first()
    ranks = read_release(arguments.out, "rankings", "series = 'population_2000s'")
    learned = read_release(arguments.out, "diagnostics", "series = 'population_2010s' AND year = 2020")
    figures = learned.query("method == 'combination'").set_index(["name", "term"])["value"]

    overall = ranks.query("subset == 'all'").set_index("method")
    show("Percent error in 2010", accuracy(estimates, truth, overall["tuned"]))
    show("Behind the best, with a 95% interval", overall[["difference", "lower", "upper"]])
    show("Best by size", ranks.query("rank == 1").set_index("subset")[["method", "mape", "verdict"]])
    show("Mean error in 2010, states held out", learned.query("name == 'held-out mape'").set_index("method")[["value"]])
    weights = pd.DataFrame({name: figures[name] for name in ("weight", "weight before shrinking")})
    show("Weights for the 2010s", weights)
    show("Weights by group of states", weights_by_states(estimates[weights.index], truth, states))
    show("The same check in two decades", two_decades(arguments.data, states))
    coverage = pd.DataFrame({name: figures[f"held-out {name}"] for name in ("cells", "coverage", "median width")})
    show("90% intervals in 2010, states held out", coverage.astype({"cells": int}))
    latest = read_release(arguments.out, "estimates", "published AND level = 'county' AND year = 2020")
    print(f"\nMedian width in 2020: {latest.eval('100 * (upper - lower) / estimate').median():.1f}% of the estimate")


if __name__ == "__main__":
    main()

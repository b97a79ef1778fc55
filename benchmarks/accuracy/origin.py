"""Scores cohort_spree by origin on US counties, 2000 to 2010, and fits its constants again.

python benchmarks/accuracy/origin.py ../shared/studies

The constants belong in estimators/ages/group_cohorts.py and group_intervals.py. Pennsylvania is then
compared with the Census Bureau, and nothing is fitted to it.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from age_data import AGES
from scipy.optimize import linprog, minimize

import postcensal
from postcensal.estimators import Margin, Pools, ipf
from postcensal.estimators.ages import group_cohorts, group_intervals
from postcensal.estimators.ages.bands import midpoints
from postcensal.estimators.ages.span import Span
from postcensal.estimators.ages.survival import projected_closed_population
from postcensal.estimators.array_checks import Flags, Floats, Integers, ratio

STUDY = Path(__file__).with_name("us-origin.toml")
METHODS = ("census_shares", "no_margin_by_origin", "spree", "cohort_spree")
GROUPS = ["hispanic", "other_not_hispanic", "white_not_hispanic"]
BANDS = [*(f"{age}-{age + 4}" for age in AGES[:-1]), "85+"]
SMALLEST = {"cells": 20, "totals": 100}
"""Percent errors are taken where the census counted at least this many people."""
SAMPLE = 40_000


@dataclass(frozen=True)
class Figures:
    """Tables of county x group x sex x age, for the counties of both censuses. Limits have two of them."""

    states: Integers
    base: Floats
    truth: Floats
    estimates: dict[str, Floats]
    limits: dict[tuple[str, str], Floats]
    """By method, and for "cells" or "totals"."""


def run_study(data: Path) -> Figures:
    census = pd.read_csv(data / "us-ages/census_by_origin.csv.gz", dtype={"county": str})
    census = census.rename(columns={"county": "area"})
    areas = np.unique(census.query("year == 2000")["area"])
    axes = {"area": areas, "group": GROUPS, "sex": ["female", "male"], "age": BANDS}

    def table(rows: pd.DataFrame, column: str, summed: bool = False) -> Floats:
        own = axes | ({"sex": ["all"], "age": ["all"]} if summed else {})
        values = rows.set_index(list(own))[column].loc[pd.MultiIndex.from_product(list(own.values()))]
        return values.to_numpy(dtype=float).reshape([len(each) for each in own.values()])

    result = postcensal.estimate(STUDY, data_dir=data)
    cells = dict(list(result.table("estimates", level="county", year=2010).groupby("method")))
    totals = dict(list(result.table("estimates", level="county", year=2010, sum_over=["sex", "age"]).groupby("method")))
    return Figures(
        pd.factorize(pd.Index(areas).str[:2])[0],
        table(census.query("year == 2000"), "population"),
        table(census.query("year == 2010"), "population"),
        {name: table(cells[name], "estimate") for name in METHODS},
        {
            (name, kind): np.stack([table(rows[name], side, kind == "totals") for side in ("lower", "upper")])
            for name in ("cohort_spree", "no_margin_by_origin")
            for kind, rows in (("cells", cells), ("totals", totals))
        },
    )


def at(kind: str, table: Floats) -> Floats:
    return table if kind == "cells" else table.sum(axis=(2, 3), keepdims=True)


def raked(states: Integers, seed: Floats, like: Floats) -> Floats:
    """Area x classes, raked to the areas' totals and the states' classes of `like`."""
    seed, like = seed.reshape(len(seed), -1), like.reshape(len(like), -1)
    by_state = Margin((0, 1), pd.DataFrame(like).groupby(states).sum().to_numpy(), {0: Pools(states)})
    return ipf(seed + 1e-6, [Margin((0,), like.sum(axis=1)), by_state], tol=1e-6).table


def by_group(values: Floats, used: Flags) -> list[float]:
    """The mean for each group, and for all."""
    return [*(values[:, g][used[:, g]].mean() for g in range(len(GROUPS))), values[used].mean()]


def show(title: str, rows: dict[str, list[float]]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows, [*GROUPS, 'all']).T.round(1).to_string()}")


def show_errors(found: Figures) -> None:
    aged = raked(found.states, projected_closed_population(found.base, AGES, 10), found.estimates["spree"])
    estimates = found.estimates | {"cohorts aged": aged.reshape(found.base.shape)}
    for kind, smallest in SMALLEST.items():
        truth = at(kind, found.truth)
        errors = {name: 100 * np.abs(ratio(at(kind, each), truth) - 1) for name, each in estimates.items()}
        title = f"Mean absolute percent error of {kind} of {smallest} people or more"
        show(title, {name: by_group(each, truth >= smallest) for name, each in errors.items()})


def fit_total_weights(found: Figures, states: Flags) -> Floats:
    """The weights with the least absolute log error of the groups' totals. Groups of under 1,000 count for less."""
    regions, base, truth = pd.factorize(found.states[states])[0], found.base[states], found.truth[states].sum((2, 3))
    span = Span(base.sum(axis=1), AGES, regions, 10, truth.sum(axis=1))
    start, convergence, growth = group_cohorts.total_terms(span, base, truth)

    def loss(weights: Floats) -> float:
        estimate = raked(regions, start * np.exp(weights[0] * convergence + weights[1] * growth), truth)
        return float(np.average(np.abs(np.log((estimate + 1) / (truth + 1))), weights=np.minimum(truth, 1000) ** 0.5))

    return minimize(loss, [-0.1, 1], method="Nelder-Mead", options={"xatol": 0.01, "fatol": 1e-5}).x


def fit_widths(design: Floats, errors: Floats) -> Floats:
    """The quantile regression of the log of the errors at 90%, solved through its dual on a fixed sample."""
    rows = np.random.default_rng(0).permutation(errors.size)[:SAMPLE]
    x, y = design.reshape(errors.size, -1)[rows], np.log(errors.ravel()[rows] + 1e-9)
    return -linprog(-y, A_eq=x.T, b_eq=np.zeros(x.shape[1]), bounds=(-0.1, 0.9), method="highs-ipm").eqlin.marginals


def show_intervals(found: Figures, kind: str) -> None:
    estimate, truth = at(kind, found.estimates["cohort_spree"]), at(kind, found.truth)
    totals = at("totals", estimate)
    shares = ratio(totals, totals.sum(axis=1, keepdims=True), 0)
    design = group_intervals.predictors(estimate, shares, midpoints(AGES) if kind == "cells" else None)
    errors, width = np.abs(np.log1p(truth) - np.log1p(estimate)), np.zeros(truth.shape)
    print(f"\n{kind.upper()} = {tuple(fit_widths(design, errors).round(2).tolist())}")
    for own in (found.states % 2 == 0, found.states % 2 == 1):
        width[own] = np.exp(design[own] @ fit_widths(design[~own], errors[~own]))
    limits = {name: each for (name, of), each in found.limits.items() if of == kind}
    limits["fitted on other states, no allowance"] = np.stack(group_intervals.bounds(estimate, width))
    inside = {name: 100.0 * ((lower <= truth) & (truth <= upper)) for name, (lower, upper) in limits.items()}
    for least in (0, SMALLEST[kind]):
        rows = {name: by_group(each, estimate >= least) for name, each in inside.items()}
        show(f"Coverage of {kind} estimated at {least} people or more", rows)
    lower, upper = limits["cohort_spree"]
    show(
        f"Mean half-width of those {kind}",
        {"percent": by_group(50 * ratio(upper - lower, estimate), estimate >= least)},
    )
    by_state = pd.Series(inside["cohort_spree"].mean(axis=(1, 2, 3))).groupby(found.states).mean()
    print(
        f"Coverage by state, lowest and deciles 1, 5 and 9: {by_state.quantile([0, 0.1, 0.5, 0.9]).round(1).tolist()}"
    )


def fit_regional_drift(found: Figures) -> float:
    """The 90th percentile of the error of a state's group, over the share of people outside it."""
    estimate, truth = (
        pd.DataFrame(each.sum(axis=(2, 3))).groupby(found.states).sum().to_numpy()
        for each in (found.estimates["no_margin_by_origin"], found.truth)
    )
    return float(np.quantile(np.abs(np.log(truth / estimate)) / (1 - estimate / estimate.sum(1, keepdims=True)), 0.9))


def show_pennsylvania(formats: Path) -> None:
    result = postcensal.estimate(STUDY.with_name("pennsylvania-race.toml"), data_dir=formats)
    for kind, over in (("cells", []), ("totals", ["sex", "age"])):
        rows = result.table("estimates", level="county", year=2024, sum_over=over)
        wide = rows.pivot(index=["race", "area", "category"], columns="method", values=["estimate", "lower", "upper"])
        bureau, limits = wide["estimate", "bureau"], wide.xs("cohort_spree", axis=1, level=1)
        differences = 100 * (wide["estimate"][["spree", "cohort_spree"]].div(bureau, axis=0) - 1)
        print(f"\nPennsylvania's {kind} in 2024: mean absolute percent difference from the Bureau")
        print(differences[bureau >= SMALLEST[kind]].abs().mean().round(1).to_string())
        print(f"Inside the interval: {100 * bureau.between(limits['lower'], limits['upper']).mean():.1f}%")
        if over:
            shown = limits.assign(bureau=bureau, spree=wide["estimate", "spree"]).loc["Hispanic"]
            print(shown.loc[differences.loc["Hispanic"].nsmallest(3, "spree").index].round().to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    found = run_study(data)
    show_errors(found)
    even = found.states % 2 == 0
    for name, states in {"all states": even | ~even, "half of them": even, "the other half": ~even}.items():
        print(f"CONVERGENCE, GROWTH on {name}: {fit_total_weights(found, states).round(2).tolist()}")
    print(f"REGIONAL_DRIFT = {fit_regional_drift(found):.2f}")
    for kind in SMALLEST:
        show_intervals(found, kind)
    show_pennsylvania(data.parent / "formats")


if __name__ == "__main__":
    main()

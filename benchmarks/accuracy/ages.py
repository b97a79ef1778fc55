"""Learns the default weights of cohort_spree on US counties, and prints the back-tests by age.

python benchmarks/accuracy/ages.py ../shared/studies [--write]

It says whether estimators/ages/defaults.py holds the weights that it finds; --write puts them there.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from age_data import AGES, Decade, england_and_wales, total, us_counties

from postcensal.estimators import Margin, Pools, ipf
from postcensal.estimators.ages import defaults, hamilton_perry
from postcensal.estimators.ages.span import Span
from postcensal.estimators.ages.survival import projected_closed_population
from postcensal.estimators.ages.term_weights import (
    Weights,
    default_weights,
    fit_weights,
    learn_weights,
    relative_shares,
)
from postcensal.estimators.ages.terms import terms
from postcensal.estimators.array_checks import Floats

HEAD = '''"""The default weights of `cohort_spree`, at the ages `KNOTS`. Written by benchmarks/accuracy/ages.py.

They were learned on 3,136 US counties within their states, from the Census Bureau's estimates for July 1990 and the
censuses of 2000 and 2010.
"""

# fmt: off
'''
SIZES = {"Under 5,000": 0, "To 20,000": 5_000, "To 100,000": 20_000, "Larger": 100_000}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(2).to_string()}")


def nothing(span: Span) -> Weights:
    """Size is left to be learned, since what it means depends on how a country draws its areas."""
    return {name: np.zeros(len(defaults.KNOTS)) for name in terms(span)[1] if name != "size"}


def with_size(weights: Weights) -> dict[str, Floats]:
    return {name: np.asarray(row) for name, row in weights.items()} | {"size": np.zeros(len(defaults.KNOTS))}


def learn_defaults(first: Decade, second: Decade) -> dict[str, dict[str, Floats]]:
    """The 2000s' weights, moved half way to the 1990s'. The 1990s lack births, so they say nothing of children."""
    one = replace(second.span, earlier=None)
    bare = replace(one, births=None, institutions=None)
    old, new = (fit_weights(span, to.closing, nothing(bare)) for span, to in ((first.span, first), (bare, second)))
    shift = {name: (old[name] - new[name]) / 2 * (np.array(defaults.KNOTS) > 10) for name in old}
    tables = {}
    for title, span in (("ONE_CENSUS", one), ("TWO_CENSUSES", second.span)):
        fitted = fit_weights(span, second.closing, nothing(span))
        # With two censuses, the earlier cohort changes already carry their share of the 1990s.
        rest = 1 - fitted.get("earlier cohort change", np.zeros(1)).clip(0, 1)
        tables[title] = with_size({name: row + rest * shift.get(name, 0) for name, row in fitted.items()})
    return tables


def source(tables: dict[str, dict[str, Floats]]) -> str:
    lines = [f"KNOTS = {defaults.KNOTS}"]
    for title, weights in tables.items():
        rows = [(f'"{name}":', ", ".join(f"{round(x, 2) + 0:5.2f}" for x in row)) for name, row in weights.items()]
        lines += ["", f"{title} = {{", *(f"    {name:30}({row})," for name, row in rows), "}"]
    return HEAD + "\n".join(lines) + "\n"


def raked(span: Span, seed: Floats, margins: Floats) -> Floats:
    by_region = Margin((0, 1, 2), span.by_region(margins), {0: Pools(span.regions)})
    return ipf(seed + 1e-6, [Margin((0,), total(margins)), by_region], tol=1e-6).table


def mixed(span: Span, weights: Weights, margins: Floats) -> Floats:
    return raked(span, relative_shares(span, weights) * span.of_region(margins), margins)


def errors(estimate: Floats, truth: Floats) -> Floats:
    return 100 * np.abs(estimate / np.where(truth > 0, truth, np.nan) - 1)


def plain(span: Span, margins: Floats) -> dict[str, Floats]:
    found = {"SPREE": span.base, "Cohorts aged": projected_closed_population(span.base, AGES, span.years)}
    if span.earlier:
        found["Hamilton-Perry"] = hamilton_perry(span.earlier.counts, span.base, AGES, span.years, women=0).estimate
    return {name: raked(span, seed, margins) for name, seed in found.items()}


def held_out(decade: Decade, span: Span, margins: Floats, prior: Weights | None = None) -> Floats:
    """Each third of the regions, with what the others teach: from `prior`, or else as a study learns."""
    estimate = np.zeros(margins.shape)
    for fold in range(3):
        own = span.regions % 3 == fold
        closing = np.where(own[:, None, None], np.nan, decade.closing)
        weights = (
            fit_weights(decade.span, closing, prior) if prior else learn_weights(decade.span, closing).weights(span)
        )
        estimate[own] = mixed(span, weights, margins)[own]
    return estimate


def against_the_bureau(first: Decade, second: Decade, span: Span, official: Floats) -> None:
    known = ~np.isnan(total(official))
    margins = np.where(known[:, None, None], official, second.closing)
    bare = replace(span, births=None, institutions=None, earlier=None)
    found = {"Census Bureau": official} | plain(span, margins)
    old = fit_weights(first.span, first.closing, with_size(nothing(bare)))
    found["One census, no registers, weights of the 1990s"] = mixed(bare, old, margins)
    found["One census, defaults"] = mixed(replace(span, earlier=None), default_weights(False), margins)
    found["Two censuses, defaults"] = mixed(span, default_weights(True), margins)
    found["Two censuses, states held out"] = ours = held_out(second, span, margins, with_size(nothing(span)))
    found["0.6 of that, and 0.4 of the Bureau's"] = 0.6 * ours + 0.4 * official
    known &= total(second.closing) > 200  # Kalawao's cells hold a person or two.
    missed = {name: errors(estimate, second.closing)[known] for name, estimate in found.items()}
    size = np.searchsorted(list(SIZES.values()), total(span.base)[known], side="right") - 1
    rows = {name: [np.nanmean(e), *(np.nanmean(e[size == at]) for at in range(4))] for name, e in missed.items()}
    show(f"July 2009 against 2010, {known.sum()} counties", pd.DataFrame(rows, ["All", *SIZES]).T.rename_axis("Method"))
    by_age = {
        name: np.nanmean(missed[name], axis=(0, 1)) for name in ("Census Bureau", "Two censuses, states held out")
    }
    show("By age", pd.DataFrame(by_age, pd.Index(AGES, name="From")))


def with_true_totals(title: str, decade: Decade, **others: Floats) -> None:
    span, truth = decade.span, decade.closing
    found = plain(span, truth) | {"Defaults": mixed(span, default_weights(False), truth)} | others
    scores = {name: float(np.nanmean(errors(estimate, truth))) for name, estimate in found.items()}
    show(title, pd.Series(scores, name="Mean").rename_axis("Method").to_frame())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    first, second, to_2009, official = us_counties(arguments.data)
    text, file = source(learn_defaults(first, second)), Path(defaults.__file__)
    if arguments.write:
        file.write_text(text, encoding="utf-8")
        return
    print(f"The defaults {'are' if file.read_text(encoding='utf-8') == text else 'are NOT'} reproduced.")
    against_the_bureau(first, second, to_2009, official)
    twenty = Decade(replace(first.span, years=19.75, totals=total(second.closing)), second.closing)
    with_true_totals("US counties, 1990 to 2010", twenty)
    abroad = england_and_wales(arguments.data)
    learned = held_out(abroad, abroad.span, abroad.closing)
    with_true_totals("England and Wales, 2001 to 2011", abroad, **{"Learned, regions held out": learned})


if __name__ == "__main__":
    main()

"""Scores `auto` on every census in the real data, with that country left out of its defaults.

    python benchmarks/accuracy/auto ../shared/studies [--fit]

It rewrites the table in docs/accuracy/auto.md. With --fit it first fits the defaults anew, and writes them to
fitted_defaults.json, from where the entry "all" is copied to estimators/automatic/constants.py.
"""

import argparse
import json
import re
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from census_tests import CensusTest, all_tests
from fitting_defaults import fit_defaults, pair_of

import postcensal
from postcensal.estimators.automatic import constants
from postcensal.study.calendar import fraction_of_year

FITTED = Path(__file__).with_name("fitted_defaults.json")
PAGE = Path(__file__).parents[3] / "docs" / "accuracy" / "auto.md"
BEST_STUDY = {
    ("US counties", 2010): 2.82,
    ("US counties", 2020): 2.79,
    ("US places", 2020): 8.83,
    ("Brazil", 2022): 7.06,
    ("England and Wales", 2021): 1.88,
    ("Japan", 2020): 0.91,
    ("Colombia", 2018): 17.56,
}
"""The lowest error recorded for a study that was written for that census."""
WITH_OFFICE = {("US places", 2020), ("Brazil", 2022)}
"""The best studies that read the office's estimates, and so are compared with `auto` when it does too."""
UNSCALED = {("US places", 2020), ("Colombia", 2018)}
"""Those whose recorded error is of the figures as published."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    tests = all_tests(arguments.data)
    if arguments.fit:
        write_defaults(tests)
    fitted = json.loads(FITTED.read_text("utf-8"))
    rows = []
    for test in tests:
        with mock.patch.object(constants, "DEFAULTS", fitted[f"without {test.country}"]):
            rows.append(scores(test))
        print(rows[-1], flush=True)
    text = f"{table(frame := pd.DataFrame(rows))}\n\n{summary(frame)}"
    print(text)
    page = re.sub(
        r"(?s)(<!-- results -->\n).*(\n<!-- end -->)", lambda at: f"{at[1]}\n{text}\n{at[2]}", PAGE.read_text("utf-8")
    )
    PAGE.write_text(page, "utf-8")


def write_defaults(tests: list[CensusTest]) -> None:
    pairs = [pair_of(test) for test in tests]
    fitted = {"all": fit_defaults(pairs)}
    for country in dict.fromkeys(each.country for each in pairs):
        fitted[f"without {country}"] = fit_defaults([each for each in pairs if each.country != country])
    rounded = json.loads(json.dumps(fitted), parse_float=lambda text: float(f"{float(text):.3g}"))
    FITTED.write_text(json.dumps(rounded, indent=1) + "\n", "utf-8")


def figures(test: CensusTest, *, official: bool) -> pd.DataFrame:
    """The estimates and their bounds on the day of the closing census, or in the last year if that is earlier."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The study has")
        rows = postcensal.estimate(*test.study(official=official)).table("estimates", level=test.level)
    last, before = (
        rows[rows["year"] == year].set_index("area")[["estimate", "lower", "upper"]]
        for year in (test.last_year, test.last_year - 1)
    )
    ahead = test.last_year + fraction_of_year(test.estimate_day) - time_of(test, test.year)
    return last + (before - last) * ahead if ahead > 0 else last


def time_of(test: CensusTest, year: int) -> float:
    return year + fraction_of_year(test.days[year])


def scores(test: CensusTest) -> dict[str, object]:
    truth = test.truth().drop(list(test.unscored), errors="ignore")
    totals = test.areas.set_index(test.level).iloc[:, -1].reindex(truth.index)

    def errors(values: pd.Series, *, scaled: bool = True) -> pd.Series:
        """With a control, every rival is scaled to the same totals as `auto`. Otherwise, to the census's total."""
        values = values.reindex(truth.index)
        if test.control is not None:
            values *= (own["estimate"].groupby(totals).sum() / values.groupby(totals).sum()).reindex(totals).to_numpy()
        elif scaled:
            values *= truth[values.notna()].sum() / values.sum()
        return 100 * (values / truth - 1).abs()

    own = figures(test, official=False).reindex(truth.index)
    censuses = test.censuses.pivot(index=test.level, columns="year", values="value")
    census, earlier = censuses[test.base_year], [year for year in test.days if year < test.base_year]
    inside, third = (own["lower"] <= truth) & (truth <= own["upper"]), pd.qcut(census[truth.index], 3, labels=False)
    row = {"country": test.country, "name": test.name, "year": test.year, "last": errors(census).mean()}
    if earlier:
        years = 9 * (1 - 0.9 ** (time_of(test, test.year) - time_of(test, test.base_year)))
        span = time_of(test, test.base_year) - time_of(test, earlier[-1])
        row["trend"] = errors(census * (census / censuses[earlier[-1]]).fillna(1) ** (years / span)).mean()
    row |= {"coverage": 100 * inside.mean()} | {f"third {at}": 100 * inside[third == at].mean() for at in range(3)}
    rivals = {"auto": own["estimate"]}
    if "official" in test.study(official=True)[1]:
        rows = test.roles["official"].rows.query("year <= @test.last_year")
        rivals["office"] = rows[rows["year"] == rows["year"].max()].set_index(test.level)["value"]
        rivals["with office"] = figures(test, official=True)["estimate"]
    for name, values in rivals.items():
        published = errors(values, scaled=False).dropna()
        row |= {name: errors(values).mean(), f"{name} published": published.mean()}
        row[f"{name} weighted"] = np.average(published, weights=truth[published.index])
    if best := BEST_STUDY.get(key := (test.name, test.year)):
        compared = ("with office" if key in WITH_OFFICE else "auto") + " published" * (key in UNSCALED)
        row |= {"best": best, "against best": row[compared] / best}
    return row


def table(frame: pd.DataFrame) -> str:
    def pair(name: str, row: pd.Series) -> str:
        return "" if pd.isna(row[name]) else f"{row[f'{name} published']:.2f} / {row[f'{name} weighted']:.2f}"

    heads = ["Census", "Last census", "Trend", "`auto`", "`auto` as published", "Coverage"]
    heads += ["Office as published", "`auto` with the office, as published", "Our best study"]
    lines = [heads, ["---"] * len(heads)]
    for _, row in frame.iterrows():
        last, trend, auto, best = (
            "" if pd.isna(row[n]) else f"{row[n]:.2f}" for n in ("last", "trend", "auto", "best")
        )
        cells = [last, trend, auto, pair("auto", row), f"{row['coverage']:.0f}%"]
        lines.append([f"{row['name']}, {row['year']}", *cells, pair("office", row), pair("with office", row), best])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def summary(frame: pd.DataFrame) -> str:
    def mean(values: pd.Series) -> float:
        return values.groupby(frame["country"]).mean().mean()

    def verdict(is_met: bool) -> str:
        return "met" if is_met else "**missed**"

    against, plain = frame["against best"].dropna(), frame["auto"] / frame[["last", "trend"]].min(axis=1)
    worse = [f"{row['name']} {row['year']} by {plain[at] - 1:.0%}" for at, row in frame[plain > 1.03].iterrows()]
    places = frame.set_index(["name", "year"]).loc["US places", 2020]
    ours, theirs = (
        [places[f"{name} {kind}"] for kind in ("published", "weighted")] for name in ("with office", "office")
    )
    coverage = [mean(frame[name]) for name in ("coverage", "third 0", "third 1", "third 2")]
    lines = [
        ("Target", "Result", "Verdict"),
        ("---", "---", "---"),
        (
            "The error is within 3% of that of our best study, on average",
            f"{against.mean() - 1:+.1%}",
            verdict(against.mean() <= 1.03),
        ),
        (
            "It beats our best study in at least a third of the censuses",
            f"{(against < 1).sum()} of {len(against)}",
            verdict((against < 1).mean() >= 1 / 3),
        ),
        (
            "It is never more than 3% worse than the better of the last census and the trend",
            f"The mean difference is {mean(plain) - 1:+.0%}. The exceptions are: {'; '.join(worse) or 'none'}",
            verdict(not worse),
        ),
        (
            "It beats the Census Bureau on US places in 2020, unweighted and weighted",
            f"{ours[0]:.2f} against {theirs[0]:.2f}, and weighted {ours[1]:.2f} against {theirs[1]:.2f}, "
            "with the Bureau's estimates as a source",
            verdict(ours[0] < theirs[0] and ours[1] < theirs[1]),
        ),
        (
            "Coverage is 87% to 93%, on average and by size of area",
            "{:.1f}%; in the smallest, middle and largest thirds {:.1f}%, {:.1f}% and {:.1f}%".format(*coverage),
            verdict(all(87 <= each <= 93 for each in coverage)),
        ),
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


if __name__ == "__main__":
    main()

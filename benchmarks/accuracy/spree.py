"""Scores SPREE and its relatives on deaths in Argentina, religion in England and Wales, and ages in US counties.

python benchmarks/accuracy/spree.py ../shared/studies
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from postcensal import estimators as est

Tables = dict[int, np.ndarray]
NORMAL_90 = 1.6448536269514722
# The association structure of each estimator of Purcell and Kish, and whether it has area totals.
ESTIMATORS = {
    "b": ("full", True),
    "a": ("full", False),
    "e": ("groups", True),
    "d": ("groups", False),
    "g": ("two_way", True),
    "h": ("two_way", False),
    "smoothed": ("smoothed", True),
}


def read(folder: Path) -> tuple[Tables, list[str]]:
    """{year: area x category x group}, and the categories."""
    frame = pd.concat(pd.read_csv(folder / f"{name}.csv.gz") for name in ("base", "later_tables"))
    area, year, category, *groups, value = frame.columns
    wide = frame.pivot_table(value, [year, area], [category, *groups], aggfunc="sum", fill_value=0)
    wide = wide.reindex(columns=pd.MultiIndex.from_product(wide.columns.levels), fill_value=0)
    categories = list(wide.columns.levels[0])
    tables = {year: rows.to_numpy(float).reshape(len(rows), len(categories), -1) for year, rows in wide.groupby(year)}
    return tables, categories


def counties(folder: Path, category: str, groups: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The censuses of 2000 and 2010, for the counties that are in both."""
    frame = pd.read_csv(folder / "census_by_origin.csv.gz")
    wide = frame.pivot_table("population", "county", ["year", category, *groups], aggfunc="sum", fill_value=0)
    both = wide.to_numpy(float).reshape(len(wide), 2, frame[category].nunique(), -1)
    both = both[both.any(axis=(2, 3)).all(axis=1)]
    return both[:, 0], both[:, 1]


def margins(table: np.ndarray, area_totals: bool = True) -> dict:
    return {(1, 2): table.sum(0)} | ({(0,): table.sum((1, 2))} if area_totals else {})


def estimate(name: str, census: np.ndarray, now: np.ndarray) -> np.ndarray:
    association, area_totals = ESTIMATORS[name]
    return est.spree(census, margins(now, area_totals), association=association).estimate


def errors(values: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Absolute percent errors; NaN where the truth is zero."""
    return 100 * np.abs(values / np.where(truth > 0, truth, np.nan) - 1)


def show(title: str, header: list[str], rows: list[list]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")


def purcell_and_kish(tables: Tables, categories: list[str]) -> None:
    """Their Tables 3 and 4, at their distances of 1, 4, 7 and 10 years from the census, and at the last year."""
    base = min(tables)
    years = [base + gap for gap in (1, 4, 7, 10)] + [max(tables)]
    fits = {(name, year): estimate(name, tables[base], tables[year]) for name in "baedgh" for year in [base, *years]}
    rows = [
        [f"({name})", year, *np.nanmedian(errors(fits[name, year], tables[year].sum(2)), axis=0)]
        for name in "baed"
        for year in (years if name in "ba" else [base, *years])
    ]
    show("Table 3: median absolute percent error", ["Estimator", "Year", *categories], rows)
    rows = [
        [f"({reduced}) from ({full})", year, *np.nanmedian(errors(fits[reduced, year], fits[full, year]), axis=0)]
        for reduced, full in ("gb", "ha")
        for year in years
    ]
    show("Table 4: median absolute percent difference", ["Estimators", "Year", *categories], rows)


def smoothing(pairs: dict[str, list[tuple[np.ndarray, np.ndarray]]]) -> None:
    rows = []
    for label, cases in pairs.items():
        scores = np.array(
            [
                [np.nanmean(errors(estimate(name, census, now), now.sum(2))) for name in ("b", "g", "smoothed")]
                for census, now in cases
            ]
        )
        rows.append([label, *scores.mean(0), f"{(scores[:, 2] <= scores[:, 0]).sum()} of {len(cases)}"])
    show("Smoothing: mean absolute percent error", ["Tables", "(b)", "(g)", "smoothed", "No worse than (b)"], rows)


def simulated(cell: float, three_way: float, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A census and a later table, 50 x 4 x 12: Poisson counts with mean `cell`, about log-normal effects."""

    def effect(deviation: float, axes: str) -> np.ndarray:
        shape = [size if axis in axes else 1 for axis, size in zip("hig", (50, 4, 12), strict=True)]
        return np.exp(random.normal(0, deviation, shape))

    means = effect(1, "h") * effect(1, "i") * effect(0.7, "g") * effect(0.3, "hg") * effect(0.5, "ig")
    means = means * effect(0.4, "hi") * effect(three_way, "hig")
    means *= cell / means.mean()
    later = means * effect(0.1, "h") * effect(0.2, "ig") * effect(0.08, "hi")
    return random.poisson(means).astype(float), random.poisson(later).astype(float)


def samples(title: str, census: np.ndarray, now: np.ndarray, rates: tuple[float, ...], draws: int) -> None:
    """Simple random samples of people, without replacement. The margins are the true ones."""
    truth, known, random = now.sum(2), margins(now), np.random.default_rng(2011)
    plain, smoothed = (est.spree(census, known, association=association) for association in ("full", "smoothed"))
    scores: dict[str, list] = {}
    covered = []
    for rate in rates:
        found: dict[str, list] = {}
        inside = []
        for _ in range(draws):
            sample = random.multivariate_hypergeometric(truth.ravel().astype(int), round(rate * truth.sum()))
            sample = sample.reshape(truth.shape)
            composite = est.composite_spree(smoothed, sample)
            inside.append(np.mean(np.abs(composite.estimate - truth) <= NORMAL_90 * composite.standard_error))
            estimates = {
                "direct": sample * (truth.sum(1) / np.maximum(sample.sum(1), 1))[:, None],
                "SPREE (b)": plain.estimate,
                "GSPREE": est.gspree(census, known, sample).estimate,
                "MSPREE": est.mspree(census, known, sample).estimate,
                "composite on (b)": est.composite_spree(plain, sample).estimate,
                "composite on smoothed": composite.estimate,
            }
            for name, values in estimates.items():
                error = errors(values, truth)
                found.setdefault(name, []).append([np.nanmean(error), 50 * np.abs(values - truth).sum() / truth.sum()])
        for name, results in found.items():
            (mean, misplaced), reference = np.mean(results, axis=0), found["SPREE (b)"][0][0]
            spread = np.std(results, axis=0, ddof=1)[0] / np.sqrt(draws)
            scores.setdefault(name, []).extend(
                [f"{mean:.2f} ± {spread:.2f}", f"{mean / reference - 1:+z.1%}", misplaced]
            )
        covered.append(f"{np.mean(inside):.1%} at {100 * rate:g}%")
    header = [text for rate in rates for text in (f"{100 * rate:g}%: mean error", "against (b)", "misplaced")]
    show(title, ["Method", *header], [[name, *values] for name, values in scores.items()])
    print(f"\nCoverage of the composite's 90% intervals: {', '.join(covered)}.")


def forecasts(tables: Tables) -> None:
    """From every year with five or more tables behind it. The true margins stand in for projections."""
    rows = []
    for area_totals in (False, True):
        for ahead in (1, 3, 5):
            found = []
            for last in range(min(tables) + 4, max(tables) - ahead + 1):
                now, known = tables[last + ahead], margins(tables[last + ahead], area_totals)
                past = {year: table for year, table in tables.items() if year <= last}
                fits = est.spree(tables[last], known), est.forecast_spree(past, known, last + ahead)
                found.append([errors(fit.estimate, now.sum(2)) for fit in fits])
            by_method = np.moveaxis(np.array(found), 1, 0).reshape(2, -1)
            label = "national and area totals" if area_totals else "national"
            rows.append([label, ahead, len(found), *np.nanmean(by_method, axis=1), *np.nanmedian(by_method, axis=1)])
    header = ["Margins", "Years ahead", "Origins", "Mean: SPREE", "forecast", "Median: SPREE", "forecast"]
    show("Forecasts: absolute percent error", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", type=Path, help="holds argentina-deaths, england-wales-religion and us-ages")
    parser.add_argument("--draws", type=int, default=30, help="samples at each rate")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", est.RakingWarning)  # The real tables need repairs, as the docs say.
    deaths, causes = read(arguments.studies / "argentina-deaths")
    religion, _ = read(arguments.studies / "england-wales-religion")
    merged, regions = (
        {year: np.add.reduceat(table, range(0, len(table), size)) for year, table in religion.items()}
        for size in (4, 32)
    )
    purcell_and_kish(deaths, causes)
    random = np.random.default_rng(1980)
    smoothing(
        {
            "Argentina, 2005 to each later year": [(deaths[2005], deaths[year]) for year in deaths if year > 2005],
            "Argentina, each later year to all after it": [
                (deaths[base], deaths[year]) for base in deaths for year in deaths if year > base > 2005
            ],
            "England and Wales, 2001 to 2011": [(religion[2001], religion[2011])],
            "England and Wales, 2011 back to 2001": [(religion[2011], religion[2001])],
            "England and Wales, 35 districts at a time": [
                (religion[2001][first : first + 35], religion[2011][first : first + 35]) for first in range(0, 348, 35)
            ],
            "England and Wales, merged by fours, 11 areas at a time": [
                (merged[2001][first : first + 11], merged[2011][first : first + 11]) for first in range(0, 77, 11)
            ],
            "England and Wales, merged into 11 areas": [(regions[2001], regions[2011])],
            **{
                f"US counties, 2000 to 2010, {label}": [counties(arguments.studies / "us-ages", category, groups)]
                for label, category, groups in (
                    ("sex within ages", "sex", ["age"]),
                    ("age within sexes", "age", ["sex"]),
                    ("origin within sexes and ages", "group", ["sex", "age"]),
                )
            },
            **{
                f"Simulated, {cell:g} a cell, {'strong' if three_way else 'no'} three-way interaction": [
                    simulated(cell, three_way, random) for _ in range(20)
                ]
                for cell in (0.5, 5, 200)
                for three_way in (0, 0.5)
            },
        }
    )
    samples("Samples of England and Wales, 2011", religion[2001], religion[2011], (0.001, 0.01), arguments.draws)
    forecasts(deaths)


if __name__ == "__main__":
    main()

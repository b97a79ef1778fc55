"""Repeats Ericksen's experiment on the growth of US counties from 2000 to 2010. The sampling error is simulated.

python benchmarks/accuracy/ericksen.py ../shared/studies/us-counties
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from postcensal.estimators import regression_sample

SAMPLED, WITHIN = 444, 0.0253
THREE = ["births", "deaths", "housing_units"]
SETS = {
    "accounting estimate alone": ["accounting"],
    "births, deaths, housing": THREE,
    "those and accounting": [*THREE, "accounting"],
    "all seven": [*THREE, "accounting", "labour_force", "snap_recipients", "group_quarters"],
}


def counties(folder: Path) -> pd.DataFrame:
    """Each county's true growth, and each indicator's ratio over the decade. Counties that lack one are left out."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / name, dtype={"county": str}, index_col=["year", "county"])

    base, registers = read("base_2000.csv").loc[2000], read("registers_2000s.csv.gz")
    yearly = registers.join(read("indicators.csv.gz"))
    table = pd.DataFrame({"size": base["population"]})
    table["growth"] = read("census_2010.csv").loc[2010]["population"] / table["size"]
    for name in SETS["all seven"]:
        if name != "accounting":
            first = 2001 if name in ("births", "deaths") else 2000  # The flows of 2000 cover three months.
            table[name] = (yearly.loc[2010][name] + 10) / (yearly.loc[first][name] + 10)  # 10 steadies tiny counts.
    flows = registers.eval("births - deaths + domestic_migration + international_migration")
    table["accounting"] = 1 + (flows.groupby("county").sum() - flows.loc[2010] / 4) / table["size"]
    return table.dropna()


def experiment(table: pd.DataFrame, samples: int) -> pd.DataFrame:
    """Counties are drawn with chances that rise with population, as the Current Population Survey's PSUs are."""
    rng, growth, rows = np.random.default_rng(1973), table["growth"].to_numpy(), []
    for _ in range(samples):
        drawn = rng.choice(len(table), SAMPLED, replace=False, p=table["size"] / table["size"].sum())
        y = np.full(len(table), np.nan)
        y[drawn] = rng.normal(growth[drawn], WITHIN**0.5)
        for label, columns in [*SETS.items(), ("chosen from seven by MSE", SETS["all seven"])]:
            fit = regression_sample(y, WITHIN, table[columns], choose=label not in SETS)
            error, p = np.asarray(fit.estimate) - growth, len(fit.chosen)
            unexplained = regression_sample(growth[drawn], 0, table[columns].iloc[drawn]).mean_squared_residual
            formula = unexplained + (p + 1) * WITHIN / SAMPLED if label in SETS else np.nan
            rows.append((label, fit.mse, (error[drawn] ** 2).mean(), formula, 100 * np.abs(error / growth).mean()))
    results = pd.DataFrame(rows, columns=["indicators", "estimated", "true", "formula", "mape"])
    return results.groupby("indicators", sort=False).agg(
        **{
            "estimated MSE": ("estimated", "mean"),
            "true MSE": ("true", "mean"),
            "formula (3.1)": ("formula", "mean"),
            "sd of one estimate": ("estimated", "std"),
            "share below zero": ("estimated", lambda values: round((values < 0).mean(), 2)),
            "MAPE, all counties": ("mape", lambda values: round(values.mean(), 2)),
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the US counties study")
    parser.add_argument("--samples", type=int, default=500)
    arguments = parser.parse_args()
    data = counties(arguments.data)
    print(f"{len(data):,} counties; {arguments.samples} samples of {SAMPLED}; simulated errors of variance {WITHIN}")
    print(experiment(data, arguments.samples).round(5).to_string(na_rep=""))

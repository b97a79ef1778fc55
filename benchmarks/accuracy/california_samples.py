"""Draws repeated samples from California's 6,194 schools, and scores county estimates of the mean API of 2000.

python benchmarks/accuracy/california_samples.py ../shared/studies/california-schools
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from postcensal import estimators as est

ALLOCATION = {"E": 100, "M": 50, "H": 50}
NORMAL_90 = 1.6448536269514722


def stratified(schools: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, est.SampleDesign]:
    """The design of the published stratified sample: 200 schools, by type."""
    strata = schools.groupby("school_type")
    sample = pd.concat(part.sample(ALLOCATION[kind], random_state=rng).assign(fpc=len(part)) for kind, part in strata)
    return sample, est.sample_design(sample, stratum="school_type", fpc="fpc")


def two_stage(schools: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, est.SampleDesign]:
    """The design of the published cluster sample: 40 districts, and up to 5 schools in each."""
    districts = schools["district"].unique()
    chosen = schools[schools["district"].isin(rng.choice(districts, 40, replace=False))]
    chosen = chosen.assign(fpc1=len(districts), fpc2=chosen.groupby("district")["school"].transform("size"))
    sample = chosen.sample(frac=1, random_state=rng).groupby("district").head(5)
    return sample, est.sample_design(sample, psu=["district", "school"], fpc=["fpc1", "fpc2"])


def estimates(sample: pd.DataFrame, design: est.SampleDesign, sizes: np.ndarray, counties: pd.DataFrame) -> dict:
    """Each method's estimates and, where it has one, their MSE."""
    found = est.domain_estimates(design, sample["api00"], sample["area"], len(sizes))
    y, variance = found.mean, est.smooth_variances(found.mean, found.mean_variance, found.effective_size, found.psus)
    groups = est.domain_estimates(design, sample["api00"], sample["group"], sizes.shape[1])
    synthetic = est.synthetic_mean(sizes, groups.mean).mean
    results = {
        "direct": (y, variance),
        "direct, variances not smoothed": (y, found.mean_variance),
        "synthetic": (synthetic, None),
        "sample-size dependent": (est.sample_size_dependent(y, synthetic, found.size, sizes.sum(1)).estimate, None),
        "James-Stein": (est.james_stein(y, variance).estimate, None),
        "regression-sample (meals, ell)": (
            est.regression_sample(y, variance, counties[["meals", "ell"]]).estimate,
            None,
        ),
    }
    fits = {"composite": est.composite(y, variance, synthetic)}
    for columns, method in [
        ([], "reml"),
        (["meals", "ell"], "reml"),
        (["meals", "ell"], "adjusted"),
        (["api99"], "reml"),
    ]:
        label = f"Fay-Herriot, {method} ({', '.join(columns) or 'no indicators'})"
        fits[label] = est.fay_herriot(y, variance, counties[columns].assign(one=1), method)
    return results | {label: (fit.estimate, fit.mse) for label, fit in fits.items()}


def experiment(schools: pd.DataFrame, draw, samples: int) -> pd.DataFrame:  # noqa: ANN001
    """Errors are pooled over samples and counties. `ratio` is to the direct estimate, in the sampled counties."""
    schools = schools.assign(
        area=pd.factorize(schools["county"], sort=True)[0],
        group=np.digitize(schools["meals"], [25, 50, 75]),  # The share of pupils with subsidised meals.
    )
    counties = schools.groupby("area")[["api00", "api99", "meals", "ell"]].mean()
    sizes = pd.crosstab(schools["area"], schools["group"]).to_numpy()
    rng, rows = np.random.default_rng(2000), []
    for _ in range(samples):
        results = estimates(*draw(schools, rng), sizes, counties)
        sampled = ~np.isnan(results["direct"][0])
        for method, (estimate, mse) in results.items():
            error = estimate - counties["api00"].to_numpy()
            covered = np.nan if mse is None else np.where(np.isnan(mse), np.nan, error**2 <= NORMAL_90**2 * mse)
            rows.append(pd.DataFrame({"method": method, "sampled": sampled, "mse": error**2, "coverage": covered}))
    table = pd.concat(rows).pivot_table(["mse", "coverage"], "method", "sampled", sort=False)
    return pd.DataFrame(
        {
            "mse sampled": table["mse", True].round(),
            "ratio": (table["mse", True] / table["mse", True]["direct"]).round(2),
            "mse unsampled": table["mse", False].round(),
            "90% covers sampled": table["coverage", True].round(2),
            "90% covers unsampled": table["coverage", False].round(2),
        },
        index=table.index,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with population.csv")
    parser.add_argument("--samples", type=int, default=500)
    arguments = parser.parse_args()
    population = pd.read_csv(arguments.data / "population.csv")
    for design in (stratified, two_stage):
        print(design.__doc__, experiment(population, design, arguments.samples).to_string(na_rep=""), "", sep="\n")

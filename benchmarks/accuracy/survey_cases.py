"""The studies that `surveys.py` scores. Each is a set of tables, and the keys that the methods need of it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit


@dataclass(frozen=True)
class Case:
    """The tables are `survey`, `known` (with `units`), `truth`, `neighbours` and, for microdata, `groups`.

    Their columns are `area` and `year`, and the measure is `y`.
    """

    tables: dict[str, pd.DataFrame]
    design: str
    indicators: list[str]
    model: dict[str, object] = field(default_factory=dict)
    """Further keys of the area models."""
    over_time: bool = True
    """False where the years are only repeated samples of one population."""


def california(folder: Path, two_stage: bool, samples: int) -> Case:
    """Each county's mean Academic Performance Index, from new samples with the designs of the two published ones."""
    schools = pd.read_csv(folder / "california-schools/population.csv").rename(columns={"county": "area", "api00": "y"})
    schools["group"] = np.digitize(schools["meals"], [25, 50, 75])
    rng, districts = np.random.default_rng(2000), schools["district"].unique()

    def draw() -> pd.DataFrame:
        if two_stage:
            chosen = schools[schools["district"].isin(rng.choice(districts, 40, replace=False))]
            chosen = chosen.assign(fpc=len(districts), fpc2=chosen.groupby("district")["y"].transform("size"))
            sample = chosen.sample(frac=1, random_state=rng).groupby("district").head(5)
            return sample.assign(weight=sample["fpc"] / 40 * np.maximum(sample["fpc2"] / 5, 1))
        sizes = {"E": 100, "M": 50, "H": 50}
        return pd.concat(
            part.sample(sizes[kind], random_state=rng).assign(fpc=len(part), weight=len(part) / sizes[kind])
            for kind, part in schools.groupby("school_type")
        )

    years = pd.DataFrame({"year": 1900 + np.arange(samples)})
    counties = schools.groupby("area", as_index=False).agg(
        y=("y", "mean"), meals=("meals", "mean"), ell=("ell", "mean"), units=("y", "size")
    )
    names = pd.read_csv(folder / "county-snap/areas.csv").query("state == 6").set_index("county")["county_name"]
    pairs = pd.read_csv(folder / "county-snap/neighbours.csv.gz").map(names.str.removesuffix(" County").get)
    tables = {
        "survey": pd.concat(draw().assign(year=year) for year in years["year"]),
        "known": counties.merge(years, how="cross"),
        "truth": counties.merge(years, how="cross"),
        "groups": schools.groupby(["area", "group"]).size().rename("units").reset_index().merge(years, how="cross"),
        "neighbours": pairs[pairs.isin(counties["area"].tolist()).all(axis=1)].rename(columns={"county": "area"}),
    }
    stages = (
        'psu = ["district", "school"]\nfpc = ["fpc", "fpc2"]' if two_stage else 'stratum = "school_type"\nfpc = "fpc"'
    )
    design = f'values = ["y", "meals", "ell"]\nby = ["group"]\nweight = "weight"\n{stages}'
    return Case(tables, design, ["meals", "ell"], over_time=False)


def turnout(folder: Path) -> Case:
    names = {"state": "area", "voted": "y", "turnout": "y", "adults": "units", "age": "group"}
    files = {
        "survey": "records.csv.gz",
        "known": "indicators.csv",
        "truth": "truth.csv",
        "groups": "groups.csv.gz",
        "neighbours": "neighbours.csv",
    }
    tables = {name: pd.read_csv(folder / "cps-turnout" / file).rename(columns=names) for name, file in files.items()}
    tables["groups"] = tables["groups"].groupby(["area", "year", "group"], as_index=False)[["units"]].sum()
    return Case(tables, 'values = ["y"]\nby = ["group"]\nweight = "weight"', ["degree_share", "old_share"])


def snap(folder: Path) -> Case:
    names = {"county": "area", "snap_rate": "y", "population": "units"}
    files = {"survey": "direct", "known": "indicators", "truth": "truth", "neighbours": "neighbours"}
    tables = {
        name: pd.read_csv(folder / f"county-snap/{file}.csv.gz", dtype={"county": str, "neighbour": str}).rename(
            columns=names
        )
        for name, file in files.items()
    }
    known = tables["known"]
    known[["log_units", "log_homes"]] = np.log(known[["units", "homes_per_person"]])
    known["region"] = known["area"].str[:2]
    design = 'values = ["y"]\nstandard_error = { y = "standard_error" }'
    return Case(tables, design, ["labour_force_per_person", "log_units", "log_homes"], {"intercepts": "region"})


def simulated(rare: bool, years: int) -> Case:
    """225 areas with 10 to 200 records a year: a proportion near 3%, or an amount whose log has an SD of 1."""
    rng, side = np.random.default_rng(3 + rare), 15
    areas = np.array([f"a{at:03d}" for at in range(side**2)])
    grid = np.arange(side**2).reshape(side, side)
    pairs = np.hstack([[grid[:-1].ravel(), grid[1:].ravel()], [grid[:, :-1].ravel(), grid[:, 1:].ravel()]])
    x, effect = rng.normal(size=(side**2, 1)), rng.normal(0, 0.15, (side**2, years))
    for year in range(1, years):
        effect[:, year] = 0.8 * effect[:, year - 1] + 0.6 * effect[:, year]
    level = 0.3 * x + rng.normal(0, 0.25, (side**2, 1)) + effect
    means = np.stack([expit(level - 3.7 + shift) if rare else 100 * np.exp(level + shift) for shift in (-0.3, 0.3)], 2)
    share, records = (
        rng.uniform(0.2, 0.8, side**2),
        np.geomspace(10, 200, side**2).astype(int)[rng.permutation(side**2)],
    )
    area, year = np.tile(np.repeat(np.arange(side**2), records), years), np.repeat(np.arange(years), records.sum())
    group = 1 * (rng.random(len(area)) < share[area])
    own = means[area, year, group]
    y = 1 * (rng.random(len(own)) < own) if rare else (own * rng.lognormal(-0.5, 1, len(own))).round(1)
    cells = pd.MultiIndex.from_product([areas, 1950 + np.arange(years)], names=["area", "year"]).to_frame(index=False)
    units, second = np.repeat(1000.0 * records, years), np.repeat(share, years)
    tables = {
        "survey": pd.DataFrame({"area": areas[area], "year": 1950 + year, "group": group, "y": y, "weight": 1000}),
        "known": cells.assign(units=units, x=np.repeat(x + 10, years)),
        "truth": cells.assign(y=(1 - second) * means[..., 0].ravel() + second * means[..., 1].ravel()),
        "groups": pd.concat(
            [cells.assign(group=0, units=units * (1 - second)), cells.assign(group=1, units=units * second)]
        ),
        "neighbours": pd.DataFrame({"area": areas[pairs[0]], "neighbour": areas[pairs[1]]}),
    }
    return Case(tables, 'values = ["y"]\nby = ["group"]\nweight = "weight"', ["x"])

"""The bias, error and coverage of every survey method, run as a study with default options.

python benchmarks/accuracy/surveys.py ../shared/studies [CASE ...]
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from survey_cases import Case, california, simulated, snap, turnout

from postcensal.methods.study_opening import open_study
from postcensal.study.errors import stop_on_errors
from postcensal.study.keys.sources.shape_keys import SHAPES
from postcensal.tasks.ingest import ingest
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import compute

CASES: dict[str, Callable[[Path], Case]] = {
    "stratified": lambda folder: california(folder, two_stage=False, samples=100),
    "two-stage": lambda folder: california(folder, two_stage=True, samples=100),
    "turnout": turnout,
    "snap": snap,
    "rare": lambda _: simulated(rare=True, years=40),
    "skewed": lambda _: simulated(rare=False, years=20),
}


def methods(case: Case) -> dict[str, dict[str, object]]:
    """Every method that the case has the data for, with only the keys that say what those data are."""
    on = {"indicators": [f"known.{name}" for name in case.indicators]}
    model, groups = on | case.model, {"population": "groups.units"}
    found: dict[str, dict[str, object]] = {"direct": {}, "james_stein": {}, "regression_sample": on, "base_unit": on}
    if "groups" in case.tables:
        found |= dict.fromkeys(["post_stratified", "synthetic", "prediction_form"], groups)
        found |= {"composite": {"synthetic": "synthetic"}, "synthetic_regression": on | {"synthetic": "synthetic"}}
        found["nested_error"] = on
        if case.tables["survey"]["y"].isin([0, 1]).all():
            found["partial_information"] = {"margins": ["groups.units"]}
    found |= {"fay_herriot": model, "spatial_fay_herriot": model}
    return found | ({"rao_yu": model} if case.over_time else {})


def study_of(case: Case, chosen: dict[str, dict[str, object]]) -> str:
    levels = ["area", "region"] if "region" in case.tables["known"] else ["area"]
    text = f"""
[geography]\npath = "known.csv"\nlevels = {json.dumps(levels)}\nrepeats = "identical"\nneighbours = "neighbours.csv"
[sources.survey]\nkind = "survey"\npath = "survey.csv"\n{case.design}
[sources.known]\nkind = "register"\npath = "known.csv"\nvalues = {json.dumps(["units", *case.indicators])}
[series.y]\ndenominator = "known.units"\npublish = "direct"
"""
    for label, keys in chosen.items():
        text += f'[series.y.methods.{label}]\nsurvey = "survey.y"\n'
        text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    groups = '[sources.groups]\nkind = "register"\npath = "groups.csv"\nvalues = ["units"]\nby = ["group"]\n'
    return text + groups * ("groups" in case.tables)


def scores(case: Case, chosen: dict[str, dict[str, object]]) -> pd.DataFrame:
    """Over all areas and years. Bias is the mean error over the mean truth, and so is the root mean squared error."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "study.toml").write_text(study_of(case, chosen), encoding="utf-8")
        for table, frame in case.tables.items():
            frame.to_csv(folder / f"{table}.csv", index=False)
        with begin(open_study(folder, None, None), None) as run:
            for source in ["geography", SHAPES, *run.study.sources]:
                ingest(run, source)
                stop_on_errors(run.findings)
            [output] = compute(run)
            areas = run.geography.codes("area")
    truth, rows = case.tables["truth"].pivot_table("y", "year", "area")[areas], {}
    for label in chosen:
        figures = [output.figures.figures[label, year, "area"] for year in truth.index]
        error = np.array([each.values[:, 0] for each in figures]) - truth.to_numpy()
        bounds = [
            (each.interval.lower, each.interval.upper) if each.interval else [each.values * np.nan] * 2
            for each in figures
        ]
        lower, upper = np.array(bounds)[..., 0].swapaxes(0, 1)
        covered = ((lower <= truth + 1e-9) & (truth - 1e-9 <= upper)).to_numpy()[~np.isnan(lower)]
        warned = pd.Series(
            [each.kind for each in output.figures.findings if (each.method, each.severity) == (label, "warning")]
        )
        rows[label] = {
            "bias %": 100 * error.mean() / truth.to_numpy().mean(),
            "error %": 100 * np.sqrt((error**2).mean()) / truth.to_numpy().mean(),
            "coverage %": 100 * covered.mean() if covered.size else np.nan,
            "with interval %": 100 * covered.size / error.size,
            "warnings": ", ".join(f"{kind} ({times})" for kind, times in warned.value_counts().items()),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.insert(2, "MSE over Fay-Herriot's", (table["error %"] / table["error %"]["fay_herriot"]) ** 2)
    return table


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the studies")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; all by default")
    given = parser.parse_args(arguments)
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    for name in given.cases or CASES:
        case = CASES[name](given.data)
        print(name, scores(case, methods(case)).round(2).to_string(na_rep=""), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()

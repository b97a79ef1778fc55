"""Checks that compare a study's result with that of a second run."""

import json
import os
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from support import run_study

from .exactness import ADDS_FLOWS
from .features import generator
from .outcome import Outcome


def check_rerun(trial, outcome, verdict):
    checks = {"earlier year": _earlier_year, "revision": _revision, "without a transfer": _without_a_transfer}
    if trial.features.rerun:
        checks[trial.features.rerun](trial, outcome, verdict)


def _methods(trial):
    for series, keys in trial.study["series"].items():
        for label in keys["methods"]:
            yield series, label, trial.exactness.truths[series]


def _earlier_year(trial, outcome, verdict):
    """A run made in an earlier year had no later rows, and yet gave the same figures."""
    years = max((each.years for each in trial.exactness.truths.values()), key=lambda years: (years[0], len(years)))
    through = generator(trial.features, "earlier year").choice(years[1:-1])
    then = _as_it_was(trial, through)
    earlier = then.outcome(through)
    for series, label, truth in _methods(then):
        for year in truth.years:
            if year <= through:
                found, expected = (each.figures(series, label, truth.level, year) for each in (earlier, outcome))
                place, exists = f"{series}.{label}, {year} of {through}", truth.exists(truth.time(year))
                verdict.compare("look-ahead", place, truth.codes, found, expected, exists)


def _as_it_was(trial, year):
    """The study without the rows and the cities of later years, and without whatever needs a later census."""
    then = type(trial)(trial.features)
    frames, study = then.frames, then.study
    frames["geography"] = frames["geography"][[part.begins < year + 1 for part in then.world.parts]]
    if "part" in frames.get("district", ()):
        frames["district"] = frames["district"][frames["district"]["part"].isin(frames["geography"]["part"])]
    for name in list(study["sources"]):
        frame = frames[name]
        frames[name] = frame[(frame["year"] if "year" in frame else frame["date"].str[:4].astype(int)) <= year]
        if frames[name].empty:
            del frames[name], study["sources"][name]
    study["series"] = {name: keys for name, keys in study["series"].items() if "closing_census" not in keys}
    for keys, key in product(study["series"].values(), ["benchmark", "adjustments"]):
        if key in keys and keys[key].partition(".")[0] not in frames:
            del keys[key]
    return then


def _revision(trial, _, verdict):
    """After one source is revised, a run that reuses earlier work equals one that starts afresh."""
    random = generator(trial.features, "revision")
    with tempfile.TemporaryDirectory() as folder:
        _write_files(trial, Path(folder))
        run_study(Path(folder))
        name = random.choice(sorted(trial.study["sources"]))
        trial.frames[name] = _revised(trial.frames[name], trial.study["sources"][name].get("values", ["add", "set"]))
        _write_files(trial, Path(folder))
        cached, fresh = Outcome(trial.world, trial.study, run_study(Path(folder)).table), trial.outcome()
    for series, label, truth in _methods(trial):
        for year in truth.years:
            found, expected = (each.figures(series, label, truth.level, year) for each in (cached, fresh))
            verdict.compare("cache", f"{series}.{label}, {year}, after {name}", truth.codes, found, expected)
    found, expected = (each.scores() for each in (cached, fresh))
    if scores := sorted(found.keys() | expected.keys()):
        found, expected = ([each.get(key, np.nan) for key in scores] for each in (found, expected))
        verdict.compare("cached score", f"after {name}", scores, found, expected)


def _revised(frame, measures):
    """Each figure rises by up to a thousandth."""
    frame, factors = frame.copy(), 1 + np.linspace(0.0002, 0.001, len(frame))
    for name in frame.columns.intersection(measures):
        revised = pd.to_numeric(frame[name], errors="coerce") * factors
        frame[name] = revised.astype(object).where(revised.notna(), frame[name])
    return frame


def _write_files(trial, folder):
    for name, frame in trial.frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
        os.utime(folder / f"{name}.csv", (time.time() - 5,) * 2)  # Or a run would wait for it to settle.
    sources = {name: keys | {"path": f"{name}.csv"} for name, keys in trial.study["sources"].items()}
    geography = trial.study["geography"] | {"path": "geography.csv"}
    geography["overlays"] = {
        name: keys | {"path": f"{name}.csv"} for name, keys in geography.get("overlays", {}).items()
    }
    study = trial.study | {"geography": geography, "sources": sources}
    (folder / "study.toml").write_text("".join(f"{key} = {_toml(value)}\n" for key, value in study.items()), "utf-8")


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value)


def _without_a_transfer(trial, outcome, verdict):
    """In a twin world, the last annexation does not happen. In its year the two differ by its people, in its two areas
    and in no third one, whether or not the method is exact."""
    world = trial.world
    annexations = [at for at, each in enumerate(world.transfers) if each.kind.startswith("annexation")]
    if not annexations:
        return
    transfer, twin = world.transfers[annexations[-1]], type(trial)(trial.features, without=annexations[-1])
    change = np.zeros(len(world.parts))
    change[[transfer.giver, transfer.taker]] = -transfer.people, transfer.people
    other = twin.outcome()
    for series, label, truth in _methods(trial):
        year = next((year for year in truth.years if truth.time(year) >= transfer.time > truth.census_time), None)
        if year is None or not _differs_by_the_transfer_alone(trial, twin, series, transfer, year):
            continue
        with_it, without = (each.figures(series, label, truth.level, year).sum(axis=1) for each in (outcome, other))
        place = f"{series}.{label}, {year}"
        verdict.compare("effect of a transfer", place, truth.codes, with_it - without, truth.sum(change))


def _differs_by_the_transfer_alone(trial, twin, series, transfer, year):
    """Not so if a later event takes a share of other people in the twin, if a return is missing in only one of them,
    if a later census is read, or if a symptom moved otherwise than is assumed."""
    world, truth = trial.world, trial.exactness.truths[series]
    later = [each for each in [*world.transfers, *world.challenges] if each is not transfer]
    if any(transfer.time <= each.time <= truth.time(year) + 1 for each in later) or "closing_census" in truth.keys:
        return False
    if any(record.gaps != trial.records.made[name].gaps for name, record in twin.records.made.items()):
        return False
    reads_no_symptom = all(
        trial.exactness.options(name, each)["use"] in (*ADDS_FLOWS, "last_census", "trend", "spree")
        for name, each, _ in _methods(trial)
    )
    moves_alike = trial.features.household_sizes == "one" and not world.challenges
    return reads_no_symptom or moves_alike or trial.features.boundaries == "base"

"""Challenges that are pending or refused. With them, every table but the list of decisions must stay as it was."""

import pandas as pd

from .features import generator
from .projections import projection_series

TABLES = ["estimates", "publication", "evaluation", "rankings", "diagnostics", "components", "accounts"]
TABLES += ["source_effects", "housing", "overlay_shares", "projected_totals"]


def _unaccepted_rows(trial):
    """A copy of each accepted row, and in each year a row of each kind, for parts that may not exist then."""
    random, world = generator(trial.features, "unaccepted"), trial.world
    rows = trial.frames["decisions"].to_dict("records")
    for year in range(world.census_years[0] - 1, world.census_years[-1] + 3):
        one, other = random.sample(world.parts, 2)
        rows += [
            {"county": one.county, "year": year, "set": 1.0},
            {"part": one.part, "year": year, "add": "-1000000"},
            {"part": one.part, "year": year, "add": random.choice(["all", "50"]), "from": other.part},
        ]
    return [
        row | {"reason": f"asked {at}", "status": random.choice(["pending", "refused"])} for at, row in enumerate(rows)
    ]


def check_unaccepted(trial, verdict):
    """The study without these rows is checked against the truth, so the two need only be the same."""
    if "decisions" not in trial.frames:
        return
    more = projection_series(trial) if trial.features.projection else {}
    names, rows, accepted = [*trial.study["series"], *more], _unaccepted_rows(trial), trial.frames["decisions"]
    before = trial.result(**more)
    trial.frames["decisions"] = pd.concat([pd.DataFrame(rows), accepted], ignore_index=True)
    after = trial.result(**more)
    trial.frames["decisions"] = accepted
    for name in TABLES:
        if not before.table(name, series=names).equals(after.table(name, series=names)):
            verdict.fail("unaccepted challenge", f"It changes the table {name}.")
    listed = after.table("decisions", series=names)
    is_accepted = listed["status"] == "accepted"
    if listed[is_accepted].to_csv(index=False) != before.table("decisions", series=names).to_csv(index=False):
        verdict.fail("unaccepted challenge", "It changes the accepted decisions.")
    if dict(listed.loc[~is_accepted, ["reason", "status"]].values) != {row["reason"]: row["status"] for row in rows}:
        verdict.fail("unaccepted challenge", "Not every row is listed with its status.")
    verdict.checked["unaccepted challenge"] += len(rows)

"""An overlay of districts: its weights, and the checks of its figures.

Each area's people are spread over the districts in fixed shares. Those who are transferred take their shares with them
or not, as the study says.
"""

import numpy as np
import pandas as pd

from .features import generator

DISTRICTS = ["north", "south", "west"]


def weights_level(features):
    return "county" if features.overlay == "by county" else "part"


def true_shares(features, world):
    """Area x district. In a partial overlay, some people are in none."""
    random, codes = generator(features, "districts"), world.codes(weights_level(features))
    sizes = np.array([[random.choice([0, 1, 2, 5]) + (at == row % 3) for at in range(4)] for row in range(len(codes))])
    sizes[:, -1] *= features.overlay == "partial"
    return (sizes / sizes.sum(axis=1, keepdims=True))[:, :-1]


def overlay_keys(features):
    boundaries = "base" if features.overlay == "on the census's boundaries" else "each_year"
    return {"district": {"partial": features.overlay == "partial", "boundaries": boundaries}}


def weights_frame(features, world):
    level = weights_level(features)
    shares = pd.DataFrame(true_shares(features, world), pd.Index(world.codes(level), name=level), DISTRICTS)
    return shares.rename_axis(columns="district").stack().rename("weight").reset_index()


def check_districts(trial, outcome, verdict):
    features, world = trial.features, trial.world
    level, shares = weights_level(features), true_shares(features, world)
    for series, keys in trial.study["series"].items():
        truth = trial.exactness.truths[series]
        for label in keys["methods"]:
            for year in truth.years:
                place = f"{series}.{label}, {year}"
                found, whole = (outcome.figures(series, label, "district", year, each, DISTRICTS) for each in (0, 1))
                verdict.compare("rounding of districts", place, DISTRICTS, whole, found, tolerance=3)
                if features.overlay != "partial":
                    states = outcome.figures(series, label, "state", year, rounded=True).sum(axis=0)
                    verdict.compare("sum of districts", place, ["all"], [whole.sum(axis=0)], states, tolerance=0)
                if level == "part" and truth.level != "part":
                    continue
                if features.overlay != "on the census's boundaries":
                    expected = shares.T @ outcome.figures(series, label, level, year)
                    verdict.compare("shares of districts", place, DISTRICTS, found, expected)
                elif _is_exact(trial, series, label, year):
                    expected = shares.T @ _where_they_lived(truth, year)
                    verdict.compare("districts after transfers", place, DISTRICTS, found.sum(axis=1), expected)


def _is_exact(trial, series, label, year):
    """A city that begins or ends has people of its own after the change, who are in no part of the census."""
    truth = trial.exactness.truths[series]
    are_annexations = not any(each.event.founds or each.event.dissolves for each in truth.moves)
    return are_annexations and trial.exactness.totals(series, label, year).all()


def _where_they_lived(truth, year):
    """The people by the part that their home was in at the census."""
    time = truth.time(year)
    moved = truth.cells(truth.world.transferred("households", truth.census_time, time))
    return (truth.figures(time) - moved).sum(axis=1)

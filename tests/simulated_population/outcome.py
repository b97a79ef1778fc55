"""A result's tables as arrays, and the record of what the checks found in them."""

from collections import Counter
from itertools import product

import numpy as np

from .records import LABELS

TOLERANCE = 1e-4
"""In people. Raking stops a little short of its margins, and any real mistake is far larger."""


class Outcome:
    """`table` gives a table of the result by its name."""

    def __init__(self, world, study, table):
        self.world, self.study = world, study
        estimates, keys = table("estimates"), ["series", "method", "level", "year"]
        self._estimates = _grouped(estimates, keys, "estimate", "rounded")
        self._intervals = _grouped(estimates[estimates["method"] == "auto"], keys, "lower", "upper")
        self._components = _grouped(table("components"), ["series", "level", "year"], "value", inner="part")
        self._diagnostics = (
            table("diagnostics").set_index(["series", "method", "year", "name", "term"])["value"].to_dict()
        )
        self.housing = table("housing")
        self.evaluation = table("evaluation").query("subset == 'all'")

    def years(self, series, label):
        return sorted({year for *method, _, year in self._estimates if method == [series, label]})

    def figures(self, series, label, level, year, rounded=False, codes=None):
        """As area x category. A figure that is absent is NaN."""
        columns = self.study["series"][series].get("category", [])
        categories = [" / ".join(labels) for labels in product(*(LABELS[name] for name in columns))]
        rows, absent = self._estimates.get((series, label, level, year), {}), (np.nan, np.nan)
        codes = codes or self.world.codes(level)
        return np.array([[rows.get((code, each), absent)[rounded] for each in categories] for code in codes], float)

    def diagnostics(self, *key):
        """For a series, a method's label, a year and a diagnostic's name, its value for each term."""
        return {term: value for (*each, term), value in self._diagnostics.items() if tuple(each) == key}

    def bounds(self, series, label, level, year):
        """For a series of totals, the lower and the upper bounds by area."""
        rows = self._intervals[series, label, level, year]
        return np.array([rows.get((code, ""), (np.nan, np.nan)) for code in self.world.codes(level)]).T

    def scores(self):
        rows = self.evaluation.dropna(subset="value").fillna({"category": ""})
        return rows.set_index(["series", "method", "level", "year", "category", "metric"])["value"].to_dict()

    def components(self, series, level, year):
        """Each part of the year's change, by area. One that is absent is zero."""
        rows, codes = self._components.get((series, level, year), {}), self.world.codes(level)
        parts = {part for _, part in rows}
        return {part: np.array([rows.get((code, part), [0])[0] for code in codes], float) for part in parts}


def _grouped(frame, keys, *values, inner="category"):
    groups = {}
    columns = [frame[key].tolist() for key in keys], [frame["area"].tolist(), frame[inner].fillna("").tolist()]
    figures = zip(*(frame[name].astype(float).tolist() for name in values), strict=True)
    for key, cell, figure in zip(*(zip(*each, strict=True) for each in columns), figures, strict=True):
        groups.setdefault(key, {})[cell] = figure
    return groups


class Verdict:
    """The first failure of each kind, and the number of areas that each kind of check has covered."""

    def __init__(self):
        self.failures, self.checked = {}, Counter()

    def fail(self, kind, detail):
        self.failures.setdefault(kind, detail)

    def compare(self, kind, place, codes, found, expected, where=True, tolerance=TOLERANCE):
        """The areas `codes` are the first axis of `found` and `expected`. Only those in `where` are compared."""
        found = np.asarray(found, float)
        expected = np.broadcast_to(expected, found.shape).reshape(len(codes), -1)
        found, where = found.reshape(len(codes), -1), np.broadcast_to(where, len(codes))
        self.checked[kind] += int(where.sum())
        errors = np.nan_to_num(np.abs(found - expected), nan=np.inf) * np.where(where, 1, np.nan)[:, None]
        if (wrong := errors > tolerance).any():
            area, cell = np.unravel_index(np.argmax(np.where(wrong, errors, 0)), errors.shape)
            values = f"{found[area, cell]:.4f}, and should be {expected[area, cell]:.4f}"
            self.fail(kind, f"{place}: {codes[area]} is {values}. Areas that are wrong: {wrong.any(axis=1).sum()}")

"""Short ways to write a small study, and to read what `postcensal.estimate` makes of it."""

import tempfile
import warnings
from functools import cache
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace

import numpy as np
import pandas as pd

import postcensal
from postcensal.study.loading.parsing import written_tables
from support import Tables, write_study


class Estimated(Tables):
    """The tables of a result, with its back-tests, and with "" for empty text.

    `series` may be left out where it is the study's last, and `method` where it is the published one.
    """

    def __init__(self, result, keys):
        self._result, self._rows, self._estimates_of = result, cache(self._rows), cache(self._estimates_of)
        self.series = list(keys["series"])
        category = keys["series"][self.series[-1]].get("category", [])
        self.category_columns = [category] if isinstance(category, str) else category

    def _rows(self, name):
        frame = self._result.table(name, series=self.series)
        for column, cells in list(frame.items()):
            if isinstance(cells.dtype, pd.StringDtype) and cells.array.isna().any():
                frame[column] = cells.array.fillna("")
        return frame

    def rows(self, name, series=None, **where):
        return self.table(name, series=series or self.series[-1], **where)

    def _estimates_of(self, method, series):
        return self.rows("estimates", series, **{"method": method} if method else {"published": True})

    def years(self, method=None, series=None):
        return self._estimates_of(method, series)["year"].unique().tolist()

    def figures(self, year, method=None, series=None, level=None):
        """The columns of the estimates, each as area x category. A column of numbers that is empty is None."""
        rows = self._estimates_of(method, series)
        levels, in_year = rows["level"].to_numpy(), rows["year"].to_numpy() == year
        chosen = in_year & (levels == (level or levels[in_year][0]))
        areas = len(set(rows["area"].to_numpy()[chosen]))
        columns = {"values": "estimate", "rounded": "rounded", "lower": "lower", "upper": "upper", "kinds": "kind"}
        cells = {name: rows[column].array[chosen] for name, column in columns.items()}
        return SimpleNamespace(
            **{name: None if each.isna().all() else each.to_numpy().reshape(areas, -1) for name, each in cells.items()}
        )

    def values(self, year, method=None, series=None, level=None):
        """Area by area, and within an area by category."""
        return self.figures(year, method, series, level).values.ravel().tolist()

    def categories(self, year, series=None):
        return self.rows("estimates", series, year=year)["category"].unique().tolist()

    def diagnostics(self, year, name, method=None, series=None):
        method = method or self._estimates_of(None, series)["method"].iloc[0]
        rows = self.rows("diagnostics", series, method=method, year=year)
        return rows[rows["name"] == name].set_index("term")["value"].to_dict()

    def score(self, metric, subset="all", level=None, series=None, **where):
        """By default at the series' finest level."""
        level = level or self.rows("estimates", series)["level"].iloc[0]
        return self.rows("evaluation", series, metric=metric, subset=subset, level=level, **where)["value"].item()

    def findings(self, **where):
        return self.table("findings", **where)

    def findings_of(self, kind):
        return list(self.findings(kind=kind).itertuples())

    def warnings(self):
        return set(self.table("findings", severity="warning")["kind"])


def estimate(study, year=None, data_dir=None):
    """The study in a file, or in a folder."""
    path = study / "study.toml" if study.is_dir() else study
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The study has")
        result = postcensal.estimate(study, year=year, data_dir=data_dir)
    return Estimated(result, written_tables(path.read_text("utf-8"), str(path)))


def compute(study, through=None, **tables):
    """Each table is the file NAME.csv: text, or a frame."""
    with tempfile.TemporaryDirectory() as folder:
        return estimate(write_study(Path(folder), study, **tables), through)


def study_of(series, tables, head="", levels=("county", "state"), **keys):
    """A study with a source for each frame, whose numeric columns are its measures and whose other columns classify.

    "census" and "truth" are a census and a benchmark, and others are registers, unless `keys` has more for them.
    """
    text = f'{dedent(head)}\n[geography]\npath = "areas.csv"\nlevels = {list(levels)}\n'
    text += 'neighbours = "neighbours.csv"\n' * ("neighbours" in tables)
    for name, frame in tables.items():
        if name not in ("areas", "neighbours"):
            own = keys.get(name, "")
            columns = [column for column in frame if column not in ("year", *levels)]
            values = [column for column in columns if pd.api.types.is_numeric_dtype(frame[column])]
            kind = {"census": "census", "truth": "benchmark"}.get(name.partition("_")[0], "register")
            usual = {"kind": repr(kind), "values": values, "by": [each for each in columns if each not in values]}
            text += f'[sources.{name}]\npath = "{name}.csv"\n{own}\n'
            text += "".join(f"{key} = {value}\n" for key, value in usual.items() if f"\n{key} =" not in f"\n{own}")
    return text + dedent(series)


def table(index, **columns):
    """A row for each combination of the labels in `index`, the last varying fastest. Values are in that order."""
    rows = pd.MultiIndex.from_product([list(labels) for labels in index.values()], names=list(index))
    flat = {name: np.ravel(values).astype(float) if np.ndim(values) else values for name, values in columns.items()}
    return pd.DataFrame(flat, rows).reset_index()


def run(series, head="", keys=None, through=None, **tables):
    """Computes `study_of` these tables. Without `areas`, the census's counties are all in the state S."""
    if "areas" not in tables:
        counties = next(frame for frame in tables.values() if "county" in frame)["county"].unique()
        tables["areas"] = pd.DataFrame({"county": counties, "state": "S"})
    return compute(study_of(series, tables, head, list(tables["areas"]), **keys or {}), through, **tables)

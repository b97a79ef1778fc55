"""A study computed in memory, in milliseconds: from the readers to the scores, with no warehouse and no report."""

from functools import lru_cache
from textwrap import dedent
from unittest.mock import patch

import numpy as np
import pandas as pd

from postcensal.methods.study_opening import parse_study
from postcensal.readers import read_geography, read_source
from postcensal.study.errors import stop_on_errors
from postcensal.study.extract import Snapshot
from postcensal.study.keys.source_keys import GEOGRAPHY
from postcensal.tasks import without_prefect
from postcensal.tasks.run.data import Data
from postcensal.validation.completeness import missing_years
from postcensal.validation.label_agreement import unmatched_labels
from postcensal.validation.summed_measures import unsuited_flows
from postcensal.warehouse.vintages import Vintage

_extracts = {}


class Computed:
    """`series` may be left out where it is the study's last, and `method` where it is the published one."""

    def __init__(self, data, outputs, findings):
        self.study, self.geography = data.study, data.geography
        self.outputs = dict(zip(data.series, outputs, strict=True))
        self.all_findings = findings + [
            finding for output in outputs for finding in [*output.figures.findings, *output.evaluation.findings]
        ]

    def output(self, series=None):
        return self.outputs[series or list(self.outputs)[-1]]

    def years(self, method=None, series=None):
        output = self.output(series)
        return [year for label, year in output.figures.estimates if label == (method or _published(output))]

    def figures(self, year, method=None, series=None, level=None):
        """With `values`, `rounded` and `interval`, each area x category."""
        output = self.output(series)
        return output.figures.figures[method or _published(output), year, level or self.geography.finest]

    def values(self, year, method=None, series=None, level=None):
        """Area by area, and within an area by category."""
        return self.figures(year, method, series, level).values.ravel().tolist()

    def categories(self, year, series=None):
        return self.output(series).structures.axes(year).categories.tolist()

    def diagnostics(self, year, name, method=None, series=None):
        output = self.output(series)
        found = output.figures.estimates[method or _published(output), year].diagnostics
        return {each.term: each.value for each in found if each.name == name}

    def rows(self, table, series=None, **where):
        """Of "scores", "comparisons" or "rankings"."""
        frame = getattr(self.output(series).evaluation, table)
        for column, value in where.items():
            frame = frame[frame[column] == value]
        return frame

    def score(self, metric, subset="all", level=None, **where):
        rows = self.rows("scores", metric=metric, subset=subset, level=level or self.geography.finest, **where)
        return rows["value"].item()

    def findings(self, kind):
        return [finding for finding in self.all_findings if finding.kind == kind]

    def warnings(self):
        return {finding.kind for finding in self.all_findings if finding.severity == "warning"}


def _published(output):
    return output.structures.series.published


def compute(study, through=None, **tables):
    """Each table is the file NAME.csv: text, or a frame. The checks across sources are made; those of rows are not."""
    study = _parsed(dedent(study))
    found = {GEOGRAPHY: _read(study.geography, tables, study.geography.levels, read_geography)}
    data = Data(study, lambda: None, {name: Vintage(name, name, "", "") for name in [*found, *study.sources]}, through)
    with (
        patch("postcensal.tasks.run.stored_extracts.load_extract", lambda _, name: found[name]),
        patch("postcensal.tasks.run.data.load_extract", lambda _, name: found[name], create=True),
    ):
        geography = data.geography
        areas = repr(study.geography), _text(tables[study.geography.path[0].removesuffix(".csv")])
        for name, source in study.sources.items():
            found[name] = _read(source, tables, areas, lambda options, files: read_source(options, files, geography))
        if "neighbours" in tables:
            _add_neighbours(data, found, tables["neighbours"])
        findings = []
        for name in data.series:
            findings += unmatched_labels(study, name, data.extracts)
            findings += missing_years(study, name, data.extracts, through)
            findings += unsuited_flows(study, name, data.extracts)
        stop_on_errors(findings)
        return Computed(data, without_prefect.compute(data), findings)


def _add_neighbours(data, found, pairs):
    from postcensal.readers.neighbour_files import read_neighbours
    from postcensal.study.keys.shape_keys import NEIGHBOURS

    files = [Snapshot("neighbours.csv", "", "", _text(pairs).encode())]
    found[NEIGHBOURS] = read_neighbours(data.study.geography.neighbours, files, data.geography)
    data.vintages[NEIGHBOURS] = Vintage(NEIGHBOURS, NEIGHBOURS, "", "")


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


@lru_cache(maxsize=64)
def _parsed(text):
    return parse_study(text, "study.toml")


def _text(content):
    return dedent(content).lstrip() if isinstance(content, str) else content.to_csv(index=False)


def _read(options, tables, areas, reader):
    text = _text(tables[options.path[0].removesuffix(".csv")])
    key = repr(options), text, repr(areas)
    if key not in _extracts:
        _extracts[key] = reader(options, [Snapshot(options.path[0], "", "", text.encode())])
    return _extracts[key]

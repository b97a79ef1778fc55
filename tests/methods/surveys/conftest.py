"""A study of one series `x`, run as far as its figures."""

import json

import numpy as np
import pandas as pd
import pytest

from postcensal.methods.study_opening import open_study
from postcensal.study.errors import stop_on_errors
from postcensal.tasks.ingest import ingest
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import compute
from support import write_study


class Found:
    def __init__(self, series):
        self.series = series

    def __call__(self, label, year=2020, level="area"):
        return self.series.figures[label, year, level].values.ravel()

    def bounds(self, label, year=2020):
        interval = self.series.figures[label, year, "area"].interval
        return np.array([interval.lower.ravel(), interval.upper.ravel()])

    def mse(self, label, year=2020):
        return self.series.estimates[label, year].mse.ravel()

    def diagnostic(self, label, name, term="", year=2020):
        found = self.series.estimates[label, year].diagnostics
        return next((each.value for each in found if (each.name, each.term) == (name, term)), None)

    def warnings(self, label):
        return {each.kind for each in self.series.findings if (each.method, each.severity) == (label, "warning")}


@pytest.fixture
def study(tmp_path_factory):
    """`survey` has the measure y, and `known` the areas, with n = 100 units each unless it says otherwise.

    A method is its keys, under a label that starts with its name and may go on after a hyphen.
    """

    def run(
        survey, methods, known=None, design=None, series='denominator = "known.n"', more="", geography="", **tables
    ):
        survey = pd.DataFrame(survey)
        survey = survey if "year" in survey else survey.assign(year=2020)
        known = pd.DataFrame({"area": survey["area"].unique()} if known is None else known)
        known = known.assign(
            **{name: value for name, value in {"n": 100, "region": "all"}.items() if name not in known}
        )
        known = known if "year" in known else known.merge(survey[["year"]].drop_duplicates(), how="cross")
        design = design or 'values = ["y"]\n' + ('weight = "w"' if "w" in survey else 'standard_error = { y = "se" }')
        values = json.dumps([name for name in known if name not in ("area", "region", "year")])
        text = (
            f'[geography]\npath = "known.csv"\nlevels = ["area", "region"]\nrepeats = "identical"\n{geography}\n'
            f'[sources.known]\nkind = "register"\npath = "known.csv"\nvalues = {values}\n'
            f'[sources.s]\nkind = "survey"\npath = "s.csv"\n{design}\n{more}\n'
            f'[series.x]\npublish = "{next(iter(methods))}"\n{series}\n'
        )
        for label, keys in methods.items():
            keys = {"use": label.partition("-")[0], "survey": "s.y"} | keys
            text += f"[series.x.methods.{label}]\n" + "".join(f"{key} = {json.dumps(keys[key])}\n" for key in keys)
        folder = write_study(tmp_path_factory.mktemp("study"), text, s=survey, known=known, **tables)
        with begin(open_study(folder, None, None), None) as run:
            for name in ["geography", "geography.shapes", *run.study.sources]:
                ingest(run, name)
                stop_on_errors(run.findings)
            return Found(compute(run)[0].figures)

    return run

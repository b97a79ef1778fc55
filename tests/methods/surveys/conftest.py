"""A study of one series `x`, run as far as its figures."""

import json

import pandas as pd
import pytest

from postcensal.methods.study_opening import open_study
from postcensal.tasks import without_prefect
from postcensal.tasks.run.state import begin
from quick import estimate
from support import write_study


class Found:
    def __init__(self, folder):
        self.folder, self.result = folder, estimate(folder)

    def __call__(self, label, year=2020, level="area"):
        return self.result.figures(year, label, "x", level).values.ravel()

    def bounds(self, label, year=2020):
        rows = self.result.estimates(series="x", method=label, year=year, level="area")
        return rows[["lower", "upper"]].to_numpy().T

    def mse(self, label, year=2020):
        """Methods pass it to each other, and no table has it."""
        with begin(open_study(self.folder), None) as run:
            without_prefect.ingest_and_validate(run)
            return without_prefect.compute(run)[0].figures.estimates[label, year].mse.ravel()

    def diagnostic(self, label, name, term="", year=2020):
        return self.result.diagnostics(year, name, label, "x").get(term)

    def warnings(self, label):
        return set(self.result.findings(method=label, severity="warning")["kind"])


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
        return Found(write_study(tmp_path_factory.mktemp("study"), text, s=survey, known=known, **tables))

    return run

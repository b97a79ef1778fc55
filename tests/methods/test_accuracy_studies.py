"""The accuracy studies. Those that were scored blind are tested for what they read."""

import pandas as pd
import pytest

from postcensal.methods.study_opening import parse_study
from postcensal.study.keys.model import MeasureColumn, MethodId
from quick import estimate
from support import ROOT, SHARED, needs_shared

STUDIES, DATA = ROOT / "benchmarks" / "accuracy", SHARED / "studies"
BLIND = {"us-places": "places_2010s", "brazil": "population_2010s", "england-wales": "population"}


def sources_behind(study, method):
    """Those that a method, its members and their twins in earlier decades name."""
    found, series = set(), study.series[method.series]
    for ref in [*study.series_inputs(method.series), *study.method_inputs(method)]:
        target = study.resolve(ref, method.series)
        found |= {target.source} if isinstance(target, MeasureColumn) else sources_behind(study, target)
    for earlier in series.training_series:
        if method.label in study.series[earlier].methods:
            found |= sources_behind(study, MethodId(earlier, method.label))
    return found


@pytest.mark.parametrize(("name", "series"), BLIND.items())
def test_only_combined_reads_the_offices_series(name, series):
    study = parse_study((STUDIES / f"{name}.toml").read_text(encoding="utf-8"), name)
    for label in ("independent", "combined"):
        reads = any(source.startswith("official") for source in sources_behind(study, MethodId(series, label)))
        assert reads == (label == "combined")


@needs_shared
def test_us_counties_meet_their_targets():
    result = estimate(STUDIES / "us-counties.toml", data_dir=DATA / "us-counties")
    scores = result.table("evaluation", level="county", subset="all").set_index(["metric", "year", "method"])["value"]
    for row in pd.read_csv(DATA / "us-counties" / "expected.csv").itertuples():
        assert scores["mape", 2010, row.method] == pytest.approx(row.mape, abs=0.001)
    assert scores["mape", 2010, "lasting"] <= 2.92
    assert scores["mape", 2020, "blended_base"] <= 2.80
    assert scores["mape", 2020, "lasting"] < scores["mape", 2020, "accounting"]
    assert 87 <= scores["coverage", 2020, "blended_base"] <= 93


@needs_shared
def test_brazil_has_every_area_and_says_that_its_interval_is_borrowed():
    result = estimate(STUDIES / "brazil.toml", data_dir=DATA)
    rows = result.estimates(method="independent", level="municipality", year=2021)
    assert len(rows) == (rows["lower"] < rows["estimate"]).sum() == 5302
    assert rows["interval_covers"].str.startswith("borrowed from voters").all()
    # Added up apart from the pipeline: the census, plus births less deaths from August 2010 to June 2021.
    assert rows["estimate"].sum() == pytest.approx(208.06e6, rel=1e-3)
    scores = result.table("evaluation", level="municipality", subset="all", metric="mape", year=2021)
    assert scores.set_index("method")["value"]["official"] == pytest.approx(9.30, abs=0.005)  # IBGE's, as scored blind.


@needs_shared
def test_japans_registers_as_issued_score_as_those_converted_beforehand():
    """Files that were moved to estimate day apart from the pipeline give 1.01 and 0.92."""
    result = estimate(STUDIES / "japan.toml", data_dir=DATA / "japan")
    rows = result.table("evaluation", series="from_2015", level="municipality", subset="all", metric="mape", year=2020)
    scores = rows.set_index("method")["value"]
    assert scores["accounting"] == pytest.approx(1.01, abs=0.01)
    assert scores["censal_ratio"] == pytest.approx(0.92, abs=0.03)

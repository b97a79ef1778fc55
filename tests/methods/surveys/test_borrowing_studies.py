"""Borrowing from neighbours and from earlier years, through a study. The data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from postcensal.estimators import rao_yu, spatial_fay_herriot
from postcensal.study.errors import InputError
from support import run_study, write_study

AREAS = [f"a{at:03d}" for at in range(60)]
PAIRS = pd.DataFrame({"area": AREAS[1:], "neighbour": AREAS[:-1]})
LINE = np.eye(60, k=1) + np.eye(60, k=-1)
LINE /= LINE.sum(axis=1, keepdims=True)
NEAR = 'neighbours = "pairs.csv"'


def panel(years, areas=60, shared=1):
    """A survey whose error is the mean of the last `shared` years' draws, and the truth."""
    rng = np.random.default_rng(5)
    yearly = rng.normal(0, 1.5, (areas, len(years)))
    for at in range(1, len(years)):
        yearly[:, at] = 0.6 * yearly[:, at - 1] + 0.8 * yearly[:, at]
    lasting = np.convolve(rng.normal(0, 1.2, areas + 1), [1, 1], "valid")[:, None]
    truth, draws = 50 + lasting + yearly / shared + np.arange(len(years)), rng.normal(size=(areas, len(years) + shared))
    error = sum(draws[:, at : at + len(years)] for at in range(shared)) / shared**0.5
    cells = pd.MultiIndex.from_product([[f"a{at:03d}" for at in range(areas)], years], names=["area", "year"])
    return cells.to_frame(index=False).assign(y=(truth + shared**0.5 * error).ravel(), se=shared**0.5), truth


def test_each_year_is_the_librarys_fit_to_the_years_so_far(study):
    survey, _ = panel(range(2016, 2022))
    methods = {"rao_yu": {}, "rao_yu-near": {"neighbours": True}, "spatial_fay_herriot": {}, "fay_herriot": {}}
    found = study(survey, methods, geography=NEAR, pairs=PAIRS)
    y, levels = survey["y"].to_numpy().reshape(60, 6)[:, :5], np.broadcast_to(np.eye(5), (60, 5, 5))
    for label, near in [("rao_yu", None), ("rao_yu-near", LINE)]:
        fit = rao_yu(y, 1, levels, near)
        assert_allclose(found(label), fit.estimate[:, -1], atol=0.02)
        assert_allclose(found.mse(label), fit.mse[:, -1], rtol=0.03)
    fit = spatial_fay_herriot(y[:, -1], 1, np.ones(60), LINE)
    assert_allclose(
        [found("spatial_fay_herriot"), found.mse("spatial_fay_herriot")], [fit.estimate, fit.mse], atol=0.01
    )
    assert_allclose(found("rao_yu", 2016), found("fay_herriot", 2016))
    assert not found.warnings("rao_yu")


def test_years_and_areas_with_no_sample(study):
    survey, truth = panel(range(2014, 2021))
    known = survey[["area", "year"]]
    found = study(survey.query("year % 2 == 0 and (year < 2020 or area > 'a019')"), {"rao_yu": {}}, known)
    assert "no survey" in found.warnings("rao_yu")
    for year, rows in [(2019, slice(None)), (2020, slice(20))]:
        own, (low, high) = truth[rows, year - 2014], found.bounds("rao_yu", year)[:, rows]
        assert np.corrcoef(found("rao_yu", year)[rows], own)[0, 1] > 0.5
        assert ((low < own) & (own < high)).mean() >= 0.75
    assert found.mse("rao_yu", 2019).mean() > 2 * found.mse("rao_yu", 2018).mean()


def test_overlapping_years(study):
    survey, truth = panel(range(2016, 2021), 400, shared=4)
    design = 'values = ["y"]\nstandard_error = { y = "se" }\n'
    for keys, warned, (least, most) in [("", True, (0, 0.8)), ("overlap = [0.75, 0.5, 0.25]", False, (0.85, 0.95))]:
        found = study(survey, {"rao_yu": {}}, design=design + keys)
        low, high = found.bounds("rao_yu")
        assert least < ((low < truth[:, -1]) & (truth[:, -1] < high)).mean() < most
        assert ("surveys overlap" in found.warnings("rao_yu")) == warned


def test_the_intervals_widen_in_an_unusual_year(study):
    survey, truth = panel(range(2013, 2021), 400)
    shock = np.random.default_rng(6).normal(0, 3, 400)
    survey.loc[survey["year"] == 2020, "y"] += shock
    found = study(survey, {"rao_yu": {}})
    assert found.mse("rao_yu").mean() == pytest.approx(np.mean((found("rao_yu") - truth[:, -1] - shock) ** 2), rel=0.2)
    assert "unusual year" in found.warnings("rao_yu")


def test_regions_that_move_apart_get_an_intercept_each_year(study):
    survey, truth = panel(range(2017, 2021))
    jump = 20 * (survey["area"] < "a030") * (survey["year"] == 2020)
    known = {"area": AREAS, "region": ["N"] * 30 + ["S"] * 30}
    sample = survey.assign(y=survey["y"] + jump).query("area != 'a000' or year < 2020")
    assert study(sample, {"rao_yu": {"intercepts": "region"}}, known)("rao_yu")[0] == pytest.approx(
        truth[0, -1] + 20, abs=3
    )


def test_neighbours_from_shapes_or_a_file_are_kept_and_revised(tmp_path):
    from postcensal.tasks.replay import replay

    def square(at):
        ring = [[at, 0], [at + 1, 0], [at + 1, 1], [at, 1], [at, 0]]
        return {"type": "Feature", "id": AREAS[at], "geometry": {"type": "Polygon", "coordinates": [ring]}}

    def figures(geography, pairs=PAIRS):
        text = f"""
            [geography]\npath = "s.csv"\nlevels = ["area"]\n{geography}
            [sources.s]\nkind = "survey"\npath = "s.csv"\nvalues = ["y", "n"]\nstandard_error = {{ y = "se" }}
            [series.x]\ndenominator = "s.n"\nmethods.spatial_fay_herriot.survey = "s.y"
            """
        release = run_study(write_study(tmp_path, text, s=panel([2020])[0].assign(n=1), pairs=pairs))
        return release.estimates().sort_values("area")["estimate"].to_numpy(), release.out

    (tmp_path / "shapes.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": [*map(square, range(60))]})
    )
    touching, _ = figures('shapes = "shapes.json"')
    assert_allclose(figures(NEAR)[0], touching)
    revised, out = figures(NEAR, PAIRS[::2])
    assert np.abs(revised - touching).max() > 0.05
    assert not any(table.inexact for table in replay(out).tables)


def test_neighbours_outside_the_geography_are_refused_or_dropped(study):
    pairs, methods = (
        pd.concat([PAIRS, pd.DataFrame({"area": ["a000"], "neighbour": "zz"})]),
        {"spatial_fay_herriot": {}},
    )
    with pytest.raises(InputError, match=r"pairs\.csv, line 61: area zz is not in the geography"):
        study(panel([2020])[0], methods, geography=NEAR, pairs=pairs)
    keys = 'neighbours = { path = "pairs.csv", unknown_areas = "drop" }'
    assert (
        study(panel([2020])[0], methods, geography=keys, pairs=pairs).diagnostic(*methods, "correlation", "neighbours")
        > 0
    )


def test_an_indicator_that_inflates_after_the_last_survey_widens_the_intervals(study):
    survey, _ = panel(range(2015, 2021))
    rng = np.random.default_rng(7)
    own = np.repeat(rng.normal(60, 10, 60), 6)
    known = survey[["area", "year"]].assign(x=own * 1.1 ** (survey["year"] - 2015))
    survey["y"] = own + rng.normal(size=len(own))
    low, high = study(survey.query("year < 2019"), {"rao_yu": {"indicators": ["known.x"]}}, known).bounds("rao_yu")
    assert ((low < own[::6]) & (own[::6] < high)).mean() > 0.85


@pytest.mark.parametrize(("factor", "warned"), [(1, False), (1.15, True)])
def test_records_that_measure_an_indicator_otherwise_than_the_register(study, factor, warned):
    rng = np.random.default_rng(8)
    means = rng.normal(50, 5, 60)
    x = np.repeat(means, 10) + rng.normal(0, 10, 600)
    survey = {"area": np.repeat(AREAS, 10), "w": 10, "x": factor * x, "y": x + rng.normal(0, 5, 600)}
    method, design = {"nested_error": {"indicators": ["known.x"]}}, 'values = ["y", "x"]\nweight = "w"'
    found = study(survey, method, {"area": AREAS, "x": means}, design)
    assert ("indicator differs" in found.warnings("nested_error")) == warned


def test_records_in_percent_are_told_of_their_bound(study):
    survey = {"area": np.repeat(AREAS, 5), "w": 20, "y": 100 * (np.random.default_rng(9).random(300) < 0.8)}
    assert "above 100" in study(survey, {"direct": {}}).warnings("direct")

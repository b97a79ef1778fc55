"""The area models on categories, ratios and medians, against a simulation's known truth."""

import numpy as np
import pandas as pd
import pytest

AREAS = np.array([f"a{at:02d}" for at in range(40)])
DESIGN = 'values = ["y", "x"]\nby = ["sex", "age"]\nweight = "w"\n'


@pytest.mark.parametrize(
    ("series", "keys", "factor"),
    [
        ('denominator = "known.n"\ncategory = ["sex", "age"]', {}, 1),
        ('denominator = "s.x"', {}, 0.5),
        ('denominator = "known.n"', {"quantile": 0.5}, 1),
        ("", {"size": "known.n"}, 100),
    ],
    ids=["categories", "ratio", "median", "total"],
)
def test_earlier_years_help_whatever_is_estimated(study, series, keys, factor):
    rng = np.random.default_rng(7)
    truth = rng.normal(50, 4, 40)
    cells = [np.arange(40), range(2017, 2022), ["f", "m"], ["old", "young"], range(5)]
    survey = pd.MultiIndex.from_product(cells, names=["at", "year", "sex", "age", "record"]).to_frame(index=False)
    survey = survey.assign(area=AREAS[survey["at"]], y=rng.normal(truth[survey["at"]], 10), x=2, w=5)
    survey.loc[survey["year"] == 2018, "y"] = np.nan
    found = study(survey, {"rao_yu": keys}, design=DESIGN, series=series)
    first, last = (
        np.mean((found("rao_yu", year).reshape(40, -1) / factor - truth[:, None]) ** 2) for year in (2017, 2021)
    )
    assert last < 0.7 * first
    assert found.mse("rao_yu", 2021).mean() / factor**2 == pytest.approx(last, rel=0.6)


def test_published_skewed_amounts_are_not_biased_by_their_own_errors(study):
    rng = np.random.default_rng(8)
    truth = rng.lognormal(4, 0.3, 200)
    records = truth[:, None, None] * rng.lognormal(-0.5, 1, (200, 6, 20))
    survey = pd.MultiIndex.from_product(
        [[f"a{at:03d}" for at in range(200)], range(2015, 2021)], names=["area", "year"]
    )
    survey = survey.to_frame(index=False).assign(
        y=records.mean(axis=2).ravel(), se=records.std(axis=2).ravel() / 19**0.5
    )
    found = study(survey, {"fay_herriot": {}, "rao_yu": {}, "rao_yu-own": {"smoothing": "none"}})
    bias = {label: found(label).mean() / records[:, -1].mean() - 1 for label in ("fay_herriot", "rao_yu", "rao_yu-own")}
    assert max(abs(bias["fay_herriot"]), abs(bias["rao_yu"])) < 0.02 < -bias["rao_yu-own"]

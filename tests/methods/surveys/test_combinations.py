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

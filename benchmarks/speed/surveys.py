"""Fay-Herriot beside samplics, and direct estimates beside a pandas group sum, on simulated data."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
import pandas as pd
from timing import Row, absent, best_time, faster, within

from postcensal.estimators import direct, fay_herriot

AREAS = 3143
RECORDS = 3_000_000


def rows() -> Iterator[Row]:
    yield _fay_herriot(np.random.default_rng(2))
    yield _direct(np.random.default_rng(3))


def _fay_herriot(rng: np.random.Generator) -> Row:
    work = "Fay-Herriot REML with MSE, 3,143 areas, 5 covariates, against samplics"
    if not find_spec("samplics"):
        return absent(work, "samplics")
    covariates, variance = rng.normal(size=(AREAS, 5)), rng.uniform(0.2, 2, AREAS)
    y = 1 + covariates @ rng.normal(size=5) + rng.normal(0, 1, AREAS) + rng.normal(0, np.sqrt(variance))
    design = np.column_stack([np.ones(AREAS), covariates])
    ours, fit = best_time(lambda: fay_herriot(y, variance, design, method="reml"), 50)
    with warnings.catch_warnings(action="ignore"):
        from samplics import EblupAreaModel, FitMethod

    def peer() -> list[float]:
        model = EblupAreaModel(FitMethod.reml)
        with warnings.catch_warnings(action="ignore"):
            model.fit(y, covariates, np.arange(AREAS), np.sqrt(variance))
            model.predict(covariates, np.arange(AREAS))
        return [model.area_est[area] for area in range(AREAS)]

    theirs, estimates = best_time(peer)
    np.testing.assert_allclose(estimates, fit.estimate, atol=1e-3)
    return faster(work, ours, theirs, 1000)


def _direct(rng: np.random.Generator) -> Row:
    psu = rng.integers(0, 30_000, RECORDS)
    frame = pd.DataFrame(
        {
            "county": (psu // 10 + rng.integers(0, 144, RECORDS)) % AREAS,
            "stratum": psu // 100,
            "psu": psu,
            "weight": rng.uniform(50, 150, RECORDS),
            "y": rng.normal(10, 3, RECORDS),
        }
    )
    ours, found = best_time(lambda: direct(frame, y="y", by="county", weight="weight", stratum="stratum", psu="psu"), 5)
    theirs, totals = best_time(lambda: (frame["y"] * frame["weight"]).groupby(frame["county"]).sum(), 5)
    np.testing.assert_allclose(found["total"], totals)
    return within(
        "`direct` with standard errors, 3 million records, against a pandas weighted group sum", ours, theirs, 10
    )

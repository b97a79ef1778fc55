"""The area models beside samplics and R's recorded times, and direct estimates beside a group sum: all simulated."""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy import sparse
from timing import Row, absent, best_time, faster, seconds, within

from postcensal.estimators import direct, fay_herriot, rao_yu, spatial_fay_herriot

AREAS = 3143
RECORDS = 3_000_000


def rows() -> Iterator[Row]:
    yield _fay_herriot(np.random.default_rng(2))
    yield _direct(np.random.default_rng(3))
    yield from _panels()


def _panels() -> Iterator[Row]:
    """R is not run here: its CPU times are those recorded for sae 1.3 on a like machine."""
    for work, areas, years, theirs in [("Spatial Fay-Herriot", 1100, 1, 49), ("Rao-Yu with neighbours", 270, 5, 50)]:
        label = f"{work} with MSE, {areas:,} areas x {years}, against the recorded time of R's sae"
        yield faster(label, _cpu(_panel(areas, years)), theirs, 10)
    for work, near in [("Rao-Yu", False), ("Rao-Yu with neighbours", True)]:
        ours = _cpu(_panel(AREAS, 10, near))
        yield Row(f"{work} with MSE, 3,143 areas x 10", seconds(ours), "at most 5 s", ours <= 5)
    small, large = (_panel(areas, 10) for areas in (AREAS // 4, AREAS))
    work = "Rao-Yu with neighbours, four times the areas"
    yield within(work, _cpu(large), _cpu(small), 6)
    growth = _peak(large) / _peak(small)
    yield Row(work, f"{growth:.1f}x the memory", "at most 6x", growth <= 6)


def _panel(areas: int, years: int, near: bool = True) -> Callable[[], object]:
    """A fit to areas on a lattice, with six neighbours each."""
    rng, side = np.random.default_rng(4), int(areas**0.5)
    touch = sparse.diags_array([1.0] * 3, offsets=[1, side, side + 1], shape=(areas, areas))
    weights = sparse.csr_array(sparse.diags_array(1 / (touch + touch.T).sum(axis=1)) @ (touch + touch.T))
    lasting, yearly = rng.normal(size=areas), rng.normal(0, 0.6, (areas, years))
    for year in range(1, years):
        yearly[:, year] = 0.6 * yearly[:, year - 1] + 0.8 * yearly[:, year]
    design, variance = rng.normal(size=(areas, years, 3)), rng.uniform(0.5, 3, (areas, years))
    design[..., 0] = 1
    y = rng.normal(design.sum(axis=2) + (lasting + weights @ lasting)[:, None] + yearly, variance**0.5)
    if years == 1:
        return lambda: spatial_fay_herriot(y[:, 0], variance[:, 0], design[:, 0], weights)
    return lambda: rao_yu(y, variance, design, weights if near else None)


def _cpu(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _peak(work: Callable[[], object]) -> int:
    """Of NumPy's arrays. The sparse solver's own factors are not traced."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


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

"""`ipf` beside a NumPy loop, ipfn and R's loglin, on simulated 3,143 x 4 x 36 tables. All must give the same table."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import permutations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from timing import Row, absent, best_time, faster

from postcensal.estimators import ipf

Array = NDArray[np.float64]
Margins = dict[tuple[int, ...], Array]

SHAPE = (3143, 4, 36)
TOL = 1e-8
CASES = {"(ig)+(h)": [(1, 2), (0,)], "(ig)+(hg)": [(1, 2), (0, 2)]}

_LOGLIN = """
read <- function(name) array(readBin(name, "double", 3143 * 4 * 36), c(3143, 4, 36))
seed <- read("seed"); later <- read("later")
times <- replicate(5, system.time(
  fit <<- loglin(later, list({margins}), start = seed, fit = TRUE, eps = {eps}, iter = {cycles}, print = FALSE)$fit
)[["elapsed"]])
writeBin(as.vector(fit), "fit"); cat(min(times))
"""


def rows() -> Iterator[Row]:
    for kind, (seed, later) in _tables().items():
        seed.flags.writeable = False
        for name, kept in CASES.items():
            margins = {axes: later.sum(axis=_others(axes)) for axes in kept}
            yield from _case(f"`ipf` {name}, {kind}", seed, later, margins)


def _tables() -> dict[str, tuple[Array, Array]]:
    """A census and a later table. The gain depends on how many cycles are needed, so there are two kinds.

    Independent cells need the fewest. In the other, areas differ in their categories and groups, and the national
    pattern moves, as in real tables.
    """
    rng = np.random.default_rng(1)
    areas, categories, groups = SHAPE
    seed = rng.lognormal(3, 1.3, (areas, 1, 1)) * rng.lognormal(0, 0.7, SHAPE)
    change = rng.lognormal(0, 0.15, SHAPE) * rng.lognormal(0, 0.15, (areas, 1, 1))
    structured = seed * rng.lognormal(0, 1, (areas, categories, 1)) * rng.lognormal(0, 0.3, (areas, 1, groups))
    national = rng.lognormal(0, 0.3, (categories, 1)) * rng.lognormal(0, 0.15, (categories, groups))
    return {
        "independent cells": (seed, seed * change),
        "with interactions": (structured, structured * change * national),
    }


def _case(work: str, seed: Array, later: Array, margins: Margins) -> Iterator[Row]:
    ours, fit = best_time(lambda: ipf(seed, margins, tol=TOL), 50)
    theirs, (table, cycles) = best_time(lambda: _numpy_loop(seed, margins), 50)
    np.testing.assert_allclose(table, fit.table, rtol=1e-6)
    yield faster(f"{work}, against a NumPy loop", ours, theirs, 2)
    if find_spec("ipfn"):
        theirs, table = min((_ipfn(seed, margins, order) for order in permutations(range(3))), key=lambda pair: pair[0])
        np.testing.assert_allclose(table, fit.table, rtol=1e-6)
        yield faster(f"{work}, against ipfn in its best axis order", ours, theirs, 100)
    else:
        yield absent(f"{work}, against ipfn", "ipfn")
    if shutil.which("Rscript"):
        theirs, table = _loglin(seed, later, margins, cycles)
        np.testing.assert_allclose(table, fit.table, rtol=1e-6)
        yield faster(f"{work}, against R's `loglin`", ours, theirs, 10)
    else:
        yield absent(f"{work}, against `loglin`", "R")


def _others(axes: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(axis for axis in range(3) if axis not in axes)


def _numpy_loop(seed: Array, margins: Margins) -> tuple[Array, int]:
    table, cycles, miss = seed.copy(), 0, np.inf
    while miss > TOL:
        cycles, miss = cycles + 1, 0.0
        for axes, totals in margins.items():
            factor = totals / table.sum(axis=_others(axes))
            miss = max(miss, np.abs(factor - 1).max())
            table *= np.expand_dims(factor, _others(axes))
    return table, cycles


def _ipfn(seed: Array, margins: Margins, order: tuple[int, ...]) -> tuple[float, Array]:
    from ipfn.ipfn import ipfn

    dimensions = [sorted(order.index(axis) for axis in axes) for axes in margins]
    totals = [
        np.ascontiguousarray(margin.transpose(np.argsort([order.index(axis) for axis in axes])))
        for axes, margin in margins.items()
    ]
    start = seed.transpose(order).copy()  # ipfn overwrites its argument.
    took, table = best_time(ipfn(start, totals, dimensions, convergence_rate=TOL, rate_tolerance=0).iteration)
    return took, table.transpose(np.argsort(order))


def _loglin(seed: Array, later: Array, margins: Margins, cycles: int) -> tuple[float, Array]:
    """loglin's tolerance is absolute, so it is stopped after as many cycles as the NumPy loop needed. R times it."""
    kept = ", ".join(f"c({', '.join(str(axis + 1) for axis in axes)})" for axes in margins)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seed.ravel(order="F").tofile(folder / "seed")
        later.ravel(order="F").tofile(folder / "later")
        (folder / "fit.R").write_text(_LOGLIN.format(margins=kept, eps=0, cycles=cycles))
        took = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True, check=True).stdout
        return float(took), np.fromfile(folder / "fit").reshape(SHAPE, order="F")

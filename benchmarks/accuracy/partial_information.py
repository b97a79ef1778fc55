"""Repeats Gerig and Lopez Alvarez's Monte Carlo study, on simulated data.

Their design is kept: 3,000 records, two domains, eight groups, two categories. They do not give their proportions, so
these are ours, and the findings can be compared but not the digits.

    python benchmarks/accuracy/partial_information.py
"""

import argparse

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from postcensal.estimators import margin_restrictions, partial_information

RECORDS = 3000
GROUPS = np.array([[0.22, 0.14, 0.10, 0.04, 0.20, 0.16, 0.08, 0.06], [0.12, 0.12, 0.14, 0.10, 0.13, 0.15, 0.12, 0.12]])
RATES = {
    0.10: np.array([0.06, 0.08, 0.11, 0.16, 0.08, 0.11, 0.15, 0.17]),
    0.47: np.array([0.39, 0.45, 0.50, 0.58, 0.43, 0.50, 0.56, 0.58]),
}
RESTRICTIONS = {3: margin_restrictions((2, 2, 2), [(0,), (1,)]), 4: margin_restrictions((2, 2, 2), [(0,), (1,), (2,)])}
CASES = [
    *((0.10, 3, share, 0) for share in (1, 4, 10)),
    *((0.10, 4, share, 0) for share in (1, 4)),
    *((0.47, 3, share, 0) for share in (1, 4, 10)),
    *((0.47, 3, share, -0.005) for share in (1, 4)),
    *((rate, 3, share, -0.01) for rate in RATES for share in (1, 4)),
]


def shortfall(counts: np.ndarray, shares: np.ndarray, matrix: np.ndarray) -> float:
    """An upper bound, from a linear programme, on the log-likelihood that any feasible proportions could add."""
    gradient = np.divide(counts, shares, out=np.zeros(len(counts)), where=counts > 0)
    return -linprog(-gradient, A_eq=matrix, b_eq=matrix @ GROUPS[0]).fun - gradient @ shares


def case(rate: float, restrictions: int, share: int, departure: float, replications: int) -> dict:
    """`departure` is added to every rate in the small domain, which holds `share` percent of the sample."""
    rng, matrix = np.random.default_rng(1982), RESTRICTIONS[restrictions]
    rates = RATES[rate] + np.array([[departure], [0]])
    cells = GROUPS[:, :, None] * np.stack([rates, 1 - rates], axis=2)
    sizes = np.array([share, 100 - share]) * RECORDS // 100
    truth, found, gaps = cells[0, :, 0].sum(), {"ml": [], "ipf": []}, []
    for _ in range(replications):
        counts = rng.multinomial(sizes, cells.reshape(2, -1)).reshape(cells.shape)
        for method, results in found.items():
            fit = partial_information(counts, matrix, GROUPS @ matrix.T, method, repair=True)
            if not fit.repaired[0]:  # As in the paper, there is then no IPF estimate.
                results.append((fit.estimate[0, 0], fit.variance[0, 0] ** 0.5))
            if method == "ml" and not counts[0].sum(axis=1).all():
                gaps.append(shortfall(counts[0].sum(axis=1), fit.group_shares[0], matrix))
    row = {"rate": rate, "restr.": restrictions, "share %": share, "departure": departure}
    for method, results in found.items():
        estimate, sd = np.transpose(results)
        row[f"{method} bias %"] = round(100 * (estimate.mean() / truth - 1), 1)
        row[f"{method} sd"], row[f"{method} est. sd"] = round(1e3 * estimate.std(ddof=1), 2), round(1e3 * sd.mean(), 2)
    exact = partial_information(cells * sizes[:, None, None], matrix, GROUPS @ matrix.T)
    return row | {
        "asympt. sd": round(1e3 * exact.variance[0, 0] ** 0.5, 2),
        "with empty cells": len(gaps),
        "ipf failed": replications - len(found["ipf"]),
        "ml shortfall": f"{max(gaps):.0e}" if gaps else "",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    count = parser.parse_args().replications
    print(f"{count:,} simulated replications of each case. Standard deviations are in thousandths.")
    print(pd.DataFrame([case(*options, count) for options in CASES]).to_string(index=False))

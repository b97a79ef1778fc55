"""Timing, and the rows that the benchmark prints."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool | None
    """None where it could not be measured."""

    def __str__(self) -> str:
        verdict = {True: "met", False: "MISSED", None: "not measured"}[self.met]
        return f"| {self.work} | {self.measured} | {self.target} | {verdict} |"


def best_time(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least of several times, in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def seconds(value: float) -> str:
    return f"{value:.1f} s" if value >= 1 else f"{1000 * value:.3g} ms"


def faster(work: str, ours: float, theirs: float, target: float) -> Row:
    measured = f"{theirs / ours:,.1f}x faster ({seconds(ours)} against {seconds(theirs)})"
    return Row(work, measured, f"{target:,}x faster", theirs / ours >= target)


def within(work: str, ours: float, theirs: float, target: float) -> Row:
    measured = f"{ours / theirs:.2f}x the time ({seconds(ours)} against {seconds(theirs)})"
    return Row(work, measured, f"at most {target}x", ours / theirs <= target)


def absent(work: str, what: str) -> Row:
    return Row(work, f"{what} is not here", "", None)

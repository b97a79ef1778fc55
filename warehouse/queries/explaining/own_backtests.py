"""A method's tests of itself on earlier censuses: their scores, and the words that go with them everywhere."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ....study.errors import count
from ...database import Warehouse
from ...releases.release_lookup import Release

BACKTEST_NOTE = (
    "Each back-test starts from one census and estimates the next. Apart from the method's defaults, it uses only what "
    "was known before that next census. The estimates are then scaled to that census's totals, so the scores leave out "
    "the error of the total and of any control."
)


@dataclass(frozen=True)
class RivalScore:
    """The mean absolute percent errors of the method, or of a rule in its place, in one back-test."""

    areas: int
    mape: float
    weighted_mape: float
    error_of_total: float | None


@dataclass(frozen=True)
class CensusBacktest:
    """One method's back-test on one pair of censuses."""

    from_year: int
    year: int
    own: RivalScore
    rivals: dict[str, RivalScore]

    @property
    def best_rival(self) -> str | None:
        """The rival with the least error, of those that were scored on all of the method's areas."""
        alike = {name: score.mape for name, score in self.rivals.items() if score.areas == self.own.areas}
        return min(alike, key=alike.__getitem__, default=None)


@dataclass(frozen=True)
class MethodBacktests:
    """All the back-tests of one method, with the latest first."""

    series: str
    method: str
    level: str
    tests: list[CensusBacktest]

    @property
    def latest(self) -> CensusBacktest:
        return self.tests[0]

    @property
    def rivals(self) -> list[str]:
        """The names of the rivals in any of the tests."""
        return list(dict.fromkeys(name for test in self.tests for name in test.rivals))

    @property
    def sentence(self) -> str:
        """The latest test in words, for a summary."""
        test, own = self.latest, self.latest.own
        rival = f", against {test.rivals[name].mape:.1f}% for {name}" if (name := test.best_rival) else ""
        return (
            f"{self.series}: in its back-test from {test.from_year} to {test.year}, scaled to the census's totals, "
            f"{self.method} was off by {own.mape:.1f}% over {count(own.areas, self.level)} "
            f"({own.weighted_mape:.1f}% weighted){rival}."
        )


_ScoresByPair = dict[tuple[int, int], dict[str, RivalScore]]
"""By the years of the two censuses, and then by rival. The method's own score is under the empty name."""


def read_backtests(warehouse: Warehouse, release: int) -> list[MethodBacktests]:
    """Returns the back-tests of each method that has any, in the study's order."""
    found: dict[tuple[str, str, str], _ScoresByPair] = {}
    for series, method, level, from_year, year, rival, *score in warehouse.execute(
        """SELECT series, method, level, from_year, year, rival, areas, mape, weighted_mape, error_of_total
           FROM backtest_scores WHERE release = ? ORDER BY rowid""",
        [release],
    ):
        found.setdefault((series, method, level), defaultdict(dict))[from_year, year][rival] = RivalScore(*score)
    return [MethodBacktests(*keys, tests) for keys, pairs in found.items() if (tests := list(_tests(pairs)))]


def _tests(pairs: _ScoresByPair) -> Iterator[CensusBacktest]:
    for years in sorted(pairs, reverse=True):
        if own := pairs[years].pop("", None):
            yield CensusBacktest(*years, own, pairs[years])


def published_backtests(warehouse: Warehouse, release: Release) -> dict[str, MethodBacktests]:
    """Returns the back-tests of each series' published method, by series."""
    found = read_backtests(warehouse, release.number)
    return {each.series: each for each in found if each.method == release.outlines[each.series].published}

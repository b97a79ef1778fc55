"""The share of each of a series' areas that lies in each district, in one year.

The file gives the shares at one level. A series at that level or a finer one is added up to it. For a series of larger
areas, the shares of their parts are averaged by the parts' sizes.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, lil_array

from ...estimators.array_checks import Flags, Floats
from ...structures.people.boundary_changes import Move, rows_of
from ...structures.results import Results
from ...study.decisions import Decision
from ...study.errors import Finding, Severity, listed
from ...study.keys.measures import same_quantity
from ...study.keys.model import MeasureColumn, MethodId
from ...study.keys.sources.overlay_keys import stored_weights
from ...study.overlay import Overlay

_NOBODY = 1e-6
"""A smaller number of people is floating-point error."""


@dataclass(frozen=True, eq=False, repr=False)
class YearShares:
    level: str
    matrix: csr_array
    """Area x district, with a last column for the share that is in no district. Each row adds up to 1."""
    finer: MethodId | None = None
    """The result, of this same year, whose smaller areas gave the sizes of the areas' parts."""


class ShareFinder:
    """Finds the shares of one overlay for any series, and keeps the findings about them."""

    def __init__(self, results: Results, overlay: Overlay) -> None:
        self.results, self.overlay, self.findings = results, overlay, dict[Finding, None]()
        structures = next(iter(results.structures.values()))
        self.study, self.geography = structures.study, structures.all_areas
        areas, inside = self.geography.size(overlay.level), overlay.district >= 0
        pairs = (overlay.area[inside], overlay.district[inside])
        given = csr_array((overlay.share[inside], pairs), shape=(areas, overlay.size))
        rest = 1 - given.sum(axis=1)
        self._given = csr_array(hstack([given, csr_array(np.where(rest > 1e-9, rest, 0)[:, None])]))
        self._is_listed = np.bincount(overlay.area, minlength=areas) > 0

    def shares(self, method: MethodId, year: int, *, at_census: bool = False) -> YearShares | None:
        """Returns None if the series' areas are larger than the file's, and nothing tells the sizes of their parts.

        With `at_census`, the shares are those before any boundary change, and `year` is the series' first.
        """
        level, own = self.overlay.level, self._level_of(method.series)
        finer = None if self.geography.adds_up(own, level) else self._finer_result(method.series, year)
        if (launch := self.launch_of(method.series)) and not (finer and finer[1] == year):
            kept = self.shares(*launch)
            return kept and YearShares(kept.level, kept.matrix)
        if self.geography.adds_up(own, level):
            is_new = self._new_areas(method, level, self._is_listed)
            self._report_unlisted(~is_new & (self._sizes(method, year, level) > _NOBODY))
            matrix = self._given if at_census else self._after_transfers(self._given, method, year, level, is_new)
            return YearShares(level, matrix)
        if finer:
            other, latest = finer
            if not at_census:
                self._note_sizes(method.series, f"the figures of {other.series}")
                parts = self.shares(other, latest)
                assert parts is not None
                matrix = self._averaged(parts.matrix, self._sizes(other, latest, level), own)
                if latest == year:
                    return YearShares(own, matrix, other)
                return YearShares(own, self._after_transfers(matrix, method, year, own, np.zeros(0, bool), latest))
        sources = [method.series, *([finer[0].series] if finer else [])]
        found = (self._source_sizes(name, year) for name in sources)
        if (sized := next(filter(None, found), None) or self._file_sizes(own)) is None:
            return self.shares(method, year) if finer else None
        sizes, origin = sized
        if not finer:
            self._note_sizes(method.series, origin)
            self._report_unlisted(sizes > _NOBODY)
        matrix = self._averaged(self._given, sizes, own)
        is_new = self._new_areas(method, own, self._count(self._is_listed, own) > 0)
        return YearShares(own, matrix if at_census else self._after_transfers(matrix, method, year, own, is_new))

    def launch_of(self, series: str) -> tuple[MethodId, int] | None:
        """For a projection, the result and the year that it goes on from. It keeps that year's shares."""
        origin = self.study.series[series].projects
        if origin is None or (year := self.results.launch_year(series)) is None:
            return None
        return MethodId(origin, self.study.series[origin].published), year

    def add_finding(self, severity: Severity, kind: str, text: str, series: str | None = None) -> None:
        self.findings[Finding(severity, kind, text, stored_weights(self.overlay.name), series=series)] = None

    def _level_of(self, series: str) -> str:
        return self.results.structures[series].geography.finest

    def _count(self, flags: Flags, level: str) -> Floats:
        return self.geography.add_up(flags.astype(np.float64), self.overlay.level, level)

    def _sizes(self, method: MethodId, year: int, level: str) -> Floats:
        sizes = np.abs(np.nan_to_num(self.results[method].estimates[year].values)).sum(axis=1)
        return self.geography.add_up(sizes, self._level_of(method.series), level)

    def _report_unlisted(self, has_people: Flags) -> None:
        overlay = self.overlay
        if (unlisted := np.flatnonzero(has_people & ~self._is_listed)).size:
            text = (
                f"{overlay.file} has no shares for {self.geography.describe(unlisted, overlay.level)}, so their people "
                f"are in no {overlay.name}."
            )
            remedy = f" Add their rows, or if that is right, set partial = true in [{stored_weights(overlay.name)}]."
            is_expected = overlay.options.partial
            self.add_finding("note" if is_expected else "warning", "not in overlay", text + remedy * (not is_expected))

    # A series of larger areas than the file's.

    def _finer_result(self, series: str, year: int) -> tuple[MethodId, int] | None:
        """A published count of the same people by the file's areas, with its latest year through `year`.

        Series count the same people if one is the other's control or margin, directly or through a third.
        """
        study, own = self.study, self.study.series[series]
        start = study.resolve(own.denominator, series) if own.denominator else MethodId(series, "")
        links = [
            {name, target.series}
            for name in study.series
            for _, ref in same_quantity(study, name)
            if isinstance(target := study.resolve(ref, name), MethodId)
        ]
        linked = [start.series] if isinstance(start, MethodId) else []
        for name in linked:
            linked += dict.fromkeys(each for link in links if name in link for each in link if each not in linked)
        for name in (name for name in linked if name in self.results.structures):
            other, method = self.results.structures[name], MethodId(name, study.series[name].published)
            is_alike = bool(other.series.closing_census) == bool(own.closing_census) and not other.series.back_test
            if not is_alike or other.signed or not self.geography.adds_up(other.geography.finest, self.overlay.level):
                continue
            if years := [each for each in self.results[method].estimates if each <= year]:
                return method, max(years)
        return None

    def _source_sizes(self, series: str, year: int) -> tuple[Floats, str] | None:
        """The sizes of the file's areas in the series' census, or for a rate in its denominator, and that measure."""
        structures = self.results.structures[series]
        keys = structures.series
        ref = keys.denominator or (None if structures.signed else keys.base)
        if not ref or not isinstance(target := self.study.resolve(ref, series), MeasureColumn):
            return None
        table = structures.tables[target.source]
        years = [each for each in table.years if (each <= year if keys.denominator else each == keys.base_year)]
        if not years or table.source.is_microdata or not self.geography.adds_up(table.level, self.overlay.level):
            return None
        sizes = self.geography.add_up(table.cells(target.column, max(years)).sums({}), table.level, self.overlay.level)
        return None if np.isnan(sizes).any() else (sizes, ref)

    def _file_sizes(self, level: str) -> tuple[Floats, str] | None:
        """The file's own counts, unless it has only some parts of an area of `level`."""
        overlay = self.overlay
        is_mixed = (self._count(self._is_listed, level) > 0) & (self._count(~self._is_listed, level) > 0)
        if overlay.options.weights_are != "counts" or is_mixed.any():
            return None
        sizes = np.bincount(overlay.area, overlay.weight, len(self._is_listed)).astype(np.float64)
        return sizes, f"the counts in {overlay.file}"

    def _note_sizes(self, series: str, origin: str) -> None:
        text = (
            f"The weights are by {self.overlay.level}, so each {self._level_of(series)} is first divided among those "
            f"in proportion to {origin}."
        )
        self.add_finding("note", "overlay level", text, series)

    def _averaged(self, matrix: csr_array, sizes: Floats, level: str) -> csr_array:
        """The shares of the areas of `level`. In one where nobody lives, its parts count equally."""
        parents = self.geography.parents(self.overlay.level, level)
        sizes = np.where(np.bincount(parents, sizes)[parents] > 0, sizes, 1.0)
        weights = sizes / np.bincount(parents, sizes)[parents]
        return csr_array(csr_array((weights, (parents, np.arange(len(parents))))) @ matrix)

    # Boundary changes since the census.

    def _new_areas(self, method: MethodId, level: str, is_listed: Flags) -> Flags:
        """The areas that the file lacks because they were founded after the census."""
        is_new = np.zeros(len(is_listed), bool)
        for each in self.results.transfers(method):
            if each.founds_area and self.geography.adds_up(level, each.level):
                is_new[rows_of(self.geography, level, each, each.area)] = True
        return is_new & ~is_listed

    def _after_transfers(
        self, matrix: csr_array, method: MethodId, year: int, level: str, is_new: Flags, since: int = 0
    ) -> csr_array:
        """The shares once the people of some transfers, made after the year `since`, have brought their own along.

        They do so if the weights are on the census's boundaries, or if they join a new area that has no weights.
        """
        carried, founded = list[tuple[dict[int, float], dict[int, float]]](), set(np.flatnonzero(is_new).tolist())
        unlike = list[Decision]()
        for transfer, leaving, joining in self._moves(method, year, level):
            if transfer.year <= since:
                continue
            if self.overlay.options.boundaries == "base" or joining.keys() <= founded:
                carried.append((leaving, joining))
            elif np.ptp(matrix[[*leaving, *joining]].toarray(), axis=0).max() > 1e-9:
                unlike.append(transfer)
        self._report_transfers(method, year, level, unlike, sorted(founded))
        if not carried:
            return matrix
        # The people of each area on the census's boundaries, by district. Each transfer then moves some of them.
        before = self._sizes(method, year, level)
        for leaving, joining in carried:
            before[list(leaving)] += list(leaving.values())
            before[list(joining)] -= list(joining.values())
        before[list(founded)] = 0
        rows = sorted({area for sides in carried for side in sides for area in side})
        mixes = dict(zip(rows, matrix[rows].toarray(), strict=True))
        sizes = {area: max(before[area], 0) for area in rows}
        for leaving, joining in carried:
            moved = np.average([mixes[area] for area in leaving], axis=0, weights=list(leaving.values()))
            for area, people in leaving.items():
                sizes[area] = max(sizes[area] - people, 0)
            for area, people in joining.items():
                mixes[area] = (sizes[area] * mixes[area] + people * moved) / (sizes[area] + people)
                sizes[area] += people
        changed = lil_array(matrix)
        changed[rows] = np.array([mixes[area] for area in rows])
        return csr_array(changed)

    def _moves(
        self, method: MethodId, year: int, level: str
    ) -> Iterator[tuple[Decision, dict[int, float], dict[int, float]]]:
        """The transfers between areas of `level` that a year's figures hold, with the people who leave and join."""
        parents = self.geography.parents(self._level_of(method.series), level)
        moves: dict[Decision, Move] = dict(self.results[method].estimates[year].moves)
        for transfer, move in sorted(moves.items(), key=lambda pair: pair[0].time):
            areas, at = np.unique(parents[np.concatenate([move.from_rows, move.to_rows])], return_inverse=True)
            change = np.bincount(at, np.concatenate([-move.leaving.sum(axis=1), move.joining.sum(axis=1)]))
            leaving, joining = (
                {int(area): float(people) for area, people in zip(areas, side, strict=True) if people > _NOBODY}
                for side in (-change, change)
            )
            if leaving and joining:
                yield transfer, leaving, joining

    def _report_transfers(
        self, method: MethodId, year: int, level: str, unlike: list[Decision], founded: list[int]
    ) -> None:
        """Reports on the published method's last year, which holds every transfer."""
        if method.label != self.study.series[method.series].published or year < max(self.results[method].estimates):
            return
        name = self.overlay.name
        if founded := [area for area in founded if self._sizes(method, year, level)[area] > _NOBODY]:
            text = (
                f"{self.overlay.file} lacks {self.geography.describe(founded, level)}, founded since the census. Their "
                "people keep the shares of the areas that they came from."
            )
            self.add_finding("note", "new area in overlay", text)
        if unlike and self.overlay.options.boundaries is None:
            text = (
                f"Boundary changes ({listed((each.place for each in unlike), 3)}) move people between areas with "
                f'different shares, and so to another {name}. If they stay in theirs, set boundaries = "base" in '
                f'[{stored_weights(name)}]. If the weights allow for the changes, set boundaries = "each_year".'
            )
            self.add_finding("warning", "boundary change in overlay", text)

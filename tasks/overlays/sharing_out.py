"""The stage `share out`: a series' figures for the districts of each overlay.

A district's count is the sum of each area's count times the area's share in it. Its mean or rate is the mean of the
areas', weighted by those shares of their denominators. Both assume that the shares are still the census's, and that
they are the same in every category.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from ...estimators.array_checks import Flags, Floats, Integers, ratio
from ...estimators.shared_rounding import round_shared
from ...structures.inputs import Inputs
from ...study.errors import Finding, listed, plural
from ...study.keys.model import MethodId
from ...study.keys.sources.overlay_keys import stored_weights
from ...study.overlay import Overlay
from ...warehouse.stored_wording import CHANGE_IN_SHARES_PART
from ..control_and_round.controlled import ControlledResults
from ..control_and_round.figures import SeriesFigures
from ..control_and_round.yearly_change import CENSUS, GROUP_QUARTERS, LAST_FIGURE, ROUNDING, Parts
from .district_shares import ShareFinder, YearShares


@dataclass(eq=False, repr=False)
class SharedSeries:
    """One series' figures for one overlay. Tables are district x category, by label and year."""

    overlay: Overlay
    values: dict[tuple[str, int], Floats] = field(default_factory=dict)
    rounded: dict[tuple[str, int], Integers] = field(default_factory=dict)
    shares: dict[int, YearShares] = field(default_factory=dict)
    """Those of the published method, by year."""
    parts: dict[int, Parts] = field(default_factory=dict)
    census: Floats | None = None
    findings: list[Finding] = field(default_factory=list)


def share_out(overlays: Iterable[Overlay], results: ControlledResults, series: SeriesFigures) -> list[SharedSeries]:
    """Shares every method of a series out to each overlay that takes it. One that cannot has findings alone."""
    is_back_test = results.structures[series.name].series.back_test
    return [
        _Sharer(overlay, results, series).shared()
        for overlay in overlays
        if (series.name in overlay.options.series if overlay.options.series else not is_back_test)
    ]


class _Sharer:
    def __init__(self, overlay: Overlay, results: ControlledResults, series: SeriesFigures) -> None:
        self.overlay, self.results, self.series = overlay, results, series
        self.structures, self.finder = results.structures[series.name], ShareFinder(results, overlay)
        self.geography, self.published = self.structures.geography, self.structures.series.published

    def shared(self) -> SharedSeries:
        found, name = SharedSeries(self.overlay), self.series.name
        for (label, year), estimate in self.series.estimates.items():
            if estimate.is_quantile or (shares := self.finder.shares(MethodId(name, label), year)) is None:
                self._report_no_figures(label, is_quantile=estimate.is_quantile)
                continue
            if self.structures.series.denominator:
                found.values[label, year] = self._rates(label, year, shares)
            else:
                found.values[label, year], found.rounded[label, year] = self._counts(label, year, shares)
            if label == self.published:
                found.shares[year] = shares
        if not found.shares:
            found = SharedSeries(self.overlay)
        else:
            self._note_categories(found.shares[max(found.shares)])
        if found.shares and self.series.parts:
            self._add_parts(found)
            self._note_group_quarters(found.shares[max(found.shares)])
        found.findings = list(self.finder.findings)
        return found

    def _report_no_figures(self, label: str, *, is_quantile: bool) -> None:
        overlay, own = self.overlay, self.geography.finest
        if is_quantile:
            text = f"{label} has no figures by {overlay.name}: a median or other quantile cannot be shared out."
            is_asked = label == self.published and bool(overlay.options.series)
            self.finder.add_finding("warning" if is_asked else "note", "not shared out", text, self.series.name)
        else:
            text = (
                f"It has no figures by {overlay.name}: the weights are by {overlay.level}, and nothing says how much "
                f"of its {own} each is. Give weights by {own}, or counts for every {overlay.level} with weights_are = "
                f'"counts". To do without, list the other series in the key series of [{stored_weights(overlay.name)}].'
            )
            self.finder.add_finding("warning", "not shared out", text, self.series.name)

    def _counts(self, label: str, year: int, shares: YearShares) -> tuple[Floats, Integers]:
        figures = self.series.figures[label, year, shares.level]
        assert figures.rounded is not None
        rounded = figures.rounded.astype(np.float64)
        totals = self._totals_of_finer(shares, year, rounded)
        groups = next(iter(self.results.rounder.groups(self.series.name, year)), None)
        whole = round_shared(figures.values, rounded, shares.matrix, totals, groups)
        return _to_districts(shares, figures.values), whole

    def _totals_of_finer(self, shares: YearShares, year: int, rounded: Floats) -> Floats | None:
        """The districts' totals in the finer series of the same people, if its rounded areas add up to ours."""
        if (finer := shares.finer) is None or (theirs := self.finder.shares(finer, year)) is None:
            return None
        exact, whole = self._totals(finer, year, theirs)
        if not np.array_equal(self.geography.add_up(whole, theirs.level, shares.level)[:, 0], rounded.sum(axis=1)):
            return None
        return round_shared(exact, whole, theirs.matrix)[:, 0].astype(np.float64)

    def _totals(self, method: MethodId, year: int, shares: YearShares) -> list[Floats]:
        """Another result's totals by the areas of `shares`, unrounded and rounded, each as one column."""
        finest = self.results.structures[method.series].geography.finest
        tables = self.results[method].estimates[year].values, self.results.rounder.rounded(method, year)[0]
        return [self.geography.add_up(each.sum(axis=1, keepdims=True), finest, shares.level) for each in tables]

    def _rates(self, label: str, year: int, shares: YearShares) -> Floats:
        sizes = Inputs(self.structures, self.results, year, label).denominators()
        assert sizes is not None
        sizes = self._at_level(sizes, shares)
        amounts = np.where(sizes == 0, 0, self.series.figures[label, year, shares.level].values * sizes)
        if (unweighted := self.series.estimates[label, year].unweighted) is not None:
            amounts = np.where(sizes == 0, self._at_level(unweighted, shares), amounts)
        rates = ratio(_to_districts(shares, amounts), _to_districts(shares, sizes))
        if label == self.published and (empty := np.flatnonzero(np.isnan(rates).any(axis=1))).size:
            districts = self.overlay.districts.describe(empty, self.overlay.name)
            text = f"The denominator is zero in {self.overlay.name} {districts}, so there is no rate."
            self.finder.add_finding("note", "no denominator", text, self.series.name)
        return rates

    def _at_level(self, values: Floats, shares: YearShares) -> Floats:
        return self.geography.add_up(values, self.geography.finest, shares.level)

    def _add_parts(self, found: SharedSeries) -> None:
        """Shares out the census and the components of change, so that they lead to each rounded figure."""
        first, launch = min(self.series.parts), self.finder.launch_of(self.series.name)
        own_method = MethodId(self.series.name, self.published)
        last = self.finder.shares(*launch) if launch else self.finder.shares(own_method, first, at_census=True)
        if last is None or found.shares.keys() != self.series.parts.keys():
            return
        if launch:
            exact, whole = self._totals(*launch, last)
            totals = self._totals_of_finer(last, launch[1], whole)
            opening = exact[:, 0]
            start = {LAST_FIGURE: round_shared(exact, whole, last.matrix, totals)[:, 0].astype(np.float64)}
        else:
            opening = self._at_level(self.series.parts[first][CENSUS], last)
            found.census = self._census(last)
            start = {CENSUS: _to_districts(last, opening) if found.census is None else found.census.sum(axis=1)}
        for year, own in sorted(self.series.parts.items()):
            shares, figure = found.shares[year], found.rounded[self.published, year].sum(axis=1).astype(np.float64)
            parts = start | {
                name: _to_districts(shares, self._at_level(amount, shares))
                for name, amount in own.items()
                if name not in (CENSUS, LAST_FIGURE, ROUNDING)
            }
            parts[CHANGE_IN_SHARES_PART] = _to_districts(shares, opening) - _to_districts(last, opening)
            found.parts[year] = parts | {ROUNDING: figure - np.sum(list(parts.values()), axis=0)}
            opening = self.series.figures[self.published, year, shares.level].values.sum(axis=1)
            start, last = {LAST_FIGURE: figure}, shares

    def _census(self, shares: YearShares) -> Floats | None:
        """The districts' census. It is rounded to add up, if the areas' counts are whole numbers."""
        if self.series.census is None:
            return None
        census = self._at_level(self.series.census, shares)
        if np.array_equal(census, np.rint(census)):
            return round_shared(census, census, shares.matrix).astype(np.float64)
        return _to_districts(shares, census)

    def _note_categories(self, shares: YearShares) -> None:
        """The weights are for everyone, so the figures by category are not the census's even on census day."""
        if (columns := self.structures.series.category_columns) and _is_divided(shares).any():
            text = (
                f"The parts of a divided {shares.level} all get the same mix by {listed(columns)}. Where its "
                f"{plural(self.overlay.name)} really differ, their figures by category are wrong, even at the census."
            )
            self.finder.add_finding("note", "categories in overlay", text, self.series.name)

    def _note_group_quarters(self, shares: YearShares) -> None:
        """A prison lies in one district, but the weights do not say which."""
        changes = [parts[GROUP_QUARTERS] for parts in self.series.parts.values() if GROUP_QUARTERS in parts]
        if not changes:
            return
        people = np.abs(np.nan_to_num(self._at_level(np.sum(changes, axis=0), shares))) * _is_divided(shares)
        if areas := [area for area in np.argsort(-people, kind="stable") if people[area] >= 1]:
            text = (
                f"Group quarters have changed since the census in {self.geography.describe(areas, shares.level)}, by "
                f"up to {people.max():,.0f} people. The change is shared among their {plural(self.overlay.name)} like "
                "any other, though each facility lies in one."
            )
            self.finder.add_finding("note", "group quarters in overlay", text)


def _is_divided(shares: YearShares) -> Flags:
    return np.bincount(shares.matrix.nonzero()[0]) > 1


def _to_districts(shares: YearShares, values: Floats) -> Floats:
    inside = csr_array(shares.matrix[:, :-1])
    inside.eliminate_zeros()  # An area without a figure must not spoil a district in which it has no share.
    return np.asarray(inside.T @ values, np.float64)

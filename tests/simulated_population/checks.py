"""Checks of a study's figures and scores against the truth, and of what must hold even where they are not exact."""

import numpy as np

from .exactness import MEETS_MARGINS
from .explained import check_components
from .housing import check_housing
from .nearness import allowed_error


def check_study(exactness, outcome, verdict):
    for series, keys in exactness.series.items():
        for label in keys["methods"]:
            method = _Method(exactness, outcome, verdict, series, label)
            if method.has_its_years():
                method.check()
        check_components(exactness, outcome, verdict, series)
        if "housing" in keys:
            check_housing(exactness, outcome, verdict, series)


class _Method:
    def __init__(self, exactness, outcome, verdict, series, label):
        self.exactness, self.outcome, self.verdict, self.series, self.label = exactness, outcome, verdict, series, label
        self.truth, self.options = exactness.truths[series], exactness.options(series, label)
        self.world, self.keys, self.use = exactness.world, exactness.series[series], self.options["use"]
        levels = outcome.study["geography"]["levels"]
        self.levels = levels[levels.index(self.truth.level) :]
        self.levels += outcome.study["geography"]["groupings"] * (self.truth.level == "part")

    def check(self):
        for year in self.truth.years:
            self._figures_are_true(year)
            self._figures_are_possible(year)
            self._levels_add_up(year)
            self._control_and_margins_are_met(year)
            if "origin" in self.truth.columns and self.use in ("cohort_spree", "hamilton_perry"):
                self._groups_are_rounded_as_wholes(year)
            if self.use == "last_census":
                self._only_prisons_and_decisions_change_it(year)
            if self.use == "auto":
                self._has_intervals(year)
                self._is_near_the_truth(year)
        if self.use == "intercensal":
            self._meets_both_censuses()
        if "benchmark" in self.keys:
            self._scores_are_true()

    def figures(self, year, level=None, rounded=False):
        return self.outcome.figures(self.series, self.label, level or self.truth.level, year, rounded)

    def compare(self, kind, year, found, expected, where=True, level=None, **tolerance):
        codes, place = self.world.codes(level or self.truth.level), f"{self.series}.{self.label}, {year}"
        self.verdict.compare(kind, place, codes, found, expected, where, **tolerance)

    def has_its_years(self):
        years = self.outcome.years(self.series, self.label)
        if years != self.truth.years:
            self.verdict.fail(f"years of {self.use}", f"{self.series} has {years}, and should have {self.truth.years}")
        return set(years) >= set(self.truth.years)

    def _figures_are_true(self, year):
        truth, found = self.truth, self.figures(year)
        time, method = truth.time(year), (self.series, self.label, year)
        true, is_there = truth.figures(time), truth.exists(time) & ~truth.is_set(year)
        totals = found.sum(axis=1), true.sum(axis=1)
        self.compare(f"total of {self.use}", year, *totals, self.exactness.totals(*method) & is_there)
        self.compare("area that does not exist", year, found, 0, ~truth.exists(time))
        if self.use != "intercensal":
            self.compare("figure that is set", year, *totals, truth.is_set(year))
        if truth.columns:
            self.compare(f"categories of {self.use}", year, found, true, self.exactness.cells(*method) & is_there)

    def _figures_are_possible(self, year):
        found = self.figures(year)
        self.compare("negative or absent figure", year, np.minimum(found, 0), 0, tolerance=0)
        self.compare("rounding", year, self.figures(year, rounded=True), found, tolerance=1)

    def _groups_are_rounded_as_wholes(self, year):
        found, whole = (self.figures(year, rounded=each).reshape(len(self.truth.codes), -1, 3) for each in (0, 1))
        self.compare("rounding of groups", year, whole.sum(axis=1), found.sum(axis=1), tolerance=1.5)

    def _levels_add_up(self, year):
        for level in self.levels[1:]:
            for rounded in (False, True):
                summed = self.truth.within(level) @ self.figures(year, rounded=rounded)
                self.compare("sum of areas", year, self.figures(year, level, rounded), summed, level=level)

    def _control_and_margins_are_met(self, year):
        truth, exactness = self.truth, self.exactness
        level = exactness.control_level(self.series, self.label)
        if level == "state":
            total = truth.within(level) @ truth.figures(truth.time(year))
            is_known = exactness.control_is_right(self.series, year)
            self.compare("control by a register", year, self.figures(year, level), total, is_known, level)
        elif level:
            total = self.outcome.figures(*self.keys["control"].split("."), level, year)
            self.compare("control by a series", year, self.figures(year, level), total, level=level)
        if self.use in MEETS_MARGINS:
            total = self.outcome.figures(*self.options["margins"][0].split("."), truth.level, year)
            self.compare("margin of totals", year, self.figures(year).sum(axis=1), total[:, 0])

    def _only_prisons_and_decisions_change_it(self, year):
        """Without a control, the last census is known in any world: each transfer has moved its people once."""
        truth, time = self.truth, self.truth.time(year)
        unseen = truth.own(time) - truth.own(truth.census_time)
        events = sorted([*truth.moves, *truth.challenges], key=lambda each: each.year)
        is_known = np.ones(len(unseen), bool)
        for each in (each for each in events if each.year <= year):
            if each in truth.challenges:
                is_known &= ~self.exactness.disturbed_by(self.series, self.label, each)
                is_known[each.areas] &= each.event.action == "add"
            elif each.event.dissolves:
                unseen[each.areas] = 0, unseen[each.areas].sum()
                is_known[each.areas] = is_known[each.areas].all()
        expected = truth.figures(time)[:, 0] - unseen
        self.compare("last census with its decisions", year, self.figures(year)[:, 0], expected, is_known)

    def _has_intervals(self, year):
        for level in self.levels:
            found = self.figures(year, level)[:, 0]
            lower, upper = self.outcome.bounds(self.series, self.label, level, year)
            self.compare("interval of auto", year, np.minimum(np.maximum(found, lower), upper), found, level=level)

    def _is_near_the_truth(self, year):
        allowed, true = (
            allowed_error(self.exactness, self.series, year),
            self.truth.figures(self.truth.time(year))[:, 0],
        )
        found = np.clip(true, self.figures(year)[:, 0] - allowed, self.figures(year)[:, 0] + allowed)
        self.compare("nearness of auto", year, found, true, np.isfinite(allowed))

    def _meets_both_censuses(self):
        """On a census's own day, the series is that census. Otherwise the manual's formula must lead to it."""
        truth = self.truth
        for index in (truth.decade, truth.decade + 1):
            for year in (year for year in truth.years if truth.time(year) == self.world.census_times[index]):
                census = truth.cells(self.world.census(index))
                self.compare("intercensal figure on census day", year, self.figures(year), census)
        if "control" not in self.keys:
            self._error_of_closure_is_spread()

    def _error_of_closure_is_spread(self):
        """Over the households of the areas that had no decision, whatever the postcensal figures were."""
        truth, postcensal = self.truth, self.options["postcensal"].split(".")

        def households(year):
            figures = self.outcome.figures(*postcensal, truth.level, year)[:, 0]
            return figures - truth.group_quarters(truth.time(year))

        years, closing = truth.years_around_closing(), truth.closing_time
        weight = truth.time(years[-1]) - closing
        reached = weight * households(years[0]) + (1 - weight) * households(years[-1])
        counted = truth.cells(self.world.census(truth.decade + 1))[:, 0] - truth.group_quarters(closing)
        opening = truth.cells(self.world.census(truth.decade))[:, 0] - truth.group_quarters(truth.census_time)
        started = households(truth.years[0]) if truth.time(truth.years[0]) == truth.census_time else opening
        is_plain = (reached > 0) & (counted > 0)
        is_plain[[area for each in [*truth.moves, *truth.challenges] for area in each.areas]] = False
        for challenge in truth.challenges:
            is_plain &= ~self.exactness.disturbed_by(*postcensal, challenge)
        for year in truth.years:
            passed = (truth.time(year) - truth.census_time) / (closing - truth.census_time)
            if self.options["form"] == "linear":
                revised = households(year) + passed * (counted - reached) + (1 - passed) * (opening - started)
            else:
                revised = households(year) * np.divide(counted, reached, out=0 * counted, where=is_plain) ** passed
                revised *= np.divide(opening, started, out=0 * opening + 1, where=started > 0) ** (1 - passed)
            revised += truth.group_quarters(truth.time(year))
            self.compare("error of closure", year, self.figures(year)[:, 0], revised, is_plain)

    def _scores_are_true(self):
        """An exact method scores zero, or just the undercount of the census that it is scored on."""
        truth, exactness, method = self.truth, self.exactness, (self.series, self.label)
        is_exact = exactness.at_closing(*method)
        for year in truth.years_around_closing():
            is_exact &= exactness.cells(*method, year)
        if not is_exact.all():
            return
        scores = self.outcome.evaluation.query("series == @self.series and method == @self.label and metric == 'mape'")
        estimate, census = truth.figures(truth.closing_time), truth.cells(self.world.census(truth.decade + 1))
        for level in self.levels:
            counted, estimated = truth.within(level) @ census, truth.within(level) @ estimate
            errors = 100 * np.abs(estimated - counted)[counted > 0] / counted[counted > 0]
            found = scores.loc[scores["level"] == level, "value"].to_numpy()
            if not truth.columns or errors.max() < 1e-9:
                place, found = f"{self.series}.{self.label}", [found if len(found) else [np.nan]]
                self.verdict.compare(f"score of {self.use}", place, [level], found, errors.mean(), tolerance=1e-6)

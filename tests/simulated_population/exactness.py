"""Which of a study's figures must equal the truth, and why.

A figure must be exact if all of these hold:

1. Its method's assumptions hold in its area, so that the households on the census's boundaries are right.
2. The decisions are carried forward as they went on in the world.
3. Under a control, the control is right and so is every other area that shares it.

A figure that is set, and that of an area which does not exist, must be exact whatever the method.
"""

from functools import cache

import numpy as np

from . import assumptions
from .truth import Truth, is_close, is_linear

ADDS_FLOWS = {"accounting", "partial_accounting", "cohort_component"}
MEETS_MARGINS = {"spree", "hamilton_perry", "cohort_spree"}


class Exactness:
    """Each method here takes a series, a method's label and a year, and answers for each of the series' areas."""

    def __init__(self, world, records, study):
        self.world, self.records, self.series = world, records, study["series"]
        self.truths = {name: Truth(world, keys) for name, keys in self.series.items()}
        self.has_counties = any(keys["level"] == "county" for keys in self.series.values())
        for name in ("estimated", "assumed"):
            setattr(self, name, cache(getattr(self, name)))

    def options(self, series, label):
        return {"use": label} | self.series[series]["methods"][label]

    def published(self, series):
        return self.series[series].get("publish") or next(iter(self.series[series]["methods"]))

    def record(self, measure):
        return self.records.made[measure.partition(".")[0]]

    def totals(self, series, label, year):
        """Whether the area's figure, summed over any categories, must be exact."""
        return self.estimated(series, label, year) | self._is_given(series, year)

    def _is_given(self, series, year):
        truth = self.truths[series]
        return truth.is_set(year) | ~truth.exists(truth.time(year))

    def estimated(self, series, label, year):
        """Whether the method itself is exact, after its decisions and its control."""
        truth = self.truths[series]
        holds = self.assumed(series, label, year) & self._decisions_are_carried(series, label, year)
        for move in truth.moves:
            if move.event.dissolves and move.year <= year:  # The taker gets the giver's error too.
                holds[move.areas[1]] &= holds[move.areas[0]]
        if level := self.control_level(series, label):
            holds &= truth.everywhere_in(level, holds | self._is_given(series, year))
            holds &= self.control_is_right(series, year) @ truth.within(level)
        return holds

    # Controls.

    def control_level(self, series, label):
        control = self.series[series].get("control")
        if not control or not self.options(series, label).get("controlled", True):
            return None
        return "county" if control.partition(".")[0] in self.series else "state"

    def control_is_right(self, series, year):
        """For each area of the control's level."""
        control, truth = self.series[series]["control"], self.truths[series]
        if control.partition(".")[0] in self.series:
            return self.totals(*control.split("."), year)

        def households(time):
            return truth.within("state") @ (truth.figures(time).sum(axis=1) - truth.group_quarters(time))

        holds = assumptions.can_be_read(self.record(control), households, truth.time(year))
        if self.series[series].get("rebase_control"):
            holds &= assumptions.can_be_rebased(self.record(control), households, truth.census_time, truth.time(year))
        return holds

    # Decisions.

    def _decisions_are_carried(self, series, label, year):
        """In the world, the people of a decision stay as many as they were. So a decision that is carried in people is
        right. One that is carried in proportion is right in its first year, and then while its areas do not change."""
        truth, use = self.truths[series], self.options(series, label)["use"]
        holds, time = np.ones(len(truth.codes), bool), truth.time(year)
        if use in MEETS_MARGINS or use == "intercensal":
            return holds  # Their decisions are those of the figures that they start from.
        for move in (each for each in truth.moves if each.year < year):
            if self.control_level(series, label):  # It goes on from a controlled figure, and so keeps that one's error.
                holds[move.areas] &= self.estimated(series, label, move.year)[move.areas]
            if not move.event.dissolves and not self.carries_transfers_in_people(series, label):
                goes_on = truth.is_unchanged(truth.time(move.year), time) & self.estimated(series, label, move.year)
                holds[move.areas] &= goes_on[move.areas]
        for challenge in truth.challenges:
            holds[challenge.areas] &= self._undercount_is_harmless(series, label, year, challenge)
            if challenge.year <= year:
                holds &= ~self.disturbed_by(series, label, challenge)
        return holds

    def disturbed_by(self, series, label, challenge):
        """The areas that a correction of one part leaves wrong, by the manual's rules for levels and controls."""
        truth, is_challenged = self.truths[series], np.arange(len(self.truths[series].codes)) == challenge.areas[0]
        if challenge.event.action == "add":
            # It is not made in a series of counties. Under a control, it is added to a figure that has already been
            # given a share of the same people.
            return is_challenged & (truth.level == "county" or bool(self.control_level(series, label)))
        # The county is set too. A method that is not controlled to it scales its other parts to that figure.
        if truth.level == "part" and self.has_counties and not self.control_level(series, label):
            return ~truth.everywhere_in("county", ~is_challenged)
        return is_challenged & False

    def carries_transfers_in_people(self, series, label):
        options = self.options(series, label)
        if members := options.get("of"):
            return any(self._reads_each_years_boundaries(series, each) for each in members)
        adds_flows = options["use"] in ADDS_FLOWS or "migration" in options
        return adds_flows or self._reads_each_years_boundaries(series, label)

    def _reads_each_years_boundaries(self, series, label):
        return any(
            self.record(symptom["measure"]).keys.get("boundaries") == "each_year"
            for symptom in _symptoms(self.options(series, label))
        )

    def _undercount_is_harmless(self, series, label, year, challenge):
        """Flows are right whatever the census missed. A method that scales the census is off by a share of the area's
        growth, until a `set` corrects its factor; a transfer, which has no such factor, would spoil that."""
        truth, options, [area] = self.truths[series], self.options(series, label), challenge.areas
        was_set = challenge.event.action == "set" and challenge.year <= year
        falls_back = self.may_fall_back(series, label, year)[area]
        if was_set:
            # Whatever error the method had in that year is built into the correction.
            was_right = self.assumed if year == challenge.year else self.estimated
            if not was_right(series, label, challenge.year)[area]:
                return False
            falls_back |= self.may_fall_back(series, label, challenge.year)[area]
        times = [truth.time(year), *[truth.time(challenge.year)] * (challenge.year <= year)]
        if all(truth.is_unchanged(truth.census_time, time)[area] for time in times):
            return True
        if falls_back:
            return False
        is_moved = any(area in move.areas and move.year <= year for move in truth.moves)
        return options["use"] in ADDS_FLOWS or (
            options["use"] in ("housing_unit", "censal_ratio") and was_set and not is_moved
        )

    # Methods.

    def assumed(self, series, label, year):
        """Whether the method's assumptions hold. Where it may take its fallback, that must be exact too."""
        options = self.options(series, label)
        holds = getattr(self, f"_{options['use']}")(series, options, year)
        if "fallback" in options:
            holds = holds & (
                ~self.may_fall_back(series, label, year) | self.estimated(series, options["fallback"], year)
            )
        return holds

    def may_fall_back(self, series, label, year):
        """A missing flow is lacking ever after, and a missing stock while its row would be read."""
        truth, options = self.truths[series], self.options(series, label)
        lacking = np.zeros(len(self.world.parts), bool)
        for part, missing in self.flow_record(options).gaps if options["use"] in ADDS_FLOWS else []:
            lacking[part] |= truth.years[0] <= missing <= year
        for record in (self.record(symptom["measure"]) for symptom in _symptoms(options)):
            if "city" in record.frame:
                lacking |= [part.city not in set(record.frame["city"]) for part in self.world.parts]
            for part, missing in record.gaps:
                lacking[part] |= missing in assumptions.rows_read_for(record, truth.time(year))
        return truth.members @ lacking

    def flow_record(self, options):
        return self.record(options.get("births") or options["add"][0])

    def _accounting(self, series, options, year):
        truth = self.truths[series]
        return assumptions.flows_add_up(truth, self.flow_record(options), truth.time(year))

    def _cohort_component(self, series, options, year):
        """It goes on from last year's estimate, so it keeps what it assumed then about the months after the latest row.
        `accounting` starts from the census each year, and so replaces that with the next row."""
        years = [each for each in self.truths[series].years if each <= year]
        return np.all([self._accounting(series, options, each) for each in years], axis=0)

    def _partial_accounting(self, series, options, year):
        """A missing year is taken to be like the area's others."""
        truth = self.truths[series]
        is_alike = truth.all_parts(self.world.is_steady(self.world.census_times[0] - 3, truth.time(year) + 1))
        return self._accounting(series, options, year) & (is_alike | ~self.may_fall_back(series, "accounting", year))

    def _housing_unit(self, series, options, year):
        truth, [symptom] = self.truths[series], _symptoms(options)
        return assumptions.symptom_follows_people(truth, self.records, symptom, truth.time(year))

    def _censal_ratio(self, series, options, year):
        truth, holds = self.truths[series], self._housing_unit(series, options, year)
        if "city" in self.record(options["symptom"]["measure"]).frame:
            return assumptions.parts_grow_as_their_city(truth, holds, truth.time(year))
        return holds

    def _last_census(self, series, options, year):
        truth = self.truths[series]
        return truth.is_unchanged(truth.census_time, truth.time(year))

    def _auto(self, series, options, year):
        """It always gives the trend some weight, so it is exact only on census day. See `nearness.py`."""
        truth = self.truths[series]
        return np.full(len(truth.codes), truth.time(year) == truth.census_time)

    def _trend(self, series, options, year):
        return assumptions.growth_goes_on(self.truths[series], self.truths[series].time(year))

    def _average(self, series, options, year):
        truth, members = self.truths[series], options["of"]
        holds = np.all([self.estimated(series, member, year) for member in members], axis=0)
        if len({self.options(series, member)["use"] in ADDS_FLOWS for member in members}) > 1:
            holds &= assumptions.union_is_carried_alike(truth, year)
        if level := self.control_level(series, members[0]):
            falls_back = np.any([self.may_fall_back(series, member, year) for member in members], axis=0)
            holds &= assumptions.control_is_shared_alike(truth, level, falls_back, year)
        return holds

    def _combination(self, series, options, year):
        """Any weights are right for members that are all exact. If one member was exact in the last decade and the
        other is the last census of a changing world, all the weight must go to the first."""
        return self._average(series, options, year) | self._winner(series, options, year)

    def _lasting(self, series, options, year):
        """As for `combination`, but each area's adjustment depends on how the members differ in all the others."""
        holds = self._average(series, options, year)
        return holds & holds.all() | self._winner(series, options, year)

    def _winner(self, series, options, year):
        earlier, (first, second) = self.series[series]["learn_from"], options["of"]
        is_clear = first == "last_census" and self.world.growth(*self.world.census_times[:2]).round(6).any()
        is_clear = is_clear and not self.world.challenges and self.at_closing(earlier, second).all()
        return self.estimated(series, second, year) & is_clear

    def _ratio_correlation(self, series, options, year):
        """If voters followed people everywhere in the last decade, the coefficient is 1 and the intercept 0. Shares
        are then exact in each region where voters follow people now.

        That decade's decisions are taken out of its closing census as its published method carried them, so it must
        have carried them rightly. A control scales a transfer of an earlier year with the rest of its areas, even one
        that is carried in people, so there the method must have been exact."""
        training = self.series[series]["learn_from"]
        truth, earlier = self.truths[series], self.truths[training]
        [symptom], records = _symptoms(options), self.records
        is_learned = assumptions.symptom_follows_people(earlier, records, symptom["earlier"], earlier.closing_time)
        if not self.carries_transfers_in_people(training, published := self.published(training)):
            is_learned &= self._decisions_are_carried(training, published, earlier.years[-1])
        elif self.control_level(training, published):
            for move in (each for each in earlier.moves if each.year < earlier.years[-1]):
                is_learned[move.areas] &= self.estimated(training, published, earlier.years[-1])[move.areas]
        holds = assumptions.symptom_follows_people(truth, records, symptom, truth.time(year))
        holds = truth.everywhere_in(self.control_level(series, "ratio_correlation"), holds)
        return holds & is_learned.all() & (not self.world.challenges)

    def _spree(self, series, options, year):
        """A dissolved area's total is always right, being zero. Its change in its last year is that of the margin."""
        truth, margin = self.truths[series], options["margins"][0].split(".")
        return self.estimated(*margin, year) | truth.is_set(year) | ~truth.has_begun(truth.time(year))

    _hamilton_perry = _cohort_spree = _spree

    def _intercensal(self, series, options, year):
        """Exact estimates have no error of closure. The last census's error builds up evenly where growth is even, so
        the linear form removes all of it. Both need a closing census that is complete."""
        truth, postcensal = self.truths[series], options["postcensal"].split(".")
        holds = self.estimated(*postcensal, year) & self.at_closing(*postcensal)
        if truth.time(truth.years[0]) == truth.census_time:  # An error on that day is spread over the decade too.
            holds &= self.estimated(*postcensal, truth.years[0])
        if postcensal[1] == "last_census" and options["form"] == "linear":
            is_even = is_linear(truth.own, {truth.census_time, truth.time(year), truth.closing_time})
            for challenge in truth.challenges:
                is_even[challenge.areas] = False
                is_even &= ~self.disturbed_by(*postcensal, challenge)
            has_grown = ~truth.is_unchanged(truth.census_time, truth.closing_time)
            for move in (each for each in truth.moves if each.event.dissolves):
                # The closing census cannot tell a dissolved area's growth from its taker's, so the taker gets both.
                giver, taker = move.areas
                has_grown[taker] |= has_grown[giver]
                is_even[move.areas] &= not has_grown[giver]
            holds |= is_even
        return holds & (truth.cells(self.world.missed(truth.decade + 1)).sum(axis=1) == 0)

    def at_closing(self, series, label):
        """Whether the estimate for the day of the next census, which is interpolated, must be exact."""
        truth = self.truths[series]
        years = truth.years_around_closing()
        holds = np.all([self.estimated(series, label, year) for year in years], axis=0)
        if len(years) > 1:
            holds &= is_linear(truth.own_cells, {truth.closing_time, *map(truth.time, years)})
        for move in truth.moves:
            if move.event.dissolves and move.year <= years[-1]:
                holds[move.areas] = holds[move.areas].all()
        return holds

    # Categories.

    def cells(self, series, label, year):
        """Whether each of the area's categories must be exact."""
        truth, options = self.truths[series], self.options(series, label)
        time = truth.time(year)
        if not truth.columns:
            return self.totals(series, label, year)
        holds = self.estimated(series, label, year) & assumptions.moved_people_have_givers_mix(truth, year)
        if options["use"] == "spree":
            holds &= assumptions.structure_is_kept(truth, time) & ~assumptions.union_has_changed(truth, year)
            holds &= assumptions.new_areas_have_mix_of_census(truth, year)
            for each in [*truth.challenges, *(move for move in truth.moves if move.year < year)]:
                holds[each.areas] &= not self.world.drift.any()  # In the world, a decision's people do not drift.
            return truth.everywhere_in("state", holds) | ~truth.exists(time)
        if options["use"] == "accounting":
            for end in assumptions.cut_ends(truth, self.flow_record(options), time):
                holds &= is_linear(truth.own_cells, {end - 2, end - 1, end, end + 1})
            for move in truth.moves:
                holds[move.areas[1]] &= move.year > year or holds[move.areas[0]]
            return holds | ~truth.exists(time)
        # The world's ages do not follow its cohorts, so a cohort method is exact only on census day.
        return holds & is_close(np.full(len(holds), time), truth.census_time) | ~truth.exists(time)


def _symptoms(options):
    by_role = [{"measure": options[role]} for role in ("residents", "dwellings", "voters") if role in options]
    named = [options[key] for key in ("units", "symptom") if key in options]
    return [*named, *options.get("stocks", {}).values(), *by_role]

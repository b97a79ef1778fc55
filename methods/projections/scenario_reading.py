"""A scenario's keys, as changes and events on the series' areas, years and ages."""

import numpy as np

from ...estimators.ages.events_by_age import rogers_castro
from ...estimators.ages.survival import in_single_years
from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.projections.launch import Launch
from ...estimators.projections.migration_by_age import institutional_shares
from ...estimators.projections.projected_years import ProjectedYear
from ...estimators.projections.scenarios import Component, ComponentChange, HouseholdEvent
from ...study.errors import InputError, capitalised, figure, listed, suggestion
from ...study.keys.series.projection_keys import LEVEL_KEYS, KnownEvent, ScenarioChange
from .launch_reading import sex_position
from .projected_series import ProjectedSeries

_COMPONENTS: tuple[Component, ...] = ("migration", "fertility", "mortality")
_ADULTS = (18, 64)
"""The ages of the people in an institution, unless its event gives them."""
_WORDS = {
    "migration": "net migration is multiplied by {:g}",
    "fertility": "birth rates are multiplied by {:g}",
    "mortality": "death rates are multiplied by {:g}",
    "net_migration": "net migration is {:,.0f} a year",
    "total_fertility": "total fertility is {:g}",
    "life_expectancy": "life expectancy is {:g} years",
}


class ScenarioPlan:
    """What one scenario does. It raises `InputError` for an area, year or key that does not fit the series."""

    def __init__(self, origin: ProjectedSeries, launch: Launch) -> None:
        self.origin, self.launch, self.inputs = origin, launch, origin.own
        scenario = self.inputs.series.scenarios.get(self.inputs.label)
        self._changes, self._events = (scenario.all_changes, scenario.events) if scenario else ([], [])
        self.changes = [each for change in self._changes for each in self._component_changes(change)]
        self.events: list[HouseholdEvent] = []
        self._institutions: list[tuple[KnownEvent, Floats]] = []
        self._short = np.zeros(len(launch.people))
        for event in self._events:
            first, areas, cells = self._year("year", event.year), self._areas([event.area]), self._cells(event)
            if event.group_quarters:
                self._institutions.append((event, origin.grid(self._inmates(event, areas, cells))))
            else:
                part = event.people / event.years
                self.events += [HouseholdEvent(first + at, part, areas, cells) for at in range(event.years)]

    def wanted_quarters(self, year: int) -> Floats:
        """The group quarters with the events so far, as area x category. An unlisted one that closes is negative."""
        parts = (people * (_done(each, year) - _done(each, self.origin.year)) for each, people in self._institutions)
        return sum(parts, self.origin.group_quarters(year))

    def group_quarters(self, year: int, projected: ProjectedYear) -> tuple[Floats, Floats]:
        """The people to add to a year's households, and by area how many more than before could not be taken away.

        An institution that is in no list closes at the cost of the households, among whom its people were projected.
        """
        wanted = self.wanted_quarters(year)
        if not (wanted < 0).any():
            return wanted, np.zeros(len(wanted))
        households = self.origin.grid(self.launch.in_bands(projected.closing))
        left, total = (households + wanted).clip(0), (households + wanted).sum(axis=1)
        people = left * ratio(total.clip(0), left.sum(axis=1), 0)[:, None]
        before, self._short = self._short, np.maximum(self._short, -total)
        return np.where((wanted < 0).any(axis=1, keepdims=True), people - households, wanted), self._short - before

    def description(self, follows: str | None) -> str:
        said = [_change_in_words(change) for change in self._changes]
        for each in self._events:
            who = f"{figure(abs(each.people))} people" + " in group quarters" * each.group_quarters
            when = f"in {each.year}" if each.years == 1 else f"from {each.year} to {each.year + each.years - 1}"
            said.append(f"{who} {'come to' if each.people > 0 else 'leave'} {each.area} {when}.")
        return " ".join(["It departs from the baseline.", *said, *([f"It adds up to {follows}."] if follows else [])])

    def _component_changes(self, change: ScenarioChange) -> list[ComponentChange]:
        first = 1 if change.from_year is None else self._year("from_year", change.from_year)
        full = first if change.by_year is None else max(change.by_year - self.origin.year, first)
        areas, found = self._areas(change.areas), []
        for component in _COMPONENTS:
            for key in (component, LEVEL_KEYS[component]):
                if (value := getattr(change, key)) is not None:
                    self._check_is_known(key)
                    found.append(ComponentChange(component, value, key != component, areas, first, full))
        return found

    def _check_is_known(self, key: str) -> None:
        """A projection in total alone knows its components only from registers."""
        launch, name = self.launch, self.inputs.structures.name
        if launch.ages is not None:
            return
        if key in ("total_fertility", "life_expectancy"):
            raise InputError(f"{key} needs ages. Project a series by age, or give fertility or mortality as a factor.")
        if launch.births is None or launch.deaths is None:
            remedy = f"Name births and deaths under [series.{name}.methods.baseline], or project a series by age."
            if key in ("fertility", "mortality"):
                raise InputError(f"{key} cannot be changed, as the projection has no births and deaths. {remedy}")
            text = f"Without births and deaths all change counts as migration, so {key} acts on the whole of it."
            self.inputs.warn("all change is migration", f"{text} {remedy}", dated=False)

    def _year(self, key: str, year: int) -> int:
        """A year as counted from the launch. What is dated earlier is taken to be in the estimates, or under way."""
        launch, last = self.origin.year, self.inputs.series.last_year or 0
        if year > last:
            text = f"{key} is {year}, after the last year, {last}, so that part of the scenario has no effect."
            self.inputs.warn("key without effect", text, dated=False)
        elif year <= launch and key == "year":
            text = (
                f"An event begins in {year}, and the estimates reach {launch}. They are taken to hold its people of up "
                "to then, who are not added again."
            )
            self.inputs.warn("event in the past", text, dated=False)
        return year - launch

    def _areas(self, names: list[str]) -> Flags:
        geography = self.inputs.geography
        levels, chosen = [*geography.levels, *geography.groupings], np.full(self.inputs.shape[0], not names)
        for name in names:
            found = [(level, name) for level in levels if name in geography.codes(level)] or [
                (level, code)
                for level in levels
                for code, own in zip(geography.codes(level), geography.names(level), strict=True)
                if own and own == name
            ]
            if not found:
                known = [each for level in levels for each in (*geography.codes(level), *geography.names(level))]
                hint = suggestion(name, list(filter(None, known)))
                raise InputError(f'The scenario names "{name}", which is no area of this series. {hint}')
            members = [geography.members(level, code) for level, code in found]
            if any(not np.array_equal(each, members[0]) for each in members):
                meant = listed(f"{level} {code}" for level, code in found)
                raise InputError(f'The scenario names "{name}", which could be {meant}. Give a code or name of one.')
            chosen |= members[0]
        return chosen

    def _cells(self, event: KnownEvent) -> Floats:
        """The sexes and single years of age that an event's people may have."""
        age = self.launch.years_of_age
        cells = np.ones((self.launch.people.shape[1], len(age)))
        if self.launch.ages is None:
            if event.ages or event.sex:
                raise InputError("An event has ages or sex, but the series is in total alone. Remove them.")
            return cells
        low, high = event.ages or (_ADULTS if event.group_quarters else (0, age[-1]))
        if event.sex is not None:
            cells *= np.eye(len(cells))[sex_position(self.origin, "sex", event.sex)][:, None]
        return cells * ((low <= age) & (age <= high))

    def _inmates(self, event: KnownEvent, areas: Flags, cells: Floats) -> Floats:
        """The people of an institution that opens or closes, as area x sex x band.

        Those who leave are first the people who seem to be in institutions, and then like the rest.
        """
        launch, everyone = self.launch, self.origin.table(self.origin.published)
        people = (everyone if launch.ages is None else in_single_years(everyone, launch.ages)) + 1e-9
        allowed = areas[:, None, None] * cells
        if event.people > 0:
            weights = allowed * people.sum(axis=(1, 2), keepdims=True) * rogers_castro(launch.years_of_age)
            return launch.in_bands(event.people * weights / weights.sum())
        with_quarters = Launch(everyone, launch.ages, launch.regions)
        seeming = people * allowed * institutional_shares(with_quarters, beyond_chance=False)[..., launch.band]
        first, rest = seeming * min(float(ratio(-event.people, seeming.sum(), 0)), 1), people * allowed - seeming
        return -launch.in_bands(first + (-event.people - first.sum()) * rest / rest.sum())


def _done(event: KnownEvent, year: int) -> float:
    """The share of an event that has happened by a year."""
    return min(max(year - event.year + 1, 0) / event.years, 1)


def _change_in_words(change: ScenarioChange) -> str:
    values = {key: value for key in _WORDS if (value := getattr(change, key)) is not None}
    text = ", and ".join(_WORDS[key].format(value) for key, value in values.items())
    text += f" in {listed(change.areas, 12)}" * bool(change.areas)
    text += f" from {change.from_year}" * bool(change.from_year)
    text += f", in full by {change.by_year}" * bool(change.by_year)
    return f"{capitalised(text)}."

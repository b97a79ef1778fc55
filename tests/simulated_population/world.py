"""The true population of a world, by part, sex and age, at any time.

People are fractional. Those in households change by births, deaths and moves, whose numbers a year are constant
between the dates at which they change, and by transfers. A transferred suburb keeps the people that it had; all later
change falls on the rest of the area that holds it. Dwellings follow households, and seven people in ten are voters.
"""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from .days import time_of

SEXES = ("female", "male")
AGES = ("0-19", "20-39", "40-59", "60+")
FLOWS = {"births": 1, "deaths": -1, "migration": 1}
"""Each flow, with the sign by which it changes the population."""
VOTERS_PER_PERSON = 0.7
OCCUPANCY = 0.9


@dataclass
class Part:
    """What a city has in one county, or the rest of that county."""

    part: str
    county: str
    state: str
    city: str | None
    begins: float = -np.inf
    ends: float = np.inf

    def exists(self, time):
        return self.begins <= time < self.ends


@dataclass
class Dated:
    year: int
    day: str

    @property
    def time(self):
        return time_of(self.year, self.day)


@dataclass
class Transfer(Dated):
    """A boundary change. It takes a `share` of the giver's households, of every sex and age."""

    kind: str
    giver: int
    taker: int
    share: float
    founds: bool = False
    """Whether the taker begins with it."""
    moved: dict = field(default_factory=dict)
    """The households, dwellings and voters that went with it. The world fills this in."""

    @property
    def dissolves(self):
        return self.share == 1

    @property
    def people(self):
        return self.moved["households"].sum()


@dataclass
class Challenge(Dated):
    """The census that opens `decade` misses a share of a part's households. A decision of this date corrects it."""

    action: str
    decade: int
    part: int
    share: float


@dataclass
class Stay:
    """A time during which a prison has one name, one part and one population, by sex and age."""

    name: str
    part: int
    people: np.ndarray
    begins: float
    ends: float = np.inf


@dataclass(eq=False)
class World:
    parts: list[Part]
    estimate_day: str
    control_day: str
    """The day of the states' totals."""
    census_years: tuple[int, ...]
    census_days: tuple[str, ...]
    first_households: np.ndarray
    """At the first census, as part x sex x age."""
    household_sizes: np.ndarray
    drift: np.ndarray
    """The yearly rate at which each sex and age gains on the others, in every part alike."""
    rate_times: np.ndarray
    rates: np.ndarray
    """People a year from each of `rate_times` to the next, as time x part x flow."""
    transfers: list[Transfer]
    challenges: list[Challenge]
    stays: list[Stay]

    def __post_init__(self):
        self.census_times = [time_of(*each) for each in zip(self.census_years, self.census_days, strict=True)]
        lengths = np.diff(self.rate_times)[:, None, None]
        self._totals = np.concatenate([0 * self.rates[:1], np.cumsum(self.rates[:-1] * lengths, axis=0)])
        people = self.first_households.sum(axis=(1, 2))
        self._openings = [self._opening(self.first_households, people / self.household_sizes)]
        self._made = []
        for decade in (0, 1):
            for transfer in (each for each in self.transfers if self._decade_at(each.time) == decade):
                self._make(transfer)
            if decade == 0:
                closing = self._stocks(self.census_times[1])
                self._openings.append(self._opening(closing["households"], closing["dwellings"]))
        self.stocks = cache(self._stocks)

    def codes(self, level):
        return sorted({getattr(part, level) for part in self.parts} - {None})

    def members(self, level):
        """Whether each part lies in each area of a level or grouping, as area x part."""
        return np.array([[getattr(part, level) == code for part in self.parts] for code in self.codes(level)])

    def flows(self, start, end):
        """The births, deaths and net migration between two times, as part x flow."""
        return self._flows_until(end) - self._flows_until(start)

    def growth(self, start, end):
        return self.flows(start, end) @ list(FLOWS.values())

    def is_steady(self, start, end):
        """For each part, whether its flows keep one rate between two times."""
        first = np.searchsorted(self.rate_times, start, "right") - 1
        rates = self.rates[first : max(first + 1, np.searchsorted(self.rate_times, end))]
        return (rates == rates[0]).all(axis=(0, 2))

    def group_quarters(self, time):
        people = np.zeros_like(self.first_households)
        for stay in self.stays:
            people[stay.part] += stay.people * (stay.begins <= time < stay.ends)
        return people

    def people(self, time):
        return self.stocks(time)["households"] + self.group_quarters(time)

    def missed(self, decade, time=-np.inf):
        """The people whom the census that opens `decade` missed, and whom no decision has found by `time`."""
        people = np.zeros_like(self.first_households)
        for each in self.challenges:
            if each.decade == decade and time < each.time:
                people[each.part] += each.share * self.stocks(self.census_times[decade])["households"][each.part]
        return people

    def census(self, index):
        return self.people(self.census_times[index]) - self.missed(index)

    def transferred(self, stock, start, end):
        """What each part gained of a stock, less what it lost, by the transfers after `start` and up to `end`."""
        net = np.zeros(self.first_households.shape if stock == "households" else len(self.parts))
        for each in self._made:
            if start < each.time <= end:
                net[each.giver] -= each.moved[stock]
                net[each.taker] += each.moved[stock]
        return net

    def began_with(self, part):
        """The stocks of a new part on its first day."""
        founding = [each.moved for each in self._made if each.founds and each.taker == part]
        return {name: sum(moved[name] for moved in founding) for name in founding[0]}

    def _flows_until(self, time):
        last = np.searchsorted(self.rate_times, time, "right") - 1
        return self._totals[last] + self.rates[last] * (time - self.rate_times[last])

    def _decade_at(self, time):
        return int(time > self.census_times[1])

    def _opening(self, households, dwellings):
        """A decade's first stocks. Until the next, each part grows with this mix and this size of household."""
        people = households.sum(axis=(1, 2))
        divisor = np.where(people > 0, people, 1)
        mix = np.where(people[:, None, None] > 0, households / divisor[:, None, None], 1)
        return {"people": people, "dwellings": dwellings, "mix": mix, "dwellings each": dwellings / divisor}

    def _stocks(self, time):
        """The households as part x sex x age, and each part's dwellings and voters."""
        decade = self._decade_at(time)
        opening, start = self._openings[decade], self.census_times[decade]
        growth, ends = self.growth(start, time), np.array([part.ends for part in self.parts])
        mix = opening["mix"] * np.exp(self.drift * (np.minimum(time, ends) - start)[:, None, None])
        households = (opening["people"] + growth)[:, None, None] * mix / mix.sum(axis=(1, 2), keepdims=True)
        households += self.transferred("households", start, time)
        dwellings = opening["dwellings"] + growth * opening["dwellings each"]
        dwellings += self.transferred("dwellings", start, time)
        ended = [each.giver for each in self._made if each.dissolves and each.time <= time]
        households[ended], dwellings[ended] = 0, 0  # They are zero already, but for the rounding of floats.
        voters = VOTERS_PER_PERSON * households.sum(axis=(1, 2))
        return {"households": households, "dwellings": dwellings, "voters": voters}

    def _make(self, transfer):
        stocks = self._stocks(transfer.time)
        transfer.moved = {name: transfer.share * values[transfer.giver] for name, values in stocks.items()}
        self._made.append(transfer)
        if transfer.founds:
            opening, began = self._openings[self._decade_at(transfer.time)], self.began_with(transfer.taker)
            opening["mix"][transfer.taker] = began["households"] / began["households"].sum()
            opening["dwellings each"][transfer.taker] = began["dwellings"] / began["households"].sum()

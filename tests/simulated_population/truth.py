"""The world as one series should report it: by the areas of its level, and from its own census on."""

from dataclasses import dataclass

import numpy as np

from .days import first_year_from, time_of
from .records import by_columns, years_of


def is_close(one, other):
    """For each area, whether two arrays differ by no more than the rounding of floats."""
    return np.isclose(one, other, rtol=1e-11, atol=1e-8).reshape(len(one), -1).all(axis=1)


def is_linear(values_at, times):
    """For each area, whether its values at these times lie on a straight line."""
    first, *between, last = sorted(times)
    start, end = values_at(first), values_at(last)
    on_line = [is_close(values_at(time), start + (end - start) * (time - first) / (last - first)) for time in between]
    return np.all([np.ones(len(start), bool), *on_line], axis=0)


@dataclass(eq=False)
class AreaEvent:
    """A transfer or challenge, with the first year whose estimate it changes and the areas that it concerns."""

    event: object
    year: int
    areas: list[int]
    """The giver and the taker, or the one area that is challenged."""


class Truth:
    def __init__(self, world, keys):
        self.world, self.keys, self.level = world, keys, keys["level"]
        self.columns, self.decade = keys.get("category", []), world.census_years.index(keys["base_year"])
        self.census_time, self.closing_time = world.census_times[self.decade : self.decade + 2]
        self.codes, self.members = world.codes(self.level), world.members(self.level)
        self.years = [
            year
            for year in years_of(world, self.decade)
            if "closing_census" not in keys or self.time(year) <= self.closing_time
        ]
        transfers = [self._placed(each, each.giver, each.taker) for each in world.transfers]
        self.all_moves = [each for each in transfers if each.areas[0] != each.areas[1]]
        self.moves = [each for each in self.all_moves if each.event.time > self.census_time]
        self.all_challenges = [self._placed(each, each.part) for each in world.challenges]
        self.challenges = [each for each in self.all_challenges if each.event.decade == self.decade]

    def _placed(self, event, *parts):
        areas = [int(self.members[:, part].argmax()) for part in parts]
        return AreaEvent(event, first_year_from(event.time, self.world.estimate_day), areas)

    def time(self, year):
        return time_of(year, self.world.estimate_day)

    def sum(self, by_part):
        return np.tensordot(self.members, by_part, 1)

    def all_parts(self, by_part):
        return ~(self.members & ~by_part).any(axis=1)

    def within(self, level):
        """Whether each of the series' areas lies in each area of a level or grouping that they add up to."""
        return self.world.members(level) @ self.members.T

    def everywhere_in(self, level, flags):
        """For each area, whether `flags` holds in all the areas that share its area of `level`."""
        within = self.within(level)
        return ~(within & ~flags).any(axis=1) @ within

    def figures(self, time):
        """The people, as area x category, but for those whom the census missed and no decision has yet found."""
        return self.cells(self.world.people(time) - self.world.missed(self.decade, time))

    def cells(self, by_part):
        return by_columns(self.sum(by_part), self.columns)

    def own_cells(self, time):
        """The people in households, on the census's boundaries."""
        return self.cells(self.world.stocks(time)["households"] - self._transferred("households", time))

    def own(self, time):
        return self.own_cells(time).sum(axis=1)

    def own_stock(self, name, time):
        return self.sum(self.world.stocks(time)[name] - self._transferred(name, time))

    def _transferred(self, name, time):
        world = self.world
        return world.transferred(name, self.census_time, time) - world.transferred(name, time, self.census_time)

    def is_unchanged(self, start, end):
        return is_close(self.own(start), self.own(end))

    def group_quarters(self, time):
        return self.cells(self.world.group_quarters(time)).sum(axis=1)

    def decided(self, time):
        """The people whom decisions have moved or found since the census."""
        found = self.world.missed(self.decade) - self.world.missed(self.decade, time)
        return self.cells(self._transferred("households", time) + found).sum(axis=1)

    def exists(self, time):
        return self.members @ np.array([part.exists(time) for part in self.world.parts])

    def has_begun(self, time):
        return self.members @ np.array([part.begins <= time for part in self.world.parts])

    def is_set(self, year):
        areas = [each.areas[0] for each in self.challenges if each.event.action == "set" and each.year == year]
        return np.isin(np.arange(len(self.codes)), areas)

    def years_around_closing(self):
        """The one or two years whose estimates give that for the day of the next census."""
        last = first_year_from(self.closing_time, self.world.estimate_day)
        return [last] if self.time(last) == self.closing_time else [last - 1, last]

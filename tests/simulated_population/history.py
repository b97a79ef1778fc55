"""Draws a world's map, its days and the events of its two decades."""

from itertools import combinations, count

import numpy as np

from .days import EVERY_DAY, FIRST_YEAR, LAST_YEAR, day_after, first_year_from, time_of
from .features import generator
from .world import AGES, SEXES, Challenge, Part, Stay, Transfer, World

DAYS = ("01-01", "02-14", "04-01", "06-12", "07-01", "10-01", "11-20")


def draw_world(features, without=None):
    """`without` is the position of a transfer that does not happen, in a world that is otherwise the same."""
    history = _History(features)
    transfers = [each for position, each in enumerate(history.transfers) if position != without]
    return World(
        history.parts,
        history.estimate_day,
        history.control_day,
        history.census_years,
        history.census_days,
        history.households,
        history.household_sizes(),
        history.drift(),
        *history.rates(),
        transfers,
        history.challenges(),
        history.stays(),
    )


class _History:
    def __init__(self, features):
        self.features = features
        self._draw_days()
        self._draw_map()
        self._draw_transfers()
        self._draw_people()

    def _draw_days(self):
        random = generator(self.features, "days")
        self.gap = self.features.years_between_censuses
        self.census_years = (2000, 2000 + self.gap, 2000 + 2 * self.gap)
        self.estimate_day = random.choice(["01-01", "04-01", "07-01", "07-01", "10-01"])
        self.census_days = {
            "estimate day": (self.estimate_day,) * 3,
            "another day": (random.choice([day for day in DAYS if day != self.estimate_day]),) * 3,
            "one each": tuple(random.sample(DAYS, 3)),
        }[self.features.census_days]
        self.census_times = [time_of(*each) for each in zip(self.census_years, self.census_days, strict=True)]
        other_day = random.choice([day for day in DAYS if day != self.estimate_day])
        self.control_day = other_day if self.features.control_day == "another day" else self.estimate_day

    def _draw_map(self):
        """Learning needs five areas for each member, at every level that is estimated."""
        random, features = generator(self.features, "map"), self.features
        counties = random.randint(3, 4) if not features.learning else 7 if features.levels == "parts" else 12
        states = random.choice([1, 2]) if counties > 3 else 1
        self.parts, self._cities = [], (f"City{number:02}" for number in count(1))
        for number in range(counties):
            county, state = f"C{number:02}", f"S{number * states // counties}"
            self.parts.append(Part(f"{county}-Rest", county, state, None))
            cities = [next(self._cities) for _ in range(random.randint(1, 2))]
            if number == 1:
                cities[0] = "City01"  # It lies in two counties.
            self.parts += [Part(f"{county}-{city}", county, state, city) for city in cities]

    def _draw_date(self, random):
        """Half of all dates are at or near a day on which something is counted, where mistakes are likeliest."""
        if self.features.decisions_by == "year":
            # A year alone cannot say on which side of a census a change fell, so none is given near one.
            return random.choice(self.census_years[:2]) + random.randint(2, self.gap - 1), self.estimate_day
        while True:
            census, year = random.randrange(3), random.randint(self.census_years[0], self.census_years[-1])
            date = random.choice(
                [
                    *[(year, random.choice(EVERY_DAY[:-1]))] * 4,
                    (year, random.choice([self.estimate_day, day_after(self.estimate_day)])),
                    (self.census_years[census], self.census_days[census]),
                    *[(self.census_years[census] - (random.random() < 0.3), random.choice(EVERY_DAY[:-1]))] * 2,
                ]
            )
            if time_of(*date) > self.census_times[0]:
                return date

    def _draw_transfers(self):
        random, features = generator(self.features, "transfers"), self.features
        numbers = {
            "annexation": features.annexations * random.randint(1, 4),
            "annexation across counties": features.annexations_across_counties * random.randint(1, 2),
            "founding": features.new_cities * random.randint(1, 2),
            "merger": features.mergers * random.randint(1, 2),
            "union": features.two_cities_become_one,
        }
        dated = [(self._draw_date(random), kind) for kind, number in numbers.items() for _ in range(number)]
        self.transfers = []
        for date, kind in sorted(dated):
            for giver, taker in self._draw_parties(random, kind, time_of(*date)):
                share = 1.0 if kind in ("merger", "union") else random.uniform(0.03, 0.15)
                self.transfers.append(Transfer(*date, kind, giver, taker, share, kind in ("founding", "union")))
                if share == 1:
                    self.parts[giver].ends = time_of(*date)

    def _draw_parties(self, random, kind, time):
        """Each transfer's giver and taker. An area has no other transfer on the day on which it begins or ends."""
        living = {at: part for at, part in enumerate(self.parts) if part.begins < time < part.ends}
        if kind == "founding":
            return self._found_city([random.choice([at for at, part in living.items() if not part.city])], time)
        busy = {at for each in self.transfers if each.time == time for at in (each.giver, each.taker)}
        if kind == "union":
            cities = [at for at, part in living.items() if part.city and at not in busy]
            pairs = [pair for pair in combinations(cities, 2) if living[pair[0]].county == living[pair[1]].county]
            return self._found_city(random.choice(pairs), time) if pairs else []
        pairs = [
            (giver, taker)
            for giver, one in living.items()
            for taker, other in living.items()
            if giver != taker
            and one.state == other.state
            and (one.county != other.county) == (kind == "annexation across counties")
            and (kind != "merger" or (one.city and giver not in busy))
        ]
        return [random.choice(pairs)] if pairs else []

    def _found_city(self, givers, time):
        old, city = self.parts[givers[0]], next(self._cities)
        self.parts.append(Part(f"{old.county}-{city}", old.county, old.state, city, begins=time))
        return [(giver, len(self.parts) - 1) for giver in givers]

    def _draw_people(self):
        random = generator(self.features, "people")
        self.sizes = np.array([random.uniform(2000, 20000) for _ in self.parts])
        mix = np.array([_table(random, 0.5, 1.5) for _ in self.parts])
        is_new = np.array([part.begins > -np.inf for part in self.parts])
        self.households = (self.sizes * ~is_new / mix.sum(axis=(1, 2)))[:, None, None] * mix
        self.sizes[is_new] = 200  # What their flows are in proportion to.

    def household_sizes(self):
        random = generator(self.features, "household sizes")
        level = {"one": None, "by county": "county", "by part": "part"}[self.features.household_sizes]
        sizes = {}
        return np.array(
            [sizes.setdefault(level and getattr(part, level), random.uniform(2, 3.2)) for part in self.parts]
        )

    def drift(self):
        drift = _table(generator(self.features, "drift"), -0.01, 0.01) * bool(self.features.mix_drifts)
        return drift[:, :1] + 0 * drift if self.features.categories == "sex" else drift

    def rates(self):
        """The times at which some part's flows change, and all parts' flows from each of them on."""
        random, changes = generator(self.features, "rates"), []
        for part, size in zip(self.parts, self.sizes, strict=True):
            start, end = self._time_of_flows(random, part)
            days = [time_of(random.randint(FIRST_YEAR, LAST_YEAR), random.choice(EVERY_DAY)) for _ in range(10)]
            times = [start, *(time for time in days if start < time < end and self.features.pace == "uneven")]
            own = {FIRST_YEAR: np.zeros(3)} | {time: size * self._draw_rates(random) for time in times if time < end}
            changes.append(own | {end: np.zeros(3)})
        times = sorted({time for own in changes for time in own})
        rates = [[own[max(each for each in own if each <= time)] for own in changes] for time in times]
        return np.array(times, float), np.array(rates)

    def _time_of_flows(self, random, part):
        """Most cities lie quiet for over a year after they begin and before they end, so that a yearly register shows
        just what they began or ended with."""
        pause = random.choice([0, 1, 1])
        start, end = FIRST_YEAR, LAST_YEAR + 3
        if part.begins > -np.inf:
            start = time_of(first_year_from(part.begins, self.estimate_day) + 1, self.estimate_day)
            start = start if pause else part.begins
        if part.ends < np.inf:
            end = time_of(first_year_from(part.ends, self.estimate_day) - 2, self.estimate_day) if pause else part.ends
        return start, end

    def _draw_rates(self, random):
        births, deaths = random.uniform(0.008, 0.016), random.uniform(0.006, 0.012)
        growth = 0 if self.features.pace == "still" else random.uniform(-0.008, 0.025)
        return np.array([births, deaths, growth - births + deaths])

    def challenges(self):
        """Each is decided in the middle of its decade, about a part that lasts all through it."""
        random = generator(self.features, "challenges")
        found = []
        for decade in random.choice([[0], [1], [1], [0, 1]]) if self.features.challenge else []:
            start, end = self.census_times[decade], self.census_times[decade + 1] + 1
            part = random.choice([at for at, each in enumerate(self.parts) if each.exists(start) and each.exists(end)])
            day = self.estimate_day if self.features.decisions_by == "year" else random.choice(EVERY_DAY[:-1])
            year = self.census_years[decade] + random.randint(2, self.gap - 2)
            found.append(Challenge(year, day, self.features.challenge, decade, part, random.uniform(0.02, 0.08)))
        return found

    def stays(self):
        """Prisons open, change in size, are renamed, pass to another part and close."""
        random, stays = generator(self.features, "prisons"), []
        lasting = [at for at, part in enumerate(self.parts) if part.begins == -np.inf and part.ends == np.inf]
        for number in range(random.randint(2, 4) * self.features.prisons):
            times = sorted({self._draw_prison_time(random) for _ in range(4)})
            opens = times.pop(0) if random.random() < 0.5 else -np.inf
            part = stays[-1].part if stays and random.random() < 0.3 else random.choice(lasting)
            stays.append(Stay(f"Prison {number}", part, _prisoners(random), opens))
            for time in times:
                last, change = stays[-1], random.choice(["size", "size", "name", "name", "part", "closes"])
                last.ends = time
                if change == "closes":
                    break
                same_county = [at for at in lasting if self.parts[at].county == self.parts[last.part].county]
                name = last.name + " renamed" * (change == "name")
                part = random.choice(same_county) if change == "part" else last.part
                stays.append(Stay(name, part, _prisoners(random) if change == "size" else last.people, time))
        return stays + self._stays_in_a_city_that_ends(random) if stays else []

    def _stays_in_a_city_that_ends(self, random):
        """Its prison passes to the area that takes it over."""
        for each in self.transfers:
            is_first_and_last = self.parts[each.giver].begins == -np.inf and self.parts[each.taker].ends == np.inf
            if each.dissolves and is_first_and_last and self._list_can_show(each.time):
                people = _prisoners(random)
                return [
                    Stay("City prison", each.giver, people, -np.inf, each.time),
                    Stay("City prison", each.taker, people, each.time),
                ]
        return []

    def _draw_prison_time(self, random):
        while True:
            time = time_of(random.randint(self.census_years[0], self.census_years[-1]), random.choice(EVERY_DAY))
            if self._list_can_show(time):
                return time

    def _list_can_show(self, time):
        """A list has one figure for a census year, which serves both census day and estimate day. So no prison changes
        between the two. Nor does one change before the list begins, or in time for a control but not for the list."""
        listed, controlled = (time_of(first_year_from(time, day), day) for day in (self.estimate_day, self.control_day))
        both = [(census, time_of(int(census), self.estimate_day)) for census in self.census_times]
        return listed <= controlled and time > min(both[0]) and not any(min(two) <= time <= max(two) for two in both)


def _table(random, low, high):
    return np.array([[random.uniform(low, high) for _ in AGES] for _ in SEXES])


def _prisoners(random):
    return random.uniform(100, 900) * _table(random, 0.5, 1.5) * [[0, 0.05, 0.03, 0], [0.02, 0.6, 0.25, 0.05]]

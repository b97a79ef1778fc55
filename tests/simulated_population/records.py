"""The exact records of a world: its geography, censuses, registers, list of prisons and decisions."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from .days import day_after, first_year_from, time_of
from .features import generator
from .history import DAYS
from .world import AGES, FLOWS, OCCUPANCY, SEXES

LABELS = {"sex": SEXES, "age": AGES, "origin": ("many", "rare", "young")}
_ORIGINS = np.array([[[10, 0.05, young * men] for young in (6, 4, 2, 1)] for men in (1, 1.2)])
ORIGIN_SHARES = _ORIGINS / _ORIGINS.sum(axis=2, keepdims=True)
"""Each origin's share of the people of each sex and age."""
LEVELS = {"parts": ["part"], "counties control parts": ["county", "part"]}
COLUMNS = {None: [], "sex": ["sex"], "sex and age": ["sex", "age"]}


@dataclass
class Record:
    """One source: its keys in the study, its rows, and the facts about it on which exactness depends."""

    keys: dict
    frame: pd.DataFrame
    spans: dict = field(default_factory=dict)
    """For each year, when its row starts and ends. The two are the same for a stock."""
    gaps: list = field(default_factory=list)
    """The missing returns, each as a part and a year."""


def by_columns(cells, columns):
    """Area x sex x age, as area x category. Without columns there is one category."""
    if "origin" in columns:
        return (cells[..., None] * ORIGIN_SHARES).reshape(len(cells), -1)
    summed = tuple(axis for axis, name in enumerate(("sex", "age"), 1) if name not in columns)
    return cells.sum(axis=summed).reshape(len(cells), -1)


def years_of(world, decade):
    """A decade's estimates run from the first on or after its census to the first on or after the next."""
    first, last = (first_year_from(time, world.estimate_day) for time in world.census_times[decade : decade + 2])
    return range(first, last + 1)


class Records:
    """Makes each source when the study first asks for its name, so a study has no source that it does not use."""

    def __init__(self, features, world):
        self.features, self.world, self.made = features, world, {}
        self.columns = COLUMNS[features.categories] + ["origin"] * bool(features.further_category)
        random = generator(features, "days of records")
        other_day = random.choice([day for day in DAYS if day != world.estimate_day])
        self.stock_day = other_day if features.stock_day == "another day" else world.estimate_day
        self.year_ends = random.choice(["03-31", "06-30", "09-30"])

    def frames(self):
        columns = ["part", "county", "state", *["city"] * self.features.groupings]
        geography = pd.DataFrame([vars(part) for part in self.world.parts])[columns]
        return {"geography": geography} | {name: record.frame for name, record in self.made.items()}

    def census(self, index):
        """The last census is a source of its own, since it only scores and closes."""
        is_shared = self.features.one_source_for_both_decades and index < 2
        indexes = (0, 1) if is_shared else (index,)
        return self._named("census" if is_shared else f"census_{self.world.census_years[index]}", self._census, indexes)

    def later_census(self, decade):
        return self._named(f"census_{self.world.census_years[decade + 1]}", self._census, (decade + 1,))

    def census_stocks(self, decade):
        return self._named(f"stocks_at_{self.world.census_years[decade]}", self._census_stocks, decade)

    def flows(self, decade, columns=()):
        can_share = self.features.flow_period != "from_census"
        return self._for_decade("_by_".join(["flows", *columns]), decade, can_share, self._flows, columns)

    def stock(self, name, decade):
        return self._for_decade(name, decade, self.features.boundaries == "each_year", self._stock, name)

    def occupied(self, dwellings):
        """The occupied dwellings, with the days, boundaries and missing returns of a source of dwellings."""
        record = self.made[dwellings]
        frame = record.frame.assign(occupied=OCCUPANCY * record.frame["dwellings"])[["part", "year", "occupied"]]
        return self._named(f"occupied_{dwellings}", Record, record.keys | {"values": ["occupied"]}, frame)

    def state_totals(self, decade, columns=()):
        can_share = not self.world.challenges
        return self._for_decade("_by_".join(["states", *columns]), decade, can_share, self._state_totals, columns)

    def prisons(self):
        return self._named("prisons", self._prisons) if self.world.stays else None

    def decisions(self):
        return self._named("decisions", self._decisions) if self.world.transfers or self.world.challenges else None

    def _named(self, name, make, *arguments):
        if name not in self.made:
            self.made[name] = make(*arguments)
        return name

    def _for_decade(self, name, decade, can_share, make, *arguments):
        if can_share and self.features.one_source_for_both_decades:
            return self._named(name, make, (0, 1), *arguments)
        return self._named(f"{name}_{self.world.census_years[decade]}", make, (decade,), *arguments)

    def _years(self, decades):
        """Two years more at the start, and one at the end, than are estimated."""
        return range(self.world.census_years[decades[0]] - 2, years_of(self.world, decades[-1])[-1] + 2)

    def _rows(self, year, is_present, columns=(), level="part", **measures):
        """Each measure is area x category."""
        codes = [part.part for part in self.world.parts] if level == "part" else self.world.codes(level)
        return [
            {level: code, "year": year, **dict(zip(columns, labels, strict=True))}
            | {name: values.reshape(len(codes), -1)[area, category] for name, values in measures.items()}
            for area, code in enumerate(codes)
            for category, labels in enumerate(product(*(LABELS[name] for name in columns)))
            if is_present[area]
        ]

    def _existing(self, time):
        return [part.exists(time) for part in self.world.parts]

    def _census_keys(self, indexes, **keys):
        days = {str(self.world.census_years[index]): self.world.census_days[index] for index in indexes}
        return {"kind": "census", **keys} | ({"day": days} if self.features.census_days == "one each" else {})

    def _census(self, indexes):
        rows = []
        for index in indexes:
            people, existing = self.world.census(index), self._existing(self.world.census_times[index])
            rows += self._rows(
                self.world.census_years[index], existing, self.columns, people=by_columns(people, self.columns)
            )
        keys, frame = self._census_keys(indexes, values=["people"], by=self.columns), pd.DataFrame(rows)
        if self.features.unknown_ages:
            known = [column for column in self.columns if column != "age"]
            unknown = (frame.groupby(["part", "year", *known])["people"].sum() / 32).reset_index().assign(age="?")
            frame = pd.concat([frame.assign(people=frame["people"] * 31 / 32), unknown], ignore_index=True)
            keys["share_out"] = {"age": "?"}
        return Record(keys, frame)

    def _census_stocks(self, index):
        time = self.world.census_times[index]
        stocks = {name: self.world.stocks(time)[name] for name in ("dwellings", "voters")}
        rows = self._rows(self.world.census_years[index], self._existing(time), **stocks)
        return Record(self._census_keys([index], values=list(stocks)), pd.DataFrame(rows))

    def _flow_spans(self, decades):
        period, census = self.features.flow_period, self.world.census_times[decades[0]]
        day = {"calendar": "01-01", "fiscal": day_after(self.year_ends)}.get(period, self.world.estimate_day)
        years = {year: year + (period == "calendar") for year in self._years(decades)}
        spans = {year: (time_of(last - 1, day), time_of(last, day)) for year, last in years.items()}
        if period == "from_census":
            # A series has only the years that some input has. So a year that ends on census day has a row of zeros.
            return {year: (max(start, census), end) for year, (start, end) in spans.items() if end >= census}
        return spans

    def _flows(self, decades, columns):
        """A part has a row if it existed at any time in the period."""
        world, spans, rows = self.world, self._flow_spans(decades), []
        gaps = self._gaps("flows") if not columns else []
        for year, (start, end) in spans.items():
            is_present = [
                part.begins <= end and start < part.ends and (at, year) not in gaps
                for at, part in enumerate(world.parts)
            ]
            flows = world.flows(start, end).T[:, :, None] * ([0.49, 0.51] if columns else [1])
            if columns:  # Whatever else changes the mix is a move.
                before, after = (world.stocks(time)["households"] for time in (start, end))
                change = by_columns(after - before - world.transferred("households", start, end), columns)
                flows[2] = change - flows[0] + flows[1]
            rows += self._rows(year, is_present, columns, **dict(zip(FLOWS, flows, strict=True)))
        period = self.features.flow_period
        keys = {"kind": "register", "values": list(FLOWS), "signed": ["migration"], "by": list(columns)}
        keys |= {"year_ends": self.year_ends} if period == "fiscal" else {"period": period}
        return Record(keys, pd.DataFrame(rows), spans, gaps)

    def _stock(self, decades, name):
        world, census, rows = self.world, self.world.census_times[decades[0]], []
        times, gaps = {year: time_of(year, self.stock_day) for year in self._years(decades)}, self._gaps(name)
        for year, time in times.items():
            stock = "households" if name == "residents" else name
            values, existing = world.stocks(time)[stock], self._existing(time)
            if self.features.boundaries == "base":
                values, existing = self.on_census_boundaries(stock, census, time), self._existing(census)
            if name == "residents":
                values = by_columns(values + world.group_quarters(time), [])
            is_present = [exists and (at, year) not in gaps for at, exists in enumerate(existing)]
            rows += self._rows(year, is_present, **{name: values})
        keys = {"kind": "register", "values": [name], "boundaries": self.features.boundaries} | self._day_key(
            self.stock_day
        )
        keys |= {"day": self.stock_day} if self.features.stock_day == "estimate day, named" else {}
        frame = pd.DataFrame(rows)
        if name == "voters" and self.features.voters_by_city:
            cities = frame["part"].map({part.part: part.city for part in world.parts}).rename("city")
            frame = frame.groupby([cities, "year"])[name].sum().reset_index()
        return Record(keys, frame, {year: (time, time) for year, time in times.items()}, gaps)

    def on_census_boundaries(self, name, census, time):
        """A stock on the boundaries of a census. What a new city has gained lies in the area that it came from."""
        world = self.world
        values = world.stocks(time)[name] - world.transferred(name, census, time)
        values += world.transferred(name, time, census)
        for each in reversed(world.transfers):
            if each.founds and each.time > census:
                values[each.giver] += values[each.taker]
                values[each.taker] = 0
        return values

    def _gaps(self, name):
        """One missing return in each decade. It often falls in the year and the part of a decision."""
        if self.features.missing_return != name:
            return []
        random, world, gaps = generator(self.features, "missing returns"), self.world, []
        decided = [(each.part, each.time) for each in world.challenges]
        decided += [(part, each.time) for each in world.transfers for part in (each.giver, each.taker)]
        decided = [(part, first_year_from(time, world.estimate_day)) for part, time in decided]
        lasting = [at for at, part in enumerate(world.parts) if part.begins == -np.inf and part.ends == np.inf]
        for census in self.world.census_years[:2]:
            cells = list(product(lasting, range(census + 2, census + self.features.years_between_censuses)))
            likeliest = [cell for cell in cells if cell in decided]
            chance, anywhere = random.random(), random.choice(cells)
            gaps.append(likeliest[0] if likeliest and chance < 0.6 else anywhere)
        return gaps

    def _day_key(self, day):
        return {} if day == self.world.estimate_day else {"day": day}

    def _state_totals(self, decades, columns):
        """The states' totals start from the same census, and gain the people of a challenge on its date."""
        world, members, rows = self.world, self.world.members("state"), []
        day = world.estimate_day if columns else world.control_day
        times = {year: time_of(year, day) for year in self._years(decades)}
        random, is_off = generator(self.features, "level of the control"), self.features.rebase_control and not columns
        coverage = np.array([[random.uniform(0.9, 1.1) if is_off else 1] for _ in members])
        for year, time in times.items():
            people = coverage * (members @ by_columns(world.people(time) - world.missed(decades[0], time), columns))
            rows += self._rows(year, [True] * len(members), columns, "state", people=people)
        keys = {"kind": "register", "values": ["people"], "by": list(columns)} | self._day_key(day)
        return Record(keys, pd.DataFrame(rows), {year: (time, time) for year, time in times.items()})

    def _prisons(self):
        """A prison has rows of 0 in the first year, if it has not opened, and in the year after it ends."""
        world, rows, last = self.world, [], {}
        for year in range(self.world.census_years[0], self.world.census_years[-1] + 2):
            time = time_of(year, world.estimate_day)
            now = {(stay.name, stay.part): 0 * stay.people for stay in world.stays}
            now |= {(stay.name, stay.part): stay.people for stay in world.stays if stay.begins <= time < stay.ends}
            for (name, part), people in now.items():
                is_first = not last and "renamed" not in name and world.parts[part].exists(time)
                has_changed = not np.array_equal(people, last.get((name, part), 0 * people))
                if is_first or has_changed or (people.any() and self.features.prison_list == "yearly"):
                    cells = by_columns(np.tile(people, (len(world.parts), 1, 1)), self.columns)
                    own = self._rows(year, np.arange(len(cells)) == part, self.columns, people=cells)
                    rows += [row | {"name": name} for row in own]
            last = now
        keys = {"kind": "register", "values": ["people"], "by": self.columns, "facility": "name"}
        return Record(keys, pd.DataFrame(rows))

    def _decisions(self):
        world, rows = self.world, []
        for each in world.transfers:
            amount = "all" if each.dissolves else repr(float(each.people))
            giver, taker = world.parts[each.giver].part, world.parts[each.taker].part
            rows.append({"part": taker, **self._when(each), "add": amount, "from": giver, "reason": each.kind})
        for each in world.challenges:
            rows += [self._when(each) | row | {"reason": "challenge"} for row in self._corrections(each)]
        return Record({"kind": "adjustment"}, pd.DataFrame(rows))

    def _corrections(self, challenge):
        """A figure is set for estimate day, at each level that the study estimates.

        Decisions are applied in order of date, so one whose figure holds a later transfer is dated on estimate day.
        """
        world, part = self.world, self.world.parts[challenge.part]
        if challenge.action == "add":
            return [{"part": part.part, "add": repr(float(world.missed(challenge.decade)[challenge.part].sum()))}]
        year = first_year_from(challenge.time, world.estimate_day)
        time = time_of(year, world.estimate_day)
        later = [each for each in world.transfers if challenge.time < each.time <= time]
        is_overtaken = any(world.parts[at].county == part.county for each in later for at in (each.giver, each.taker))
        when = {"date": f"{year}-{world.estimate_day}"} if is_overtaken else {}
        people = world.people(time).sum(axis=(1, 2))
        levels = LEVELS[self.features.levels]
        inside = {level: [getattr(each, level) == getattr(part, level) for each in world.parts] for level in levels}
        return [{level: getattr(part, level), "set": people[inside[level]].sum()} | when for level in levels]

    def _when(self, event):
        return {"year": event.year} if self.features.decisions_by == "year" else {"date": f"{event.year}-{event.day}"}

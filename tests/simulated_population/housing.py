"""Checks of the housing table: its rows are consistent in every world, and true where the dwellings can be known."""

import numpy as np

from .truth import is_linear
from .world import OCCUPANCY

COUNTS = ["population", "group_quarters", "household_population", "dwellings", "households"]


def check_housing(exactness, outcome, verdict, series):
    truth, keys = exactness.truths[series], exactness.series[series]
    world, record = truth.world, exactness.records.made[keys["housing"]["dwellings"].partition(".")[0]]
    rows = outcome.housing[outcome.housing["series"] == series]
    for year in truth.years:
        time, tables = truth.time(year), {}
        for level, own in rows[rows["year"] == year].groupby("level"):
            own = own.set_index("area").reindex(world.codes(level))
            tables[level] = own[[*COUNTS, "household_size", "vacancy_percent"]].astype(float)

        def compare(kind, found, expected, where=True, level=truth.level, year=year, **tolerance):
            place = f"{series}, {year}"
            verdict.compare(f"housing: {kind}", place, world.codes(level), found, expected, where, **tolerance)

        table, dwellings = tables[truth.level], truth.sum(world.stocks(time)["dwellings"])
        is_known = _dwellings_are_known(truth, record, year)
        compare("population", table[["population"]], outcome.figures(series, keys["publish"], truth.level, year, True))
        compare("group_quarters", table["group_quarters"], truth.group_quarters(time), tolerance=1)
        compare("dwellings", table["dwellings"], dwellings, is_known, tolerance=1)
        # An estimate may be far too low, and the households are then limited to it.
        is_known &= OCCUPANCY * dwellings < table["household_population"].to_numpy()
        compare("households", table["households"], OCCUPANCY * dwellings, is_known, tolerance=1)
        compare("area that does not exist", table[COUNTS].fillna(0), 0, ~truth.exists(time))
        for level, own in tables.items():
            within, people, homes = truth.within(level), own["household_population"], own["households"]
            is_whole = ~(within @ table[COUNTS].isna().any(axis=1).to_numpy())
            compare("sum of areas", own[COUNTS], within @ table[COUNTS].fillna(0).to_numpy(), is_whole, level)
            compare("people", own["population"], own["group_quarters"] + people, level=level)
            compare("size", own["household_size"], people / homes, (homes > 0) & (homes <= people), level)
            vacancy = 100 * (1 - homes / own["dwellings"])
            compare("vacancy", own["vacancy_percent"], vacancy, vacancy.notna(), level)


def _dwellings_are_known(truth, record, year):
    """For each area, whether the register shows its dwellings on estimate day.

    Rows of another day must lie on one line with that day. A register on the census's boundaries does not show how
    many dwellings a transfer moved, so the old area must still have had as many for each person as at the census. Nor
    does it show what a new area has gained.
    """
    world, time = truth.world, truth.time(year)
    days = sorted((day, each) for each, (day, _) in record.spans.items() if day <= time)[-2:]
    days = days[-1:] if days[-1][0] == time else days
    has_rows = ~np.isin(range(len(world.parts)), [part for part, when in record.gaps if when in dict(days).values()])
    known = truth.all_parts(has_rows)
    if len(days) > 1:
        known &= is_linear(lambda day: truth.own_stock("dwellings", day), [*dict(days), time])
    is_base, census = record.keys["boundaries"] == "base", world.stocks(truth.census_time)
    people, dwellings = truth.cells(world.census(truth.decade)).sum(axis=1), truth.sum(census["dwellings"])
    people -= truth.group_quarters(truth.census_time)
    for move in (each for each in truth.all_moves if each.event.time <= time):
        event, giver = move.event, move.areas[0]
        if not is_base and event.time > days[0][0]:
            known[move.areas] = False
        elif is_base and event.time > truth.census_time:
            is_typical = np.isclose(event.moved["dwellings"] * people[giver], event.people * dwellings[giver], 1e-9)
            is_plain = known[giver] if event.dissolves else is_typical and people[giver] > 0
            known[move.areas] &= is_plain and not event.founds and not (event.dissolves and truth.level != "part")
            known[move.areas] &= truth.all_parts(has_rows)[giver]
    return known

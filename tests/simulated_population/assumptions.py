"""Whether the manual's assumptions about a source hold in a world. Each function answers for each area."""

import numpy as np

from .truth import is_close, is_linear
from .world import VOTERS_PER_PERSON


def rows_read_for(record, time):
    """The years whose rows may be read for a stock at `time`: its own row, or else two before it and one after."""
    own = [year for year, (_, end) in record.spans.items() if end == time]
    return own or [year for year, (_, end) in record.spans.items() if time - 2 <= end <= time + 1]


def can_be_read(record, values_at, time):
    """A stock is right on a day on which it has a row. On any other it is read off a line, so it must lie on one."""
    times = {time, *(record.spans[year][1] for year in rows_read_for(record, time))}
    return is_linear(values_at, times) if len(times) > 1 else np.ones(len(values_at(time)), bool)


def can_be_rebased(record, values_at, census_time, now):
    """A control's figure for census day is its row of that day, or on the line through the two nearest rows so far.

    A single row stands for census day as it is.
    """
    times = sorted(
        (end for _, end in record.spans.values() if end <= now), key=lambda end: (abs(end - census_time), -end)
    )
    if times[0] == census_time or len(times) == 1:
        return is_close(values_at(times[0]), values_at(census_time))
    return is_linear(values_at, {census_time, *times[:2]})


def flows_add_up(truth, record, time):
    """Whole rows are always right. A row that is cut, or carried on, is right if its rate was constant."""
    holds = np.ones(len(truth.codes), bool)
    for end in cut_ends(truth, record, time):
        holds &= truth.all_parts(truth.world.is_steady(end - 2, end + 1))
    for move in truth.all_moves:
        # A dissolved area's share of a row that is cut goes to its taker, as if its flows went on there. In the world
        # they end.
        if move.event.dissolves and move.event.time <= time:
            holds[move.areas[1]] &= holds[move.areas[0]]
    return holds


def cut_ends(truth, record, time):
    """Those of census day and `time` on which no row of a flow starts or ends."""
    edges = {edge for span in record.spans.values() for edge in span}
    return [end for end in (truth.census_time, time) if end not in edges and time != truth.census_time]


def symptom_follows_people(truth, records, symptom, time):
    """Whether a symptom's growth since the census, on the census's boundaries, is that of the people in households."""
    source, _, name = symptom["measure"].partition(".")
    record, census = records.made[source], truth.census_time
    follows_boundaries = record.keys.get("boundaries") == "each_year"

    def stock(at):
        if follows_boundaries:
            return truth.own_stock(name, at)
        return truth.sum(records.on_census_boundaries(name, census, at))

    per_person = _per_person(truth, name)
    times = [time] if "at_census" in symptom else [census, time]
    is_read_at_census = _is_read_at_census(truth, records, record, stock) | ("at_census" in symptom)
    is_read = can_be_read(record, stock, time) & is_read_at_census
    holds = is_read & is_close(stock(time), per_person * truth.own(time))
    row_times = [time, *(record.spans[year][1] for at in times for year in rows_read_for(record, at))]
    for move in truth.all_moves:
        # A transfer matters if it lies between the census and some row that is read.
        if not min(census, *row_times) < move.event.time <= max(row_times):
            continue
        if (move.event.founds or move.event.dissolves) and not is_read[move.areas].all():
            holds[move.areas] = False
        is_known = is_read_at_census[move.areas[0]]
        if not ("at_census" in symptom or move.event.founds or move.event.dissolves):
            is_known &= _is_read_before_restating(truth, record, stock, move.areas[0], time)
        if follows_boundaries and not (is_known and _moves_as_assumed(truth, record, name, move, per_person)):
            holds[move.areas] = False
    return holds


def _is_read_at_census(truth, records, record, stock):
    """Where neither the register nor the census names its day, the nearest row stands for census day."""
    census = truth.census_time
    if "day" in record.keys or "day" in records.made[truth.keys["base"].partition(".")[0]].keys:
        return can_be_read(record, stock, census)
    times = [record.spans[year][1] for year in rows_read_for(record, census)]
    return np.all([is_close(stock(time), stock(census)) for time in times], axis=0)


def _is_read_before_restating(truth, record, stock, area, time):
    """What a transfer moves is worked out from its giver's symptom at the census. That can be read only from the rows
    so far that need no restating themselves, and one row alone shows no change."""
    census, moves = truth.census_time, [each.event.time for each in truth.all_moves if area in each.areas]
    times = [
        end
        for _, end in record.spans.values()
        if end <= time and all((moved <= end) == (moved <= census) for moved in moves)
    ]
    if len(times) > 1:
        return is_linear(stock, {census, *sorted(times, key=lambda end: abs(end - census))[:2]})[area]
    return all(is_close(stock(end), stock(census))[area] for end in times or [census - 1, census + 1])


def _per_person(truth, name):
    """A symptom for each person in households: at the census, or when an area began, or when it ended before it."""
    if name == "voters":
        return np.full(len(truth.codes), VOTERS_PER_PERSON)
    people = truth.own(truth.census_time)
    per_person = truth.own_stock(name, truth.census_time) / np.where(people > 0, people, 1)
    for move in truth.all_moves:
        transfer, (giver, taker) = move.event, move.areas
        if transfer.dissolves and not people[giver]:
            per_person[giver] = transfer.moved[name] / transfer.people
        if transfer.founds and not people[taker]:
            began = truth.world.began_with(transfer.taker)
            per_person[taker] = began[name] / began["households"].sum()
    return per_person


def _moves_as_assumed(truth, record, name, move, per_person):
    """A new area is taken to begin with what its first row shows, and a dissolved one to end with what its last does.

    Any other transfer is taken to move as much for each person as its giver had at the census, which must therefore
    have counted the giver in full.
    """
    transfer, (giver, taker) = move.event, move.areas
    times = [end for _, end in record.spans.values()]
    if any(each.areas == [giver] for each in truth.challenges):
        return False
    if transfer.founds:
        first = min((time for time in times if time >= transfer.time), default=transfer.time)
        has_others = any(transfer.time < each.event.time <= first and taker in each.areas for each in truth.all_moves)
        if (has_others and len(set(per_person.round(9))) > 1) or not truth.is_unchanged(transfer.time, first)[taker]:
            return False
    if transfer.dissolves:
        last = max(time for time in times if time < transfer.time)
        return truth.is_unchanged(last, transfer.time)[giver] and not any(
            last < each.event.time < transfer.time and giver in each.areas for each in truth.all_moves
        )
    return transfer.founds or bool(np.isclose(transfer.moved[name], per_person[giver] * transfer.people, rtol=1e-11))


def parts_grow_as_their_city(truth, follows_people, time):
    """A register by city gives each of its parts the city's growth, so they must all have grown alike."""
    holds, before, now = follows_people.copy(), truth.own(truth.census_time), truth.own(time)
    for city in {part.city for part in truth.world.parts} - {None}:
        inside = truth.members @ np.array([part.city == city for part in truth.world.parts])
        is_alike = is_close(now * before[inside].sum(), before * now[inside].sum())
        holds[inside] = (follows_people & is_alike)[inside].all()
    return holds


def growth_goes_on(truth, time):
    """Whether the people grow by as many each year as they did between the last two censuses."""
    world, earlier = truth.world, truth.world.census_times[truth.decade - 1]
    holds = is_linear(lambda at: truth.sum(world.growth(earlier, at)), {earlier, truth.census_time, time})
    has_grown = ~is_close(truth.sum(world.growth(earlier, truth.census_time)), np.zeros(len(holds)))
    for move in truth.all_moves:
        # What a dissolved area had gained looks like its taker's growth, but does not go on.
        if move.event.dissolves and move.event.time <= truth.census_time:
            giver, taker = move.areas
            has_grown[taker] |= has_grown[giver]
            holds[taker] &= not has_grown[giver]
    for challenge in truth.all_challenges:
        # An undercount looks like change, unless an `add` has said how large it was.
        holds[challenge.areas] &= challenge.event.action == "add" and challenge.event.decade < truth.decade
    return holds


def moved_people_have_givers_mix(truth, year):
    """A transfer is made on estimate day, with the mix of sexes and ages that the giver has then. An `add` likewise
    has its area's mix. Both must be the mix that the people had on their own date."""
    holds, world = np.ones(len(truth.codes), bool), truth.world

    def is_same_mix(cells, area, time):
        own = truth.cells(world.stocks(time)["households"])[area]
        return own.any() and np.allclose(cells / cells.sum(), own / own.sum(), rtol=1e-11)

    for move in (each for each in truth.moves if each.year <= year):
        giver, taker = move.areas
        cells = np.zeros_like(world.first_households)
        cells[move.event.giver] = move.event.moved["households"]
        if not move.event.dissolves and not is_same_mix(truth.cells(cells)[giver], giver, truth.time(move.year)):
            holds[move.areas] = False
        holds[taker] &= holds[giver]
    for challenge in (each for each in truth.challenges if each.year <= year):
        [area] = challenge.areas
        holds[area] &= is_same_mix(truth.cells(world.missed(truth.decade))[area], area, truth.time(challenge.year))
    return holds


def new_areas_have_mix_of_census(truth, year):
    """A new area's structure is that of its giver's census, with any people whom the giver has since been given. So
    the two must have the weights that they had at the census."""
    holds = np.ones(len(truth.codes), bool)
    for move in (each for each in truth.moves if each.event.founds and each.year <= year):
        earlier = [each for each in truth.moves if each.event.time < move.event.time]
        if any(each.areas[1] == move.areas[0] for each in earlier):
            areas = [area for each in earlier for area in each.areas]
            holds[move.areas[1]] &= truth.is_unchanged(truth.census_time, move.event.time)[areas].all()
    return holds


def unions(truth, year):
    """The transfers so far by which cities have merged into a new one."""
    return [each for each in truth.moves if each.event.founds and each.event.dissolves and each.year <= year]


def union_has_changed(truth, year):
    """Whether a city made by a union has grown or shrunk since. Methods estimate it beside its parts, from their
    census. So its growth has their mix at the census, and before the decisions it is in proportion to that census."""
    changed = np.zeros(len(truth.codes), bool)
    for move in unions(truth, year):
        changed[move.areas[1]] |= not truth.is_unchanged(move.event.time, truth.time(year))[move.areas[1]]
    return changed


def union_is_carried_alike(truth, year):
    """A blend of flows and a ratio carries a merged city in proportion. That scales its later flows by its growth
    between the census and the union, so one of the two must be zero."""
    holds = np.ones(len(truth.codes), bool)
    for move in (each for each in unions(truth, year) if each.year < year):
        giver, taker = move.areas
        was_still = truth.is_unchanged(truth.census_time, truth.time(move.year))[[giver, taker]].all()
        holds[taker] &= was_still or truth.is_unchanged(truth.time(move.year), truth.time(year))[taker]
    return holds


def control_is_shared_alike(truth, level, falls_back, year):
    """A blend reads its members before the decisions, when the control still spreads the people whom a challenge finds.
    It then takes those people back from all areas alike, but a member's fallback was given another method's share."""
    is_challenged = np.zeros(len(truth.codes), bool)
    for challenge in (each for each in truth.challenges if each.year <= year):
        is_challenged[challenge.areas] = True
    return truth.everywhere_in(level, ~falls_back) | truth.everywhere_in(level, ~is_challenged)


def structure_is_kept(truth, time):
    """SPREE's assumption: since the census, each cell has changed by its area's factor times its category's."""
    at_census, now = truth.own_cells(truth.census_time), truth.own_cells(time)
    counted = at_census.sum(axis=1) > 0
    change = now[counted] / at_census[counted]
    change /= change[:, :1]
    holds = np.full(len(counted), not truth.world.drift.any())  # A new area has no structure but the one it began with.
    holds[counted] = is_close(change, np.broadcast_to(np.median(change, axis=0), change.shape))
    return holds | ~counted & ~truth.exists(time)

"""A register's row on the boundaries of the launch, so that it gives a rate beside the people of then."""

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...structures.people.boundary_changes import transfer_rows
from .projected_series import ProjectedSeries


def on_launch_boundaries(origin: ProjectedSeries, ref: str, year: int, events: Floats) -> Floats:
    """The people of each later boundary change take their share of their old area's events with them.

    A row is on the boundaries of its own period, unless its source says that they are the census's. NaN is unknown.
    """
    own, theirs = origin.own, origin.inputs_of(origin.method.series, origin.year)
    start, end = (own.structures.census_time + each for each in own.flow_rows(ref).span(year))
    source, launch = own.study.source_of(ref, own.structures.name), own.calendar.time(origin.year)
    is_on_base = source is not None and source.boundaries == "base"
    sizes, moves = origin.households.sum(axis=1) + 1e-9, []
    for each in reversed([each for each in origin.results.transfers(origin.method) if each.is_made_by(launch)]):
        leave, join = transfer_rows(theirs.structures.all_areas, own.geography.finest, each)
        if np.array_equal(leave, join):
            continue
        people, joining = theirs.people_moved(each), sizes[join] / sizes[join].sum()
        sizes[join] = (sizes[join] - people * joining).clip(1e-9)
        sizes[leave] *= 1 + people / sizes[leave].sum()
        share = min(people / sizes[leave].sum(), 1)
        before = 1 if is_on_base and not each.founds_area else np.clip((each.time - start) / (end - start), 0, 1)
        # The row has lost the movers' events already for the part of its period that came after the change.
        part = 1 if each.dissolves_area else float(ratio(share * before, 1 - share * (1 - before), 0))
        moves.append((leave, join, joining, part))
    events = events.copy()
    for leave, join, joining, part in reversed(moves):
        moved = part * np.nansum(events[leave])
        events[leave] *= 1 - part
        events[join] += moved * joining
    return events

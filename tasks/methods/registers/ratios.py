"""Methods that move the census in proportion to a symptom."""

import numpy as np

from ....estimators import registers
from ....study.errors import InputError, listed
from ....study.methods.registers.ratios import BogueDuncan, HousingUnit, VitalRates
from ...estimate import Estimate
from ...inputs import Inputs
from .symptoms import Period, region_level, region_totals, regions_of


def vital_rates(options: VitalRates, inputs: Inputs) -> Estimate:
    period, base = Period.so_far(inputs, options.pool), inputs.base()
    events = {"births": options.births, "deaths": options.deaths}
    return Estimate(
        registers.vital_rates(
            base,
            {name: period.pair(symptom, flow=True) for name, symptom in events.items() if symptom},
            region_totals(options, inputs, base, inputs.series.category),
            regions=regions_of(inputs, region_level(options, inputs)),
            min_count=options.min_count,
            group_quarters=period.people(options.group_quarters),
        )
    )


def bogue_duncan(options: BogueDuncan, inputs: Inputs) -> Estimate:
    base = inputs.table(inputs.series.base or "", inputs.base_year, by=[options.by], gaps=False)
    groups, symptoms = inputs.labels(options.by).tolist(), options.stocks | options.events
    if odd := sorted(set(groups) ^ set(symptoms)):
        raise InputError(
            f"stocks and events must between them name each {options.by} of the base ({listed(groups, 30)}) and no "
            f"other. Check {listed(odd)}."
        )
    then, now = np.empty_like(base), np.empty_like(base)
    for at, group in enumerate(groups):
        period = Period(inputs, inputs.base_year, inputs.year, options.pool, only=(options.by, at))
        pair = period.pair(symptoms[group], flow=group in options.events)
        then[:, at], now[:, at] = pair[0][:, 0], pair[1][:, 0]
    totals = options.totals or inputs.series.control
    # Totals without ages would be split as the census was, which says nothing about how each group's rate has moved.
    by_group = totals is not None and options.by in inputs.layout(totals).by
    if options.totals and not by_group:
        raise InputError(f"totals ({totals}) is not by {options.by}. Name a measure that is, or leave totals out.")
    estimate = registers.bogue_duncan(
        base,
        (then, now),
        region_totals(options, inputs, base, options.by) if by_group else None,
        regions=regions_of(inputs, region_level(options, inputs)) if by_group else None,
        min_count=options.min_count,
    )
    return Estimate(estimate if inputs.series.category else estimate.sum(axis=1, keepdims=True))


def housing_unit(options: HousingUnit, inputs: Inputs) -> Estimate:
    period = Period.so_far(inputs, options.pool)
    return Estimate(
        registers.housing_unit(
            inputs.base(),
            period.pair(options.units),
            occupancy=period.pair(options.occupancy, rate=True) if options.occupancy else None,
            household_size=period.pair(options.household_size, rate=True) if options.household_size else None,
            group_quarters=period.people(options.group_quarters),
        )
    )

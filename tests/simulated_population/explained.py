"""Checks of each part by which `explain` leads from one year's figure to the next, against its own true value."""

import numpy as np

from .assumptions import union_has_changed, unions
from .exactness import ADDS_FLOWS
from .world import FLOWS


def check_components(exactness, outcome, verdict, series):
    truth, label = exactness.truths[series], exactness.published(series)
    for year in truth.years:
        true = _true_parts(exactness, outcome, series, label, year)
        for level in (truth.level, "state"):
            within, codes = truth.within(level), truth.world.codes(level)
            found = outcome.components(series, level, year)
            found["decisions and control"] = found.get("decisions", 0) + found.get("control", np.zeros(len(codes)))
            for part in sorted(found.keys() | true.keys() - {"any other part"}):
                value, is_known = true.get(part, true["any other part"])
                is_known = ~(within & ~np.broadcast_to(is_known, len(truth.codes))).any(axis=1)
                kind, place = f"explained part: {part}", f"{series}.{label}, {year}"
                verdict.compare(kind, place, codes, found.get(part, np.zeros(len(codes))), within @ value, is_known)


def _lead(exactness, outcome, series, label, year):
    """A blend is explained by its first member that adds flows, or else by its first. One whose weight is zero does not
    count, and the member that a blend starts from comes first."""
    starts, weights = (outcome.diagnostics(series, label, year, name) for name in ("starts from", "weight"))
    members = [*starts, *(each for each in exactness.options(series, label).get("of", [label]) if weights.get(each, 1))]
    return next((each for each in members if exactness.options(series, each)["use"] in ADDS_FLOWS), members[0])


def _true_parts(exactness, outcome, series, label, year):
    """Each part's true value by area, and where the product must know it."""
    truth, lead = exactness.truths[series], _lead(exactness, outcome, series, label, year)
    is_first = year == truth.years[0]
    years = [year] if is_first else [year - 1, year]
    start, end = truth.census_time if is_first else truth.time(year - 1), truth.time(year)
    options, zero = exactness.options(series, lead), np.zeros(len(truth.codes))

    def in_both_years(holds, method):
        return np.all([holds(series, method, each) for each in years], axis=0)

    def rounded(year):
        return outcome.figures(series, label, truth.level, year, rounded=True).sum(axis=1)

    def change(values_at):
        return values_at(end) - values_at(start)

    opening = truth.figures(start).sum(axis=1) if is_first else rounded(year - 1)
    is_exact = in_both_years(exactness.estimated, label) & in_both_years(exactness.estimated, lead)
    if exactness.options(series, label)["use"] not in ADDS_FLOWS:
        is_exact &= ~_is_challenged(truth)  # Its own change is that of too few people.
    is_plain = is_exact & ~_shares_a_correction(exactness, series, label)
    if (level := exactness.control_level(series, label)) and exactness.options(series, label)["use"] not in ADDS_FLOWS:
        is_plain &= truth.everywhere_in(level, ~union_has_changed(truth, year))  # The control makes up for that.
    rounding = rounded(year) - opening - change(lambda time: truth.figures(time).sum(axis=1))
    parts = {
        "census" if is_first else "last figure": (opening, True),
        "group quarters": (change(truth.group_quarters), True),
        "decisions": (change(truth.decided), is_plain),
        "control": (zero, is_plain),
        "decisions and control": (change(truth.decided), is_exact),
        "rounding": (rounding, is_exact),
        "any other part": (zero, is_exact),
    }
    if lead != label:
        parts["other methods"] = (zero, is_exact)
    falls_back = np.any([exactness.may_fall_back(series, lead, each) for each in years], axis=0)
    if options["use"] == "ratio_correlation" and unions(truth, year):
        # It counts the new city beside its parts, with their people at the census but their voters at the union. That
        # shifts all shares by one factor, which the control takes back, so only the sum of the two parts is known.
        unknown = (zero, False)
        return parts | dict.fromkeys([f"change by {lead}", "control", "decisions and control"], unknown)
    if options["use"] == "auto":
        # Its pulls are not exact, but they leave nothing unexplained. Without a control, each transfer is made once.
        parts["change by auto"] = (zero, True)
        if lead == label and not level and exactness.carries_transfers_in_people(series, label):
            is_known = ~_is_challenged(truth) & (not truth.challenges or not exactness.has_counties)
            is_known[[area for move in truth.moves if move.event.dissolves for area in move.areas]] = False
            parts |= {"decisions": (change(truth.decided), is_known), "control": (zero, True)}
        return parts
    if options["use"] not in ADDS_FLOWS:
        return parts | {f"change by {lead}": (change(truth.own), is_exact)}
    # Flows are shown as they were registered, whatever a control or a decision does afterwards.
    is_registered = in_both_years(exactness.assumed, lead) & ~falls_back
    flows = truth.sum(truth.world.flows(start, end))
    parts |= {name: (sign * flows[:, at], is_registered) for at, (name, sign) in enumerate(FLOWS.items())}
    return parts | {"any other part": (zero, is_exact & ~falls_back)}


def _is_challenged(truth):
    return np.isin(np.arange(len(truth.codes)), [each.areas[0] for each in truth.challenges])


def _shares_a_correction(exactness, series, label):
    """Decisions are shown as the distance from where a figure would be without them. Without a correction, the control
    would spread its people over all the areas that share it, so there only the sum of the two parts is known."""
    truth, level = exactness.truths[series], exactness.control_level(series, label)
    return ~truth.everywhere_in(level, ~_is_challenged(truth)) if level else np.zeros(len(truth.codes), bool)

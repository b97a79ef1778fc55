"""The findings of `auto`: absurd areas, and sources that it could not use, or not in full."""

from collections.abc import Iterator

import numpy as np

from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.automatic import backtesting
from ...estimators.automatic.backtesting import Trial, WeighedEstimate
from ...estimators.automatic.census_trend import median, robust_spread
from ...estimators.automatic.weighing import UNSUPPORTED_LIMIT, Situation
from ...study.calendar import TIME_TOLERANCE
from ...study.errors import listed
from .empty_areas import report_empty_areas
from .own_account import expected_names, title_of
from .own_intervals import Learned
from .role_reading import RoleReader

_SURPRISE = 1.5
"""An area is named if a census differs from its back-test by this factor, and by six robust standard deviations."""
_LATEST_TRIALS = 3
_SMALL_COUNT = 30
"""A count below this may fall to zero by chance."""
_LARGEST_YEARLY_CHANGE = 0.05
"""A whole country's growth in a year seldom departs from its trend by this much."""


def report_limits(reader: RoleReader, estimate: WeighedEstimate) -> None:
    if (limited := np.flatnonzero(estimate.weighing.excess)).size:
        text = (
            f"One source shows a change that no other supports, so the figure is kept within a factor of "
            f"{UNSUPPORTED_LIMIT:g} of the others. Correct the source, or if it is right, set the figure by a decision."
        )
        reader.inputs.warn("unsupported change", text, limited)


def report_breaks(reader: RoleReader, situation: Situation, estimate: WeighedEstimate) -> None:
    """Warns if a stock that sets the total has jumped in all areas together, which no weighing of areas can notice."""
    inputs, rows = reader.inputs, reader.rows
    if inputs.series.control and reader.options.controlled:
        return
    for name, ref in reader.options.stocks().items():
        years = inputs.row_years(ref)[-2:]
        if estimate.overall.weights.get(name, 0) < 0.2 or len(years) < 2:
            continue
        before, after = (rows.restated(ref, year) for year in years)
        if not (known := (before > 0) & (after > 0)).any():
            continue
        change, span = median(np.log(after[known] / before[known])), years[1] - years[0]
        allowed = _LARGEST_YEARLY_CHANGE * span + 3 / np.sqrt(before[known].sum())
        if abs(change - span * (situation.history.overall_rate or 0.0)) > allowed:
            text = (
                f"From {years[0]} to {years[1]}, {ref} changes by {np.expm1(change):+.0%} in the typical area, and the "
                "total of the estimates rests on it. If what it counts has changed, leave out the rows on one side of "
                "that break, or give the series a control."
            )
            inputs.warn("break in source", text, dated=False)


def report_doubts(reader: RoleReader, learned: Learned, situation: Situation) -> None:
    """Records the findings on the censuses and on the state of the sources. They are for the last year alone."""
    inputs = reader.inputs
    if inputs.year != inputs.structures.years[-1]:
        return
    if not inputs.series.last_year and inputs.year == inputs.calendar.first_year(inputs.base_year):
        text = f"The estimates end in {inputs.year}. For later years, give the series last_year."
        if inputs.structures.through is None and inputs.label == inputs.series.published:
            inputs.note("no later year", text, dated=False)
    _report_earlier_censuses(reader, learned)
    _report_sources(reader, situation)
    _report_zeros(reader)
    report_empty_areas(reader)


def _report_earlier_censuses(reader: RoleReader, learned: Learned) -> None:
    """An area is named once, for its latest pair. The pairs before the last have less effect, and get only a note."""
    inputs, is_counted = reader.inputs, reader.censuses[-1].people > 0
    is_named = ~is_counted
    for age, (trial, at) in enumerate(zip(learned.trials[::-1], learned.positions[::-1], strict=True)):
        opening, closing = reader.censuses[at : at + 2]
        if (lacking := np.flatnonzero(np.isnan(trial.pair.growth) & is_counted)).size:
            text = f"The back-test from {opening.year} to {closing.year} leaves out the areas that either census lacks."
            inputs.note("left out of back-test", text, lacking, dated=False)
        is_unusual = _is_unusual(trial) & ~is_named & (age < _LATEST_TRIALS)
        for is_explained, text in _explanations(reader, trial):
            if (areas := np.flatnonzero(is_unusual & is_explained)).size:
                is_named[areas], is_unusual[areas] = True, False
                text = f"Between the censuses of {opening.year} and {closing.year}, {text}"
                inputs.note("unusual area", text, areas, dated=False)
        if (areas := np.flatnonzero(is_unusual)).size:
            is_named[areas] = True
            areas = areas[np.argsort(-np.abs(closing.people - opening.people)[areas], kind="stable")]
            text = (
                f"Between the censuses of {opening.year} and {closing.year}, some areas changed far more than the "
                "others, or than their sources showed. They have little or no say in what is learned, and little of "
                "the change is carried on. Check that both censuses count the same people on the same boundaries."
            )
            (inputs.note if age else inputs.warn)("unusual area", text, areas, dated=False)


def _explanations(reader: RoleReader, trial: Trial) -> Iterator[tuple[Flags, str]]:
    """The unusual areas in which there is nothing to check, each kind with its reason.

    There are none in an office's own censuses: a register that bears them out may be from the same table.
    """
    pair, census = trial.pair, reader.rows.source(reader.inputs.series.base or "")
    if not (census and census.third_party):
        return
    has_source = np.any([~np.isnan(each.growth) for each in pair.situation.sources], axis=0)
    departure, errors = pair.growth - median(pair.growth), _errors(trial)
    yield (
        has_source & (np.abs(errors) < np.minimum(np.abs(departure) / 2, np.log(_SURPRISE))),
        "some areas changed far more than the others, as their sources showed. They have no say in what is learned.",
    )
    if all((source := reader.rows.source(ref)) and source.third_party for ref in reader.options.measures()):
        yield (
            has_source & (np.abs(departure) < np.minimum(np.abs(departure + errors), np.log(_SURPRISE))),
            "the sources of some areas showed a large change that the censuses did not. Trust them less there.",
        )


def _errors(trial: Trial) -> Floats:
    return np.log(ratio(backtesting.scaled_to_totals(trial.pair, trial.estimate.values), trial.pair.counted))


def _is_unusual(trial: Trial) -> Flags:
    errors = _errors(trial)
    is_far = np.abs(errors) > max(np.log(_SURPRISE), 6 * robust_spread(errors))
    return (is_far | ~trial.pair.is_ordinary) & ~np.isnan(errors)


def _report_sources(reader: RoleReader, situation: Situation) -> None:
    inputs, options, found = reader.inputs, reader.options, {each.name for each in situation.sources}
    if situation.years <= 1 + TIME_TOLERANCE:
        return
    lacking = [name for name in expected_names(options) if name not in found]
    if "components" in lacking and (parts := {"natural_increase", "migration"}) & found:
        lacking = [*sorted(parts - found), *lacking[1:]]
    for name in lacking:
        text = (
            f"The weight of {title_of(name, situation)} is zero, for lack of rows that show growth since the census. "
            "A stock needs two rows, the second after the census, and a flow a row since the census."
        )
        is_overdue = situation.years > 3 and name != "counts" and not _is_awaited(reader, name)
        (inputs.warn if is_overdue else inputs.note)("source not used", text, dated=False)
    # A count between censuses is not repeated, and an unused source has its finding already.
    unused = [ref for name, ref in options.stocks().items() if name == "counts" or name not in found]
    regular = [ref for ref in options.measures() if ref not in unused]
    behind = [ref for ref in regular if _is_due(reader, ref)]
    if behind and behind == regular and found:
        text = "No source has rows for this year, so the figures carry on the growth up to the latest rows."
        inputs.warn("no current source", f"{text} If rows are due, add them.")
    elif behind:
        inputs.note("source behind", f"There are no rows yet for {listed(behind, 12)}, so earlier rows count for less.")


def _is_due(reader: RoleReader, ref: str) -> bool:
    return reader.rows.next_due(ref) <= reader.inputs.calendar.time(reader.inputs.year) + TIME_TOLERANCE


def _is_awaited(reader: RoleReader, name: str) -> bool:
    """Whether a stock has begun, and its next row is not due yet."""
    return (ref := reader.options.stocks().get(name)) is not None and not _is_due(reader, ref)


def _report_zeros(reader: RoleReader) -> None:
    """A stock of zero has no rate of growth, so it is read as a missing figure."""
    inputs = reader.inputs
    has_people = (reader.censuses[-1].people > 0) & ~inputs.boundaries_of(inputs.label).areas_dissolved()
    for ref in reader.options.stocks().values():
        if not (is_zero := (reader.rows.latest(ref) <= 0) & has_people).any():
            continue
        years = [year for year in inputs.row_years(ref) if year >= inputs.base_year - 1]
        rows = [reader.rows.as_written(ref, year, inputs.geography.finest) for year in years]
        rows += [reader.censuses[-1].people] * (ref in reader.options.populations())
        was_large = np.fmax.reduce([0 * has_people, *rows]) >= _SMALL_COUNT
        less = ", or no more than the group quarters" * bool(
            inputs.households_only and ref in reader.options.populations()
        )
        text = f"The latest figure of {ref} is zero{less}. It is read as missing, so it does not lower the estimate."
        if (areas := np.flatnonzero(is_zero & was_large)).size:
            remedy = "If the area is empty, set its population by a decision."
            inputs.warn("zero read as missing", f"{text} {remedy}", areas, dated=False)
        if (areas := np.flatnonzero(is_zero & ~was_large)).size:
            inputs.note("zero read as missing", text, areas, dated=False)

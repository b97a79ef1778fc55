"""The interval that is published with a figure: the method's own, one calibrated on a back-test, or a default."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...estimators.array_checks import Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...estimators.registers import Calibration, calibrate_intervals, held_out_intervals
from ...methods.base import methods_of
from ...methods.screening import screen
from ...methods.training import clusters, estimate_from_tested, hindcast_or_substitute
from ...structures.accounts import ProjectedEstimate
from ...structures.backtests import Backtest, backtests, categories_as_in
from ...structures.benchmark import area_sizes
from ...structures.controls import control_level
from ...structures.inputs import Inputs
from ...structures.results import Diagnostic, Estimate, Interval, NotReachedError, float_error_limit
from ...structures.tables.coarser_classes import Classification, classification
from ...study.errors import InputError, count, figure, listed
from ...study.labels.classifications import classes_between

_EXACT = 1e-6
"""A back-test whose relative errors are all below this met its census exactly."""


@dataclass(frozen=True, eq=False, repr=False)
class _BacktestErrors:
    """A method's back-test at one level, as area x benchmark x category, and the calibration fitted to it."""

    estimate: Floats
    truth: Floats
    years: Floats
    categories: list[str]
    sizes: Floats
    dates: list[int]
    calibration: Calibration
    substitutes: list[str]
    """The members whose back-tests are used instead, if the method has none of its own."""
    left_out: int
    """The number of areas that the back-tests leave out."""


def interval_for(inputs: Inputs, estimate: Estimate, level: str, values: Floats) -> tuple[Interval | None, str]:
    """The interval of `values` at `level`, and the reason to give wherever it has no bounds."""
    own, errors = estimate.intervals.get(level), _backtest_errors(inputs, estimate, level)
    if isinstance(errors, _BacktestErrors):
        return _calibrated(inputs, errors, level, values, own), "a back-test says nothing of an estimate of zero"
    method = methods_of(inputs.series)[inputs.label]
    default = method.default_interval(inputs, level, inputs.series.category_columns, values)
    if isinstance(default, Interval):
        return _wider(default, own), ""
    if own:
        return own, estimate.no_interval or "no measure of error"
    if estimate.intervals and not estimate.no_interval:
        return None, "the areas' errors are not independent"
    return None, default or errors or estimate.no_interval or "no back-test (learn_from) or survey error"


@dataclass(frozen=True, eq=False, repr=False)
class SumInterval:
    """The interval of figures that are summed over some category columns, as area x the `classes` of the others."""

    classes: Classification
    interval: Interval


def sum_intervals(inputs: Inputs, estimate: Estimate, level: str, values: Floats) -> Iterator[SumInterval]:
    """The intervals of the sums that the method names, such as each race's total. Bounds cannot be added up."""
    method = methods_of(inputs.series)[inputs.label]
    if isinstance(estimate, ProjectedEstimate) and inputs.series.category and level in estimate.total_intervals:
        yield SumInterval(classes_by(inputs, []), estimate.total_intervals[level])
    for columns in method.group_totals(inputs):
        classes = classes_by(inputs, columns)
        sums = _summed(values, classes)
        interval = _calibrated_sums(inputs, estimate, level, classes, sums)
        if isinstance(interval := interval or method.default_interval(inputs, level, columns, sums), Interval):
            yield SumInterval(classes, interval)


def classes_by(inputs: Inputs, columns: Sequence[str]) -> Classification:
    """The series' categories, classified by some of its columns."""
    labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
    kept = {column: tuple(own) for column, own in labels.items() if column in columns}
    return classification(labels, {column: classes_between(own, own) for column, own in kept.items()})


def _summed(values: Floats, classes: Classification) -> Floats:
    return values @ np.eye(len(classes.parts))[classes.of_category]


def _calibrated_sums(
    inputs: Inputs, estimate: Estimate, level: str, classes: Classification, sums: Floats
) -> Interval | None:
    """The interval of `sums` from the same sums of the back-test, or None if that is too small or has no error."""
    errors = _backtest_errors(inputs, estimate, level)
    if not isinstance(errors, _BacktestErrors):
        return None

    def learn() -> Calibration | None:
        theirs = classes_by(backtests(inputs)[-1].inputs, list(classes.columns))
        estimated, truth = _summed(errors.estimate, theirs), _summed(errors.truth, theirs)
        try:
            fit = calibrate_intervals(estimated, truth, errors.years, categories=theirs.labels)
        except EstimationError:
            return None
        return fit if max(fit.half_widths) >= _EXACT else None

    if (calibration := inputs.cached(("errors of sums", level, *classes.columns, *errors.dates), learn)) is None:
        return None
    years, allowance = inputs.calendar.elapsed(inputs.base_year, inputs.year), inputs.series.interval_allowance
    amounts = _without_float_error(inputs, sums)
    limits = calibration.interval(amounts, years, categories=classes.labels, allowance=allowance)
    return Interval(*limits, _covers(errors, allowance))


def interval_diagnostics(inputs: Inputs, estimate: Estimate) -> list[Diagnostic]:
    """The published method's calibration, and its coverage in the back-test with whole regions held out."""
    errors = _backtest_errors(inputs, estimate, inputs.geography.finest)
    if inputs.label != inputs.series.published or not isinstance(errors, _BacktestErrors):
        return []
    calibration, allowance = errors.calibration, inputs.series.interval_allowance
    widths = zip(calibration.sizes, calibration.half_widths, strict=True)
    return [
        *(Diagnostic("back-test half-width percent", f"size {figure(round(at))}", 100 * width) for at, width in widths),
        *(Diagnostic("interval factor", name, factor) for name, factor in calibration.factors.items()),
        Diagnostic("interval growth", "fitted" if calibration.growth_fitted else "assumed", calibration.growth),
        Diagnostic("interval allowance", "", allowance),
        *inputs.cached(
            ("coverage", *errors.dates), lambda: [] if errors.substitutes else list(_coverage(inputs, errors))
        ),
    ]


def _calibrated(inputs: Inputs, errors: _BacktestErrors, level: str, values: Floats, own: Interval | None) -> Interval:
    """The interval calibrated on the back-test, widened to include the method's `own` interval if it has one."""
    weights, allowance = _weights(inputs, level), inputs.series.interval_allowance
    inputs.note_use("interval_allowance")
    years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
    categories = categories_as_in(inputs, backtests(inputs)[-1].inputs)
    amounts = _without_float_error(inputs, values) * weights
    limits = errors.calibration.interval(amounts, years, categories=categories, allowance=allowance)
    lower, upper = (ratio(limit, weights) for limit in limits)
    if errors.substitutes and years:
        lower, upper = _widened(inputs, errors.substitutes, level, values, Interval(lower, upper, ""))
    # The back-test already includes the sampling error of its own decade, so the two widths are not added.
    return _wider(Interval(lower, upper, _covers(errors, allowance)), own)


def _without_float_error(inputs: Inputs, values: Floats) -> Floats:
    """Counts that are zero but for floating-point error become zero, so that they have no bounds on any processor."""
    return values if inputs.series.denominator else np.where(values < float_error_limit(values), 0, values)


def _covers(errors: _BacktestErrors, allowance: float) -> str:
    covers = f"all error in the back-test on {listed(errors.dates, 3)}, times {allowance:g} for a new decade"
    if errors.left_out:
        covers += f", without {count(errors.left_out, 'outlying or missing area')}"
    if errors.substitutes:
        covers = f"borrowed from {listed(errors.substitutes)}, as this blend has no back-test of its own: {covers}"
    return covers


def _wider(interval: Interval, own: Interval | None) -> Interval:
    if own is None:
        return interval
    lower, upper = np.fmin(interval.lower, own.lower), np.fmax(interval.upper, own.upper)
    return Interval(lower, upper, f"the wider of {interval.covers}, and {own.covers}")


def _widened(
    inputs: Inputs, tested: list[str], level: str, values: Floats, borrowed: Interval
) -> tuple[Floats, Floats]:
    """A borrowed interval, widened where the members with no back-test move the blend by more than it allows for.

    Let S be the error of the `tested` members, w the weight of the others, and D how far those move the blend. If their
    errors are independent, the blend's variance is (1 - 2 w) S^2 + D^2. Errors may be shared, so S is the least taken.
    """
    reader, weights = inputs.as_method_reads(), _weights(inputs, level)
    if (found := estimate_from_tested(reader, inputs.label, tested)) is None:
        return borrowed.lower, borrowed.upper
    (substitute, share), blend = found, reader.grid(inputs.label, inputs.year)
    if inputs.series.control and inputs.series.methods[inputs.label].controlled:
        above = control_level(inputs)
        wanted, found_total = (inputs.aggregate(each, above).sum(axis=1) for each in (blend, substitute))
        factors = ratio(wanted, found_total, 1)
        substitute = substitute * factors[inputs.geography.parents(inputs.geography.finest, above), None]
    without = values + inputs.aggregate(substitute - blend, level)
    try:
        gaps = calibrate_intervals(values * weights, without * weights, 1, categories=inputs.categories)
    except EstimationError:
        return borrowed.lower, borrowed.upper
    limit = gaps.interval(
        values * weights, 1, categories=inputs.categories, allowance=inputs.series.interval_allowance
    )[1]
    own, moved = borrowed.upper - values, ratio(limit, weights) - values
    half_width = np.sqrt(np.maximum(own**2, (2 * share - 1) * own**2 + moved**2))
    return np.maximum(values - half_width, 0), values + half_width


def _backtest_errors(inputs: Inputs, estimate: Estimate, level: str) -> _BacktestErrors | str:
    """The method's back-test errors at `level`, or the reason why there are none. It is "" if no back-test applies."""
    series = inputs.series
    method = series.methods[inputs.label]
    has_own = (method.is_survey_estimate or method.calibrates_own_intervals) and level in estimate.intervals
    if series.latest_training_series is None or series.closing_census or has_own:
        return ""
    if inputs.structures.signed:
        return "a back-test measures percent errors, which signed amounts lack"

    def learn() -> _BacktestErrors | str:
        try:
            return _calibrate(inputs, level)
        except (EstimationError, InputError, NotReachedError) as error:
            return str(error).rstrip(".").replace("The ", "the ", 1)

    # The last benchmark that can be learned from has arrived by the year after the base year.
    return inputs.cached(("back-test errors", level, min(inputs.year, inputs.base_year + 1)), learn)


def _calibrate(inputs: Inputs, level: str) -> _BacktestErrors:
    tests, hindcasts, substitutes = _hindcasts(inputs)

    is_published = inputs.label == inputs.series.published
    screened = [
        screen(inputs, test, {inputs.label: values}, warn=is_published)
        for test, values in zip(tests, hindcasts, strict=True)
    ]

    def stacked(arrays: list[Floats]) -> Floats:
        """The intervals are for the published figures, which include the group quarters. Areas left out add nothing."""
        columns = []
        for test, each, array in zip(tests, screened, arrays, strict=True):
            kept = np.where(each.left_out[:, None], 0, array + test.group_quarters)
            columns.append(test.inputs.aggregate(kept, level) * _weights(test.inputs, level))
        return np.stack(columns, axis=1)

    estimate = stacked([each.estimates[inputs.label] for each in screened])
    truth, earlier = stacked([each.truth for each in screened]), tests[-1].inputs
    years, categories = np.array([[test.years] for test in tests]), earlier.categories.tolist()
    calibration = calibrate_intervals(estimate, truth, years, categories=categories)
    if max(calibration.half_widths) < _EXACT:
        raise EstimationError("the back-test met the later census exactly at this level, so it shows no error to go by")
    sizes = area_sizes(Inputs(earlier.structures, earlier.results, earlier.year), level, truth[:, -1])
    return _BacktestErrors(
        estimate,
        truth,
        years,
        categories,
        sizes,
        [test.year for test in tests],
        calibration,
        substitutes,
        int(np.any([each.left_out for each in screened], axis=0).sum()),
    )


def _hindcasts(inputs: Inputs) -> tuple[list[Backtest], list[Floats], list[str]]:
    """The usable back-tests, the method's estimates in each, and any members that were substituted for it.

    Only back-tests with the same categories and substitutes as the latest usable one are kept. One without substitutes
    is preferred.
    """
    found: list[tuple[Backtest, Floats, list[str]]] = []
    reason = EstimationError(f"the benchmark of {inputs.series.latest_training_series} has not arrived")
    for test in backtests(inputs):
        try:
            _check_comparable(inputs, test)
            found.append((test, *hindcast_or_substitute(inputs, inputs.label, test)))
        except EstimationError as error:
            reason = error
    if not found:
        raise reason
    latest, _, substitutes = ([each for each in found if not each[2]] or found)[-1]
    alike = [
        each
        for each in found
        if each[2] == substitutes and each[0].inputs.axes.category_parts == latest.inputs.axes.category_parts
    ]
    return [test for test, _, _ in alike], [values for _, values, _ in alike], substitutes


def _check_comparable(inputs: Inputs, test: Backtest) -> None:
    earlier = test.inputs
    if test.truth.shape != earlier.shape or earlier.series.category_columns != inputs.series.category_columns:
        raise EstimationError("the back-test is not by this series' category")
    if (earlier.series.denominator is None) != (inputs.series.denominator is None):
        raise EstimationError("only one of this series and its back-test is a rate")


def _weights(inputs: Inputs, level: str) -> Floats:
    """The factors that turn rates into counts. Rates are calibrated as counts, so that size means the area's size."""
    geography, denominators = inputs.geography, inputs.denominators()
    return np.ones(1) if denominators is None else geography.add_up(denominators, geography.finest, level)


def _coverage(inputs: Inputs, errors: _BacktestErrors) -> Iterator[Diagnostic]:
    """The coverage and width of the intervals in the back-test, by size class, with whole regions held out."""
    try:
        lower, upper = held_out_intervals(
            errors.estimate, errors.truth, errors.years, clusters(inputs.geography), categories=errors.categories
        )
    except EstimationError as error:
        inputs.note("coverage not checked", f"The intervals' coverage cannot be checked: {error}", dated=False)
        return
    series = inputs.series
    inputs.note_use("size_classes")
    known, inside = ~np.isnan(lower + errors.truth), (lower <= errors.truth) & (errors.truth <= upper)
    position = np.searchsorted(series.size_classes, errors.sizes, side="right")[:, None, None]
    subsets = {name: known & (position == at) for at, name in enumerate(series.size_class_names)} | {"all": known}
    for name, cells in subsets.items():
        if cells.any():
            width = np.median((upper - lower)[cells] / errors.estimate[cells])
            yield Diagnostic("held-out cells", name, int(cells.sum()))
            yield Diagnostic("held-out coverage", name, 100 * float(inside[cells].mean()))
            yield Diagnostic("held-out median width", name, 100 * float(width))

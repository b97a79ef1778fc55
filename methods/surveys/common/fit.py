"""From a survey method's fit for each category to the series' estimate."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from ....estimators.array_checks import Flags, Floats
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.models.covariates import TooFewError
from ....estimators.surveys.models.sampling_variance import negligible
from ....structures.results import Interval
from ...base import Diagnostic, Estimate, Inputs
from .sample import Sample, direct_sample
from .survey_method import FromDirect, SurveyMethod
from .survey_source import Survey
from .survey_warnings import check_against_survey, check_series, warn_of_thin_sample

NORMAL_90 = float(ndtri(0.95))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One category. `values`, `mse` and `bounds` are per `unit`; the bounds default to Student's, from `mse`."""

    values: Floats
    unit: Floats
    sampled: Flags
    mse: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    diagnostics: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By name and term."""
    ceiling: float = np.inf
    """The most that a value can be, as 1 is for a proportion."""
    degrees: Floats | float = np.inf

    @property
    def interval(self) -> tuple[Floats, Floats]:
        reach = t_90(self.degrees) * np.sqrt(np.nan if self.mse is None else self.mse)
        return self.bounds or (self.values - reach, self.values + reach)


def t_90(degrees: Floats | float) -> Floats:
    """How many standard errors a 90% interval reaches."""
    return stdtrit(degrees, 0.95)


def by_category(
    options: SurveyMethod,
    inputs: Inputs,
    fit: Callable[[Survey, int], Fit],
    *,
    covers: str = "",
    no_interval: str = "",
    survey: Survey | None = None,
) -> Estimate:
    survey, fits, diagnostics = survey or Survey(inputs, options.survey), [], []
    check_series(survey)
    for category, label in enumerate(inputs.categories):
        with naming(prefix=f'For {inputs.series.category} "{label}": ' if label else ""):
            fits.append(found := fit(survey, category))
        figures = {("sampled areas", ""): found.sampled.sum(), **found.diagnostics}
        diagnostics += [
            Diagnostic(name, ": ".join(filter(None, [label, term])), float(value))
            for (name, term), value in figures.items()
            if np.isfinite(value)
        ]
    values, mse, lower, upper = np.stack([_scaled(inputs, found) for found in fits], axis=2)
    check_against_survey(options, survey, values, np.fmax(upper, values))
    bounded = not np.isnan(lower).all()
    return Estimate(
        values,
        mse=mse if bounded else None,
        intervals={inputs.geography.finest: Interval(lower, upper, covers)} if bounded else {},
        no_interval=no_interval if np.isnan(lower).any() else "",
        kinds=_kinds(np.column_stack([found.sampled for found in fits])),
        diagnostics=diagnostics,
        # A count of units is left free, since its control may know of more units than the size does.
        ceiling=max(found.ceiling for found in fits) if inputs.series.denominator else np.inf,
    )


def _scaled(inputs: Inputs, fit: Fit) -> Floats:
    """Values, MSE, lower and upper bounds, kept to what is possible and put on the series' scale."""
    floor = -np.inf if inputs.structures.signed else 0
    if (outside := ((fit.values < floor - 1e-12) | (fit.values > fit.ceiling * (1 + 1e-9))) & (fit.unit != 0)).any():
        inputs.warn(
            "out of range",
            f"The model gives figures below zero, or proportions above {fit.ceiling if fit.ceiling < np.inf else 1:g}. "
            'They are set to that bound. An area model stays inside it with scale = "logit" or "log".',
            np.flatnonzero(outside),
        )
    values = np.clip(fit.values, floor, fit.ceiling)
    mse = np.full(len(values), np.nan) if fit.mse is None else fit.mse
    # An interval moves with its figure, so that it keeps its reach into the possible range.
    lower, upper = np.clip(np.array(fit.interval) + (values - fit.values), floor, fit.ceiling)
    return np.stack([np.where(fit.unit == 0, 0, values), mse * fit.unit, lower, upper]) * fit.unit


def _kinds(sampled: Flags) -> NDArray[np.str_]:
    return np.where(sampled.all(axis=1), "sampled", np.where(sampled.any(axis=1), "partly sampled", "unsampled"))


@contextmanager
def naming(rows: Flags | None = None, prefix: str = "") -> Iterator[None]:
    """Lets an estimator's error name areas, not positions. `rows` are the areas that the estimator was given."""
    try:
        yield
    except EstimationError as error:
        raise type(error)(
            prefix + error.cause, error.areas if rows is None else np.flatnonzero(rows)[list(error.areas)]
        ) from None


def spread(values: Floats, rows: Flags) -> Floats:
    """Values of some areas, with NaN for the others."""
    full = np.full(len(rows), np.nan)
    full[rows] = values
    return full


def by_sample(
    options: FromDirect,
    inputs: Inputs,
    fit: Callable[[Sample], Fit],
    *,
    covers: str = "",
    no_interval: str = "",
    survey: Survey | None = None,
) -> Estimate:
    """`survey` may be an earlier year's, for a year that has none. No area then has a direct estimate."""

    def each(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        if survey.year != inputs.year:
            sample = replace(sample, y=np.full(len(sample.y), np.nan))
        warn_of_thin_sample(sample)
        if options.needs_size and _is_constant(sample):
            inputs.note("no variation", "The survey's answers are all alike, so every area has that figure.")
            found = Fit(np.full_like(sample.y, np.nanmean(sample.y)), sample.unit, sample.sampled)
        elif options.keeps_sample and sample.exact.all():
            found = Fit(sample.y, sample.unit, sample.sampled)
        else:
            try:
                found = fit(sample)
            except TooFewError as error:
                if options.fallback is None:
                    raise
                inputs.warn("model not fitted", error.cause)
                found = Fit(np.full(len(sample.y), np.nan), sample.unit, sample.sampled)
        found = replace(found, ceiling=sample.ceiling)
        return with_exact(sample, found) if options.keeps_sample else found

    estimate = by_category(options, inputs, each, covers=covers, no_interval=no_interval, survey=survey)
    if options.quantile is None:
        return estimate
    survey = survey or Survey(inputs, options.survey)
    levels = [*inputs.geography.levels[1:], *inputs.geography.groupings]
    return replace(estimate, above={level: _quantiles(survey, options.quantile, level) for level in levels})


def with_exact(sample: Sample, fit: Fit) -> Fit:
    """An area whose units are all in the sample keeps its own figure, with no error."""
    if not sample.exact.any():
        return fit
    values, lower, upper = (np.where(sample.exact, sample.y, each) for each in (fit.values, *fit.interval))
    mse = np.where(sample.exact, 0, np.nan if fit.mse is None else fit.mse)
    return replace(fit, values=values, mse=mse, bounds=(lower, upper))


def _is_constant(sample: Sample) -> bool:
    y = sample.y[sample.sampled]
    still = negligible(y, np.nan_to_num(sample.raw_variance[sample.sampled]))
    return len(y) > 1 and bool(still.all() and np.ptp(y) <= 1e-12 * np.abs(y).max())


def _quantiles(survey: Survey, share: float, level: str) -> Floats:
    """A larger area's quantile is no mean of its parts', so it comes from its own records."""
    inputs = survey.inputs
    each = [survey.statistic(survey.answers(category, True), level, share) for category in range(inputs.shape[1])]
    found = np.column_stack([own.mean for own in each if own])
    if survey.year != inputs.year:
        found[:] = np.nan
    if (empty := np.flatnonzero(np.isnan(found).any(axis=1))).size:
        where = inputs.geography.describe(empty, level)
        inputs.warn("no quantile", f"There is no sample in {where}, so no quantile: it cannot be had from the parts'.")
    return found

"""Fitting a survey method to each category, and assembling the fits into the series' estimate."""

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
from ....structures.results import Interval, SurveyWorking
from ...base import Diagnostic, Estimate, Inputs
from .sample import Sample, direct_sample
from .survey_method import FromDirect, SurveyMethod
from .survey_source import Survey
from .survey_warnings import check_against_survey, check_series, warn_of_thin_sample

NORMAL_90 = float(ndtri(0.95))


@dataclass(frozen=True, eq=False, repr=False)
class Shrinkage:
    """The terms of a fit whose values are weight x direct + (1 - weight) x synthetic."""

    weight: Floats
    synthetic: Floats
    variance: Floats | None = None
    """The sampling variances that the weights rest on, if they rest on any."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The fit for one category. `values`, `mse` and `bounds` are per `unit`. The bounds default to a t interval."""

    values: Floats
    unit: Floats
    sampled: Flags
    mse: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    diagnostics: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """The statistics of the fit, by name and term."""
    ceiling: float = np.inf
    """The upper limit of a value, such as 1 for a proportion."""
    degrees: Floats | float = np.inf
    shrinkage: Shrinkage | None = None

    @property
    def interval(self) -> tuple[Floats, Floats]:
        half_width = t_90(self.degrees) * np.sqrt(np.nan if self.mse is None else self.mse)
        return self.bounds or (self.values - half_width, self.values + half_width)


def t_90(degrees: Floats | float) -> Floats:
    """The half-width of a 90% interval, in standard errors."""
    return stdtrit(degrees, 0.95)


def estimate_by_category(
    options: SurveyMethod,
    inputs: Inputs,
    fit: Callable[[Survey, int], Fit],
    *,
    covers: str = "",
    no_interval: str = "",
    survey: Survey | None = None,
) -> Estimate:
    """Calls `fit` for each category, checks the result against the survey, and returns it as an estimate."""
    survey, fits, diagnostics = survey or Survey(inputs, options.survey), [], []
    check_series(survey)
    for category, label in enumerate(inputs.categories):
        with naming_areas(prefix=f'For {inputs.series.category} "{label}": ' if label else ""):
            fits.append(found := fit(survey, category))
        figures = {("sampled areas", ""): found.sampled.sum(), **found.diagnostics}
        diagnostics += [
            Diagnostic(name, ": ".join(filter(None, [label, term])), float(value))
            for (name, term), value in figures.items()
            if np.isfinite(value)
        ]
    values, mse, lower, upper = np.stack([_on_series_scale(inputs, found) for found in fits], axis=2)
    check_against_survey(options, survey, values, np.fmax(upper, values))
    bounded = not np.isnan(lower).all()
    return Estimate(
        values,
        mse=mse if bounded else None,
        intervals={inputs.geography.finest: Interval(lower, upper, covers)} if bounded else {},
        no_interval=no_interval if np.isnan(lower).any() else "",
        kinds=_kinds(np.column_stack([found.sampled for found in fits])),
        diagnostics=diagnostics,
        unweighted=survey.unweighted_numerators,
        # Totals get no ceiling, since their control may count more units than `size` does.
        ceiling=max(found.ceiling for found in fits) if inputs.series.denominator else np.inf,
    )


def _on_series_scale(inputs: Inputs, fit: Fit) -> Floats:
    """The values, MSE, lower and upper bounds, clipped to the possible range and multiplied by `unit`."""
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
    # The interval is shifted with a clipped figure, so that it still extends into the possible range.
    lower, upper = np.clip(np.array(fit.interval) + (values - fit.values), floor, fit.ceiling)
    return np.stack([np.where(fit.unit == 0, 0, values), mse * fit.unit, lower, upper]) * fit.unit


def _kinds(sampled: Flags) -> NDArray[np.str_]:
    return np.where(sampled.all(axis=1), "sampled", np.where(sampled.any(axis=1), "partly sampled", "unsampled"))


@contextmanager
def naming_areas(rows: Flags | None = None, prefix: str = "") -> Iterator[None]:
    """Converts the positions in an estimator's error to those of the series' areas, and prefixes its message.

    `rows` marks the areas that the estimator was given.
    """
    try:
        yield
    except EstimationError as error:
        raise type(error)(
            prefix + error.cause, error.areas if rows is None else np.flatnonzero(rows)[list(error.areas)]
        ) from None


def spread(values: Floats, rows: Flags) -> Floats:
    """Expands the values of the areas in `rows` to all areas, with NaN for the others."""
    full = np.full(len(rows), np.nan)
    full[rows] = values
    return full


def estimate_from_samples(
    options: FromDirect,
    inputs: Inputs,
    fit: Callable[[Sample], Fit],
    *,
    covers: str = "",
    no_interval: str = "",
    survey: Survey | None = None,
) -> Estimate:
    """Calls `fit` with each category's direct estimates, and handles the cases that need no model.

    `survey` may be an earlier year's, for a year that has none. No area then has a direct estimate.
    """
    steps: list[Floats] = []

    def each(survey: Survey, category: int) -> Fit:
        sample = direct_sample(options, survey, category)
        if survey.year != inputs.year:
            sample = replace(sample, y=np.full(len(sample.y), np.nan))
        warn_of_thin_sample(sample)
        if options.needs_size and _has_no_variation(sample):
            inputs.note("no variation", "The survey's answers are all alike, so every area has that figure.")
            found = Fit(np.full_like(sample.y, np.nanmean(sample.y)), sample.unit, sample.sampled)
        elif options.uses_own_sample and sample.exact.all():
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
        found = with_exact(sample, found) if options.uses_own_sample else found
        steps.append(_steps(sample, found))
        return found

    estimate = estimate_by_category(options, inputs, each, covers=covers, no_interval=no_interval, survey=survey)
    direct, direct_se, variance, synthetic, weight = np.stack(steps, axis=2)
    error = np.full(direct.shape, np.nan) if estimate.mse is None else _root(estimate.mse)
    working = SurveyWorking(direct, direct_se, variance, synthetic, weight, estimate.values.copy(), error)
    estimate = replace(estimate, survey_working=working)
    if options.quantile is None:
        return estimate
    survey = survey or Survey(inputs, options.survey)
    levels = [*inputs.geography.levels[1:], *inputs.geography.groupings]
    above = {level: _quantiles(survey, options.quantile, level) for level in levels}
    return replace(estimate, above=above, is_quantile=True)


def _steps(sample: Sample, fit: Fit) -> Floats:
    """The direct estimates, their standard errors, and the variance, target and weight of any shrinkage.

    They are on the series' scale, as step x area.
    """
    unit, unknown = sample.unit, np.full(len(sample.y), np.nan)
    used = fit.shrinkage or Shrinkage(unknown, unknown)
    variance = unknown if used.variance is None else np.where(sample.exact, 0, used.variance)
    own, variance = np.where(sample.sampled, [sample.raw_variance, variance], np.nan) * unit**2
    weight = np.where(sample.exact & (fit.shrinkage is not None), 1, used.weight)
    return np.stack([sample.y * unit, _root(own), variance, used.synthetic * unit, weight])


def _root(variance: Floats) -> Floats:
    """The square root, or NaN for an estimated variance that is negative."""
    return np.sqrt(np.where(variance >= 0, variance, np.nan))


def with_exact(sample: Sample, fit: Fit) -> Fit:
    """Gives each fully enumerated area its own figure, with no error."""
    if not sample.exact.any():
        return fit
    values, lower, upper = (np.where(sample.exact, sample.y, each) for each in (fit.values, *fit.interval))
    mse = np.where(sample.exact, 0, np.nan if fit.mse is None else fit.mse)
    return replace(fit, values=values, mse=mse, bounds=(lower, upper))


def _has_no_variation(sample: Sample) -> bool:
    y = sample.y[sample.sampled]
    still = negligible(y, np.nan_to_num(sample.raw_variance[sample.sampled]))
    return len(y) > 1 and bool(still.all() and np.ptp(y) <= 1e-12 * np.abs(y).max())


def _quantiles(survey: Survey, share: float, level: str) -> Floats:
    """The quantile of each area of `level`, from its own records, since it cannot be aggregated from smaller areas."""
    inputs = survey.inputs
    each = [survey.statistic(survey.answers(category, True), level, share) for category in range(inputs.shape[1])]
    found = np.column_stack([own.mean for own in each if own])
    if survey.year != inputs.year:
        found[:] = np.nan
    if (empty := np.flatnonzero(np.isnan(found).any(axis=1))).size:
        where = inputs.geography.describe(empty, level)
        inputs.warn(
            "no quantile", f"There is no sample in {where}, so it has no quantile. Quantiles cannot be aggregated."
        )
    return found

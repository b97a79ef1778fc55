"""From a survey method's fit for each category to the series' estimate."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from ....estimators.array_checks import Flags, Floats
from ....estimators.estimation_error import EstimationError
from ....structures.results import Interval
from ...base import Diagnostic, Estimate, Inputs
from .survey_method import SurveyMethod
from .survey_source import Survey
from .survey_warnings import check_against_survey, check_series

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

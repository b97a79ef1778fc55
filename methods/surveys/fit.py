"""From a survey method's fit for each category to the series' estimate."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ...estimators.arrays import Flags, Floats
from ...estimators.errors import EstimationError
from ...structures.results import Interval
from ..base import Diagnostic, Estimate, Inputs
from .base import SurveyMethod
from .source import Survey

NORMAL_90 = float(ndtri(0.95))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One category. `values`, `mse` and `bounds` are per `unit`; the bounds default to normal ones from `mse`."""

    values: Floats
    unit: Floats
    sampled: Flags
    mse: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    diagnostics: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By name and term."""
    ceiling: float = np.inf
    """The most that a value can be, as 1 is for a proportion."""


def by_category(
    options: SurveyMethod, inputs: Inputs, fit: Callable[[Survey, int], Fit], *, covers: str = "", no_interval: str = ""
) -> Estimate:
    survey, fits, diagnostics = Survey(inputs, options.survey), [], []
    category_column, denominator = inputs.series.category, inputs.series.denominator
    if category_column and denominator and category_column not in inputs.layout(denominator).by:
        text = (
            f"Each figure is the mean within its {category_column}, but {denominator} is not by {category_column}, so "
            "higher levels weigh the areas by their whole size. Give a denominator that is."
        )
        inputs.warn("denominator lacks category", text, dated=False)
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
    bounded = not np.isnan(lower).all()
    return Estimate(
        values,
        mse=mse if bounded else None,
        intervals={inputs.geography.finest: Interval(lower, upper, covers)} if bounded else {},
        no_interval=no_interval if np.isnan(lower).any() else "",
        kinds=_kinds(np.column_stack([found.sampled for found in fits])),
        diagnostics=diagnostics,
    )


def _scaled(inputs: Inputs, fit: Fit) -> Floats:
    """Values, MSE, lower and upper bounds, kept to what is possible and put on the series' scale."""
    floor = -np.inf if inputs.structures.signed else 0
    if (outside := ((fit.values < floor) | (fit.values > fit.ceiling * (1 + 1e-9))) & (fit.unit != 0)).any():
        inputs.warn(
            "out of range",
            "The model gives figures below zero, or proportions above one. They are set to that bound.",
            np.flatnonzero(outside),
        )
    values = np.clip(fit.values, floor, fit.ceiling)
    mse = np.full(len(values), np.nan) if fit.mse is None else fit.mse
    lower, upper = np.clip(
        fit.bounds or (values - NORMAL_90 * mse**0.5, values + NORMAL_90 * mse**0.5), floor, fit.ceiling
    )
    if (degenerate := lower == upper).any():  # The whole interval was out of range, so the model has failed there.
        lower, upper = np.where(degenerate, np.nan, lower), np.where(degenerate, np.nan, upper)
    return np.stack([np.where(fit.unit == 0, 0, values), mse * fit.unit, lower, upper]) * fit.unit


def _kinds(sampled: Flags) -> NDArray[np.str_]:
    return np.where(sampled.all(axis=1), "sampled", np.where(sampled.any(axis=1), "partly sampled", "unsampled"))


@contextmanager
def naming(rows: Flags | None = None, prefix: str = "") -> Iterator[None]:
    """Lets an estimator's error name areas, not positions. `rows` are the areas that the estimator was given."""
    try:
        yield
    except EstimationError as error:
        raise EstimationError(
            prefix + error.cause, error.areas if rows is None else np.flatnonzero(rows)[list(error.areas)]
        ) from None


def spread(values: Floats, rows: Flags) -> Floats:
    """Values of some areas, with NaN for the others."""
    full = np.full(len(rows), np.nan)
    full[rows] = values
    return full

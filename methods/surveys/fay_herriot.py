from typing import Literal

import numpy as np
from pydantic import Field

from ...estimators import surveys
from ...estimators.array_checks import Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...estimators.surveys.models.model_variance import Fitting
from ..base import Estimate, Inputs
from .common.area_level import (
    COVERS,
    NO_INTERVAL,
    AreaLevel,
    RegressionTerms,
    fay_herriot_diagnostics,
    independent_areas,
)
from .common.fit import Fit, estimate_from_samples, naming_areas, spread
from .common.sample import Sample
from .common.survey_warnings import warn_of_no_model_variance
from .common.variances import variance_function, variances


class FayHerriot(AreaLevel):
    """A weighted mean of each area's direct estimate and a regression on indicators. The weights follow their
    variances, and the model gives an interval."""

    name = "fay_herriot"
    citation = "Fay and Herriot (1979)"

    fit: Fitting = "floored"
    """How the model variance is estimated. "floored" is REML, but never less than about half its standard error."""
    scale: Literal["identity", "log", "logit", "arcsine"] = "identity"  # pyright: ignore[reportIncompatibleVariableOverride]
    """The scale of the model. "log" keeps amounts above zero; "logit" and "arcsine" keep proportions in bounds."""
    limit: float | None = Field(default=None, gt=0)
    """Keeps each estimate within this many standard errors of the direct one. Fay and Herriot used 1."""

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            terms = self.terms(sample)
            if self.scale == "arcsine" or (
                self.scale == "log" and self.smoothing != "full" and np.nanmin(sample.y) > 0
            ):
                return self._transformed(sample, terms)
            return self.fitted([sample], terms.rows, independent_areas(terms, self.fit, self.limit))

        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)

    def _transformed(self, sample: Sample, terms: RegressionTerms) -> Fit:
        """Fits the model to the logarithm or the arcsine of the direct estimates themselves."""
        rows, whole, is_log = terms.rows, self.out_of, self.scale == "log"
        variance = variances(sample, self.smoothing, relative=is_log)
        size = None if is_log else _effective_size(self, sample, variance)[rows]
        with naming_areas(rows):
            found = surveys.fay_herriot(
                sample.y[rows] / whole,
                variance[rows] / whole**2,
                terms.matrix,
                self.fit,
                scale="log" if is_log else "arcsine",
                limit=self.limit,
                effective_size=size,
                names=terms.names,
            )
        if found.at_floor:
            warn_of_no_model_variance(sample.survey.inputs)
        lower, upper = (spread(bound * whole, rows) for bound in found.interval())
        values, mse = spread(found.estimate * whole, rows), spread(found.mse * whole**2, rows)
        return Fit(values, sample.unit, sample.sampled, mse, (lower, upper), fay_herriot_diagnostics(found, terms))


def _effective_size(options: FayHerriot, sample: Sample, variance: Floats) -> Floats:
    """The effective sample size p(1 - p)/variance.

    The overall p is used where an area's own may not match its variance.
    """
    whole = options.out_of
    p = sample.y / whole
    if (outside := (p < 0) | (p > 1)).any():
        raise EstimationError(
            f'scale = "arcsine" needs figures from 0 to {whole:g}. For percentages, set out_of = 100.',
            np.flatnonzero(outside),
        )
    overall = float(np.nansum(p * sample.weight) / sample.weight.sum())
    if sample.found:
        p, variance = np.full(len(p), overall), variances(sample, "full")
    p = np.where((p == 0) | (p == 1), overall, p)
    if not sample.found and options.smoothing == "full":
        variance = variance_function(sample, "full").at(p * whole)
    return ratio(p * (1 - p) * whole**2, variance)

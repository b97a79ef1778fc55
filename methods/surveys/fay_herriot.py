from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...estimators import surveys
from ...estimators.arrays import Flags, Floats, ratio
from ...estimators.errors import EstimationError
from ...study.errors import InputError
from ..base import Estimate, Inputs, Series, Study, check_level
from .base import OnIndicators
from .composite import COVERS
from .fit import Fit, by_category, naming, spread
from .indicators import indicators_of
from .sample import Sample, direct_sample
from .source import Survey


class FayHerriot(OnIndicators):
    """Weighs each direct estimate against a regression on indicators, by their variances. Gives an interval."""

    name = "fay_herriot"
    citation = "Fay and Herriot (1979)"
    needs_indicators: ClassVar[bool] = False

    fit: Literal["reml", "ml", "moment", "adjusted"] = "reml"
    """How the model variance is estimated. "adjusted" never gives zero, and suits a few dozen areas."""
    scale: Literal["identity", "log", "arcsine"] = "identity"
    """The scale of the model: "log" for positive amounts, "arcsine" for proportions."""
    out_of: float = Field(default=1, gt=0)
    """For "arcsine": 100 if the figures are percentages."""
    limit: float | None = Field(default=None, gt=0)
    """Keeps each estimate within this many standard errors of the direct one. Fay and Herriot used 1."""
    intercepts: str | None = None
    """A level whose areas each get their own intercept."""

    def is_scaled(self) -> bool:
        return super().is_scaled() or bool(self.indicators or self.log_indicators)

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("intercepts", self.intercepts, study)
        if self.scale != "arcsine" and "out_of" in self.model_fields_set:
            raise ValueError('out_of is for scale = "arcsine". Set that, or remove out_of.')

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(survey: Survey, category: int) -> Fit:
            sample = direct_sample(self, survey, category)
            known, whole = indicators_of(self, sample), self.out_of
            rows, variance = known.rows, sample.variance(self.smoothing, relative=self.scale == "log")
            intercepts, names = self._intercepts(sample, rows)
            with naming(rows):
                found = surveys.fay_herriot(
                    sample.y[rows] / whole,
                    variance[rows] / whole**2,
                    np.column_stack([intercepts, known.matrix]),
                    self.fit,
                    scale=self.scale,
                    limit=self.limit,
                    effective_size=_effective_size(sample, variance, whole)[rows] if self.scale == "arcsine" else None,
                    names=[*names, *known.names],
                )
            diagnostics = {
                ("model variance", ""): found.model_variance,
                ("mean weight on direct", ""): float(found.weight[found.sampled].mean()),
                ("AIC", ""): found.aic,
            }
            for name, coefficient, error in zip(
                [*names, *known.names], found.coefficients, found.coefficient_se, strict=True
            ):
                diagnostics |= {("coefficient", name): coefficient, ("standard error", name): error}
            lower, upper = (spread(bound * whole, rows) for bound in found.interval())
            if found.model_variance == 0:
                inputs.warn(
                    "no model variance",
                    "The model variance is estimated as zero, so every area takes the regression's figure, and "
                    'unsampled areas have no interval. fit = "adjusted" avoids this.',
                )
                lower, upper = (np.where(sample.sampled, bound, np.nan) for bound in (lower, upper))
            values, mse = spread(found.estimate * whole, rows), spread(found.mse * whole**2, rows)
            return Fit(values, sample.unit, sample.sampled, mse, (lower, upper), diagnostics, sample.ceiling)

        return by_category(self, inputs, fit, covers=COVERS, no_interval="the model gives no measure of error there")

    def _intercepts(self, sample: Sample, rows: Flags) -> tuple[Floats, list[str]]:
        geography, level = sample.survey.inputs.geography, self.intercepts
        region = geography.parents(geography.finest, level)[rows]
        present = np.unique(region)
        if len(lacking := np.setdiff1d(present, region[sample.sampled[rows]])):
            raise InputError(
                f"There is no sample in {geography.describe(lacking, level)} for an intercept. Remove intercepts."
            )
        names = [f"{level} {code}" for code in geography.codes(level)[present]] if level else ["intercept"]
        return (region[:, None] == present).astype(np.float64), names


def _effective_size(sample: Sample, variance: Floats, whole: float) -> Floats:
    """p(1 - p)/variance, with the overall p wherever the area's own cannot be trusted to go with its variance."""
    p = sample.y / whole
    if (outside := (p < 0) | (p > 1)).any():
        raise EstimationError(
            f'scale = "arcsine" needs figures from 0 to {whole:g}. For percentages, set out_of = 100.',
            np.flatnonzero(outside),
        )
    overall = np.nansum(p * sample.weight) / sample.weight.sum()
    if sample.found:
        p, variance = np.full(len(p), overall), sample.variance("full")
    p = np.where((p == 0) | (p == 1), overall, p)
    return ratio(p * (1 - p) * whole**2, variance)

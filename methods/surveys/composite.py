from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from ...estimators import surveys
from ...estimators.array_checks import Floats
from ..base import Estimate, Inputs, Ref, Series, Study
from .common.area_level import COVERS
from .common.fit import Fit, Shrinkage, estimate_from_samples
from .common.sample import Sample
from .common.survey_method import FromDirect
from .common.variances import variances


class Composite(FromDirect):
    """A weighted mean of the direct estimate and a synthetic one."""

    name = "composite"
    citation = "Schaible (1978); Drew, Singh and Choudhry (1982)"
    needs_errors: ClassVar[bool] = True

    synthetic: Ref
    """The synthetic estimate, or any other that does not depend on the area's own sample."""
    weighting: Literal["mse", "sample_size"] = "mse"
    """Weights inverse to the mean squared errors, or by the area's sum of weights over its size."""
    delta: float = Field(default=1, gt=0)
    """For "sample_size": the direct estimate is used alone once its sum of weights is this many times the size."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if self.weighting == "sample_size" and not self.survey_source(series, study).is_microdata:
            raise ValueError('weighting = "sample_size" needs microdata. Use "mse".')
        if self.weighting == "mse" and "delta" in self.model_fields_set:
            raise ValueError('delta is for weighting = "sample_size". Set that, or remove delta.')

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            synthetic = sample.per_unit(self.synthetic)
            if self.weighting == "sample_size":
                size = np.asarray(sample.size)
                y = np.where(size > 0, sample.y, np.nan)
                return blended(sample, surveys.sample_size_dependent(y, synthetic, sample.weight, size, self.delta))
            variance = variances(sample, self.smoothing)
            found = surveys.composite(sample.y, variance, synthetic)
            if found.mse is None:
                inputs.warn(
                    "no model variance",
                    "The direct estimates differ from the synthetic ones by no more than sampling error, so get no "
                    "weight.",
                )
                return blended(sample, found, variance)
            return replace(
                blended(sample, found, variance),
                mse=np.where(sample.sampled, found.mse, np.nan),
                degrees=max(sample.sampled.sum() - 1, 1),
            )

        reason = (
            "these weights give no MSE" if self.weighting == "sample_size" else "the sample cannot measure the bias"
        )
        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=reason)


def blended(sample: Sample, found: surveys.CompositeFit, variance: Floats | None = None) -> Fit:
    """A composite estimate as a `Fit`, with the mean weight on the direct estimates as a diagnostic."""
    diagnostics = {("mean weight on direct", ""): float(found.weight[sample.sampled].mean())}
    shrinkage = Shrinkage(found.weight, found.target, variance)
    return Fit(found.estimate, sample.unit, sample.sampled, diagnostics=diagnostics, shrinkage=shrinkage)

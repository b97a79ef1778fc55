"""A survey's counts by area and category, as the estimators that update SPREE take them."""

import numpy as np
from numpy.typing import ArrayLike

from ..array_checks import Floats, numbers, refuse
from ..estimation_error import EstimationError
from .raking.axis_labels import align
from .structure_preserving import SpreeFit


def effective_counts(fit: SpreeFit, sample: ArrayLike, design_effect: ArrayLike) -> Floats:
    """The counts of a simple random sample that would be as precise. An area of NaN or zeros is unsampled."""
    shape = fit.estimate.shape
    axes = fit.allocation.axes
    counts = numbers("sample", align("sample", sample, axes[:2], 0.0, axes), shape=shape, missing=True, negative=False)
    absent = np.isnan(counts)
    refuse(absent & (counts > 0).any(axis=1, keepdims=True), "sample is missing, in an area that has other counts,")
    effect = numbers("design_effect", align("design_effect", design_effect, axes[:1], table=axes))
    if effect.shape not in ((), shape[:1]) or (effect <= 0).any():
        raise EstimationError("design_effect must be one positive number, or one for each area.")
    if shape[1] < 2:
        raise EstimationError("A sample tells how an area divides among categories, so there must be at least two.")
    counts = np.nan_to_num(counts) / effect.reshape(-1, 1)
    if not counts.any():
        raise EstimationError("The sample is empty. Use SPREE without it.")
    return counts

"""Warnings for where the methods miss their targets of bias and coverage, as docs/accuracy/surveys.md shows."""

import numpy as np

from ...base import Inputs
from .sample import Sample

_FEW_PSUS = 5
_FEW_IN_GROUP = 20


def warn_of_thin_sample(sample: Sample) -> None:
    information = sample.information
    if information is None or sample.size is None or not (rows := sample.sampled & ~sample.exact).any():
        return
    if np.median(information.degrees[rows]) + 1 < _FEW_PSUS:
        sample.survey.inputs.warn(
            "thin sample",
            f"Most sampled areas have fewer than {_FEW_PSUS} PSUs. Their means and variances are then uncertain: the "
            "figures can be biased by a few percent, and 90% intervals can cover well under or over that. Pool years "
            "or areas, or add indicators.",
            dated=False,
        )


def warn_of_thin_groups(sample: Sample, groups: int) -> None:
    information, weight = sample.information, sample.survey.design.weight
    if information and np.ptp(weight) > 0 and np.median(information.records[sample.sampled]) < _FEW_IN_GROUP * groups:
        sample.survey.inputs.warn(
            "thin groups",
            f"Most areas have fewer than {_FEW_IN_GROUP} records for each group. Weighted means of so few can be "
            "biased by a few percent. Use fewer groups.",
            dated=False,
        )


def warn_of_no_model_variance(inputs: Inputs) -> None:
    inputs.warn(
        "no model variance",
        "The sample cannot tell the areas' own effects from none, so the figures keep close to the regression. The "
        "intervals allow for effects too small to show, and may be wider than they need be.",
    )

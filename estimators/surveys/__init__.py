"""Estimators from surveys."""

from .diagnostics import PooledFit, RegressionEffect, domain_classes, pooled_fit, regression_effect
from .indirect.base_units import BaseUnits, base_unit
from .indirect.partial_margins import PartialInformationFit, margin_restrictions, partial_information
from .indirect.sample_regression import (
    AdjustedSynthetic,
    RegressionSampleFit,
    levy_adjustment,
    regression_sample,
    regression_sample_mse,
    synthetic_regression,
)
from .indirect.shrinkage import CompositeFit, composite, james_stein, sample_size_dependent
from .indirect.synthetic_estimates import SyntheticFit, prediction_form, synthetic_mean, synthetic_total
from .models.area_model import FayHerriotFit, fay_herriot
from .models.sampling_variance import smooth_variances
from .models.spatial import SpatialFayHerriotFit, spatial_fay_herriot
from .models.time_series_model import RaoYuFit, rao_yu
from .models.unit_model import NestedErrorFit, nested_error
from .sampling.design import SampleDesign, sample_design
from .sampling.direct_estimates import direct, horvitz_thompson
from .sampling.domains import DomainEstimates, PostStratifiedFit, domain_covariance, domain_estimates, post_stratified
from .sampling.replicates import Replicates

__all__ = [
    "AdjustedSynthetic",
    "BaseUnits",
    "CompositeFit",
    "DomainEstimates",
    "FayHerriotFit",
    "NestedErrorFit",
    "PartialInformationFit",
    "PooledFit",
    "PostStratifiedFit",
    "RaoYuFit",
    "RegressionEffect",
    "RegressionSampleFit",
    "Replicates",
    "SampleDesign",
    "SpatialFayHerriotFit",
    "SyntheticFit",
    "base_unit",
    "composite",
    "direct",
    "domain_classes",
    "domain_covariance",
    "domain_estimates",
    "fay_herriot",
    "horvitz_thompson",
    "james_stein",
    "levy_adjustment",
    "margin_restrictions",
    "nested_error",
    "partial_information",
    "pooled_fit",
    "post_stratified",
    "prediction_form",
    "rao_yu",
    "regression_effect",
    "regression_sample",
    "regression_sample_mse",
    "sample_design",
    "sample_size_dependent",
    "smooth_variances",
    "spatial_fay_herriot",
    "synthetic_mean",
    "synthetic_regression",
    "synthetic_total",
]

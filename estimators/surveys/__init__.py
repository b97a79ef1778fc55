"""Estimators from surveys."""

from .area_model import FayHerriot, fay_herriot
from .base_units import BaseUnits, base_unit
from .design import SampleDesign, sample_design
from .diagnostics import PooledFit, RegressionEffect, domain_classes, pooled_fit, regression_effect
from .domains import DomainEstimates, PostStratified, domain_covariance, domain_estimates, post_stratified
from .frames import direct, horvitz_thompson
from .over_time import RaoYu, rao_yu
from .partial import PartialInformation, margin_restrictions, partial_information
from .regression import (
    AdjustedSynthetic,
    RegressionSample,
    levy_adjustment,
    regression_sample,
    regression_sample_mse,
    synthetic_regression,
)
from .replicates import Replicates
from .sampling_variance import smooth_variances
from .shrinkage import Composite, composite, james_stein, sample_size_dependent
from .spatial import SpatialFayHerriot, spatial_fay_herriot
from .synthetic import Synthetic, prediction_form, synthetic_mean, synthetic_total
from .unit_model import NestedError, nested_error

__all__ = [
    "AdjustedSynthetic",
    "BaseUnits",
    "Composite",
    "DomainEstimates",
    "FayHerriot",
    "NestedError",
    "PartialInformation",
    "PooledFit",
    "PostStratified",
    "RaoYu",
    "RegressionEffect",
    "RegressionSample",
    "Replicates",
    "SampleDesign",
    "SpatialFayHerriot",
    "Synthetic",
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

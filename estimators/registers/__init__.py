"""Estimators from registers, and the back-tests that give them weights and intervals."""

from .backtest import Comparison, Decade, Standing, compare_methods, hold_out
from .base_blending import blended_base, learn_base_share
from .calibrated_intervals import Calibration, calibrate_intervals, held_out_intervals
from .components_of_change import accounting, administrative_records, component_method_1, component_method_2
from .error_of_closure import intercensal
from .extrapolation import censal_ratio, share_of_growth, trend
from .growth_equations import GrowthRegressionFit, learn_growth
from .lasting_correction import LastingFit, lasting, learn_lasting
from .least_squares import Regression
from .share_regression import RatioCorrelationFit, ratio_correlation
from .symptom_ratios import bogue_duncan, housing_unit, pool_years, vital_rates
from .weighted_average import CombinationFit, average, learn_combination

__all__ = [
    "Calibration",
    "CombinationFit",
    "Comparison",
    "Decade",
    "GrowthRegressionFit",
    "LastingFit",
    "RatioCorrelationFit",
    "Regression",
    "Standing",
    "accounting",
    "administrative_records",
    "average",
    "blended_base",
    "bogue_duncan",
    "calibrate_intervals",
    "censal_ratio",
    "compare_methods",
    "component_method_1",
    "component_method_2",
    "held_out_intervals",
    "hold_out",
    "housing_unit",
    "intercensal",
    "lasting",
    "learn_base_share",
    "learn_combination",
    "learn_growth",
    "learn_lasting",
    "pool_years",
    "ratio_correlation",
    "share_of_growth",
    "trend",
    "vital_rates",
]

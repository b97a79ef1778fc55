"""Estimators from registers, and the back-tests that weigh them and give them intervals."""

from .backtest import Comparison, Decade, Standing, compare_methods, hold_out
from .blended_base import blended_base, learn_base_share
from .closure import intercensal
from .combination import Combination, average, learn_combination
from .components import accounting, administrative_records, component_method_1, component_method_2
from .extrapolation import censal_ratio, share_of_growth, trend
from .growth import GrowthRegression, learn_growth
from .intervals import Calibration, calibrate_intervals, held_out_intervals
from .lasting import Lasting, lasting, learn_lasting
from .ratios import bogue_duncan, housing_unit, pool_years, vital_rates
from .regression import Regression
from .shares import RatioCorrelation, ratio_correlation

__all__ = [
    "Calibration",
    "Combination",
    "Comparison",
    "Decade",
    "GrowthRegression",
    "Lasting",
    "RatioCorrelation",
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

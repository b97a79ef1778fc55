"""Estimators from registers, and the back-tests that weigh them and give them intervals."""

from .backtest import Comparison, Standing, compare_methods, hold_out
from .closure import intercensal
from .combination import Combination, average, learn_combination
from .components import accounting, administrative_records, component_method_1, component_method_2
from .intervals import Calibration, calibrate_intervals, held_out_intervals
from .ratios import bogue_duncan, housing_unit, pool_years, vital_rates
from .regression import Regression
from .shares import RatioCorrelation, ratio_correlation

__all__ = [
    "Calibration",
    "Combination",
    "Comparison",
    "RatioCorrelation",
    "Regression",
    "Standing",
    "accounting",
    "administrative_records",
    "average",
    "bogue_duncan",
    "calibrate_intervals",
    "compare_methods",
    "component_method_1",
    "component_method_2",
    "held_out_intervals",
    "hold_out",
    "housing_unit",
    "intercensal",
    "learn_combination",
    "pool_years",
    "ratio_correlation",
    "vital_rates",
]

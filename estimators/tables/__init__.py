"""Estimators from tables: raking, and structure preserving estimation."""

from .amounts import per_capita
from .association import structure_from_tables
from .composite_tables import CompositeSpreeFit, composite_spree
from .forecast import SpreeForecast, forecast_spree
from .raking.agreement import MarginsDisagreeError
from .raking.margins import Margin, Pools
from .raking.proportional_fitting import EmptySliceError, IpfFit, NotConvergedError, RakingError, RakingWarning, ipf
from .sampling_error import MarginError, margin_error
from .structure_preserving import SpreeFit, spree
from .updated_interactions import UpdatedSpreeFit, gspree, mspree

__all__ = [
    "CompositeSpreeFit",
    "EmptySliceError",
    "IpfFit",
    "Margin",
    "MarginError",
    "MarginsDisagreeError",
    "NotConvergedError",
    "Pools",
    "RakingError",
    "RakingWarning",
    "SpreeFit",
    "SpreeForecast",
    "UpdatedSpreeFit",
    "composite_spree",
    "forecast_spree",
    "gspree",
    "ipf",
    "margin_error",
    "mspree",
    "per_capita",
    "spree",
    "structure_from_tables",
]

"""Estimators from tables: raking, and structure preserving estimation."""

from .agreement import MarginsDisagreeError
from .margins import Margin, Pools
from .raking import EmptySliceError, IpfFit, NotConvergedError, RakingError, ipf
from .spree import SpreeFit, spree

__all__ = [
    "EmptySliceError",
    "IpfFit",
    "Margin",
    "MarginsDisagreeError",
    "NotConvergedError",
    "Pools",
    "RakingError",
    "SpreeFit",
    "ipf",
    "spree",
]

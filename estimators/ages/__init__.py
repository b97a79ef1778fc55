"""Estimators of population by sex and age. Arrays are area x sex x age."""

from .bands import split_ages
from .cohort_component import Accounts, CohortComponentFit, cohort_component
from .cohort_spree import CohortSpreeFit, cohort_spree
from .hamilton_perry import HamiltonPerryFit, hamilton_perry

__all__ = [
    "Accounts",
    "CohortComponentFit",
    "CohortSpreeFit",
    "HamiltonPerryFit",
    "cohort_component",
    "cohort_spree",
    "hamilton_perry",
    "split_ages",
]

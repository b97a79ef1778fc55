"""Estimators of population by sex and age. Arrays are area x sex x age."""

from .age_spree import CohortSpreeFit, cohort_spree
from .bands import split_ages
from .cohort_accounts import Accounts, CohortComponentFit, cohort_component
from .cohort_change_ratios import HamiltonPerryFit, hamilton_perry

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

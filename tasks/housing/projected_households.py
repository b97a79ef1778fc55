"""A projection's households go on from the last row of the housing table of the series that it projects."""

from dataclasses import replace

import numpy as np

from ...estimators.array_checks import ratio
from ...structures.accounts import ProjectedEstimate
from ...structures.results import Estimate, Results
from .housing_table import households_by_level
from .stock_rows import Rounded

Estimates = dict[tuple[str, int], Estimate]


def with_launch_households(results: Results, name: str, estimates: Estimates, rounded: Rounded) -> Estimates:
    """Scales each area's headship rates to give the table's households at the launch, at the finest level it has."""
    structures = results.structures[name]
    origin, geography = structures.series.projects or "", structures.geography
    projected = {key: each for key, each in estimates.items() if isinstance(each, ProjectedEstimate)}
    at_launch = next((each.launch_households for each in projected.values()), None)
    year = results.launch_year(name)
    if at_launch is None or year is None or not structures.study.series[origin].housing:
        return estimates
    factors = np.full(len(at_launch), np.nan)
    for level, published in households_by_level(results, origin, rounded, year).items():
        own = ratio(published, geography.add_up(at_launch, geography.finest, level))
        factors = np.where(np.isnan(factors), own[geography.parents(geography.finest, level)], factors)
    factors = np.nan_to_num(factors, nan=1)
    return estimates | {
        key: replace(each, households=each.households * factors)
        for key, each in projected.items()
        if each.households is not None
    }

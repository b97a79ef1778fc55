"""The roles that a source can have, and the constants that say how far each is trusted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Constants = Mapping[str, Mapping[str, float]]
"""By kind of constant, and then by name. "error" and "elasticity" are by role, or by source once they are learned."""

TREND = "trend"
"""The earlier censuses, where they stand beside the sources."""


@dataclass(frozen=True)
class Role:
    """What is fixed about a kind of source."""

    measures: Literal["people", "housing", "symptom"]
    """Sources of people share their errors, and so do sources of housing. Each group counts as one source."""
    error_of_total: float
    """The standard deviation of its error in the yearly growth of all areas together."""


ROLES = {
    "components": Role("people", 0.0006),
    "residents": Role("people", 0.0006),
    "counts": Role("people", 0.0006),
    "official": Role("people", 0.002),
    "dwellings": Role("housing", 0.006),
    "permits": Role("housing", 0.006),
    "natural_increase": Role("symptom", 0.003),
    "migration": Role("symptom", 0.01),
    "voters": Role("symptom", 0.01),
    "pupils": Role("symptom", 0.01),
    "births": Role("symptom", 0.02),
    "deaths": Role("symptom", 0.02),
    "others": Role("symptom", 0.03),
}

ERROR_GROWTH = 0.75
"""Errors grow as this power of the time: faster than a random walk, and more slowly than a wrong rate of growth."""

# benchmarks/accuracy/auto/ fits these to the censuses of nine countries, and prints them in this form.
DEFAULTS: Constants = {
    "trend": {"area": 0.56, "region": 0.63, "earlier": 0.16, "size": 0.12},
    "half trust": {"people": 2000},
    "error": {
        "trend": 0.087,
        "components": 0.035,
        "residents": 0.015,
        "counts": 0.02,
        "official": 0.044,
        "dwellings": 0.05,
        "permits": 0.087,
        "natural_increase": 0.09,
        "migration": 0.06,
        "voters": 0.088,
        "pupils": 0.11,
        "births": 0.08,
        "deaths": 0.18,
        "others": 0.19,
        "within region": 0.1,
    },
    "elasticity": {
        "dwellings": 1.25,
        "permits": 1.25,
        "natural_increase": 1.7,
        "migration": 1.0,
        "voters": 1.0,
        "pupils": 1.0,
        "births": 0.9,
        "deaths": 1.0,
        "others": 1.1,
    },
    "total": {"persistence": 0.8},
    "interval": {"factor": 1.8, "size": 0.1},
}

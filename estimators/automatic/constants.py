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

# benchmarks/accuracy/auto/ fits these to the censuses of nine countries. docs/methods/auto.md says what each is.
DEFAULTS: Constants = {
    "trend": {"area": 0.562, "region": 0.639, "earlier": 0.155, "size": 0.137},
    "half trust": {"people": 1270.0},
    "error": {
        "trend": 0.104,
        "components": 0.0245,
        "residents": 0.0261,
        "counts": 0.0198,
        "official": 0.0417,
        "dwellings": 0.0459,
        "permits": 0.0983,
        "natural_increase": 0.0801,
        "migration": 0.06,
        "voters": 0.124,
        "pupils": 0.105,
        "births": 0.07,
        "deaths": 0.193,
        "others": 0.193,
        "within region": 0.127,
    },
    "elasticity": {
        "dwellings": 1.13,
        "permits": 1.26,
        "natural_increase": 1.23,
        "migration": 1.0,
        "voters": 1.13,
        "pupils": 1.01,
        "births": 0.948,
        "deaths": 1.08,
        "others": 1.24,
    },
    "total": {"persistence": 0.748},
    "interval": {"factor": 0.996, "size": 0.0581},
}

"""The geography's neighbours, as the weight matrix of a spatial model."""

import numpy as np
from scipy import sparse

from ....estimators.array_checks import Flags
from ....estimators.surveys.models.spatial_effects import Neighbours, row_standardised
from ....study.extract import positions
from ...base import Inputs, Study


def require_neighbours(study: Study) -> None:
    """Raises `ValueError` unless the study has a file of neighbours or shapes of its finest areas."""
    geography = study.geography
    if not (geography.neighbours or (geography.shapes and geography.shapes.level in (None, geography.levels[0]))):
        raise ValueError(
            'This needs the areas\' neighbours. Give [geography] a file of pairs, as neighbours = "neighbours.csv", or '
            "shapes of the finest areas."
        )


def neighbours_of(inputs: Inputs, rows: Flags) -> Neighbours:
    """The row-standardised neighbour weights among the areas in `rows`."""
    pairs, count = inputs.structures.neighbours, inputs.shape[0]
    assert pairs is not None
    geography, level = inputs.geography, inputs.study.geography.levels[0]
    parent = geography.parents(level, geography.finest)
    one, other = (parent[positions(pairs[column], geography.codes(level))] for column in ("area", "neighbour"))
    weights = sparse.csr_array((pairs["weight"].to_numpy() * (one != other), (one, other)), shape=(count, count))
    if level != geography.finest:  # Larger areas are neighbours if any of their parts are.
        weights.data = np.sign(weights.data)
    weights = weights[rows][:, rows]
    if (isolated := np.flatnonzero(rows)[weights.sum(axis=1) == 0]).size:
        inputs.note("no neighbours", "An area with no neighbours borrows from none.", isolated, dated=False)
    return Neighbours(row_standardised(weights), int(rows.sum()))

"""Association structures: what is carried over from the census (Purcell and Kish 1980, sections 4 and 6)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..arrays import Flags, Floats
from ..errors import EstimationError
from .labels import Axis
from .margins import Margin, Target, as_targets, checked_axes, keep
from .raking import NotConvergedError, rake

Association = Literal["full", "two_way", "groups"] | Sequence[Sequence[int]]


def structure(census: Floats, association: Association, possible: Flags | None, axes: Sequence[Axis]) -> Floats:
    """The seed for raking. `census` is area x category x groups, and is zero where not `possible`."""
    groups = tuple(range(2, census.ndim))
    if not isinstance(association, str):
        return log_linear(census, association, possible, axes)
    if association == "full":
        return census
    if association == "two_way":
        return log_linear(census, [(0, 1), (0, *groups), (1, *groups)], possible, axes)
    if association == "groups":
        return log_linear(census, [(0, *groups)], possible, axes)
    raise EstimationError(f"association is 'full', 'two_way', 'groups' or a list of terms, not {association!r}.")


def log_linear(census: Floats, terms: Sequence[Sequence[int]], possible: Flags | None, axes: Sequence[Axis]) -> Floats:
    """The maximum likelihood fit of the hierarchical log-linear model with these highest terms."""
    kept = [tuple(sorted(checked_axes("A term of the model", term, census.ndim))) for term in terms]
    margins = [Margin(term, keep(census, term).reshape([census.shape[axis] for axis in term])) for term in kept]
    start = np.ones(census.shape) if possible is None else possible.astype(np.float64)
    return fit_structure(start, as_targets(margins, axes))


def fit_structure(start: Floats, targets: Sequence[Target]) -> Floats:
    """Rake to census margins. In a very thin table some cells tend to zero, slowly, and five digits have to do."""
    try:
        return rake(start, targets, 1e-9).table
    except NotConvergedError:
        return rake(start, targets, 1e-5).table

"""Surveys that first draw areas. A sampled area's weights then stand for other areas as well as for itself."""

import numpy as np

from ....estimators.array_checks import Floats
from ...base import Inputs


def chances_of_areas(inputs: Inputs, weighted: Floats, size: Floats) -> Floats:
    """What takes the drawing of the area out of its weights: its chance of being drawn, or 1 if the weights lack that.

    `weighted` is the survey's figure for each area's `size`, NaN without a sample. The chances are taken as equal, or
    as in proportion to size, whichever brings the two closer.
    """
    sampled, ones = ~np.isnan(weighted) & (size > 0), np.ones(len(size))
    found, covered, whole = weighted[sampled].sum(), size[sampled].sum(), size.sum()
    if covered > 0.95 * whole or found <= np.sqrt(covered * whole):
        return ones
    chances = {"equal": ones * covered / whole, "in proportion to size": _by_size(size, int(sampled.sum()))}
    usable = sampled & (weighted > 0)
    rule = min(
        chances, key=lambda rule: round(np.log(weighted[usable] * chances[rule][usable] / size[usable]).std(), 9)
    )
    inputs.warn(
        "areas were drawn",
        f"The sampled areas hold {covered / whole:.0%} of all units, but their weights stand for {found / whole:.0%}. "
        f"So the weights are taken to include the drawing of the area, with chances that were {rule}, and that is "
        "taken out. If the chances were otherwise, multiply each weight by its area's chance.",
    )
    return chances[rule]


def _by_size(size: Floats, drawn: int) -> Floats:
    """An area so large that its chance would pass 1 is certain, and the others share the remaining draws."""
    certain = np.zeros(len(size), bool)
    while True:
        chance = np.where(certain, 1, (drawn - certain.sum()) * size / size[~certain].sum())
        if not (chance > 1).any():
            return chance
        certain |= chance > 1

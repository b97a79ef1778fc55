"""From stored outlines to points on a page, with outlying territory moved into insets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..warehouse.queries.reporting import Floats

Integers = NDArray[np.int64]

_CELLS = 64
"""Areas more than about three of this many steps apart, across the whole map, lie in different clusters."""
_MOST_INSETS = 6
_INSET_HEIGHT = 0.17
_MARGIN = 0.03


@dataclass(frozen=True, eq=False)
class Inset:
    areas: Integers
    label_at: tuple[float, float]
    to_scale: bool


def lay_out(points: Floats, area: Integers, *, degrees: bool) -> tuple[Floats, list[Inset]]:
    """Points with x from 0 to 1 and y growing downward. `area` says whose each point is, and must be sorted."""
    main, outlying = np.unique(area), []
    for _ in range(3):
        chosen = np.isin(area, main)
        rest, more = _outlying(_flat(points[chosen], degrees), area[chosen])
        if not more or len(outlying) + len(more) > _MOST_INSETS:
            break
        main, outlying = rest, outlying + more

    placed = np.empty_like(points)
    chosen = np.isin(area, main)
    flat = _flat(points[chosen], degrees)
    width, height = flat.max(axis=0)
    scale = 1 / (max(width, height / 0.9) or 1)
    placed[chosen] = flat * scale + [(1 - width * scale) / 2, 0]
    insets, slot = [], 1 / max(len(outlying), 3)
    top = height * scale + _MARGIN / 2
    for at, members in enumerate(sorted(outlying, key=len, reverse=True)):
        chosen = np.isin(area, members)
        flat = _flat(points[chosen], degrees)
        extent = np.maximum(flat.max(axis=0), 1e-12)
        fit = min((slot - _MARGIN) / extent[0], _INSET_HEIGHT / extent[1])
        own = scale if fit / 5 <= scale <= fit else fit if scale > fit else fit / 3
        centre = (at + 0.5) * slot
        placed[chosen] = flat * own + [centre - extent[0] * own / 2, top + _INSET_HEIGHT - extent[1] * own]
        insets.append(Inset(members, (centre, top + _INSET_HEIGHT + _MARGIN), own == scale))
    return placed, insets


def _flat(points: Floats, degrees: bool) -> Floats:
    """North up, from (0, 0) at the top left."""
    flat = (_equal_area(points) if degrees else points) * [1, -1]
    return flat - flat.min(axis=0)


def _equal_area(points: Floats) -> Floats:
    """Lambert's azimuthal projection about the points' middle, which may lie on the antimeridian.

    Points that go most of the way round the world are left in longitude and latitude.
    """
    taken = np.flatnonzero(np.bincount(np.floor(points[:, 0]).astype(np.int64) % 360))
    gaps = np.diff(taken, append=taken[0] + 360)
    if gaps.max() < 90:
        return np.radians(points)
    west = taken[(gaps.argmax() + 1) % len(taken)]
    east, north = np.radians((points[:, 0] - west) % 360), np.radians(points[:, 1])
    east, middle = east - (east.min() + east.max()) / 2, (north.min() + north.max()) / 2
    k = np.sqrt(2 / (1 + np.sin(middle) * np.sin(north) + np.cos(middle) * np.cos(north) * np.cos(east)))
    y = np.cos(middle) * np.sin(north) - np.sin(middle) * np.cos(north) * np.cos(east)
    return np.column_stack([k * np.cos(north) * np.sin(east), k * y])


def _outlying(flat: Floats, area: Integers) -> tuple[Integers, list[Integers]]:
    """The main cluster of areas and the others, if it holds most areas and fills much less of the page than all do."""
    areas, starts = np.unique(area, return_index=True)
    low, high = np.minimum.reduceat(flat, starts), np.maximum.reduceat(flat, starts)
    step = flat.max() / _CELLS or 1
    boxes = (np.column_stack([low, high]) / step).astype(np.int64)
    taken = np.zeros((_CELLS + 3, _CELLS + 3), dtype=bool)
    for left, top, right, bottom in np.unique(boxes, axis=0).tolist():
        taken[left : right + 3, top : bottom + 3] = True
    labels = np.zeros(taken.shape, dtype=np.int32)
    ndimage.label(taken, output=labels)
    cluster = labels[boxes[:, 0], boxes[:, 1]]
    main = cluster == np.bincount(cluster).argmax()
    filled = np.prod(high[main].max(axis=0) - low[main].min(axis=0))
    if main.mean() < 0.7 or filled >= 0.7 * np.prod(flat.max(axis=0)):
        return areas, []
    return areas[main], [areas[cluster == label] for label in np.unique(cluster[~main])]

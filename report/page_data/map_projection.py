"""Projecting stored outlines onto the page, with outlying territory moved into insets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...warehouse.queries.reports.reporting import Floats

Integers = NDArray[np.int64]

_CELLS = 64
"""The map is divided into this many grid steps. Areas more than about three steps apart are in different clusters."""
_MAX_INSETS = 6
_INSET_HEIGHT = 0.17
_MARGIN = 0.03


@dataclass(frozen=True, eq=False)
class Inset:
    """A cluster of outlying areas that is drawn below the main map."""

    areas: Integers
    label_at: tuple[float, float]
    to_scale: bool


def lay_out(points: Floats, area: Integers, *, degrees: bool) -> tuple[Floats, list[Inset]]:
    """Returns the points' places on the page, with x from 0 to 1 and y increasing downward, and the insets.

    `area` gives the area that each point belongs to, and must be sorted.
    """
    main, outlying = np.unique(area), []
    for _ in range(3):
        chosen = np.isin(area, main)
        rest, more = _outlying(_project(points[chosen], degrees), area[chosen])
        if not more or len(outlying) + len(more) > _MAX_INSETS:
            break
        main, outlying = rest, outlying + more

    placed = np.empty_like(points)
    chosen = np.isin(area, main)
    flat = _project(points[chosen], degrees)
    width, height = flat.max(axis=0)
    scale = 1 / (max(width, height / 0.9) or 1)
    placed[chosen] = flat * scale + [(1 - width * scale) / 2, 0]
    insets, slot = [], 1 / max(len(outlying), 3)
    top = height * scale + _MARGIN / 2
    for at, members in enumerate(sorted(outlying, key=len, reverse=True)):
        chosen = np.isin(area, members)
        flat = _project(points[chosen], degrees)
        extent = np.maximum(flat.max(axis=0), 1e-12)
        fit = min((slot - _MARGIN) / extent[0], _INSET_HEIGHT / extent[1])
        own = scale if fit / 5 <= scale <= fit else fit if scale > fit else fit / 3
        centre = (at + 0.5) * slot
        placed[chosen] = flat * own + [centre - extent[0] * own / 2, top + _INSET_HEIGHT - extent[1] * own]
        insets.append(Inset(members, (centre, top + _INSET_HEIGHT + _MARGIN), own == scale))
    return placed, insets


def _project(points: Floats, degrees: bool) -> Floats:
    """Projects points onto a plane with north up and (0, 0) at the top left."""
    flat = (_equal_area(points) if degrees else points) * [1, -1]
    return flat - flat.min(axis=0)


def _equal_area(points: Floats) -> Floats:
    """Applies Lambert's azimuthal equal-area projection about the points' centre, which may be on the antimeridian.

    Points that span most of the globe are left in longitude and latitude.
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
    """Returns the areas of the main cluster, and those of each outlying cluster.

    Clusters are separated only if the main one has most of the areas and takes much less room than the whole map.
    """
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

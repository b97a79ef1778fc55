"""The outlines that the page colours, as SVG paths."""

from typing import Any

import numpy as np
import pandas as pd

from ...study.errors import count, listed
from ...study.extract import Extract, is_new_point
from ...study.keys.sources.overlay_keys import stored_shapes
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.reporting import LevelAreas
from ...warehouse.vintages import release_shapes
from .map_projection import Inset, Integers, lay_out

MAX_SHAPES = 20_000
_MAX_POINTS = 200_000
_WIDTH = 4_000
"""Points are snapped to a grid this wide, or to a coarser one until they are few enough. Neighbours still meet."""


def overlay_maps(warehouse: Warehouse, release: int, levels: list[LevelAreas]) -> list[dict[str, Any] | None]:
    """Returns, for each of `levels`, the map of its own shapes if it is an overlay that has them."""
    shapes = (
        release_shapes(warehouse, release, stored_shapes(each.level)) if each.is_overlay else None for each in levels
    )
    return [each and draw_map(each, levels) for each in shapes]


def draw_map(shapes: Extract, levels: list[LevelAreas]) -> dict[str, Any]:
    """Returns the map's data: an SVG path for each shape, and how the shapes make up the areas of each other level."""
    depth = [areas.level for areas in levels].index(str(shapes.level))
    own, frame = levels[depth], shapes.frame
    if len(own.codes) > MAX_SHAPES:
        many = count(len(own.codes), own.level)
        remedy = "" if own.is_overlay else " Give shapes of a higher level."
        return {"leftOut": f"There is no map: {many} are more than a page can draw.{remedy}"}
    labels = frame["area"].cat
    area = pd.Index(own.codes).get_indexer(labels.categories)[labels.codes].astype(np.int64)
    order = np.argsort(area, kind="stable")
    area, ring = area[order], frame["ring"].to_numpy(np.int64)[order]
    degrees = "longitude" in frame
    stored = frame[["longitude", "latitude"] if degrees else ["east", "north"]].to_numpy(np.float64)[order]
    placed, insets = lay_out(stored, area, degrees=degrees)

    width = _WIDTH
    while (
        keep := is_new_point(points := np.rint(placed * width).astype(np.int64), ring)
    ).sum() > _MAX_POINTS and width > 500:
        width = int(width / 1.5)
    points, ring, area = points[keep], ring[keep], area[keep]
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    paths = [""] * len(own.codes)
    for owner, line in zip(area[starts].tolist(), _lines(points, starts), strict=True):
        paths[owner] += line + "z"

    containers = [_containing_areas(own, areas) for areas in levels]
    nested = [
        (each, areas)
        for each, areas in zip(containers, levels, strict=True)
        if each is not None and (areas is own or not areas.is_grouping)
    ]
    bottom = max([placed[:, 1].max(), *(inset.label_at[1] + 0.01 for inset in insets)])
    return {
        "depth": depth,
        "width": width,
        "height": max(1, int(np.ceil(bottom * width))),
        "paths": paths,
        "containers": [None if each is None else each.tolist() for each in containers],
        "borders": [
            "" if each is None or at == depth else _borders(points, starts, each[area] + 1)
            for at, each in enumerate(containers)
        ],
        "insets": [
            {"x": round(inset.label_at[0] * width), "y": round(inset.label_at[1] * width)}
            | {"text": _caption(inset, nested)}
            for inset in insets
        ],
    }


def _containing_areas(shapes: LevelAreas, upper: LevelAreas) -> Integers | None:
    """Returns the position of the area of `upper` that contains each shape, or -1 if none does.

    Returns None unless the areas of `upper` consist of whole shapes.
    """
    if shapes.is_overlay or upper.is_overlay:
        return np.arange(len(shapes.codes)) if shapes is upper else None
    found = np.full(len(shapes.codes) + 1, -1)
    found[shapes.containers] = upper.containers
    found[-1] = -1
    return found[:-1] if np.array_equal(found[shapes.containers], upper.containers) else None


def _lines(points: Integers, starts: Integers) -> list[str]:
    """Returns SVG path data for the points, with a new line beginning at each of `starts`."""
    steps = np.diff(points, axis=0, prepend=points[:1])
    steps[starts] = points[starts]
    pairs = [f"{x} {y}" for x, y in steps.tolist()]
    ends = [*starts[1:].tolist(), len(pairs)]
    return [
        f"M{pairs[start]}l{' '.join(pairs[start + 1 : end]) or '0 0'}".replace(" -", "-")
        for start, end in zip(starts.tolist(), ends, strict=True)
    ]


def _borders(points: Integers, starts: Integers, container: Integers) -> str:
    """Returns an SVG path of the edges between shapes that lie in different higher areas, with each edge once."""
    corner = (points[:, 0] + 1) * 2**15 + points[:, 1] + 1
    edge = np.minimum(corner[:-1], corner[1:]) * 2**30 + np.maximum(corner[:-1], corner[1:])
    edge[starts[1:] - 1] = -np.arange(1, len(starts))  # The step from one ring to the next is not an edge.
    _, same = np.unique(edge, return_inverse=True)
    highest = np.zeros(len(edge), dtype=np.int64)
    np.maximum.at(highest, same, container[:-1])
    drawn = container[:-1] < highest[same]
    if not drawn.any():
        return ""
    leaves, arrives = np.append(drawn, False), np.insert(drawn, 0, False)
    used = leaves | arrives
    return "".join(_lines(points[used], np.flatnonzero(~arrives[used])))


def _caption(inset: Inset, levels: list[tuple[Integers, LevelAreas]]) -> str:
    """Returns an inset's caption, which names the highest-level areas that lie mostly within it."""
    names: list[str] = []
    for container, areas in levels:
        inside = np.unique(container[inset.areas])
        if np.isin(container, inside).sum() < 1.5 * len(inset.areas):
            names = [areas.names[at] or areas.codes[at] for at in inside]
    return listed(names, 2) + ("" if inset.to_scale else " (not to scale)")

"""The outlines that the page colours, as SVG paths."""

from typing import Any

import numpy as np
import pandas as pd

from ..study.errors import count, listed
from ..study.extract import Extract, moves
from ..warehouse.queries.reporting import Areas
from .map_projection import Inset, Integers, lay_out

MOST_SHAPES = 20_000
_MOST_POINTS = 200_000
_WIDTH = 4_000
"""Points are put on a grid this wide, or on a coarser one until they are few enough. Neighbours still meet."""


def draw_map(shapes: Extract, levels: list[Areas]) -> dict[str, Any]:
    """A path for each area of the shapes' level, and the holders and borders of each level that they make up."""
    depth = [areas.level for areas in levels].index(str(shapes.level))
    own, frame = levels[depth], shapes.frame
    if len(own.codes) > MOST_SHAPES:
        many = count(len(own.codes), own.level)
        return {"leftOut": f"There is no map: {many} are more than a page can draw. Give shapes of a higher level."}
    labels = frame["area"].cat
    area = pd.Index(own.codes).get_indexer(labels.categories)[labels.codes].astype(np.int64)
    order = np.argsort(area, kind="stable")
    area, ring = area[order], frame["ring"].to_numpy(np.int64)[order]
    degrees = "longitude" in frame
    stored = frame[["longitude", "latitude"] if degrees else ["east", "north"]].to_numpy(np.float64)[order]
    placed, insets = lay_out(stored, area, degrees=degrees)

    width = _WIDTH
    while (
        keep := moves(points := np.rint(placed * width).astype(np.int64), ring)
    ).sum() > _MOST_POINTS and width > 500:
        width = int(width / 1.5)
    points, ring, area = points[keep], ring[keep], area[keep]
    starts = np.flatnonzero(np.diff(ring, prepend=-1))
    paths = [""] * len(own.codes)
    for owner, line in zip(area[starts].tolist(), _lines(points, starts), strict=True):
        paths[owner] += line + "z"

    holders = [_holders(own, areas) for areas in levels]
    nested = [
        (each, areas)
        for each, areas in zip(holders, levels, strict=True)
        if each is not None and (areas is own or not areas.is_grouping)
    ]
    bottom = max([placed[:, 1].max(), *(inset.label_at[1] + 0.01 for inset in insets)])
    return {
        "depth": depth,
        "width": width,
        "height": max(1, int(np.ceil(bottom * width))),
        "paths": paths,
        "holders": [None if each is None else each.tolist() for each in holders],
        "borders": [
            "" if each is None or at == depth else _borders(points, starts, each[area] + 1)
            for at, each in enumerate(holders)
        ],
        "insets": [
            {"x": round(inset.label_at[0] * width), "y": round(inset.label_at[1] * width)}
            | {"text": _caption(inset, nested)}
            for inset in insets
        ],
    }


def _holders(shapes: Areas, upper: Areas) -> Integers | None:
    """For each shape, the area of `upper` that holds it, or -1. None unless those areas are made of whole shapes."""
    found = np.full(len(shapes.codes) + 1, -1)
    found[shapes.holders] = upper.holders
    found[-1] = -1
    return found[:-1] if np.array_equal(found[shapes.holders], upper.holders) else None


def _lines(points: Integers, starts: Integers) -> list[str]:
    """The points as lines, each of which begins at one of `starts`."""
    steps = np.diff(points, axis=0, prepend=points[:1])
    steps[starts] = points[starts]
    pairs = [f"{x} {y}" for x, y in steps.tolist()]
    ends = [*starts[1:].tolist(), len(pairs)]
    return [
        f"M{pairs[start]}l{' '.join(pairs[start + 1 : end]) or '0 0'}".replace(" -", "-")
        for start, end in zip(starts.tolist(), ends, strict=True)
    ]


def _borders(points: Integers, starts: Integers, holder: Integers) -> str:
    """The edges that areas with different holders share, each once."""
    corner = (points[:, 0] + 1) * 2**15 + points[:, 1] + 1
    edge = np.minimum(corner[:-1], corner[1:]) * 2**30 + np.maximum(corner[:-1], corner[1:])
    edge[starts[1:] - 1] = -np.arange(1, len(starts))  # The step from one ring to the next is no edge.
    _, same = np.unique(edge, return_inverse=True)
    highest = np.zeros(len(edge), dtype=np.int64)
    np.maximum.at(highest, same, holder[:-1])
    drawn = holder[:-1] < highest[same]
    if not drawn.any():
        return ""
    leaves, arrives = np.append(drawn, False), np.insert(drawn, 0, False)
    used = leaves | arrives
    return "".join(_lines(points[used], np.flatnonzero(~arrives[used])))


def _caption(inset: Inset, levels: list[tuple[Integers, Areas]]) -> str:
    """Named after the highest areas that lie wholly within it."""
    names: list[str] = []
    for holder, areas in levels:
        inside = np.unique(holder[inset.areas])
        if np.isin(holder, inside).sum() < 1.5 * len(inset.areas):
            names = [areas.names[at] or areas.codes[at] for at in inside]
    return listed(names, 2) + ("" if inset.to_scale else " (not to scale)")

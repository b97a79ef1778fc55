"""Reads the outlines of areas from GeoJSON, TopoJSON, shapefiles and GeoPackages."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...study.errors import InputError

Ring = NDArray[np.float64]
"""A closed outline, as an array with a row of (x, y) for each point."""


@dataclass(frozen=True)
class Feature:
    """One shape of a file, with its properties."""

    layer: str
    """The TopoJSON object or GeoPackage table that holds the feature. Empty in other formats."""
    labels: dict[str, str]
    """The feature's properties and its `id`, as text."""
    rings: list[Ring]
    """The outer rings and the holes, in either winding order."""


def read_geojson(name: str, data: bytes) -> list[Feature]:
    """Returns the features of a GeoJSON or TopoJSON file."""
    remedy = "Save the shapes as GeoJSON or TopoJSON in UTF-8, or as a shapefile or GeoPackage."
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not JSON ({error}). {remedy}") from None
    try:
        if document["type"] == "Topology":
            ring = partial(_join_arcs, _arcs(document))
            layers = document["objects"].items()
            features = [_feature(key, item, "arcs", ring) for key, layer in layers for item in _members(layer)]
        else:
            features = [_feature("", item, "coordinates", _points) for item in _members(document)]
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON or TopoJSON ({error!r}). {remedy}") from None
    return features


def feature_of(layer: str, properties: dict[str, Any], geometry: dict[str, Any]) -> Feature:
    """Makes a feature from properties and a GeoJSON geometry."""
    return _feature(layer, {"properties": properties, "geometry": geometry}, "coordinates", _points)


def _members(collection: dict[str, Any]) -> list[dict[str, Any]]:
    return collection.get("features", collection.get("geometries", [collection]))


def _feature(layer: str, item: dict[str, Any], key: str, ring: Callable[[Any], Ring]) -> Feature:
    labels = {"id": item.get("id")} | (item.get("properties") or {})
    rings = (ring(part) for part in _rings(item.get("geometry", item) or {}, key) if part)
    return Feature(
        layer,
        {name: str(value) for name, value in labels.items() if isinstance(value, str | int | float)},
        [points for points in rings if len(points) > 2],
    )


def _rings(geometry: dict[str, Any], key: str) -> Iterator[Any]:
    match geometry.get("type"):
        case "Polygon":
            yield from geometry[key]
        case "MultiPolygon":
            yield from (ring for polygon in geometry[key] for ring in polygon)
        case "GeometryCollection":
            yield from (ring for part in geometry["geometries"] for ring in _rings(part, key))


def _points(positions: list[list[float]]) -> Ring:
    points = np.array([(position[0], position[1]) for position in positions], dtype=np.float64).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return points


def _arcs(topology: dict[str, Any]) -> list[Ring]:
    """Returns the arcs of a TopoJSON file in absolute coordinates."""
    arcs = [_points(arc) for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        scale, shift = _points([transform["scale"], transform["translate"]])
        return [arc.cumsum(axis=0) * scale + shift for arc in arcs]
    return arcs


def _join_arcs(arcs: list[Ring], numbers: list[int]) -> Ring:
    """Joins TopoJSON arcs into a ring. A negative number means a reversed arc."""
    return np.concatenate([arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers])

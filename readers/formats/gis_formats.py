"""Reads the outlines of areas from GeoJSON, TopoJSON, shapefiles and GeoPackages."""

import io
import json
import sqlite3
import struct
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...study.errors import InputError
from ...study.extract import Snapshot
from ..common.compression import GZIP, ZIP, gunzip, open_zip, read_member, reading_as

Ring = NDArray[np.float64]
"""A closed outline, as an array with a row of (x, y) for each point."""

SIDECAR_SUFFIXES = (".dbf", ".cpg")
"""The files beside a .shp file: the .dbf holds the areas' codes, and the .cpg names their encoding."""

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


@dataclass(frozen=True)
class Feature:
    """One shape of a file, with its properties."""

    layer: str
    """The TopoJSON object or GeoPackage table that holds the feature. Empty in other formats."""
    labels: dict[str, str]
    """The feature's properties and its `id`, as text."""
    rings: list[Ring]
    """The outer rings and the holes, in either winding order."""


def read_features(files: Sequence[Snapshot]) -> list[Feature]:
    """Returns every feature that has a polygon, from files in any supported format."""
    parts = {name: data for file in files for name, data in _unpacked(file.name, file.data, 0)}
    packed = any(file.data.startswith(ZIP) for file in files)
    features = []
    for name, data in parts.items():
        if data.startswith(b"SQLite"):
            features += _geopackage(name, data)
        elif name.lower().endswith(".shp"):
            features += _shapefile(name, parts)
        elif name.lower().endswith("json") or not (
            packed or name.lower().endswith((*SIDECAR_SUFFIXES, ".shx", ".prj"))
        ):
            features += read_geojson(name, data)
    if not any(feature.rings for feature in features):
        raise InputError(f"{files[0].name} has no polygon. Name a file with the areas' outlines, not points or lines.")
    return [feature for feature in features if feature.rings]


def _unpacked(name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
    """Yields the name and bytes of a file, or of each file inside it if it is an archive."""
    if data.startswith(ZIP) and depth < 3 and not name.lower().endswith("json"):
        archive = open_zip(data, name)
        for member in archive.infolist():
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("."):
                inner = f"{name}/{member.filename}"
                yield from _unpacked(inner, read_member(archive, member, inner), depth + 1)
    else:
        yield name, gunzip(data, name) if data.startswith(GZIP) else data


def _import_optional(module: str, name: str) -> Any:
    """Imports an optional library, or explains how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{name} needs a library that is not installed. Run: pip install 'postcensal[shapes]'"
        ) from None


def _shapefile(name: str, parts: Mapping[str, bytes]) -> list[Feature]:
    shapefile = _import_optional("shapefile", name)
    beside = {other[-4:].lower(): data for other, data in parts.items() if other[:-4] == name[:-4]}
    if ".dbf" not in beside:
        raise InputError(f"{name} has no .dbf file beside it, which holds the areas' codes. Copy that too.")
    encoding = "utf-8" if b"utf" in beside.get(".cpg", b"utf").lower() else "cp1252"
    errors = shapefile.ShapefileException, struct.error, ValueError, LookupError
    with reading_as(name, "a shapefile", *errors), warnings.catch_warnings(action="ignore"):
        shp, dbf = io.BytesIO(parts[name]), io.BytesIO(beside[".dbf"])
        reader = shapefile.Reader(shp=shp, dbf=dbf, encoding=encoding, encodingErrors="replace")
        pairs = list(zip(reader.iterShapes(), reader.iterRecords(deleted_as_None=True), strict=True))
    features = []
    for shape, record in pairs:
        if record is not None and "POLYGON" in shape.shapeTypeName:
            starts = list(shape.parts)
            rings = [shape.points[start:stop] for start, stop in zip(starts, [*starts[1:], None], strict=True)]
            features.append(_feature("", {"properties": record.as_dict(), "type": "Polygon", "coordinates": rings}))
    return features


def _geopackage(name: str, data: bytes) -> list[Feature]:
    """Reads a GeoPackage, which is an SQLite file. Each geometry is a short header followed by well-known binary."""
    shapely, features = _import_optional("shapely", name), []
    errors = sqlite3.Error, shapely.errors.ShapelyError, NotImplementedError, LookupError, ValueError
    with reading_as(name, "a GeoPackage", *errors), closing(sqlite3.connect(":memory:")) as connection:
        connection.deserialize(data[:18] + b"\1\1" + data[20:])  # A copy in memory has no write-ahead log.
        connection.row_factory = sqlite3.Row
        for layer, column in connection.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchall():
            table = layer.replace('"', '""')
            for row in connection.execute(f'SELECT * FROM "{table}"'):
                if blob := row[column]:
                    outline = shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
                    properties = {key: value for key, value in dict(row).items() if key.lower() != "fid"}
                    features.append(_feature(layer, {"properties": properties, **outline.__geo_interface__}))
    return features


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
            return [_feature(key, item, "arcs", ring) for key, layer in layers for item in _members(layer)]
        return [_feature("", item) for item in _members(document)]
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{name} is not valid GeoJSON or TopoJSON ({error!r}). {remedy}") from None


def _members(collection: dict[str, Any]) -> list[dict[str, Any]]:
    return collection.get("features", collection.get("geometries", [collection]))


def _points(positions: list[list[float]]) -> Ring:
    points = np.array([(position[0], position[1]) for position in positions], dtype=np.float64).reshape(-1, 2)
    if not np.isfinite(points).all():
        raise ValueError("a coordinate is not a number")
    return points


def _feature(
    layer: str, item: dict[str, Any], key: str = "coordinates", ring: Callable[[Any], Ring] = _points
) -> Feature:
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

"""The demo's areas, and their shapes: the grid of counties, bent into an island."""

import json

import numpy as np

from .cities import parts_of
from .country import Array, Country
from .demo_section import DemoSection

_TOML = """
[geography]
path = "data/areas.csv"
levels = ["part", "county", "state"]  # A part is a county's city, or the rest of that county.
groupings = ["city", "region"]        # One city lies in two counties, and the region in two states.
shapes = { path = "data/counties.geojson", level = "county" }
"""
_STEPS = 12
"""The number of points on each side of a county."""
_GOLDEN_ANGLE = 2.39996
"""Turning by this spreads the bends evenly over all directions."""


def section(country: Country, rng: np.random.Generator) -> DemoSection:
    columns, rows = country.position.max(axis=0) + 1
    lattice = _island(int(columns), int(rows), rng).round(3)
    features = []
    for code, (column, row) in zip(country.areas["county"], country.position * _STEPS, strict=True):
        cell = lattice[column : column + _STEPS + 1, row : row + _STEPS + 1]
        ring = np.concatenate([cell[0, :-1], cell[:-1, -1], cell[-1, :0:-1], cell[::-1, 0]])
        geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "properties": {"county": code}, "geometry": geometry})
    shapes = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    return DemoSection(_TOML, {"data/areas.csv": parts_of(country), "data/counties.geojson": shapes + "\n"})


def _island(columns: int, rows: int, rng: np.random.Generator) -> Array:
    """Returns the longitude and latitude of a fine lattice. Each bend is a shear, so no border crosses another."""
    u, v = np.meshgrid(np.linspace(-1, 1, columns * _STEPS + 1), np.linspace(1, -1, rows * _STEPS + 1), indexing="ij")
    x, y = 0.43 * columns * u * np.sqrt(1 - 0.33 * v**2), 0.56 * rows * v * np.sqrt(1 - 0.36 * u**2)
    for number, wavelength in enumerate(np.geomspace(0.25, 11, 44)):
        angle, phase = number * _GOLDEN_ANGLE, rng.uniform(0, 2 * np.pi)
        push = 0.03 * wavelength * np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / wavelength + phase)
        x, y = x - push * np.sin(angle), y + push * np.cos(angle)
    return np.stack([0.4 * x - 135, 0.3 * y - 40], axis=-1)  # In the empty South Pacific.

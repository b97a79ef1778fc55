"""From a file of shapes to the paths of a map."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest

from postcensal.readers.shape_files import read_shapes
from postcensal.report.page_data import maps
from postcensal.study.errors import InputError
from postcensal.study.extract import Snapshot
from postcensal.study.geography import Geography
from postcensal.study.keys.sources.shape_keys import ShapesFile
from postcensal.warehouse.queries.reports.reporting import LevelAreas


def square(x, y, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def collection(*rings, **properties):
    """Features with the ids 1, 2, ..., and a value of each property for each."""
    features = [
        {
            "type": "Feature",
            "id": at + 1,
            "properties": {key: values[at] for key, values in properties.items()},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for at, ring in enumerate(rings)
    ]
    return {"type": "FeatureCollection", "features": features}


def read(document, areas=2, **options):
    """The areas are 01, 02, ...; the last is in state B, and the rest in A."""
    data = document if isinstance(document, bytes) else json.dumps(document).encode()
    frame = pd.DataFrame({"county": [f"{n + 1:02d}" for n in range(areas)], "state": [*"A" * (areas - 1), "B"]})
    file = Snapshot("shapes.json", "", "", data)
    return read_shapes(ShapesFile(path="shapes.json", **options), [file], Geography(frame, ["county", "state"]))


def draw(document, areas=2, **options):
    codes = [f"{n + 1:02d}" for n in range(areas)]
    states = [0] * (areas - 1) + [1]
    levels = [
        LevelAreas("county", codes, codes, states, np.arange(areas)),
        LevelAreas("state", ["A", "B"], ["Main", "Far"], [], np.array(states)),
    ]
    return maps.draw_map(read(document, areas, **options), levels)


def points(path):
    return np.array(re.findall(r"-?\d+", path), dtype=float).reshape(-1, 2).cumsum(axis=0)


def box(path):
    """Left, top, right, bottom."""
    return [*points(path).min(axis=0), *points(path).max(axis=0)]


def test_topojson_gives_the_same_map_as_geojson():
    arcs = [[[2, 0], [0, 2]], [[2, 2], [-2, 0], [0, -2], [2, 0]], [[2, 0], [2, 0], [0, 2], [-2, 0]]]
    counties = [
        {"type": "Polygon", "id": "01", "arcs": [[0, 1]]},
        {"type": "MultiPolygon", "id": "02", "arcs": [[[2, -1]]]},
        {"type": None, "id": "03"},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 0.5], "translate": [10, 50]},
        "arcs": arcs,
        "objects": {
            "nation": {"type": "Polygon", "id": "01", "arcs": [[1, 2]]},
            "counties": {"type": "GeometryCollection", "geometries": counties},
        },
    }
    ours, theirs = draw(gzip.compress(json.dumps(topology).encode())), draw(collection(square(10, 50), square(11, 50)))
    assert list(map(box, ours["paths"])) == list(map(box, theirs["paths"]))
    assert points(ours["borders"][1])[:, 0].tolist() == [2000, 2000]
    left, top, right, bottom = box(ours["paths"][0])
    assert (right - left) / (bottom - top) == pytest.approx(np.cos(np.radians(50)), rel=0.01)


def test_the_antimeridian_and_winding_do_not_matter():
    usual = draw(collection(square(9, 50), square(10, 50)))
    across = draw(collection(square(179, 50)[::-1], square(-180, 50)))
    for ours, theirs in zip(across["paths"], usual["paths"], strict=True):
        assert box(ours) == pytest.approx(box(theirs), abs=1)


@pytest.mark.parametrize(
    ("scale", "options", "first_on_top"),
    [
        (1, {}, False),
        (300, {}, True),
        (1e5, {}, False),
        (300, {"y_down": False}, False),
        (1, {"projected": True}, True),
    ],
)
def test_north_is_up(scale, options, first_on_top):
    first, second = draw(collection(square(0, 0, scale), square(0, scale, scale)), **options)["paths"]
    assert (box(first)[1] < box(second)[1]) == first_on_top


def test_far_territory_moves_into_an_inset():
    drawn = draw(collection(*(square(x, 40) for x in range(5)), square(-70, 10, 9)), areas=6)
    assert [inset["text"] for inset in drawn["insets"]] == ["Far (not to scale)"]
    assert (box(drawn["paths"][0])[0], box(drawn["paths"][4])[2]) == (0, drawn["width"])
    assert box(drawn["paths"][0])[3] < box(drawn["paths"][5])[1] < box(drawn["paths"][5])[3] < drawn["height"]


def test_the_code_is_found_and_what_does_not_match_is_reported():
    shapes = read(collection(square(0, 0), square(1, 0), square(2, 0), GEOID=["02", "77", "01"]), areas=3, code="GEOID")
    assert shapes.frame.groupby("area")["longitude"].min().round().to_dict() == {"01": 2, "02": 0}
    assert [(note.severity, note.message[-3:]) for note in shapes.notes] == [("warning", "03."), ("note", "77.")]
    exact = read(collection(square(0, 0), square(1, 0), GEOID=["02", "01"]))
    assert exact.frame.groupby("area")["longitude"].min().round().to_dict() == {"01": 1, "02": 0}
    assert not exact.notes
    assert 'by "id"' in read(collection(square(0, 0), square(1, 0))).notes[0].message


def test_shapes_of_a_higher_level_and_too_many_shapes(monkeypatch):
    document = collection(square(0, 0), square(1, 0), state="AB")
    assert draw(document, areas=5, level="state")["depth"] == 1
    monkeypatch.setattr(maps, "MAX_SHAPES", 4)
    assert "5 counties are more than" in draw(document, areas=5)["leftOut"]


@pytest.mark.parametrize(
    ("document", "options", "message"),
    [
        (b"PK\x03\x04\xff", {}, "is not JSON"),
        ([1, 2], {}, "not valid GeoJSON"),
        (collection([[0, 0], [1, "x"], [1, 1]]), {}, "not valid GeoJSON"),
        (collection([[0, 0], [1, None], [1, 1]]), {}, "not a number"),
        ({"type": "Point", "coordinates": [0, 0]}, {}, "has no polygon"),
        (collection(square(0, 0), GEOID=["9"]), {"code": "geoid"}, 'Did you mean "GEOID"'),
        (collection(square(0, 0), GEOID=["9"]), {"code": "GEOID"}, 'such as "01".*GEOID = "9"'),
        (collection(square(0, 0), square(1, 0), row=[2, 1]), {}, "both look like the code"),
        (collection(square(0, 0)), {"level": "conty"}, 'Did you mean "county"'),
        (collection(square(0, 0)), {"layer": "counties"}, "has no layer"),
        (collection(square(0, 500)), {"projected": False}, "too large to be degrees"),
    ],
)
def test_faults_are_explained(document, options, message):
    with pytest.raises(InputError, match=message):
        read(document, **options)

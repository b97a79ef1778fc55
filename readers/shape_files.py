"""Reads the areas' outlines into an extract, so that a map can be drawn from the warehouse alone."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..study.errors import Finding, InputError, count, listed, suggestion
from ..study.extract import FILE, LINE, Extract, Snapshot, is_new_point
from ..study.geography import Geography
from ..study.keys.sources.shape_keys import SHAPES, ShapesFile
from ..study.labels.label_forms import fold_code
from .formats.gis_formats import Feature, read_features

_GRID_STEPS = 100_000
"""Coordinates are rounded to a grid with this many steps across the extent of all the shapes."""
_MAX_PIXELS = 2_000
"""Projected coordinates that are no larger than this are assumed to be screen pixels."""


def read_shapes(options: ShapesFile, files: Sequence[Snapshot], geography: Geography, table: str = SHAPES) -> Extract:
    """Returns a row for each point, with `area`, `ring`, and either `longitude` and `latitude` or `east` and
    `north`. `table` is the study's table that has the `options`."""
    names, level = listed(file.name for file in files), options.level or geography.finest
    if level not in geography.levels:
        raise InputError(f'{table}: there is no level "{level}". {suggestion(level, geography.levels)}')
    features = read_features(files)
    codes = geography.codes(level).tolist()
    matched, unmatched, key = _match_features(features, options, codes, names, level, table)
    rings = [(area, ring) for area, feature in sorted(matched, key=lambda pair: pair[0]) for ring in feature.rings]
    ring = np.repeat(np.arange(len(rings)), [len(points) for _, points in rings])
    points, columns = _oriented(np.concatenate([points for _, points in rings]), options, names)
    step = np.ptp(points, axis=0).max() / _GRID_STEPS or 1.0
    points = np.rint(points / step) * step
    keep = is_new_point(points, ring)
    area = np.array([area for area, _ in rings])[ring]
    keys = {"area": pd.Categorical.from_codes(area[keep], geography.codes(level)), "ring": ring[keep]}
    frame = pd.DataFrame(keys | dict(zip(columns, points[keep].T, strict=True)))
    frame[FILE], frame[LINE] = pd.Series(names, frame.index, dtype="category"), 0

    notes = []
    if (without_shape := np.setdiff1d(np.arange(geography.size(level)), area)).size:
        text = (
            f"The maps lack {count(without_shape.size, 'area')}, for want of a shape: "
            f"{geography.describe(without_shape, level)}."
        )
        notes.append(Finding("warning", "no shape", text, SHAPES, names))
    if options.code is None and any(feature.labels[key] != codes[area] for area, feature in matched):
        text = (
            f'Shapes were matched to areas by "{key}", whose codes differ in zeros or case. If that is the wrong '
            "property, set code."
        )
        notes.append(Finding("note", "shapes matched loosely", text, SHAPES, names))
    if unmatched:
        text = (
            f"The maps leave out {count(len(unmatched), 'shape')} matching no {level} in the geography: "
            f"{listed(unmatched)}."
        )
        notes.append(Finding("note", "unknown shape", text, SHAPES, names))
    return Extract(frame, level, notes)


def _match_features(
    features: list[Feature], options: ShapesFile, codes: list[str], names: str, level: str, table: str
) -> tuple[list[tuple[int, Feature]], list[str], str]:
    """Matches features to areas, by the layer and property that match the most.

    Returns each matched feature with its area's position, the codes of the unmatched features, and the property used.
    """
    layers = {feature.layer for feature in features}
    if options.layer is not None and options.layer not in layers:
        raise InputError(f'{names} has no layer "{options.layer}". {suggestion(options.layer, sorted(layers - {""}))}')
    features = [feature for feature in features if options.layer in (None, feature.layer)]
    keys = list(dict.fromkeys(key for feature in features for key in feature.labels))
    if options.code is not None and options.code not in keys:
        raise InputError(f'The shapes in {names} have no property "{options.code}". {suggestion(options.code, keys)}')
    position_of = {code: position for position, code in enumerate(codes)}
    folded = {fold_code(code): position for position, code in enumerate(codes)}
    # If two of the geography's codes differ only in leading zeros or letter case, only exact matches count.
    folded = folded if len(folded) == len(codes) else {}
    find = cache(lambda text: position_of.get(text, folded.get(fold_code(text))))
    found: dict[tuple[str, str], dict[int, bool]] = defaultdict(dict)
    for feature in features:
        for key, text in feature.labels.items():
            if options.code in (None, key) and (position := find(text)) is not None:
                found[feature.layer, key][position] = text in position_of
    if not found:
        sample = listed(f'{key} = "{text}"' for key, text in features[0].labels.items()) or "no id or property"
        raise InputError(
            f'No shape in {names} has the code of a {level}, such as "{codes[0]}". The first shape has {sample}. '
            f"Give the shapes the geography's codes, or set level or code in [{table}]."
        )
    scores = {choice: (len(areas), sum(areas.values())) for choice, areas in found.items()}
    best = max(scores.values())
    choices = [choice for choice in scores if scores[choice] == best]
    layer, key = choices[0]
    labelled = [(feature.labels.get(key, ""), feature) for feature in features if feature.layer == layer]
    for other in (other for same, other in choices[1:] if same == layer):
        if any(find(text) != find(feature.labels.get(other, "")) for text, feature in labelled):
            raise InputError(
                f'In {names}, "{key}" and "{other}" both look like the code of a {level}, and they differ. '
                f"Name the right one with code in [{table}]."
            )
    matched = [(position, feature) for text, feature in labelled if (position := find(text)) is not None]
    return matched, [text or "(no code)" for text, _ in labelled if find(text) is None], key


def _oriented(points: NDArray[np.float64], options: ShapesFile, names: str) -> tuple[NDArray[np.float64], list[str]]:
    """Returns the points with north up, and the names of their two coordinates."""
    largest = np.abs(points).max(axis=0)
    could_be_degrees = largest[0] <= 361 and largest[1] <= 90.1
    if options.projected is False and not could_be_degrees:
        raise InputError(f"The coordinates in {names} are too large to be degrees. Remove projected = false.")
    if could_be_degrees and not options.projected:
        return points, ["longitude", "latitude"]
    down = largest.max() <= _MAX_PIXELS if options.y_down is None else options.y_down
    return points * [1, -1 if down else 1], ["east", "north"]

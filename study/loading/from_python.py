"""A study that Python code gives as a dict, or whose sources it gives as data frames, as the text of a study file.

A release stores that text, so it can be read and replayed like any other.
"""

import os
from collections.abc import Collection, Mapping
from datetime import date, time
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from ..errors import InputError, suggestion
from ..keys.reading_keys import names_vintage
from ..keys.sources.source_keys import GEOGRAPHY
from .parsing import full_tables, written_tables
from .template_conflicts import tables_in

_FILE_KEYS = (
    *("path", "url", "database", "query", "sha256", "headers", "storage_options", "vintage", "may_lag"),
    *("member", "sheet", "encoding", "separator", "widths", "codebook", "header"),
)
"""The keys that find a file and turn its bytes into cells. A data frame has no use for them."""


def frame_name(table: str) -> str:
    """What messages and the stored study call the data frame that stands in for a table."""
    return f'tables["{table}"]'


def text_of_dict(study: Mapping[str, Any], file: str) -> str:
    """`file` is what messages call the study. A key whose value is None counts as not given."""
    return tomli_w.dumps(_as_toml_value(study, file, ()))


def with_frames(text: str, file: str, given: Collection[str]) -> tuple[str, dict[str, str]]:
    """The study with data frames in place of the files of the `given` tables, and which frame each table reads.

    A source that takes its whole file from another through `like` reads the frame that stands in for that file.
    """
    study = full_tables(text, file, given)
    readings, written = _readings(study), _readings(written_tables(text, file, given))
    for name in given:
        if name not in readings:
            raise InputError(
                f'{frame_name(name)} stands in for nothing: {file} has no source "{name}". '
                f"{suggestion(str(name), readings)}"
            )
    frame_of = {}
    for name, reading in readings.items():
        origin = name
        while origin not in given and "like" in written[origin] and not written[origin].keys() & _FILE_KEYS:
            if (origin := written[origin]["like"]) not in written:
                break
        if origin in given:
            frame_of[name] = origin
            for key in _FILE_KEYS:
                reading.pop(key, None)
            reading["path"] = frame_name(origin)
    if frame_of and not any(map(names_vintage, readings.values())):
        study.pop("vintage", None)
    return tomli_w.dumps(study), frame_of


def _readings(study: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The geography, its overlays and the sources, by name. What is malformed is left for validation to report."""
    geography = {GEOGRAPHY: study[GEOGRAPHY]} if isinstance(study.get(GEOGRAPHY), dict) else {}
    return tables_in(geography.get(GEOGRAPHY, {}), "overlays") | geography | tables_in(study, "sources")


def _as_toml_value(value: object, file: str, place: tuple[str, ...]) -> Any:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, Mapping):
        items = {str(key): item for key, item in value.items() if item is not None}
        if len(items) < sum(item is not None for item in value.values()):
            raise InputError(f"{file}, {'.'.join(place)}: a key is given both as a number and as text. Give it once.")
        return {key: _as_toml_value(item, file, (*place, key)) for key, item in items.items()}
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.api.extensions.ExtensionArray):
        return [_as_toml_value(item, file, place) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float | date | time) and value is not pd.NaT:
        return value
    remedy = (
        "Give a data frame in the argument tables, under the name of its source."
        if isinstance(value, pd.DataFrame)
        else "Give text, a number, True or False, a list or a dict."
    )
    raise InputError(f"{file}, {'.'.join(place)}: a study cannot hold a {type(value).__name__}. {remedy}")

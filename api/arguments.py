"""From the arguments of the Python interface to a checked study, with its folders and data frames."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from ..methods.study_opening import methods_for, parse_study
from ..readers.fetch.data_frames import frame_snapshot
from ..study.errors import FindingsError, InputError
from ..study.loading.from_python import frame_name, text_of_dict, with_frames
from ..study.loading.parsing import Workspace, study_text
from ..study.loading.paths import data_folder, output_dir, study_path

_DICT_NAME = "study"
"""What messages call a study that is a dict, after the argument that holds it."""
_FLAG = re.compile(r"(?<!\S)--(area|data-dir|level|out|release|series|sum-over|year)(?![\w-])(?: (\d+))?")
"""A flag of the command that the Python interface has as an argument, with any number that follows it."""


@contextmanager
def flags_as_arguments() -> Iterator[None]:
    """Rewords errors for a caller in Python: where a remedy names the flag --data-dir, it names data_dir= instead."""

    def reworded(message: str) -> str:
        return _FLAG.sub(lambda flag: f"{flag[1].replace('-', '_')}={flag[2] or ''}", message)

    try:
        yield
    except FindingsError as error:
        error.findings[:] = [replace(each, message=reworded(each.message)) for each in error.findings]
        raise
    except InputError as error:
        error.args = (reworded(str(error)),)
        raise


def workspace_of(
    study: str | Path | Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None,
    out: str | Path | None,
    data_dir: str | Path | None,
) -> Workspace:
    """The current folder stands for the folder of a study that is a dict."""
    if isinstance(study, Mapping):
        path, folder, text = Path(_DICT_NAME), Path.cwd(), text_of_dict(study, _DICT_NAME)
    else:
        path = study_path(_checked_path(study))
        folder, text = path.parent, study_text(path)
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError('tables must be a dict from the names of sources to data frames, such as {"census": frame}.')
    frames = {}
    if tables:
        text, frame_of = with_frames(text, str(path), tables)
        snapshots = {name: frame_snapshot(frame, frame_name(name)) for name, frame in tables.items()}
        frames = {name: snapshots[given] for name, given in frame_of.items()}
    checked = parse_study(text, str(path), methods_for(path, text))
    return Workspace(checked, text, path, data_folder(path, data_dir or folder), output_folder(study, out), frames)


def output_folder(study: str | Path | Mapping[str, Any], out: str | Path | None) -> Path:
    if isinstance(study, Mapping):
        return output_dir(_DICT_NAME, out or "output")
    return output_dir(_checked_path(study), out)


def checked_year(year: object) -> int | None:
    if year is not None and (isinstance(year, bool) or not isinstance(year, Integral) or not 1600 <= int(year) <= 2300):
        raise InputError(f"year is {year!r}. Give one year as a whole number from 1600 to 2300, such as 2025.")
    return None if year is None else int(year)


def checked_boolean(name: str, value: object) -> bool:
    """Text is refused, since "no" would count as true."""
    if not pd.api.types.is_bool(value):
        raise InputError(f"{name} is {value!r}. Give True or False.")
    return bool(value)


def _checked_path(study: object) -> Path:
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"study is a {type(study).__name__}. Give the path of a study file, or a dict with its keys.")
    if isinstance(study, str) and "\n" in study:
        raise InputError("study has several lines, so it is no path. If it is TOML, give tomllib.loads(text).")
    return Path(study)

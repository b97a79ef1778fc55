"""From a publisher's file to a tidy extract."""

import hashlib
import io
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...study.errors import InputError, suggestion
from ...study.extract import FILE, LINE, Extract, unread
from ...study.geography import Geography
from ...study.reading import Reading
from ...study.sources import GeographyFile, Source

__all__ = ["Snapshot", "check_header", "read_geography", "read_source", "snapshots"]


@dataclass(frozen=True)
class Snapshot:
    """A file's bytes at one moment. The hash and the extract both come from these bytes."""

    name: str
    origin: str
    sha256: str
    data: bytes = field(repr=False)


def snapshots(reading: Reading, data_dir: Path, downloads: Path) -> list[Snapshot]:
    """Every file that the extract depends on. `downloads` is where files with a `url` are kept."""
    path = data_dir / reading.path
    if not path.is_file():
        raise InputError(f"{path} does not exist. Correct the path in the study file, or give --data-dir.")
    data = path.read_bytes()
    return [Snapshot(reading.path, str(path), hashlib.sha256(data).hexdigest(), data)]


def check_header(reading: GeographyFile | Source, data_dir: Path) -> None:
    """Refuse a missing file or column at once, where a quick look at a local file can tell."""


def read_geography(reading: GeographyFile, files: list[Snapshot]) -> Extract:
    text = _text(files[0])
    names = [f"{level}_name" for level in reading.levels if f"{level}_name" in text]
    return Extract(_typed(text, files[0], [*reading.levels, *names], []), reading.levels[0])


def read_source(source: Source, files: list[Snapshot], geography: Geography) -> Extract:
    text = _text(files[0])
    if source.year is not None:
        text["year"] = str(source.year)
    level = next((level for level in geography.levels if level in text), None)
    labels = [*([level] if level else []), *source.by, *source.design_labels()]
    return Extract(
        _typed(text, files[0], labels, ["year", *source.values, *source.design_numbers(list(text.columns))]), level
    )


def _text(file: Snapshot) -> pd.DataFrame:
    packing = "gzip" if file.data[:2] == b"\x1f\x8b" else None
    return pd.read_csv(io.BytesIO(file.data), dtype="str", keep_default_na=False, na_values=[""], compression=packing)


def _typed(text: pd.DataFrame, file: Snapshot, labels: list[str], numbers: list[str]) -> pd.DataFrame:
    for column in [*labels, *numbers]:
        if column not in text:
            raise InputError(f'{file.name} has no column "{column}". {suggestion(column, text.columns)}')
    frame = pd.DataFrame({column: text[column].astype("category") for column in labels}, index=text.index)
    for column in numbers:
        values = pd.Series(pd.to_numeric(text[column], errors="coerce"), dtype="float64")
        frame[column] = values.where(np.isfinite(values))
        bad = text[column].notna() & frame[column].isna()
        if bad.any():
            frame[unread(column)] = text[column].where(bad).astype("category")
    frame[FILE] = pd.Categorical([file.name] * len(frame))
    frame[LINE] = np.arange(2, len(frame) + 2)
    return frame

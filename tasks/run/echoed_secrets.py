"""Keeps a password or key that a server repeats in its data out of the warehouse, the findings and the caches."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ...readers.common.compression import GZIP, ZIP, gunzip, open_zip, read_member
from ...study.errors import Finding, InputError
from ...study.extract import FILE, Extract, Snapshot, unread
from ...study.system.secrets import HIDDEN

ECHOED_SECRET = "secret in data"
_SHORTEST_IN_DATA = 8
"""A shorter password may be part of a label or a number by chance. It is hidden in text that could not be read, and
elsewhere only as a whole word, and if it has both letters and digits."""


def without_secrets(extract: Extract, secrets: Sequence[str]) -> Extract:
    """Hides the secrets in an extract's text and notes, and adds a warning if a cell had one."""
    if not secrets:
        return extract
    hidden = {}
    for column, cells in extract.frame.items():
        if column != FILE and not pd.api.types.is_numeric_dtype(cells):
            sought = _anywhere(secrets) if str(column).startswith(unread("")) else _in_data(secrets)
            texts = {text: _hide(text, sought) for text in cells.dropna().unique()}
            if any(text != safe for text, safe in texts.items()):
                is_category = isinstance(cells.dtype, pd.CategoricalDtype)
                hidden[str(column)] = cells.astype(object).map(texts).astype("category" if is_category else cells.dtype)
    notes = [_without(note, _in_data(secrets)) for note in extract.notes]
    if hidden:
        message = f"The server repeats a password or key in the data. It was replaced by {HIDDEN} wherever it was read."
        notes.append(Finding("warning", ECHOED_SECRET, message))
    return replace(extract, frame=extract.frame.assign(**hidden), notes=notes)


def finding_without_secrets(finding: Finding, secrets: Sequence[str]) -> Finding:
    """Hides the secrets in each field of a finding that may quote a cell."""
    return _without(finding, _anywhere(secrets))


def _without(finding: Finding, patterns: Sequence[str]) -> Finding:
    fields = {name: getattr(finding, name) for name in ("message", "area", "measure", "value")}
    return replace(finding, **{name: _hide(text, patterns) for name, text in fields.items() if isinstance(text, str)})


def files_with_secrets(files: Sequence[Snapshot], secrets: Sequence[str]) -> list[Snapshot]:
    """Returns the files whose bytes hold a secret, even in a cell that is not read or inside an archive."""
    sought = [
        *(re.compile(pattern.encode()) for pattern in _in_data(secrets)),
        *(re.compile(re.escape(each.encode("utf-16-le"))) for each in secrets if len(each) >= _SHORTEST_IN_DATA),
    ]
    return [file for file in files if sought and any(each.search(data) for data in _contents(file) for each in sought)]


def _contents(file: Snapshot) -> Iterator[bytes]:
    yield file.data
    with suppress(InputError):
        if file.data.startswith(GZIP):
            yield gunzip(file.data, file.name)
        elif file.data.startswith(ZIP):
            archive = open_zip(file.data, file.name)
            yield from (read_member(archive, member, file.name) for member in archive.infolist())


def _anywhere(secrets: Sequence[str]) -> list[str]:
    return [re.escape(secret) for secret in secrets]


def _in_data(secrets: Sequence[str]) -> list[str]:
    """Returns a pattern for each secret that can be told from a label or a number."""
    short = [each for each in secrets if len(each) < _SHORTEST_IN_DATA]
    words = [each for each in short if re.search(r"\d", each) and re.search("[A-Za-z]", each)]
    long = [each for each in secrets if each not in short]
    return [*_anywhere(long), *(rf"(?<!\w){pattern}(?!\w)" for pattern in _anywhere(words))]


def _hide(text: str, patterns: Sequence[str]) -> str:
    return re.sub("|".join(patterns), HIDDEN, text) if patterns and isinstance(text, str) else text

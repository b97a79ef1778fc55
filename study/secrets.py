"""`${NAME}` from the environment, and keeping secrets out of everything that is stored or shown."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from .errors import InputError

HIDDEN = "${HIDDEN}"
"""Stands for a secret that was written out. The study stays valid with it."""

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_NAME = r"[\w.-]*(?:key|token|secret|passw(?:or)?[dt]|pass|pwd|signature|credentials?|auth)|sig|app_?id|user_?id"
_IN_ADDRESS = [
    re.compile(r"(://[^/\s:@]*:)([^\s]+?)(?=@[^@\s/?]*(?:[/?\s]|$))"),
    re.compile(r"(https?://)([^/\s:@?]+)(?=@)", re.IGNORECASE),
    re.compile(rf"((?:[?&;]|%3B)(?:{_SECRET_NAME})(?:=|%3D))((?:(?!%3B)[^&;#\s\"'])+)", re.IGNORECASE),
    re.compile(r"([?&]code=)([\w%=-]{30,})(?![^&#\s\"'])"),  # A short one is an area's.
]
_HARMLESS = re.compile(
    r"accept.*|user-agent|content-type|referer|from|.*(url|region|region_name|host|version)", re.IGNORECASE
)
_STRING = r'"""(?:\\.|[^\\])*?"{3,5}' + r"|'''.*?'{3,5}" + r'|"(?:\\.|[^"\\\n])*"' + r"|'[^'\n]*'"
_TOKEN = re.compile(rf"(?:(?P<key>[\w-]+|\"[\w-]+\"|'[\w-]+')[ \t]*=[ \t]*)?(?P<text>{_STRING})|#[^\n]*", re.DOTALL)


def has_variable(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def expand(text: str, address: bool = False) -> str:
    """In an `address`, a value that stands for a password or a parameter is escaped."""

    def value(found: re.Match[str]) -> str:
        if not (given := os.environ.get(found[1], "").strip()):
            raise InputError(f"The study uses {found[0]}, but the environment variable {found[1]} is not set. Set it.")
        before, after = text[: found.start()], text[found.end() :]
        inner = (re.search(r"://[^/]*$", before) and re.match("[^/]*@", after)) or re.search(r"[?&][^&=]*=$", before)
        return quote(given, safe="") if address and inner else given

    return _VARIABLE.sub(value, text)


def masked(text: str) -> str:
    """Without the passwords and keys that are written out in its addresses."""
    for pattern in _IN_ADDRESS:
        text = pattern.sub(lambda found: found[0] if has_variable(found[2]) else found[1] + HIDDEN, text)
    return text


def written(addresses: Iterable[str], tables: Iterable[Mapping[str, Any]]) -> list[str]:
    """The secrets that stand in these addresses, and in these tables of headers or storage options."""
    found = [match[2] for text in addresses for pattern in _IN_ADDRESS for match in pattern.finditer(text)]
    found += [text for table in tables for key, text in _texts(table) if not _HARMLESS.fullmatch(key)]
    return [text for text in found if text and not has_variable(text)]


def redacted(message: str, addresses: Iterable[str], tables: Iterable[Mapping[str, Any]]) -> str:
    """A message from elsewhere, such as a server or a driver, without the secrets that it may repeat."""
    addresses, tables = list(addresses), list(tables)
    texts = [*addresses, *(text for table in tables for _, text in _texts(table))]
    values = {os.environ.get(name, "").strip(): f"${{{name}}}" for text in texts for name in _VARIABLE.findall(text)}
    own = written([*addresses, *values], tables)
    stand_ins = dict.fromkeys([*own, *(text.split()[-1] for text in own if text.split())], HIDDEN) | values
    forms = {
        form: stand_in
        for text, stand_in in stand_ins.items()
        for form in (text, unquote(text), quote(text), quote(text, safe=""), quote_plus(text), repr(text)[1:-1])
        if len(form) > 3
    }
    if forms:
        secrets = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
        message = re.sub(secrets, lambda found: forms[found[0]], message)
    return masked(message)


def masked_study(text: str) -> str:
    """A study file as it may be stored: as it was written, but for its secrets, also those in comments."""
    pairs: set[tuple[str, str]] = set()
    with suppress(tomllib.TOMLDecodeError):
        pairs = set(_private(tomllib.loads(text)))

    def hide(token: re.Match[str]) -> str:
        if token["text"] is None:
            comment = re.sub(
                rf"(?i)(\b(?:{_SECRET_NAME}|authorization)\"? *= *\")(?![^\"]*\$\{{)[^\"]{{8,}}",
                rf"\1{HIDDEN}",
                token[0],
            )
            return masked(comment)
        try:
            value = tomllib.loads(f"value = {token['text']}")["value"]
        except tomllib.TOMLDecodeError:
            return token[0]
        safe = (
            HIDDEN
            if ((token["key"] or "").strip("\"'"), value) in pairs
            else masked(value)
            if "://" in value or "${" in value
            else value
        )
        return (
            token[0] if safe == value else token[0].removesuffix(token["text"]) + json.dumps(safe, ensure_ascii=False)
        )

    return _TOKEN.sub(hide, text)


def _private(value: Any) -> Iterator[tuple[str, str]]:
    """Each key and secret of the tables of headers and storage options, at any depth."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if key in ("headers", "storage_options") and isinstance(item, dict) and ("url" in value or "like" in value):
            yield from ((name, text) for name, text in _texts(item) if written((), [{name: text}]))
        else:
            yield from _private(item)


def _texts(table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _texts(value)
        elif isinstance(value, str):
            yield key, value

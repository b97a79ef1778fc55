"""Expands `${NAME}` from the environment, and keeps secrets out of everything that is stored or shown."""

import base64
import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote, quote_plus, unquote

from ..errors import InputError

HIDDEN = "${HIDDEN}"
"""Replaces a secret that was written literally in a study file. The file is still valid with it."""

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_NAME = r"[\w.-]*(?:key|token|secret|passw(?:or)?[dt]|pass|pwd|signature|credentials?|auth)|sig|app_?id|user_?id"
_SECRETS_IN_URL = [
    re.compile(r"(://[^/\s:@]*:)([^\s]+?)(?=@[^@\s/?]*(?:[/?\s]|$))"),
    re.compile(r"(https?://)([^/\s:@?]+)(?=@)", re.IGNORECASE),
    re.compile(rf"((?:[?&;]|%3B)(?:{_SECRET_NAME})(?:=|%3D))((?:(?!%3B)[^&;#\s\"'])+)", re.IGNORECASE),
    re.compile(r"([?&]code=)([\w%=-]{30,})(?![^&#\s\"'])"),  # A short code is an area's, and no secret.
]
_CREDENTIAL_NAME = re.compile(
    r"(?<!tur)key(?!word)|token|secret|pass(?!enger|port)|pwd|signature|credential|auth(?!orit)|cookie", re.IGNORECASE
)
_LOG_IN = re.compile(r"https?://([^/\s:@?]*):?([^/\s?]*)@", re.IGNORECASE)
_PUBLIC_KEY_NAMES = re.compile(
    r"accept.*|user-agent|content-type|referer|from|.*(url|region|region_name|host|version)", re.IGNORECASE
)
_STRING = r'"""(?:\\.|[^\\])*?"{3,5}' + r"|'''.*?'{3,5}" + r'|"(?:\\.|[^"\\\n])*"' + r"|'[^'\n]*'"
_NOTIFY_TABLE = re.compile(r"(?ms)^[ \t#]*\[\[ *notify *\]\].*?(?=^[ \t]*\[|\Z)")
_TOKEN = re.compile(rf"(?:(?P<key>[\w-]+|\"[\w-]+\"|'[\w-]+')[ \t]*=[ \t]*)?(?P<text>{_STRING})|#[^\n]*", re.DOTALL)


def has_variable(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def expand(text: str, address: bool = False) -> str:
    """Replaces each `${NAME}` with its environment variable.

    If `address` is true, the text is a URL, and a value that is a password or a query parameter is percent-encoded.
    """

    def value(found: re.Match[str]) -> str:
        if not (given := os.environ.get(found[1], "").strip()):
            raise InputError(f"The study uses {found[0]}, but the environment variable {found[1]} is not set. Set it.")
        before, after = text[: found.start()], text[found.end() :]
        inner = (re.search(r"://[^/]*$", before) and re.match("[^/]*@", after)) or re.search(r"[?&][^&=]*=$", before)
        return quote(given, safe="") if address and inner else given

    return _VARIABLE.sub(value, text)


def masked(text: str) -> str:
    """Hides the passwords and keys that are written literally in any URLs in the text."""
    for pattern in _SECRETS_IN_URL:
        text = pattern.sub(lambda found: found[0] if has_variable(found[2]) else found[1] + HIDDEN, text)
    return text


def literal_secrets(addresses: Iterable[str], tables: Iterable[Mapping[str, Any]]) -> list[str]:
    """Returns the secrets that are written literally in these URLs, and in these tables of headers or storage
    options."""
    found = [match[2] for text in addresses for pattern in _SECRETS_IN_URL for match in pattern.finditer(text)]
    found += [text for table in tables for key, text in _texts(table) if not _PUBLIC_KEY_NAMES.fullmatch(key)]
    return [text for text in found if text and not has_variable(text)]


def redacted(message: str, addresses: Iterable[str], tables: Iterable[Mapping[str, Any]]) -> str:
    """Removes secrets from a message that a server or a driver wrote, in any of the encodings that it may use."""
    addresses, tables = list(addresses), list(tables)
    texts = [*addresses, *(text for table in tables for _, text in _texts(table))]
    values = {os.environ.get(name, "").strip(): f"${{{name}}}" for text in texts for name in _VARIABLE.findall(text)}
    literal = [*literal_secrets([*addresses, *values], tables), *_basic_tokens(addresses)]
    replacements = dict.fromkeys([*literal, *(text.split()[-1] for text in literal if text.split())], HIDDEN) | values
    forms = {form: replacement for text, replacement in replacements.items() for form in _encodings(text)}
    if forms:
        secrets = "|".join(map(re.escape, sorted(forms, key=len, reverse=True)))
        message = re.sub(secrets, lambda found: forms[found[0]], message)
    return masked(message)


def credentials(addresses: Iterable[str], tables: Iterable[Mapping[str, Any]]) -> list[str]:
    """Returns the passwords and keys that are sent to a server, in each encoding that it may repeat, longest first.

    It takes only what is a credential by its name or place. Any other variable or header, such as a year or a state,
    may rightly be in the data too.
    """
    addresses, entries = list(addresses), [entry for table in tables for entry in _texts(table)]
    names = [name for text in [*addresses, *(text for _, text in entries)] for name in _VARIABLE.findall(text)]
    found = [os.environ.get(name, "").strip() for name in names if _CREDENTIAL_NAME.search(name)]
    found += _basic_tokens(addresses)
    for address in addresses:
        with suppress(InputError):  # Nothing is sent if a variable is not set.
            found += literal_secrets([expand(address, address=True)], ())
    for key, text in entries:
        with suppress(InputError):
            found += expand(text).split()[-1:] if _CREDENTIAL_NAME.search(key) else []
    return sorted({form for text in found for form in _encodings(text)}, key=lambda form: (-len(form), form))


def _basic_tokens(addresses: Iterable[str]) -> Iterator[str]:
    """Yields the user and password in each address as HTTP sends them."""
    for address in addresses:
        with suppress(InputError):
            if found := _LOG_IN.match(expand(address, address=True)):
                yield base64.b64encode(unquote(f"{found[1]}:{found[2]}").encode()).decode()


def _encodings(text: str) -> list[str]:
    forms = (text, unquote(text), quote(text), quote(text, safe=""), quote_plus(text), repr(text)[1:-1])
    return [form for form in forms if len(form) > 3]


def masked_study(text: str) -> str:
    """Returns a study file as it may be stored: unchanged, except that its secrets are hidden, even in comments."""
    pairs: set[tuple[str, str]] = set()
    with suppress(tomllib.TOMLDecodeError):
        pairs = {*_secret_entries(tomllib.loads(text)), *_notify_addresses(tomllib.loads(text))}

    def hide(token: re.Match[str]) -> str:
        if token["text"] is None:
            comment = re.sub(
                rf"(?i)(\b(?:{_SECRET_NAME}|authorization)\"? *= *\")(?![^\"]*\$\{{)[^\"]{{8,}}",
                rf"\1{HIDDEN}",
                token[0],
            )
            if any(table.start() <= token.start() < table.end() for table in _NOTIFY_TABLE.finditer(text)):
                comment = re.sub(r"\w+://[^\s\"']+", HIDDEN, comment)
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


def _notify_addresses(study: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields the key and value of each address to notify that is written out. Any part of one may be a token."""
    for table in study["notify"] if isinstance(study.get("notify"), list) else ():
        if isinstance(table, dict) and isinstance(url := table.get("url"), str) and not _VARIABLE.fullmatch(url):
            yield "url", url


def _secret_entries(value: Any) -> Iterator[tuple[str, str]]:
    """Yields the key and value of each secret in the tables of headers and storage options, at any depth."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if key in ("headers", "storage_options") and isinstance(item, dict) and ("url" in value or "like" in value):
            yield from ((name, text) for name, text in _texts(item) if literal_secrets((), [{name: text}]))
        else:
            yield from _secret_entries(item)


def _texts(table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yields each key of a nested table whose value is text, with that text."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _texts(value)
        elif isinstance(value, str):
            yield key, value


def shown_url(url: str) -> str:
    """Returns a URL as it may be shown: without the user and the query string, which may hold an API key."""
    return re.sub(r"(?<=://)[^/]*@", "", masked(url).partition("?")[0])

"""Fetches one file whole, over HTTP or from an fsspec store."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

from ...study.errors import InputError
from ...study.keys.reading_keys import TableFile
from ...study.secrets import expand
from ..common import limits
from ..common.compression import check_whole, is_web_page

TIMEOUT = httpx.Timeout(60, connect=15)
DEADLINE_SECONDS = 3600
PAUSES = (1.0, 3.0)
"""The seconds before each further attempt, unless the server asks for more."""
LONGEST_PAUSE = 300

_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class _PassingError(Exception):
    """A fault that another attempt may not meet, if it waits for `pause` seconds."""

    def __init__(self, fault: str, pause: float = 0) -> None:
        super().__init__(fault)
        self.pause = pause


@dataclass(frozen=True)
class Answer:
    data: bytes
    validators: dict[str, str]
    """The headers that ask whether this version is still current."""
    measured: bool = True
    """The server said where the file ends."""


def get(url: str, shown: str, name: str, validators: dict[str, str], options: TableFile) -> Answer | None:
    """None if the version in `validators` is still current. Raises `OSError` if a later run may succeed."""
    if not re.match("https?://", url, re.IGNORECASE):
        return _from_store(url, shown, name, _expanded(options.storage_options))
    own, fault, asked = _expanded(options.headers), "", 0.0
    for pause in (0, *PAUSES):
        time.sleep(max(pause, asked))
        try:
            with _client(url, own, options) as client:
                answer = _get(client, url, shown, name, validators)
                # Where the server does not say how long the file is, only a second copy can show that it is whole.
                again = _get(client, url, shown, name, {}) if answer and not answer.measured else None
            if answer and again and again.data != answer.data:
                raise _PassingError("two copies of it differ, so one was cut short")
            return answer
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
            raise InputError(f"{shown} cannot be downloaded ({error}). Correct the url.") from None
        except (httpx.LocalProtocolError, UnicodeError):
            raise InputError(
                f"{shown} cannot be asked for with these headers. Use plain letters on one line."
            ) from None
        except (httpx.RequestError, _PassingError) as error:
            fault, asked = str(error) or type(error).__name__, getattr(error, "pause", 0)
        if asked > LONGEST_PAUSE:
            raise InputError(f"{shown} asks to be left alone for {asked:,.0f} seconds ({fault}). Try again then.")
    raise OSError(
        f"{shown} could not be downloaded in {len(PAUSES) + 1} attempts ({fault}). "
        f"Try later, or put the file in the data folder as {name}."
    )


def _expanded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _expanded(item) for key, item in value.items()}
    return expand(value) if isinstance(value, str) else value


def _from_store(url: str, shown: str, name: str, storage: dict[str, Any]) -> Answer:
    from fsspec.core import url_to_fs

    try:
        store, path = url_to_fs(url, **storage)
        limits.check_bytes(name, store.size(path) or 0)
        with store.open(path, "rb") as file:
            return Answer(file.read(), {})
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{shown} needs a package that is not installed: {error}.") from None
    except FileNotFoundError:
        raise InputError(f"{shown} does not exist. Correct the url.") from None
    except Exception as error:  # Each store has errors of its own.
        raise InputError(f"{shown} could not be fetched ({error}). Check the url and storage_options.") from None


@contextmanager
def _client(url: str, own: dict[str, str], options: TableFile) -> Iterator[httpx.Client]:
    """The study's headers go to its own server alone, and the library's log shows no secret."""
    first = httpx.URL(url)

    def add_headers(request: httpx.Request) -> None:
        same = request.url.host == first.host and request.url.port == first.port
        for header, value in own.items():
            request.headers.pop(header, None)
            if same and request.url.scheme in (first.scheme, "https"):
                request.headers[header] = value

    def redact(record: logging.LogRecord) -> bool:
        record.msg, record.args = options.redacted(record.getMessage()), ()
        return True

    logs = [logging.getLogger(name) for name in ("httpx", "httpcore.connection", "httpcore.http11")]
    for log in logs:
        log.addFilter(redact)
    try:
        with httpx.Client(timeout=TIMEOUT, follow_redirects=True, event_hooks={"request": [add_headers]}) as client:
            yield client
    finally:
        for log in logs:
            log.removeFilter(redact)


def _get(client: httpx.Client, url: str, shown: str, name: str, validators: dict[str, str]) -> Answer | None:
    headers = {"User-Agent": "postcensal", "Accept-Encoding": "identity", **validators}
    with client.stream("GET", url, headers=headers) as response:
        status = response.status_code
        if status == 304 and validators:
            return None
        if status >= 500 or status in (408, 429):
            pause = _asked_pause(response.headers.get("retry-after", "0"))
            raise _PassingError(f"the server answered {status} {response.reason_phrase}", pause)
        if status != 200:
            raise InputError(f"{shown} answered {status} {response.reason_phrase}. Check the url in a browser.")
        length = response.headers.get("content-length", "")
        data = _receive(response, name, int(length) if length.isdigit() else None)
    if _is_message(data):
        raise InputError(f"{shown} gave a web page or a message, not a table. Check the url in a browser.")
    measured = bool(length) or "chunked" in response.headers.get("transfer-encoding", "")
    if fault := check_whole(data, name, measured):
        raise _PassingError(fault)
    told = {ask: response.headers[header] for header, ask in _VALIDATORS.items() if header in response.headers}
    return Answer(data, told, measured)


def _asked_pause(header: str) -> float:
    """Retry-After is a number of seconds, or a date."""
    with suppress(ValueError):
        return float(int(header)) if header.isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
    return 0


def _is_message(data: bytes) -> bool:
    if data.lstrip().startswith(b"{"):
        return b'"dimension"' not in data
    has_rows = len(data) > 4096 or b"\0" in data or data.startswith(b"[") or len(data.strip().splitlines()) > 1
    return is_web_page(data) or bool(re.match(rb"\s*error\b", data[:200], re.IGNORECASE)) or not has_rows


def _receive(response: httpx.Response, name: str, length: int | None) -> bytes:
    limits.check_bytes(name, length or 0)
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    chunks, size, started = [], 0, time.monotonic()
    with Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False) as progress:
        task = progress.add_task(f"Downloading {name}", total=length)
        # The bytes stay as they were sent: if the server packs them after all, they are unpacked under the limits.
        for chunk in response.iter_raw():
            size += len(chunk)
            limits.check_bytes(name, size)
            if time.monotonic() - started > DEADLINE_SECONDS:
                raise _PassingError("it took too long")
            chunks.append(chunk)
            progress.update(task, completed=size)
    return b"".join(chunks)

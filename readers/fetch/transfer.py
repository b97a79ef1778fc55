"""Downloads one complete file, over HTTP or from an fsspec file system, and retries after transient errors."""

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

from ...study.errors import DownloadError, InputError, MissingFileError, UnreachableError
from ...study.keys.reading_keys import TableFile
from ...study.system import network
from ...study.system.secrets import expand
from ..common import limits
from ..common.compression import is_web_page, truncation_reason

TIMEOUT = httpx.Timeout(60, connect=15)
DEADLINE_SECONDS = 3600
RETRY_WAITS = (1.0, 3.0)
"""The seconds to wait before each retry, unless the server asks for longer."""
MAX_RETRY_WAIT = 300

_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_HEADERS = {"User-Agent": "postcensal", "Accept-Encoding": "identity"}
_MISSING = (401, 404, 410)
"""Some servers answer 401 for a file that they do not have."""


class _TransientError(Exception):
    """A failure that may not recur on a retry. `pause` is the wait, in seconds, that the server asked for."""

    def __init__(self, fault: str, pause: float = 0) -> None:
        super().__init__(fault)
        self.pause = pause


class _RefusalError(_TransientError):
    """A server turned the request away, as some do to scripts, or to many requests in a row."""


@dataclass(frozen=True)
class FetchedFile:
    """The body of a successful download."""

    data: bytes
    validators: dict[str, str]
    """The request headers that ask whether this version is still current."""
    length_known: bool = True
    """Whether the server stated where the file ends, by its length or by chunked encoding."""


def get(url: str, shown: str, name: str, validators: dict[str, str], options: TableFile) -> FetchedFile | None:
    """Downloads a file. Returns None if the version in `validators` is still current.

    It makes its own retries, so it raises no `OSError`, which would have the whole task tried again. `shown` is the
    URL as messages show it.
    """
    if not re.match("https?://", url, re.IGNORECASE):
        return _from_fsspec(url, shown, name, _expanded(options.storage_options))
    headers, fault, retry_after, is_refused = _expanded(options.headers), "", 0.0, False
    for pause in (0, *RETRY_WAITS):
        time.sleep(max(pause, retry_after))
        try:
            with _client(url, headers, options) as client:
                answer = _get(client, url, shown, name, validators)
                # If the server does not state the length, only a second download can show that the file is complete.
                second_copy = _get(client, url, shown, name, {}) if answer and not answer.length_known else None
            if answer and second_copy and second_copy.data != answer.data:
                raise _TransientError("two downloads of it differ, so one was cut short")
            return answer
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
            raise InputError(f"{shown} cannot be downloaded ({error}). Correct the url.") from None
        except (httpx.LocalProtocolError, UnicodeError):
            raise InputError(
                f"{shown} cannot be requested with these headers. Write each in ASCII characters, on one line."
            ) from None
        except (httpx.RequestError, _TransientError) as error:
            if network.is_untrusted(error):
                raise UnreachableError(f"{shown} was not downloaded. {network.UNTRUSTED}") from None
            fault, retry_after = str(error) or type(error).__name__, getattr(error, "pause", 0)
            is_refused = isinstance(error, _RefusalError)
        if retry_after > MAX_RETRY_WAIT:
            raise DownloadError(
                f"{shown} asks for a wait of {retry_after:,.0f} seconds before the next request ({fault}). Try again "
                f"then, or {_by_hand(name)}."
            )
    raise UnreachableError(
        f"{shown} {'was refused' if is_refused else 'could not be downloaded'} in {len(RETRY_WAITS) + 1} attempts "
        f"({fault}). Try later, or {_by_hand(name)}.{network.proxy_advice(url)}"
    )


def is_published(url: str, options: TableFile) -> bool:
    """Returns whether an HTTP server has a table at `url`, from the start of one response. Any failure is a no."""
    with suppress(httpx.HTTPError, httpx.InvalidURL, InputError):
        address = expand(url, address=True)
        connection = _client(address, _expanded(options.headers), options)
        with connection as client, client.stream("GET", address, headers=_HEADERS) as response:
            return response.status_code == 200 and not _is_error_page(next(response.iter_raw(8192), b""))
    return False


def _by_hand(name: str) -> str:
    return f"open the address in a browser, and save the file in the study's data folder as {name}"


def _expanded(value: Any) -> Any:
    """Replaces each `${NAME}` with its environment variable, at any depth of a table."""
    if isinstance(value, dict):
        return {key: _expanded(item) for key, item in value.items()}
    return expand(value) if isinstance(value, str) else value


def _from_fsspec(url: str, shown: str, name: str, storage: dict[str, Any]) -> FetchedFile:
    from fsspec.core import url_to_fs

    try:
        store, path = url_to_fs(url, **storage)
        limits.check_bytes(name, store.size(path) or 0)
        with store.open(path, "rb") as file:
            return FetchedFile(file.read(), {})
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"{shown} needs a package that is not installed: {error}.") from None
    except FileNotFoundError:
        raise MissingFileError(f"{shown} does not exist. Correct the url.") from None
    # Each fsspec file system raises its own kinds of error.
    except Exception as error:
        raise InputError(f"{shown} could not be fetched ({error}). Check the url and storage_options.") from None


@contextmanager
def _client(url: str, headers: dict[str, str], options: TableFile) -> Iterator[httpx.Client]:
    """Opens an HTTP client that sends the study's headers only to the URL's own server, and logs no secrets."""
    first = httpx.URL(url)

    def add_headers(request: httpx.Request) -> None:
        same = request.url.host == first.host and request.url.port == first.port
        for header, value in headers.items():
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
        hooks, tls = {"request": [add_headers]}, network.tls_context()
        with httpx.Client(timeout=TIMEOUT, follow_redirects=True, event_hooks=hooks, verify=tls) as client:
            yield client
    finally:
        for log in logs:
            log.removeFilter(redact)


def _get(client: httpx.Client, url: str, shown: str, name: str, validators: dict[str, str]) -> FetchedFile | None:
    """Makes one HTTP request, and checks that the response is a complete data file."""
    with client.stream("GET", url, headers=_HEADERS | validators) as response:
        status = response.status_code
        if status == 304 and validators:
            return None
        if status >= 500 or status in (403, 407, 408, 429):
            pause = _retry_after(response.headers.get("retry-after", "0"))
            kind = _RefusalError if status in (403, 407, 429, 503) else _TransientError
            raise kind(f"the server answered {status} {response.reason_phrase}", pause)
        if status != 200:
            raise (MissingFileError if status in _MISSING else DownloadError)(
                f"{shown} answered {status} {response.reason_phrase}. Check the url, or {_by_hand(name)}."
            )
        length = response.headers.get("content-length", "")
        data = _receive(response, name, int(length) if length.isdigit() else None)
    if _is_error_page(data):
        raise _RefusalError("the server gave a web page or a message, not a table")
    length_known = bool(length) or "chunked" in response.headers.get("transfer-encoding", "")
    if fault := truncation_reason(data, name, length_known):
        raise _TransientError(fault)
    new_validators = {
        ask: response.headers[header] for header, ask in _VALIDATORS.items() if header in response.headers
    }
    return FetchedFile(data, new_validators, length_known)


def _retry_after(header: str) -> float:
    """Returns the seconds to wait from a Retry-After header, which is a number of seconds or a date."""
    with suppress(ValueError):
        return float(int(header)) if header.isdecimal() else parsedate_to_datetime(header).timestamp() - time.time()
    return 0


def _is_error_page(data: bytes) -> bool:
    """Returns whether a response is a web page or an error message instead of data."""
    if data.lstrip().startswith(b"{"):
        return not re.search(rb'"(dimension|FeatureCollection|Topology)"', data)
    has_rows = len(data) > 4096 or b"\0" in data or data.startswith(b"[") or len(data.strip().splitlines()) > 1
    return is_web_page(data) or bool(re.match(rb"\s*error\b", data[:200], re.IGNORECASE)) or not has_rows


def _receive(response: httpx.Response, name: str, length: int | None) -> bytes:
    """Reads the body of a response with a progress bar, within the limits on size and time."""
    limits.check_bytes(name, length or 0)
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn(), TimeRemainingColumn()
    chunks, size, started = [], 0, time.monotonic()
    with Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False) as progress:
        task = progress.add_task(f"Downloading {name}", total=length)
        # Keep the raw bytes. If the server compressed them anyway, they are decompressed later, within the limits.
        for chunk in response.iter_raw():
            size += len(chunk)
            limits.check_bytes(name, size)
            if time.monotonic() - started > DEADLINE_SECONDS:
                raise _TransientError("it took too long")
            chunks.append(chunk)
            progress.update(task, completed=size)
    return b"".join(chunks)

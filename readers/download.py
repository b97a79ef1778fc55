"""Downloads, kept in a cache and checked for revisions. Only a whole file ever enters the cache."""

import hashlib
import json
import re
import time
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from filelock import FileLock
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

from ..study.errors import Finding, InputError
from ..study.extract import Snapshot
from . import limits
from .packing import check_whole, is_web_page

TIMEOUT = httpx.Timeout(60, connect=15)
DEADLINE_SECONDS = 3600
PAUSES = (1.0, 3.0)
"""The seconds before each further attempt."""

_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class _PassingError(Exception):
    """A fault that another attempt may not meet."""


@dataclass(frozen=True)
class _Answer:
    data: bytes
    validators: dict[str, str]
    """The headers that ask whether this version is still current."""
    measured: bool
    """The server said where the file ends."""


def download(url: str, name: str, folder: Path, wanted: str | None) -> Snapshot:
    """The current file at `url`; or the cached copy, with a warning, if the publisher does not deliver one."""
    parts = urlsplit(url)
    shown = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"  # A query may hold a key.
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / (
        hashlib.sha256(url.encode()).hexdigest()[:16] + "-" + re.sub(r"[^\w.-]", "_", name, flags=re.A)[-80:]
    )
    with FileLock(f"{path}.lock"):
        cached, validators = _cached(path, name, shown)
        if cached and wanted:
            if cached.sha256 == wanted:
                return cached
            cached, validators = None, {}
        try:
            answer = _get_with_retries(url, shown, name, validators)
        except (OSError, InputError) as error:
            if cached is None:
                raise
            message = f"{error} The copy downloaded earlier was used, and may have been revised since."
            return replace(cached, notes=(Finding("warning", "download", message, file=name),))
        if answer is None:
            assert cached is not None
            return cached
        data, validators = answer.data, answer.validators
        file = Snapshot(name, shown, hashlib.sha256(data).hexdigest(), data)
        if wanted not in (None, file.sha256):
            raise InputError(
                f"{shown} has the hash {file.sha256}, not the sha256 in the study file, so it was not used. "
                "If the publisher has revised the file, update sha256."
            )
        _write(path, data)
        _write(Path(f"{path}.json"), json.dumps({"sha256": file.sha256, "validators": validators}).encode())
        return file


def _cached(path: Path, name: str, shown: str) -> tuple[Snapshot | None, dict[str, str]]:
    try:
        record, data = json.loads(Path(f"{path}.json").read_bytes()), path.read_bytes()
        if hashlib.sha256(data).hexdigest() == record["sha256"]:
            return Snapshot(name, shown, record["sha256"], data), record["validators"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        pass
    return None, {}


def _write(path: Path, data: bytes) -> None:
    partial = Path(f"{path}.partial")
    partial.write_bytes(data)
    partial.replace(path)


def _get_with_retries(url: str, shown: str, name: str, validators: dict[str, str]) -> _Answer | None:
    fault = ""
    for pause in (0, *PAUSES):
        time.sleep(pause)
        try:
            answer = _get(url, shown, name, validators)
            # Where the server does not say how long the file is, only a second copy can show that it is whole.
            if answer and not answer.measured and (again := _get(url, shown, name, {})) and again.data != answer.data:
                raise _PassingError("two copies of it differ, so one was cut short")
            return answer
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
            raise InputError(f"{shown} cannot be downloaded ({error}). Correct the url.") from None
        except (httpx.RequestError, _PassingError) as error:
            fault = str(error) or type(error).__name__
    raise OSError(
        f"{shown} could not be downloaded in {len(PAUSES) + 1} attempts ({fault}). "
        f"Try later, or put the file in the data folder as {name}."
    )


def _get(url: str, shown: str, name: str, validators: dict[str, str]) -> _Answer | None:
    """None if the version in `validators` is still current."""
    headers = {"User-Agent": "postcensal", "Accept-Encoding": "identity", **validators}
    with httpx.stream("GET", url, headers=headers, timeout=TIMEOUT, follow_redirects=True) as response:
        status = response.status_code
        if status == 304 and validators:
            return None
        if status >= 500 or status in (408, 429):
            raise _PassingError(f"the server answered {status} {response.reason_phrase}")
        if status != 200:
            raise InputError(f"{shown} answered {status} {response.reason_phrase}. Check the url in a browser.")
        length = response.headers.get("content-length", "")
        data = _receive(response, name, int(length) if length.isdigit() else None)
    if is_web_page(data) or re.match(rb"\s*(\{|error\b)", data[:200], re.IGNORECASE) or not _has_rows(data):
        raise InputError(f"{shown} gave a web page or a message, not a table. Check the url in a browser.")
    measured = bool(length) or "chunked" in response.headers.get("transfer-encoding", "")
    if fault := check_whole(data, name, measured):
        raise _PassingError(fault)
    return _Answer(
        data, {ask: response.headers[told] for told, ask in _VALIDATORS.items() if told in response.headers}, measured
    )


def _has_rows(data: bytes) -> bool:
    return len(data) > 4096 or b"\0" in data or data.startswith(b"[") or len(data.strip().splitlines()) > 1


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

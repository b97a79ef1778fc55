"""The messages that were not delivered, kept in the output folder so that a later run can send them."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ...study.keys.operation_keys import Notify

_FOLDER = ".undelivered"
_KEPT_SECONDS = 7 * 86_400


def keep(out: Path, table: Notify, content: dict[str, str]) -> bool:
    """Keeps a message for one address, and returns whether that could be done."""
    body = f"This message from {datetime.now(UTC):%Y-%m-%d %H:%M} UTC was delayed.\n\n{content['body']}"
    with suppress(OSError):
        (out / _FOLDER).mkdir(exist_ok=True)
        file = out / _FOLDER / f"{_address_key(table)}-{time.time_ns()}.json"
        file.write_text(json.dumps(content | {"body": body}), encoding="utf-8")
        return True
    return False


def kept(out: Path, table: Notify) -> Iterator[tuple[Path, dict[str, str]]]:
    """Yields the file and the content of each message for this address, oldest first. Old ones are deleted."""
    files = sorted((out / _FOLDER).glob("*.json"))
    key = _address_key(table) if files else ""
    for file in files:
        with suppress(OSError, ValueError):
            if time.time() - file.stat().st_mtime > _KEPT_SECONDS:
                file.unlink()
            elif file.name.startswith(key):
                yield file, json.loads(file.read_bytes())


def _address_key(table: Notify) -> str:
    """Names an address wherever it stands in the study. It may hold a password, so the hash is a slow one."""
    return hashlib.pbkdf2_hmac("sha256", table.url.encode(), b"postcensal", 100_000).hex()[:8]

"""Delivering a message to each address, through a child process that alone handles the address."""

import json
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...study.errors import InputError
from ...study.keys.operation_keys import Notify
from ...study.system.secrets import expand
from . import apprise_process, undelivered
from .messages import Message
from .recipients import Recipients

TIMEOUT_SECONDS = 60
"""The longest that a message delays a run."""
_MAX_CHARACTERS = 2_000
"""Of each paragraph."""

log = logging.getLogger("postcensal")


def send(recipients: Recipients, message: Message, out: Path | None = None) -> None:
    """Sends the message to the addresses that asked for its kind. A failure is logged, and is never raised.

    With the output folder `out`, a message that fails is kept there for `send_kept`.
    """
    for name, fault in deliver(recipients, message).items():
        if fault:
            is_kept = out and undelivered.keep(out, _named(recipients)[name], _content(recipients, message))
            again = " The next run tries again." if is_kept else ""
            log.warning('The message "%s" was not sent to %s. %s%s', message.subject, name, fault, again)
        else:
            log.info('Sent "%s" to %s', message.subject, name)


def send_kept(recipients: Recipients, out: Path) -> None:
    """Sends each address the messages that it has missed, in order, until one fails again."""
    for name, table in _named(recipients).items():
        for file, content in undelivered.kept(out, table):
            if fault := _deliver(table, content):
                log.warning('The message "%s" has still not been sent to %s. %s', content["title"], name, fault)
                break
            file.unlink(missing_ok=True)
            log.info('Sent the delayed message "%s" to %s', content["title"], name)


def warn_of_unusable_addresses(recipients: Recipients) -> None:
    """Logs each address that is not set or that Apprise does not know. Nothing is sent."""
    for name, fault in deliver(recipients, None).items():
        if fault:
            log.warning("No message can be sent to %s. %s", name, fault)


def deliver(recipients: Recipients, message: Message | None) -> dict[str, str | None]:
    """Returns why each address failed, or None, by a name that holds no secret.

    A message without occasions goes to every address. Without a message, the addresses are only checked.
    """
    chosen = {
        name: table
        for name, table in _named(recipients).items()
        if not (message and message.occasions) or set(message.occasions) & set(table.on)
    }
    content = message and _content(recipients, message)
    with ThreadPoolExecutor() as threads:
        return dict(zip(chosen, threads.map(lambda table: _deliver(table, content), chosen.values()), strict=True))


def _named(recipients: Recipients) -> dict[str, Notify]:
    return {f"notify address {number}": table for number, table in enumerate(recipients.tables, 1)}


def _content(recipients: Recipients, message: Message) -> dict[str, str]:
    study = " ".join(recipients.study_name.split()) + (" (simulated data)" if recipients.simulated else "")
    cut = [text if len(text) <= _MAX_CHARACTERS else f"{text[:_MAX_CHARACTERS]}..." for text in message.paragraphs]
    return {"title": f"{study}: {message.subject}", "body": "\n\n".join(cut), "notify_type": message.level}


def _deliver(table: Notify, content: dict[str, str] | None) -> str | None:
    try:
        request = json.dumps({"url": expand(table.url, address=True), "content": content})
        command = [sys.executable, "-P", "-m", apprise_process.__name__]
        ended = subprocess.run(command, input=request.encode(), capture_output=True, timeout=TIMEOUT_SECONDS)
    except InputError as error:
        return str(error)
    except subprocess.TimeoutExpired:
        return f"It did not answer in {TIMEOUT_SECONDS} seconds."
    except OSError as error:
        return f"Apprise could not be started ({error.strerror})."
    if ended.returncode == apprise_process.NOT_SENT:
        return ended.stdout.decode(errors="replace").strip()
    return f"Apprise stopped with status {ended.returncode}." if ended.returncode else None

"""Keeps Python's dumps out of the Prefect UI's log when an error's own message explains it."""

import ast
import logging
import re
from contextlib import suppress
from traceback import walk_tb

from ...study.errors import PostcensalError

_FAILED = re.compile(r"Finished in state Failed\((.*)\)", re.DOTALL)
_PREFIX = re.compile(r"(?:Task|Flow) run encountered an exception:? \w+: ")


def show_only_messages() -> None:
    """Makes a failed task or flow log its error's message once. An unforeseen error keeps its traceback."""
    for name in ("prefect.task_runs", "prefect.flow_runs"):
        logging.getLogger(name).addFilter(_readable)


def _readable(record: logging.LogRecord) -> bool:
    """Replaces a flow's dump of an explained error with its message.

    A task's dump is dropped. Its last line, which Prefect logs even where it logs no dump, becomes the message.
    """
    if record.exc_info and _is_explained(error := record.exc_info[1]):
        is_flows_own = str(record.msg).startswith("Encountered exception")
        record.msg, record.args, record.exc_info = str(error), (), None
        return is_flows_own
    if failed := _FAILED.fullmatch(str(record.msg)):
        with suppress(ValueError, SyntaxError):
            message = str(ast.literal_eval(failed[1]))
            if prefix := _PREFIX.match(message):
                record.msg, record.args = message[prefix.end() :], ()
    return True


def _is_explained(error: BaseException | None) -> bool:
    """Returns whether the command would show this error without a traceback. Other programs' errors are left alone."""
    if isinstance(error, OSError):
        modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__))
        return any(module.startswith("postcensal.") for module in modules)
    return isinstance(error, PostcensalError)

"""The `postcensal` command. Each subcommand imports its libraries when it runs, so that start-up is fast."""

import errno
import logging
import os
import signal
import stat
import sys
import warnings
from typing import NoReturn

import typer

from ..study.errors import InputError, PostcensalError
from ..study.system.garbage_collection import collect_garbage_rarely
from .commands import (
    demo,
    explaining,
    exporting,
    history,
    listing_methods,
    notifying,
    public_site,
    replaying,
    reviewing,
    running,
    setting_up,
)
from .terminal import set_output_encoding

EXIT_CODES = {
    0: "The command did its work. That includes a run that has warnings, makes a draft, or finds nothing new.",
    1: "The command failed or was interrupted, and its input was not at fault. For example, the disk is full, a "
    "replay differs from its release, or a test message was not sent.",
    2: "The command line, the study or the data are at fault, or a file could not be downloaded. The message says "
    "what to correct.",
}
_TYPER_INTERRUPTED = 130

app = typer.Typer(
    help="Yearly estimates for states, counties and other areas, from a census, registers and surveys.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    setting_up,
    demo,
    running,
    reviewing,
    notifying,
    exporting,
    public_site,
    explaining,
    history,
    replaying,
    listing_methods,
):
    for command in module.COMMANDS:
        app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from ..study.version import version_with_code_hash

        print(f"postcensal {version_with_code_hash()}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    """Runs the command. `EXIT_CODES` says what its exit status means."""
    collect_garbage_rarely()
    _silence_libraries()
    set_output_encoding()
    signal.signal(signal.SIGTERM, _interrupt)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        try:
            # Typer would rewrite ~, *, ? and %NAME% in every argument on Windows, even in a reason or a name.
            app(windows_expand_args=False)
        finally:
            sys.stdout.flush()
    except (PostcensalError, OSError) as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits.
            sys.exit(1)
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != _TYPER_INTERRUPTED:
            raise
        print("Interrupted. No release was left incomplete.", file=sys.stderr)
        sys.exit(1)


def _is_closed_pipe(error: Exception) -> bool:
    """Returns whether the reader of the output has gone. Windows reports that as an invalid argument."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return not (error.winerror or error.filename) and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def _interrupt(*_: object) -> NoReturn:
    """Treats SIGTERM like Ctrl-C, so that a run cleans up before it ends."""
    raise KeyboardInterrupt


def _silence_libraries() -> None:
    """Hides the libraries' warnings, here and in child processes. PYTHONWARNINGS=default shows them."""
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
        os.environ["PYTHONWARNINGS"] = "ignore"
    logging.lastResort = logging.NullHandler()

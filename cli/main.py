"""The `postcensal` command. Commands import what they need when they run, so that it starts at once."""

import logging
import os
import signal
import sys
import warnings
from typing import NoReturn

import typer

from ..study.errors import InputError, PostcensalError
from .commands import explaining, exporting, history, listing_methods, replaying, reviewing, running, setting_up

_TYPER_INTERRUPTED = 130

app = typer.Typer(
    help="Yearly estimates for states, counties and other areas, from a census, registers and surveys.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (setting_up, running, reviewing, exporting, explaining, history, replaying, listing_methods):
    for command in module.COMMANDS:
        app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from ..study.version import build

        print(f"postcensal {build()}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    """Exit status: 0 done, 2 the user's input is at fault, 1 anything else."""
    _silence_libraries()
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits.
        sys.exit(1)
    except (PostcensalError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != _TYPER_INTERRUPTED:
            raise
        print("Interrupted. No release was left half made.", file=sys.stderr)
        sys.exit(1)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def _silence_libraries() -> None:
    """Here and in the processes that we start. PYTHONWARNINGS=default shows their warnings."""
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
        os.environ["PYTHONWARNINGS"] = "ignore"
    logging.lastResort = logging.NullHandler()

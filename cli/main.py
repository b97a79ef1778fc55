"""The `postcensal` command. Commands import what they need when they run, so that it starts at once."""

import sys

import typer

from ..study.errors import InputError, PostcensalError
from . import exporting, inputs, methods, running

app = typer.Typer(
    help="Yearly estimates for states, counties and other areas, from a census, registers and surveys.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (inputs, running, exporting, methods):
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
    try:
        app()
    except (PostcensalError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)

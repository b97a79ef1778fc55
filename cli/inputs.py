"""Commands that help to set a study up."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..examples.starter import TEMPLATES, start_study
from .terminal import print_table

_CHOICES = "; ".join(f"{name}: {purpose}" for name, purpose in TEMPLATES.items())


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")],
    template: Annotated[str, typer.Option(metavar="NAME", help=f"{_CHOICES}.")] = "basic",
) -> None:
    """Start a commented study from a template."""
    study, *examples = start_study(folder.expanduser(), template)
    print(f"Wrote {study}" + (f", and simulated example data in {examples[0].parent}" if examples else ""))
    print(f"Run it with: postcensal run {shlex.quote(str(folder))}")


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table in any format that a source can have.")],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="The file inside a zip archive.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The text encoding.")] = None,
    separator: Annotated[str | None, typer.Option(metavar="CHAR", help="The character between cells.")] = None,
    header: Annotated[list[int] | None, typer.Option(metavar="LINE", help="A line that names the columns.")] = None,
) -> None:
    """Show how a file is read, and propose its [sources] block."""
    from ..readers.inspection import inspect_file
    from ..readers.proposal import propose

    given = {"sheet": sheet, "member": member, "encoding": encoding, "separator": separator, "header": header}
    found = inspect_file(file, {option: value for option, value in given.items() if value})
    print("\n".join(found.summary()))
    print_table("Columns", ["#", "Name", "Holds", "Examples", "Distinct", "Empty"], found.column_rows(), text_columns=4)
    print(f"\n{propose(found)}")


COMMANDS = (init, inspect)

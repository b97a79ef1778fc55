"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import OutOption
from ..producing import VerboseOption, produce, show_outcome
from ..terminal import say, typed

_FOLDER = Path("postcensal-demo")
_MADE = """
It has counties with a region, their cities, ages, work and a survey's rate.
A challenge, an annexation and a prison, all invented, are in data/decisions.csv
and data/prisons.csv. The report shows how each changed the figures."""


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = _FOLDER,
    revise: Annotated[
        bool, typer.Option("--revise", help="After the demo, bring in a revised file, which is held for review.")
    ] = False,
    verbose: VerboseOption = False,
    out: OutOption = None,
) -> None:
    """Write a simulated study, publish its first release, and say what to try next."""
    from ...examples.demo import write_demo
    from ...study.errors import InputError
    from ...study.loading.paths import STUDY_FILE

    elsewhere = ["--out", out] if out else []
    again = typed("postcensal", "demo", *([] if folder == _FOLDER else [folder]), *elsewhere)
    if revise and not (folder / STUDY_FILE).exists():
        raise InputError(f"There is no demo in {folder} to revise. First run: {again}")
    write_demo(folder, revise)
    say(f"Revised {folder / 'data' / 'registers.csv'}" if revise else f"Wrote a simulated study to {folder}")
    workspace, outcome = produce(folder, out=out, bar=not verbose)
    show_outcome(workspace, outcome, [folder, *elsewhere], brief=not verbose)
    if revise:
        return
    export = typed("postcensal", "export", folder, *elsewhere, "--published", "--to", "estimates.xlsx")
    print(f"{_MADE}\n\nOpen the report in a browser, and read {folder / STUDY_FILE}. Then try:")
    print(f"  {export}\n      writes a workbook")
    print(f"  {again} --revise\n      brings in a register with a slip, so that release 2 is held for review")
    print("  postcensal init mine\n      starts a study of your own; --help lists the templates")

"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import OutOption
from ..producing import VerboseOption, run_production_flow, show_outcome
from ..terminal import print_status, shell_command

_FOLDER = Path("postcensal-demo")
_DESCRIPTION = """
It has counties with a region, their cities, ages, work and a survey's rate.
A challenge, an annexation and a prison, all invented, are in data/decisions.csv
and data/prisons.csv. The report shows how each changed the figures."""


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = _FOLDER,
    revise: Annotated[
        bool, typer.Option("--revise", help="After the demo, run again with a revised file, which is held for review.")
    ] = False,
    verbose: VerboseOption = False,
    out: OutOption = None,
) -> None:
    """Write a simulated study, and publish its first release."""
    from ...examples.demo import write_demo
    from ...study.errors import InputError
    from ...study.loading.paths import STUDY_FILE

    folder = folder.expanduser()
    out_option = ["--out", out] if out else []
    demo_command = shell_command("postcensal", "demo", *([] if folder == _FOLDER else [folder]), *out_option)
    if revise and not (folder / STUDY_FILE).exists():
        raise InputError(f"There is no demo in {folder} to revise. First run: {demo_command}")
    write_demo(folder, revise)
    print_status(f"Revised {folder / 'data' / 'registers.csv'}" if revise else f"Wrote a simulated study to {folder}")
    workspace, outcome = run_production_flow(folder, out=out, bar=not verbose)
    show_outcome(workspace, outcome, [folder, *out_option], brief=not verbose)
    if revise:
        return
    export = shell_command("postcensal", "export", folder, *out_option, "--published", "--to", "estimates.xlsx")
    print(f"{_DESCRIPTION}\n\nOpen the report in a browser, and read {folder / STUDY_FILE}. Then try:")
    print(f"  {export}\n      writes a workbook")
    print(f"  {demo_command} --revise\n      puts a typing error in a register, so that release 2 is held for review")
    print("  postcensal init mine\n      starts a study of your own; --help lists the templates")


COMMANDS = (demo,)

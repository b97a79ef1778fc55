"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import OutOption
from ..producing import VerboseOption, run_production_flow, show_outcome
from ..terminal import print_status, shell_command

_FOLDER = Path("postcensal-demo")
_INVITATION = """
Open the report in a browser, and read {study}.
Then follow the rest of an office's year, with these commands in order:"""


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the study.")] = _FOLDER,
    revise: Annotated[
        bool, typer.Option("--revise", help="After the demo, run again with a revised file, which is held for review.")
    ] = False,
    challenge: Annotated[
        bool, typer.Option("--challenge", help="After --revise, uphold a county's challenge, and make a new draft.")
    ] = False,
    verbose: VerboseOption = False,
    out: OutOption = None,
) -> None:
    """Write a simulated study, and publish its first release."""
    from ...study.errors import InputError
    from ...study.loading.paths import STUDY_FILE

    folder = folder.expanduser()
    out_option = ["--out", out] if out else []
    demo_command = shell_command("postcensal", "demo", *([] if folder == _FOLDER else [folder]), *out_option)
    if revise and challenge:
        raise InputError("--revise and --challenge are two steps. Give --revise first, and --challenge in a later run.")
    if (revise or challenge) and not (folder / STUDY_FILE).exists():
        raise InputError(f"There is no demo in {folder} to revise. First run: {demo_command}")
    from ...examples.demo import write_demo

    write_demo(folder, revise, challenge)
    if challenge:
        print_status(f"Corrected the register, and added a challenge to {folder / 'data' / 'decisions.csv'}")
    elif revise:
        print_status(f"Revised {folder / 'data' / 'registers.csv'}")
    else:
        print_status(f"Wrote a simulated study to {folder}")
    workspace, outcome = run_production_flow(folder, out=out, bar=not verbose, draft=challenge)
    show_outcome(workspace, outcome, [folder, *out_option], brief=not verbose)
    if not (revise or challenge):
        print(_INVITATION.format(study=folder / STUDY_FILE))
        _show_the_year(demo_command, [folder, *out_option], outcome.release)


def _show_the_year(demo_command: str, study: list[object], published: int) -> None:
    """Prints the commands that lead from the published release, through local review, to the public site."""
    held, final = published + 1, published + 2
    pages = shell_command("postcensal", "report", *study, "--release", held, "--each", "county", "--to", "review")
    steps = {
        f"{demo_command} --revise": f"puts a typing error in a register, so release {held} is held as a draft",
        pages: "writes each county's page of the draft, for local review",
        f"{demo_command} --challenge": f"corrects the error and upholds that county's challenge, in draft {final}",
        shell_command("postcensal", "approve", *study, final, "--by", "NAME"): "publishes that draft",
        shell_command("postcensal", "site", *study, "--to", "public"): "writes the public site",
    }
    for command, effect in steps.items():
        print(f"  {command}\n      {effect}")
    print("\nTo start a study of your own, run: postcensal init mine")


COMMANDS = (demo,)

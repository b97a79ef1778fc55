"""Commands that move a release through review: `approve` and `withdraw`."""

import getpass
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.loading.paths import output_dir
from ..options import DataDirOption, NameOption, OutOption, StudyArgument, WaitOption
from ..terminal import say, show_progress

if TYPE_CHECKING:
    from ...tasks.review import ReviewOutcome

NumberArgument = Annotated[int, typer.Argument(metavar="N", help="The number of the release.")]


def approve(
    study: StudyArgument,
    number: NumberArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why.")] = None,
    name: NameOption = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND", help='Accept only warnings of this kind, or "none". May be repeated. Default: all.'
        ),
    ] = None,
    wait: WaitOption = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Publish a draft. The warnings that are accepted with it do not come back."""
    show_progress()
    from ...tasks import review

    folder = output_dir(study, out)
    _tell(folder, review.approve(folder, number, by, reason, name, accept or None, wait))


def withdraw(
    study: StudyArgument,
    number: NumberArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why.")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who withdraws it. Default: your user name.")] = None,
    wait: WaitOption = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Step back to the release before, or turn a draft down. Nothing is deleted."""
    show_progress()
    from ...tasks import review

    with suppress(KeyError, OSError):
        by = by or getpass.getuser()
    folder = output_dir(study, out)
    _tell(folder, review.withdraw(folder, number, reason, by, wait))


def _tell(out: Path, decision: "ReviewOutcome") -> None:
    """The decision stands whether or not a server hears of it."""
    print(f"{decision.message}\nRelease {decision.release.number}: {decision.release.folder(out)}", flush=True)
    from ...flows.server import configured_server

    if configured_server():
        from ...tasks.announce.sending import announce_unsent

        announce_unsent(out)
    else:
        say("No Prefect server is configured, so the next run sends the events.")


COMMANDS = (approve, withdraw)

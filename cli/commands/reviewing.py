"""The `approve` and `withdraw` commands."""

import getpass
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.loading.paths import output_dir
from ..options import DataDirOption, NameOption, OutOption, StudyArgument, WaitOption
from ..terminal import show_progress

if TYPE_CHECKING:
    from ...tasks.review import ReviewOutcome

NumberArgument = Annotated[int, typer.Argument(metavar="N", help="The number of the release.")]


def approve(
    study: StudyArgument,
    number: NumberArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is approved.")] = None,
    name: NameOption = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND",
            help='Accept only the warnings of this kind, such as "implausible jump", or "none" to accept none. '
            "May be repeated. Default: all that can be accepted.",
        ),
    ] = None,
    wait: WaitOption = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Publish a draft. Warnings that are accepted with it are not raised again."""
    show_progress()
    from ...tasks import review

    folder = output_dir(study, out)
    _report_outcome(study, folder, review.approve(folder, number, by, reason, name, accept or None, wait), reason)


def withdraw(
    study: StudyArgument,
    number: NumberArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it is withdrawn.")],
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who withdraws it. Default: your user name.")] = None,
    wait: WaitOption = 0,
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Withdraw a published release, or reject a draft. Nothing is deleted.

    The release that was published before it becomes the published one again.
    """
    show_progress()
    from ...tasks import review

    with suppress(KeyError, OSError):
        by = by or getpass.getuser()
    folder = output_dir(study, out)
    _report_outcome(study, folder, review.withdraw(folder, number, reason, by, wait), reason)


def _report_outcome(study: Path, out: Path, decision: "ReviewOutcome", reason: str | None) -> None:
    """Prints the saved outcome, notifies people, and sends its events if a Prefect server is configured.

    Without one, the next run sends them.
    """
    print(f"{decision.message}\nRelease {decision.release.number}: {decision.release.folder(out)}", flush=True)
    from ...flows.server import configured_server, using_configured_server
    from ...tasks.notify.occasions import notify_of_decision

    notify_of_decision(study, out, decision, reason)
    if configured_server():
        from ...tasks.announce.sending import announce_unsent

        with using_configured_server():
            announce_unsent(out)


COMMANDS = (approve, withdraw)

"""The moments at which people are told. None of these functions can fail a run or a review."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from ...study.errors import PostcensalError
from ...study.loading.parsing import Workspace
from . import messages
from .delivery import send, send_kept
from .recipients import Recipients

if TYPE_CHECKING:
    from ..publish.outcome import Outcome
    from ..review import ReviewOutcome

_is_watched = ContextVar("postcensal_failure_is_watched", default=False)

log = logging.getLogger("postcensal")


def notify_of_run(workspace: Workspace, outcome: "Outcome", *, tells_late: bool) -> None:
    """Tells of a run's new release, late files or warnings."""

    def message() -> messages.Message | None:
        from ...warehouse.commit.opening import read_warehouse
        from ...warehouse.queries.revisions.differences import large_revisions
        from ...warehouse.releases.release_lookup import find_release
        from ..publish.draft_reasons import revision_reasons

        study, limit = workspace.study, workspace.study.large_revision_percent
        with read_warehouse(workspace.out) as warehouse:
            release = find_release(warehouse, outcome.release)
            is_revision = outcome.is_new and outcome.status == "published" and release.previous
            found = large_revisions(warehouse, release.previous, release.number, limit) if is_revision else []
        revisions = list(revision_reasons(study, found, limit))
        return messages.run_message(workspace.path, workspace.out, outcome, release, revisions, tells_late)

    _notify(workspace, message, workspace.out)


def notify_of_decision(study: str | Path, out: Path, decision: "ReviewOutcome", reason: str | None) -> None:
    """Tells of an approval or a withdrawal."""
    _notify(study, lambda: messages.decision_message(out, decision, reason), out)


def notify_of_failure(study: Workspace | str | Path, what: str, cause: BaseException | str) -> None:
    """Tells that `what`, such as "yearly run", failed."""
    path = study.path if isinstance(study, Workspace) else Path(study).expanduser().absolute()
    _notify(study, lambda: messages.failure_message(what, path, cause))


@contextmanager
def notifying_of_failure(study: Workspace | str | Path, what: str = "run") -> Iterator[None]:
    """Tells of an error that ends the block. Of nested blocks only the outermost does, so people are told once."""
    is_outermost, token = not _is_watched.get(), _is_watched.set(True)
    try:
        yield
    except Exception as error:
        if is_outermost:
            notify_of_failure(study, what, error)
        raise
    finally:
        _is_watched.reset(token)


@contextmanager
def notifying_of_lost_server(workspace: Workspace) -> Iterator[None]:
    """Tells that serving has stopped, if an error ends the block."""
    try:
        yield
    except PostcensalError as error:
        message = messages.server_lost_message(workspace.path, error)
        _notify(workspace, lambda: message)
        raise


def _notify(
    study: Workspace | str | Path, compose: Callable[[], messages.Message | None], out: Path | None = None
) -> None:
    """With the output folder `out`, a message that is not delivered is kept there, and those kept earlier go first."""
    try:
        recipients = Recipients.of(study.study) if isinstance(study, Workspace) else Recipients.in_file(study)
        if out:
            send_kept(recipients, out)
        if recipients.tables and (message := compose()):
            send(recipients, message, out)
    except Exception as error:  # The release is made, or the run has an error of its own to report.
        log.warning("No message was sent, because of an unexpected %s.", type(error).__name__)

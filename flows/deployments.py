"""The flows that are deployed: two that run on a schedule, and two for review."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from zoneinfo import ZoneInfo

from prefect import State, flow
from prefect.logging.handlers import APILogHandler
from prefect.runtime import flow_run
from prefect.states import Completed

from ..study.errors import PostcensalError
from ..study.loading.paths import output_dir
from ..study.system.garbage_collection import collect_garbage_rarely
from ..tasks import review
from ..tasks.announce.sending import announce_unsent
from ..tasks.notify.occasions import notify_of_decision, notify_of_failure, notifying_of_failure
from ..tasks.publish.outcome import Outcome
from ..tasks.run import open_study
from ..tasks.run.state import RunRequest
from .production import produce
from .task_records import name_flow_run

_WAIT_MINUTES = 12 * 60
"""How long a deployed flow waits for another run to release the lock. It runs unattended, so it is not retried."""

log = logging.getLogger("postcensal")


def _notify_of_crash(flow: Any, flow_run: Any, state: State[Any]) -> None:
    """Tells of a run that was killed. Prefect calls this in the process that started the run."""
    cause = state.message or "Its process was stopped."
    notify_of_failure(flow_run.parameters.get("study", "."), flow.name.removeprefix("postcensal "), cause)


# Every parameter has a default, or the UI would ask for them all before each run.
@flow(name="postcensal yearly run", persist_result=False, retries=0, on_crashed=[_notify_of_crash])
def yearly_run(
    study: str = ".", year: int | None = None, out: str | None = None, data_dir: str | None = None, draft: bool = False
) -> State[Outcome]:
    """Estimate a study through `year`, which defaults to what its schedule says, and make a release."""
    with _logging_to_stderr_and_ui("Yearly run"), notifying_of_failure(study, "yearly run"):
        workspace = open_study(study, out, data_dir)
        schedule = workspace.study.schedule
        if year is None and schedule.years_behind is not None:
            year = flow_run.scheduled_start_time.astimezone(ZoneInfo(schedule.timezone)).year - schedule.years_behind
        return _log_final_state(produce(workspace, year, _WAIT_MINUTES, RunRequest("yearly run", draft)))


@flow(name="postcensal revision check", persist_result=False, retries=0, on_crashed=[_notify_of_crash])
def revision_check(study: str = ".", out: str | None = None, data_dir: str | None = None) -> State[Outcome]:
    """Make a release only if something has changed, through the year that was last asked for."""
    with _logging_to_stderr_and_ui("Revision check"), notifying_of_failure(study, "revision check"):
        workspace = open_study(study, out, data_dir)
        return _log_final_state(produce(workspace, "as published", _WAIT_MINUTES, RunRequest("revision check")))


@flow(name="postcensal approve", persist_result=False, retries=0)
def approve_release(
    release: int,
    by: str,
    reason: str = "",
    name: str = "",
    accept_warnings: bool = True,
    study: str = ".",
    out: str | None = None,
) -> State[None]:
    """Publish a draft. Choose "Custom run", and give its number and your name.

    Args:
        release: The number of the draft.
        by: Who approves it.
        reason: Why it is approved.
        name: A name for the release, such as "Vintage 2026".
        accept_warnings: Whether to accept its warnings, so that later releases do not raise them again.
    """
    with _logging_to_stderr_and_ui("Approval"):
        name_flow_run(f"approve release {release}")
        folder, accept = output_dir(study, out), None if accept_warnings else ()
        decision = review.approve(folder, release, by, reason or None, name or None, accept, _WAIT_MINUTES)
        notify_of_decision(study, folder, decision, reason)
        announce_unsent(folder)
        state = "Warned" if decision.release.unaccepted_warnings else "Completed"
        return _log_final_state(Completed(name=state, message=decision.message))


@flow(name="postcensal withdraw", persist_result=False, retries=0)
def withdraw_release(release: int, reason: str, by: str = "", study: str = ".", out: str | None = None) -> State[None]:
    """Withdraw a release, or reject a draft. Choose "Custom run", and give its number and the reason.

    Args:
        release: The number of the release.
        reason: Why it is withdrawn.
        by: Who withdraws it.
    """
    with _logging_to_stderr_and_ui("Withdrawal"):
        name_flow_run(f"withdraw release {release}")
        folder = output_dir(study, out)
        decision = review.withdraw(folder, release, reason, by or None, _WAIT_MINUTES)
        notify_of_decision(study, folder, decision, reason)
        announce_unsent(folder)
        return _log_final_state(Completed(message=decision.message))


@contextmanager
def _logging_to_stderr_and_ui(title: str) -> Iterator[None]:
    """Logs the start, progress and failure of a deployed flow, to standard error and the Prefect UI.

    A deployed flow has its own process, whose standard error goes to the log of `serve` or of the worker.
    """
    collect_garbage_rarely()
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    # A worker imports Prefect before postcensal, so PREFECT_LOGGING_EXTRA_LOGGERS is set too late to take effect.
    if not any(isinstance(handler, APILogHandler) for handler in log.handlers):
        handlers.append(APILogHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    for handler in handlers:
        log.addHandler(handler)
    log.info("%s started", title)
    try:
        yield
    except (PostcensalError, OSError) as error:
        log.error("%s failed: %s", title, error)
        raise
    finally:
        for handler in handlers:
            log.removeHandler(handler)


def _log_final_state(state: State[Any]) -> State[Any]:
    if state.is_completed():
        log.info("Done. %s", state.message)
    else:
        log.error("%s. %s", state.name, state.message)
    return state

"""What people are told: what happened and why, where the report is, and what to do next."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...study.errors import PostcensalError, count
from ...study.keys.operation_keys import Occasion
from ...study.shell import shell_command

if TYPE_CHECKING:
    from ...warehouse.releases.release_lookup import Release
    from ..publish.outcome import Outcome
    from ..review import ReviewOutcome

_MAX_WARNINGS = 3


@dataclass(frozen=True)
class Message:
    """A message for every address that is told of one of its `occasions`."""

    occasions: tuple[Occasion, ...]
    level: Literal["info", "success", "warning", "failure"]
    subject: str
    paragraphs: tuple[str, ...]


TEST_MESSAGE = Message((), "info", "test message", ("This is a test from `postcensal notify`. Nothing needs doing.",))


def run_message(study: Path, out: Path, outcome: "Outcome", release: "Release", tells_late: bool) -> Message | None:
    """Returns the one message about a run that ended without errors, or None if it has no news.

    With `tells_late` false, late files are no news, because an earlier run told of them.
    """
    late = [str(finding) for finding in outcome.late]
    also: tuple[Occasion, ...] = ("late",) if late and tells_late else ()
    awaited = "Add the missing rows to the data. The next run or revision check then estimates the year."
    lateness = [f"Files are late. {_first_few(late)} {awaited}"] if late else []
    if outcome.is_new and outcome.status == "draft":
        arguments = shell_command(study, release.number, *([] if out == study.parent / "output" else ["--out", out]))
        steps = (
            f"Read the report. To publish it: postcensal approve {arguments} --by NAME\n"
            f"To reject it: postcensal withdraw {arguments} --reason TEXT"
        )
        paragraphs = (str(outcome), *lateness, _report(release, out), steps)
        return Message(("held", *also), "warning", f"release {release.number} is held for review", paragraphs)
    if outcome.is_new:
        number = sum(finding["severity"] == "warning" for finding in release.manifest["findings"])
        warned = f", with {count(number, 'warning')}" if number else ""
        step = "Read its warnings, and withdraw it if a figure is wrong." if number else "Nothing needs doing."
        paragraphs = (f"Published {release.title}{warned}.", _report(release, out), *(lateness or [step]))
        level = "warning" if number or late else "success"
        return Message(("published", *also), level, f"release {release.number} is published{warned}", paragraphs)
    if also:
        return Message(also, "failure", "files are late", (*lateness, str(outcome), _report(release, out)))
    if warnings := [str(finding) for finding in outcome.warnings if finding not in outcome.late]:
        step = "Remove the cause, or the figures may be out of date."
        paragraphs = (_first_few(warnings), str(outcome), _report(release, out), step)
        return Message(("warned",), "warning", f"a run has {count(len(warnings), 'warning')}", paragraphs)
    return None


def decision_message(out: Path, decision: "ReviewOutcome", reason: str | None) -> Message:
    """Returns the message about an approval or a withdrawal."""
    release = decision.release
    paragraphs = (decision.message + (f" Reason: {reason}" if reason else ""), _report(release, out))
    if release.status == "published":
        subject = f"release {release.number} is published"
        return Message(("published",), "success", subject, (*paragraphs, "Nothing needs doing."))
    step = "Stop using its figures. Correct the data, and run the study again."
    return Message(("withdrawn",), "warning", f"release {release.number} is withdrawn", (*paragraphs, step))


def failure_message(what: str, study: str | Path, cause: BaseException | str) -> Message:
    """Returns the message that `what` failed. An unforeseen error may quote a secret, so only its type is given."""
    if not isinstance(cause, PostcensalError | OSError | str):
        cause = f"It met an unexpected {type(cause).__name__}. The run's log has the details."
    step = "Earlier releases are unchanged. Remove the cause, and run the study again."
    return Message(("failed",), "failure", f"the {what} failed", (f"The {what} of {study} failed. {cause}", step))


def server_lost_message(study: Path, error: PostcensalError) -> Message:
    """Returns the message that `serve` has stopped."""
    paragraphs = (str(error), f"Until then, no scheduled run of {study} starts.")
    return Message(("server lost",), "failure", "scheduled runs have stopped", paragraphs)


def _report(release: "Release", out: Path) -> str:
    return f"Report: {release.folder(out) / 'report.html'}"


def _first_few(sentences: list[str]) -> str:
    rest = len(sentences) - _MAX_WARNINGS
    return " ".join(sentences[:_MAX_WARNINGS]) + (f" There are {rest:,} more." if rest > 0 else "")

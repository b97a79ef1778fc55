"""What people are told: what happened and why, where the report is, and what to do next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...study.errors import PostcensalError, count
from ...study.findings import YEAR_NOT_REACHED
from ...study.keys.operation_keys import Occasion
from ...study.system.shell import shell_command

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


def run_message(
    study: Path, out: Path, outcome: "Outcome", release: "Release", revisions: Sequence[str], tells_late: bool
) -> Message | None:
    """Returns the one message about a run that ended without errors, or None if it has no news.

    `revisions` are sentences on the large revisions in a new release. With `tells_late` false, late files are no news,
    because an earlier run told of them.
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
        return replace(
            _published(f"Published {release.title}.", out, release, revisions, lateness), occasions=("published", *also)
        )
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
    news = decision.message + (f" Reason: {reason}" if reason else "")
    if release.status == "published":
        return _published(news, out, release)
    paragraphs = (news, _report(release, out), "Stop using its figures. Correct the data, and run the study again.")
    return Message(("withdrawn",), "warning", f"release {release.number} is withdrawn", paragraphs)


def _published(
    news: str, out: Path, release: "Release", revisions: Sequence[str] = (), lateness: Sequence[str] = ()
) -> Message:
    """Returns the message about a publication, which says that all is well only if nothing is doubtful."""
    warnings = release.unaccepted_warnings
    quoted = [str(each) for each in warnings if not (lateness and each.kind == YEAR_NOT_REACHED)]
    doubts = [_first_few(list(each)) for each in (revisions, quoted) if each]
    steps = [*["Read the report, and withdraw the release if a figure is wrong."] * bool(doubts), *lateness]
    marks = [*["a large revision"] * bool(revisions), *[count(len(warnings), "warning")] * bool(warnings)]
    subject = f"release {release.number} is published" + (f", with {' and '.join(marks)}" if marks else "")
    paragraphs = (news, *doubts, _report(release, out), *(steps or ["Nothing needs doing."]))
    return Message(("published",), "warning" if steps else "success", subject, paragraphs)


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

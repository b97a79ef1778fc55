"""What a release's figures are at present, such as a draft or withdrawn, and whether a reply is asked for."""

from dataclasses import dataclass
from datetime import date

from ...study.keys.office_keys import Office
from ...warehouse.database import Warehouse
from ...warehouse.releases.release_lookup import Release, published_number, waiting_drafts
from ..display_formats import day


@dataclass(frozen=True)
class ReleaseStanding:
    label: str
    """One or two words, such as "Draft"."""
    statement: str
    invites_reply: bool
    reply_by: date | None
    notes: list[str]
    """For the terminal."""


def standing_of(warehouse: Warehouse, release: Release, office: Office) -> ReleaseStanding:
    """Returns the release's standing. Why it was held or withdrawn is not said, since that may name other areas."""
    current, drafts = published_number(warehouse), waiting_drafts(warehouse)
    notes = [
        f"Note: release {number} is a newer draft. For its pages, give --release {number}."
        for number in drafts[:1]
        if number > release.number
    ]
    if release.status == "withdrawn" and not release.was_published:
        statement = "The office rejected this draft. It was never published, and its figures are not to be used."
        return ReleaseStanding("Rejected draft", statement, False, None, notes)
    if release.status == "withdrawn":
        statement = "These figures were published and later withdrawn. They are not to be used."
        return ReleaseStanding("Withdrawn", statement, False, None, notes)
    if release.status == "draft" and current > release.number:
        statement = f"This draft was never published. Release {current} has been published in its place."
        return ReleaseStanding("Superseded draft", statement, False, None, notes)
    if release.status == "draft":
        statement = "These figures are for your review. They are not published, and may change."
        return ReleaseStanding("Draft", statement, True, office.reply_by, notes)
    statement = f"These figures were published on {day(release.published_at)}."
    if current > release.number:
        return ReleaseStanding(
            "Superseded", f"{statement} Release {current} has since taken their place.", False, None, notes
        )
    reply_by = office.reply_by if office.reply_by and office.reply_by >= release.published_at.date() else None
    if office.reply_by and not reply_by:
        notes.append(
            f"Note: office.reply_by ({office.reply_by}) is before this release's publication, so no page has it."
        )
    return ReleaseStanding("Published", statement, True, reply_by, notes)


def office_notes(office: Office, standing: ReleaseStanding, today: date) -> list[str]:
    """Returns sentences for the terminal on what the pages lack because `[office]` does."""
    lacking = {"name": "who sent them", "contact": "how to reply"}
    lacking |= {"reply_by": "by when to reply"} if standing.label == "Draft" else {}
    notes = []
    if missing := [key for key in lacking if getattr(office, key) is None]:
        notes.append(
            f"Warning: the pages do not say {', or '.join(lacking[key] for key in missing)}. Add {', '.join(missing)} "
            "to the table [office] of the study file, and write them again. That needs no run."
        )
    if standing.reply_by and standing.reply_by < today:
        notes.append(
            f"Warning: the pages ask for replies by {day(standing.reply_by)}, which has passed. See office.reply_by."
        )
    return notes

"""What a message says of a published release, and what becomes of one that is not delivered."""

import os
import time

import pytest

from operations import MORE_BIRTHS, append, edit, produce
from postcensal.methods.study_opening import open_study
from postcensal.tasks.notify import delivery
from postcensal.tasks.notify.occasions import notify_of_decision, notify_of_run
from postcensal.tasks.review import approve


class Post(list):
    """The address and text of each message that was delivered. Nothing is, to the addresses that are `down`."""

    down = ()

    def deliver(self, table, content):
        if table.url in self.down:
            return "It is down."
        return self.append((table.url, content["body"]))


@pytest.fixture
def post(study, monkeypatch):
    append(study, "study.toml", '[[notify]]\nurl = "${A}"\n')
    monkeypatch.setattr(delivery, "_deliver", (post := Post()).deliver)
    return post


def run(study, **request):
    notify_of_run(open_study(study), produce(study, **request), tells_late=True)


def test_a_publication_gives_its_warnings_and_its_large_revisions(study, post):
    edit(study, *MORE_BIRTHS)
    run(study)
    assert "011 North in 2002, from 165 to 190" in post[0][1] and "Nothing needs doing" not in post[0][1]
    edit(study, "totals.csv", "02,2002,560", "02,2002,56")
    run(study)
    assert "Controlling to totals.people" in post[1][1]


def test_an_approval_that_accepts_no_warning_does_not_say_that_all_is_well(study, post):
    edit(study, "totals.csv", "02,2002,560", "02,2002,56")
    out = study / "output"
    notify_of_decision(study, out, approve(out, produce(study, draft=True).release, "me", accept=()), None)
    assert "Nothing needs doing" not in post[0][1] and "Controlling to totals.people" in post[0][1]


@pytest.mark.parametrize(("days", "addresses"), [(6, ["${B}", "${A}"]), (8, ["${B}"])])
def test_later_runs_send_an_undelivered_message_once_for_a_week(study, post, days, addresses):
    append(study, "study.toml", '[[notify]]\nurl = "${B}"\n')
    edit(study, *MORE_BIRTHS)
    post.down = ["${A}"]
    run(study, draft=True)
    run(study)
    for file in (study / "output").glob(".undelivered/*"):
        os.utime(file, (time.time() - days * 86_400,) * 2)
    post.down = []
    edit(study, "study.toml", '"${A}"\n[[notify]]\nurl = "${B}"', '"${B}"\n[[notify]]\nurl = "${A}"')
    run(study)
    run(study)
    assert [url for url, text in post if "Release 2 is a draft" in text] == addresses and len(post) == len(addresses)

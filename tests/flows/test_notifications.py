"""What people are told by commands and scheduled runs, and what the Prefect UI then shows."""

import json
import re
import shlex
from types import SimpleNamespace

import pytest

from listeners import TOKEN, webhook
from operations import MORE_BIRTHS, append, edit, eventually, posix_only, produce, query
from support import ROOT

pytestmark = posix_only


@pytest.fixture
def told(study):
    """The messages that a webhook has received. Its address is written in the study, and must be stored nowhere."""
    with webhook() as hook:
        append(study, "study.toml", f'[[notify]]\nurl = "{hook.url}"\n')
        yield hook.received
    assert not [
        path for path in (study / "output").rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()
    ]
    assert TOKEN not in str(query(study, "SELECT * FROM releases"))


def test_a_draft_its_approval_and_its_withdrawal_are_told_of_and_sent_as_events(forked, api, study, told):
    edit(study, "study.toml", 'name = "Small"', 'name = "Reviewed"\nlarge_revision_percent = 16')
    edit(study, *MORE_BIRTHS)
    ended = forked("run", study, "--draft", "--name", "Vintage 2002", api=api.url)
    assert ended.returncode == 0 and TOKEN not in ended.stderr + ended.stdout, ended.stderr
    assert f"postcensal approve {study} 2 --by NAME" in ended.stdout
    [held], [run], report = told, api.flow_runs(study), study / "output" / "drafts" / "0002" / "report.html"
    assert (run["name"], run["state_name"]) == ("Reviewed: draft 2", "Held")
    assert eventually(lambda: api.events(run)).keys() == {"postcensal.release.held"}
    assert held["title"] == "Reviewed: release 2 is held for review"
    assert f"Report: {report}\n" in held["message"] and report.exists()
    assert str(report) in run["state"]["message"] and "drafts/0002/report.html" in api.artifacts(run)["review"]["data"]
    assert eventually(lambda: [line for line in api.logs(run) if line.startswith("Sent")])
    assert TOKEN not in str(api.logs(run))

    command = shlex.split(re.search("To publish it: postcensal (.*)", held["message"])[1])
    assert forked(*command, api=api.url).returncode == 0
    assert told[1]["title"] == "Reviewed: release 2 is published" and "releases/0002/report.html" in told[1]["message"]
    pages = api.artifacts(run)
    assert "approved by NAME" in pages["review"]["data"] and "releases/0002/report.html" in pages["review"]["data"]
    assert not [page for page in pages.values() if re.search(r"\bdrafts?\b", page["data"] + page["description"])]

    assert forked("withdraw", study, 2, "--reason", "A typing error", api=api.url).returncode == 0
    assert told[2]["title"] == "Reviewed: release 2 is withdrawn" and "A typing error" in told[2]["message"]
    assert "withdrawn/0002/report.html" in api.artifacts(run)["review"]["data"] and len(told) == 3

    def events():
        found = api.post("events/filter", filter={"resource": {"id": ["postcensal.study.reviewed"]}})["events"]
        return len(found) == 4 and {each["event"].split(".")[-1]: each["payload"] for each in found}

    found = eventually(events)
    assert (found["approved"]["by"], found["published"]["name"]) == ("NAME", "Vintage 2002")
    assert found["withdrawn"]["reason"] == "A typing error"


def test_a_publication_is_told_of_once_and_a_dead_address_does_not_fail_it(forked, api, study, told):
    append(study, "study.toml", '[[notify]]\nurl = "${NEVER_SET}"\n')
    edit(study, *MORE_BIRTHS)
    first, second = (forked("run", study, api=api.url) for _ in range(2))
    assert (first.returncode, second.returncode) == (0, 0) and "was not sent to notify address 2" in first.stderr
    assert [each["title"].partition(",")[0] for each in told] == ["Small: release 2 is published"]


def test_a_failure_is_told_of_once_and_its_log_has_only_the_readable_message(forked, api, study, told):
    edit(study, "flows.csv", "011,2001,16", "011,2001,-16")
    assert forked("run", study, api=api.url).returncode == 2
    [failure], [run] = told, api.flow_runs(study)
    assert (failure["title"], failure["type"]) == ("Small: the run failed", "failure")
    assert "flows.csv, line 5" in failure["message"]
    errors = {"flow_run_id": {"any_": [run["id"]]}, "level": {"ge_": 40}}
    logs = eventually(
        lambda: (found := api.post("logs/filter", logs=errors)) and not found[-1]["task_run_id"] and found
    )
    assert [log["message"].partition("\n")[0] for log in logs] == [
        "The data have 1 error, so nothing was published."
    ] * 2
    assert not re.search(r"Traceback|Finding\(", str(api.logs(run)))

    append(study, "study.toml", '[sources.more]\npath = "unclosed\n')
    assert forked("run", study, api=api.url).returncode == 2
    assert len(told) == 2 and "is not valid TOML" in told[1]["message"]


def test_a_scheduled_run_that_is_killed_is_told_of(study, told):
    from prefect.states import Crashed

    from postcensal.flows.deployments import revision_check, yearly_run

    for flow in (yearly_run, revision_check):
        [hook] = flow.on_crashed_hooks
        hook(flow=flow, flow_run=SimpleNamespace(parameters={"study": str(study)}), state=Crashed(message="Status -9."))
    assert [each["title"] for each in told] == ["Small: the yearly run failed", "Small: the revision check failed"]
    assert "Status -9." in told[0]["message"]


def test_scheduled_runs_tell_of_late_files_once_and_the_guides_trigger_matches_them(forked, api, study, told):
    produce(study, 2002)
    code = """if True:
        import pathlib
        from postcensal.flows.deployments import revision_check, yearly_run
        [study] = arguments
        yearly_run(study, 2003, return_state=True)
        revision_check(study)
        pathlib.Path(study).with_name("flows.csv").unlink()
        revision_check(study, return_state=True)"""
    ended = forked("python", code, study / "study.toml", api=api.url)
    assert ended.returncode == 0 and "Traceback" not in ended.stderr, ended.stderr
    assert [each["title"] for each in told] == ["Small: files are late", "Small: the revision check failed"]
    assert "was to reach 2003, but the data end in 2002" in told[0]["message"] and "flows.csv" in told[1]["message"]

    from prefect.server.events.schemas.automations import EventTrigger
    from prefect.server.events.schemas.events import ReceivedEvent

    guide = (ROOT / "docs" / "guides" / "unattended.md").read_text(encoding="utf-8")
    trigger = EventTrigger.model_validate(json.loads(re.search("```json(.*?)```", guide, re.DOTALL)[1]))
    ours = {"resource": {"id": [f"prefect.flow-run.{run['id']}" for run in api.flow_runs(study)]}, "order": "ASC"}

    def matched():
        events = map(ReceivedEvent.model_validate, api.post("events/filter", filter=ours)["events"])
        return [event.event.removeprefix("prefect.flow-run.") for event in events if trigger.covers(event)]

    assert eventually(lambda: "Failed" in (found := matched()) and found) == ["Files late", "Failed"]

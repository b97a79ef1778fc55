"""`postcensal run` against a real Prefect server."""

import hashlib
import json
import shutil
import signal
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from operations import MORE_BIRTHS, edit, eventually, posix_only, produce, settled, whole_releases
from small_study import small_study
from support import Published

pytestmark = posix_only

STAGES = {
    "ingest": ("log", "Read flows"),
    "validate": ("log", "Checked flows"),
    "estimate": ("call", "postcensal.tasks.estimate.jobs.estimate_methods"),
    "control and evaluate": ("log", "Estimated people"),
    "publish": ("open", "0002/manifest.json"),
}


def upstream(tasks, name):
    names = {task["id"]: task["name"] for task in tasks.values()}
    return {names[each["id"]] for inputs in tasks[name]["task_inputs"].values() for each in inputs}


def test_a_first_run_a_rerun_and_a_revision_as_the_server_sees_them(forked, api, tmp_path):
    flat = '[series."{flat}"]\nbase = "base.people"\nbase_year = 2000\nmethods.last_census = {}\n[series.people]'
    study = settled(small_study(tmp_path, ("study", "[series.people]", flat)))
    outputs = [forked("run", study, api=api.url), forked("run", study, api=api.url)]
    edit(study, *MORE_BIRTHS)
    outputs.append(forked("run", study, api=api.url))
    assert [each.returncode for each in outputs] == [0, 0, 0], outputs
    assert "Nothing has changed since release 1" in outputs[1].stdout
    assert "Checked base: unchanged" in outputs[2].stderr and "Checked flows: sound" in outputs[2].stderr
    assert "Estimated people, registers: accounting; reused last_census" in outputs[2].stderr
    assert whole_releases(study) == 2

    first, rerun, revision = runs = api.flow_runs(study)
    assert [run["name"] for run in runs] == ["Small: release 1", "Small: no change", "Small: release 2"]
    tasks = api.tasks(first)
    assert len(tasks) == 22 and {task["state_name"] for task in tasks.values()} == {"Completed"}
    assert upstream(tasks, "validate flows") == {"ingest flows"}
    assert upstream(tasks, "estimate people: registers") == {"build structures people"}
    assert upstream(tasks, "validate results") >= {"evaluate people", "evaluate {flat}"}
    assert api.tasks(revision)["estimate {flat}: registers"]["state_name"] == "Cached"

    artifacts = api.artifacts(revision)
    assert artifacts.keys() == {"validation", "convergence", "scores", "revision"} and not api.artifacts(rerun)
    assert "| accounting (published) | 3 |" in artifacts["scores"]["data"]
    assert "| 011 North | 2002 |" in artifacts["revision"]["data"]
    events = eventually(lambda: len(found := api.events(revision)) == 2 and found)
    assert events["postcensal.release.published"]["release"] == 2
    assert events["postcensal.revision.large"]["percent"] == pytest.approx(100 * 25 / 165)
    assert eventually(lambda: api.events(first)).keys() == {"postcensal.release.published"} and not api.events(rerun)


@pytest.fixture(scope="module")
def revised(forked, api, first_release, tmp_path_factory):
    """A study and its run, after a revision of 15% in a file that grew as it was read. The threshold is 16%."""
    study = shutil.copytree(first_release, tmp_path_factory.mktemp("revised") / "study")
    edit(study, "study.toml", 'name = "Small"', 'name = "Small"\nlarge_revision_percent = 16')
    edit(study, *MORE_BIRTHS)
    return study, forked("run", study, api=api.url, growing_file=study / "flows.csv")


def test_a_revision_under_the_threshold_is_not_large(api, revised):
    study, ended = revised
    assert "Large revision" not in ended.stderr
    assert eventually(lambda: api.events(api.flow_runs(study)[0])).keys() == {"postcensal.release.published"}


def test_bad_data_fail_once_with_the_reason(forked, api, study):
    edit(study, "flows.csv", "011,2001,16", "011,2001,-16")
    (study / "truth.csv").write_text("county,year,people\n011,2002,many\n")
    ended = forked("run", study, api=api.url)
    assert ended.returncode == 2 and "Traceback" not in ended.stderr
    [run] = api.flow_runs(study)
    assert run["state_name"] == "Failed" and "flows.csv, line 5" in run["state"]["message"]
    assert {each["run_count"] for each in [run, *api.tasks(run).values()]} == {1}
    assert "flows.csv, line 5" in api.artifacts(run)["validation"]["data"]
    assert eventually(lambda: api.events(run))["postcensal.validation.failed"]["errors"] == 2
    red = {name for name, task in api.tasks(run).items() if task["state_name"] != "Completed"}
    assert red == {"validate flows", "validate truth"}
    assert whole_releases(study) == 1


def test_a_file_that_is_being_written_is_read_again_and_stored_under_its_own_hash(api, revised):
    study, ended = revised
    path = study / "flows.csv"
    assert ended.returncode == 0 and "changed while it was being read" in ended.stderr, ended.stderr
    assert api.tasks(api.flow_runs(study)[0])["ingest flows"]["run_count"] > 1
    manifest = json.loads((study / "output" / "releases" / "0002" / "manifest.json").read_text())
    assert manifest["sources"]["flows"]["files"][0]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


def test_kills_at_each_stage_cost_nothing_and_are_recorded_as_crashes(forked, api, study):
    edit(study, *MORE_BIRTHS)
    before = (study / "output" / "warehouse.duckdb").read_bytes()
    for stage, at in STAGES.items():
        assert forked("run", study, api=api.url, at=(*at, signal.SIGKILL)).returncode == -signal.SIGKILL, stage
        assert whole_releases(study) == 1 and (study / "output" / "warehouse.duckdb").read_bytes() == before, stage
    assert forked("run", study, api=api.url).returncode == 0
    assert whole_releases(study) == 2
    assert list(Published(study / "output").estimates(method="accounting", area="011")["rounded"])[-1] == 190
    assert [run["state_name"] for run in api.flow_runs(study)] == ["Crashed"] * len(STAGES) + ["Completed"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_quietly(forked, api, study, number):
    edit(study, *MORE_BIRTHS)
    ended = forked("run", study, api=api.url, at=(*STAGES["publish"], number))
    assert (ended.returncode, ended.stderr.splitlines()[-1]) == (1, "Interrupted. No release was left incomplete.")
    assert "Traceback" not in ended.stderr
    assert whole_releases(study) == 1 and not (study / "output" / ".staging").exists()
    assert api.flow_runs(study)[0]["state_name"] == "Crashed"


def test_a_configured_server_that_is_down_is_named(forked, study):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        ended = forked("run", study, api=url)
    assert ended.returncode == 1 and f"{url} does not answer" in ended.stderr


def test_events_lost_to_a_kill_are_sent_by_the_next_run_and_only_once(forked, api, study):
    edit(study, *MORE_BIRTHS)
    forked("run", study, api=api.url, at=("log", "Published release 2", signal.SIGKILL))
    for _ in range(2):
        assert "Nothing has changed since release 2" in forked("run", study, api=api.url).stdout
    killed, following, last = api.flow_runs(study)
    assert eventually(lambda: len(found := api.events(following)) == 2 and found)["postcensal.release.published"]
    assert not api.events(killed) and not api.events(last)


def test_a_dead_address_is_said_on_every_run(forked, api, study):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    (site := study / "site").mkdir()
    shutil.move(study / "flows.csv", site)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        edit(study, "study.toml", 'path = "flows.csv"', f'url = "http://127.0.0.1:{server.server_port}/flows.csv"')
        produce(study)
        (site / "flows.csv").unlink()
        edit(study, "totals.csv", "440", "441")
        assert produce(study).is_new  # This release holds the warning.
        ended = forked("run", study, api=api.url)
        server.shutdown()
    [run] = api.flow_runs(study)
    assert ended.stderr.count("answered 404") == 1 and run["state_name"] == "Warned"
    assert eventually(lambda: api.events(run).get("postcensal.source.unreachable"))["source"] == "flows"

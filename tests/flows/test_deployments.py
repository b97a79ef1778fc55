"""The servers that postcensal starts, its schedules, and the UI."""

import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from listeners import webhook
from operations import (
    DEADLINE_SECONDS,
    MORE_BIRTHS,
    SERVER_MODULE,
    Api,
    append,
    children,
    edit,
    eventually,
    posix_only,
    process_state,
    produce,
    query,
    temporary_server,
    whole_releases,
)
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError
from support import COMMAND, Published

pytestmark = posix_only

AWKWARD = "=1+1 </script><img src=x> O'Brien|x *a* [b](c) `d` &amp;"
TIMEZONE = ZoneInfo("Asia/Kolkata")


@pytest.fixture(scope="module")
def prefect_database(tmp_path_factory):
    """The Prefect home of the servers that the command starts here. The first of them builds its database."""
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def closed_proxy():
    """The address of a proxy that lets nothing through."""
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{proxy.getsockname()[1]}"


@contextmanager
def started(prefect_database, proxy, log, *arguments):
    """The command with no server configured, behind a proxy."""
    with log.open("w") as file:
        environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
        environment |= {"PREFECT_HOME": str(prefect_database), "http_proxy": proxy, "https_proxy": proxy}
        process = subprocess.Popen([COMMAND, *map(str, arguments)], stdout=file, stderr=file, env=environment)
        try:
            yield process
        finally:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def served(prefect_database, closed_proxy, first_release, tmp_path_factory):
    """`serve`, once a scheduled revision check has published. It must stop cleanly."""
    study = shutil.copytree(first_release, tmp_path_factory.mktemp("served") / "study")
    edit(study, *MORE_BIRTHS)
    edit(study, "areas.csv", "North", AWKWARD)
    month = (datetime.now(UTC) - timedelta(days=40)).month
    schedule = f'cron = "30 6 1 {month} *"\nrevision_cron = "* * * * * */10"\ntimezone = "{TIMEZONE.key}"'
    append(study, "study.toml", f"[schedule]\n{schedule}\nyears_behind = {datetime.now(TIMEZONE).year - 2001}\n")
    log = study / "log"
    with started(prefect_database, closed_proxy, log, "serve", study, "--port", 0) as process:

        def logged(pattern):
            assert process.poll() is None, log.read_text()
            return re.search(pattern, log.read_text())

        api = Api(eventually(lambda: logged(r"UI: +(http://127\.0\.0\.1:\d+)\n"))[1] + "/api")
        api.study, api.ui = study, api.url.removesuffix("/api")
        api.deployments = {each["name"]: each["id"] for each in api.post("deployments/filter")}
        eventually(lambda: logged("Revision check started"))
        api.post(f"deployments/{api.deployments['small-revisions']}/pause_deployment")
        for run in api.post("flow_runs/filter", flow_runs={"state": {"name": {"any_": ["Scheduled", "Late"]}}}):
            if run["deployment_id"] == api.deployments["small-revisions"]:
                api.post(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLED"}, force=True)
        eventually(lambda: logged(r"Published release 2\."))
        yield api
        # A test may end as soon as a release's folder appears, which is before its flow run ends.
        unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}, "deployment_id": {"is_null_": False}}
        eventually(lambda: not api.post("flow_runs/filter", flow_runs=unfinished))
        own = children(process.pid)
        process.terminate()
        assert process.wait(DEADLINE_SECONDS) == 0
        eventually(lambda: not any(map(process_state, own)))
        assert log.read_text().endswith("Stopped.\n") and "Traceback" not in log.read_text()


def test_a_temporary_server_works_behind_a_proxy_and_keeps_every_record(prefect_database, closed_proxy, study):
    """Another server starts at the same moment, and neither finds a database."""
    assert not (prefect_database / "prefect.db").exists()
    edit(study, *MORE_BIRTHS)
    with started(prefect_database, closed_proxy, study / "log", "run", study) as process:
        [server] = eventually(lambda: children(process.pid, SERVER_MODULE))
        with temporary_server(prefect_database) as other:
            assert other.stdout.readline().strip().isdigit()
        assert other.returncode == 0
        assert process.wait(DEADLINE_SECONDS) == 0, (study / "log").read_text()
    eventually(lambda: not process_state(server))  # The command waits only a few seconds for it to stop.
    with closing(sqlite3.connect(prefect_database / "prefect.db")) as records:
        states = records.execute("SELECT state_name, count(*) FROM task_run GROUP BY 1").fetchall()
        events = records.execute("SELECT count(*) FROM events WHERE event LIKE 'postcensal.%'").fetchall()
    assert (states, events) == ([("Completed", 18)], [(2,)])


@pytest.mark.server
@pytest.mark.parametrize("is_answering", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_temporary_server_ends_with_a_run_that_is_killed(forked, study, is_answering):
    """The run says "Running" while its server starts. Its first task begins only once the server has answered."""
    pid = forked.start("run", study, at=("log", "Read geography", signal.SIGSTOP))
    try:
        eventually(lambda: process_state(pid) == "T" if is_answering else "Running" in forked.said())
        [server] = children(pid, SERVER_MODULE)
    finally:
        os.kill(pid, signal.SIGKILL)
        forked.finish()
    eventually(lambda: not process_state(server))


def test_serve_says_at_once_that_its_server_has_died_and_ends_without_a_traceback(prefect_database, study):
    code = """if True:
        import postcensal.cli.main as command
        from postcensal.flows import serving
        serving.POLL_SECONDS = serving.RECONNECT_SECONDS = 1
        command.main()"""
    edit(study, "study.toml", 'name = "Small"', 'name = "Orphan"')
    append(study, "study.toml", '[[notify]]\nurl = "${ALERTS}"\n')
    environment = os.environ | {
        "PREFECT_HOME": str(prefect_database),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    }
    command = [sys.executable, "-P", "-c", code, "serve", study, "--port", "0"]
    with (
        webhook() as hook,
        subprocess.Popen(command, env=environment | {"ALERTS": hook.url}, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            api = Api(next(line for line in process.stderr if "UI:" in line).split()[-1] + "/api")
            # A deployment is ready once it has been polled. Until then the runner is starting, and fails another way.
            ours = {"name": {"any_": ["orphan-yearly"]}}
            eventually(lambda: api.post("deployments/filter", deployments=ours)[0]["status"] == "READY")
            [server] = children(process.pid, SERVER_MODULE)
            os.kill(server, signal.SIGKILL)
            said = process.communicate(timeout=DEADLINE_SECONDS)[1]
        finally:
            process.kill()
    assert process.returncode == 1 and "Traceback" not in said
    assert said.startswith("The Prefect server does not answer") and "serving has stopped" in said
    assert [each["title"] for each in hook.received] == ["Orphan: scheduled runs have stopped"]


def test_a_scheduled_check_fires_and_next_years_run_is_planned(served):
    check = served.flow_runs(served.study)[0]
    assert (check["auto_scheduled"], check["name"]) == (True, "Small: release 2")
    assert whole_releases(served.study) >= 2

    yearly = {
        "deployment_id": {"any_": [served.deployments["small-yearly"]]},
        "state": {"type": {"any_": ["SCHEDULED"]}},
    }
    first = eventually(lambda: served.post("flow_runs/filter", flow_runs=yearly, sort="EXPECTED_START_TIME_ASC"))[0]
    due = datetime.fromisoformat(first["expected_start_time"]).astimezone(TIMEZONE)
    assert (due.day, due.hour, due.minute) == (1, 6, 30) and 280 < (due - datetime.now(UTC)).days < 366


def test_the_ui_shows_names_as_text_starts_a_run_and_approves_it(served, chromium, closed_proxy):
    # `page.route` could block other addresses too, but it turns off the cache, and the UI's scripts are large.
    page, outside = chromium.new_page(proxy={"server": closed_proxy, "bypass": served.ui}), []
    page.set_default_timeout(1000 * DEADLINE_SECONDS)
    page.on("request", lambda request: request.url.startswith(served.ui) or outside.append(request))
    revision = served.artifacts(served.flow_runs(served.study)[0])["revision"]
    page.goto(f"{served.ui}/v2/artifacts/artifact/{revision['id']}")
    row = page.get_by_role("row").filter(has_text="+15.152")
    # The row can be gone again just after it appears, so its cells are awaited and read in one step.
    cells = eventually(row.get_by_role("cell").all_inner_texts)
    assert cells[:3] == ["accounting", f"011 {AWKWARD}", "2002"]

    page.goto(f"{served.ui}/v2/deployments/deployment/{served.deployments['small-yearly']}")
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("menuitem", name="Quick run").click()
    page.get_by_text("Flow run created").wait_for()
    # That run stops at 2001, and so would remove the published figures of 2002.
    out = served.study / "output"
    eventually((out / "drafts" / "0003").exists)
    assert Published(out).estimates()["year"].max() == 2002

    approval = served.deployments["small-approve"]
    page.goto(f"{served.ui}/v2/deployments/deployment/{approval}/run")

    from playwright.sync_api import TimeoutError as PageTimeout

    submissions = []
    page.on("request", lambda request: request.url.endswith("/create_flow_run") and submissions.append(request))

    def is_accepted():
        """Waits for the answer to each submission. The server refuses one that lacks a value."""
        return any((answer := request.response()) and answer.ok for request in submissions)

    def submit():
        """Fills in whatever the form lacks, and submits it.

        The form resets itself as it loads, and takes in a value only some time after it is typed. So an early try
        can be lost or refused, and a later one must not type the same value again.
        """
        with suppress(PageTimeout):
            for label, value in {"^release": "3", "^by": "the chief"}.items():
                field = page.get_by_label(re.compile(label, re.I))
                if field.input_value(timeout=5000) != value:
                    field.fill(value, timeout=5000)
            if not is_accepted():
                with page.expect_request("**/create_flow_run", timeout=5000):
                    page.get_by_role("button", name="Submit").click(timeout=5000)
        return is_accepted()

    eventually(submit)
    eventually((out / "releases" / "0003").exists)
    page.close()
    assert not outside
    assert Published(out).estimates()["year"].max() == 2001
    assert query(served.study, "SELECT done_by FROM reviews WHERE action = 'approved'") == [("the chief",)]


def test_late_files_fail_the_yearly_run_and_are_published_when_they_come(api, study):
    edit(study, *MORE_BIRTHS)
    produce(study, 2002)
    # As on a work pool, Prefect is loaded first, and none of our settings are in the environment.
    code = """if True:
        import os, prefect, sys
        from postcensal.flows.deployments import revision_check, yearly_run
        yearly_run(sys.argv[1], 2003, return_state=True)
        come = {"flows": "011,2003,1,1,1 012,2003,1,1,1 021,2003,1,1,1", "totals": "01,2003,442 02,2003,561"}
        for name, rows in come.items():
            with open(sys.argv[1].replace("study.toml", name + ".csv"), "a") as file:
                print(*rows.split(), sep=os.linesep, file=file)
        revision_check(sys.argv[1])"""
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_LOGGING_EXTRA_LOGGERS"}
    command = [sys.executable, "-P", "-c", code, study / "study.toml"]
    ended = subprocess.run(command, env=environment | {"PREFECT_API_URL": api.url}, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    yearly, check = api.flow_runs(study)
    assert (yearly["state_type"], yearly["state_name"], check["state_name"]) == ("FAILED", "Files late", "Completed")
    assert eventually(lambda: api.events(yearly).get("postcensal.data.late"))["year"] == 2003
    assert Published(study / "output").estimates(published=True)["year"].max() == 2003
    assert eventually(lambda: api.logs(check).count("Published release 3")) == 1


def test_a_work_pool_gets_the_deployments_and_a_second_study_cannot_take_them(forked, api, study, tmp_path):
    assert 'no work pool "office"' in forked("serve", study, "--work-pool", "office", api=api.url).stderr
    api.post("work_pools/", name="office", type="process")
    assert forked("serve", study, "--work-pool", "office", api=api.url).returncode == 0
    assert [each["work_pool_name"] for each in api.post("deployments/filter")] == ["office"] * 4

    def deployed():
        return {each["name"]: each for each in api.post("deployments/filter")}

    yearly, check = (f"deployments/{deployed()[name]['id']}" for name in ("small-yearly", "small-revisions"))
    api.post(f"{yearly}/pause_deployment")
    api.patch(yearly, job_variables={"env": {"OFFICE": "1"}})
    api.patch(f"{check}/schedules/{deployed()['small-revisions']['schedules'][0]['id']}", active=False)
    for pool in (["--work-pool", "office"], []):
        pid = forked.start("serve", study, *pool, api=api.url)
        eventually(lambda: "UI:" in forked.said())
        if not pool:
            os.kill(pid, signal.SIGINT)
        ended = forked.finish()
        assert (ended.returncode, ended.stderr.count("paused until you resume it")) == (0, 2), ended.stderr
        yearly, check = (deployed()[name] for name in ("small-yearly", "small-revisions"))
        assert (yearly["paused"], yearly["job_variables"]) == (True, {"env": {"OFFICE": "1"}})
        assert (check["paused"], check["schedules"][0]["active"]) == (False, False)

    twin = shutil.copytree(study, tmp_path / "twin")
    ended = forked("serve", twin, api=api.url)
    assert ended.returncode == 2 and f"belongs to {study}" in ended.stderr
    append(twin, "study.toml", '[schedule]\ncron = "0 25 * * *"')
    assert 'schedule.cron: "0 25 * * *" is not a cron' in forked("serve", twin, api=api.url).stderr


@pytest.mark.server
def test_a_port_in_use_is_named(forked, study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = forked("serve", study, "--port", taken.getsockname()[1])
    assert ended.returncode == 2 and "Give another with --port" in ended.stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('[schedule]\ntimezone = "America/Chicgo"', 'Did you mean "America/Chicago"'),
        ('[schedule]\ncron = "yearly"', "five parts"),
        ('[runner]\nuse = "desk"', 'Did you mean "dask"'),
        ("[runner]\nworkers = 2", 'Add use = "dask"'),
    ],
)
def test_faulty_keys_are_refused(study, keys, message):
    append(study, "study.toml", keys)
    with pytest.raises(InputError, match=message):
        open_study(study)

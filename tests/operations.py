"""What the tests of operations share."""

import hashlib
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

from postcensal.cli.main import app
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import stop_on_errors
from postcensal.tasks import without_prefect
from postcensal.tasks.ingest import ingest
from postcensal.tasks.office_rules import check_age
from postcensal.tasks.publish.unchanged import keep_release
from postcensal.tasks.run.state import RunRequest, begin
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.database import IN_MEMORY, Warehouse
from postcensal.warehouse.releases.release_lookup import STATUS_FOLDERS, all_releases
from postcensal.warehouse.schema import CREATE

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork or file modes, which Windows lacks")

DEADLINE_SECONDS = 300
"""How long a test waits for something that must happen. Only a failing test waits this long, even on a busy machine."""

SERVER_MODULE = "postcensal.flows.server_process"

MORE_BIRTHS = ("flows.csv", "011,2002,16,", "011,2002,56,")
"""State 01 is held to 440 in 2002, so its counties go from 165 and 275 to 190 and 250."""


def edit(study, name, old, new):
    text = (study / name).read_text("utf-8")
    assert old in text, f"{name} has no {old!r}"
    (study / name).write_text(text.replace(old, new), "utf-8", newline="")
    settled(study)


def append(study, name, text):
    (study / name).write_text((study / name).read_text("utf-8") + text, "utf-8", newline="")
    settled(study)


def settled(study):
    """Back-dates the study's files, because a command waits for a file that was written a moment ago."""
    for path in study.glob("*.csv"):
        os.utime(path, (time.time() - 5,) * 2)
    return study


def ingested(run):
    for name in ["geography", *run.study.sources]:
        ingest(run, name)
    return run


def add_keys(study, keys):
    """At the top level of the study file."""
    edit(study, "study.toml", 'name = "Small"', f'name = "Small"\n{keys}')


def produce(study, through=None, by="hand", validate=False, **request):
    """The outcome of a run that goes as the flows do, but without Prefect."""
    with begin(open_study(study), through, request=RunRequest(by, **request)) as run:
        for name in ingested(run).study.sources:
            check_age(run, name)
        if number := run.unchanged_since():
            return keep_release(run, number)
        stop_on_errors(run.findings)
        if validate:
            without_prefect.ingest_and_validate(run)
        return without_prefect.estimate_and_publish(run)


def in_process(*arguments):
    """What the command prints. It must succeed."""
    ended = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert ended.exit_code == 0, ended.output
    return ended.stdout


def said(*arguments):
    """The command's lines on standard output, with single spaces."""
    return [" ".join(line.split()) for line in in_process(*arguments).splitlines()]


def memory_warehouse():
    """An empty warehouse that has no file."""
    warehouse = Warehouse(IN_MEMORY, read_only=False)
    warehouse.execute(CREATE)
    return warehouse


def query(study, sql):
    with read_warehouse(study / "output") as warehouse:
        return warehouse.execute(sql)


def whole_releases(study):
    """The number of releases, once the warehouse and the folders are seen to agree in full."""
    out = study / "output"
    with read_warehouse(out) as warehouse:
        releases = list(all_releases(warehouse))
        stored = dict(warehouse.execute("SELECT release, count(*) FROM estimates GROUP BY release"))
    folders = sorted(
        (folder for home in STATUS_FOLDERS.values() for folder in (out / home).glob("*")), key=lambda each: each.name
    )
    assert folders == [release.folder(out) for release in releases]
    assert [release.number for release in releases] == sorted(stored)
    for release, folder in zip(releases, folders, strict=True):
        assert json.loads((folder / "manifest.json").read_text()) == release.manifest
        for name, sha256 in release.manifest["files"].items():
            assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == sha256
        assert len((folder / "estimates.csv").read_text().splitlines()) == stored[release.number] + 1
        assert (folder / "report.html").read_text().rstrip().endswith("</html>")
    return len(releases)


def eventually(condition):
    """Calls `condition` until it returns something true, and returns that."""
    deadline, pause = time.monotonic() + DEADLINE_SECONDS, 0.02
    while not (found := condition()):
        assert time.monotonic() < deadline, f"The condition did not hold within {DEADLINE_SECONDS} seconds."
        time.sleep(pause := min(1.5 * pause, 0.5))  # Asking often would slow what is awaited.
    return found


def process_state(pid):
    """The first letter that `ps` gives, such as T for stopped; empty once the process has ended."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1].replace("Z", "")


def children(pid, containing=""):
    """The ids of a process's children that have this text in their command line."""
    rows = subprocess.check_output(["ps", "-A", "-ww", "-o", "ppid=", "-o", "pid=", "-o", "args="], text=True)
    return [int(row.split()[1]) for row in rows.splitlines() if row.split()[:1] == [str(pid)] and containing in row]


@contextmanager
def client(study, read_only, sql="SELECT count(*) FROM releases"):
    """An analyst in another process, who has run `sql` and keeps the warehouse open. Its `answer` is the result."""
    code = """if True:
        import duckdb, sys
        try:
            connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
            print(connection.execute(sys.argv[3]).fetchall(), flush=True)
        except duckdb.IOException:
            print("refused", flush=True)
        for line in sys.stdin:
            print(connection.execute(line).fetchall(), flush=True)"""
    command = [sys.executable, "-c", code, study / "output" / "warehouse.duckdb", str(read_only), sql]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:
        process.answer = process.stdout.readline().strip()
        yield process


@contextmanager
def temporary_server(home, log=None, **settings):
    """The Prefect server that a run starts for itself. It prints its port when ready, and ends with the block."""
    command = [sys.executable, "-P", "-m", SERVER_MODULE, "0", "temporary"]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
    with subprocess.Popen(
        command, env=os.environ | settings | {"PREFECT_HOME": str(home)}, text=True, **streams
    ) as server:
        print(file=server.stdin, flush=True)
        yield server


class Forked:
    """The command, in one child of forker.py at a time."""

    def __init__(self, process, folder):
        self._process, self._streams = process, [folder / "stdout", folder / "stderr"]

    def start(self, *arguments, api=None, **options):
        for path in self._streams:
            path.write_text("")
        request = {"arguments": arguments, "api": api, "streams": self._streams, **options}
        print(json.dumps(request, default=str), file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())

    def said(self):
        return self._streams[1].read_text()

    def finish(self):
        status = int(self._process.stdout.readline())
        return subprocess.CompletedProcess([], status, *map(Path.read_text, self._streams))

    def __call__(self, *arguments, **options):
        self.start(*arguments, **options)
        return self.finish()


class Api:
    """A Prefect server, asked as its UI asks it."""

    def __init__(self, url):
        self.url = url
        self._client = httpx.Client(trust_env=False, timeout=DEADLINE_SECONDS, headers={"Connection": "close"})

    def post(self, path, **body):
        return self._request("POST", path, body).json()

    def patch(self, path, **body):
        self._request("PATCH", path, body)

    def _request(self, method, path, body):
        """Asks again while the server answers 503, which it does when its database is busy."""

        def answer():
            response = self._client.request(method, f"{self.url}/{path}", json=body)
            return response.status_code != 503 and response

        return eventually(answer).raise_for_status()

    def flow_runs(self, study):
        """Those that have started, oldest first."""
        runs = self.post("flow_runs/filter", sort="START_TIME_ASC")
        return [
            run for run in runs if run["start_time"] and run["parameters"].get("study") == str(study / "study.toml")
        ]

    def logs(self, run):
        return [each["message"] for each in self.post("logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})]

    def tasks(self, run):
        return {task["name"]: task for task in self.post("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})}

    def artifacts(self, run):
        found = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"].split("-")[0]: artifact for artifact in found if artifact["key"]}

    def events(self, run):
        ours = {"event": {"prefix": ["postcensal."]}, "related": {"id": [f"prefect.flow-run.{run['id']}"]}}
        return {event["event"]: event["payload"] for event in self.post("events/filter", filter=ours)["events"]}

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

from postcensal.tasks.ingest import ingest
from postcensal.warehouse.opening import read_warehouse
from postcensal.warehouse.releases import all_releases

one_worker = pytest.mark.xdist_group("prefect")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and fork")

MORE_BIRTHS = ("flows.csv", "011,2002,16,", "011,2002,56,")
"""State 01 is held to 440 in 2002, so its counties go from 165 and 275 to 190 and 250."""


def edit(study, name, old, new):
    text = (study / name).read_text()
    assert old in text, f"{name} has no {old!r}"
    (study / name).write_text(text.replace(old, new))
    settled(study)


def append(study, name, text):
    (study / name).write_text((study / name).read_text() + text)
    settled(study)


def settled(study):
    """A run waits for a file that was written a moment ago."""
    for path in study.glob("*.csv"):
        os.utime(path, (time.time() - 5,) * 2)
    return study


def ingested(run):
    for name in ["geography", *run.study.sources]:
        ingest(run, name)
    return run


def whole_releases(study):
    """The number of releases, once the warehouse and the folders are seen to agree in full."""
    out = study / "output"
    with read_warehouse(out) as warehouse:
        releases = list(all_releases(warehouse))
        stored = dict(warehouse.execute("SELECT release, count(*) FROM estimates GROUP BY release"))
    folders = sorted((out / "releases").iterdir())
    assert [int(folder.name) for folder in folders] == [release.number for release in releases] == sorted(stored)
    for release, folder in zip(releases, folders, strict=True):
        assert json.loads((folder / "manifest.json").read_text()) == release.manifest
        for name, sha256 in release.manifest["files"].items():
            assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == sha256
        assert len((folder / "estimates.csv").read_text().splitlines()) == stored[release.number] + 1
        assert (folder / "report.html").read_text().rstrip().endswith("</html>")
    return len(releases)


def eventually(look, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return found


def process_state(pid):
    """The first letter that `ps` gives, such as T for stopped; empty once the process has ended."""
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1].replace("Z", "")


def children(pid):
    rows = subprocess.check_output(["ps", "-A", "-o", "ppid=,pid="], text=True).splitlines()
    return [int(row.split()[1]) for row in rows if int(row.split()[0]) == pid]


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


class Forked:
    """The command, in one child of forker.py at a time."""

    def __init__(self, process, folder):
        self._process, self._streams = process, [folder / "stdout", folder / "stderr"]

    def start(self, *arguments, api=None, **faults):
        for path in self._streams:
            path.write_text("")
        request = {"arguments": arguments, "api": api, "streams": self._streams, **faults}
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

    def post(self, path, **body):
        return httpx.post(f"{self.url}/{path}", json=body, trust_env=False, timeout=60).raise_for_status().json()

    def flow_runs(self, study):
        """Those that have started, oldest first."""
        runs = self.post("flow_runs/filter", sort="START_TIME_ASC")
        return [run for run in runs if run["start_time"] and run["parameters"]["study"] == str(study / "study.toml")]

    def tasks(self, run):
        return {task["name"]: task for task in self.post("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})}

    def artifacts(self, run):
        found = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["key"].split("-")[0]: artifact for artifact in found if artifact["key"]}

    def events(self, run):
        ours = {"event": {"prefix": ["postcensal."]}, "related": {"id": [f"prefect.flow-run.{run['id']}"]}}
        return {event["event"]: event["payload"] for event in self.post("events/filter", filter=ours)["events"]}

"""The estimator tasks on a cluster of separate processes."""

import os
import socket
from uuid import uuid4

import pandas as pd
import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from operations import append, posix_only
from postcensal.study.errors import PostcensalError
from small_study import small_study
from support import Published, run_study

distributed = pytest.importorskip("distributed", reason="needs the dask extra")

pytestmark = posix_only

SECOND_SERIES = (
    '[series.other.methods.copy]\nuse = "given"\nvalue = "people.accounting"\n[series.people.methods.dying]\n'
)
WITH_PLUGIN = ("study", 'name = "Small"', 'name = "Small"\nplugins = ["dying.py"]')
DYING = """
import os, pathlib, signal
from postcensal.methods import Estimate, Method

class Dying(Method):
    name = "dying"
    family = "registers"
    citation = "A method that ends the first process to run it"

    def estimate(self, inputs):
        if not (victim := pathlib.Path({victim!r})).exists():
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return Estimate(inputs.base() + 50)
"""


def assert_equals_the_default_runner(study):
    on_dask, here = Published(study / "output"), run_study(study, out=study / "here")
    for table in ("estimates", "evaluation", "diagnostics"):
        pd.testing.assert_frame_equal(on_dask.table(table), here.table(table), check_exact=True)


def test_results_equal_the_default_runners_though_a_worker_is_killed_in_a_job(forked, api, tmp_path):
    study, victim = small_study(tmp_path / "study", WITH_PLUGIN), tmp_path / "victim"
    (study / "dying.py").write_text(DYING.format(victim=str(victim)))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, cluster.get_client() as client:
        workers = client.run(os.getpid).values()
        append(study, "study.toml", f'{SECOND_SERIES}[runner]\nuse = "dask"\naddress = "{cluster.scheduler_address}"')
        ended = forked("run", study, api=api.url)
    assert ended.returncode == 0 and "Traceback" not in ended.stderr, ended.stderr
    assert int(victim.read_text()) in workers
    assert_equals_the_default_runner(study)
    tasks = api.tasks(api.flow_runs(study)[0])
    assert {task["state_name"] for task in tasks.values()} == {"Completed"}
    earlier = {each["id"] for each in tasks["estimate other: given"]["task_inputs"]["wait_for"]}
    assert tasks["estimate people: registers"]["id"] in earlier


def test_a_cluster_is_started_for_the_run_and_its_errors_name_the_area(forked, api, tmp_path):
    study = small_study(tmp_path, ("flows", "011,2001,16,4,8", "011,2001,16,4,-800"))
    append(study, "study.toml", '[runner]\nuse = "dask"\nworkers = 1')
    ended = forked("run", study, api=api.url)
    assert ended.returncode == 2 and "Using a Dask cluster with 1 worker" in ended.stderr, ended.stderr
    assert "011 (North)" in ended.stderr and "Traceback" not in ended.stderr
    assert api.tasks(api.flow_runs(study)[0])["estimate people: registers"]["state_name"] == "Failed"


def test_workers_that_cannot_reach_the_prefect_server_are_named_before_any_job():
    from postcensal.flows.cluster import check_workers

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with socket.socket() as silent, distributed.Client(n_workers=1, silence_logs=50, **options) as client:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        expected = f"{url} cannot be reached from 1 Dask worker .*onnect.*set PREFECT_API_URL"
        with temporary_settings({PREFECT_API_URL: url}), pytest.raises(PostcensalError, match=expected):
            check_workers(client, uuid4())

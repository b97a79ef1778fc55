"""A Prefect Cloud profile. A server on loopback stands in for Cloud."""

from types import SimpleNamespace
from uuid import uuid4

import pytest
from prefect.settings import PREFECT_API_URL, PREFECT_CLOUD_API_URL, temporary_settings

from postcensal.flows import server, task_records


@pytest.mark.parametrize("is_cloud", [True, False])
def test_only_cloud_is_warned_of_and_polled_within_its_rate_limit(api, monkeypatch, is_cloud):
    said, asked, clock = [], [], SimpleNamespace(now=0.0)
    clock.monotonic, clock.sleep = lambda: clock.now, lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setenv("PREFECT_API_URL", api.url)
    monkeypatch.setattr(server, "log", SimpleNamespace(warning=said.append))
    monkeypatch.setattr(task_records, "time", clock)
    monkeypatch.setattr(task_records, "flow_run", SimpleNamespace(id=str(uuid4())))
    monkeypatch.setattr(task_records, "count_finished_task_runs", lambda *_: asked.append(clock.now) or 0)
    tasks = task_records.FlowTasks()
    tasks.named(SimpleNamespace(with_options=dict), "never recorded")
    settings = {PREFECT_API_URL: api.url, PREFECT_CLOUD_API_URL: api.url if is_cloud else f"{api.url}/elsewhere"}
    with temporary_settings(settings), server.prefect_server(lambda: None):
        assert not tasks.wait_until_recorded(stall_seconds=60)
    assert ["leave this machine" in line for line in said] == [True] * is_cloud
    assert (len(asked) < 250 / 4) == is_cloud

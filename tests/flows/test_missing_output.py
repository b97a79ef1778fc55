"""An output folder that has gone, as when its disk is not mounted."""

from types import SimpleNamespace

import pytest

from operations import query
from postcensal.flows import production, registration
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import InputError
from postcensal.tasks.run.state import RunRequest
from small_study import small_study


@pytest.mark.parametrize(("by", "is_mount_point"), [("yearly run", False), ("revision check", True)])
def test_a_scheduled_run_starts_no_warehouse(tmp_path, monkeypatch, by, is_mount_point):
    workspace = open_study(small_study(tmp_path))
    monkeypatch.setattr(production, "name_flow_run", lambda _: None)
    if is_mount_point:
        workspace.out.mkdir()
    with pytest.raises(InputError, match="disk is mounted"):
        production.produce(workspace, None, 0, RunRequest(by))
    assert workspace.out.exists() == is_mount_point and not list(workspace.out.glob("*"))


def test_only_the_first_registration_starts_a_warehouse(tmp_path, monkeypatch):
    workspace = open_study(small_study(tmp_path))
    known = SimpleNamespace(parameters={"out": str(workspace.out)}, schedules=[])
    monkeypatch.setattr(registration, "_preserved_settings", lambda *_: {})
    monkeypatch.setattr(registration, "_existing_deployment", lambda *_: known)
    registration.deployments(workspace)
    assert not workspace.out.exists()
    monkeypatch.setattr(registration, "_existing_deployment", lambda *_: None)
    registration.deployments(workspace)
    assert query(tmp_path, "SELECT count(*) FROM releases") == [(0,)]

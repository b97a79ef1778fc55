"""Each use of Prefect beyond its public interface. Run these before widening the bound on its version."""

import re
import subprocess
import sys
import uuid

from operations import DEADLINE_SECONDS, eventually
from support import ROOT

PUBLIC = {
    "prefect",
    *(f"prefect.{name}" for name in ("artifacts", "cache_policies", "events", "exceptions", "runner", "runtime")),
    *(f"prefect.{name}" for name in ("schedules", "settings", "states", "deployments.runner", "logging.handlers")),
    *(
        f"prefect.client.{name}"
        for name in ("orchestration", "schemas.filters", "schemas.objects", "schemas.responses")
    ),
    "prefect.context",
    "prefect.types.entrypoint",
    "prefect.utilities.annotations",
}


def test_no_other_module_reaches_into_prefect():
    for path in [*(ROOT / "flows").rglob("*.py"), *(ROOT / "tasks").rglob("*.py")]:
        if path.name != "internals.py":
            assert set(re.findall(r"(?m)^ *(?:from|import) (prefect\b[\w.]*)", path.read_text())) <= PUBLIC, path


def test_draining_sends_what_is_queued_before_the_process_ends(api):
    resource = f"test.{uuid.uuid4()}"
    code = f"""if True:
        import os
        os.environ["PREFECT_API_URL"] = "{api.url}"
        from postcensal.flows.internals import drain_events
        from prefect.events import emit_event
        emit_event("test.drained", {{"prefect.resource.id": "{resource}"}})
        drain_events({DEADLINE_SECONDS})
        os._exit(0)"""
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
    assert eventually(lambda: api.post("events/filter", filter={"resource": {"id": [resource]}})["events"])


def test_the_server_application_has_the_api(api):
    """The shared server runs `server_app(full=False)`."""
    assert api.url.endswith("/api") and api.post("flow_runs/count") >= 0

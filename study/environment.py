"""Settings that Prefect and Great Expectations read when they are first imported."""

import os

_DEFAULTS = {
    # Turn off all telemetry.
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # A first start builds Prefect's database, which takes longer than its default allows.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # A run waits until its tasks are recorded, which by default happens only every five seconds.
    # Prefect rounds the interval down to whole seconds, and runs a busy loop if that gives zero.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    # By default no run is scheduled more than 100 days ahead, so next year's would not show.
    "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_SCHEDULED_TIME": "P800D",
    # Our progress lines also go to the Prefect UI.
    "PREFECT_LOGGING_EXTRA_LOGGERS": "postcensal",
    # `postcensal.estimate` logs outside any flow, perhaps after a run has set up Prefect's logging.
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
}
_LOOPBACK = ("127.0.0.1", "localhost")


def set_defaults() -> None:
    """Sets the variables that the user has not set, and makes requests to this machine bypass any proxy."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    if any(name.lower().endswith("_proxy") and value for name, value in os.environ.items()):
        direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        if direct != "*":
            hosts = dict.fromkeys([*filter(None, map(str.strip, direct.split(","))), *_LOOPBACK])
            os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(hosts)

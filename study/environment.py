"""Settings that Prefect and Great Expectations read when they are first imported."""

import os

_DEFAULTS = {
    # Nothing leaves the machine.
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # A first start builds Prefect's database, which takes longer than its default allows.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # Our progress lines also go to the Prefect UI.
    "PREFECT_LOGGING_EXTRA_LOGGERS": "postcensal",
}


def set_defaults() -> None:
    """Leaves alone whatever the user has set."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)

"""Settings that Prefect and Great Expectations read when they are first imported, and those of the proxy."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module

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
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def set_defaults() -> None:
    """Sets the variables that the user has not set, and makes requests to this machine bypass any proxy."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    if not _has_proxy_variable():
        _adopt_system_proxy()
    if _has_proxy_variable():
        _bypass_proxy_for(_LOOPBACK)


def _has_proxy_variable() -> bool:
    return any(re.fullmatch("(?i)(https?|all)_proxy", name) and value for name, value in os.environ.items())


def _bypass_proxy_for(hosts: Iterable[str]) -> None:
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if direct != "*":
        unique = dict.fromkeys([*filter(None, map(str.strip, direct.split(","))), *hosts])
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(unique)


def _adopt_system_proxy() -> None:
    """Copies the proxy in the settings of Windows or macOS to the environment, with the exceptions that fit there.

    httpx takes the system's proxy but not its exceptions, and setting only `no_proxy` makes Python drop the proxy.
    """
    proxies, exceptions = _system_proxy()
    if usable := {f"{scheme}_proxy": proxies[scheme] for scheme in ("http", "https") if proxies.get(scheme)}:
        os.environ.update(usable)
        hosts = (each.strip().removeprefix("*") for each in exceptions)
        _bypass_proxy_for(host for host in hosts if re.fullmatch(r"[\w.-]+", host))


def _system_proxy() -> tuple[dict[str, str], list[str]]:
    """Returns the system's proxies by scheme, and its patterns of hosts that are reached directly."""
    if sys.platform == "win32":
        import winreg
        from urllib.request import getproxies_registry  # pyright: ignore[reportAttributeAccessIssue]

        settings = r"Software\Microsoft\Windows\CurrentVersion\Internet Settings"
        exceptions = ""
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, settings) as key:
            exceptions = str(winreg.QueryValueEx(key, "ProxyOverride")[0])
        return getproxies_registry(), exceptions.split(";")
    if sys.platform == "darwin":
        with suppress(ImportError):
            system = import_module("_scproxy")  # What urllib itself asks.
            return system._get_proxies(), list(filter(None, system._get_proxy_settings().get("exceptions", ())))
    return {}, []

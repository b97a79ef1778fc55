"""Prefect flows: which tasks run, and in what order."""

from ..study.system.environment import set_defaults

set_defaults()

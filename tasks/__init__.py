"""The stages of a run, and the Prefect tasks that carry them out."""

from ..study.system.environment import set_defaults

set_defaults()

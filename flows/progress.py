"""A run's progress, for a progress bar. It does not import Prefect, so the bar can be shown while that loads."""

import logging

from ..study.keys.model import Study

steps = logging.getLogger("postcensal.steps")
"""Logs each task's name as the task starts."""
steps.propagate = False


def expected_steps(study: Study) -> int:
    """Returns the approximate number of tasks in a run whose data have changed."""
    families = sum(len({method.family for method in series.methods.values()}) for series in study.series.values())
    return 2 * (1 + len(study.sources)) + 3 * len(study.series) + families + 5

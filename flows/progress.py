"""How far a run has come, for whoever shows it. It needs no Prefect, so a bar can stand while that loads."""

import logging

from ..study.keys.model import Study

steps = logging.getLogger("postcensal.steps")
"""Has one record for each task, with its name, as it starts."""
steps.propagate = False


def expected_steps(study: Study) -> int:
    """About how many tasks a run has, when its data have changed."""
    families = sum(len({method.family for method in series.methods.values()}) for series in study.series.values())
    return 2 * (1 + len(study.sources)) + 3 * len(study.series) + families + 5

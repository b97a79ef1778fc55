"""Running the estimation tasks, in this process or on a Dask cluster."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from ..study.keys.operation_keys import Runner
from ..tasks import in_prefect as stages
from ..tasks.estimate.jobs import Job, Work
from .task_records import CompletedRun, FlowTasks

if TYPE_CHECKING:
    from .cluster import DaskCluster

log = logging.getLogger("postcensal")


def estimate_all(
    tasks: FlowTasks, work: Work, built: Mapping[str, CompletedRun[Any]], runner: Runner
) -> dict[str, list[CompletedRun[Any]]]:
    """Runs each step once those that it depends on are done, and returns the task runs by series.

    Results return to this process and are sent out again with the jobs that need them, so none is lost with a worker. A
    cluster is started only if there is something to run on it.
    """
    waiting, done = dict(enumerate(work.steps)), dict[int, CompletedRun[Any]]()

    def finish(number: int, job: Job, run: CompletedRun[Any]) -> None:
        work.keep(run.value)
        done[number] = run
        log.info("%s", job.describe())

    with ExitStack() as stack:
        cluster: DaskCluster | None = None
        while len(done) < len(work.steps):
            number = next((number for number, step in waiting.items() if done.keys() >= set(step.after)), None)
            if number is None:
                assert cluster is not None
                finish(*cluster.next_done())
                continue
            step = waiting.pop(number)
            job, name = work.job(step), f"estimate {step.series}: {step.family}"
            after = [built[step.series], *(done[earlier] for earlier in step.after)]
            if runner.use == "dask" and job.to_do:
                from .cluster import dask_cluster

                cluster = cluster or stack.enter_context(dask_cluster(tasks, runner, len(waiting) + 1))
                cluster.submit(number, job, name, after)
            else:
                finish(number, job, tasks.run(stages.estimate, name, after)(job))
    return {name: [done[at] for at, step in enumerate(work.steps) if step.series == name] for name in built}

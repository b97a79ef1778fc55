"""Dividing the methods into jobs, and reusing the cached results of those whose inputs have not changed."""

from collections.abc import Iterable, Mapping

from ...structures.results import Result
from ...structures.tables.series_structures import Structures, sources_of
from ...study.errors import PostcensalError, listed
from ...study.keys.model import MethodId, Study
from ...study.keys.sources.shape_keys import NEIGHBOURS, SHAPES
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.version import code_fingerprint, digest
from ..control_and_round.controlled import ControlledResults
from ..run.cache import Cache
from ..run.data import Data
from .plan import Step, plan
from .running_methods import estimate_methods


class Job:
    """The methods of a step that must be run, with only the data that they need, so that it can be sent to a worker."""

    def __init__(self, step: Step, structures: Mapping[str, Structures], known: Mapping[MethodId, Result]) -> None:
        self.step = step
        self.to_do = [method for method in step.methods if method not in known]
        needed = _with_prerequisites(structures[step.series].study, self.to_do)
        self._structures = {
            method.series: structures[method.series] for method in needed if method.series in structures
        }
        self._known = {method: known[method] for method in needed if method in known}
        self._code_fingerprint = code_fingerprint()

    def describe(self) -> str:
        """A line for the log, such as 'Estimated population, registers: accounting; reused last_census'."""
        step = self.step
        done = listed(method.label for method in self.to_do)
        reused = listed(method.label for method in step.methods if method not in self.to_do)
        if not done:
            return f"Reused {step.series}, {step.family}: {reused}"
        return f"Estimated {step.series}, {step.family}: {done}" + (f"; reused {reused}" if reused else "")

    def run(self) -> dict[MethodId, Result]:
        if code_fingerprint() != self._code_fingerprint:
            raise PostcensalError(
                f"A worker has {code_fingerprint()}, but the run has {self._code_fingerprint}. "
                "Install the same on both."
            )
        return estimate_methods(ControlledResults(self._structures, self._known), self.to_do)


class Work:
    """The steps of a run and their results so far. Without a cache, every method is run."""

    def __init__(self, data: Data, structures: Mapping[str, Structures], cache: Cache | None) -> None:
        self.steps = plan(data.study, data.through)
        self.results = ControlledResults(structures)
        self._data, self._cache = data, cache
        self._keys: dict[MethodId, str] = {}

    def job(self, step: Step) -> Job:
        """The job for a step. Call `keep` with the results of the earlier steps first."""
        for method in step.methods:
            if self._cache and (result := self._cache.get(self._key(method))):
                self.results.raw[method] = result
        return Job(step, self.results.structures, self.results.raw)

    def keep(self, results: Mapping[MethodId, Result]) -> None:
        """Stores a job's results, in memory and in the cache."""
        self.results.raw.update(results)
        if self._cache:
            for method, result in results.items():
                self._cache.put(self._key(method), result)

    def _key(self, method: MethodId) -> str:
        """The cache key of a method's result: a digest of everything that the result depends on."""
        if method not in self._keys:
            data, structures = self._data, self.results.structures
            own, read = structures[method.series], sources_read(data, method)
            self._keys[method] = digest(
                code_fingerprint(),
                method,
                (options := own.series.methods[method.label], options.defined_in and data.study.code),
                [(key, value) for key, value in own.series if key not in ("methods", "compare")],
                (
                    (data.study.census_day, data.study.estimate_day),
                    data.study.geography.levels,
                    data.study.geography.groupings,
                    data.contents[GEOGRAPHY],
                ),
                options.uses_neighbours and data.contents.get(NEIGHBOURS, data.contents.get(SHAPES)),
                (own.years, own.first_seen, [(key, own.measures[key]) for key in own.measures if key.source in read]),
                [data.source_key(name) for name in read],
                own.series.projects and _earlier_censuses(data),
                (own.calendar, own.earlier_decisions, self.results.transfers(method)),
                [self._key(other) for other in data.study.prerequisites(method) if other.series in structures],
            )
        return self._keys[method]


def sources_read(data: Data, method: MethodId) -> list[str]:
    """The sources that the method or its series names, and the benchmarks of the series' training series."""
    study = data.study
    named = sources_of(study, method.series, [*study.series_inputs(method.series), *study.method_inputs(method)])
    training = study.series[method.series].training_series
    return [*named, *(source for earlier in training for source in data.benchmark_sources(earlier))]


def _earlier_censuses(data: Data) -> list[tuple[MethodId, str, list[str]]]:
    """What any method names as `earlier`. A projection reads these, even if that method is not published."""
    study = data.study
    named = {
        each: getattr(study.series[each.series].methods[each.label], "earlier", None) for each in study.all_methods()
    }
    return [
        (each, ref, [data.source_key(name) for name in sources_of(study, each.series, [ref]) if name in data.extracts])
        for each, ref in named.items()
        if isinstance(ref, str)
    ]


def _with_prerequisites(study: Study, methods: Iterable[MethodId]) -> list[MethodId]:
    found = list(methods)
    for method in found:
        found += [other for other in study.prerequisites(method) if other not in found]
    return found

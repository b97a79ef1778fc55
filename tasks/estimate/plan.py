"""The order in which methods run."""

from dataclasses import dataclass
from graphlib import TopologicalSorter

from ...study.keys.model import MethodId, Study


@dataclass(frozen=True)
class Step:
    """Methods of one family and series that run together, and the earlier steps whose results they may need."""

    series: str
    family: str
    methods: tuple[MethodId, ...]
    after: tuple[int, ...]


def plan(study: Study, through: int | None) -> list[Step]:
    """Orders the methods into steps: one for each family and series, or more if two families need each other's
    results."""
    series = study.series_through(through)
    needs = {method: study.prerequisites(method) for method in study.all_methods() if method.series in series}
    needs = {method: [other for other in others if other in needs] for method, others in needs.items()}
    order = list(TopologicalSorter(needs).static_order())
    family = {method: (method.series, study.series[method.series].methods[method.label].family) for method in order}
    steps: list[Step] = []
    step_of: dict[MethodId, int] = {}

    def ready(key: tuple[str, str]) -> list[MethodId]:
        chosen: list[MethodId] = []
        for method in order:
            if (
                family[method] == key
                and method not in step_of
                and all(other in step_of or other in chosen for other in needs[method])
            ):
                chosen.append(method)
        return chosen

    while waiting := [method for method in needs if method not in step_of]:
        able = {key: methods for key in dict.fromkeys(family[method] for method in waiting) if (methods := ready(key))}
        whole = [
            key for key, methods in able.items() if len(methods) == sum(family[method] == key for method in waiting)
        ]
        key = (whole or list(able))[0]
        direct = {step_of[other] for method in able[key] for other in needs[method] if other in step_of}
        after = direct.union(*(steps[number].after for number in direct))
        step_of |= dict.fromkeys(able[key], len(steps))
        steps.append(Step(*key, tuple(able[key]), tuple(sorted(after))))
    return steps

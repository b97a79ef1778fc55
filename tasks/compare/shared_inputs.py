"""Whether the study's figures rest on the outside series that they are compared with."""

from ...study.errors import listed
from ...study.keys.model import MethodId, Study
from ...study.keys.series.comparison_keys import OutsideSeries


def shared_inputs(study: Study, series: str, outside: OutsideSeries) -> tuple[list[str], list[str]]:
    """The measures behind the published figures that are the outside series' own, and the others from its files.

    A census that both sides start from is not counted.
    """
    theirs = {_origin(study, ref) for ref in outside.measures()}
    files = {file for file, _ in theirs}
    behind = {ref: _origin(study, ref) for ref in _measures_behind(study, series)}
    same = [ref for ref, origin in behind.items() if origin in theirs]
    return same, [ref for ref, (file, _) in behind.items() if file in files and ref not in same]


def dependence_in_words(same: list[str], nearby: list[str]) -> str:
    """Empty if nothing is shared."""
    others = f"{listed(nearby, 12)}, from the same file as the outside series"
    if same:
        return (
            f"The comparison is not independent: the study's figures rest on {listed(same, 12)}, which the outside "
            f"series has too{f', and on {others}' if nearby else ''}. Agreement is no evidence that either is right."
        )
    return f"The comparison may not be independent: the study's figures rest on {others}." if nearby else ""


def _measures_behind(study: Study, series: str) -> list[str]:
    methods, found = [MethodId(series, study.series[series].published)], dict[str, None]()
    for method in methods:
        spec = study.series[method.series]
        control = spec.control if spec.methods[method.label].controlled else None
        census = spec.base if spec.base and study.source_of(spec.base, method.series) is None else None
        for ref in [*study.method_inputs(method), *filter(None, (control, spec.group_quarters, census))]:
            if not isinstance(target := study.resolve(ref, method.series), MethodId):
                found |= {} if ref == spec.base else {ref: None}
            elif target not in methods:
                methods.append(target)
    return list(found)


def _origin(study: Study, ref: str) -> tuple[str, str]:
    """A measure's file, and its rows and column there. Two sources may read one file, as for counties and states."""
    name, _, column = ref.partition(".")
    source = study.sources[name]
    place = (source.path, source.url, source.database, source.query)
    file = repr((*place, source.member, source.sheet)) if any(place) else name
    return file, repr((column, source.unpivot.get(column), source.columns.get(column), source.keep, source.drop))

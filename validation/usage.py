"""How a study uses each measure, which decides whether a gap in it is an error."""

from collections.abc import Iterator

from ..study.keys.model import MeasureColumn, MethodId, Study


def measures(study: Study, series: str, refs: list[str]) -> Iterator[tuple[str, str, str]]:
    """The reference, source and column of each reference that names a measure."""
    for ref in refs:
        target = study.resolve(ref, series)
        if isinstance(target, MeasureColumn):
            yield ref, target.source, target.column


def needed_years(study: Study, source: str, column: str) -> set[int]:
    """The years in which some series needs this measure for every area.

    A back-test needs none in the areas that its census lacks, so its gaps are found when it is estimated.
    """
    if study.sources[source].kind == "survey" or study.is_sparse(source):
        return set()
    spans: set[range] = set()
    for name, series in study.series.items():
        if series.back_test and series.base:
            continue
        refs = [ref for ref in study.series_inputs(name) if ref != series.group_quarters]
        for label, method in series.methods.items():
            refs += [ref for ref in study.method_inputs(MethodId(name, label)) if not method.allows_gaps(ref)]
        for ref, *measure in measures(study, name, refs):
            if measure == [source, column]:
                last = series.base_year if ref == series.base else series.last_year
                spans.add(range(series.base_year or 0, (last or 9_999) + 1))
    return set().union(*spans)


def base_years(study: Study, source: str) -> dict[int, list[str]]:
    """For each year in which a source is a series' census, those series."""
    found: dict[int, list[str]] = {}
    for name, series in study.series.items():
        if series.base_year is not None and any(
            used == source for _, used, _ in measures(study, name, [series.base] if series.base else [])
        ):
            found.setdefault(series.base_year, []).append(name)
    return found


def housing_columns(study: Study, source: str) -> set[str]:
    """The measures of a source that reach a housing table."""
    return {
        column
        for name, series in study.series.items()
        for _, used, column in measures(study, name, series.housing_inputs)
        if used == source
    }


def used_columns(study: Study, source: str) -> set[str]:
    """The measures of a source that reach an estimate or a score."""
    return {
        column
        for name, series in study.series.items()
        for _, used, column in measures(study, name, [*study.inputs(name), *filter(None, [series.benchmark])])
        if used == source
    }

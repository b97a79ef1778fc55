"""The keys of a study that had no effect."""

from collections.abc import Iterator, Sequence

from ...methods.base import methods_of
from ...structures.use_record import RecordedKey, UseRecord
from ...study.errors import Finding, Severity
from ...study.keys.measures import measures_of, unmoved_stocks
from ...study.keys.model import MeasureColumn, MethodId, Study
from ...study.keys.series.series_keys import Series
from ...study.keys.strict import references
from ..publish.manifest import SeriesOutput
from ..run.data import Data

Unused = tuple[Severity, str]
"""How much an unused key matters, and a sentence that says which it is and why."""

_RECORDED: dict[RecordedKey, tuple[str, Severity, str]] = {
    "interval_allowance": ("interval_allowance", "warning", "no interval here is calibrated on learn_from"),
    "learn_from": ("training_series", "warning", "no method or interval here learns from an earlier series"),
    "size_classes": ("size_classes", "note", "nothing here is scored"),
}
"""For each key, its field, its severity, and why a run may not come to it."""


def unused_keys(data: Data, outputs: Sequence[SeriesOutput], used: UseRecord) -> Iterator[Finding]:
    """At most one warning and one note for each series and each source."""
    study = data.study
    for output in outputs:
        if output.published_years:
            found = [*_of_series(study, output, used), *_of_inputs(study, output), *_of_methods(study, output, used)]
            yield from _grouped(found, series=output.structures.name)
    for name in study.sources:
        yield from _grouped([*_of_source(data, name), *_of_days(study, name)], source=name)


def _grouped(found: Sequence[Unused], *, series: str | None = None, source: str | None = None) -> Iterator[Finding]:
    for severity in ("warning", "note"):
        if texts := dict.fromkeys(text for each, text in found if each == severity):
            remedy = " Correct the study, or remove what has no effect." * (severity == "warning")
            yield Finding(severity, "key without effect", " ".join(texts) + remedy, source, series=series)


def _of_series(study: Study, output: SeriesOutput, used: UseRecord) -> Iterator[Unused]:
    name, series = output.structures.name, output.structures.series
    for key, (field, severity, cause) in _RECORDED.items():
        value = getattr(series, field)
        is_scored = key == "size_classes" and series.benchmark
        lends_decisions = key == "learn_from" and output.structures.earlier_decisions and not series.adjustments
        if value == Series.model_fields[field].default or (name, key) in used.keys or is_scored or lends_decisions:
            continue
        if key == "interval_allowance" and series.projects:
            continue
        # A series that is like another has its keys too, and a back-test may still be waiting for its benchmark.
        is_shared = any(getattr(study.series[other], field) == value for other, each in used.keys if each == key)
        is_waiting = any(not table.years for table in output.structures.training_benchmarks.values())
        yield "note" if is_shared or is_waiting else severity, f"{key} has no effect, as {cause}."


def _of_inputs(study: Study, output: SeriesOutput) -> Iterator[Unused]:
    """The keys that name data for a series, which its methods may all pass over."""
    name, series = output.structures.name, output.structures.series
    if series.adjustments and not any(map(series.is_adjusted, series.methods)):
        yield "warning", "adjustments has no effect, as every method has adjusted = false."
    if ref := series.closing_census:
        read = {MeasureColumn(*row[:2]) for row in output.figures.used.rows if row[2] > (series.base_year or 0)}
        targets = [study.resolve(each, name) for each in study.inputs(name)]
        others = [study.series[each.series] for each in targets if isinstance(each, MethodId) and each.series != name]
        is_passed_on = series.methods[series.published].is_outside_series or any(each.closing_census for each in others)
        if isinstance(closing := study.resolve(ref, name), MeasureColumn) and not (closing in read or is_passed_on):
            text = f"closing_census is not met, as no method reads {ref}. The method intercensal would."
            yield "warning", text


def _of_methods(study: Study, output: SeriesOutput, used: UseRecord) -> Iterator[Unused]:
    name, series = output.structures.name, output.structures.series
    read = {MeasureColumn(source, column) for source, column, _ in used.rows}
    for label, method in methods_of(series).items():
        if label == series.label_without_decisions:
            continue
        if method.adjusted is not None and not series.adjustments:
            text = f"adjusted has no effect in {label}, as the series has no adjustments."
            yield "warning" if method.adjusted else "note", text
        for key, cause in method.written_without_effect(series, study).items():
            is_harmless = key == "controlled" and not method.controlled
            yield "note" if is_harmless else "warning", f"{key} has no effect in {label}, as {cause}."
        if method.tuned and not series.benchmark:
            yield "note", f"tuned has no effect in {label}, as the series has no benchmark."
        # In its first year a method may need no more than the census.
        years = [year for each, year in output.figures.estimates if each == label and year != series.base_year]
        for key, ref in references(method) if years and not method.estimates_every_year else ():
            target = study.resolve(ref, name)
            if isinstance(target, MeasureColumn) and target not in read and key != "fallback":
                yield "warning", f"{key} has no effect in {label}, as no estimate reads a row of {ref}."


def _of_source(data: Data, name: str) -> Iterator[Unused]:
    study, source, years = data.study, data.study.sources[name], data.extracts[name].years
    readers = [
        series
        for key, series in study.series.items()
        if any(study.source_of(ref, key) is source for ref in [*study.inputs(key), *series.housing_inputs])
    ]
    measures = [measure for key, measure in measures_of(study).items() if key.source == name]
    is_flow = any(measure.censuses for measure in measures)
    compared = (ref for series in study.series.values() for each in series.compare.values() for ref in each.flows())
    is_flow |= any(ref.partition(".")[0] == name for ref in compared)
    if readers and source.period and not (is_flow or source.last_days):
        yield "note", "period has no effect, as no method adds up or compares its rows as a flow."
    if source.period == "calendar" and any(each.is_symptom for each in measures) and not (is_flow or source.day):
        yield "warning", "period does not date a stock, whose rows stand for estimate day unless the source has a day."
    if source.every and source.kind in ("benchmark", "adjustment"):
        yield "note", "every has no effect, as the source is no indicator."
    if source.projected_from and years and source.projected_from > years[-1]:
        yield "note", f"projected_from is {source.projected_from}, and has no effect, as the rows end in {years[-1]}."
    if readers and source.boundaries and not any(series.adjustments for series in study.series.values()):
        yield "note", "boundaries has no effect, as no series has adjustments that change a boundary."
    lists = (each.group_quarters or each.housing_group_quarters or "" for each in readers)
    if source.facility and not any(ref.partition(".")[0] == name for ref in lists):
        yield "warning", "facility has no effect, as no series names the source in group_quarters."


def _of_days(study: Study, name: str) -> Iterator[Unused]:
    """The days that a source gives, and that its rows are not taken to be for."""
    source = study.sources[name]
    if source.kind == "adjustment" and (source.own_days or source.year_ends):
        yield "warning", "day and year_ends do not date decisions, which take a date column."
    for key, series in study.series.items():
        for ref in (ref for ref in unmoved_stocks(study, key) if study.source_of(ref, key) is source):
            text = (
                f"day has no effect, as {ref} is not moved to estimate day: only counts of the whole population and "
                "symptoms are. Each row stands for estimate day of its own year."
            )
            yield "warning", text
        for ref in filter(None, [series.base, series.closing_census]):
            if study.source_of(ref, key) is source and source.day == "estimate" and study.calendar.lag:
                text = f'{ref} is a census, so it is taken to be for census day unless day = "{study.estimate_day}".'
                yield "warning", text

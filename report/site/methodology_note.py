"""The methodology note, written for a general reader from the study as it ran in the release."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ...study.errors import capitalised, count
from ...study.keys.declaration import Declaration
from ...study.keys.model import MeasureColumn, MethodId
from ...study.keys.series.series_keys import NATION
from ...warehouse.database import Warehouse
from ...warehouse.queries.reports.public_tables import source_years
from ..display_formats import NO_LOOK_AHEAD, day, spans
from ..series_facts import SeriesFacts
from .accuracy_note import accuracy_note, limits_note
from .method_chain import MethodChain
from .public_release import PublicRelease, in_words, joined, series_title

_KINDS = {"census": "Census", "register": "Records or statistics", "survey": "Survey", "benchmark": "Benchmark"}
"""The kinds of source that are listed. A file of decisions is not, since it may hold some that were not accepted."""


def methodology(warehouse: Warehouse, public: PublicRelease) -> dict[str, Any]:
    """Returns a note on each published series, and a row for each source that those rest on."""
    chain, notes = MethodChain(warehouse, public), []
    measures: dict[str, dict[str, None]] = {}
    for facts in public.series:
        methods = chain.behind(facts.name)
        used = list(_measures(public, chain, facts, methods))
        for each in used:
            measures.setdefault(each.source, {})[in_words(each.column)] = None
        declared = [public.study.series[each.series].methods[each.label] for each in methods]
        paragraphs, tables = accuracy_note(public, facts, declared)
        is_controlled = any(map(chain.is_controlled, methods))
        has_survey = any(public.study.sources[each.source].kind == "survey" for each in used)
        notes.append(
            {
                "title": series_title(facts.outline),
                "anchor": public.anchors[facts.name],
                "mark": "projection" if facts.outline.projects else "",
                "scope": list(_scope(chain, facts, declared)),
                "methods": list(map(chain.note, methods)),
                "controls": list(_controls(public, chain, facts)),
                "decisions": [
                    {"year": each.year, "text": each.text, "reason": each.reason}
                    for each in public.decisions
                    if facts.name in each.series
                ],
                "accuracy": paragraphs,
                "accuracy_tables": tables,
                "limits": list(limits_note(public, facts, declared, is_controlled, has_survey)),
            }
        )
    return {"notes": notes, "sources": list(_source_rows(warehouse, public, chain, measures))}


def _measures(
    public: PublicRelease, chain: MethodChain, facts: SeriesFacts, methods: list[MethodId]
) -> Iterator[MeasureColumn]:
    """Yields the measures that a series' published figures rest on, or are tested against."""
    study = public.study
    refs = [(ref, each.series) for each in methods for ref in (*chain.series_inputs(each), *chain.inputs(each))]
    refs += [(ref, facts.name) for ref in facts.spec.housing_inputs]
    for name in (facts.name, *facts.spec.training_series):
        refs += [(ref, name) for ref in (study.series[name].base, study.series[name].benchmark) if ref]
    return (target for ref, series in refs if isinstance(target := study.resolve(ref, series), MeasureColumn))


def _source_rows(
    warehouse: Warehouse, public: PublicRelease, chain: MethodChain, measures: dict[str, dict[str, None]]
) -> Iterator[dict[str, str]]:
    """Yields a row for each source. Its path, address and query are private, and are never read."""
    release = public.release
    for name, columns in measures.items():
        source, stored = public.study.sources[name], release.manifest["sources"].get(name)
        if source.kind in _KINDS and stored:
            last = public.study.last_row_year(name, release.through_year)
            yield {
                "name": name,
                "title": chain.source_title(name),
                "kind": _KINDS[source.kind],
                "measures": capitalised(joined(list(columns))),
                "years": spans(year for year in source_years(warehouse, release, name) if not last or year <= last),
                "read_on": day(datetime.fromisoformat(stored["ingested_at"])),
            }


def _scope(chain: MethodChain, facts: SeriesFacts, methods: list[Declaration]) -> Iterator[str]:
    outline, spec = facts.outline, facts.spec
    levels = [count(len(areas.codes), in_words(areas.level)) for areas in facts.levels]
    by = f", by {joined(list(map(in_words, outline.categories)))}" if outline.categories else ""
    yield f"There are figures for {joined(levels)}{by}, for {spans(outline.years)}."
    if outline.unit:
        yield f"The unit is “{outline.unit}”."
    if outline.estimate_day:
        yield f"Each year's figure is for {outline.date(facts.latest_year).rpartition(' ')[0]}."
    if outline.projects:
        yield "They are projections, and not estimates."
        return
    title = outline.base_title
    base = f"the {title.lower() if title[1:].islower() else title} of {outline.census_date}"
    if spec.base and any(each.needs_base for each in methods):
        yield f"The starting point is {base}."
    elif facts.census_labels:
        yield f"Changes are counted from {base}."
    if spec.closing_census:
        yield f"The figures also use the next census: {chain.phrase([spec.closing_census], facts.name)}."
    else:
        yield NO_LOOK_AHEAD


def _controls(public: PublicRelease, chain: MethodChain, facts: SeriesFacts) -> Iterator[str]:
    spec, method, areas = facts.spec, facts.spec.methods[facts.published], in_words(facts.levels[0].level)
    is_controlled = chain.is_controlled(MethodId(facts.name, facts.published))
    is_raked = method.keeps_input_totals and any(ref != method.fallback for ref in method.same_quantity())
    if spec.control and is_controlled:
        totals = chain.phrase([spec.control], facts.name)
        where = "" if spec.control_level in (None, NATION) else f" in each {in_words(spec.control_level or '')}"
        if spec.projects:
            yield f"Migration is adjusted so that the projection, before any scenario, meets {totals}."
        else:
            yield f"The figures are scaled to agree{where} with other totals, called controls: {totals}."
        if spec.rebase_control:
            yield "Those totals are first scaled to equal the census, so only their growth is used."
    elif is_raked:
        yield "The method scales the figures to agree with the totals that it uses."
    elif method.combines_results:
        yield "The result of this method is not itself scaled to outside totals."
    else:
        yield "Beyond what the method itself does, the figures are not scaled to any outside total."
    if (is_controlled or is_raked) and not spec.projects:
        if spec.category_columns[1:]:
            yield "Totals by group apply only in the years that have them."
        if any(facts.name in each.series and not each.other for each in public.decisions):
            yield "A decision of the office can take the figures away from those totals."
    if spec.group_quarters and (method.needs_base or method.combines_results):
        yield (
            "People in group quarters, such as prisons, barracks and student halls, are counted separately and then "
            f"added: {chain.phrase([spec.group_quarters], facts.name)}."
        )
    if spec.denominator:
        weights = chain.phrase([spec.denominator], facts.name)
        yield f"A figure for an area larger than one {areas} is an average, weighted by {weights}."
    else:
        yield "The figures are rounded to whole numbers in such a way that smaller areas add up to larger ones."

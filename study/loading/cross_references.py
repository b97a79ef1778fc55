"""Checks that the tables of a study fit together, made before any data is read."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from ..errors import suggestion
from ..keys.measures import measures_of, same_quantity
from ..keys.model import MeasureColumn, MethodId, Study
from ..keys.series.series_keys import NATION
from ..keys.sources.overlay_keys import OVERLAYS
from ..keys.sources.source_keys import GEOGRAPHY
from ..keys.strict import references
from .comparison_references import comparison_faults

Fault = tuple[str, str]
"""A place in the study file, and what is wrong there."""
_PROJECT_IT = "Name a series of estimates. To go further ahead, write another series that `projects` this one."


def link_faults(study: Study) -> list[Fault]:
    """Later checks rely on the earlier ones, so the first kind with faults is returned."""
    for check in (_names, _sources, _references, _roles, _measures, comparison_faults, _housing, _cycles):
        if faults := list(check(study)):
            return faults
    return []


def _names(study: Study) -> Iterator[Fault]:
    overlays = study.geography.overlays
    for table, names in (("sources", study.sources), ("series", study.series), (OVERLAYS, overlays)):
        folded = [name.casefold() for name in names]
        for name in names:
            if "." in name or not name.strip():
                yield f"{table}.{name}", "A name may not be empty or hold a dot. Rename it."
            if folded.count(name.casefold()) > 1:
                yield f"{table}.{name}", "Two names differ only in letter case. Rename one."
    for name, overlay in overlays.items():
        if name == GEOGRAPHY or name in study.sources:
            yield f"{OVERLAYS}.{name}", "A source has this name too. Rename one."
        for series in (series for series in overlay.series if series not in study.series):
            yield f"{OVERLAYS}.{name}.series", f'There is no series "{series}". {suggestion(series, study.series)}'
    for name, source in study.sources.items():
        if name.casefold() == GEOGRAPHY:
            yield f"sources.{name}", "This name is reserved. Rename the source."
        for level in [*study.geography.levels, *study.geography.groupings]:
            if level.casefold() in (column.casefold() for column in [*source.by, *source.values]):
                yield (
                    f"sources.{name}",
                    f'"{level}" is a level, so it is the area column. Take it out of by and values.',
                )


def _sources(study: Study) -> Iterator[Fault]:
    """The keys that name a whole source, or a level."""
    decisions = [name for name, source in study.sources.items() if source.kind == "adjustment"]
    for name, series in study.series.items():
        if series.level and series.level not in study.geography.levels:
            hint = suggestion(series.level, study.geography.levels)
            yield f"series.{name}.level", f'There is no level "{series.level}". A grouping is only summed. {hint}'
        if series.adjustments and series.adjustments not in decisions:
            hint = suggestion(series.adjustments, decisions)
            yield (
                f"series.{name}.adjustments",
                f'There is no source "{series.adjustments}" of kind "adjustment". {hint}',
            )
    for name in set(decisions) - {series.adjustments for series in study.series.values()}:
        yield f"sources.{name}", f'No series takes these decisions. Give one adjustments = "{name}".'
    for name, source in study.sources.items():
        whole = study.sources.get(source.remainder_of or "")
        if source.remainder_of and (whole is None or whole.remainder_of):
            yield (
                f"sources.{name}.remainder_of",
                f"Name another source. {suggestion(source.remainder_of, study.sources)}",
            )
        elif whole and (set(source.values) - set(whole.values) or set(source.by) != set(whole.by) or source.rates):
            yield f"sources.{name}.remainder_of", "Both sources must have the same counts in values, and the same by."
        elif whole and (whole.kind == "benchmark") > (source.kind == "benchmark"):
            yield f"sources.{name}.remainder_of", "A benchmark reaches evaluation only. Name a source of another kind."


def _references(study: Study) -> Iterator[Fault]:
    for name, series in study.series.items():
        place = f"series.{name}"
        own = [(f"{place}.{key}", ref) for key, ref in references(series) if key != "methods"]
        for label, method in series.methods.items():
            own += [(f"{place}.methods.{label}.{key}", ref) for key, ref in references(method)]
        for key, ref in own:
            try:
                target = study.resolve(ref, name)
            except ValueError as error:
                yield key, str(error)
                continue
            if key in (f"{place}.benchmark", f"{place}.closing_census", f"{place}.base", f"{place}.group_quarters"):
                if isinstance(target, MethodId):
                    yield key, f'"{ref}" is a result. Name a measure of a source.'
                    continue
                if key not in (f"{place}.base", f"{place}.group_quarters"):
                    continue
            if isinstance(target, MeasureColumn) and study.sources[target.source].kind == "benchmark":
                yield key, f'"{ref}" is a benchmark, which reaches evaluation only. Use a source of another kind.'
            if isinstance(target, MeasureColumn) and study.sources[target.source].kind == "adjustment":
                yield key, f'"{ref}" holds decisions. Give the series adjustments = "{target.source}".'
            if isinstance(target, MethodId) and study.series[target.series].projects and not series.projects:
                yield key, f'"{ref}" is a projection, so no estimate may rest on it. {_PROJECT_IT}'
            if (
                isinstance(target, MethodId)
                and study.series[target.series].closing_census
                and not series.closing_census
            ):
                yield key, f'"{ref}" is intercensal, so using it would look ahead. Use a postcensal series.'
        for earlier in series.training_series:
            if earlier not in study.series:
                others = [other for other in study.series if other != name]
                yield f"{place}.learn_from", f'There is no series "{earlier}". {suggestion(earlier, others)}'
            elif study.series[earlier].projects:
                yield f"{place}.learn_from", f'"{earlier}" is a projection. Name a series of estimates.'


def _roles(study: Study) -> Iterator[Fault]:
    for name, series in study.series.items():
        place = f"series.{name}"
        if series.base and (base := study.source_of(series.base, name)):
            known = [
                column for ref in study.inputs(name) if (source := study.source_of(ref, name)) for column in source.by
            ]
            for column in series.columns:
                if column not in known:
                    yield (
                        place,
                        f'No source of this series has "{column}" in by. {suggestion(column, base.by or known)}',
                    )
        if series.control_level and series.control_level not in (levels := [*study.levels_of(series), NATION]):
            yield (
                f"{place}.control_level",
                f'There is no level "{series.control_level}". {suggestion(series.control_level, levels)}',
            )
        if series.benchmark and (benchmark := study.source_of(series.benchmark, name)):
            if benchmark.is_microdata:
                yield f"{place}.benchmark", "Survey microdata are no benchmark. Name a table with a figure per area."
            if series.benchmark == series.closing_census:
                yield (
                    f"{place}.benchmark",
                    "An intercensal series is never scored against its closing census. Remove it.",
                )
        for label, method in series.methods.items() if series.group_quarters else ():
            if getattr(method, "group_quarters", None):
                yield f"{place}.methods.{label}", "The series has group_quarters of its own. Remove them here."
        for earlier in (study.series[training] for training in series.training_series):
            if study.levels_of(earlier) != study.levels_of(series):
                yield f"{place}.learn_from", "That series is at another level. Learn from one at the same."
            elif (earlier.base_year or 0) >= (series.base_year or 0):
                yield (
                    f"{place}.learn_from",
                    "Learning from it would look ahead. Name a series with an earlier base_year.",
                )
            elif not earlier.benchmark or earlier.closing_census:
                yield (
                    f"{place}.learn_from",
                    "Only a postcensal series with a benchmark can be learned from. Name one.",
                )


def _measures(study: Study) -> Iterator[Fault]:
    """A rate is never summed, so it cannot be the quantity of a series that is."""
    for name, series in study.series.items():
        summed = (
            [(f"series.{name}.denominator", series.denominator)] if series.denominator else same_quantity(study, name)
        )
        for place, ref in summed:
            target = study.resolve(ref, name)
            if (
                study.series[target.series].denominator
                if isinstance(target, MethodId)
                else target.column in study.sources[target.source].rates
            ):
                remedy = "Name a count." if series.denominator else "Name a count, or give this series a denominator."
                yield place, f'"{ref}" is a rate, and here it would be added up. {remedy}'
    for name, source in study.sources.items():
        if (source.last_days or source.own_days) and not (study.census_day or study.estimate_day):
            key = "day" if source.own_days else "year_ends" if source.year_ends else "period"
            yield f"sources.{name}.{key}", "Its rows must be placed in time. Give the study estimate_day."
        is_flow = any(measure.censuses for key, measure in measures_of(study).items() if key.source == name)
        if is_flow and source.own_days and not (source.year_ends or source.period):
            yield (
                f"sources.{name}.day",
                "This source has flows, which cover a period and not a day. Say which with year_ends or period.",
            )


def _housing(study: Study) -> Iterator[Fault]:
    for name, series in study.series.items():
        place, keys = f"series.{name}.housing", series.housing
        for ref in series.housing_inputs:
            target = study.resolve(ref, name)
            if isinstance(target, MeasureColumn):
                source = study.sources[target.source]
                if target.column in source.rates or target.column in source.signed or source.is_microdata:
                    yield place, f'"{ref}" is a rate, is signed, or is survey microdata. Name a count for each area.'
            elif ref == series.housing_group_quarters:
                yield place, f'"{ref}" is a result. Name a measure of a source in housing.group_quarters.'
            elif target.series == name or study.series[target.series].denominator or study.series[target.series].signed:
                yield place, f'"{ref}" is this series, a rate, or signed. Name a count of dwellings or households.'
        if keys and keys.dwellings_at_census and not keys.households and not series.adjustments:
            yield place, "dwellings_at_census gives the census's occupancy. Name households too, or remove it."


def _cycles(study: Study) -> Iterator[Fault]:
    try:
        TopologicalSorter({method: study.prerequisites(method) for method in study.all_methods()}).prepare()
    except CycleError as error:
        cycle: list[MethodId] = error.args[1]
        chain = " -> ".join(f"{method.series}.{method.label}" for method in cycle)
        yield f"series.{cycle[0].series}", f"Results depend on each other in a circle: {chain}. Break it."

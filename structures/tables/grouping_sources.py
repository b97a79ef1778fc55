"""A source whose rows are for a grouping, such as cities, restated for the areas that a series estimates."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...estimators.array_checks import Floats, ratio
from ...study.decisions import Decision
from ...study.errors import Finding, FindingsError
from ...study.extract import Extract, positions
from ...study.geography import Geography
from ...study.keys.measures import measures_of
from ...study.keys.model import MeasureColumn, Study
from .source_table import SourceTable


def by_series_areas(
    study: Study, series: str, source: str, extracts: Mapping[str, Extract], all_areas: Geography
) -> tuple[Extract, list[Finding]]:
    """A source's rows, with those of a grouping given to its parts, and a note if any were.

    Counts are divided in proportion to the series' census, and rates are repeated. An area outside the grouping has no
    figure.
    """
    extract, options = extracts[source], study.sources[source]
    geography, grouping = all_areas.from_level(study.series[series].level), extract.level
    if grouping is None or grouping not in all_areas.groupings:
        return extract, []
    note = partial(Finding, "note", "source by grouping", source=source, file=extract.file_names, series=series)
    measures = measures_of(study, series)
    counts = [column for column in options.values if not measures[MeasureColumn(source, column)].is_rate]
    people = _census(study, series, extracts, geography)
    if options.kind == "survey" or _must_be_met(study, series, source):
        cause = "which cannot be a survey, a census, a control, a margin, a denominator or group quarters"
    elif grouping not in geography.groupings:
        cause = f"which is not made of whole areas of {geography.finest}"
    elif counts and people is None:
        cause = f"and this series has no census by {geography.finest} to divide it by"
    else:
        text = (
            f"{source} is by {grouping}. Each {geography.finest} takes its {grouping}'s rates, and its share of the "
            f"counts by the census. One that is in no {grouping} has no figure."
        )
        return _divided(extract, geography, [*options.by, "year"], options.values, counts, people), [note(text)]
    if options.repeats == "sum" and (all_areas.parents(all_areas.finest, grouping) >= 0).all():
        whole = _added_up(extract, all_areas)
        return whole, [note(f"{source} is by {grouping}, and is used only as its sum by {whole.level or 'nation'}.")]
    raise _refusal(series, source, extract, f"{cause}. Give it by a level, such as {geography.finest}.")


def refuse_moved_boundaries(
    study: Study, series: str, source: str, extract: Extract, all_areas: Geography, decisions: Iterable[Decision]
) -> None:
    """Raises if a grouping's rows hold a transfer, since they do not show how much of them it moved."""
    if extract.level not in all_areas.groupings or not study.sources[source].is_on_each_years_boundaries:
        return
    holder = all_areas.parents(all_areas.finest, extract.level)
    for transfer in (each for each in decisions if each.is_transfer):
        if (holder[np.any([all_areas.members(transfer.level, area) for area in transfer.areas], axis=0)] >= 0).any():
            text = (
                f"so it does not show how much moved with the transfer in {transfer.place}. Give it by "
                f'{all_areas.finest}, or on the boundaries of the census with boundaries = "base".'
            )
            raise _refusal(series, source, extract, text)


def _refusal(series: str, source: str, extract: Extract, text: str) -> FindingsError:
    text = f"{source} is by {extract.level}, a grouping, {text}"
    return FindingsError([Finding("error", "unusable data", text, source, extract.file_names, series=series)])


def _must_be_met(study: Study, series: str, source: str) -> bool:
    """Whether the series needs the source's own figure for each area, which a share of a larger one is not."""
    refs = [*study.series_inputs(series), *filter(None, [study.series[series].housing_group_quarters])]
    for method in study.series[series].methods.values():
        refs += [] if method.is_outside_series or method.estimates_every_year else method.current_populations()
    return any(ref.partition(".")[0] == source for ref in refs if study.source_of(ref, series))


def _census(study: Study, series: str, extracts: Mapping[str, Extract], geography: Geography) -> Floats | None:
    options = study.series[series]
    source, _, column = (options.base or "").partition(".")
    if not source or options.denominator or not geography.adds_up(extracts[source].level, geography.finest):
        return None
    table = SourceTable(source, study.sources[source], extracts[source], geography)
    people = np.nan_to_num(table.cells(column, options.base_year or 0).sums({}))
    return geography.add_up(people, table.level, geography.finest)


def _divided(
    extract: Extract, geography: Geography, keys: list[str], values: list[str], counts: list[str], people: Floats | None
) -> Extract:
    frame, grouping, finest = extract.frame, extract.level or "", geography.finest
    holder = geography.parents(finest, grouping)
    parts = pd.DataFrame({"_holder": holder, "_part": np.arange(len(holder))})
    inside = frame.assign(_holder=positions(frame[grouping], geography.codes(grouping))).merge(parts[holder >= 0])
    if people is not None:
        whole, number = (
            np.bincount(holder + 1, people).astype(np.float64)[holder + 1],
            np.bincount(holder + 1)[holder + 1],
        )
        shares = np.where(whole > 0, ratio(people, whole), 1 / number)
        inside[counts] = inside[counts].mul(shares[inside["_part"]], axis=0)
    # Without rows of their own, the areas outside would count as zero in a classified source.
    outside = frame.drop_duplicates(keys).assign(**dict.fromkeys(values, np.nan)).merge(parts[holder < 0], how="cross")
    rows = pd.concat([inside, outside], ignore_index=True)
    rows[finest] = pd.Categorical.from_codes(rows["_part"], geography.codes(finest))
    return replace(extract, frame=rows.drop(columns=[grouping, "_holder", "_part"]), level=finest)


def _added_up(extract: Extract, geography: Geography) -> Extract:
    """The rows of a grouping that covers every area, as rows of the finest level that it nests in, or of the nation."""
    frame, grouping = extract.frame, extract.level or ""
    holder = geography.parents(geography.finest, grouping)
    for level in geography.levels:
        if np.array_equal(geography.parents(grouping, level)[holder], geography.parents(geography.finest, level)):
            areas = pd.Categorical.from_codes(
                geography.containing_areas(frame, grouping, level), geography.codes(level)
            )
            return replace(extract, frame=frame.assign(**{level: areas}).drop(columns=grouping), level=level)
    return replace(extract, frame=frame.drop(columns=grouping), level=None)

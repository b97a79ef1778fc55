"""The releases that are published, and what each revised. A draft is not mentioned, and a withdrawal has no figure."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ...study.errors import capitalised, count
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.loading.parsing import full_tables
from ...warehouse.database import Warehouse
from ...warehouse.queries.revisions.changes import EstimateChanges, moved_estimates
from ...warehouse.releases.release_lookup import Release, find_release
from ...warehouse.releases.reviews import all_steps
from ...warehouse.releases.series_outline import SeriesOutline
from ..display_formats import amount, day, percent, spans
from .area_sections import TextTable, marked
from .public_release import (
    in_words,
    joined,
    public_decisions,
    public_outlines,
    series_title,
)

_LARGEST = 10


def history(warehouse: Warehouse, releases: list[Release], sources: Mapping[str, str]) -> list[dict[str, Any]]:
    """Returns an entry for each of `releases`, and a notice for each that was withdrawn after it had been published.

    `sources` has the title of each source that the methodology note names.
    """
    entries = [
        {
            "number": release.number,
            "title": capitalised(release.title),
            "date": day(release.published_at),
            "withdrawn": "",
            "previous": previous and previous.number,
            "causes": list(_causes(warehouse, previous, release, sources)) if previous else [],
            "series": list(_revisions(warehouse, previous, release)),
        }
        for release, previous in zip(releases, [*releases[1:], None], strict=True)
    ]
    entries += [
        {
            "number": step.release,
            "title": f"Release {step.release}",
            "date": day(withdrawn.published_at),
            "withdrawn": day(step.at),
        }
        for step in all_steps(warehouse)
        if step.action == "withdrawn" and (withdrawn := find_release(warehouse, step.release)).was_published
    ]
    return sorted(entries, key=lambda entry: -entry["number"])


def _causes(warehouse: Warehouse, old: Release, new: Release, sources: Mapping[str, str]) -> Iterator[str]:
    def content(release: Release, source: str) -> str | None:
        return release.manifest["sources"].get(source, {}).get("content")

    if changed := [f"“{title}”" for name, title in sources.items() if content(old, name) != content(new, name)]:
        yield f"There were new or corrected data in {joined(changed)}."
    if content(old, GEOGRAPHY) != content(new, GEOGRAPHY):
        yield "The list of areas or their names changed."
    before, after = public_decisions(warehouse, old), public_decisions(warehouse, new)
    if added := sum(each not in before for each in after):
        yield f"The office made {count(added, 'new decision')}."
    if dropped := sum(each not in after for each in before):
        yield f"The office changed or cancelled {count(dropped, 'earlier decision')}."


def _revisions(warehouse: Warehouse, old: Release | None, new: Release) -> Iterator[dict[str, Any]]:
    """Yields what became of each series. Figures are compared only where both releases publish the series."""
    before, after = public_outlines(old) if old else {}, public_outlines(new)
    moved = moved_estimates(warehouse, old.number, new.number, _LARGEST, rounded=True) if old else []
    for name, series in after.items():
        sentences, tables = [], []
        if not (old and (then := before.get(name))):
            sentences.append(f"First published, for {_years(series, series.years)}.")
        else:
            if added := set(series.years) - set(then.years):
                sentences.append(f"Adds {_years(series, added)}.")
            if dropped := set(then.years) - set(series.years):
                sentences.append(f"No longer has {spans(dropped)}.")
            if _method(old, name) != _method(new, name):
                sentences.append("The method or its settings were changed.")
            own = [each for each in moved if each.series == name and each.compared]
            revised = [each for each in own if each.moved]
            for is_housing in (False, True):
                if finest := next((each for each in revised if each.is_housing == is_housing), None):
                    sentences.append(_summary(finest))
                    tables.append(_largest(finest, series_title(series), then, old.number, new.number))
            sentences += ["No figure was revised."] * bool(own and not revised)
        yield {"title": series_title(series), "text": " ".join(sentences), "tables": tables}
    for name in (name for name in before if name not in after):
        yield {"title": series_title(before[name]), "text": "No longer published.", "tables": []}


def _years(series: SeriesOutline, years: Collection[int]) -> str:
    """Returns years in words, with those that are not estimates apart."""
    ahead = {year for year in years if series.figure_word(year) != "estimate"}
    later = f"{spans(ahead)} ({series.forecast_word})" if ahead else ""
    return ", and ".join(filter(None, [spans({*years} - ahead), later]))


def _method(release: Release, series: str) -> dict[str, Any]:
    """Returns the kind and the options of a series' published method. Its label and title change no figure."""
    label, written = release.outlines[series].published, full_tables(release.study_text)["series"][series]
    options = written.get("methods", {}).get(label, {}) | written.get("scenarios", {}).get(label, {})
    return options | {"use": release.manifest["series"][series]["methods"][label], "title": None, "tuned": None}


def _summary(changes: EstimateChanges) -> str:
    noun = "housing figure" if changes.is_housing else "figure"
    most = f", by up to {percent(changes.max_percent, 2)}" if (changes.max_percent or 0) >= 0.005 else ""
    were = "was" if changes.moved == 1 else "were"
    return f"Of {count(changes.compared, noun)} by {in_words(changes.level)}, {changes.moved:,} {were} revised{most}."


def _largest(changes: EstimateChanges, title: str, then: SeriesOutline, old: int, new: int) -> TextTable:
    rows = [
        (
            ", ".join(filter(None, [each.area_name or each.area, each.category])),
            f"{each.year}{f' ({each.mark})' if each.mark else ''}",
            marked(amount(each.before), then.figure_word(each.year or 0), each.mark),
            amount(each.after),
            percent(each.percent, 2, signed=True),
        )
        for each in changes.largest
    ]
    headings = [capitalised(in_words(changes.level)), "Year", f"Release {old}", f"Release {new}", "Change"]
    subject = f"{title}, housing" if changes.is_housing else title
    return TextTable(f"{subject}: the largest revisions in release {new}", headings, rows, is_folded=True)

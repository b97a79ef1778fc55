"""The site's CSV files, their data dictionary, and the Frictionless data package that describes them.

A column is written only if it is named here, so one that is later added to an export stays out of the site.
"""

import csv
import hashlib
import io
import json
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...warehouse.database import Warehouse
from ...warehouse.output_tables import ALL_TABLES, ESTIMATES, RELEASE_COLUMN
from ...warehouse.queries.exports.export import Selection, copy_query
from ...warehouse.queries.housing import type_columns
from ...warehouse.queries.reports.public_tables import public_areas_sql, public_rows_sql
from ...warehouse.releases.categories import unused_names
from ...warehouse.releases.release_lookup import Release
from ...warehouse.releases.series_outline import SeriesOutline
from ..display_formats import SIMULATED, spans
from ..projection_lines import PROJECTION_NOTE
from .public_release import PublicRelease, in_words, package_name, public_outlines, series_stems, series_title

_TYPES = {"VARCHAR": "string", "INTEGER": "integer", "BIGINT": "integer", "DOUBLE": "number", "BOOLEAN": "boolean"}
_KEYS = ("release", "series", "level", "area", "area_name", "year")
_MARKS = ("simulated", "projection")
_COLUMNS = {
    "estimates": ("category", "rounded", "estimate", "lower", "upper", "kind"),
    "publication": (
        "category", "reference_date", "estimate", "rank", "base_title", "census_date", "census", "change_since_census",
        "percent_since_census", "rank_since_census", "last_year", "change_since_last_year", "percent_since_last_year",
        "rank_since_last_year", "kind",
    ),
    "housing": (
        "population", "group_quarters", "household_population", "dwellings", "households", "household_size",
        "vacancy_percent", "remark",
    ),
    "projected_totals": ("rounded", "estimate", "lower", "upper", "households"),
    "assumptions": ("total_fertility", "life_expectancy", "net_migration", "births", "deaths", "events"),
}  # fmt: skip
_DESCRIPTIONS = {
    "release": "The number of the release",
    "series": "The short name of the series",
    "level": "The kind of area",
    "area": "The area's code. It is text, and may begin with a zero",
    "area_name": "The area's name",
    "category": "The group that the row is for. Where there are several kinds, their labels are joined by “ / ”",
    "kind": "postcensal (since a census), intercensal (between two), current (made without one), or forecast (looking "
    "ahead, as a projection does). A remark may follow",
    "simulated": "true if the data are simulated, and describe no real place",
    "projection": "true if the row is a projection or rests on one, and false if it is an estimate",
    "lower": "The lower bound of the 90% interval, if there is one",
    "upper": "The upper bound of the 90% interval",
    "estimates.rounded": "The published figure, as a whole number. Smaller areas and groups add up to larger ones",
    "estimates.estimate": "The figure before rounding. For a rate or a mean, it is the published figure",
    "projected_totals.rounded": "The published projection, as a whole number",
    "projected_totals.households": "The projected households, if they were projected",
    "publication.reference_date": "The day that the figure is for",
    "housing.group_quarters": "People in prisons, barracks, student halls and the like. 0 if they are not told apart",
    "housing.dwellings": "The number of homes, whether lived in or not",
}
"""What a column means, by its name or by its table and name, where the manual's words are not for the public."""


@dataclass(frozen=True)
class DataField:
    name: str
    type: str
    description: str


@dataclass(frozen=True)
class DataFile:
    """A CSV file of the site, without its content."""

    release: int
    path: str
    title: str
    description: str
    fields: Sequence[DataField]
    key: Sequence[str]
    size: int
    sha256: str


def csv_files(
    warehouse: Warehouse, public: PublicRelease, releases: Sequence[Release]
) -> Iterator[tuple[DataFile, bytes]]:
    """Yields every table of the published release, and the figures of each of the earlier `releases`."""
    current = public.release
    for release in releases:
        folder, stems = (
            "data" if release.number == current.number else f"data/release-{release.number}",
            series_stems(release),
        )
        for name, series in public_outlines(release).items():
            for table, (stem, title, description) in _tables(series).items():
                if table == ESTIMATES.name or release.number == current.number:
                    fields, query = _query(Selection(table, release, [name], published=True), series)
                    key = [field.name for field in fields if field.name in ("level", "area", "year", "category")]
                    path, content = f"{folder}/{stem}-{stems[name]}.csv", _written(warehouse, query)
                    if content.count(b"\n") > 1:
                        title = f"{series_title(series)}: {title}"
                        yield _described(release, path, title, description, fields, key, content)
    fields = [DataField(name, "string", _DESCRIPTIONS[name]) for name in ("level", "area", "area_name")]
    fields.append(DataField("parent", "string", "The code of the area that contains it, one level up"))
    content = _written(warehouse, public_areas_sql(current, list(public.levels)))
    yield _described(
        current, "data/areas.csv", "Areas", "The code and name of each area.", fields, ["level", "area"], content
    )
    if public.decisions:
        yield _decisions(public)


def _tables(series: SeriesOutline) -> dict[str, tuple[str, str, str]]:
    """Returns the tables that a series has, each with the start of its file's name, its title and its description."""
    by = "".join(f", {in_words(name)}" for name in series.categories)
    rows = f"A row for each area{by} and year, {spans(series.years)}." + f" Unit: {series.unit}." * bool(series.unit)
    yearly = "A row for each area and year."
    if series.projects:
        found = {
            "estimates": ("projection", "all years", f"{rows} {PROJECTION_NOTE}"),
            "projected_totals": ("projected_totals", "totals", f"{yearly} {PROJECTION_NOTE}"),
            "assumptions": ("assumptions", "assumptions", f"What the projection assumes. {yearly}"),
        }
    else:
        latest = f"Each area's figure for {series.date(series.latest_year or 0)}, with its changes and ranks."
        found = {"publication": ("latest", "latest year", latest), "estimates": ("estimates", "all years", rows)}
    return found | ({"housing": ("housing", "housing", f"People and homes. {yearly}")} if series.has_housing else {})


def _query(selection: Selection, series: SeriesOutline) -> tuple[list[DataField], str]:
    table = ALL_TABLES[selection.table]
    declared = {column.name: column for column in (RELEASE_COLUMN, *table.columns)}
    has_category = series.categories and (series.is_rate or table is ESTIMATES)
    absent = {*declared} - {*selection.stored_columns, "release"}
    absent |= {"rounded"} if series.is_rate else set()
    absent |= set() if has_category else {"category"}
    fields, categories = [], {}
    for name in (name for name in (*_KEYS, *_COLUMNS[table.name], *_MARKS) if name not in absent):
        column = declared.get(name)
        text = _DESCRIPTIONS.get(f"{table.name}.{name}") or _DESCRIPTIONS.get(name) or declared[name].description
        kind = _TYPES[column.type] if column else "boolean" if name == "simulated" else "string"
        fields.append(DataField(name, kind, text.replace("`", "")))
        if name == "category" and series.categories[1:]:
            taken = [*_KEYS, *_MARKS, *declared, "_position"]
            categories = unused_names(series.categories, taken, "category_")
            fields += [DataField(each, "string", f"The label of {in_words(own)}") for each, own in categories.items()]
    if table.name == "housing":
        fields += [DataField(name, "integer", f"Dwellings: {label}") for name, label in type_columns([series]).items()]
    return fields, public_rows_sql(selection, [field.name for field in fields], categories)


def _decisions(public: PublicRelease) -> tuple[DataFile, bytes]:
    declared = ALL_TABLES["decisions"]
    names = ["series", "level", "area", "year", "action", "value", "other_area", "reason"]
    texts = _DESCRIPTIONS | {"value": "The figure that is set, or the number added or transferred"}
    fields = [
        DataField(name, _TYPES[column.type], texts.get(name, column.description).replace("`", ""))
        for name in names
        for column in declared.columns
        if column.name == name
    ]
    fields.append(DataField("simulated", "boolean", _DESCRIPTIONS["simulated"]))
    writer = csv.writer(text := io.StringIO(), lineterminator="\n", quoting=csv.QUOTE_MINIMAL)
    writer.writerow(field.name for field in fields)
    for each in public.decisions:
        value = int(each.value) if each.value is not None and each.value.is_integer() else each.value
        row = [each.place.level, each.place.code, each.year, each.action, value, each.other and each.other.code]
        marks = [each.reason, str(public.study.simulated).lower()]
        writer.writerows([name, *row, *marks] for name in each.series if name in public.anchors)
    description = "The office's decisions that the figures include, each with its reason."
    return _described(
        public.release, "data/decisions.csv", "Decisions", description, fields, [], text.getvalue().encode()
    )


def _written(warehouse: Warehouse, query: str) -> bytes:
    with tempfile.TemporaryDirectory() as scratch:
        copy_query(warehouse, query, path := Path(scratch) / "table", "csv")
        return path.read_bytes()


def _described(
    release: Release, path: str, title: str, text: str, fields: list[DataField], key: list[str], content: bytes
) -> tuple[DataFile, bytes]:
    text += f" {SIMULATED}" * bool(release.manifest["simulated"])
    digest = hashlib.sha256(content).hexdigest()
    return DataFile(release.number, path, title, text, fields, key, len(content), digest), content


def data_package(public: PublicRelease, files: Sequence[DataFile]) -> bytes:
    """Returns `datapackage.json`. It names no licence, since the study gives none."""
    study, office = public.study, public.office
    package = {
        "profile": "tabular-data-package",
        "name": package_name(study.name) or "estimates",
        "id": package_id(public.release),
        "title": f"{study.name}, {public.release.title}",
        "description": f"{SIMULATED} " * study.simulated + f"Cite as: {public.citation}",
        "version": f"{public.release.number}.0.0",
        "created": f"{public.release.published_at.isoformat()}Z",
        **({"contributors": [{"title": office.name, "role": "publisher"}]} if office.name else {}),
        "resources": [
            {
                "profile": "tabular-data-resource",
                "name": file.path.removeprefix("data/").removesuffix(".csv").replace("/", "."),
                "path": file.path,
                "title": file.title
                + f" (superseded: release {file.release})" * (file.release != public.release.number),
                "description": file.description,
                "format": "csv",
                "mediatype": "text/csv",
                "encoding": "utf-8",
                "bytes": file.size,
                "hash": f"sha256:{file.sha256}",
                "dialect": {"delimiter": ",", "quoteChar": '"', "doubleQuote": True, "skipInitialSpace": False},
                "schema": {"fields": list(map(vars, file.fields))} | ({"primaryKey": file.key} if file.key else {}),
            }
            for file in files
        ],
    }
    return json.dumps(package, indent=2, ensure_ascii=False).encode() + b"\n"


def package_id(release: Release) -> str:
    """Returns a text that tells a release from every other, of any study."""
    return (
        "urn:postcensal:"
        + hashlib.sha256(f"{release.number} {release.created_at} {release.fingerprint}".encode()).hexdigest()[:32]
    )

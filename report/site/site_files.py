"""Puts the public site together. A template is given only the values that are made for it, never a release or study."""

import json
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, PrefixLoader
from markupsafe import Markup

from ...study.errors import InputError, capitalised
from ...study.keys.model import Study
from ...study.keys.office_keys import Office
from ...warehouse.database import Warehouse
from ...warehouse.releases.release_lookup import (
    Release,
    find_release,
    published_number,
    published_releases,
    waiting_drafts,
    withdrawn_numbers,
)
from ..display_formats import day
from ..page import embedded_json, read_asset, report_templates
from ..page_folder import FolderChanges, write_folder
from .data_package import DataFile, csv_files, data_package, package_id
from .front_page import explorer_data, headline, search_data
from .methodology_note import methodology
from .public_areas import PageContent, area_listings, area_pages, index_levels, table_pages
from .public_figures import read_site_figures
from .public_release import PublicRelease, public_outlines, read_public_release
from .public_workbook import public_workbook
from .release_history import history

SHARED_SCRIPTS = ("data.js", "widgets.js", "map.js", "search.js")
"""The report's scripts that come before the site's own."""
_SHARED_STYLES = ("page.css", "figures.css")
_CONTENTS, _PACKAGE, _WORKBOOK = "a public site", "datapackage.json", "data/estimates.xlsx"


def release_for_site(warehouse: Warehouse, folder: Path) -> Release:
    """Returns the latest published release, or raises `InputError` if there is none, or it publishes no figure.

    If `folder` then holds the site of a release that has been withdrawn, that site is first removed.
    """
    current = find_release(warehouse) if published_number(warehouse) else None
    if current and public_outlines(current):
        return current
    withdrawn = [find_release(warehouse, number) for number in withdrawn_numbers(warehouse)]
    if current:
        why = f"the series of release {current.number} are back-tests, or have no year yet. Add one that has estimates."
    elif drafts := waiting_drafts(warehouse):
        why = f"release {drafts[0]} is a draft. Publish it with `postcensal approve STUDY {drafts[0]} --by NAME`."
    else:
        why = f"{'every release has been withdrawn' if withdrawn else 'there is no release'}. Run the study first."
    for release in withdrawn:
        if package_id(release) == _held_package(folder):
            write_folder(folder, _CONTENTS, [])
            why += f" The site of the withdrawn release {release.number} was removed from {folder}."
    raise InputError(f"Nothing is published, so no site was written: {why}")


def write_site(warehouse: Warehouse, release: Release, study: Study, office: Office, folder: Path) -> FolderChanges:
    """Writes the site of `release`, whose study as it ran is `study`, in place of any earlier site in `folder`."""
    return write_folder(folder, _CONTENTS, _files(warehouse, read_public_release(warehouse, release, study, office)))


def _files(warehouse: Warehouse, public: PublicRelease) -> Iterator[tuple[str, bytes]]:
    releases, tables = published_releases(warehouse), []
    for table, content in csv_files(warehouse, public, releases):
        tables.append(table)
        yield table.path, content
    yield _PACKAGE, data_package(public, tables)
    workbook, left_out = public_workbook(warehouse, public)
    yield _WORKBOOK, workbook
    yield "assets/site.css", "".join([*map(read_asset, _SHARED_STYLES), site_asset("site.css")]).encode()
    # A browser refuses a module that is read from disk, so this is a plain script.
    yield (
        "assets/site.js",
        "\n".join(['"use strict";', *map(read_asset, SHARED_SCRIPTS), site_asset("site.js")]).encode(),
    )
    site = {
        "name": public.study.name,
        "office": public.office.name,
        "contact": public.office.contact,
        "simulated": public.study.simulated,
        "release": capitalised(public.release.title),
        "number": public.release.number,
        "date": day(public.release.published_at),
        "citation": public.citation,
    }
    book = {"path": _WORKBOOK, "size": len(workbook), "left_out": left_out}
    for path, template, variables in _pages(warehouse, public, releases, tables, book):
        text = _site_templates().get_template(template).render(variables, site=site, root="../" * path.count("/"))
        yield path, text.encode()


def _pages(
    warehouse: Warehouse, public: PublicRelease, releases: list[Release], tables: list[DataFile], book: dict[str, Any]
) -> Iterator[PageContent]:
    previous = releases[1] if releases[1:] else None
    figures, note = read_site_figures(warehouse, public, previous), methodology(warehouse, public)
    listings, areas = area_listings(public, figures), search_data(public)
    levels, explorer = index_levels(listings), explorer_data(warehouse, public, figures)
    front = {
        "headlines": [headline(public, figures, facts) for facts in public.series],
        "levels": levels,
        "views": explorer["views"],
        "has_map": explorer["hasMap"],
        "data": Markup(embedded_json(areas | explorer | {"root": ""})),
    }
    yield "index.html", "front.html", front
    yield "areas/index.html", "areas.html", {"levels": levels, "data": Markup(embedded_json(areas | {"root": "../"}))}
    yield "methodology.html", "methodology.html", note
    yield "downloads.html", "downloads.html", {"tables": tables, "workbook": book}
    entries = history(warehouse, releases, {source["name"]: source["title"] for source in note["sources"]})
    yield "releases.html", "releases.html", {"entries": entries, "tables": tables}
    yield from table_pages(listings)
    yield from area_pages(public, figures, listings, previous)


def _held_package(folder: Path) -> str | None:
    """Returns the id of the data package in a folder, if it has one."""
    try:
        return json.loads((folder / _PACKAGE).read_bytes())["id"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def site_asset(name: str) -> str:
    return (resources.files(str(__package__)) / "assets" / name).read_text(encoding="utf-8")


@cache
def _site_templates() -> Environment:
    """The report's filters, with the site's templates. The report's own are under "report/"."""
    shared = report_templates()
    assert shared.loader
    loader = ChoiceLoader([PackageLoader(str(__package__), "assets"), PrefixLoader({"report": shared.loader})])
    environment = shared.overlay(loader=loader, trim_blocks=True, auto_reload=False, cache_size=50)
    environment.filters = shared.filters | {"capitalised": capitalised}
    return environment

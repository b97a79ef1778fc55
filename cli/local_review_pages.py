"""`report --each`, which writes the pages for local review."""

from datetime import date
from pathlib import Path

from ..study.errors import InputError, count
from ..study.loading.paths import study_path
from .destination import checked_folder
from .terminal import note_if_unpublished, print_status, simulated_label


def write_area_pages(study: Path, out: Path, release: str | None, level: str, to: Path | None) -> None:
    """Writes a page for each area of `level` into the folder `to`, and prints the folder's path."""
    if to is None:
        raise InputError("--each writes a file for each area. Name their folder with --to, as in --to review.")
    if to.suffix.lower() in (".html", ".htm") and not to.is_dir():
        raise InputError(f"--each writes a file for each area, so --to takes a folder, and not {to}.")
    from ..report.local_review.area_pages import AreaPages
    from ..report.page_folder import write_folder
    from ..study.keys.office_keys import Office
    from ..study.loading.parsing import office_of
    from ..tasks.area_inputs import ReleaseInputs
    from ..warehouse.commit.opening import read_warehouse
    from ..warehouse.releases.release_lookup import find_release

    folder = checked_folder(to, out)
    try:
        path = study_path(study)
    except InputError:  # With --out, a release is read from its warehouse alone.
        print_status(f"Note: there is no study file at {study}, so the table [office] was not read.")
        path = None
    office = office_of(path) if path else Office()
    with read_warehouse(out) as warehouse:
        found = find_release(warehouse, release)
        note_if_unpublished(found)
        pages = AreaPages(warehouse, found, level, office, ReleaseInputs(warehouse, found))
    changes = write_folder(folder, f"the review pages by {level}", pages.files())
    print_status(f"Wrote {count(len(changes.written), 'page')} of {found.title}{simulated_label(found)}, by {level}.")
    for note in (*changes.notes(), *pages.notes(date.today())):
        print_status(note)
    print(folder)

"""The `site` command."""

from pathlib import Path
from typing import Annotated

import typer

from ...study.errors import count
from ...study.loading.paths import STUDY_FILE, output_dir
from ..destination import checked_folder
from ..options import DataDirOption, OutOption, StudyArgument
from ..terminal import print_status


def site(
    study: StudyArgument,
    to: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write it. An earlier site there is replaced.")],
    out: OutOption = None,
    data_dir: DataDirOption = None,
) -> None:
    """Write a static public site of the published release, and print the path of its front page."""
    from ...report.site.site_files import release_for_site, write_site
    from ...study.loading.parsing import office_of
    from ...tasks.publish.release_files import study_of
    from ...warehouse.commit.opening import read_warehouse

    study, output = study.expanduser(), output_dir(study, out)
    folder, file = checked_folder(to, output), study / STUDY_FILE if study.is_dir() else study
    with read_warehouse(output) as warehouse:
        release = release_for_site(warehouse, folder)
        as_it_ran = study_of(release)
        office = office_of(file) if file.is_file() else as_it_ran.office
        changes = write_site(warehouse, release, as_it_ran, office, folder)
    print_status(f"Wrote the site of {release.title} to {to}: {count(len(changes.written), 'file')}.")
    for note in changes.notes():
        print_status(note)
    if not office.name:
        print_status("Note: the site names no publisher. Give name and contact under [office] in the study file.")
    print(folder / "index.html")


COMMANDS = (site,)

"""The `init` and `inspect` commands, which help to write a study file."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...examples.starter import TEMPLATES, downloads_of, start_study
from ...study.loading.paths import STUDY_FILE, study_path
from ...study.templates.us_state import NEWEST_VINTAGE
from ..terminal import print_table, shell_command

if TYPE_CHECKING:
    from ...study.geography import Geography

_TEMPLATE_HELP = " ".join(f'"{name}": {purpose}.' for name, purpose in TEMPLATES.items())

_OWN_READER = (
    "If no option fits this file, write a Python function that takes its path and returns a pandas DataFrame. List "
    'the Python file in the study\'s plugins, and give the source reader = "FUNCTION". See docs/inputs.md.'
)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")],
    template: Annotated[str, typer.Option(metavar="NAME", help=f"The study to start from. {_TEMPLATE_HELP}")] = "basic",
    state: Annotated[
        str | None, typer.Option(metavar="NAME", help="For us-state: a name, a postal code or a FIPS code.")
    ] = None,
    vintage: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help=f"For us-state: the Bureau's vintage. Default: {NEWEST_VINTAGE}."),
    ] = None,
    cities: Annotated[bool, typer.Option("--cities", help="For us-state: add cities, towns and townships.")] = False,
    housing: Annotated[
        bool, typer.Option("--housing", help="For us-state: add dwellings and the housing table.")
    ] = False,
    ages: Annotated[bool, typer.Option("--ages", help="For us-state: add counties by sex and age.")] = False,
    race: Annotated[
        bool, typer.Option("--race", help="For us-state: add counties by sex, age, race and Hispanic origin.")
    ] = False,
    projection: Annotated[
        bool, typer.Option("--projection", help="For us-state: add a projection, with a low and a high scenario.")
    ] = False,
    maps: Annotated[bool, typer.Option("--maps", help="For us-state: add maps of the counties.")] = False,
) -> None:
    """Start a commented study from a template."""
    chosen = {"cities": cities, "housing": housing, "ages": ages, "race": race, "projection": projection, "maps": maps}
    products = [name for name, is_chosen in chosen.items() if is_chosen]
    study, *others = start_study(folder.expanduser(), template, state, vintage, products)
    print(f"Wrote {study}" + (f", and simulated example data in {others[0].parent}" if others else ""))
    if addresses := downloads_of(study):
        print(f"A run downloads these files, unless you put them in {study.parent}:", *addresses, sep="\n  ")
    if housing:
        print("The Bureau's estimates have no households. For household size and vacancy, fill in [sources.occupied].")
    if maps and not (find_spec("shapefile") and find_spec("shapely")):
        print("The maps need further packages. Install them first, in the checkout: pip install '.[shapes]'")
    print(f"Run it with: postcensal run {shell_command(folder)}")


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table in any format that a source can have, or a study file.")
    ],
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="The file inside a zip archive.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="The text encoding.")] = None,
    separator: Annotated[str | None, typer.Option(metavar="CHAR", help="The character between cells.")] = None,
    header: Annotated[
        list[int] | None,
        typer.Option(metavar="LINE", help="The number of a line that names the columns. May be repeated."),
    ] = None,
    study: Annotated[
        Path | None, typer.Option("--study", metavar="STUDY", help="Match area codes to this study's geography.")
    ] = None,
    data_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="The data folder of that study.")] = None,
) -> None:
    """Show how a file is read, and propose its [sources] block.

    The totals that the block would give are shown too. For a list of areas, it proposes the [geography] block.
    For a study file, it prints the whole study, with the keys that its template gives.
    """
    file = file.expanduser()
    given = {"sheet": sheet, "member": member, "encoding": encoding, "separator": separator, "header": header}
    options = {option: value for option, value in given.items() if value}
    if (file.suffix == ".toml" or (file / STUDY_FILE).is_file()) and not (options or study):
        _print_study(file)
    else:
        _print_proposal(file, options, study, data_dir)


def _print_study(file: Path) -> None:
    from ...study.loading.parsing import stored_text, study_text

    print(stored_text(study_text(study_path(file)), str(file)), end="")


def _print_proposal(file: Path, options: dict[str, Any], study: Path | None, data_dir: Path | None) -> None:
    from ...readers.proposal import propose
    from ...readers.proposal.inspection import inspect_file, printable
    from ...study.errors import InputError

    try:
        found = inspect_file(file, options)
    except InputError as error:
        raise InputError(f"{error} {_OWN_READER}" if file.is_file() else str(error)) from None
    print("\n".join(found.summary()))
    print_table("Columns", ["#", "Name", "Holds", "Examples", "Distinct", "Empty"], found.column_rows(), text_columns=4)
    proposal = propose(found, *_read_study_geography(study, data_dir)) if study else propose(found)
    print("\n".join(["", *map(printable, proposal.totals)]))
    if proposal.doubts:
        print("\n".join(["", "Unsure:", *(f"  - {printable(doubt)}" for doubt in proposal.doubts)]))
    if proposal.is_incomplete:
        print(f"\n{_OWN_READER}")
    print(f"\n{proposal.block}")


def _read_study_geography(study: Path, data_dir: Path | None) -> tuple["Geography", Path]:
    """Returns a study's geography and its data folder. The rest of the study need not be written yet."""
    from ...methods.study_opening import methods_for
    from ...readers import read_geography, snapshots
    from ...study.geography import Geography
    from ...study.loading.parsing import geography_of, study_text
    from ...study.loading.paths import output_dir
    from ...tasks.plugin_readers import PluginReaders
    from ...tasks.publisher_vintages import fetch_vintage

    path = study_path(study)
    reading, folder = geography_of(path), (data_dir or path.parent).expanduser().resolve()
    downloads = output_dir(path, None) / "downloads"
    files, _ = fetch_vintage(reading, folder, lambda dated: snapshots(dated, folder, downloads, lambda _: False))
    if reading.reader:
        files = PluginReaders(reading, list(methods_for(path, study_text(path)).plugins.values())).results(files)
    return Geography(read_geography(reading, files).frame.dropna(subset=reading.levels), reading.levels), folder


COMMANDS = (init, inspect)

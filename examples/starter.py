"""Starts a study from a template."""

from pathlib import Path

from ..study.errors import InputError, suggestion
from ..study.loading.paths import STUDY_FILE
from .us_states import find_state

FOLDER = Path(__file__).parent / "templates"
TEMPLATES = {
    "basic": "each area's population by the method auto, which is the one to start from",
    "us-state": "one state's counties since 2020, from the Census Bureau's own files (give --state)",
    "us-counties": "all United States counties, back-tested on 2000 to 2010, from the Census Bureau's own files",
    "spree": "a census table updated to new margins",
    "survey": "direct and model-based estimates from survey records",
    "ages": "totals by auto, and population by sex and age, with a projection",
}
EXAMPLES = "example"
"""The folder for a template's simulated files, so that they never mix with the user's own."""


def start_study(folder: Path, template: str = "basic", state: str | None = None) -> list[Path]:
    """Writes the study file and its example data, and returns their paths. Nothing is ever overwritten."""
    if template not in TEMPLATES:
        raise InputError(f'There is no template "{template}". {suggestion(template, TEMPLATES)}')
    files = {folder / name: content for name, content in _study_files(template, state).items()}
    for data in sorted(FOLDER.glob(f"{template}.*.csv")):
        files[folder / EXAMPLES / "areas.csv"] = (FOLDER / "areas.csv").read_bytes()
        files[folder / EXAMPLES / data.name.removeprefix(f"{template}.")] = data.read_bytes()
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists, and is never overwritten. Name another folder, or move it.")
        if blocker := next((parent for parent in path.parents if parent.is_file()), None):
            raise InputError(f"{blocker} is a file, where a folder is needed. Name another folder.")
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
    except PermissionError:
        raise InputError(f"{folder} cannot be written to: permission was denied. Name another folder.") from None
    return list(files)


def _study_files(template: str, state: str | None) -> dict[str, bytes]:
    """Returns the contents of a template's study files, by file name."""
    if template != "us-state":
        if state is not None:
            raise InputError("--state is for the template of one state. Add --template us-state, or leave it out.")
        return {STUDY_FILE: (FOLDER / f"{template}.toml").read_bytes()}
    if state is None:
        raise InputError("The template us-state needs a state. Add, for example, --state Colorado.")
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(FOLDER), trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined
    )
    variables = {"state": find_state(state), "popest": "https://www2.census.gov/programs-surveys/popest"}
    names = {STUDY_FILE: "us-state.toml.jinja", "add-ons.toml": "us-state.add-ons.jinja"}
    return {
        name: environment.get_template(template_file).render(variables).encode()
        for name, template_file in names.items()
    }

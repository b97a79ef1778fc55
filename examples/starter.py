"""Starts a study from a template."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path

from ..study.errors import InputError, suggestion
from ..study.loading.paths import STUDY_FILE
from ..study.templates.us_state import NEWEST_VINTAGE, US_STATE_FILE, ChoiceError, us_state_text

FOLDER = Path(__file__).parent / "templates"
TEMPLATES = {
    "basic": "each area's population by the method auto, which is the one to start from",
    "us-state": "one US state's counties, cities and more, from the Census Bureau's own files (give --state)",
    "us-counties": "all United States counties, back-tested on 2000 to 2010, from the Census Bureau's own files",
    "spree": "a census table updated to new margins",
    "survey": "direct and model-based estimates from survey records",
    "ages": "totals by auto, and population by sex and age, with a projection",
}
EXAMPLES = "example"
"""The folder for a template's simulated files, so that they never mix with the user's own."""


def start_study(
    folder: Path,
    template: str = "basic",
    state: str | None = None,
    vintage: int | None = None,
    products: Collection[str] = (),
) -> list[Path]:
    """Writes the study file and its example data, and returns their paths. Nothing is ever overwritten.

    `state`, `vintage` and `products` are the options of the template us-state.
    """
    if template not in TEMPLATES:
        raise InputError(f'There is no template "{template}". {suggestion(template, TEMPLATES)}')
    files = {folder / STUDY_FILE: _study_text(template, state, vintage, products)}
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


def downloads_of(study: Path) -> list[str]:
    """Returns the address of each file that a study downloads, as `start_study` has just written it."""
    keys = tomllib.loads(text := study.read_text(encoding="utf-8"))
    if chosen := keys.get("template"):
        text = us_state_text(US_STATE_FILE, chosen["state"], keys["vintage"], chosen["products"])
    vintage = str(keys.get("vintage"))
    addresses = re.findall(r'(?m)^[^#\n]*?"(https://[^"]+)"', text)
    return list(dict.fromkeys(each.replace("{vintage}", vintage) for each in addresses))


def us_state_study(state: str, vintage: int | None = None, products: Collection[str] = ()) -> str:
    """Returns the text of a study that builds on the template of one state."""
    vintage = NEWEST_VINTAGE if vintage is None else vintage
    try:
        return us_state_text(FOLDER / "us-state.toml.jinja", state, vintage, products)
    except ChoiceError as error:
        raise InputError(f"--{error.choice}: {error}") from None


def _study_text(template: str, state: str | None, vintage: int | None, products: Collection[str]) -> bytes:
    if template == "us-state":
        if state is None:
            raise InputError("The template us-state needs a state. Add, for example, --state Colorado.")
        return us_state_study(state, vintage, products).encode()
    given = [name for name, value in {"state": state, "vintage": vintage}.items() if value is not None]
    if given := [*given, *products]:
        raise InputError(f"--{given[0]} is for the template of one state. Add --template us-state, or leave it out.")
    return (FOLDER / f"{template}.toml").read_bytes()

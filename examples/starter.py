"""Starts a study from a template."""

from pathlib import Path

from ..study.errors import InputError, suggestion
from ..study.paths import STUDY_FILE

FOLDER = Path(__file__).parent / "templates"
TEMPLATES = {
    "basic": "a census carried forward with registers",
    "us-counties": "United States counties and states, from the Census Bureau's own files",
    "spree": "a census table updated to new margins",
    "survey": "direct and model-based estimates from survey records",
    "ages": "population by sex and age, with a projection",
}
EXAMPLES = "example"
"""The folder for a template's simulated files, so that they never mix with the user's own."""


def start_study(folder: Path, template: str = "basic") -> list[Path]:
    """Writes the study file and its example data, and returns their paths. Nothing is ever overwritten."""
    if template not in TEMPLATES:
        raise InputError(f'There is no template "{template}". {suggestion(template, TEMPLATES)}')
    files = {folder / STUDY_FILE: FOLDER / f"{template}.toml"}
    for data in sorted(FOLDER.glob(f"{template}.*.csv")):
        files[folder / EXAMPLES / "areas.csv"] = FOLDER / "areas.csv"
        files[folder / EXAMPLES / data.name.removeprefix(f"{template}.")] = data
    for path in files:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists, and is never overwritten. Name another folder, or move it.")
        if blocker := next((parent for parent in path.parents if parent.is_file()), None):
            raise InputError(f"{blocker} is a file, where a folder is needed. Name another folder.")
    try:
        for path, source in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(source.read_bytes())
    except PermissionError:
        raise InputError(f"{folder} may not be written to. Name another folder.") from None
    return list(files)

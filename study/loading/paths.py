"""Where a study's file and outputs are."""

from pathlib import Path

from ..errors import InputError

STUDY_FILE = "study.toml"
WAREHOUSE_FILE = "warehouse.duckdb"
BACKSLASHES = (
    "Between double quotes a backslash starts an escape, such as \\t for a tab. Write a path with forward slashes, or "
    "between single quotes."
)


def study_path(study: str | Path) -> Path:
    """The study file, given it or its folder."""
    path = Path(study).expanduser().absolute()
    if path.is_dir():
        path /= STUDY_FILE
    if not path.is_file():
        raise InputError(
            f"{path} does not exist. Name a study file or its folder, or start one with `postcensal init`."
        )
    return path


def data_folder(study: str | Path, data_dir: str | Path | None) -> Path:
    folder = Path(data_dir).expanduser().absolute() if data_dir else study_path(study).parent
    if not folder.is_dir():
        raise InputError(f"The data folder {folder} does not exist. Correct --data-dir.")
    return folder


def output_dir(study: str | Path, out: str | Path | None) -> Path:
    folder = Path(out).expanduser().absolute() if out else study_path(study).parent / "output"
    if any(part.is_file() for part in (folder, *folder.parents)):
        raise InputError(f"The output folder {folder} is a file, or lies inside one. Give another with --out.")
    return folder

"""From a study file to a checked `Study`."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, suggestion
from .links import link_faults
from .model import Study
from .paths import output_dir, study_path


@dataclass(frozen=True, repr=False)
class Workspace:
    """A study, its text as the user wrote it, and its folders."""

    study: Study
    text: str
    path: Path
    data_dir: Path
    out: Path


def open_study(study: str | Path, out: str | Path | None = None, data_dir: str | Path | None = None) -> Workspace:
    path = study_path(study)
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the study file as UTF-8.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions.") from None
    folder = Path(data_dir).expanduser().absolute() if data_dir else path.parent
    if not folder.is_dir():
        raise InputError(f"The data folder {folder} does not exist. Correct --data-dir.")
    return Workspace(parse_study(text, str(path)), text, path, folder, output_dir(path, out))


def parse_study(text: str, file: str) -> Study:
    """Every fault found is reported at once, each with its place in `file`."""
    try:
        study = Study.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        faults = [(".".join(map(str, detail["loc"])), _explain(detail)) for detail in error.errors()]
    else:
        faults = link_faults(study)
        if not faults:
            return study
    raise InputError("\n".join(f"{file}, {place or 'top level'}: {fault}" for place, fault in faults))


def _explain(detail: ErrorDetails) -> str:
    context, given = detail.get("ctx", {}), detail["input"]
    match detail["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "This key is required. Add it."
        case "literal_error" if isinstance(given, str):
            choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f'"{given}" is not allowed here. {suggestion(given, choices)}'
        case "model_type" | "dict_type":
            return f"This should be a table, not {given!r}."
        case "list_type":
            return f"This should be a list in square brackets, not {given!r}."
        case "too_short":
            return f"This needs at least {context['min_length']}, and has {context['actual_length']}. Add more."
        case _:
            return f"{detail['msg']}, not {given!r}."

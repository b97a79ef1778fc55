"""From a study file to a checked `Study`."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, suggestion
from ..extract import Snapshot
from ..keys.declaration import Catalogue
from ..keys.model import Study
from ..keys.office_keys import Office
from ..keys.reading_keys import with_vintage
from ..keys.sources.source_keys import GEOGRAPHY, GeographyFile
from ..system.secrets import masked, masked_study
from .cross_references import Fault
from .inheritance import Expansion, LikenessError
from .paths import BACKSLASHES
from .projection_series import with_projections


@dataclass(frozen=True, repr=False)
class Workspace:
    """A study, its text as the user wrote it but for any secret, and its folders."""

    study: Study
    text: str
    path: Path
    data_dir: Path
    out: Path
    frames: Mapping[str, Snapshot] = field(default_factory=dict)
    """For each source, or the geography, that is read from a data frame: that frame."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", masked_study(self.text))


def study_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the study file as UTF-8.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions.") from None


def listed_plugins(text: str, file: str) -> list[str]:
    files = written_tables(text, file).get("plugins", [])
    if not isinstance(files, list) or not all(isinstance(each, str) for each in files):
        refuse([("plugins", f'This should be a list of files, such as ["my_methods.py"], not {files!r}.')], file)
    return files


def validated(text: str, file: str, methods: Catalogue) -> Study:
    """The study, with each of its tables checked. `cross_references` checks that they fit together."""
    try:
        return Study.model_validate(with_projections(full_tables(text, file)), context=methods)
    except LikenessError as error:
        refuse([(error.place, str(error))], file)
    except ValidationError as error:
        refuse([(".".join(map(str, detail["loc"])), _explain(detail)) for detail in error.errors()], file, text)


def full_tables(text: str, file: str = "The study") -> dict[str, Any]:
    """The study's tables, unvalidated, with each `like` written out."""
    try:
        return Expansion(written_tables(text, file)).whole()
    except LikenessError as error:
        refuse([(error.place, str(error))], file)


def geography_of(path: Path) -> GeographyFile:
    """The one table, whatever state the rest of the study is in."""
    written = written_tables(study_text(path), str(path))
    try:
        return GeographyFile.model_validate(with_vintage(Expansion(written).table((GEOGRAPHY,)), written))
    except LikenessError as error:
        refuse([(error.place, str(error))], str(path))
    except ValidationError as error:
        refuse([(".".join(map(str, [GEOGRAPHY, *each["loc"]])), _explain(each)) for each in error.errors()], str(path))


def office_of(path: Path) -> Office:
    """The table `[office]` of the study file as it is now, whatever state the rest of the study is in."""
    try:
        return Office.model_validate(written_tables(study_text(path), str(path)).get("office", {}))
    except ValidationError as error:
        refuse([(".".join(map(str, ["office", *each["loc"]])), _explain(each)) for each in error.errors()], str(path))


def refuse(faults: list[Fault], file: str, text: str = "") -> NoReturn:
    """With the study's `text`, a fault in a key that one table takes from another says where it is written."""
    expansion, lines = Expansion(written_tables(text, file)), []
    expansion.whole()
    for place, fault in faults:
        origin = expansion.origin_of(place)
        if (origin, fault) not in faults:
            taken = f" (which like takes from {origin})" if origin else ""
            lines.append(f"{file}, {place or 'top level'}{taken}: {masked(fault)}")
    raise InputError("\n".join(lines)) from None


def written_tables(text: str, file: str) -> dict[str, Any]:
    """The study's tables as they are written, unvalidated."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = BACKSLASHES if re.search("Unescaped|hex value|Escaped character", str(error)) else "Correct that line."
        raise InputError(f"{file} is not valid TOML: {error}. {advice}") from None


def _explain(detail: ErrorDetails) -> str:
    context, given = detail.get("ctx", {}), detail["input"]
    if re.search(r"'(url|database|headers|storage_options)'[:,)]", f"{detail['loc']}{given}"):
        given = "..."  # It may hold a secret.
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

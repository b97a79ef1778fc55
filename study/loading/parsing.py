"""From a study file to a checked `Study`."""

import re
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NoReturn

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ..errors import InputError, suggestion
from ..extract import Snapshot
from ..keys.declaration import Catalogue
from ..keys.model import Study
from ..keys.office_keys import Office
from ..keys.reading_keys import with_vintage
from ..keys.sources.source_keys import GEOGRAPHY, GeographyFile
from ..keys.template_keys import Template
from ..system.secrets import masked, masked_study
from .cross_references import Fault
from .inheritance import Expansion, ExpansionError
from .paths import BACKSLASHES
from .projection_series import with_projections
from .templating import TEMPLATE, has_place, involves_template, with_template

_TEMPLATE_ADVICE = (
    "The template gives keys here, which `postcensal inspect` prints. To change one of them, write it in your "
    "study. To remove one, add its full name to template.without."
)


@dataclass(frozen=True, repr=False)
class Workspace:
    """A study, its text as a release stores it, and its folders."""

    study: Study
    text: str
    path: Path
    data_dir: Path
    out: Path
    frames: Mapping[str, Snapshot] = field(default_factory=dict)
    """For each source, or the geography, that is read from a data frame: that frame."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", stored_text(self.text, str(self.path)))


def study_text(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the study file as UTF-8.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions.") from None


def whole_text(text: str, file: str) -> str:
    """The text as the user wrote it or, if it builds on a template, the study with the template's keys written out."""
    if TEMPLATE not in _own_tables(text, file):
        return text
    return "# The keys of the study's template are written out here.\n" + tomli_w.dumps(written_tables(text, file))


def stored_text(text: str, file: str) -> str:
    """The study without its secrets. It needs no template, so a later version's template cannot change a replay."""
    return masked_study(whole_text(text, file))


def listed_plugins(text: str, file: str) -> list[str]:
    files = _own_tables(text, file).get("plugins", [])
    if not isinstance(files, list) or not all(isinstance(each, str) for each in files):
        refuse([("plugins", f'This should be a list of files, such as ["my_methods.py"], not {files!r}.')], file)
    return files


def validated(text: str, file: str, methods: Catalogue) -> Study:
    """The study, with each of its tables checked. `cross_references` checks that they fit together."""
    try:
        return Study.model_validate(with_projections(full_tables(text, file)), context=methods)
    except ExpansionError as error:
        refuse([(error.place, str(error))], file, text)
    except ValidationError as error:
        refuse(_faults(error), file, text)


def full_tables(text: str, file: str = "The study", frames: Collection[str] = ()) -> dict[str, Any]:
    """The study's tables, unvalidated, with each `like` written out."""
    try:
        return Expansion(written_tables(text, file, frames)).whole()
    except ExpansionError as error:
        refuse([(error.place, str(error))], file, "" if frames else text)


def geography_of(path: Path) -> GeographyFile:
    """The one table, whatever state the rest of the study is in."""
    written = written_tables(study_text(path), str(path))
    try:
        return GeographyFile.model_validate(with_vintage(Expansion(written).table((GEOGRAPHY,)), written))
    except ExpansionError as error:
        refuse([(error.place, str(error))], str(path))
    except ValidationError as error:
        refuse(_faults(error, GEOGRAPHY), str(path))


def office_of(path: Path) -> Office:
    """The table `[office]` of the study file as it is now, whatever state the rest of the study is in."""
    try:
        return Office.model_validate(_own_tables(study_text(path), str(path)).get("office", {}))
    except ValidationError as error:
        refuse(_faults(error, "office"), str(path))


def refuse(faults: list[Fault], file: str, text: str = "") -> NoReturn:
    """With the study's `text`, a fault in a key that is taken from another table or the template says so."""
    expansion, lines = Expansion(written_tables(text, file)), []
    with suppress(ExpansionError):  # It is then the fault that is being reported.
        expansion.whole()
    own = _own_tables(text, file)
    for place, fault in faults:
        origin = expansion.origin_of(place)
        if (origin, fault) not in faults:
            taken = f" (which like takes from {origin})" if origin else ""
            if has_place(expansion.written, origin or place) and not has_place(own, origin or place) and place:
                taken = " (which the template gives)"
            lines.append(f"{file}, {place or 'top level'}{taken}: {masked(fault)}")
    places = (expansion.origin_of(place) or place for place, _ in faults)
    if TEMPLATE in own and any(involves_template(expansion.written, own, place) for place in places):
        lines.append(_TEMPLATE_ADVICE)
    raise InputError("\n".join(lines)) from None


def written_tables(text: str, file: str, frames: Collection[str] = ()) -> dict[str, Any]:
    """The tables as the study and its template write them, unvalidated. `frames` will be read from data frames."""
    return deepcopy(_with_template(text, file, frozenset(frames)))


@lru_cache(maxsize=8)
def _with_template(text: str, file: str, frames: frozenset[str]) -> dict[str, Any]:
    """One command asks several times, and a template is slow to fill in and parse."""
    own = _own_tables(text, file)
    try:
        return with_template(own, Template.model_validate(own[TEMPLATE]), frames) if TEMPLATE in own else own
    except ExpansionError as error:
        refuse([(error.place, str(error))], file)
    except ValidationError as error:
        refuse(_faults(error, TEMPLATE), file)


def _own_tables(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = BACKSLASHES if re.search("Unescaped|hex value|Escaped character", str(error)) else "Correct that line."
        raise InputError(f"{file} is not valid TOML: {error}. {advice}") from None


def _faults(error: ValidationError, *table: str) -> list[Fault]:
    return [(".".join(map(str, [*table, *each["loc"]])), _explain(each)) for each in error.errors()]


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

"""Who is told about a study. They can be read from a study file that has faults, so that they hear of those too."""

import logging
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...study.errors import InputError
from ...study.keys.model import Study
from ...study.keys.operation_keys import Notify
from ...study.loading.parsing import study_text
from ...study.loading.paths import study_path

log = logging.getLogger("postcensal")


@dataclass(frozen=True)
class Recipients:
    """A study's `[[notify]]` tables, and what a message calls the study."""

    tables: Sequence[Notify] = ()
    study_name: str = ""
    simulated: bool = False

    @classmethod
    def of(cls, study: Study) -> "Recipients":
        return cls(study.notify, study.name, study.simulated)

    @classmethod
    def in_file(cls, study: str | Path) -> "Recipients":
        """Reads the valid tables, whatever state the rest of the file is in. There are none if it cannot be read."""
        try:
            path = study_path(study)
            keys = _readable_keys(study_text(path))
        except (InputError, OSError):
            return cls()
        written, tables = keys.get("notify", []), []
        for table in written if isinstance(written, list) else [written]:
            try:
                tables.append(Notify.model_validate(table))
            except ValidationError:
                log.warning("A [[notify]] table of %s has a fault, so it is not used. Run `postcensal check`.", path)
        return cls(tables, str(keys.get("name", path.parent.name)), keys.get("simulated") is True)


def _readable_keys(text: str) -> dict[str, Any]:
    """Returns the file's keys or, if it is not valid TOML, those of each table that is valid by itself."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    keys: dict[str, Any] = {}
    for part in re.split(r"(?m)^(?=[ \t]*\[)", text):
        with suppress(tomllib.TOMLDecodeError):
            found = tomllib.loads(part)
            if isinstance(found.get("notify"), list) and isinstance(keys.get("notify"), list):
                found["notify"] = keys["notify"] + found["notify"]
            keys |= found
    return keys

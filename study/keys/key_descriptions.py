"""Describes a method or a table of keys in words, for the terminal, the report and the docs."""

import inspect
import json

from pydantic import BaseModel


def summary_of(documented: object) -> str:
    """Returns the first paragraph of an object's docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").split("\n\n")[0].split())


def options_of(model: type[BaseModel], without: type[BaseModel] | None = None) -> list[tuple[str, str, str]]:
    """Returns the key, default (as TOML) and description of each option, except those inherited from `without`."""
    rows = []
    for name, field in model.model_fields.items():
        if without is None or name not in without.model_fields:
            default = "required" if field.is_required() else _toml(field.get_default(call_default_factory=True))
            rows.append((field.alias or name, default, " ".join((field.description or "").split())))
    return rows


def _toml(value: object) -> str:
    return "" if value in (None, [], {}) or isinstance(value, BaseModel) else json.dumps(value)

"""The base of every table in the study file, and the types of its references."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from ..errors import suggestion


class Strict(BaseModel):
    """A table that converts no types and accepts no unknown key. A key's docstring is its documentation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, defer_build=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            valid = [field.alias or name for name, field in cls.model_fields.items()]
            faults = [f'Unknown key "{key}". {suggestion(key, valid)}' for key in table if key not in valid]
            if faults:
                raise ValueError(" ".join(faults))
        return table


class Reference(str):
    """Marks text that names a measure (`SOURCE.column`) or a result (`LABEL`, or `SERIES.LABEL`)."""


def text_as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Ref = Annotated[str, AfterValidator(Reference)]
Refs = Annotated[list[Ref], BeforeValidator(text_as_list)]
"""One reference or a list of them."""


def references(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Yields every reference inside a table, at any depth, with the key that holds it."""
    if isinstance(value, Reference):
        yield key, value
    elif isinstance(value, BaseModel):
        fields = type(value).model_fields
        for name, item in value:
            if item is not None:
                yield from references(item, key or fields[name].alias or name)
    elif isinstance(value, dict):
        for pair in value.items():
            yield from references(pair, key)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from references(item, key)

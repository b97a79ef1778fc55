"""Writes docs/reference.md from the declarations of the study's keys and methods."""

import inspect
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from postcensal.study.methods import Method, declared_methods
from postcensal.study.methods.describe import options_of, summary_of
from postcensal.study.model import Study
from postcensal.study.reading import Reading, TableFile
from postcensal.study.series import Series
from postcensal.study.sources import GeographyFile, Source

PAGE = Path(__file__).with_name("reference.md")
_OWN_SECTION = (GeographyFile, Source, Series, Method, TableFile)


def reference() -> str:
    lines = ["# Reference", "", "Every key of the [study file](study-file.md). `make reference` writes this page.", ""]
    lines += _section("## Top level", Study)
    lines += _section("## `[geography]`", GeographyFile, Reading)
    lines += _section("## `[sources.NAME]`", Source, Reading)
    lines += _section("## Reading a file: keys of the geography and of every source", Reading)
    lines += _section("## `[series.NAME]`", Series)
    lines += _section("## `[series.NAME.methods.LABEL]`: keys of every method", Method)
    methods = sorted(declared_methods().values(), key=lambda method: (method.family, method.name))
    for family, members in groupby(methods, lambda method: method.family):
        lines += [f"## Methods: {family}", ""]
        for method in members:
            lines += _section(f"### `{method.name}`\n\n{summary_of(method)} Source: {method.citation}.", method, Method)
    return "\n".join(lines)


def _section(title: str, model: type[BaseModel], without: type[BaseModel] | None = None) -> list[str]:
    rows = []
    for key, default, meaning in _keys(model, without):
        shown = default if default in ("", "required") else f"`{default}`"
        rows.append(f"| `{key}` | {shown} | {meaning.replace('|', '&#124;')} |")
    return [title, "", *(["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else [])]


def _keys(model: type[BaseModel], without: type[BaseModel] | None) -> Iterator[tuple[str, str, str]]:
    """Those of a table, each followed by those of any table nested in it."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for key, default, meaning in options_of(model, without):
        yield key, default, meaning
        for nested in dict.fromkeys(_tables(fields[key].annotation)):
            yield from ((f"{key}.{inner}", *rest) for inner, *rest in _keys(nested, None))


def _tables(annotation: object) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel) and annotation not in _OWN_SECTION:
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")

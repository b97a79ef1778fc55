"""Writes reference.md from the declarations of the study's keys and methods, and library.md from the estimators."""

import inspect
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from postcensal import estimators
from postcensal.methods import Method
from postcensal.methods.catalogue import declared_methods
from postcensal.study.describe import options_of, summary_of
from postcensal.study.model import Study
from postcensal.study.reading import Reading, TableFile
from postcensal.study.series import Series
from postcensal.study.sources import GeographyFile, Source

_OWN_SECTION = (GeographyFile, Source, Series, Method, TableFile)
_LIBRARY_SECTIONS = {
    "[Raking and SPREE](methods/spree.md)": ["tables"],
    "[Registers, back-tests and intervals](methods/registers.md)": ["registers"],
    "[Surveys](methods/surveys.md)": ["surveys"],
    "Controls, rounding and scores": ["controls", "rounding", "scoring", "errors"],
}
_LIBRARY_LEAD = """\
These names in `postcensal.estimators`, and the fields of the results that they return, are the Python interface to
the mathematics. Importing them loads neither Prefect nor DuckDB. No function changes its arguments, and each raises
`EstimationError` on data that it cannot use. `help(NAME)` gives the arguments, formula and source.
`make reference` writes this page.

```python
import numpy as np
from postcensal.estimators import fay_herriot

direct = [0.31, 0.22, np.nan, 0.18, 0.40, 0.12]  # NaN: an unsampled area
variance = [0.002, 0.001, np.nan, 0.004, 0.003, 0.002]
fit = fay_herriot(direct, variance, np.column_stack([np.ones(6), [3, 2, 2, 3, 5, 1]]))
print(fit.estimate, fit.mse)
```
"""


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


def library() -> str:
    lines = ["# Library", "", _LIBRARY_LEAD]
    members = [getattr(estimators, name) for name in estimators.__all__]
    for title, package in _LIBRARY_SECTIONS.items():
        lines += [f"## {title}", "", "| Name | What it is |", "|---|---|"]
        for member in sorted(members, key=inspect.isclass):
            if member.__module__.split(".")[2] in package:
                lines.append(f"| `{member.__name__}` | {summary_of(member).replace('|', '&#124;')} |")
        lines.append("")
    return "\n".join(lines)


PAGES = {"reference.md": reference, "library.md": library}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")

"""Writes reference.md from the declarations of the study's keys and methods, and library.md from the estimators."""

import inspect
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from postcensal import estimators
from postcensal.methods import Method
from postcensal.methods.catalogue import declared_methods
from postcensal.methods.registers.common.symptoms import Symptom
from postcensal.methods.tables.table_options import MarginOptions
from postcensal.study.keys.declaration import Declaration
from postcensal.study.keys.describe import options_of, summary_of
from postcensal.study.keys.model import Study
from postcensal.study.keys.reading_keys import Reading, TableFile
from postcensal.study.keys.series_keys import Series
from postcensal.study.keys.source_keys import GeographyFile, Source
from postcensal.study.loading.inheritance import Likeness

Option = tuple[str, str, str]
_OWN_SECTION = (GeographyFile, Source, Series, Declaration, TableFile, Reading)
_SHARED_TABLES = {Symptom: "symptom", MarginOptions: "margin"}
_REFERENCE_LEAD = """\
This page lists every key of the [study file](study-file.md), with its default in brackets. Keys that the methods of a
family share stand once, at its head. `postcensal methods NAME` prints all of one method's.
`make reference` writes this page.
"""
_LIBRARY_SECTIONS = {
    "[Registers, back-tests and intervals](methods/registers.md)": ["registers"],
    "[Sex and age](methods/ages.md)": ["ages"],
    "[Raking and SPREE](methods/spree.md)": ["tables"],
    "[Surveys](methods/surveys.md)": ["surveys"],
    "Controls, rounding and scores": ["controls", "rounding", "scoring", "errors"],
}
_LIBRARY_LEAD = """\
These names in `postcensal.estimators`, and the fields of their results, are the Python interface to the mathematics.
`help(NAME)` gives each function's arguments, formula, assumptions and source, and an example in which `np` is NumPy and
`pd` is pandas. Importing them loads neither Prefect nor DuckDB. No function changes its arguments, and each raises
`EstimationError` on data that it cannot use. `make reference` writes this page.

```python
from postcensal.estimators import fay_herriot

fit = fay_herriot([8, 10, 12, float("nan")], [1, 1, 1, float("nan")])  # The last area has no sample.
print(fit.estimate, fit.mse)
```
"""


def reference() -> str:
    lines = ["# Reference", "", _REFERENCE_LEAD]
    for title, model, without in [
        ("Top level", Study, None),
        ("`[geography]`", GeographyFile, Reading),
        ("`[sources.NAME]`", Source, Reading),
        ("Reading a file: keys of the geography and of every source", Reading, None),
        ("`[series.NAME]`", Series, None),
        ("Saying a thing once: keys of the geography, every source and every series", Likeness, None),
        ("`[series.NAME.methods.LABEL]`: keys of every method", Method, None),
    ]:
        lines += [f"## {title}", "", *_entries(model, options_of(model, without)), ""]
    methods = sorted(declared_methods().values(), key=lambda method: (method.family, method.name))
    for family, members in groupby(methods, lambda method: method.family):
        lines += [f"## Methods: {family}", "", *_family(list(members))]
    lines += ["## Tables that several keys take", "", "Such a key takes a plain name, or a table with these keys.", ""]
    for table, name in _SHARED_TABLES.items():
        lines += [f"### {name.capitalize()}", "", *_entries(table, options_of(table)), ""]
    return "\n".join(lines)


def _family(methods: list[type[Method]]) -> Iterator[str]:
    """Of each key, the commonest meaning is the shared one, if several methods have it."""
    options = {method: options_of(method, Method) for method in methods}
    shared: dict[str, Option] = {}
    for option, count in Counter(option for each in options.values() for option in each).most_common():
        if count > 1 and shared.setdefault(option[0], option) == option:
            yield from _entries(next(method for method in methods if option in options[method]), [option])
    yield from [""] * bool(shared)
    for method, own in options.items():
        keys = ", ".join(f"`{option[0]}`" for option in own if option in shared.values())
        yield from [f"### `{method.name}`", "", summary_of(method) + f" Shared keys: {keys}." * bool(keys), ""]
        if rest := [option for option in own if option not in shared.values()]:
            yield from [*_entries(method, rest), ""]


def _entries(model: type[BaseModel], options: list[Option], indent: str = "") -> Iterator[str]:
    """Each key is followed by those of any table nested in it, unless the key before has just shown them."""
    before = "", []
    for key, default, meaning in options:
        shown = {"": "", "required": " (required)"}.get(default, f" (`{default}`)")
        line, tables = f"{indent}- `{key}`{shown}: {meaning}", nested_tables(model, key)
        if name := next((_SHARED_TABLES[table] for table in tables if table in _SHARED_TABLES), None):
            yield f"{line} See [{name}](#{name})."
        elif tables and tables == before[1]:
            yield f"{line} It takes the keys of `{before[0]}`."
        else:
            yield line
            for table in tables:
                yield from _entries(table, options_of(table), indent + "  ")
        before = key, tables


def nested_tables(model: type[BaseModel], key: str) -> list[type[BaseModel]]:
    field = next(field for name, field in model.model_fields.items() if (field.alias or name) == key)
    return list(dict.fromkeys(_tables(field.annotation)))


def _tables(annotation: object) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel) and annotation not in _OWN_SECTION:
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)


def library() -> str:
    members = sorted((getattr(estimators, name) for name in estimators.__all__), key=inspect.isclass)
    lines = ["# Library", "", _LIBRARY_LEAD]
    for title, packages in _LIBRARY_SECTIONS.items():
        names = [f"`{member.__name__}`" for member in members if member.__module__.split(".")[2] in packages]
        lines += [f"## {title}", "", ", ".join(names), ""]
    return "\n".join(lines)


PAGES = {"reference.md": reference, "library.md": library}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")

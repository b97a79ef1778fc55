"""Writes reference.md from the declarations of the study's keys and methods, and library.md from the estimators."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import is_dataclass
from itertools import groupby
from pathlib import Path
from textwrap import dedent, fill
from typing import Any, get_args, get_type_hints

from pydantic import BaseModel

from postcensal import estimators
from postcensal.methods import Method
from postcensal.methods.catalogue import declared_methods
from postcensal.methods.registers.common.symptoms import Symptom
from postcensal.methods.tables.table_options import MarginOptions
from postcensal.study.keys.declaration import Declaration
from postcensal.study.keys.key_descriptions import options_of, summary_of
from postcensal.study.keys.model import Study
from postcensal.study.keys.reading_keys import CrosswalkFile, Reading, TableFile
from postcensal.study.keys.series.series_keys import Series
from postcensal.study.keys.sources.overlay_keys import OverlayFile
from postcensal.study.keys.sources.source_keys import GeographyFile, Source
from postcensal.study.loading.inheritance import Likeness

Option = tuple[str, str, str]
_OWN_SECTION = (OverlayFile, GeographyFile, Source, Series, Declaration, TableFile, CrosswalkFile, Reading)
_SHARED_TABLES = {Symptom: "symptom", MarginOptions: "margin"}
_REFERENCE_LEAD = """\
This page lists every key of the [study file](study-file.md), with its default in brackets. Keys that the methods of a
family share are listed once, at its head. `postcensal methods NAME` prints all of one method's.
`make reference` writes this page.
"""
_LIBRARY_SECTIONS = {
    "registers": ("Registers, back-tests and intervals", "methods/registers.md"),
    "ages": ("Sex and age", "methods/ages.md"),
    "tables": ("Raking and SPREE", "methods/spree.md"),
    "surveys": ("Surveys", "methods/surveys.md"),
    "": ("Controls, rounding and scores", ""),
}
_LIBRARY_LEAD = """\
These names in `postcensal.estimators`, and the fields of their results, are the Python interface to the mathematics.
`help(NAME)` prints a function's entry, and an example in which `np` is NumPy and `pd` is pandas. Importing them loads
neither Prefect nor DuckDB. No function changes its arguments, and each raises `EstimationError` on data that it cannot
use. `make reference` writes this page.

```python
import pandas as pd
from postcensal.estimators import fay_herriot

direct = pd.Series({"Adams": 8, "Brown": 10, "Clark": 12, "Davis": None})  # Davis has no sample.
fit = fay_herriot(direct, variance=1)
print(fit.estimate["Davis"])
print(fit.to_frame())  # A row for each area: estimate, mse, weight, sampled, degrees
```

## Labels

Arrays give arrays. If an argument is a Series or a DataFrame, its labels come out on the axes that they belong to: the
areas' labels on estimates, and the columns of a design matrix on coefficients.

| Result | With labelled arguments |
|---|---|
| One axis | A Series |
| Two axes | A DataFrame |
| Area x sex x age | Laid out as `base` was, if that was a Series or DataFrame with these three levels |
| Any other of three axes or more | An array. `to_frame()` has its labels |
| By domain code, or a field of `SampleDesign` | An array |

- `result.to_frame()` gives any result object as a DataFrame. For one that holds arrays, `to_frame("coefficients")`
  chooses the field whose cells are the rows, and `without_labels()` gives the same result with arrays.
- Raking and SPREE [match their arguments by label](methods/spree.md#in-python). Every other function reads its
  arguments by position, and refuses two whose labels are in different orders.
- Arguments that hold positions, such as `regions`, still hold positions when the rest are labelled.
"""


def reference() -> str:
    lines = ["# Reference", "", _REFERENCE_LEAD]
    for title, model, without in [
        ("Top level", Study, None),
        ("`[geography]`", GeographyFile, Reading),
        ("`[geography.overlays.NAME]`: the keys for reading a file, and these", OverlayFile, TableFile),
        ("`[sources.NAME]`", Source, Reading),
        ("Reading a file: keys of the geography and of every source", Reading, None),
        ("A crosswalk: the keys for reading a file, and one more", CrosswalkFile, TableFile),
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
    """Yield a family's entries. A key's commonest meaning is listed once, first, if several methods have it."""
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
    """Yield a line for each key, then the keys of any table nested in it, unless the previous key has the same."""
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
    for package, (title, page) in _LIBRARY_SECTIONS.items():
        own = [member for member in members if _package(member) == package]
        lines += [f"## {title}", "", *[f"The methods are explained in [their own page]({page}).", ""] * bool(page)]
        lines += [", ".join(f"[`{member.__name__}`](#{member.__name__.lower()})" for member in own), ""]
        results = [get_type_hints(member).get("return") for member in own if inspect.isfunction(member)]
        for member in dict.fromkeys([*own, *filter(is_dataclass, results)]):
            with_call = inspect.isfunction(member) or (member in own and is_dataclass(member))
            lines += _documented(member, "###", with_call)
            for name, method in vars(member).items() if is_dataclass(member) else ():
                if inspect.isfunction(method) and not name.startswith("_"):
                    lines += _documented(method, "####", True)
    return "\n".join(lines)


def _package(member: Any) -> str:
    """Return the estimators' subpackage that defines a member, or "" for a module at their top level."""
    package = member.__module__.split(".")[2]
    return package if package in _LIBRARY_SECTIONS else ""


def _documented(member: Any, heading: str, with_call: bool) -> Iterator[str]:
    """Yield a member's entry: how it is called, and its docstring without the example."""
    yield from [f"{heading} `{member.__qualname__}`", ""]
    if with_call:
        call = inspect.signature(member)
        bare = [each.replace(annotation=each.empty) for each in call.parameters.values() if each.name != "self"]
        text = f"{member.__name__}{inspect.Signature(bare)}"
        yield from ["```text", fill(text, 116, subsequent_indent="    "), "```", ""]
    for paragraph in (inspect.getdoc(member) or "").split("\n\n"):
        title, _, body = paragraph.partition("\n")
        if title in ("Args:", "Attributes:", "Raises:"):
            entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", body, re.MULTILINE)
            yield from [f"**{title}**", "", *(f"- `{name}`: {_as_markdown(text)}" for name, text in entries), ""]
        elif title == "Returns:":
            yield from [f"**{title}** {_as_markdown(body)}", ""]
        elif title.startswith("    "):  # A formula.
            yield from ["```text", dedent(paragraph), "```", ""]
        elif not title.startswith(">>>"):
            yield from [_as_markdown(paragraph), ""]


def _as_markdown(text: str) -> str:
    """Join a docstring's lines, and escape what Markdown would read as emphasis outside code."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"\*|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", piece) for piece in pieces[::2]]
    return "`".join(pieces)


PAGES = {"reference.md": reference, "library.md": library}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8", newline="\n")

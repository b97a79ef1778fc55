"""Writes library.md and the pages in library/ from the docstrings of the public Python names."""

import doctest
import inspect
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from textwrap import dedent, fill
from typing import Any, get_type_hints

import griffe

import postcensal
from postcensal import estimators, methods

_MARK = "<!-- `make reference` writes this page, from the docstrings. -->\n"
_FAMILIES = {
    "registers": ("Registers, back-tests and intervals", "registers"),
    "ages": ("Sex and age", "ages"),
    "tables": ("Raking and SPREE", "spree"),
    "surveys": ("Surveys", "surveys"),
    "controls": ("Controls, rounding and scores", "controls"),
}
"""Each subpackage of the estimators, with its title and its page in methods/. The last is for their top level."""
_INDEX = """\
# Python library

These names, and the fields of their results, are the public Python interface. `help(NAME)` prints the same entries.

| Page | Names |
|---|---|
| [Running a study](library/studies.md) | `estimate`, `run`, `open_release` and their results, in `postcensal` |
| [Writing a method](library/own-methods.md) | `Method`, `Inputs`, `Estimate` and `Ref`, in `postcensal.methods` |
{families}

## The estimators

`postcensal.estimators` has the mathematics, for use without a study. Importing it loads neither Prefect nor DuckDB.
No function changes its arguments, and each raises `EstimationError` on data that it cannot use.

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
_STUDIES = """\
# Running a study

These names are in `postcensal`. The [notebook guide](../guides/notebook.md) shows them in use, and
[outputs](../outputs.md) describes the tables.
"""
_OWN_METHODS = """\
# Writing a method

These names are in `postcensal.methods`. [Methods of your own](../own-methods.md) has a whole example, and the
attributes that a method may set. Members that neither page lists may change between versions.
"""
_REF = """\
## `Ref`

The type of an option that names a measure (`SOURCE.column`) or a result (`LABEL`, or `SERIES.LABEL`). Its value is
text, which `Inputs.grid` and `Inputs.flow` take.
"""
_FAMILY = """\
# {title}

These names are in `postcensal.estimators`. The manual [explains the methods](../methods/{page}.md), and how
[labels](../library.md#labels) pass through them. In the examples, `np` is NumPy and `pd` is pandas.
"""
_PUBLIC_MEMBERS = {
    postcensal.StudyResult: ["table"],
    postcensal.StoredRelease: ["number", "status", "folder", "table"],
    methods.Method: ["estimate"],
    methods.Inputs: ["base_year", "base", "grid", "flow", "warn"],
}
"""The public members of the classes that have others too. All the methods of an estimator's result are public."""
_SECTION_TITLES = {"parameters": "Parameters", "attributes": "Attributes", "raises": "Raises"}


def pages() -> dict[str, str]:
    functions = (postcensal.estimate, postcensal.run, postcensal.open_release)
    results = (postcensal.StudyResult, postcensal.StoredRelease)
    errors = (postcensal.PostcensalError, postcensal.InputError, postcensal.FindingsError)
    found = {
        "library/studies.md": [_STUDIES, *(line for each in functions + results + errors for line in _entry(each))],
        "library/own-methods.md": [
            _OWN_METHODS,
            *(line for each in (methods.Method, methods.Inputs, methods.Estimate) for line in _entry(each)),
            _REF,
        ],
    }
    rows, public = [], sorted((getattr(estimators, name) for name in estimators.__all__), key=inspect.isclass)
    for family, (title, page) in _FAMILIES.items():
        own = [member for member in public if _family_of(member) == family]
        returned = [get_type_hints(member).get("return") for member in own if inspect.isfunction(member)]
        lines = found[f"library/{family}.md"] = [_FAMILY.format(title=title, page=page)]
        for member in dict.fromkeys([*own, *filter(is_dataclass, returned)]):
            lines += _entry(member, is_built_by_user=member in own and is_dataclass(member))
        rows.append(f"| [{title}](library/{family}.md) | {', '.join(f'`{each.__name__}`' for each in own)} |")
    found["library.md"] = [_INDEX.replace("{families}", "\n".join(rows))]
    return {name: "\n".join([*lines, _MARK]) for name, lines in found.items()}


def _family_of(member: Any) -> str:
    package = member.__module__.split(".")[2]
    return package if package in _FAMILIES else "controls"


def _entry(member: Any, *, is_built_by_user: bool = False) -> Iterator[str]:
    """Yield the entry of a function or a class, and those of the class's public members."""
    yield from [f"## `{member.__name__}`", ""]
    if inspect.isfunction(member) or is_built_by_user:
        yield from _signature(member)
    yield from _docstring(member)
    is_result = is_dataclass(member) and member is not methods.Estimate
    own = [name for name, each in vars(member).items() if is_result and inspect.isfunction(each) and name[0] != "_"]
    for name in _PUBLIC_MEMBERS.get(member, own):
        yield from [f"### `{member.__name__}.{name}`", ""]
        if (member, name) == (postcensal.StoredRelease, "table"):
            yield from ["The same as [`StudyResult.table`](#studyresulttable).", ""]
            continue
        if inspect.isfunction(inner := getattr(member, name)):
            yield from _signature(inner)
        yield from _docstring(inner)


def _signature(member: Any) -> list[str]:
    parameters = inspect.signature(member).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"])
    return ["```text", fill(f"{member.__name__}{bare}", 80, subsequent_indent="    "), "```", ""]


def _docstring(member: Any) -> Iterator[str]:
    text, prompt, example = (inspect.getdoc(member) or "").partition("\n>>>")
    style = "numpy" if "\n-----" in text else "google"
    options = {"returns_multiple_items": False, "returns_named_value": False} if style == "google" else {}
    for section in griffe.Docstring(text).parse(style, warnings=False, **options):
        if (kind := section.kind.value) == "text":
            yield from _prose(section.value)
        elif kind == "returns":
            yield from [f"**Returns:** {_as_markdown(section.value[0].description)}", ""]
        else:
            yield from [f"**{_SECTION_TITLES[kind]}:**", ""]
            for each in section.value:
                yield f"- `{getattr(each, 'name', each.annotation)}`: {_as_markdown(each.description)}"
            yield ""
    if prompt:
        yield from ["**Example:**", "", "```pycon", f">>>{example}".replace(doctest.BLANKLINE_MARKER, ""), "```", ""]


def _prose(text: str) -> Iterator[str]:
    for paragraph in text.strip("\n").split("\n\n"):
        is_formula = paragraph.startswith("    ")
        yield from ["```text", dedent(paragraph), "```", ""] if is_formula else [_as_markdown(paragraph), ""]


def _as_markdown(text: str) -> str:
    """Join a docstring's lines, and escape what Markdown would read as emphasis outside code."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"\*|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", piece) for piece in pieces[::2]]
    return "`".join(pieces)

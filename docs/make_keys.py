"""Writes reference.md from the declarations of the study's keys and methods."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import get_args

from pydantic import BaseModel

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
from postcensal.study.keys.template_keys import Template
from postcensal.study.loading.inheritance import Likeness

Option = tuple[str, str, str]
_LEAD = """\
# Study keys

This page lists every key of the [study file](study-file.md), with its default in brackets. An indented key belongs in
the table of the key above it, and is required only if that table is given. `postcensal methods NAME` prints all the
keys of one method.

<!-- `make reference` writes this page, from study/keys/ and methods/. -->
"""
_READING = "[reading a file](#reading-a-file)"
_AS_A_SOURCE = f"It also takes the keys for {_READING}, and those for [reading rows by area](#reading-rows-by-area)."
_SECTIONS = [
    ("Top level", "", Study, None),
    ("`template`", "A study may [build on a template](study-file.md#building-on-a-template).", Template, None),
    ("`[geography]`", _AS_A_SOURCE, GeographyFile, Reading),
    ("`[geography.overlays.NAME]`", f"It also takes the keys for {_READING}.", OverlayFile, TableFile),
    ("`[sources.NAME]`", _AS_A_SOURCE, Source, Reading),
    ("Reading a file", "Every table that names a file of rows takes these keys.", TableFile, None),
    ("Reading rows by area", "The geography and every source take these keys.", Reading, TableFile),
    (
        "A crosswalk",
        f"A `crosswalk` is a path, or a table with the keys for {_READING} and this one.",
        CrosswalkFile,
        TableFile,
    ),
    ("`[series.NAME]`", "", Series, None),
    (
        "Copying another table's keys",
        "The geography, every source and every series may have these keys.",
        Likeness,
        None,
    ),
    ("`[series.NAME.methods.LABEL]`", "Every method takes these keys.", Method, None),
]
"""Each section's title, its first sentence, its table, and the table whose keys it leaves to another section."""
_OWN_SECTION = (Declaration, *(model for _, _, model, _ in _SECTIONS))
_SHARED_TABLES = {Symptom: "symptom", MarginOptions: "margin"}
_FEWEST_IN_COMMON = 3
"""A table refers to another for their common keys if they have this many."""


def pages() -> dict[str, str]:
    lines = [_LEAD]
    described = {f"for {_READING}": options_of(TableFile)}
    described |= {f"of a [{name}](#{name})": options_of(table) for table, name in _SHARED_TABLES.items()}
    for title, lead, model, without in _SECTIONS:
        options = options_of(model, without)
        if model is Likeness:  # It is read only where `like` is given, so no table requires its keys.
            options = [(key, "", meaning) for key, _, meaning in options]
        lines += [f"## {title}", "", *[lead, ""] * bool(lead), *_entries(model, options, title, described), ""]
    methods = sorted(declared_methods().values(), key=lambda method: (method.family, method.name))
    for family, members in groupby(methods, lambda method: method.family):
        lines += [f"## Methods: {family}", "", *_family(family, list(members), described)]
    lines += ["## Tables that several keys take", "", "Such a key takes a plain name, or a table with these keys.", ""]
    for table, name in _SHARED_TABLES.items():
        lines += [f"### {name.capitalize()}", "", *_entries(table, options_of(table), name, {}), ""]
    return {"reference.md": "\n".join(lines)}


def _family(family: str, methods: list[type[Method]], described: dict[str, list[Option]]) -> Iterator[str]:
    """Yield a family's methods, and then the optional keys that several of them share.

    A required key is listed under each method that requires it. Of a key's several meanings, the commonest is shared.
    """
    options = {method: options_of(method, Method) for method in methods}
    uses = Counter((option, *nested_tables(method, option[0])) for method in methods for option in options[method])
    owners: dict[Option, list[type[Method]]] = {}
    for (option, *tables), count in uses.most_common():
        if count > 1 and option[1] != "required" and all(option[0] != other[0] for other in owners):
            owners[option] = [
                each for each in methods if option in options[each] and nested_tables(each, option[0]) == tables
            ]
    title = f"Shared keys: {family}"
    for method, own in options.items():
        yield from [f"### `{method.name}`", "", summary_of(method), ""]
        if rest := [option for option in own if method not in owners.get(option, [])]:
            yield from [*_entries(method, rest, f"`{method.name}`", described), ""]
        if keys := [option for option in own if option not in rest]:
            yield from [f"It takes these [shared keys](#{_anchor(title)}): {_names(keys)}.", ""]
    if owners:
        yield from [f"### {title}", "", "These keys are optional. Each method above says which of them it takes.", ""]
        for option, (owner, *_) in owners.items():
            yield from _entries(owner, [option], title, described)
        yield ""


def _entries(
    model: type[BaseModel], options: list[Option], section: str, described: dict[str, list[Option]], indent: str = ""
) -> Iterator[str]:
    """Yield a line for each key, the required ones first, and then the keys of any table nested in it.

    `described` has the keys of the nested tables that are listed so far, by the words that refer to each table.
    """
    for key, default, meaning in sorted(options, key=lambda option: option[1] != "required"):
        shown = {"": "", "required": " (required)"}.get(default, f" (`{default}`)")
        line, inner = f"{indent}- `{key}`{shown}: {meaning}", []
        for table in nested_tables(model, key):
            if name := _SHARED_TABLES.get(table):
                line += f" See [{name}](#{name})."
                continue
            sentence, rest = _refer_back(options_of(table), described)
            described[f"of [`{key}`](#{_anchor(section)})"] = options_of(table)
            line += sentence
            inner += _entries(table, rest, section, described, indent + "    ")
        yield from [line, *inner]


def _refer_back(options: list[Option], described: dict[str, list[Option]]) -> tuple[str, list[Option]]:
    """Return a sentence on the keys that a table has in common with one described before, and its other keys."""
    for place, theirs in sorted(described.items(), key=lambda each: len(set(options) ^ set(each[1]))):
        common = [option for option in options if option in theirs]
        if len(common) >= _FEWEST_IN_COMMON:
            rest = [option for option in options if option not in common]
            which = f"the keys {place}" if len(common) == len(theirs) else f"these keys {place}: {_names(common)}"
            return f" It takes {which}." + " It also takes the following." * bool(rest), rest
    return "", options


def _names(options: list[Option]) -> str:
    return ", ".join(f"`{key}`" for key, _, _ in options)


def _anchor(title: str) -> str:
    return re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")


def nested_tables(model: type[BaseModel], key: str) -> list[type[BaseModel]]:
    field = next(field for name, field in model.model_fields.items() if (field.alias or name) == key)
    return list(dict.fromkeys(_tables(field.annotation)))


def _tables(annotation: object) -> Iterator[type[BaseModel]]:
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel) and annotation not in _OWN_SECTION:
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)

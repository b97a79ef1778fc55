"""A first `[sources]` block for a file. It is a guess for the user to check, and no run depends on it."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..study.labels import fold, fold_name
from ..study.presets import PRESETS
from .cells import distinct, key_ids
from .inspection import Inspection, Profile
from .patterns import NamePattern, span
from .unpivot import matches

_MOST_VALUES = 6
_LEVELS = ("tract", "municipality", "district", "county", "province", "region", "state", "area")
_AREA = re.compile(r"fips|geo|country|mnemonic|prov|county|state|district|region|area|municip")
_NOT_A_MEASURE = re.compile(
    r"fips|(^|[ _])(code|id|sumlev|sexo?|age|date|division|region|state|county|psu|stratum|stub)$"
)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass
class _Block:
    keys: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    taken: list[Profile] = field(default_factory=list)
    """The columns that make up a row's key."""

    def name(self, column: Profile) -> str:
        """A plain name for a column, with the renaming that it needs."""
        name = _slug(column.name)
        if fold_name(name) != fold_name(column.key):
            name += "_2" * (name in self.columns)
            self.columns[name] = column.key
        return name


def propose(found: Inspection) -> str:
    block = _Block({"kind": "register", "path": found.path.as_posix(), **found.options})
    block.comments["kind"] = "or census, survey or benchmark"
    columns = [column for column in [*found.columns, *found.implied] if column.holds != "nothing"]
    preset = _preset(found)
    if preset:
        block.keys["preset"] = preset
    ready = PRESETS.get(preset or "", {})
    _area(block, columns, bool(ready.get("columns")) and preset != "census-api")
    measures = _spread(block, found, ready)
    if not measures:
        _year(block, found, columns)
        measures = _categories(block, found) or _long(block, columns)
    if signed := _signed(block, measures, ready):
        block.keys["signed"] = signed
    if "unpivot" not in ready:
        _labels(block, [column for column in columns if column not in measures])
    marks = {re.sub(r" [a-z]{1,3}$", "", mark) for column in measures for mark in column.marks}
    if marks := sorted(marks - set(ready.get("missing", [])) - set(ready.get("zero", []))):
        block.keys["missing"] = marks[:10]
        block.comments["missing"] = "check what each mark means; those for none belong in zero"
    if block.columns:
        block.keys["columns"] = block.columns
    name = _slug(found.path.name.partition(".")[0])
    lines = [f"[sources.{name if name.isascii() else 'table'}]"]
    for key, value in block.keys.items():
        lines.append(f"{key} = {_toml(value)}" + (f"  # {block.comments[key]}" if key in block.comments else ""))
    lines += [f"# {comment}" for key, comment in block.comments.items() if key not in block.keys]
    return "\n".join(lines)


def _preset(found: Inspection) -> str | None:
    names = {fold_name(column.name): column for column in found.columns}
    if "sumlev" in names and "state" in names:
        return "us-estimates-counties" if "county" in names else "us-estimates-states"
    if "geoid" in names and "name" in names:
        starts = {label[:9] for label in distinct(names["geoid"].cells)}
        return "data-census-gov" + (
            "-counties" if "0500000US" in starts else "-states" if "0400000US" in starts else ""
        )
    if found.sheet.names[0] == "Notes" and any(name.endswith(" Code") for name in found.sheet.names):
        return "cdc-wonder"
    if "geo\\" in found.sheet.names[0].lower():
        return "eurostat"
    return (
        "census-api"
        if found.sheet.format == "JSON" and any(re.search(r"_\d{3}[EM]$", name) for name in found.sheet.names)
        else None
    )


def _area(block: _Block, columns: list[Profile], by_preset: bool) -> None:
    places = [
        column
        for column in columns
        if _AREA.search(fold(column.name)) and "\\" not in column.name and len(column.name) < 70
    ]
    places = [column for column in places if not column.marks and not re.search(r"\d{4}", column.name)]
    places = places or [
        column
        for column in columns
        if column.size > 1 and all(re.fullmatch(r"[A-Z]{1,2}\d{4,}", label) for label in distinct(column.cells))
    ]
    coded = [column for column in places if all(re.search(r"\d", label) for label in distinct(column.cells)[:50])]
    state, county = (
        next((column for column in coded if word in fold(column.name)), None) for word in ("state", "county")
    )
    if by_preset:
        block.taken += places
    elif state and county and max(map(len, distinct(county.cells))) <= 3:
        block.columns["county"] = f"{{{state.key}:2}}{{{county.key}:3}}"
        block.taken += [state, county]
        if any(not label.strip("0") for label in distinct(county.cells)):
            block.keys["drop"] = {"county": "*000"}
            block.comments["drop"] = "rows for whole states, or for their remainders"
    elif named := [
        column
        for level in _LEVELS
        for column in places
        if fold_name(column.name) == level and column.size >= max(other.size for other in places) / 2
    ]:
        block.taken.append(max(named, key=lambda column: column.size))
    elif best := max(coded or places, key=lambda column: column.size, default=None):
        block.columns["area"] = best.key
        block.comments["columns"] = 'change "area" to the name of the level in [geography]'
        block.taken.append(best)
    else:
        block.comments["area"] = (
            'No area column was recognised. Unless the table is national, add one to columns: LEVEL = "ITS NAME".'
        )


def _spread(block: _Block, found: Inspection, ready: dict[str, Any]) -> list[Profile]:
    """The columns that have years in their names, if there are any."""
    patterns = {
        name: texts for name, texts in ready.get("unpivot", {}).items() if not name.endswith(("_base", "_census"))
    }
    if not patterns:
        shapes = [_YEAR.sub("{year}", column.name) for column in found.columns if len(_YEAR.findall(column.name)) == 1]
        shapes = [shape for shape in dict.fromkeys(shapes) if shapes.count(shape) > 1][:_MOST_VALUES]
        patterns = {_slug(shape.replace("{year}", "")): [shape] for shape in shapes}
    positions = {
        name: [at for text in texts for at in matches(found.sheet, NamePattern(text))]
        for name, texts in patterns.items()
    }
    if values := [name for name in positions if positions[name]]:
        block.keys["values"] = values
        if "unpivot" not in ready:
            block.keys["unpivot"] = {name: patterns[name][0] for name in values}
    return [found.columns[at] for name in values for at in positions[name]]


def _year(block: _Block, found: Inspection, columns: list[Profile]) -> None:
    years = [column for column in columns if column.holds == "years"]
    year = next((column for column in columns if fold(column.name) == "year"), years[0] if years else None)
    if year:
        block.taken.append(year)
        if fold(year.name) != "year":
            block.columns["year"] = year.key
    elif in_name := _YEAR.findall(found.path.name):
        block.keys["year"], block.comments["year"] = int(in_name[0]), "taken from the file's name"
    else:
        block.comments["year"] = "The file has no year. Add it: year = YYYY"


def _categories(block: _Block, found: Inspection) -> list[Profile]:
    """Columns that are age bands, or whose names pack several labels, as "Sex: Male; Age: 15" does."""
    numbers = [column for column in found.columns if column.holds == "numbers" and column not in block.taken]
    pattern, spread = (
        "",
        [column for column in numbers if re.fullmatch(r"\w[\w ]*: [^;]+(; \w[\w ]*: [^;]+)+", column.name)],
    )
    if len(spread) > 1:
        parts = spread[0].name.split("; ")
        fixed = [part for part in parts if all(part in column.name.split("; ") for column in spread)]
        keys = [part.partition(":")[0] for part in parts]
        pattern = "; ".join(
            part if part in fixed else f"{key}: {{{_slug(key)}}}" for key, part in zip(keys, parts, strict=True)
        )
    elif len(spread := [column for column in numbers if span(fold(column.name))]) > 2:
        prefixed = all(fold(column.name).startswith("age ") for column in spread)
        pattern = "Age {age}" if prefixed else "{age}"
        if not prefixed and (
            rest := [column.name for column in found.columns if column not in [*spread, *block.taken]]
        ):
            block.keys["drop"] = {**block.keys.get("drop", {}), "age": rest}
    if not pattern:
        return []
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    return spread


def _signed(block: _Block, measures: list[Profile], ready: dict[str, Any]) -> list[str]:
    negative = [column.name for column in measures if any(re.match(r"-\d", label) for label in distinct(column.cells))]
    patterns = {**ready.get("unpivot", {}), **{name: [text] for name, text in block.keys.get("unpivot", {}).items()}}

    def holds(value: str, name: str) -> bool:
        return _slug(name) == value or any(NamePattern(text).match(name) for text in patterns.get(value, []))

    return [value for value in block.keys["values"] if any(holds(value, name) for name in negative)]


def _long(block: _Block, columns: list[Profile]) -> list[Profile]:
    numbers = [column for column in columns if column.holds == "numbers" and column not in block.taken]
    measures = [column for column in numbers if not _NOT_A_MEASURE.search(fold(column.name)) or len(numbers) == 1]
    if weight := next((column for column in measures if re.fullmatch(r"weight|wgt|wt|pwgtp", fold(column.name))), None):
        block.keys |= {"kind": "survey", "weight": block.name(weight)}
        block.comments["kind"] = "records with weights; add the design's strata and sampling units"
        measures.remove(weight)
    block.keys["values"] = [block.name(column) for column in measures[:_MOST_VALUES]] or ["records"]
    if not measures:
        block.keys["count"] = "records"
    elif len(measures) > _MOST_VALUES:
        block.comments["values"] = f"the first {_MOST_VALUES} of {len(measures)} columns of numbers"
    return measures[:_MOST_VALUES]


def _labels(block: _Block, columns: list[Profile]) -> None:
    """The columns that tell rows of one area and year apart."""
    if "weight" in block.keys or not columns:
        return
    keys = pd.DataFrame({str(at): column.cells for at, column in enumerate(block.taken)}, index=columns[0].cells.index)
    groups, by = key_ids(keys, list(keys.columns)).max(initial=0) + 1, []
    for column in columns:
        labelling = column.holds != "numbers" or _NOT_A_MEASURE.search(fold(column.name))
        if column in block.taken or not labelling or column.cells.isna().mean() > 0.5 or "\\" in column.name:
            continue
        wider = keys.assign(**{f"by{len(by)}": column.cells})
        if (more := key_ids(wider, list(wider.columns)).max(initial=0) + 1) > 1.1 * groups:
            keys, groups = wider, more
            by.append(block.name(column))
    if by:
        block.keys["by"] = [*by, *block.keys.get("by", [])]
    if groups < len(keys) and block.keys.get("preset") != "cdc-wonder":
        block.comments["repeats"] = (
            f'{len(keys) - groups:,} rows repeat a key. Set repeats = "sum" to add them up, or "identical" to drop '
            "copies."
        )


def _slug(name: str) -> str:
    slug = re.sub(r"\W+", "_", fold(name)).strip("_")[:60] or "value"
    return f"n{slug}" if slug[0].isdigit() else slug


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key if key.isascii() else _toml(key)} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)

"""Which columns hold the years, the figures and their labels."""

import os
import re
from datetime import date

import pandas as pd

from ...study.errors import listed
from ...study.labels.age_labels import age_band, age_bands
from ...study.labels.label_forms import fold
from ..common.cells import distinct, key_ids
from ..common.patterns import NamePattern
from ..common.publisher_terms import YEAR, is_total, unmarked
from ..common.sheet import Sheet
from ..tidy.unpivot import matches
from .block import SourceBlock, slug
from .inspection import Inspection, Profile

_MOST_VALUES = 6
_NOT_A_MEASURE = re.compile(
    r"fips|^ssa|latitude|longitude|\bcod\b|(^|[ _])(code|id|sumlev|sex[oe]?|geschlecht|[aâ]ge|edad|idade|alter"
    r"|date|month|division|region|state|county|psu|stratum|stub|serial|pernum|cpsidp?"
    r"|sample|cluster|strata|cmsa)$"
)
_WEIGHT = re.compile(r"weight|wgt|wt|pwgtp|wgtp|perwt|hhwt|asecwth?|wtfinl|hwtfinl")
_UNKNOWN = re.compile(r"unk|not (stated|known|spec)|ignor|desconoc|sin espec|inconnu|unbekannt|ohne angabe")
_KINDS = re.compile(r"units?|unit_measure|measures?|indic\w*|contents\w*|freq")
"""Columns whose labels are different quantities, which cannot be added up."""


def choose_measures(block: SourceBlock, found: Inspection) -> None:
    measures = _by_preset(block, found) or _by_year(block, found)
    if not measures:
        _year(block, found)
        measures = _packed(block, found) or _by_age(block, found) or _long(block, found)
    if "unpivot" not in block.preset and "weight" not in block.keys:
        _labels(block, [column for column in found.filled if column not in measures], found.sheet)


def _by_preset(block: SourceBlock, found: Inspection) -> list[Profile]:
    patterns = {
        name: [pattern for pattern in map(NamePattern, texts) if matches(found.sheet, pattern)]
        for name, texts in block.preset.get("unpivot", {}).items()
        if not name.endswith(("_base", "_census"))
    }
    if not (values := [name for name in patterns if patterns[name]]):
        return []
    block.keys["values"] = values[:_MOST_VALUES]
    if "year" not in patterns[values[0]][0].names:
        block.keys["by"] = ["sex", "age"]
    return found.columns


def _by_year(block: SourceBlock, found: Inspection) -> list[Profile]:
    """The columns that have years in their names, if several are alike. Of a span such as 2020-21, its first year."""
    columns = [column for column in found.columns if column.holds != "text" or column.size < 3]
    names = [re.sub(r"(?<=\d) ?[PREpre]$", "", unmarked(column.name)) for column in columns]
    spans = [re.sub(rf"({YEAR.pattern}[-/])(\d\d|{YEAR.pattern})(?![-/\d])", r"\1*", name) for name in names]
    shapes = [YEAR.sub("{year}", name) for name in spans if len(YEAR.findall(name)) == 1 and "{" not in name]
    shapes = [shape for shape in dict.fromkeys(shapes) if shapes.count(shape) > 1][:_MOST_VALUES]
    patterns = {slug(re.sub(r"{year}|\d+[-./]|[-./]\d+", "", shape)): shape for shape in shapes}
    if patterns:
        block.keys |= {"values": list(patterns), "unpivot": patterns}
    if any("*" in shape for shape in shapes):
        block.doubts.append("A span such as 2020-21 was dated by its first year.")
    return [found.columns[at] for shape in shapes for at in matches(found.sheet, NamePattern(shape))]


def _year(block: SourceBlock, found: Inspection) -> None:
    columns = [column for column in found.filled if column not in block.taken]
    for form, cut in (
        (rf"{YEAR.pattern}(\.0+)?", ""),
        (rf"{YEAR.pattern}[-/ ]?[QM\d].*", "[:4]"),
        (rf".*[-/. ]{YEAR.pattern}", "[-4:]"),
    ):
        dated = [column for column in columns if all(re.fullmatch(form, label) for label in distinct(column.cells))]
        timely = [
            column
            for column in dated
            if re.search(r"year|date|time|period|a[nñ]o|ann[eé]e|jahr|tid|stichtag", fold(column.name))
        ]
        # Under any other name, years come again for each area, unlike founding dates or counts near 2,000.
        others = [column for column in dated if not block.level or 2 * column.size <= len(column.cells)]
        if year := next(iter(timely or (others if not cut and len(columns) > len(dated) + 1 else [])), None):
            if not timely:
                block.doubts.append(f'"{year.name}" was taken for the year by its looks.')
            if cut and len({label[:4] if cut == "[:4]" else label[-4:] for label in distinct(year.cells)}) < year.size:
                block.dates = year.name
            block.taken.append(year)
            if cut or (fold(year.name) != "year" and "year" not in block.preset.get("columns", {})):
                block.put("columns", "year", f"{{{year.key}{cut}}}" if cut else year.key)
            return
    sheet = found.sheet
    places = {
        "the sheet's name": sheet.title,
        "the title": " ".join(re.sub(r"(?is)(source|release|copyright|©).*", "", text) for text in sheet.above),
        "the file's name": re.sub(r"(?<=[A-Za-z])\d{4}(?=[._])(?<!19\d\d)(?<!20\d\d)", "", found.path.name),
        "the columns' labels": " ".join([*sheet.names, *(text for texts in sheet.aliases for text in texts)]),
    }
    stated = {place: years.pop() for place, text in places.items() if len(years := set(YEAR.findall(text))) == 1}
    short = re.findall(r"(?<!\d)[0-2]\d(?!\d)", found.path.name.partition(".")[0])
    if stated:
        place, year = next(iter(stated.items()))
        block.keys["year"], block.comments["year"] = int(year), f"taken from {place}"
        if place not in ("the sheet's name", "the title"):
            block.doubts.append(f"The year {year} comes only from {place}, where it may mean something else.")
    else:
        block.keys["year"] = 2000 + int(short[0]) if len(short) == 1 else date.today().year
        block.comments["year"] = "A GUESS: the file states no year"
        block.doubts.append(f"The file states no year, so {block.keys['year']} is only a guess. Set year.")


def _free_numbers(block: SourceBlock, found: Inspection) -> list[Profile]:
    return [column for column in found.columns if column.holds in ("numbers", "years") and column not in block.taken]


def _packed(block: SourceBlock, found: Inspection) -> list[Profile]:
    """Columns whose names pack several labels, as "Sex: Male; Age: 15" does."""
    form = r"\w[\w ]*: [^;]+(; \w[\w ]*: [^;]+)+"
    if len(spread := [column for column in _free_numbers(block, found) if re.fullmatch(form, column.name)]) < 2:
        return []
    parts = spread[0].name.split("; ")
    fixed = [part for part in parts if all(part in column.name.split("; ") for column in spread)]
    keys = [part.partition(":")[0] for part in parts]
    pattern = "; ".join(
        part if part in fixed else f"{key}: {{{slug(key)}}}" for key, part in zip(keys, parts, strict=True)
    )
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    return spread


def _by_age(block: SourceBlock, found: Inspection) -> list[Profile]:
    """Columns that are ages, perhaps under the names of groups, as "Hommes 0 à 19 ans" is."""
    numbers = _free_numbers(block, found)
    grouped = [column for column in numbers if age_band(column.name.partition(" ")[2]) and not age_band(column.name)]
    groups = list(dict.fromkeys(column.name.partition(" ")[0] for column in grouped))
    ages = [column for column in numbers if age_band(column.name)]
    if len(groups) > 1 and len(grouped) > 2 * len(groups) and len(grouped) > len(ages):
        pattern = f"{{group:{'|'.join(groups)}}} {{age}}"
    elif len(ages) > 2:
        shared = os.path.commonprefix([column.name for column in ages])  # noqa: RUF071 (these are no paths)
        pattern = re.sub(r"(?i)^(aged? )?.*", r"\1{age}", shared, count=1)
    else:
        return []
    fitting = {at: found.columns[at] for at in matches(found.sheet, NamePattern(pattern))}
    spread = [column for column in fitting.values() if column not in block.taken]
    strays = [
        column
        for column in spread
        if column not in [*ages, *grouped]
        and not (is_total(column.name.split()[-1]) or is_total(column.name) or _UNKNOWN.search(fold(column.name)))
    ]
    if strays:
        block.drop(
            "age", [(NamePattern(pattern).match(column.name) or {"age": column.name})["age"] for column in strays]
        )
    if figures := [f'"{column.name}"' for column in strays if column in numbers]:
        block.doubts.append(f"The figures under {listed(figures)} were left out, as of no age.")
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    return [column for column in spread if column not in strays]


def _long(block: SourceBlock, found: Inspection) -> list[Profile]:
    numbers = _free_numbers(block, found)
    if "value" in block.preset.get("columns", {}):
        block.keys["values"] = ["value"]
        return [column for column in numbers if fold(column.name).startswith("obs_value")]
    measures = [column for column in numbers if not _is_label(column)] or numbers[-1:]
    if weights := [column for column in measures if _WEIGHT.fullmatch(fold(column.name))]:
        name = "weight" if "weight" in block.preset.get("columns", {}) else block.name(weights[0])
        block.keys |= {"kind": "survey", "weight": name}
        block.comments["kind"] = "records with weights; add the design's strata and sampling units"
        measures = [column for column in measures if column not in weights]
    by_name = {column.name: column for column in found.columns}
    errors = {
        column: by_name[name]
        for column in measures
        if (name := re.sub(r"(?<=\d)E$", "M", column.name)) != column.name and name in by_name
    }
    chosen = [column for column in measures if column not in errors.values()]
    block.keys["values"] = [block.name(column) for column in chosen[:_MOST_VALUES]] or ["records"]
    if errors:
        named = zip(block.keys["values"], chosen, strict=False)
        block.keys |= {
            "kind": "survey",
            "margin_of_error": {name: errors[column].key for name, column in named if column in errors},
        }
    if not chosen and "weight" in block.keys:
        block.put("constants", "records", "1")
    elif not chosen:
        block.keys["count"] = "records"
        block.doubts.append("No column of figures was recognised, so the rows are counted.")
    elif len(chosen) > _MOST_VALUES:
        block.comments["values"] = f"the first {_MOST_VALUES} of {len(chosen)} columns of numbers"
    return measures


def _is_label(column: Profile) -> bool:
    """A column of numbers that are codes."""
    ages = [label for label in age_bands(distinct(column.cells)[:200]) if re.search(r"\d ?- ?\d", label)]
    return 4 * len(ages) > column.size or any(
        _NOT_A_MEASURE.search(fold(name))
        for name in (column.name, column.label)
        if len(name) < 40 or name.endswith("Code")
    )


def _labels(block: SourceBlock, columns: list[Profile], sheet: Sheet) -> None:
    """The columns that tell rows of one area and year apart."""
    if not columns:
        return
    keys = pd.DataFrame({str(at): column.cells for at, column in enumerate(block.taken)}, index=columns[0].cells.index)
    groups, by = key_ids(keys, list(keys.columns)).max(initial=0) + 1, []
    for column in sorted(columns, key=lambda column: column.holds == "numbers"):
        labelling = column.holds != "numbers" or _is_label(column)
        if column in block.taken or not labelling or column.cells.isna().mean() > 0.5 or "\\" in column.name:
            continue
        wider = keys.assign(**{f"by{len(keys.columns)}": column.cells})
        if (more := key_ids(wider, list(wider.columns)).max(initial=0) + 1) <= 1.1 * groups:
            continue
        keys, groups, labels = wider, more, column.cells.dropna().unique().tolist()
        if _KINDS.fullmatch(fold(column.name)) or column.name in sheet.quantities:
            block.put("keep", column.key, labels[0])
            block.doubts.append(f'"{column.name}" has several quantities, and the first was kept: {listed(labels)}.')
            continue
        by.append(block.name(column))
        if (total := sheet.totals.get(column.name)) and not is_total(total):
            block.drop(by[-1], [total])
            block.doubts.append(f'The file lets "{total}" stand for all of "{column.name}", so it was dropped.')
        if overlapping := _overlapping(labels):
            block.drop(by[-1], overlapping)
            block.doubts.append(f"The ages {listed(overlapping)} overlap others, and were dropped.")
    if by:
        block.keys["by"] = [*by, *block.keys.get("by", [])]


def _overlapping(labels: list[str]) -> list[str]:
    """What is left when the narrowest bands are laid end to end."""
    bands = age_bands(labels)
    chosen: list[str] = []
    for label in sorted(bands, key=lambda label: (bands[label].low, bands[label].high is None, bands[label].high or 0)):
        if not any(bands[label].overlaps(bands[other]) for other in chosen[-1:]):
            chosen.append(label)
    return [label for label in bands if label not in chosen] if 2 * len(bands) > len(labels) else []

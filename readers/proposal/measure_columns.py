"""Guesses which columns hold the years, the measures and the labels that classify them."""

import os
import re
from datetime import date

import pandas as pd

from ...study.errors import listed
from ...study.keys.presets import CENSUS_DAY_MEASURES
from ...study.labels.age_labels import age_band, age_bands
from ...study.labels.label_forms import fold
from ..common.cells import distinct, key_ids
from ..common.patterns import NamePattern
from ..common.publisher_terms import YEAR, is_total, strip_footnote
from ..common.sheet import Sheet
from ..tidy.unpivot import matching_columns
from .inspection import ColumnProfile, Inspection
from .source_block import SourceBlock, slug

_MAX_VALUES = 6
_NOT_A_MEASURE = re.compile(
    r"fips|^ssa|latitude|longitude|\bcod\b|(^|[ _])(code|id|sumlev|sex[oe]?|geschlecht|[aâ]ge|edad|idade|alter"
    r"|date|month|division|region|state|county|psu|stratum|stub|serial|pernum|cpsidp?"
    r"|sample|cluster|strata|cmsa)$"
)
_WEIGHT = re.compile(r"weight|wgt|wt|pwgtp|wgtp|perwt|hhwt|asecwth?|wtfinl|hwtfinl")
_UNKNOWN = re.compile(r"unk|not (stated|known|spec)|ignor|desconoc|sin espec|inconnu|unbekannt|ohne angabe")
_QUANTITY_COLUMNS = re.compile(r"units?|unit_measure|measures?|indic\w*|contents\w*|freq")
"""Columns whose labels are different quantities, which cannot be added up."""


def choose_measures(block: SourceBlock, found: Inspection) -> None:
    """Sets the block's year, `values`, `unpivot` and `by`."""
    measures = _measures_from_preset(block, found) or _unpivot_years(block, found)
    if not measures:
        _choose_year(block, found)
        measures = (
            _unpivot_compound_names(block, found) or _unpivot_ages(block, found) or _long_form_measures(block, found)
        )
    if "unpivot" not in block.preset and "weight" not in block.keys:
        _choose_by_columns(block, [column for column in found.filled if column not in measures], found.sheet)


def _measures_from_preset(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Chooses the measures that the preset unpivots, and returns the columns that need no further role."""
    patterns = {
        name: [pattern for pattern in map(NamePattern, texts) if matching_columns(found.sheet, pattern)]
        for name, texts in block.preset.get("unpivot", {}).items()
        if name not in CENSUS_DAY_MEASURES
    }
    if not (values := [name for name in patterns if patterns[name]]):
        return []
    block.keys["values"] = values[:_MAX_VALUES]
    if "year" not in patterns[values[0]][0].names:
        block.keys["by"] = ["sex", "age"]
    return found.columns


def _unpivot_years(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Unpivots columns whose names differ only in a year, and returns them. A span such as 2020-21 is dated 2020."""
    columns = [column for column in found.columns if column.holds != "text" or column.size < 3]
    names = [re.sub(r"(?<=\d) ?[PREpre]$", "", strip_footnote(column.name)) for column in columns]
    spans = [re.sub(rf"({YEAR.pattern}[-/])(\d\d|{YEAR.pattern})(?![-/\d])", r"\1*", name) for name in names]
    templates = [YEAR.sub("{year}", name) for name in spans if len(YEAR.findall(name)) == 1 and "{" not in name]
    templates = [template for template in dict.fromkeys(templates) if templates.count(template) > 1][:_MAX_VALUES]
    patterns = {slug(re.sub(r"{year}|\d+[-./]|[-./]\d+", "", template)): template for template in templates}
    if patterns:
        block.keys |= {"values": list(patterns), "unpivot": patterns}
    if any("*" in template for template in templates):
        block.doubts.append("A span such as 2020-21 was dated by its first year.")
    return [found.columns[at] for template in templates for at in matching_columns(found.sheet, NamePattern(template))]


def _choose_year(block: SourceBlock, found: Inspection) -> None:
    """Finds the year: in a column, or else in a title or a name. If there is none, guesses it and says so."""
    columns = [column for column in found.filled if column not in block.key_columns]
    for form, cut in (
        (rf"{YEAR.pattern}(\.0+)?", ""),
        (rf"{YEAR.pattern}[-/ ]?[QM\d].*", "[:4]"),
        (rf".*[-/. ]{YEAR.pattern}", "[-4:]"),
    ):
        dated = [column for column in columns if all(re.fullmatch(form, label) for label in distinct(column.cells))]
        named_as_dates = [
            column
            for column in dated
            if re.search(r"year|date|time|period|a[nñ]o|ann[eé]e|jahr|tid|stichtag", fold(column.name))
        ]
        # In a column with any other name, real years repeat across areas, unlike founding dates or counts near 2,000.
        others = [column for column in dated if not block.level or 2 * column.size <= len(column.cells)]
        if year := next(iter(named_as_dates or (others if not cut and len(columns) > len(dated) + 1 else [])), None):
            if not named_as_dates:
                block.doubts.append(f'"{year.name}" was guessed to be the year, from its values.')
            if cut and len({label[:4] if cut == "[:4]" else label[-4:] for label in distinct(year.cells)}) < year.size:
                block.date_column = year.name
            block.key_columns.append(year)
            if cut or (fold(year.name) != "year" and "year" not in block.preset.get("columns", {})):
                block.put("columns", "year", f"{{{year.key}{cut}}}" if cut else year.key)
            return
    sheet = found.sheet
    titles = {
        "the sheet's name": sheet.title,
        "the title": " ".join(re.sub(r"(?is)(source|release|copyright|©).*", "", text) for text in sheet.above),
    }
    places = titles | {
        "the file's name": re.sub(r"(?<=[A-Za-z])\d{4}(?=[._])(?<!19\d\d)(?<!20\d\d)", "", found.path.name),
        "the columns' labels": " ".join([*sheet.names, *(text for texts in sheet.aliases for text in texts)]),
    }
    stated = {place: years.pop() for place, text in places.items() if len(years := set(YEAR.findall(text))) == 1}
    short = re.findall(r"(?<!\d)[0-2]\d(?!\d)", found.path.name.partition(".")[0])
    if stated:
        place, year = next(iter(stated.items()))
        block.keys["year"], block.comments["year"] = int(year), f"taken from {place}"
        if place not in titles:
            block.doubts.append(f"The year {year} comes only from {place}, where it may mean something else.")
    else:
        block.keys["year"] = 2000 + int(short[0]) if len(short) == 1 else date.today().year
        block.comments["year"] = "A GUESS: the file states no year"
        block.doubts.append(f"The file states no year, so {block.keys['year']} is only a guess. Set year.")


def _unassigned_numbers(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Returns the numeric columns that are not part of the key."""
    return [
        column for column in found.columns if column.holds in ("numbers", "years") and column not in block.key_columns
    ]


def _unpivot_compound_names(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Unpivots columns whose names hold several labels, as "Sex: Male; Age: 15" does, and returns them."""
    form = r"\w[\w ]*: [^;]+(; \w[\w ]*: [^;]+)+"
    if len(spread := [column for column in _unassigned_numbers(block, found) if re.fullmatch(form, column.name)]) < 2:
        return []
    parts = spread[0].name.split("; ")
    fixed = [part for part in parts if all(part in column.name.split("; ") for column in spread)]
    keys = [part.partition(":")[0] for part in parts]
    pattern = "; ".join(
        part if part in fixed else f"{key}: {{{slug(key)}}}" for key, part in zip(keys, parts, strict=True)
    )
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    return spread


def _unpivot_ages(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Unpivots columns named for ages, perhaps after a group as in "Hommes 0 à 19 ans", and returns them."""
    numbers = _unassigned_numbers(block, found)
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
    fitting = {at: found.columns[at] for at in matching_columns(found.sheet, NamePattern(pattern))}
    spread = [column for column in fitting.values() if column not in block.key_columns]
    not_ages = [
        column
        for column in spread
        if column not in [*ages, *grouped]
        and not (is_total(column.name.split()[-1]) or is_total(column.name) or _UNKNOWN.search(fold(column.name)))
    ]
    if not_ages:
        block.drop(
            "age", [(NamePattern(pattern).match(column.name) or {"age": column.name})["age"] for column in not_ages]
        )
    if figures := [f'"{column.name}"' for column in not_ages if column in numbers]:
        block.doubts.append(f"The figures under {listed(figures)} were left out, because those columns are not ages.")
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    return [column for column in spread if column not in not_ages]


def _long_form_measures(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Chooses the measures of a table that needs no unpivoting, with any survey weight or margins of error."""
    numbers = _unassigned_numbers(block, found)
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
    block.keys["values"] = [block.name(column) for column in chosen[:_MAX_VALUES]] or ["records"]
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
    elif len(chosen) > _MAX_VALUES:
        block.comments["values"] = f"the first {_MAX_VALUES} of {len(chosen)} columns of numbers"
    return measures


def _is_label(column: ColumnProfile) -> bool:
    """Returns whether a numeric column holds codes or ages instead of a measure."""
    ages = [label for label in age_bands(distinct(column.cells)[:200]) if re.search(r"\d ?- ?\d", label)]
    return 4 * len(ages) > column.size or any(
        _NOT_A_MEASURE.search(fold(name))
        for name in (column.name, column.label)
        if len(name) < 40 or name.endswith("Code")
    )


def _choose_by_columns(block: SourceBlock, columns: list[ColumnProfile], sheet: Sheet) -> None:
    """Sets `by` to the columns that distinguish the rows of one area and year."""
    if not columns:
        return
    keys = pd.DataFrame(
        {str(at): column.cells for at, column in enumerate(block.key_columns)}, index=columns[0].cells.index
    )
    groups, by = key_ids(keys, list(keys.columns)).max(initial=0) + 1, []
    for column in sorted(columns, key=lambda column: column.holds == "numbers"):
        labelling = column.holds != "numbers" or _is_label(column)
        if column in block.key_columns or not labelling or column.cells.isna().mean() > 0.5 or "\\" in column.name:
            continue
        wider = keys.assign(**{f"by{len(keys.columns)}": column.cells})
        if (more := key_ids(wider, list(wider.columns)).max(initial=0) + 1) <= 1.1 * groups:
            continue
        keys, groups, labels = wider, more, column.cells.dropna().unique().tolist()
        if _QUANTITY_COLUMNS.fullmatch(fold(column.name)) or column.name in sheet.quantities:
            block.put("keep", column.key, labels[0])
            block.doubts.append(f'"{column.name}" has several quantities, and the first was kept: {listed(labels)}.')
            continue
        by.append(block.name(column))
        if (total := sheet.totals.get(column.name)) and not is_total(total):
            block.drop(by[-1], [total])
            block.doubts.append(f'The file declares "{total}" to be the total of "{column.name}", so it was dropped.')
        if overlapping := _overlapping(labels):
            block.drop(by[-1], overlapping)
            block.doubts.append(f"The ages {listed(overlapping)} overlap others, and were dropped.")
    if by:
        block.keys["by"] = [*by, *block.keys.get("by", [])]


def _overlapping(labels: list[str]) -> list[str]:
    """Returns the age bands that overlap others, preferring to keep the narrowest."""
    bands = age_bands(labels)
    chosen: list[str] = []
    for label in sorted(bands, key=lambda label: (bands[label].low, bands[label].high is None, bands[label].high or 0)):
        if not any(bands[label].overlaps(bands[other]) for other in chosen[-1:]):
            chosen.append(label)
    return [label for label in bands if label not in chosen] if 2 * len(bands) > len(labels) else []

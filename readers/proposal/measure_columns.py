"""Guesses which columns hold the years, the measures and the labels that classify them."""

import re
from collections.abc import Collection
from datetime import date

from ...study.errors import listed
from ...study.keys.presets import CENSUS_DAY_MEASURES
from ...study.labels.age_labels import AgeBand, age_band, age_bands
from ...study.labels.label_forms import fold
from ..common.cells import distinct
from ..common.patterns import NamePattern
from ..common.publisher_terms import YEAR, is_total, strip_footnote
from ..common.sheet import Sheet
from ..tidy.unpivot import matching_columns
from .inspection import ColumnProfile, Inspection, combinations
from .source_block import SourceBlock, slug

_MAX_VALUES = 6
_WORD = r"(?i)(?<![^\W\d_])({})(?![^\W\d_])"
_SEXES = (
    r"(?:fe)?males?|(?:wo)?men|boys|girls|hommes?|femmes?|hombres?|varones|mujer(?:es)?|homens|mulheres|männer|frauen"
    r"|männlich|weiblich|maschi|femmine|mannen|vrouwen|m|f"
)
_BOTH_SEXES = r"both(?: sexes)?|ambos(?: sexos)?|total|persons|ensemble|insgesamt"
_DATE_NAME = re.compile(r"year|date|time|period|a[nñ]o|ann[eé]e|jahr|tid|stichtag")
_WEIGHT = re.compile(r"weight|wgt|wt|pwgtp|wgtp|perwt|hhwt|asecwth?|wtfinl|hwtfinl")
_UNKNOWN = re.compile(r"unk|not (stated|known|spec)|ignor|desconoc|sin espec|inconnu|unbekannt|ohne angabe")
_QUANTITY_COLUMNS = re.compile(r"units?|unit_measure|measures?|indic\w*|contents\w*|freq")
"""Columns whose labels are different quantities, which cannot be added up."""


def choose_measures(block: SourceBlock, found: Inspection) -> None:
    """Sets the block's year, `values`, `unpivot` and `by`."""
    measures = _measures_from_preset(block, found) or _unpivot_compound_names(block, found) or _unpivot(block, found)
    if not measures:
        _choose_year(block, found)
        measures = _long_form_measures(block, found)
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


def _unpivot(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Unpivots the columns whose names differ only in a year, a sex or an age, and returns them."""
    columns = [each for each in found.columns if each.holds != "text" or each.size < 3]
    columns = [each for each in columns if each not in block.key_columns and not re.search("[{}]", each.name)]
    sexes = [word for column in columns for word in re.findall(_WORD.format(_SEXES), column.name)]
    has_sexes = len(set(map(fold, sexes))) > 1 and not any(_WEIGHT.fullmatch(fold(each.name)) for each in columns)
    groups = _series(columns, has_sexes, has_ages=True) or _series(columns, has_sexes, has_ages=False)
    if not groups:
        return []
    fields = list(max(groups.values(), key=len)[0])
    templates = [template for template, group in groups.items() if list(group[0]) == fields][:_MAX_VALUES]
    choices = "|".join(dict.fromkeys(labels.get("sex", "") for each in templates for labels in groups[each]))
    patterns: dict[str, str] = {}
    for each in templates:
        name = slug(re.sub(r"{\w+}|\d+[-./]|[-./]\d+", "", each))
        patterns.setdefault(name, each.replace("{sex}", f"{{sex:{choices}}}"))
    block.keys |= {"values": list(patterns), "unpivot": patterns}
    if by := [field for field in fields if field != "year"]:
        block.keys["by"] = by
    if "year" not in fields:
        _choose_year(block, found)
    if any("*" in template for template in templates):
        block.doubt("A span such as 2020-21 was dated by its first year.")
    matches = {
        found.columns[at]: labels.get("age", "0")
        for pattern in patterns.values()
        for at, labels in matching_columns(found.sheet, NamePattern(pattern)).items()
        if found.columns[at] not in block.key_columns
    }
    spread = [each for each, age in matches.items() if age_band(age) or is_total(age) or _UNKNOWN.search(fold(age))]
    if not_ages := [age for column, age in matches.items() if column not in spread]:
        block.put("drop", "age", not_ages)
    _drop_overlapping(block, "age", list(dict.fromkeys(matches[column] for column in spread)))
    # Beside years, another column is another measure. Beside ages or sexes, it may be a part of the same whole.
    left = [each.name for each in columns if each not in spread and not (each.is_label or is_total(each.name))]
    if left := [f'"{name}"' for name in left if by or YEAR.search(name)]:
        block.doubt(f"The figures under {listed(left)} are not read.", loses_figures=bool(by))
    return spread


def _template(name: str, has_sexes: bool, has_ages: bool) -> tuple[str, dict[str, str]]:
    """Returns a column's name with a field in place of its year, its sex and its age, and the labels of those."""
    name, labels = re.sub(r"(?<=\d{4}) ?[PREpre]$", "", strip_footnote(name)), {}
    name = re.sub(rf"({YEAR.pattern}[-/])(\d\d|{YEAR.pattern})(?![-/\d])", r"\1*", name)
    if len(years := YEAR.findall(name)) == 1:
        name, labels["year"] = YEAR.sub("{year}", name), years[0]
    if has_sexes and (sex := re.search(_WORD.format(_SEXES), name) or re.search(_WORD.format(_BOTH_SEXES), name)):
        name, labels["sex"] = f"{name[: sex.start()]}{{sex}}{name[sex.end() :]}", sex[0]
    # An age runs from the start of a word to the next field or the end. After other words, it is not a bare number.
    for age in re.finditer(r"(?:(?<![^\W_])|(?<=[^\W\d_])(?=\d))(?=([\w<>≥≤](?<!_)[^{}]*?)[\s_:,;/-]*(?:{|$))", name):
        before, after = name[: age.start(1)], name[age.end(1) :]
        if (
            has_ages
            and age_band(age[1])
            and not (age[1].isdecimal() and re.search(r"[^\W_]", re.sub(r"{\w+}", "", before + after)))
        ):
            return f"{before}{{age}}{after}", labels | {"age": age[1]}
    return name, labels


def _series(columns: list[ColumnProfile], has_sexes: bool, has_ages: bool) -> dict[str, list[dict[str, str]]]:
    """Returns each template that several columns share, with their labels."""
    groups: dict[str, list[dict[str, str]]] = {}
    for template, labels in (_template(column.name, has_sexes, has_ages) for column in columns):
        groups.setdefault(template, []).append(labels)
    return {
        template: group
        for template, group in groups.items()
        if any(labels != group[0] for labels in group)
        and ("age" not in group[0] or _are_ages({each["age"] for each in group}))
    }


def _are_ages(labels: Collection[str]) -> bool:
    """Returns whether labels are ages. Two closed bands may be dates, and bands that mostly overlap are codes."""
    apart = _separate_bands(labels)
    return 3 * len(apart) > len(labels) and len(apart) + any(band.high is None for band in apart.values()) > 2


def _choose_year(block: SourceBlock, found: Inspection) -> None:
    """Finds the year: in a column, or else in a title or a name. If there is none, guesses it and says so."""
    columns = [column for column in found.filled if column not in block.key_columns]
    for form, cut in (
        (rf"{YEAR.pattern}(\.0+)?", ""),
        (rf"{YEAR.pattern}[-/ ]?[QTM\d].*", "[:4]"),
        (rf".*[-/. ]{YEAR.pattern}", "[-4:]"),
    ):
        dated = [column for column in columns if all(re.fullmatch(form, label) for label in distinct(column.cells))]
        named_as_dates = [column for column in dated if _DATE_NAME.search(fold(column.name))]
        # In a column with any other name, real years repeat across areas, unlike founding dates or counts near 2,000.
        others = [column for column in dated if not block.level or 2 * column.size <= len(column.cells)]
        if year := next(iter(named_as_dates or (others if not cut and len(columns) > len(dated) + 1 else [])), None):
            if not named_as_dates:
                block.doubt(f'"{year.name}" was guessed to be the year, from its values.')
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
    if stated:
        place, year = next(iter(stated.items()))
        block.keys["year"], block.comments["year"] = int(year), f"taken from {place}"
        if place not in titles:
            block.doubt(f"The year {year} comes only from {place}, where it may mean something else.")
    else:
        block.keys["year"] = date.today().year
        block.comments["year"] = "A GUESS: the file states no year"
        block.doubt(f"The file states no year, so {block.keys['year']} is only a guess. Set year.")


def _unpivot_compound_names(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Unpivots columns whose names hold several labels, as "Sex: Male; Age: 15" does, and returns them."""
    form = r"\w[\w ]*: [^;]+(; \w[\w ]*: [^;]+)+"
    spread = [column for column in found.columns if column.holds != "text" and re.fullmatch(form, column.name)]
    if len(spread) < 2:
        return []
    parts = spread[0].name.split("; ")
    fixed = [part for part in parts if all(part in column.name.split("; ") for column in spread)]
    keys = [part.partition(":")[0] for part in parts]
    pattern = "; ".join(
        part if part in fixed else f"{key}: {{{slug(key)}}}" for key, part in zip(keys, parts, strict=True)
    )
    block.keys |= {"values": ["value"], "unpivot": {"value": pattern}, "by": NamePattern(pattern).names}
    _choose_year(block, found)
    return spread


def _long_form_measures(block: SourceBlock, found: Inspection) -> list[ColumnProfile]:
    """Chooses the measures of a table that needs no unpivoting, with any survey weight or margins of error."""
    numbers = [each for each in found.columns if each.holds in ("numbers", "years") and each not in block.key_columns]
    if "value" in block.preset.get("columns", {}):
        block.keys["values"] = ["value"]
        return [column for column in numbers if fold(column.name).startswith("obs_value")]
    measures = [column for column in numbers if column.holds == "years" or not column.is_label] or numbers[-1:]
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
        block.doubt("No column of figures was recognised, so the rows are counted.")
    elif len(chosen) > _MAX_VALUES:
        block.comments["values"] = f"the first {_MAX_VALUES} of {len(chosen)} columns of numbers"
    return measures


def _choose_by_columns(block: SourceBlock, columns: list[ColumnProfile], sheet: Sheet) -> None:
    """Sets `by` to the columns that distinguish the rows of one area and year."""
    keys, by = list(block.key_columns), []
    groups = combinations(keys)
    for column in sorted(columns, key=lambda column: column.holds == "numbers"):
        if column in keys or not column.is_label or column.cells.isna().mean() > 0.5 or "\\" in column.name:
            continue
        if (more := combinations([*keys, column])) <= 1.1 * groups:
            continue
        keys, groups, labels = [*keys, column], more, column.cells.dropna().unique().tolist()
        if _QUANTITY_COLUMNS.fullmatch(fold(column.name)) or column.name in sheet.quantities:
            block.put("keep", column.key, labels[0])
            doubt = f'"{column.name}" has several quantities, and the first was kept: {listed(labels)}.'
            block.doubt(doubt, loses_figures=True)
            continue
        by.append(block.name(column))
        if (total := sheet.totals.get(column.name)) and not is_total(total):
            doubt = f'The file declares "{total}" to be the total of "{column.name}", so it was dropped.'
            block.drop(by[-1], [total], doubt, are_totals=True)
        _drop_overlapping(block, by[-1], labels)
    if by:
        block.keys["by"] = [*by, *block.keys.get("by", [])]


def _drop_overlapping(block: SourceBlock, name: str, labels: list[str]) -> None:
    """Drops the bands that overlap others, if the labels are ages."""
    bands, apart = age_bands(labels), _separate_bands(labels)
    if 2 * len(bands) > len(labels) and (overlapping := [label for label in bands if label not in apart]):
        block.drop(name, overlapping, f"The ages {listed(overlapping)} overlap others, and were dropped.")


def _separate_bands(labels: Collection[str]) -> dict[str, AgeBand]:
    """Returns age bands that do not overlap, preferring the narrowest."""
    bands, chosen = age_bands(labels), []
    for label in sorted(bands, key=lambda label: (bands[label].low, bands[label].high is None, bands[label].high or 0)):
        if not any(bands[label].overlaps(bands[other]) for other in chosen[-1:]):
            chosen.append(label)
    return {label: bands[label] for label in chosen}

"""Cleans labels: gives each one spelling, recodes them, and parses years."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...study.errors import count, listed
from ...study.extract import category_codes, unread
from ...study.labels.age_labels import age_band, age_bands, dated_band
from ...study.labels.label_forms import fold
from ..common.cells import distinct, drop_unused_labels, relabel, sum_by_label, with_blanks
from ..common.notes import Notes
from ..common.patterns import describe_unplaced, label_matcher
from ..common.publisher_terms import strip_footnote


def replace_labels(
    column: pd.Series, name: str, changes: Mapping[str, str], why: str, file: str, notes: Notes
) -> pd.Series:
    """Replaces labels by `changes`, and adds a note with examples and the reason `why`."""
    changes = {old: new for old, new in changes.items() if old != new}
    if not changes:
        return column
    examples = listed((f'"{old}" as "{new}"' for old, new in changes.items()), 3)
    notes.add("labels", f'In "{name}", read {examples}: {why}.', file)
    return relabel(column, lambda label: changes.get(label, label))


def strip_float_suffix(column: pd.Series, name: str, file: str, notes: Notes) -> pd.Series:
    """Removes ".0" from codes that were saved as floats, unless other labels have real fractions."""
    column = drop_unused_labels(column)
    labels = distinct(column)
    if any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", label) for label in labels):
        return column
    whole = {label: found[1] for label in labels if (found := re.fullmatch(r"(\d+)[.,]0{1,2}", label))}
    return replace_labels(column, name, whole, "they are codes, not numbers", file, notes)


def unify_spellings(column: pd.Series, name: str, file: str, notes: Notes) -> pd.Series:
    """Gives each label one spelling.

    Removes ".0" from codes, and restores age bands that became dates. Of spellings that differ only in letter case or a
    final full stop, the most frequent is used.
    """
    column = _restore_age_bands(strip_float_suffix(column, name, file, notes), name, file, notes)
    labels = distinct(column)
    keys = [fold(label).rstrip(".") for label in labels]
    if len(set(keys)) == len(keys):
        return column
    usual: dict[str, str] = {}
    for at in np.argsort(-sum_by_label(column), kind="stable"):
        usual.setdefault(keys[at], labels[at])
    changes = {label: usual[key] for label, key in zip(labels, keys, strict=True)}
    return replace_labels(column, name, changes, "they differ only in letter case or punctuation", file, notes)


def _restore_age_bands(column: pd.Series, name: str, file: str, notes: Notes) -> pd.Series:
    """Restores age bands that a spreadsheet turned into dates, if the column's other labels are age bands."""
    labels = distinct(column)
    if len(labels) >= 300:
        return column
    dates = {label: str(band) for label, band in age_bands(labels).items() if dated_band(label) or not age_band(label)}
    if not dates or not any(age_band(label) and not label.isdecimal() for label in labels if label not in dates):
        return column
    return replace_labels(column, name, dates, "a spreadsheet has turned these bands into dates", file, notes)


def recode(column: pd.Series, name: str, groups: Mapping[str, list[str]], file: str, notes: Notes) -> pd.Series:
    """Replaces each label with the first group that matches it. Labels that match no group stay as they are."""
    column = drop_unused_labels(column)
    tests = {new: label_matcher(patterns, distinct(column)) for new, patterns in groups.items()}
    found = {
        label: next((new for new, test in tests.items() if test(label)), None) for label in [*distinct(column), ""]
    }
    if (blank := found.pop("")) is not None and column.isna().any():
        column = with_blanks(column)
        found[""] = blank
    left = [f'"{label}"' for label, new in found.items() if new is None and label not in groups]
    rest = f" No group matches {listed(left)}, which stay as they are." if left else ""
    named = [pattern for patterns in groups.values() for pattern in patterns]
    if unplaced_text := describe_unplaced(named, [label for label in found if label and label not in groups]):
        message = f'recode of "{name}": {unplaced_text} Name each label in a group, or in drop.'
        notes.add("recode", message, file, severity="warning")
    changed = sum(new is not None for new in found.values())
    into = listed(group or "empty cells" for group in groups)
    notes.add("recode", f'Recoded {count(changed, "label")} of "{name}" into {into}.{rest}', file)
    return relabel(column, lambda label: label if found[label] is None else str(found[label]))


def parse_years(column: pd.Series) -> dict[str, pd.Series]:
    """Returns the column `year` as floats, and its `unread` column if any label is not a year."""
    column = drop_unused_labels(column)
    found = {
        label: re.fullmatch(r"(\d)[., ]?(\d{3})(?:[.,]0+)?", fold(strip_footnote(label))) for label in distinct(column)
    }
    values = np.array([*(float(match[1] + match[2]) if match else np.nan for match in found.values()), np.nan])
    result = {"year": pd.Series(values[category_codes(column)], index=column.index, copy=False)}
    if not all(found.values()):
        result[unread("year")] = relabel(column, lambda label: "" if found[label] else label)
    return result

"""Checks that a file is the one that its preset was written for."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from ..errors import Finding, InputError, count, listed
from ..labels.label_forms import fold_name
from .bureau_sums import broken_sums, summed_columns
from .presets import IDENTIFYING_COLUMNS, IPUMS_CPS_CODES, IPUMS_USA_CODES, PRESETS
from .race_presets import AGE_PRESET_OF, check_groups, group_columns
from .reading_keys import TableFile

_2010S, _INTERCENSAL, _2020S = "us-county-ages-2010s", "us-county-ages-2010s-intercensal", "us-county-ages-2020s"
_MOST_YEAR_CODES = {_2010S: 14, _INTERCENSAL: 12, _2020S: 11}
_FEWEST_CHANGES = 20
"""Fewer figures than this, of those that change in a year, do not show how far apart the dates are."""


def checked_columns(preset: str | None, names: Sequence[str]) -> list[int]:
    """Returns the positions of the figures that `check_preset` needs, whether or not the study reads them."""
    return [*group_columns(preset, names), *summed_columns(preset, names)]


def check_preset(
    options: TableFile, file: str, names: Sequence[str], cells: pd.DataFrame, people: Collection[int]
) -> list[Finding]:
    """Refuses a file that its preset would read for the wrong years, and returns a warning for any lesser doubt.

    `names` are the file's columns, and `cells` holds them by position. `people` are the positions of its counts.
    """
    preset, doubts = options.preset, []
    has = {fold_name(part) for name in names for part in re.split(r"[:,\\]", name)}
    if preset and not _is_identified(preset, has):
        usual = " or ".join(listed(each.split()) for each in IDENTIFYING_COLUMNS[preset])
        others = [f'"{each}"' for each in IDENTIFYING_COLUMNS if _is_identified(each, has)]
        doubts.append(
            f'The preset "{preset}" is for files that have the columns {usual}, and this one does not. Check the file, '
            + (f"or use the preset {listed(others)}." if others else "or remove the preset.")
        )
    if preset in AGE_PRESET_OF and options.unpivot.get("population") is PRESETS[preset]["unpivot"]["population"]:
        check_groups(file, names, cells)
    doubts += broken_sums(options, names, cells, people)
    by_age = AGE_PRESET_OF.get(preset or "", preset)
    if by_age in _MOST_YEAR_CODES and options.recode.get("YEAR") is PRESETS[by_age]["recode"]["YEAR"]:
        years = next((cells.get(at) for at, name in enumerate(names) if fold_name(name) == "year"), None)
        named, fitting = _presets_by_name(file), _presets_by_contents(years, (cells[at] for at in people))
        if by_age not in (allowed := fitting if named is None else named):
            if preset != by_age:
                allowed = [name for name, each in AGE_PRESET_OF.items() if each in allowed]
            remedy = "Use the preset " + " or ".join(f'"{each}"' for each in allowed) if allowed else "Give recode.YEAR"
            evidence = "its figures" if named is None else "its name"
            remedy += ", or give the file the Bureau's own name" if named is None else ""
            raise InputError(f'{file} has different year codes from the preset "{preset}", by {evidence}. {remedy}.')
        if by_age not in fitting:
            doubts.append(
                f'By its figures, the year codes of this file are not those of the preset "{preset}", so it may be '
                "read for the wrong years. Check that it is the file that its name says."
            )
    return [Finding("warning", "preset", doubt, file=file) for doubt in doubts]


def county_ages_preset(file: str, years: pd.Series, figures: Iterable[pd.Series]) -> str | None:
    """Returns the preset for one of the Census Bureau's files by age, or None if it cannot be told."""
    if (fitting := _presets_by_name(file)) is None:
        fitting = _presets_by_contents(years, figures)
        if len(fitting) > 1 and _numbers(years).max() < _MOST_YEAR_CODES[_INTERCENSAL]:
            fitting = [each for each in fitting if each != _INTERCENSAL]
    return fitting[0] if len(fitting) == 1 else None


def without_unknown_values(
    column: pd.Series, options: TableFile, file: str, names: Sequence[str], at: int, notes: list[Finding]
) -> pd.Series:
    """Empties the cells of the column at `at` that hold its own codes for "missing" or "not applicable".

    A code that the study names in `zero` or `recode` is left for that.
    """
    if options.preset != "ipums":
        return column
    is_cps = any(re.match("ASECWT|H?WTFINL|CPSID|ASECFLAG", name.upper()) for name in names)
    variable = re.sub("_(SP|HEAD|MOM2?|POP2?)$", "", names[at].upper())
    named = {*options.zero, *(text for texts in options.recode.get(str(column.name), {}).values() for text in texts)}
    codes = [
        each for each in (IPUMS_CPS_CODES if is_cps else IPUMS_USA_CODES).get(variable, ()) if str(each) not in named
    ]
    if codes and (found := np.isin(_numbers(column), codes)).any():
        text = f'Read {count(int(found.sum()), "cell")} of "{names[at]}" ({listed(codes)}) as missing, not as amounts.'
        notes.append(Finding("note", "marks", text, file=file))
        return column.mask(found)
    return column


def _is_identified(preset: str, has: set[str]) -> bool:
    return any(set(map(fold_name, each.split())) <= has for each in IDENTIFYING_COLUMNS[preset])


def _presets_by_name(file: str) -> list[str] | None:
    """The presets that fit the vintage in a file's name. None if it has none."""
    if not (found := re.findall(r"est(20\d\d|\d\d(?=int))[-_]?(int)?", file.lower())):
        return None
    vintage, is_intercensal = int(found[-1][0]), bool(found[-1][1])
    if is_intercensal:
        return [_INTERCENSAL] if vintage == 2020 else []
    return [_2010S] if 2010 < vintage <= 2020 else [_2020S] if 2020 < vintage <= 2030 else []


def _presets_by_contents(years: pd.Series | None, figures: Iterable[pd.Series]) -> list[str]:
    """The presets that the number of year codes, and the changes between the first four, do not rule out.

    In the vintages of the 2010s, codes 1 and 2 are both census day, and 3 is a quarter of a year later. In the others,
    2 is that quarter later, and 3 is a year after it.
    """
    if years is None:
        return list(_MOST_YEAR_CODES)
    codes = _numbers(years)
    fitting = [preset for preset, most in _MOST_YEAR_CODES.items() if not (codes > most).any()]
    dates = [codes == code for code in (1, 2, 3, 4)]
    if len({each.sum() for each in dates}) > 1:
        return fitting
    changes = [np.abs(np.diff([_numbers(column[each]) for each in dates], axis=0)) for column in figures]
    steps = np.nan_to_num(np.hstack([np.zeros((3, 0)), *changes]))
    if np.count_nonzero(steps[2]) < _FEWEST_CHANGES:
        return fitting
    first, second = steps[:2].sum(axis=1) / steps[2].sum()
    if 10 * first < second < 0.6:
        return [each for each in fitting if each == _2010S]
    if 0.1 < first < 0.6 < second:
        return [each for each in fitting if each != _2010S]
    return fitting


def _numbers(column: pd.Series) -> np.ndarray:
    return np.asarray(pd.to_numeric(column.astype(object), errors="coerce"), dtype=np.float64)

"""An office's life table as death rates by single year of age, checked by the life expectancy that it implies."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...estimators.ages.bands import single_years
from ...estimators.ages.life_table_columns import LifeTableColumn, column_rates, life_expectancy
from ...estimators.array_checks import Flags, Floats, Integers
from ...structures.tables.adding import Cells, add_up
from ...structures.tables.coarser_classes import classification
from ...study.errors import InputError, listed
from ...study.labels.age_labels import AgeBand, age_bands, starting_ages
from ..base import Diagnostic, Inputs
from .axis import age_axis, first_ages
from .yearly_components import latest_year

POSSIBLE_EXPECTANCY, USUAL_EXPECTANCY = (10, 100), (40, 90)
"""A life expectancy at birth outside the first range is refused, and outside the second it gets a warning."""
_SHORTEST_TABLE = 80
_MEANINGS = {
    "qx": "the probability of dying within each band",
    "mx": "the yearly death rate in each band",
    "lx": "the survivors to the start of each band",
    "px": "the probability of surviving each band",
}
_IN_OPEN_BAND = {"qx": 1, "px": 0}


@dataclass(frozen=True, eq=False, repr=False)
class LifeTable:
    rates: Floats
    """The death rates, as area x sex x single year of age."""
    diagnostics: list[Diagnostic]
    """The life expectancy at birth of each of the source's tables."""


def life_table(inputs: Inputs, ref: str, holds: LifeTableColumn | None) -> LifeTable:
    """The latest table that may be read. `holds` is what the study declares its column to be."""
    year = latest_year(inputs, ref)
    cells, column = inputs.cells(ref, year), age_axis(inputs).column
    if column not in cells.labels:
        raise InputError(f"{ref} is not classified by {column}, but needs to be. Name a measure that is.")
    if year < inputs.year:
        inputs.note("life table held", f"Where {ref} lacks a year, the latest before it is used.", dated=False)
    named = re.fullmatch(r"n?([qmlp])x", re.sub(r"[\W_]", "", ref.partition(".")[2]).lower())
    if holds is None and named and named[1] != "q":
        text = f'{ref} is read as qx, {_MEANINGS["qx"]}. Say what it holds, as in life_table_holds = "{named[1]}x".'
        inputs.warn("life table column", text, dated=False)
    return inputs.cached(("life table", year), _LifeTableReader(inputs, cells, holds or "qx", year).read)


@dataclass(frozen=True, eq=False, repr=False)
class _LifeTableReader:
    """One year of a source, which has a table for each of its areas and sexes. Each may have bands of its own."""

    inputs: Inputs
    cells: Cells
    holds: LifeTableColumn
    year: int

    def read(self) -> LifeTable:
        inputs, cells, axis, geography = self.inputs, self.cells, age_axis(self.inputs), self.inputs.geography
        bands = self._bands(cells.labels[axis.column])
        sexes = {name: cells.classes(name, labels) for name, labels in axis.others.items() if name in cells.labels}
        axes = sexes | {axis.column: cells.classes(axis.column, list(bands))}
        values = add_up(cells, geography, cells.level, axes).reshape(-1, len(bands))
        present = cells.present(axes).reshape(values.shape) if cells.present else np.ones(values.shape, bool)
        areas = list(geography.codes(cells.level)) if cells.level else [""]
        tables = product(areas, *(each.labels for each in sexes.values()))
        names = [", ".join(filter(None, parts)) or "everyone" for parts in tables]
        years = single_years(axis.ages)
        rates, expectancy = np.empty((len(values), len(years))), np.empty(len(values))
        # Publishers leave the highest ages empty where nobody reached them, and the method does not need those.
        present &= ~(np.isnan(values) & np.array([band.low > years[-1] for band in bands.values()]))
        for pattern in np.unique(present, axis=0):
            rows = np.flatnonzero((present == pattern).all(axis=1))
            own = [names[row] for row in rows]
            table, ages = self._complete(values[rows][:, pattern], pattern, bands, own)
            by_year = column_rates(table, self.holds, ages, np.arange(max(years[-1], ages[-1]) + 1))
            rates[rows], expectancy[rows] = by_year[:, : len(years)], life_expectancy(by_year)
        self._check_expectancy(expectancy, names)
        labels = {column: inputs.labels(column) for column in inputs.series.category_columns}
        of_sex = classification(labels, sexes).of_category[axis.position[:, 0]]
        rates = rates.reshape(len(areas), -1, len(years))[:, of_sex]
        return LifeTable(
            rates[geography.parents(geography.finest, cells.level)] if cells.level else rates,
            [Diagnostic("life expectancy", name, float(each)) for name, each in zip(names, expectancy, strict=True)],
        )

    def _bands(self, labels: Sequence[str]) -> dict[str, AgeBand]:
        """The band of each label, from the youngest."""
        bands = starting_ages(labels, reaching=0) or age_bands(labels)
        if odd := [label for label in labels if label not in bands]:
            raise InputError(f"{self.cells.name} has {listed(odd)}, which is not an age. Recode it, or drop its rows.")
        return dict(sorted(bands.items(), key=lambda item: item[1].low))

    def _complete(
        self, table: Floats, pattern: Flags, bands: Mapping[str, AgeBand], names: list[str]
    ) -> tuple[Floats, Integers]:
        """Checks tables that have the bands in `pattern`. Returns them with an open band last, and their first ages."""
        name, holds, whose = self.cells.name, self.holds, f"in {self.year} for {listed(names, 3)}"
        own = {label: band for (label, band), is_there in zip(bands.items(), pattern, strict=True) if is_there}
        if not own:
            raise InputError(f"{name} lacks figures {whose}. Fill in the life table.")
        needed = single_years(age_axis(self.inputs).ages)[-1]
        last_start = max(band.low for band in bands.values())
        if lacking := [
            f'"{label}"'
            for label, band in bands.items()
            if band.low <= needed
            and (band.low < last_start or holds == "lx")
            and not any(band.overlaps(other) for other in own.values())
        ]:
            raise InputError(
                f"{name} has no row for age {listed(lacking)} {whose}. An absent row does not mean that nobody dies. "
                "Add it."
            )
        ages = first_ages(list(own), f"the life table {name} {whose}", own)
        (last_label, last), is_empty = list(own.items())[-1], np.isnan(table)
        if (gaps := np.argwhere(is_empty if holds == "lx" else is_empty[:, :-1])).size:
            row, at = gaps[0]
            raise InputError(f'{name} is empty at age "{list(own)[at]}" in {self.year} for {names[row]}. Fill it in.')
        self._check_range(table, list(own), names)
        if is_empty.any():
            text = f'{name} is empty at age "{last_label}", the open band. Everyone who reaches it dies in it'
            self.inputs.note("open band empty", f"{text}, at rates that rise from the band before.", dated=False)
        is_final = is_empty[:, -1] | (table[:, -1] == _IN_OPEN_BAND.get(holds, np.nan))
        if last.high is None:
            self._check_open_band(table[:, -1], is_final, last_label)
        elif last.high + 1 < _SHORTEST_TABLE and not is_final.all():
            text = f"{name} ends at age {last.high}, so later death rates are extrapolated. Add the older ages."
            self.inputs.warn("short life table", text, dated=False)
        if last.high is None or holds == "lx" or is_final.any():
            return table, ages
        return np.pad(table, ((0, 0), (0, 1)), constant_values=np.nan), np.append(ages, last.high + 1)

    def _check_range(self, table: Floats, labels: list[str], names: list[str]) -> None:
        """Refuses figures that the declared column cannot have."""
        faults = {"is negative": table < 0}
        if self.holds == "lx":
            faults["rises"] = np.diff(table, prepend=np.inf) > 0
        elif self.holds != "mx":
            faults["is above 1"] = table > 1
        for fault, flags in faults.items():
            if flags.any():
                row, at = np.argwhere(flags)[0]
                where = f'at age "{labels[at]}" in {self.year} for {names[row]}'
                raise InputError(f"{self.cells.name} {fault} {where}. {self._remedy}")

    def _check_open_band(self, figures: Floats, is_final: Flags, label: str) -> None:
        """The open band tells probabilities from rates, which the life expectancy alone may not."""
        if self.holds in _IN_OPEN_BAND and not is_final.all():
            fault = f'is {figures[~is_final][0]:g} at age "{label}", where {self.holds} must be'
            text = f"{self.cells.name} {fault} {_IN_OPEN_BAND[self.holds]}. That figure is not used. {self._remedy}"
            self.inputs.warn("life table column", text, dated=False)
        elif self.holds == "mx" and (figures == 1).all():
            text = f'{self.cells.name} is 1 at age "{label}", as qx would be. {self._remedy}'
            self.inputs.warn("life table column", text, dated=False)

    def _check_expectancy(self, expectancy: Floats, names: list[str]) -> None:
        for low, high in (POSSIBLE_EXPECTANCY, USUAL_EXPECTANCY):
            if (odd := np.flatnonzero(~((low <= expectancy) & (expectancy <= high)))).size:
                found = listed((f"{expectancy[row]:.1f} years for {names[row]}" for row in odd), 3)
                text = f"{self.cells.name} implies a life expectancy at birth in {self.year} of {found}"
                text += f", which is not within {low} to {high}. {self._remedy}"
                if (low, high) == POSSIBLE_EXPECTANCY:
                    raise InputError(text)
                self.inputs.warn("life expectancy", text, dated=False)

    @property
    def _remedy(self) -> str:
        others = "; ".join(f'"{name}" for {meaning}' for name, meaning in _MEANINGS.items() if name != self.holds)
        unit = "" if self.holds == "lx" else ", per person and not per thousand"
        return (
            f"It is read as {self.holds}, {_MEANINGS[self.holds]}{unit}. Correct it or, if it is another column, set "
            f"life_table_holds to {others}."
        )

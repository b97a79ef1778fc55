"""Reads an overlay's weights with the ordinary readers, and turns them into each area's shares."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
import pandas as pd

from ...readers.checks.larger_areas import check_larger_areas, match_names_within_parents
from ...readers.common.cells import drop_unused_labels, label_mask, labels_in, relabel
from ...readers.common.notes import Notes, first_location
from ...readers.common.publisher_terms import is_total
from ...readers.tidy.area_codes import match_areas
from ...readers.tidy.column_definitions import with_preset
from ...readers.tidy.label_cleaning import recode, unify_spellings
from ...readers.tidy.number_parsing import NumberHints
from ...readers.tidy.repeated_rows import combine_repeats, drop_identical
from ...readers.tidy.required_columns import read_tables
from ...readers.tidy.sheet_to_table import ColumnRequest
from ...study.crosswalk_weights import WEIGHT_TOLERANCE
from ...study.errors import InputError, count, figure, listed, plural
from ...study.extract import FILE, LINE, Extract, Snapshot, positions
from ...study.geography import Geography
from ...study.keys.sources.overlay_keys import SHARE, WEIGHT, OverlayFile, stored_weights
from ...study.labels.label_forms import fold_code

_KIND = "overlay weights"
_MOST_ROUNDING = 0.02
"""However few decimals the weights have, a larger gap in an area's total is never put down to rounding."""


def read_weights(name: str, options: OverlayFile, files: Sequence[Snapshot], geography: Geography) -> Extract:
    """Returns a row for each pair of an area and a district, with its `weight` and its `share` of the area.

    The district is null for the part of an area that the file puts in none.
    """
    return _WeightFile(name, with_preset(options), files, geography).extract()


class _WeightFile:
    def __init__(self, name: str, options: OverlayFile, files: Sequence[Snapshot], geography: Geography) -> None:
        self.name, self.options, self.files, self.geography = name, options, files, geography
        self.notes, self.table = Notes(), f"[{stored_weights(name)}]"
        self.rows, self.level = self._read(options, self.notes)

    def extract(self) -> Extract:
        self._keep_known_areas()
        self._refuse_faulty_rows()
        self._refuse_several_years()
        self._resolve_repeats()
        self._mark_outside()
        share = self._shares_of_counts() if self.options.weights_are == "counts" else self._shares_as_given()
        labels = {self.level: self.rows[self.level], self.name: self.rows[self.name]} | self._names()
        # With a year, even an empty one, two versions of the file are compared cell by cell.
        frame = pd.DataFrame({key: drop_unused_labels(cells) for key, cells in labels.items()} | {"year": np.nan})
        frame = frame.assign(**{WEIGHT: self.rows[WEIGHT], SHARE: share, FILE: self.rows[FILE], LINE: self.rows[LINE]})
        frame = frame.loc[share.notna()].reset_index(drop=True)
        sizes = frame.groupby(self.name, observed=True)[SHARE].sum()
        if not sizes.any():
            raise InputError(f"{self.files[0].name} puts nobody in any {self.name}. Check its codes and its weights.")
        if len(empty := sizes.index[sizes == 0]):
            text = f"Every weight of {self.name} {listed(empty)} is zero, and so are the figures."
            text += "" if self.options.weights_are == "counts" else " If they were rounded to zero, give counts."
            self.notes.add(_KIND, text, self.files[0].name)
        return Extract(frame, self.level, list(self.notes))

    def _read(self, options: OverlayFile, notes: Notes) -> tuple[pd.DataFrame, str]:
        """Returns the rows with their codes tidied, and the finest level that has a column."""
        name, file, levels = self.name, self.files[0].name, self.geography.levels
        hints = NumberHints(fractions=options.weights_are != "counts")
        request = ColumnRequest([name], lambda _: [WEIGHT], [f"{name}_name", "year"], levels, number_hints=hints)
        rows, table = read_tables(options, self.files, request, notes)
        if (level := table.level) is None:
            raise InputError(
                f"{file} has no column of a level ({listed(levels)}). Name one in {self.table}, as in "
                f'columns = {{ {levels[0]} = "ITS NAME" }}.'
            )
        rows[name] = unify_spellings(rows[name], name, file, notes)
        for column in (column for column in table.label_names if column in options.recode):
            rows[column] = recode(rows[column], column, options.recode[column], file, notes)
        rows[level] = match_areas(rows[level], level, self.geography, [], file, notes)
        rows[level] = match_names_within_parents(rows, level, self.geography, notes)
        return check_larger_areas(rows, options, level, self.geography, (), notes), level

    def _keep_known_areas(self) -> None:
        rows, level = self.rows, self.level
        is_unknown = positions(rows[level], self.geography.codes(level)) < 0
        if not is_unknown.any():
            return
        codes = listed(rows[level][is_unknown].astype("str").fillna("(empty)").unique())
        if self.options.unknown_areas == "refuse" or is_unknown.all():
            remedy = (
                f'Its codes are like "{self.geography.codes(level)[0]}". Check the column.'
                if is_unknown.all()
                else f'Correct it, choose the rows with keep, or set unknown_areas = "drop" in {self.table}.'
            )
            raise InputError(
                f"{first_location(rows.loc[is_unknown])}: {level} {codes} is not in the geography. {remedy}"
            )
        crossing = set(rows[self.name][is_unknown].dropna()) & set(rows[self.name][~is_unknown].dropna())
        if crossing := sorted(code for code in crossing if not self._is_outside(code)):
            text = (
                f"The codes of {self.name} {listed(crossing)} also have rows outside the geography. Their figures are "
                "for the part inside it."
            )
            self.notes.add(_KIND, text, self.files[0].name)
        self.notes.left_out(rows.loc[is_unknown], "unknown_areas", f"for areas that are not in the geography: {codes}.")
        self.rows = rows.loc[~is_unknown]

    def _refuse_faulty_rows(self) -> None:
        rows = self.rows
        if (faulty := ~(np.isfinite(rows[WEIGHT]) & (rows[WEIGHT] >= 0))).any():
            raise InputError(
                f"{first_location(rows.loc[faulty])}: weight is empty, negative or not a number. Correct it."
            )
        if (totals := label_mask(rows[self.name], is_total)).any():
            label = rows[self.name][totals].iloc[0]
            raise InputError(
                f'{first_location(rows.loc[totals])}: "{label}" is a total, and no {self.name}. Leave it out with '
                f'drop = {{ {self.name} = "{label}" }}.'
            )

    def _refuse_several_years(self) -> None:
        """Counts of two years would be added up, as if they were parts of the area."""
        if "year" not in self.rows:
            return
        dated = self.rows.dropna(subset="year").drop_duplicates([self.level, "year"])
        if (again := dated.duplicated(self.level)).any():
            area = dated[self.level][again].iloc[0]
            years = dated["year"][dated[self.level] == area].tolist()
            raise InputError(
                f"{first_location(dated.loc[again])}: {self.level} {area} has weights for {listed(years)}, but an "
                f'overlay has one set for all years. Choose it with keep = {{ year = "{years[0]}" }} in {self.table}.'
            )

    def _resolve_repeats(self) -> None:
        pair = [self.level, self.name]
        if self.options.repeats == "identical":
            self.rows = drop_identical(self.rows, [*pair, WEIGHT], self.notes)
        self._refuse_two_names()
        if self.options.weights_are == "counts":
            self._warn_of_filtered_counts()
        if self.options.repeats == "sum":
            self.rows = combine_repeats(self.rows, pair, [WEIGHT], (), self.notes)
        elif (twice := self.rows.duplicated(pair) & self.rows[self.name].notna()).any():
            raise InputError(
                f"{first_location(self.rows.loc[twice])}: this {self.level} and {self.name} have a weight already. "
                'Keep one row, or if each row is a further part, set repeats = "sum".'
            )

    def _is_outside(self, code: str) -> bool:
        return fold_code(code) in map(fold_code, self.options.outside)

    def _mark_outside(self) -> None:
        codes, file = self.rows[self.name], self.files[0].name
        present = set(map(fold_code, labels_in(codes)))
        if unused := [code for code in self.options.outside if fold_code(code) not in present]:
            self.notes.add(_KIND, f"outside names {listed(unused)}, which no row has.", file, severity="warning")
        if (blank := codes.isna()).any():
            text = f"The people of {count(int(blank.sum()), 'row')} with an empty code are in no {self.name}."
            self._report_uncovered(self.rows.loc[blank], text)
        self.rows = self.rows.assign(**{self.name: relabel(codes, lambda code: "" if self._is_outside(code) else code)})

    def _report_uncovered(self, rows: pd.DataFrame, text: str) -> None:
        if self.options.partial:
            self.notes.add_for_rows(rows, "not in overlay", text)
        else:
            remedy = f"If the {plural(self.name)} cover only some people, set partial = true in {self.table}."
            self.notes.add_for_rows(rows, "not in overlay", f"{text} {remedy}", "warning")

    def _refuse_two_names(self) -> None:
        """Two districts under one code would be published as one, as happens where each state numbers its own."""
        if (column := f"{self.name}_name") not in self.rows:
            return
        named = self.rows.dropna(subset=[self.name, column])
        named = named.loc[~label_mask(named[self.name], self._is_outside)].drop_duplicates([self.name, column])
        if (again := named.duplicated(self.name)).any():
            code = named[self.name][again].iloc[0]
            names = listed(f'"{name}"' for name in named[column][named[self.name] == code])
            raise InputError(
                f"{first_location(named.loc[again])}: {self.name} {code} has several names: {names}. If it is one "
                f"area, give it one name. If not, join two columns into its code, as in columns = {{ {self.name} = "
                '"{state}{code}" }.'
            )

    def _names(self) -> dict[str, pd.Series]:
        """The column of names, if there is one, with each district's name in all its rows."""
        if (column := f"{self.name}_name") not in self.rows:
            return {}
        names = self.rows[column].astype("str").groupby(self.rows[self.name], observed=True).transform("first")
        return {column: names.astype("str").astype("category")}

    def _by_area(self, values: pd.Series, how: Literal["sum", "size"]) -> pd.Series:
        return values.groupby(self.rows[self.level], observed=True).transform(how)

    def _describe(self, where: pd.Series) -> str:
        areas = positions(self.rows[self.level][where], self.geography.codes(self.level))
        return self.geography.describe(np.unique(areas), self.level)

    def _shares_of_counts(self) -> pd.Series:
        """An area whose counts are all zero has no shares, unless it has only one row."""
        weights = self.rows[WEIGHT]
        if self.options.partial and self.rows[self.name].notna().all():
            text = (
                f"The overlay is partial, but no row counts people who are in no {self.name}. So all the people of "
                f"each {self.level} in the file go to its {plural(self.name)}. Add a row with an empty code for the "
                f"rest of each {self.level}, even if that is 0, or give shares."
            )
            self.notes.add(_KIND, text, self.files[0].name, severity="warning")
        sums = self._by_area(weights, "sum")
        return (weights / sums).mask((sums == 0) & (self._by_area(weights, "size") == 1), 1.0)

    def _warn_of_filtered_counts(self) -> None:
        """Counts are divided by their area's total, so a filter that leaves out part of an area inflates the rest."""
        if not (self.options.keep or self.options.drop):
            return
        with suppress(InputError):  # The rows that were left out need not be readable.
            unfiltered = self.options.model_copy(update={"keep": {}, "drop": {}, "unknown_areas": "drop"})
            every, _ = self._read(unfiltered, Notes())
            if "year" in every:
                every = every.loc[every["year"].isna() | every["year"].isin(self.rows["year"].tolist())]
            if self.options.repeats == "identical":
                every = drop_identical(every, [self.level, self.name, WEIGHT], Notes())
            every = every.loc[~label_mask(every[self.name], is_total)]
            whole = every[WEIGHT].groupby(every[self.level].astype("str")).sum()
            before = self.rows[self.level].astype("str").map(whole)
            if (is_cut := before > self._by_area(self.rows[WEIGHT], "sum") * (1 + 1e-9)).any():
                text = (
                    f"keep or drop leaves out some counts of {self._describe(is_cut)}, so all their people go to the "
                    f"rows that remain. If those counts are of people in no {self.name}, name their codes in outside."
                )
                self.notes.add_for_rows(self.rows.loc[is_cut], _KIND, text, "warning")

    def _shares_as_given(self) -> pd.Series:
        """Scales an area's shares to add up to 1 only if rounding in the file explains the difference."""
        whole = 100 if self.options.weights_are == "percentages" else 1
        shares = self.rows[WEIGHT] / whole
        sums = self._by_area(shares, "sum")
        decimals = next((places for places in range(2, 9) if np.allclose(shares, shares.round(places), 0, 1e-12)), 7)
        rounding = np.minimum(self._by_area(shares, "size") * 0.5 * 10.0**-decimals - 1e-12, _MOST_ROUNDING)
        tolerance = np.maximum(rounding, WEIGHT_TOLERANCE)
        if (too_much := sums - 1 > tolerance).any():
            first = self.rows.loc[too_much].iloc[:1]
            others = " or ".join(f'"{each}"' for each in ("percentages", "counts") if each != self.options.weights_are)
            raise InputError(
                f"{first_location(first)}: the weights of {self.level} {first[self.level].iloc[0]} add up to "
                f"{figure(round(whole * sums[too_much].iloc[0], 6))}, which is more than {whole}. A weight is the "
                f"share of the {self.level} that lies in the {self.name}, and not the other way round. If these are "
                f"no {self.options.weights_are}, set weights_are = {others} in {self.table}."
            )
        # Where an overlay leaves people out, a small gap may be real.
        is_partial = self.options.partial or (1 - sums > tolerance).any()
        is_short = 1 - sums > (rounding if is_partial else tolerance)
        if is_short.any():
            text = (
                f"The weights of {self._describe(is_short)} add up to less than {whole}, and to as little as "
                f"{figure(round(whole * sums.min(), 6))}. The rest of their people are in no {self.name}."
            )
            self._report_uncovered(self.rows.loc[is_short], text)
        if (is_scaled := ~is_short & ((sums - 1).abs() > 1e-9)).any():
            text = (
                f"Scaled the rounded weights of {self._describe(is_scaled)} to add up to {whole}. They were off by "
                f"{figure(round(whole * (sums[is_scaled] - 1).abs().max(), 9))} at most."
            )
            self.notes.add_for_rows(self.rows.loc[is_scaled], _KIND, text)
        return shares / sums.mask(is_short, 1.0)

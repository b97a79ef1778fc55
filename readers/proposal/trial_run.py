"""Runs a proposed block on its file, and corrects the block until it reads the file cleanly."""

import re
from dataclasses import dataclass

import pandas as pd
from pydantic import ValidationError

from ...study.errors import InputError, count, figure, listed, plural
from ...study.extract import OUTSIDE, Snapshot, unread
from ...study.geography import Geography
from ...study.keys.sources.source_keys import Source
from ..checks.double_counting import HiddenTotalError
from ..common.cells import key_ids, labels_in
from ..common.notes import Notes, StatedTotal
from ..common.publisher_terms import contains_total_word
from ..extracts import read_source
from .area_columns import larger_areas
from .source_block import SourceBlock

_MAX_RUNS = 8
_LARGER = "larger area"


@dataclass(eq=False)
class TrialRun:
    """Repeated test runs of a proposed block, each of which may add options to it."""

    block: SourceBlock
    files: list[Snapshot]
    geography: Geography | None
    """The study's geography. Without one, the areas are taken from the file."""

    def __post_init__(self) -> None:
        self._larger_area_totals: list[StatedTotal] = []
        self._areas: list[str] = []

    def run(self) -> list[str]:
        """Runs and corrects the block, and returns the lines that report its totals. Adds any doubts to the block."""
        for _ in range(_MAX_RUNS):
            notes = Notes()
            try:
                source = Source.model_validate(self.block.keys)
                frame = read_source(source, self.files, self.geography or self._file_geography(), notes).frame
                frame = frame.loc[~frame[OUTSIDE]] if OUTSIDE in frame else frame
                changed = [self._fix_cells(frame, source), self._fix_areas(frame, source)]
                is_settled = not (
                    any(changed) or self._fix_totals(frame, source, notes) or self._fix_repeats(frame, source)
                )
            except HiddenTotalError as error:
                doubt = f'"{error.label}" in "{error.column}" is the sum of the others, and was dropped.'
                self.block.drop(error.column, [error.label], doubt, are_totals=True)
                continue
            except (InputError, ValidationError) as error:
                fault = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
                self.block.doubts.insert(0, f"THE BLOCK DOES NOT RUN AS IT STANDS. {fault}")
                return []
            if is_settled:
                for note in (note for note in notes if note.severity != "note"):
                    self.block.doubt(note.message, loses_figures=note.kind in ("layout", "short_rows"))
                if undated := int(frame.loc[frame["year"].isna(), source.values].count().sum()):
                    self.block.doubt(f"No year is given for {count(undated, 'figure')}.", loses_figures=True)
                return self._totals(frame, source, [*notes.totals, *self._larger_area_totals])
        self.block.doubts.insert(0, "THE BLOCK DOES NOT RUN AS IT STANDS. Try it with `postcensal check`.")
        return []

    def _file_geography(self) -> Geography:
        """Makes a geography of the areas that were found in the file."""
        level, areas = self.block.level or "area", self._areas or ["\0"]
        length = self.block.parent_code_length
        codes = {level: areas} | ({_LARGER: [area[:length] for area in areas]} if length else {})
        return Geography(pd.DataFrame(codes), list(codes))

    def _fix_cells(self, frame: pd.DataFrame, source: Source) -> bool:
        """Sets `flags`, `missing` and `signed` for the cells that need them. Returns whether the block changed.

        A cell with a digit in it is never taken for a mark of a missing value, because its figure would be lost.
        """
        keys, before = self.block.keys, repr(self.block.keys)
        unreadable = [frame[name] for name in frame.columns if name.startswith(unread(""))]
        texts = sorted({text for column in unreadable for text in column.dropna().unique()})
        if not source.flags and any(re.fullmatch(r"[\d.,]+ ?[a-z]{1,3}", text) for text in texts):
            keys["flags"] = True
        elif marks := [text for text in texts if not re.search(r"\d", text) and text not in source.missing][:10]:
            keys["missing"] = [*source.missing, *marks]
            self.block.comments["missing"] = "move any mark that means zero to the option zero"
            self.block.doubt(f"Check that these marks mean a missing figure, and not zero: {listed(marks)}")
        elif texts:
            doubt = f"THE BLOCK DOES NOT RUN until these cells are corrected or in missing: {listed(texts)}"
            self.block.doubt(doubt, loses_figures=True)
        if signed := [name for name in source.values if (frame[name] < 0).any()]:
            keys["signed"] = signed
        return repr(keys) != before

    def _fix_totals(self, frame: pd.DataFrame, source: Source, notes: Notes) -> bool:
        """Settles a label such as "Total stated" that the others do not add up to. Returns whether there was one."""
        level = self.block.level
        keys = [*source.by, *([level] if level and level in frame else [])]
        for name in source.by if self.geography else keys:
            # A row that has no others beside it is data, whatever its label.
            rows = frame.loc[frame.duplicated(["year", *(key for key in keys if key != name)], keep=False)]
            sums = rows.groupby(name, observed=True)[source.values[0]].sum()
            labels = [str(label) for label in sums.index if contains_total_word(str(label))]
            if len(labels) in (0, len(sums)) or source.is_microdata:
                continue
            shown = f'In "{name}", the other rows do not add up to what looks like a total: {listed(labels)}.'
            if name != level and sums.idxmax() in labels and not any(total.column == name for total in notes.totals):
                self.block.put("keep", name, sums.idxmax())
                self.block.doubt(f"{shown} The total was kept, and the others were dropped.", loses_figures=True)
            else:
                self.block.drop(name, labels, f"{shown} The total was dropped.")
            return True
        return False

    def _fix_areas(self, frame: pd.DataFrame, source: Source) -> bool:
        """Drops areas that the geography lacks, or that are sums of others. Returns whether another run is needed."""
        block, level = self.block, self.block.level
        if not level or level not in frame:
            return False
        labels = labels_in(frame[level])
        if self.geography:
            unknown = [label for label in labels if label not in self.geography.codes(level)]
            if unknown := unknown + ["no code"] * bool(frame[level].isna().any()):
                block.keys["unknown_areas"] = "drop"
                block.doubt(
                    f"Rows for areas that the geography lacks are left out: {listed(unknown)}.", loses_figures=True
                )
            return bool(unknown)
        if self._areas:
            return False
        rows, measure = _latest_full_year(frame, source.values[0]), source.values[0]
        sums = _by_area(rows, level, measure)
        larger = [] if source.is_microdata else larger_areas(sums, block.named_totals)
        if larger and len(earlier := frame.loc[frame["year"] < rows["year"].min()].dropna(subset=measure)):
            # A figure that equals a sum by chance will not do so in another year too.
            before = _by_area(_latest_full_year(earlier, measure), level, measure)
            again = set(larger_areas(before, block.named_totals))
            larger = [label for label in larger if label in again or not before.get(label) or not again]
        if larger:
            doubt = f"Dropped as sums of other areas ({len(larger):,}): {listed(larger)}."
            block.drop(level, larger, doubt, are_totals=True)
            year = f"{rows['year'].iloc[0]:.0f}"
            self._larger_area_totals += [StatedTotal(f'"{label}"', measure, year, sums[label]) for label in larger]
        self._areas, rest = [label for label in labels if label not in larger], sums.drop(larger)
        if len(nameless := frame.loc[frame[level].isna(), source.values]):
            figures = count(int(nameless.notna().any(axis=1).sum()), "row")
            doubt = f"Rows with no {level} were dropped, among them {figures} with figures."
            block.drop(level, [""], doubt, are_totals=not nameless.count().any())
        if totals := [label for label in dict.fromkeys(block.named_totals) if label in rest.index]:
            block.doubt(f"By their names, these may add up other areas, but they were kept: {listed(totals)}.")
        elif len(rest) > 20 and rest.max() > rest.sum() / 3:
            block.doubt(f'"{rest.idxmax()}" holds {rest.max() / rest.sum():.0%} of the sum. It may add up other areas.')
        return True

    def _fix_repeats(self, frame: pd.DataFrame, source: Source) -> bool:
        """Sets `repeats` if rows share a key. Returns whether the block changed."""
        keys = [*(column for column in [self.block.level] if column in frame), "year", *source.by]
        repeated = len(frame) - key_ids(frame, keys).max() - 1
        if source.is_microdata or not repeated:
            return False
        copies = len(frame) - key_ids(frame, [*keys, *source.values]).max() - 1
        if self.block.date_column and copies != repeated and not source.count:
            raise InputError(
                f'"{self.block.date_column}" has several dates in a year. For a stock, such as a population, choose '
                'one in each with keep. For a flow, such as births, add them up with repeats = "sum".'
            )
        self.block.keys["repeats"] = "identical" if copies == repeated else "sum"
        fault = f"Some rows ({repeated:,}) repeat the area, year and labels of another,"
        if copies == repeated:
            self.block.doubt(f"{fault} with the same figures, and were left out.", loses_figures=True)
        else:
            risk = "That is wrong if some are totals, other quantities or other places of one name."
            self.block.doubt(f"{fault} and were added up. {risk}")
        return True

    def _totals(self, frame: pd.DataFrame, source: Source, file_totals: list[StatedTotal]) -> list[str]:
        """Returns the lines that give the sum of each measure, and compare it with the file's own total."""
        measure, level = source.values[0], self.block.level
        rows = _latest_full_year(frame, measure)
        if not len(rows):
            self.block.doubt(f'"{measure}" has no figures.')
            return []
        year, weights = f"{rows['year'].iloc[0]:.0f}", rows[source.weight] if source.weight else 1
        size = rows[level].nunique() if level and level in frame else 0
        areas = f"{size:,} {plural(level, size)}" if level and size else "no areas"
        gaps = f" and {count(empty, 'missing figure')}" if (empty := int(rows[measure].isna().sum())) else ""
        lines = [f"The block gives {count(len(frame), 'row')}. For {year}, with {areas}{gaps}:"]
        sums = {name: round((rows[name] * weights).sum(), 0 if source.weight else 2) for name in source.values}
        lines += [
            f"  {name} adds up to {figure(value)}{' with the weights' * source.is_microdata}"
            for name, value in sums.items()
        ]
        # Some of a file's totals cover only a part of it, or are counted under several labels.
        stated = [total for total in file_totals if (total.measure, total.year) == (measure, year)]
        stated = [total for total in stated if total.value > sums[measure] / 10]
        if best := min(stated, key=lambda total: abs(total.value - sums[measure]), default=None):
            # Only a total of all areas shows that none is missing, and that none contains another.
            of_areas = [total.value for total in stated if total.column in (None, level)]
            is_proven = any(abs(value - sums[measure]) < 0.5 for value in of_areas)
            checked = {total.column for total in file_totals} - {level}
            checked |= {level} if self.geography or is_proven else set()
            labels = [name for name in [level, *source.by] if name and name in rows and rows[name].nunique() > 1]
            unchecked = [name for name in labels if name not in checked]
            if abs(difference := sums[measure] - best.value) >= 0.5:
                verdict = f"differs by {figure(round(difference, 2))}"
            elif self.block.loses_figures:
                verdict = "proves nothing, since figures may be left out or repeated"
            elif level in unchecked:
                verdict = "proves nothing about the areas, since it is a sum over the same ones"
            else:
                verdict = "agrees" + f", though it does not check {listed(unchecked)}" * bool(unchecked)
            lines.append(
                f"The file's own total of {measure}, from {best.what}, "
                f"is {figure(round(best.value, 2))}, which {verdict}."
            )
            if abs(difference) > 0.005 * abs(best.value):
                self.block.doubt(
                    "The sum differs from the file's own total. Rows may overlap or be missing, or be rates."
                )
            elif unchecked:
                self.block.doubt(f"No total in the file shows that the labels of {listed(unchecked)} do not overlap.")
        elif not source.is_microdata:
            self.block.doubt("The file shows no total of its own. Compare the sum with a published figure.")
        return lines


def _latest_full_year(frame: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Returns the rows of the latest year that is nearly as complete as any other."""
    sizes = frame.groupby("year")[measure].count()
    full = sizes.index[(sizes >= 0.7 * sizes.max()) & (sizes > 0)]
    return frame.loc[frame["year"] == full.max()]


def _by_area(rows: pd.DataFrame, level: str, measure: str) -> pd.Series:
    return rows.groupby(rows[level].astype("str"), sort=False)[measure].sum()

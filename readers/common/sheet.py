"""One table of a file, whatever its format."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...study.errors import Finding, InputError, listed
from ...study.extract import LINE
from ...study.labels.label_forms import clean, fold_name
from .cells import as_text, relabel
from .notes import Notes

CELLS = "_cells"
"""The number of cells in each row of a text file whose rows differ in length."""

Needs = Mapping[int, bool]
"""The positions of the columns to read, each with whether it holds numbers."""


@dataclass
class Sheet:
    name: str
    names: list[str]
    """The columns. One with no name is called by its position, as in "#7"."""
    load: Callable[[Needs, Notes], pd.DataFrame]
    """Reads the rows. Columns are keyed by position; beside them are `LINE`, the `captions`, and perhaps `CELLS`."""
    format: str
    aliases: list[list[str]] = field(default_factory=list)
    """For each column, its other names in a header of several rows."""
    header_lines: list[int] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    """The labels that stand above the header, or above each block of a stacked file."""
    fields: dict[str, str] = field(default_factory=dict)
    """Labels taken from the name of the file, the member or the sheet."""
    separator: str | None = None
    encoding: str | None = None
    encoding_guessed: bool = False
    title: str = ""
    """Its name in a workbook."""
    above: list[str] = field(default_factory=list)
    """The text above the header."""
    quantities: list[str] = field(default_factory=list)
    """The columns whose labels the file itself declares to be different quantities."""
    totals: dict[str, str] = field(default_factory=dict)
    """For a column, the label that the file declares to stand for all."""
    size: int = 0
    """The number of its cells, where that is known before they are read."""
    notes: list[Finding] = field(default_factory=list)
    """What was found in opening it."""

    def find(self, name: str) -> int | None:
        """The position of a column. Its exact name counts first, then its folded name, then its aliases."""
        if name.startswith("#") and name[1:].isdecimal() and 0 < int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        folded = fold_name(name)
        found = (
            [at for at, other in enumerate(self.names) if other == name]
            or [at for at, other in enumerate(self.names) if fold_name(other) == folded]
            or [at for at, others in enumerate(self.aliases) if folded in map(fold_name, others)]
        )
        if len(found) > 1:
            raise InputError(
                f'{self.place}: the columns {listed(f"#{at + 1}" for at in found)} are all called "{name}". '
                f'Choose one by its position, as in columns = {{ NAME = "#{found[0] + 1}" }}.'
            )
        return found[0] if found else None

    def close(self) -> None:
        """Lets go of the file's bytes, which `load` holds."""
        del self.load

    @property
    def place(self) -> str:
        return f"{self.name}, line {self.header_lines[0]}" if self.header_lines else self.name


def score(names: Sequence[str], hints: Collection[str]) -> int:
    """How many of the folded names in `hints` are among `names`."""
    return len({fold_name(name) for name in names if name}.intersection(hints))


class NoTableError(InputError):
    """A file, or a part of one, is empty or holds something else."""


class SeveralTablesError(InputError):
    """A workbook or an archive has several parts that could be meant. `sizes` has each, with its number of cells."""

    def __init__(self, name: str, option: str, sizes: Mapping[str, int]) -> None:
        self.option, self.sizes = option, sizes
        super().__init__(
            f'{name} holds several tables: {listed(sizes)}. Choose with {option} = "{next(iter(sizes))}", or with a '
            "list or pattern."
        )


def column_sheet(
    name: str, names: list[str], kind: str, read: Callable[[list[int]], list[pd.Series]], first: int = 1
) -> Sheet:
    """For a format that names its own columns. `read` gives those at some positions. A row's line is its number."""

    def load(needs: Needs, notes: Notes) -> pd.DataFrame:
        positions = list(needs) or [0]
        frame = pd.DataFrame({at: _column(column) for at, column in zip(positions, read(positions), strict=True)})
        frame[LINE] = np.arange(first, first + len(frame))
        return frame

    if not names:
        raise InputError(f"{name} has no columns. Export or download it again.")
    return Sheet(name, [clean(text) or f"#{at + 1}" for at, text in enumerate(names)], load, kind)


def _column(column: pd.Series) -> pd.Series:
    """Numbers stay numbers, but for whole ones too long for a float, which are codes."""
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return relabel(column, as_text)
    if pd.api.types.is_numeric_dtype(column) and not (column.dtype.kind in "iu" and (column.abs() > 2**53).any()):
        return column.astype("float64")
    return relabel(column.astype("category"), as_text)

"""One table of a file, whatever its format."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...study.errors import Finding, InputError, listed
from ...study.extract import LINE
from ...study.labels.label_forms import clean, fold_name
from .cells import as_texts
from .notes import Notes

CELL_COUNT = "_cells"
"""The column that holds the number of cells in each row, for a text file whose rows differ in length."""

ColumnsToRead = Mapping[int, bool]
"""The positions of the columns to read, each with whether the column holds numbers."""


@dataclass
class Sheet:
    """One table of a file. Its header has been read, and `load` reads its rows."""

    name: str
    names: list[str]
    """The names of the columns. A column with no name is called by its position, as in "#7"."""
    load: Callable[[ColumnsToRead, Notes], pd.DataFrame]
    """Reads the rows. Columns are keyed by position. `LINE`, the `captions`, and perhaps `CELL_COUNT` are added."""
    format: str
    aliases: list[list[str]] = field(default_factory=list)
    """For each column, its other names in a header of several rows."""
    header_lines: list[int] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    """The names of the labels, such as "Sex", that are written above the header or above each block of rows."""
    fields: dict[str, str] = field(default_factory=dict)
    """Labels taken from the name of the file, the member or the sheet."""
    separator: str | None = None
    encoding: str | None = None
    encoding_guessed: bool = False
    title: str = ""
    """The sheet's name, if it is in a workbook."""
    above: list[str] = field(default_factory=list)
    """The text above the header."""
    quantities: list[str] = field(default_factory=list)
    """The columns whose labels the file itself declares to be different quantities."""
    totals: dict[str, str] = field(default_factory=dict)
    """For a column, the label that the file declares to be the total of the others."""
    size: int = 0
    """The number of cells, if that is known before they are read."""
    notes: list[Finding] = field(default_factory=list)
    """The findings from opening the sheet."""

    def find(self, name: str) -> int | None:
        """Returns the position of a column, or None. Tries the exact name, then the folded name, then the aliases."""
        if name.startswith("#") and name[1:].isdecimal() and 0 < int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        folded = fold_name(name)
        found = (
            [at for at, other in enumerate(self.names) if other == name]
            or [at for at, other in enumerate(self.names) if fold_name(other) == folded]
            or [at for at, others in enumerate(self.aliases) if folded in map(fold_name, others)]
            # SDMX writes a column's code, and then its title in any wording.
            or [at for at, other in enumerate(self.names) if name.isupper() and other.upper().startswith(f"{name}:")]
        )
        if len(found) > 1:
            raise InputError(
                f'{self.place}: the columns {listed(f"#{at + 1}" for at in found)} are all called "{name}". '
                f'Choose one by its position, as in columns = {{ NAME = "#{found[0] + 1}" }}.'
            )
        return found[0] if found else None

    def close(self) -> None:
        """Releases the file's bytes, which `load` refers to."""
        del self.load

    @property
    def place(self) -> str:
        """The file and the line of its header, for a message."""
        return f"{self.name}, line {self.header_lines[0]}" if self.header_lines else self.name


def count_expected_names(names: Sequence[str], hints: Collection[str]) -> int:
    """Returns how many of the folded names in `hints` are among `names`."""
    return len({fold_name(name) for name in names if name}.intersection(hints))


class NoTableError(InputError):
    """A file, or a part of one, is empty or is not a table."""


class SeveralTablesError(InputError):
    """A workbook or an archive has several tables that could be the one wanted. `sizes` has each one's cell count."""

    def __init__(self, name: str, option: str, sizes: Mapping[str, int]) -> None:
        self.option, self.sizes = option, sizes
        super().__init__(
            f'{name} holds several tables: {listed(sizes)}. Choose with {option} = "{next(iter(sizes))}", or with a '
            "list or pattern."
        )


def column_sheet(
    name: str, names: list[str], kind: str, read: Callable[[list[int]], list[pd.Series]], first: int = 1
) -> Sheet:
    """Makes a sheet for a format that names its own columns.

    `read` returns the columns at the given positions. Rows are numbered from `first`, in place of line numbers.
    """

    def load(needs: ColumnsToRead, notes: Notes) -> pd.DataFrame:
        positions = list(needs) or [0]
        frame = pd.DataFrame(
            {at: _as_floats_or_labels(column) for at, column in zip(positions, read(positions), strict=True)}
        )
        frame[LINE] = np.arange(first, first + len(frame))
        return frame

    if not names:
        raise InputError(f"{name} has no columns. Export or download it again.")
    return Sheet(name, [clean(text) or f"#{at + 1}" for at, text in enumerate(names)], load, kind)


def _as_floats_or_labels(column: pd.Series) -> pd.Series:
    """Converts a column to floats or to categorical text. Integers too large for a float are codes, and become text."""
    column = column.reset_index(drop=True)
    if pd.api.types.is_numeric_dtype(column) and not (column.dtype.kind in "iu" and (column.abs() > 2**53).any()):
        return column.astype("float64")
    return as_texts(column)

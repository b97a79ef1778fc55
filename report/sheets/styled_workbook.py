"""An Excel workbook in the product's style, which never turns text into a formula, a number or a link."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ...study.errors import InputError
from ..display_formats import SIMULATED

MAX_ROWS = 1_048_576
HOW_TO_NARROW = "Narrow it with --published, --series, --level or --year, or write .csv or .parquet."
HEADING_ROW = 3
"""The row that names the columns, counted from 0."""
FORECAST_STYLE = {"italic": True, "bg_color": "#fdf1dc"}
"""The look of a figure that is not an estimate."""
_NAVY = "#17324d"

Column = tuple[str, int]
"""A column's heading and its width in characters."""


def sheet_name(pattern: str, series: str, level: str, least: int = 8) -> str:
    """Fills the two fields of `pattern`, and shortens them only if the name would pass Excel's 31 characters.

    The level is shortened first, but to no fewer than `least` characters.
    """
    room = 31 - len(pattern.format("", ""))
    level = level[: max(least, room - len(series))]
    return pattern.format(series[: room - len(level)], level)


class StyledWorkbook:
    """A workbook that is being written. Every sheet has a title, a caption and a row of headings."""

    def __init__(
        self, path: Path, scratch: str, created: datetime, caption: str, simulated: bool, warning: str | None = None
    ) -> None:
        """`scratch` is a folder for temporary files. `caption` and `warning` appear under every sheet's title."""
        self.file = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        self.file.set_properties({"created": created})
        self._marks = " ".join(filter(None, [warning, SIMULATED if simulated else ""]))
        self._caption = f"{caption} {self._marks}".rstrip()
        self._footer = " ".join(filter(None, [warning, "Simulated data" if simulated else ""]))
        self.text = self.file.add_format({"num_format": "@"})
        self.contents: list[tuple[str, str]] = []
        self._names = {"history"}

    def sheet(
        self, name: str, title: str, columns: Sequence[Column], frozen: int, figures: range = range(0)
    ) -> Worksheet:
        """Adds a sheet with its title and headings.

        The first `frozen` columns stay in view when scrolling, and the headings of the columns `figures` are
        right-aligned.
        """
        sheet = self.file.add_worksheet(self._unused_name(name))
        self.contents.append((str(sheet.name), title))
        self.put(sheet, 0, 0, title, self.file.add_format({"bold": True, "font_size": 14, "font_color": _NAVY}))
        self.put(
            sheet, 1, 0, self._caption, self.file.add_format({"font_color": "#9a4a00" if self._marks else "#55616e"})
        )
        style = {"bold": True, "font_color": "#ffffff", "bg_color": _NAVY, "text_wrap": True, "valign": "top"}
        left, right = self.file.add_format(style), self.file.add_format(style | {"align": "right", "indent": 2})
        for at, (heading, width) in enumerate(columns):
            sheet.set_column(at, at, width)
            self.put(sheet, HEADING_ROW, at, heading, right if at in figures else left)
        sheet.freeze_panes(HEADING_ROW + 1, frozen)
        sheet.repeat_rows(HEADING_ROW)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer(f"&L{self._footer}&R&P" if self._footer else "&R&P")
        sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{MAX_ROWS}"})
        return sheet

    def put(self, sheet: Worksheet, row: int, column: int, value: Any, style: Format | None = None) -> None:
        """Writes one cell. Text is always written as text, and a missing or infinite value leaves the cell empty."""
        if row >= MAX_ROWS:  # XlsxWriter would drop it silently.
            raise InputError(f"A sheet would need over {MAX_ROWS:,} rows. {HOW_TO_NARROW}")
        if isinstance(value, str) and value.startswith("<r>"):  # XlsxWriter would read it as rich-text markup.
            sheet.write_rich_string(row, column, value[0], value[1], value[2:], style or self.text)
        elif isinstance(value, str) and value:
            sheet.write_string(row, column, value, style or self.text)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(row, column, value, style)

    def close(self) -> None:
        try:
            self.file.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None

    def _unused_name(self, wanted: str) -> str:
        """Returns an unused sheet name that Excel accepts: at most 31 UTF-16 units, with no forbidden character."""
        base = name = re.sub(r"[\[\]:*?/\\'\x00-\x1f\U00010000-\U0010ffff]", "_", wanted)[:31].strip() or "Sheet"
        repeat = 1
        while name.casefold() in self._names:
            repeat += 1
            name = f"{base[: 28 - len(str(repeat))]} ({repeat})"
        self._names.add(name.casefold())
        return name

"""The workbook's sheet of each method's own back-tests."""

from ...warehouse.database import Warehouse
from ...warehouse.queries.explaining.own_backtests import MethodBacktests, read_backtests
from ...warehouse.queries.exports.export import Selection
from .styled_workbook import HEADING_ROW, StyledWorkbook

_COLUMNS = (
    ("areas", "areas scored", "#,##0"),
    ("mape", "mean error, %", "0.00"),
    ("weighted_mape", "weighted by population, %", "0.00"),
)


def backtest_sheets(book: StyledWorkbook, warehouse: Warehouse, selection: Selection) -> bool:
    """Writes a sheet for each selected method that has back-tests of its own, and returns whether there are any."""
    outlines = selection.release.outlines
    found = [
        each
        for each in read_backtests(warehouse, selection.release.number)
        if each.series in selection.chosen_series
        and (each.method == outlines[each.series].published or not selection.published)
    ]
    for each in found:
        _sheet(book, each, outlines[each.series].title, outlines[each.series].method_title(each.method))
    return bool(found)


def _sheet(book: StyledWorkbook, method: MethodBacktests, series_title: str, method_title: str) -> None:
    """The method and each rival have a row, and the pairs of censuses stand side by side."""
    heads = [(f"{test.from_year} to {test.year}: {head}", 18) for test in method.tests for _, head, _ in _COLUMNS]
    sheet = book.sheet(
        f"{method.series[:20]} back-tests",
        f"{series_title} by {method.level}: back-tests on earlier censuses, scaled to their totals",
        [("Estimated by", 40), *heads],
        frozen=1,
        figures=range(1, 1 + len(heads)),
    )
    styles = {key: book.file.add_format({"num_format": numbers}) for key, _, numbers in _COLUMNS}
    rows = [(method_title, [test.own for test in method.tests])]
    rows += [(name, [test.rivals.get(name) for test in method.tests]) for name in method.rivals]
    for row, (name, scores) in enumerate(rows, HEADING_ROW + 1):
        book.put(sheet, row, 0, name)
        cells = ((score and getattr(score, key), style) for score in scores for key, style in styles.items())
        for at, (value, style) in enumerate(cells, 1):
            book.put(sheet, row, at, value, style)

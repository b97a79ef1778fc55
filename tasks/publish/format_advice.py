"""The note that recommends Parquet for a large release."""

from collections.abc import Sequence

from ...study.errors import Finding
from ...study.keys.operation_keys import ReleaseOptions
from .manifest import SeriesOutput

SPREADSHEET_ROWS = 1_048_575
"""The most rows that Excel opens under a header. Beyond them, CSV no longer serves those who want it."""


def parquet_advice(options: ReleaseOptions, outputs: Sequence[SeriesOutput]) -> list[Finding]:
    """Returns the note if the release's estimates make a large CSV file, unless the study has chosen its format."""
    if "format" in options.model_fields_set:
        return []
    rows = sum(_rows_in_file(output, options.published_only) for output in outputs)
    if rows <= SPREADSHEET_ROWS:
        return []
    message = (
        f"estimates.csv has {rows:,} rows, more than a spreadsheet opens. As Parquet it has the same columns, is far "
        'smaller, and is quicker to write. For later releases, set release.format = "parquet" in the study, '
        'or release.format = "csv" to keep CSV without this note.'
    )
    return [Finding("note", "large release", message)]


def _rows_in_file(output: SeriesOutput, published_only: bool) -> int:
    series = output.structures.series
    if series.back_test:
        return 0
    sizes = [(label, each.values.size) for (label, *_), each in output.figures.figures.items()]
    sizes += [(label, values.size) for shared in output.overlays for (label, _), values in shared.values.items()]
    return sum(size for label, size in sizes if label == series.published or not published_only)

"""What the weights of a crosswalk are: shares, percentages, or counts such as people."""

import pandas as pd

from .errors import Finding, InputError, Severity, figure
from .extract import FILE, LINE

WEIGHT_TOLERANCE = 0.005
"""Weights whose sum is within this distance of 1 are taken to be rounded, and are scaled to add up to exactly 1."""
_SMALLEST_PERCENTAGE = 10
"""If no area's weights add up to this, they are more likely to be small counts than percentages."""
_DECLARE = "If they are counts, give the crosswalk weights_are_counts = true."


def as_shares(
    table: pd.DataFrame, weights: pd.Series, before: pd.Series, notes: list[Finding], *, are_counts: bool
) -> pd.Series:
    """Converts the weights of a crosswalk's rows to shares, and adds to `notes` how it read them.

    Shares with one mistyped value are left as they are, so that the mistake is reported.
    """
    groups = weights.groupby([before, table["from"]], observed=True)
    sums, sizes = groups.transform("sum"), groups.transform("size")
    file, line = str(table[FILE].iloc[0]), int(table[LINE].iloc[0])

    def note(text: str, severity: Severity = "note") -> None:
        notes.append(Finding(severity, "crosswalk", text, file=file, line=line))

    shares = ((weights > 0) & (weights < 1)) | (abs(sums - 1) <= WEIGHT_TOLERANCE)
    if not are_counts and (weights.max() <= 1 + WEIGHT_TOLERANCE or shares.mean() > 1 / 3):
        return weights
    hundreds = abs(sums / 100 - 1) <= WEIGHT_TOLERANCE
    none_above = (hundreds | (sums < 100)).all()
    if not are_counts and (hundreds.mean() > 0.8 or (hundreds.any() and none_above)):
        note("Read the weights as percentages.")
        return weights / 100
    if not are_counts and none_above and sums.max() >= _SMALLEST_PERCENTAGE:
        raise InputError(
            f"{file}, line {line}: the weights of {table['from'].iloc[0]} add up to {figure(sums.iloc[0])}, and no "
            "area's reach 100. If they are percentages, add rows for the rest of each area: it may go to a code "
            f'outside the geography, if the source has unknown_areas = "drop". {_DECLARE}'
        )
    text = "Read the weights as counts: each area is split in proportion to them."
    if are_counts or weights.max() > 100:
        note(text)
    else:
        note(f"{text} If they are percentages, make each area's add up to 100. {_DECLARE}", "warning")
    # An area whose counts add up to zero cannot be split. It keeps its code, and is refused if the source has it.
    return (weights / sums).mask((sums == 0) & (sizes == 1), 1.0)

"""Finds which of a series' categories is age, for displays such as population pyramids."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from .age_labels import AgeBand, age_bands
from .label_forms import fold

_WORDS = ("age", "edad", "idade", "alter", "âge")


def age_axis(labels: Mapping[str, Sequence[str]]) -> tuple[str, dict[str, AgeBand]] | None:
    """Returns the category that is age, with its bands from the youngest, or None.

    One label, such as "unknown", need not be an age. Numbers alone may be codes, so the category's name must mean age,
    or its bands must span a lifetime.
    """
    for name, own in labels.items():
        bands = dict(sorted(age_bands(own).items(), key=lambda item: item[1].low))
        ordered = list(bands.values())
        if len(bands) < max(3, len(own) - 1) or any(a.high != b.low - 1 for a, b in pairwise(ordered)):
            continue
        named = any(word.startswith(_WORDS) for word in fold(name).replace("_", " ").split())
        if named or (ordered[0].low == 0 and ordered[-1].high is None and 60 <= ordered[-1].low <= 110):
            return name, bands
    return None

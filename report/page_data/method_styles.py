"""One colour and marker for each method, the same in every chart. The palette is from Okabe and Ito, and from Tol."""

from collections import Counter

from ..series_facts import SeriesFacts, opening_series_position

_COLOURS = (
    "#17324d", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#7f7f7f", "#882255", "#999933", "#8c510a", "#44aa99",
)  # fmt: skip
_MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "hourglass")


def method_styles(series: list[SeriesFacts]) -> dict[str, dict[str, str]]:
    """Returns each method's colour and marker, by label. Two methods of a series share one only if all are in use."""
    ordered = sorted(series, key=lambda facts: facts is not series[opening_series_position(series)])
    labels = [*(facts.published for facts in ordered), *(label for facts in ordered for label in facts.methods)]
    styles: dict[str, dict[str, str]] = {}
    for label in dict.fromkeys(labels):
        beside = [
            styles[other] for each in series if label in each.methods for other in each.methods if other in styles
        ]
        taken = Counter(value for style in beside for value in style.values())
        styles[label] = {"colour": min(_COLOURS, key=taken.__getitem__), "symbol": min(_MARKERS, key=taken.__getitem__)}
    return styles

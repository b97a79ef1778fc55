"""One colour and one marker for each method, in every chart of every series. After Okabe and Ito, and Tol."""

from collections import Counter

from .series_sections import SeriesFacts, leading

_COLOURS = (
    "#17324d", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#7f7f7f", "#882255", "#999933", "#8c510a", "#44aa99",
)  # fmt: skip
_MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "hourglass")


def method_looks(series: list[SeriesFacts]) -> dict[str, dict[str, str]]:
    """By label. Two that share a series look alike only if there is no other way."""
    ordered = sorted(series, key=lambda facts: facts is not series[leading(series)])
    labels = [*(facts.published for facts in ordered), *(label for facts in ordered for label in facts.methods)]
    looks: dict[str, dict[str, str]] = {}
    for label in dict.fromkeys(labels):
        beside = [looks[other] for each in series if label in each.methods for other in each.methods if other in looks]
        taken = Counter(value for look in beside for value in look.values())
        looks[label] = {"colour": min(_COLOURS, key=taken.__getitem__), "symbol": min(_MARKERS, key=taken.__getitem__)}
    return looks

"""Charts as SVG that needs no script. Places are in percent, so the text keeps its size on a phone."""

import math
from collections.abc import Sequence

from markupsafe import Markup, escape

from ..display_formats import number

_MOST_YEAR_LABELS = 6

Point = tuple[int, float, float, float, bool]
"""A year, its figure, the lower and upper bound, and whether the figure is a forecast or a projection."""


def trend_chart(points: Sequence[Point], label: str) -> Markup:
    """Returns a line over the years, with its interval as a band. What is not an estimate is dashed."""
    points = [point for point in points if math.isfinite(point[1])]
    if len(points) < 2:
        return Markup()
    values = [value for point in points for value in point[1:4] if math.isfinite(value)]
    ticks, decimals = _ticks(min(values), max(values))
    first, span, top, rise = points[0][0], points[-1][0] - points[0][0], ticks[-1], ticks[-1] - ticks[0]

    def place(year: int, value: float) -> str:
        return f"{100 * (year - first) / span:.1f},{100 * (top - value) / rise:.1f}"

    parts, bounded = [], [point for point in points if math.isfinite(point[2] + point[3])]
    if len(bounded) > 1:
        edge = [*(place(each[0], each[2]) for each in bounded), *(place(each[0], each[3]) for each in bounded[::-1])]
        parts.append(f'<polygon class="band{" ahead" * bounded[-1][4]}" points="{" ".join(edge)}"/>')
    ahead = next((at for at, point in enumerate(points) if point[4]), len(points))
    for look, stretch in (("line", points[:ahead]), ("line ahead", points[max(ahead - 1, 0) :])):
        if len(stretch) > 1:
            parts.append(f'<polyline class="{look}" points="{" ".join(place(*each[:2]) for each in stretch)}"/>')
    labels, marks = [number(tick, decimals) for tick in ticks], []
    for tick, text in zip(ticks, labels, strict=True):
        y = f"{100 * (top - tick) / rise:.1f}%"
        marks.append(f'<line x2="100%" y1="{y}" y2="{y}"/><text x="-8" y="{y}" dy="4" class="end">{text}</text>')
    step = next(each for each in (1, 2, 5, 10, 20, 50, span) if span / each < _MOST_YEAR_LABELS)
    for year in range(first + -first % step, first + span + 1, step):
        marks.append(f'<text x="{100 * (year - first) / span:.1f}%" y="100%" dy="22">{year}</text>')
    return Markup(
        f'<div class="plot" style="padding-left:{max(map(len, labels)) + 1}ch">'
        f'<svg role="img" aria-label="{escape(label)}">{"".join(marks)}'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{"".join(parts)}</svg></svg></div>'
        + '<p class="note">The scale does not start at zero.</p>'
        * (ticks[0] > 0)
    )


def pyramid_chart(bands: Sequence[str], sides: Sequence[str], people: Sequence[Sequence[float]], label: str) -> Markup:
    """Returns a bar for each age band, with the youngest at the bottom. `people` is band x side."""
    most = max((each for row in people for each in row), default=0)
    if not most > 0:
        return Markup()
    ticks, decimals = _ticks(0, most, 2)
    centre, reach = (50, 50) if sides else (0, 100)
    height, every, parts = 100 / len(bands), math.ceil(len(bands) / 20), []
    for tick in ticks:
        for x in dict.fromkeys(centre + way * reach * tick / ticks[-1] for way in ((-1, 1) if sides else (1,))):
            parts.append(f'<line x1="{x:.1f}%" x2="{x:.1f}%" y2="100%"/>')
            if tick in (0, ticks[-1]):
                parts.append(f'<text x="{x:.1f}%" y="100%" dy="20">{number(tick, decimals)}</text>')
    for at, (band, row) in enumerate(zip(bands, people, strict=True)):
        y = 100 - (at + 1) * height
        for side, value in enumerate(row):
            width = reach * max(value, 0) / ticks[-1]
            x = centre - width if sides and not side else centre
            parts.append(
                f'<rect class="side{side}" x="{x:.1f}%" y="{y:.1f}%" width="{width:.1f}%" '
                f'height="{0.88 * height:.1f}%"/>'
            )
        if at % every == 0:
            parts.append(f'<text x="-8" y="{y + height / 2:.1f}%" dy="3" class="end">{escape(band)}</text>')
    parts += [f'<text x="{25 + 50 * at}%" y="-8">{escape(side)}</text>' for at, side in enumerate(sides)]
    return Markup(
        f'<div class="plot pyramid" style="padding-left:{min(max(map(len, bands)), 16) + 2}ch">'
        f'<svg role="img" aria-label="{escape(label)}">{"".join(parts)}</svg></div>'
    )


def _ticks(low: float, high: float, steps: int = 4) -> tuple[list[float], int]:
    """Returns round figures that span `low` to `high` in about this many steps, and the decimals that they need.

    The span is at least 2% of the figures' size, so that a change of a few people does not look like a cliff.
    """
    margin = max(0.02 * max(abs(low), abs(high)) - (high - low), 0) / 2 if low or high else 1
    low, high = low - margin, high + margin
    unit = 10.0 ** math.floor(math.log10((high - low) / steps))
    step = next(each * unit for each in (1, 2, 5, 10) if each * unit * (steps + 1) >= high - low)
    ticks = [at * step for at in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return ticks, max(0, -math.floor(math.log10(step) + 1e-9))

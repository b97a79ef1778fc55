"""What the outputs call the figure that a series starts from, which need not be a census's count."""

import re
from collections.abc import Iterator

from ..errors import Finding
from ..headings import CENSUS_TITLE, NEUTRAL_TITLE
from .model import Study
from .presets import MEASURE_TITLES, PRESETS

_SUGGESTS_ESTIMATE = re.compile(r"(?<![a-z])base(?![a-z])|estimat", re.IGNORECASE)


def base_title(study: Study, name: str) -> str:
    """The series' own `base_title`, or else its preset's, or else "Census" if nothing puts that in doubt."""
    series = study.series[name]
    if series.base_title or not series.base:
        return series.base_title or CENSUS_TITLE
    is_census = study.sources[series.base.partition(".")[0]].kind == "census"
    is_count = is_census and not _is_named_like_estimate(study, series.base)
    return title_in_preset(study, series.base) or (CENSUS_TITLE if is_count else NEUTRAL_TITLE)


def title_in_preset(study: Study, ref: str) -> str | None:
    """The title that the preset of a measure's source gives it, if the measure is no census count."""
    name, _, column = ref.partition(".")
    measures = PRESETS.get(study.sources[name].preset or "", {}).get("unpivot", {})
    return MEASURE_TITLES.get(column) if column in measures else None


def doubtful_base_title(study: Study, name: str) -> Iterator[Finding]:
    """A warning if a base has the neutral title because its source is a census and its column is named otherwise."""
    series = study.series[name]
    if not series.base or series.base_title or series.back_test or base_title(study, name) != NEUTRAL_TITLE:
        return
    if study.sources[series.base.partition(".")[0]].kind == "census":
        text = (
            f'{series.base} is headed "{NEUTRAL_TITLE}" in the outputs, as its name suggests that it is not the count '
            'itself. Give the series a base_title, such as "Estimates base", or "Census" if it is the count.'
        )
        yield Finding("warning", "base title", text, series=name)


def _is_named_like_estimate(study: Study, ref: str) -> bool:
    name, _, column = ref.partition(".")
    source = study.sources[name]
    names = f"{column} {source.columns.get(column, '')} {source.unpivot.get(column, '')}"
    return bool(_SUGGESTS_ESTIMATE.search(names))

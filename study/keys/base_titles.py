"""What the outputs call the figure that a series starts from, which need not be a census's count."""

import re
from collections.abc import Iterator

from ..errors import Finding
from .model import Study
from .presets import MEASURE_TITLES, PRESETS

CENSUS_TITLE = "Census"
_SUGGESTS_ESTIMATE = re.compile(r"(?<![a-z])base(?![a-z])|estimat", re.IGNORECASE)


def base_title(study: Study, name: str) -> str:
    """The series' own `base_title`, or else its preset's, or else "Census" if its source is of that kind."""
    series = study.series[name]
    if series.base_title or not series.base:
        return series.base_title or CENSUS_TITLE
    is_census = study.sources[series.base.partition(".")[0]].kind == "census"
    return title_in_preset(study, series.base) or (CENSUS_TITLE if is_census else "Base")


def title_in_preset(study: Study, ref: str) -> str | None:
    """The title that the preset of a measure's source gives it, if the measure is no census count."""
    name, _, column = ref.partition(".")
    measures = PRESETS.get(study.sources[name].preset or "", {}).get("unpivot", {})
    return MEASURE_TITLES.get(column) if column in measures else None


def doubtful_base_title(study: Study, name: str) -> Iterator[Finding]:
    """A warning if a base would be headed "Census" by default, and its column is named like an estimate."""
    series = study.series[name]
    if not series.base or series.base_title or series.back_test or base_title(study, name) != CENSUS_TITLE:
        return
    source, _, column = series.base.partition(".")
    options = study.sources[source]
    if _SUGGESTS_ESTIMATE.search(f"{column} {options.columns.get(column, '')} {options.unpivot.get(column, '')}"):
        text = (
            f'{series.base} is headed "Census" in the outputs, but its name suggests that it is not the count itself. '
            'Give the series a base_title, such as "Estimates base", or "Census" if it is the count.'
        )
        yield Finding("warning", "base title", text, series=name)

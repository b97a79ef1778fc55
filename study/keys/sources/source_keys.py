"""The `[geography]` and `[sources.NAME]` tables."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...decisions import AMOUNTS
from ...errors import listed, suggestion
from ..reading_keys import Reading, Texts
from ..rule_keys import SourceRules
from .date_keys import RowDates
from .overlay_keys import SHARE, WEIGHT, OverlayFile
from .shape_keys import Shapes, path_as_table
from .survey_keys import SurveyDesign

GEOGRAPHY = "geography"
"""The name under which the geography is stored beside the sources."""


class GeographyFile(Reading, Shapes):
    levels: list[str] = Field(min_length=1)
    """The levels, finest first. The file has a column for each, and optionally `<level>_name`."""
    groupings: list[str] = []
    """Further columns, such as cities or regions, that are summed from the finest level. They need not nest, and a
    cell may be empty."""
    overlays: dict[str, Annotated[OverlayFile, BeforeValidator(path_as_table)]] = {}
    """Areas that cut across the levels, such as school districts, by name. Results are
    [shared out](guides/overlays.md) to them by the weights in a file."""

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        _refuse_repeats(["year", *self.levels, *self.groupings])
        taken = [name.casefold() for name in ("year", WEIGHT, SHARE, *self.levels, *self.groupings, *self.overlays)]
        for name in self.overlays:
            if taken.count(name.casefold()) > 1 or name.startswith("_"):
                raise ValueError(f'The overlay "{name}" has the name of a level or of another column. Rename it.')
        return self


class Source(SourceRules, Reading, RowDates, SurveyDesign):
    kind: Literal["census", "register", "survey", "benchmark", "adjustment"]
    """What the table is. A benchmark is used only for evaluation, and an adjustment holds the office's decisions."""
    title: str | None = Field(default=None, min_length=1)
    """What the [public site](guides/public-site.md) and the pages for local review call the source, such as "Births
    and deaths, Department of Health". Defaults to its name."""
    values: list[str] = Field(min_length=1)
    """The measure columns. A source of adjustments needs none: they are `set` and `add`."""
    by: list[str] = []
    """The classifying columns. In a year that has rows, a combination of labels with no row then counts as zero,
    or as missing if the measure is a rate."""
    signed: list[str] = []
    """The measures that may be negative."""
    rates: list[str] = []
    """The measures that are means, shares or rates, and so are never summed. Those that a series with a `denominator`
    takes as its own quantity need not be listed."""
    quantiles: list[str] = []
    """The measures that are medians or other quantiles. They are neither summed nor averaged, so a series made from one
    has no figures for larger areas."""
    every: int | None = Field(default=None, ge=1, le=20)
    """The years between rows, for an indicator such as an electoral roll. By default it is inferred from the rows so
    far."""
    boundaries: Literal["each_year", "base"] | None = None
    """Whether the rows are on the boundaries of their own date, and so hold the annexations in a series' `adjustments`,
    or on those of the series' census. By default a census, a benchmark and a control are on each year's boundaries, and
    any other source is on the base's."""
    facility: Texts | None = None
    """For a list of group quarters, the column or columns that tell facilities apart; [] if none does. Any other
    column of `by` classifies the people."""
    remainder_of: str | None = None
    """A source with the same measures for larger areas. In each of them, the one area that has no row here gets the
    remainder."""
    share_out: dict[str, Texts] = {}
    """Columns of `by`, each with the labels that mean unknown. Their counts are shared among the other labels, in
    proportion. The usual words for an unknown age or sex need not be named where a series has no such class."""
    third_party: bool = False
    """The rows are another office's published figures, which you cannot correct. Where its preset checks the file's own
    sums, an implausible jump is still a warning, but does not [hold the release](guides/review.md#drafts)."""
    projected_from: int | None = None
    """The first year whose figures are projections. Estimates that use them are marked as forecasts."""

    @property
    def on_census_day(self) -> bool:
        """Whether its day is the study's `census_day`."""
        return self.day == "census" if self.day else self.kind in ("census", "benchmark")

    @property
    def is_on_each_years_boundaries(self) -> bool:
        return self.boundaries == "each_year" if self.boundaries else self.kind in ("census", "benchmark")

    @model_validator(mode="before")
    @classmethod
    def _facility_is_a_classifying_column(cls, table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(by := table.get("by", []), list):
            return table
        named = table.get("facility", [])
        missing = [name for name in (named if isinstance(named, list) else [named]) if name not in by]
        return table | {"by": [*by, *missing]} if missing else table

    @model_validator(mode="before")
    @classmethod
    def _quantiles_are_rates(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        rates, quantiles = table.get("rates", []), table.get("quantiles")
        if not (isinstance(rates, list) and isinstance(quantiles, list)):
            return table
        return table | {"rates": [*rates, *(name for name in quantiles if name not in rates)]}

    @model_validator(mode="before")
    @classmethod
    def _decisions_have_their_own_columns(cls, table: Any) -> Any:
        if not isinstance(table, dict) or table.get("kind") != "adjustment":
            return table
        if keys := [key for key in ("by", "crosswalk", "repeats", "remainder_of") if table.get(key)]:
            raise ValueError(
                f"A decision is for all the people of one area of the current geography. Remove {listed(keys)}."
            )
        return table | {"values": AMOUNTS}

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        _refuse_repeats(["year", *self.by, *self.values])
        for key, column in [(name, each) for name in ("signed", "quantiles", "rates") for each in getattr(self, name)]:
            if column not in self.values:
                raise ValueError(f'{key} names "{column}", which is not in values. {suggestion(column, self.values)}')
        for column in self.share_out:
            if column not in self.by:
                raise ValueError(f'share_out names "{column}", which is not in by. {suggestion(column, self.by)}')
        if self.quantiles and self.is_microdata:
            raise ValueError("quantiles is for a table. For the median of records, give the method quantile = 0.5.")
        if averaged := [name for name in self.quantiles if self.repeats == "mean" or name in self.average]:
            raise ValueError(f"A quantile cannot be averaged. Keep one row of {listed(averaged)} for each area.")
        if self.is_microdata and self.kind != "survey":
            raise ValueError('Only a survey has weights. Set kind = "survey", or remove the design keys.')
        return self


def _refuse_repeats(columns: list[str]) -> None:
    """Refuses a column name that is empty, reserved, or used for two roles."""
    seen = Counter(column.casefold() for column in columns)
    for column in columns:
        if column.startswith("_") or not column.strip():
            raise ValueError(f'The column name "{column}" is empty or starts with "_", which is reserved. Rename it.')
        if seen[column.casefold()] > 1:
            raise ValueError(f'The column "{column}" has more than one role here. Name each once; "year" is implied.')

"""The one declaration of each output table: its columns, their types, roles and descriptions.

The warehouse's SQL, the comparisons of releases, the exports and the tables in docs/outputs.md are derived from it.

To add a column, append it to its table with `added_in_format` set to the warehouse's next format, fill it where the
table's rows are made, and run `make reference`. A new table has `added_in_format` too.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

SqlType = Literal["VARCHAR", "VARCHAR[]", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN"]


class ColumnRole(StrEnum):
    """What a column is for, which decides how two releases are compared."""

    KEY = "key"
    """Identifies the row. The rows of two releases are matched on their keys."""
    FIGURE = "figure"
    """A number that the release reports. If an estimate's, a cell's or a score's figure changes, the release has."""
    ATTRIBUTE = "attribute"
    """Any other fact about the row. A replay must reproduce it exactly."""
    WORDING = "wording"
    """Text that a later version may phrase differently. A replay counts such rows, but still passes."""


KEY, FIGURE, ATTRIBUTE, WORDING = ColumnRole.KEY, ColumnRole.FIGURE, ColumnRole.ATTRIBUTE, ColumnRole.WORDING


@dataclass(frozen=True)
class OutputColumn:
    """One column of an output table."""

    name: str
    type: SqlType
    role: ColumnRole
    description: str
    """For the manual, in Markdown."""
    width: int = 18
    """In a workbook, in characters."""
    when_summed: str | None = "NULL"
    """The SQL aggregate that gives its value when rows are summed over a category. Keys need none.

    None keeps the value, for a column that is the same in all the categories.
    """
    added_in_format: int | None = None
    """For a column that is newer than format 2, the warehouse format that adds it. This is its migration step.

    Releases that were made in an earlier format are exported and replayed without the column.
    """
    is_count_where: str = "false"
    """The SQL condition on `{row}` that the figure is a count, in which a hundredth is always a change."""
    is_difference: bool = False
    """Whether such a count is a difference of an area's figures, and so has their floating-point error."""
    is_percent_where: str = "false"
    """The SQL condition on `{row}` that it is a percent of unrounded figures, and so has 100 times their error."""


@dataclass(frozen=True)
class OutputTable:
    """One table of a release. Its `columns` follow `release`, which every table has first."""

    name: str
    description: str
    """What one row is, as a sentence for the manual."""
    columns: tuple[OutputColumn, ...]
    storage: Literal["release", "run", "computed"] = "release"
    """Whether the warehouse stores its rows by release or by run, or they are computed for each export."""
    is_exported: bool = True
    """Whether `postcensal export --table` offers it."""
    in_release_folder: bool = False
    """Whether each release's folder has it as a file."""
    omits_back_tests: bool = False
    """Whether back-test series are left out of it, unless they are asked for by name."""
    adds_area_names: bool = False
    """Whether an export appends the column `area_name`."""
    can_be_summed: bool = False
    """Whether an export can sum its rows over a category."""
    workbook_layout: Literal["rows", "years across", "publication"] = "rows"
    added_in_format: int | None = None
    """For a table that is newer than format 2, the warehouse format that adds it. Earlier releases have no rows."""

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def keys(self) -> list[str]:
        """The names of the columns that identify a row within a release."""
        return [column.name for column in self.columns if column.role is KEY]

    def column(self, name: str) -> OutputColumn:
        return self.columns[self.column_names.index(name)]

    def columns_in_format(self, version: int) -> list[OutputColumn]:
        """The columns that a release has if it was made in this format of the warehouse."""
        return [column for column in self.columns if (column.added_in_format or 0) <= version]


def _difference(name: str, description: str, where: str = "true", percent_where: str = "false") -> OutputColumn:
    """Returns a figure that is a difference of an area's counts in the rows that meet `where`."""
    return OutputColumn(
        name, "DOUBLE", FIGURE, description, is_count_where=where, is_difference=True, is_percent_where=percent_where
    )


def _percent(name: str, description: str, added_in_format: int | None = None) -> OutputColumn:
    """Returns a figure that is a percent of unrounded figures, or a difference of such percents."""
    return OutputColumn(name, "DOUBLE", FIGURE, description, added_in_format=added_in_format, is_percent_where="true")


RELEASE_COLUMN = OutputColumn("release", "INTEGER", KEY, "The release's number", width=10)
_SERIES = OutputColumn("series", "VARCHAR", KEY, "The series' name in the study")
_METHOD = OutputColumn("method", "VARCHAR", KEY, "The method's label in the study")
_LEVEL = OutputColumn("level", "VARCHAR", KEY, "A level of the geography, a grouping or an overlay")
_AREA = OutputColumn("area", "VARCHAR", KEY, "The area's code")
_YEAR = OutputColumn("year", "INTEGER", KEY, "The year that the row is for", width=8)
_CATEGORY = OutputColumn(
    "category", "VARCHAR", KEY, "The label, or several joined by ` / `. Several also get a column each, at the end"
)
_SUBSET = OutputColumn("subset", "VARCHAR", KEY, "`all`, or a size class of areas", width=26)
_TUNED = OutputColumn("tuned", "BOOLEAN", ATTRIBUTE, "`true` if the method was chosen with this benchmark in view")
_KIND = OutputColumn(
    "kind",
    "VARCHAR",
    WORDING,
    "`postcensal`, `intercensal`, `forecast`, or `current` (no census base), perhaps with a remark, as in "
    "`postcensal; decision`",
    when_summed="min(kind)",
)
_SIMULATED = OutputColumn("simulated", "BOOLEAN", ATTRIBUTE, "`true` if the data are simulated", when_summed=None)
_PROJECTION = OutputColumn(
    "projection",
    "BOOLEAN",
    ATTRIBUTE,
    "`true` if the row is a [projection](methods/projections.md) or rests on one, and `false` if it is an estimate",
    when_summed=None,
    added_in_format=3,
)

AREAS = OutputTable(
    "areas",
    "One row for each area of each level, grouping and overlay.",
    (
        _LEVEL,
        _AREA,
        OutputColumn("name", "VARCHAR", ATTRIBUTE, "The area's name"),
        OutputColumn("parent", "VARCHAR", ATTRIBUTE, "The code of the area that contains it, one level up"),
    ),
    is_exported=False,
)

ESTIMATES = OutputTable(
    "estimates",
    "One row for each series, method, level, area, year and category.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        _CATEGORY,
        OutputColumn(
            "estimate",
            "DOUBLE",
            FIGURE,
            "Unrounded, on estimate day",
            when_summed="sum(estimate)",
            is_count_where="{row}.rounded IS NOT NULL",
        ),
        OutputColumn(
            "rounded",
            "BIGINT",
            FIGURE,
            "A whole number that adds up across levels and categories. Empty for a mean or rate",
            when_summed="sum(rounded)",
        ),
        OutputColumn("lower", "DOUBLE", FIGURE, "The lower bound of a 90% [interval](methods/intervals.md), if any"),
        OutputColumn("upper", "DOUBLE", FIGURE, "The interval's upper bound"),
        OutputColumn("published", "BOOLEAN", ATTRIBUTE, "`true` for the method that `publish` names", when_summed=None),
        _KIND,
        OutputColumn(
            "interval_covers",
            "VARCHAR",
            WORDING,
            "What error the interval allows for, or `none: ` and the reason why there is no interval",
            when_summed="'none: intervals cannot be added up'",
        ),
        _SIMULATED,
        _PROJECTION,
    ),
    in_release_folder=True,
    omits_back_tests=True,
    can_be_summed=True,
    workbook_layout="years across",
)

SUM_INTERVALS = OutputTable(
    "sum_intervals",
    "One row for each sum of estimates that has an interval of its own, such as a race's total over sex and age. "
    "`export --sum-over` shows it beside the sum.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("category", "VARCHAR", KEY, "The labels, with `all` for each category that is summed over"),
        OutputColumn("lower", "DOUBLE", FIGURE, "The lower bound of the sum's 90% interval"),
        OutputColumn("upper", "DOUBLE", FIGURE, "The interval's upper bound"),
        OutputColumn("interval_covers", "VARCHAR", WORDING, "What error the interval allows for"),
    ),
    is_exported=False,
    added_in_format=3,
)

PUBLICATION = OutputTable(
    "publication",
    "One row for each area in one year, with its changes and ranks: the table to print.",
    (
        _SERIES,
        OutputColumn("title", "VARCHAR", WORDING, "The series' title"),
        _LEVEL,
        _AREA,
        OutputColumn("area_name", "VARCHAR", ATTRIBUTE, "The area's name"),
        OutputColumn("category", "VARCHAR", KEY, "The label of a mean or rate. Counts are summed over all categories"),
        _YEAR,
        OutputColumn("reference_date", "VARCHAR", WORDING, "Estimate day in that year, or the year alone"),
        OutputColumn("estimate", "DOUBLE", FIGURE, "The published figure, rounded if it is a count"),
        OutputColumn(
            "rank",
            "BIGINT",
            FIGURE,
            "By `estimate`, within the level. The largest is 1, and ties share a rank",
            width=8,
        ),
        OutputColumn("census_date", "VARCHAR", WORDING, "The day of the census that the series starts from"),
        OutputColumn("census", "DOUBLE", FIGURE, "That census's count, or the base that `base_title` names"),
        OutputColumn("change_since_census", "DOUBLE", FIGURE, "`estimate` less `census`"),
        OutputColumn("percent_since_census", "DOUBLE", FIGURE, "That change, in percent of `census`"),
        OutputColumn("rank_since_census", "BIGINT", FIGURE, "By that percent, within the level"),
        OutputColumn("last_year", "DOUBLE", FIGURE, "The published figure of the year before"),
        OutputColumn("change_since_last_year", "DOUBLE", FIGURE, "`estimate` less `last_year`"),
        OutputColumn("percent_since_last_year", "DOUBLE", FIGURE, "That change, in percent of `last_year`"),
        OutputColumn("rank_since_last_year", "BIGINT", FIGURE, "By that percent, within the level"),
        _KIND,
        OutputColumn(
            "decisions", "VARCHAR", WORDING, "The year and reason of each accepted decision so far about the area"
        ),
        OutputColumn(
            "base_title", "VARCHAR", WORDING, "What `census` holds, such as `Estimates base`", added_in_format=3
        ),
        _PROJECTION,
    ),
    storage="computed",
    omits_back_tests=True,
    workbook_layout="publication",
)

EVALUATION = OutputTable(
    "evaluation",
    "One row for each score of a method against the benchmark.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _YEAR,
        _CATEGORY,
        _SUBSET,
        OutputColumn("metric", "VARCHAR", KEY, "Which [score](#metrics) it is"),
        _difference("value", "The score", "{row}.metric = 'rmse'", percent_where="{row}.metric <> 'rmse'"),
        _TUNED,
        _SIMULATED,
    ),
    in_release_folder=True,
)

COMPARISONS = OutputTable(
    "comparisons",
    "One row for each cell that was scored, beside the benchmark's figure.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        _CATEGORY,
        OutputColumn("estimate", "DOUBLE", FIGURE, "Unrounded, and interpolated to the benchmark's day"),
        OutputColumn("lower", "DOUBLE", FIGURE, "The lower bound of its 90% interval, if any"),
        OutputColumn("upper", "DOUBLE", FIGURE, "The interval's upper bound"),
        OutputColumn("truth", "DOUBLE", FIGURE, "The benchmark's figure"),
        OutputColumn("size", "DOUBLE", FIGURE, "The area's size"),
        OutputColumn("subset", "VARCHAR", ATTRIBUTE, "The area's size class"),
    ),
    is_exported=False,
)

CELLS = OutputTable(
    "cells",
    "One row for each cell of a SPREE table that was kept with `keep_table`.",
    (
        _SERIES,
        _METHOD,
        _AREA,
        _YEAR,
        _CATEGORY,
        OutputColumn("groups", "VARCHAR[]", KEY, "The label of each of the series' groups. Exported as a column each"),
        OutputColumn("estimate", "DOUBLE", FIGURE, "Unrounded, on estimate day"),
        _KIND,
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    workbook_layout="years across",
)

ACCOUNTS = OutputTable(
    "accounts",
    "One row for each cell and year of a cohort-component method, and of each scenario of a projection.",
    (
        _SERIES,
        _METHOD,
        _AREA,
        _YEAR,
        _CATEGORY,
        OutputColumn("opening", "DOUBLE", FIGURE, "The population at the start of the period"),
        OutputColumn("births", "DOUBLE", FIGURE, "Births in the period"),
        _difference("ageing", "People who aged into the cell, less those who aged out of it"),
        OutputColumn("deaths", "DOUBLE", FIGURE, "Deaths in the period"),
        _difference("migration", "Net migration"),
        _difference("adjustment", "Any other change, such as that of a control, a decision or a known event"),
        OutputColumn("closing", "DOUBLE", FIGURE, "The population on estimate day, which is the estimate"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
)

PROJECTED_TOTALS = OutputTable(
    "projected_totals",
    "One row for each area, year and scenario of a projection, with all its categories together.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("estimate", "DOUBLE", FIGURE, "The projected population, unrounded"),
        OutputColumn("rounded", "BIGINT", FIGURE, "The sum of its rounded categories"),
        OutputColumn("lower", "DOUBLE", FIGURE, "The lower bound of the total's 90% interval. A scenario has none"),
        OutputColumn("upper", "DOUBLE", FIGURE, "The interval's upper bound"),
        OutputColumn("households", "DOUBLE", FIGURE, "The projected households, if there are headship rates"),
        OutputColumn("published", "BOOLEAN", ATTRIBUTE, "`true` for the method that `publish` names"),
        OutputColumn("interval_covers", "VARCHAR", WORDING, "As in `estimates`. It says if the horizon is untested"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

ASSUMPTIONS = OutputTable(
    "assumptions",
    "One row for each area, year and scenario of a projection, with the assumptions in force in the year to its day.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("total_fertility", "DOUBLE", FIGURE, "Children per woman. Empty without ages"),
        OutputColumn("life_expectancy", "DOUBLE", FIGURE, "At birth, of both sexes. Empty without ages"),
        _difference("net_migration", "Net migrants. All change, if `births` is empty"),
        OutputColumn("births", "DOUBLE", FIGURE, "The births. Empty if there are neither ages nor registers"),
        OutputColumn("deaths", "DOUBLE", FIGURE, "The deaths, likewise"),
        _difference("events", "The people added by known events, and by the list of group quarters"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

DIAGNOSTICS = OutputTable(
    "diagnostics",
    "One row for each coefficient, measure of fit or count of iterations.",
    (
        _SERIES,
        _METHOD,
        _YEAR,
        OutputColumn("name", "VARCHAR", WORDING, "What is measured, such as `coefficient`", width=26),
        OutputColumn("term", "VARCHAR", WORDING, "What it applies to, such as `births`, if not to the whole fit"),
        _difference(
            "value",
            "The diagnostic's value",
            "{row}.name IN ('accounts', 'error of closure')",
            percent_where="regexp_matches({row}.name, 'percent|mape|width') OR "
            "regexp_matches({row}.term, '(^|: )percent$')",
        ),
    ),
)

RANKINGS = OutputTable(
    "rankings",
    "One row for each method and size class, in each year that is scored.",
    (
        _SERIES,
        _LEVEL,
        _YEAR,
        _SUBSET,
        _METHOD,
        OutputColumn("rank", "INTEGER", FIGURE, "By `mape`. The best method is 1", width=8),
        _percent("mape", "The mean absolute percent error"),
        _percent("difference", "How far `mape` is above that of the best method"),
        _percent("lower", "The lower bound of a 95% interval for `difference`"),
        _percent("upper", "The interval's upper bound"),
        OutputColumn("verdict", "VARCHAR", WORDING, "Whether the difference is more than noise, in words", width=60),
        _TUNED,
        _percent("weighted_mape", "The error weighted by population", added_in_format=3),
        OutputColumn("weighted_rank", "INTEGER", FIGURE, "By `weighted_mape`", added_in_format=3),
        _percent("misallocated", "The percent of people misallocated", added_in_format=3),
    ),
)

FINDINGS = OutputTable(
    "findings",
    "One row for each error, warning or note of a run.",
    (
        OutputColumn("severity", "VARCHAR", ATTRIBUTE, "`error`, `warning` or `note`"),
        OutputColumn("kind", "VARCHAR", ATTRIBUTE, "What sort of finding it is"),
        OutputColumn("message", "VARCHAR", WORDING, "What was found, and what to do about it", width=90),
        OutputColumn("source", "VARCHAR", ATTRIBUTE, "The source that it is about, if any"),
        OutputColumn("file", "VARCHAR", ATTRIBUTE, "The file, if any"),
        OutputColumn("line", "BIGINT", ATTRIBUTE, "The line of that file"),
        OutputColumn("area", "VARCHAR", ATTRIBUTE, "The area's code, if any"),
        OutputColumn("year", "INTEGER", ATTRIBUTE, "The year, if any", width=8),
        OutputColumn("measure", "VARCHAR", ATTRIBUTE, "The source's measure, if any"),
        OutputColumn("value", "VARCHAR", ATTRIBUTE, "The value at fault, as text"),
        OutputColumn("series", "VARCHAR", ATTRIBUTE, "The series, if any"),
        OutputColumn("method", "VARCHAR", ATTRIBUTE, "The method's label, if any"),
        OutputColumn("area_name", "VARCHAR", ATTRIBUTE, "The area's name"),
    ),
    storage="run",
)

COMPONENTS = OutputTable(
    "components",
    "One row for each part by which a published count follows from the year before.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("part", "VARCHAR", KEY, "`census`, `last figure`, or a [change](report.md#why-a-figure-moved)"),
        _difference("value", "Unrounded. The parts add up to the published count"),
        OutputColumn("rounded", "BIGINT", FIGURE, "In whole people. These too add up to the published count"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
)

SOURCE_EFFECTS = OutputTable(
    "source_effects",
    "One row for each source, area and year, where the published method weighs its sources area by area.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn(
            "source", "VARCHAR", KEY, "A source in words, or a part such as `growth common to all areas`", width=32
        ),
        OutputColumn(
            "weight",
            "DOUBLE",
            FIGURE,
            "From 0 to 1, and 0 where the source has no usable figures. Larger areas have the mean, weighted by "
            "population. Empty for a part that is no source",
        ),
        _difference(
            "pull",
            "The people that it has [added since the census](report.md#weights-and-pulls), before any control",
        ),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

SURVEY_WORKING = OutputTable(
    "survey_working",
    "One row for each of the finest areas, year and category of a method that starts from a survey's direct estimates, "
    "with the [steps to its figure](guides/surveys.md#check-an-area-by-hand).",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        _AREA,
        _YEAR,
        _CATEGORY,
        OutputColumn("direct", "DOUBLE", FIGURE, "The estimate from the area's own sample. Empty if it has none"),
        OutputColumn(
            "direct_se",
            "DOUBLE",
            FIGURE,
            "Its standard error by the design, or as published, before any smoothing. Within one PSU it can be 0, "
            "which does not mean that the estimate is exact",
        ),
        OutputColumn("sampling_variance", "DOUBLE", FIGURE, "The variance behind `weight`, after smoothing"),
        OutputColumn("synthetic", "DOUBLE", FIGURE, "The regression or other estimate that `direct` is moved toward"),
        OutputColumn(
            "weight",
            "DOUBLE",
            FIGURE,
            "The weight of `direct`. Empty, like the two columns before it, unless the method takes a weighted mean "
            "of `direct` and `synthetic`",
        ),
        OutputColumn("estimate", "DOUBLE", FIGURE, "The method's figure, before any fallback, control or decision"),
        OutputColumn("estimate_se", "DOUBLE", FIGURE, "The root of its mean squared error, if the method gives one"),
        _SIMULATED,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

BACKTEST_SCORES = OutputTable(
    "backtest_scores",
    "One row for a method, and one for each of its rivals, in each of its own back-tests on earlier censuses.",
    (
        _SERIES,
        _METHOD,
        _LEVEL,
        OutputColumn("from_year", "INTEGER", KEY, "The census that the back-test starts from", width=11),
        OutputColumn("year", "INTEGER", KEY, "The census that it is scored against", width=8),
        OutputColumn(
            "rival", "VARCHAR", KEY, "What is scored, such as `the last census`. Empty for the method", width=36
        ),
        OutputColumn("areas", "INTEGER", FIGURE, "The number of areas scored. A source may lack some", width=10),
        _percent("mape", "The mean absolute percent error, once scaled to the census's totals"),
        _percent("weighted_mape", "That error, weighted by population"),
        _percent("error_of_total", "The percent error of the method's own total, before scaling"),
        _SIMULATED,
    ),
    added_in_format=3,
)

_COMPARISON = OutputColumn("comparison", "VARCHAR", KEY, "The outside series' label in `compare`")

DIFFERENCES = OutputTable(
    "differences",
    "One row for each published count that is [compared](guides/comparison.md) with an outside series.",
    (
        _SERIES,
        _METHOD,
        _COMPARISON,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("category", "VARCHAR", KEY, "A class that both sides have, with `all` for a sum over a category"),
        OutputColumn("estimate", "BIGINT", FIGURE, "The published figure"),
        OutputColumn("outside", "BIGINT", FIGURE, "The outside figure on estimate day. Empty where it lacks the area"),
        OutputColumn("difference", "BIGINT", FIGURE, "`estimate` less `outside`"),
        OutputColumn("percent", "DOUBLE", FIGURE, "`difference` in percent of `outside`. Empty where that is zero"),
        OutputColumn(
            "rank",
            "INTEGER",
            FIGURE,
            "By `difference` whatever its sign, within the level, year and category. The largest is 1, and ties share "
            "a rank",
            width=8,
        ),
        OutputColumn("rank_by_percent", "INTEGER", FIGURE, "Likewise by `percent`"),
        OutputColumn(
            "shared_inputs",
            "VARCHAR",
            ATTRIBUTE,
            "The measures behind `estimate` that are the outside series' own, or come from its files",
            width=60,
        ),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

DIFFERENCE_PARTS = OutputTable(
    "difference_parts",
    "One row for each [part](guides/comparison.md#the-parts) of a total in `differences`. Each of the three figures "
    "adds up to that of the same name there.",
    (
        _SERIES,
        _METHOD,
        _COMPARISON,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("part", "VARCHAR", KEY, "`base`, a change since the census, or a rest", width=28),
        OutputColumn("estimate", "BIGINT", FIGURE, "What it adds to the published figure, if that has this part"),
        OutputColumn("outside", "BIGINT", FIGURE, "What it adds to the outside figure, if that has this part"),
        OutputColumn("difference", "BIGINT", FIGURE, "`estimate` less `outside`. Empty unless both have the part"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

OVERLAY_SHARES = OutputTable(
    "overlay_shares",
    "One row for each area that gives a share of its published figure to an area of an "
    "[overlay](guides/overlays.md), in each year.",
    (
        _SERIES,
        OutputColumn("level", "VARCHAR", KEY, "The overlay"),
        _AREA,
        _YEAR,
        OutputColumn("from_level", "VARCHAR", ATTRIBUTE, "The level that is shared out"),
        OutputColumn("from_area", "VARCHAR", KEY, "The code of the area of that level"),
        OutputColumn("share", "DOUBLE", FIGURE, "Its share in the overlay's area, which assumes the census's shares"),
        OutputColumn("value", "DOUBLE", FIGURE, "That share of its count, unrounded. Empty for a mean or rate"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

HOUSING = OutputTable(
    "housing",
    "One row for each area and year of a series that has [`housing`](guides/housing.md).",
    (
        _SERIES,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("population", "BIGINT", FIGURE, "The published, rounded figure"),
        OutputColumn("group_quarters", "BIGINT", FIGURE, "People in group quarters. 0 if the study names none"),
        OutputColumn("household_population", "BIGINT", FIGURE, "`population` less `group_quarters`"),
        OutputColumn(
            "dwellings", "BIGINT", FIGURE, "On estimate day. Each type also gets a column `dwellings_TYPE`, at the end"
        ),
        OutputColumn("households", "BIGINT", FIGURE, "As given, or else the dwellings at their last known occupancy"),
        OutputColumn("household_size", "DOUBLE", FIGURE, "`household_population` over `households`"),
        OutputColumn("vacancy_percent", "DOUBLE", FIGURE, "100 x (1 - `households` / `dwellings`)"),
        OutputColumn("remark", "VARCHAR", WORDING, "What the row assumes, and why a figure is limited or left empty"),
        _SIMULATED,
        _PROJECTION,
    ),
    omits_back_tests=True,
    adds_area_names=True,
    added_in_format=3,
)

DWELLINGS_BY_TYPE = OutputTable(
    "dwellings_by_type",
    "One row for each type of dwelling in each row of `housing`.",
    (
        _SERIES,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("type", "VARCHAR", KEY, "The label, or several joined by ` / `"),
        OutputColumn("dwellings", "BIGINT", FIGURE, "On estimate day"),
    ),
    is_exported=False,
    added_in_format=3,
)

CENSUS = OutputTable(
    "census",
    "One row for each census count that a series starts from.",
    (_SERIES, _LEVEL, _AREA, _YEAR, _CATEGORY, OutputColumn("value", "DOUBLE", FIGURE, "The count")),
    is_exported=False,
)

DECISIONS = OutputTable(
    "decisions",
    "One row for each decision that a series applies, and for each that is pending or refused.",
    (
        _SERIES,
        _LEVEL,
        _AREA,
        _YEAR,
        OutputColumn("action", "VARCHAR", ATTRIBUTE, "`set`, `add` or `transfer`"),
        OutputColumn(
            "value",
            "DOUBLE",
            FIGURE,
            "The figure that is set, or the number added or transferred. Empty for an `all` that is not accepted",
        ),
        OutputColumn("other_area", "VARCHAR", ATTRIBUTE, "The code of the area that a transfer comes from"),
        OutputColumn("reason", "VARCHAR", ATTRIBUTE, "The office's reason", width=60),
        OutputColumn(
            "status",
            "VARCHAR",
            ATTRIBUTE,
            "`accepted`, or else `pending` or `refused`, which move no figure",
            added_in_format=3,
        ),
    ),
    omits_back_tests=True,
    adds_area_names=True,
)

ALL_TABLES: dict[str, OutputTable] = {
    table.name: table
    for table in (
        AREAS, ESTIMATES, PUBLICATION, EVALUATION, COMPARISONS, RANKINGS, BACKTEST_SCORES, DIAGNOSTICS,
        DIFFERENCES, DIFFERENCE_PARTS, OVERLAY_SHARES,
        HOUSING, DWELLINGS_BY_TYPE,
        PROJECTED_TOTALS, ASSUMPTIONS,
        CELLS, ACCOUNTS, COMPONENTS, SOURCE_EFFECTS, CENSUS, DECISIONS, FINDINGS,
        SUM_INTERVALS, SURVEY_WORKING,
    )
}  # fmt: skip

OUTPUT_TABLES = {name: table for name, table in ALL_TABLES.items() if table.is_exported}
"""The tables that `postcensal export --table` takes, by name."""

RELEASE_TABLES = {name: table for name, table in ALL_TABLES.items() if table.storage == "release"}
"""The warehouse's tables that a release adds rows to, by name."""

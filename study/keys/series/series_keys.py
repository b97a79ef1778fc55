"""The `[series.NAME]` tables."""

from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Annotated, Any, Self, cast

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from ...errors import figure, suggestion
from ...labels.classifications import JOIN
from ..declaration import Catalogue, Declaration
from ..reading_keys import Texts
from ..rule_keys import SeriesRules
from ..strict import Ref
from .comparison_keys import OutsideSeries
from .housing_keys import Housing
from .projection_keys import Scenario

NATION = "nation"
"""The name, in a study file, of the level above all others."""


WITHOUT_DECISIONS = " without decisions"
"""The suffix of the label under which the published method is also scored without the office's decisions."""


def _declared(options: Any, info: ValidationInfo) -> Declaration:
    if not isinstance(options, dict):
        raise ValueError("A method is a table of options, as in [series.NAME.methods.LABEL].")
    return cast(Catalogue, info.context).declare(options)


class Series(SeriesRules):
    title: str | None = None
    """What the report, the workbook and `explain` call the series. Defaults to its name."""
    unit: str | None = None
    """What its figures count or measure, such as "people", for the report's headline and the workbook."""
    back_test: bool = False
    """Leaves the series' figures out of what is published. It is still scored, and other series can learn from it."""
    base: Ref | None = None
    """The census measure that the series starts from. A series made from surveys alone needs none."""
    base_year: int | None = None
    """The year of that census."""
    base_title: str | None = Field(default=None, min_length=1)
    """What the outputs call `base`, such as "Estimates base" for a count that was since corrected. By default it is the
    preset's title, or else "Census". It is "Base" if the source is of another kind, or if the column is named like
    an estimate."""
    base_is_same_quantity: bool | None = None
    """Whether the census counts what the series estimates, or only shares it out, as people do deaths. If false, no
    census figure or change since it is given. The default is true, except for a survey estimate or a raked table that
    nothing else ties to the census's totals, where the census lacks the category or a margin is a flow."""
    level: str | None = None
    """The level that is estimated. Defaults to the finest. Higher levels and groupings are its sums."""
    category_columns: Texts = Field(default=[], alias="category")
    """The classifying column, or several, whose labels are estimated separately."""
    groups: list[str] = []
    """Further classifying columns that methods use and then sum over."""
    denominator: Ref | None = None
    """Makes the series a mean or rate. Higher levels are then averages weighted by this measure, never sums."""
    signed: bool = False
    """Whether estimates may be negative."""
    control: Ref | None = None
    """Totals of a higher level to which every method is scaled."""
    control_level: str | None = None
    """The level at which `control` applies, or "nation". Defaults to the measure's own."""
    rebase_control: bool = False
    """Scales the control so that it equals the census on census day. The estimates then take its growth, and not its
    level."""
    group_quarters: Ref | None = None
    """People in prisons, barracks and colleges, by area or facility. Rows are needed only where the number changes.
    Methods estimate the rest of the population, and the control does not scale these people."""
    housing: Housing | None = None
    """Dwellings and households, which give the series a [housing table](guides/housing.md)."""
    adjustments: str | None = None
    """The source, of kind "adjustment", with the office's decisions."""
    benchmark: Ref | None = None
    """The later census, or other measure, that the estimates are scored against."""
    compare: dict[str, OutsideSeries] = {}
    """Outside series that the published figures are compared with, by label: each a measure, or a table with its
    parts. No estimate depends on them."""
    size_classes: list[float] = [1_000, 10_000, 100_000, 1_000_000]
    """The bounds between the size classes of the evaluation."""
    training_series: Texts = Field(default=[], alias="learn_from")
    """An earlier series, or several, scored on a census that is no later than this base year."""
    interval_allowance: float = Field(default=1.1, ge=1)
    """Multiplies the width of intervals calibrated on `learn_from`, for error that the earlier decade did not show.
    A projection's intervals take it too, and its default there is 1."""
    closing_census: Ref | None = None
    """Makes the series intercensal: it may use this later census, and is never scored against it."""
    projects: str | None = None
    """Makes the series a [projection](methods/projections.md) of that one, from its last published year to `last_year`.
    It has that series' census, level, category and unit, and the method `baseline`, which is published. One that is
    controlled by another projection has that one's `last_year`, unless it gives its own."""
    scenarios: dict[str, Scenario] = {}
    """A projection's scenarios, by name. Each becomes a method of that name."""
    last_year: int | None = None
    """The last year to estimate. Defaults to the last that the inputs reach. If they end sooner, a warning says so."""
    publish: str | None = None
    """The label of the method whose figures are published. May be left out when there is one method."""
    methods: dict[str, Annotated[Declaration, PlainValidator(_declared)]] = Field(min_length=1)
    """The methods, by label."""

    @property
    def published(self) -> str:
        """The label of the method whose figures are published."""
        return self.publish or next(iter(self.methods))

    def is_adjusted(self, label: str) -> bool:
        """Whether the office's decisions apply to the method with this label."""
        method = self.methods[label]
        default = not method.is_outside_series or label == self.published
        return self.adjustments is not None and (default if method.adjusted is None else method.adjusted)

    @property
    def housing_group_quarters(self) -> str | None:
        """The group quarters of the housing table: the series' own, or those of `housing`, or else a method's own."""
        if self.housing is None:
            return None
        methods = [self.methods[self.published], *self.methods.values()]
        own = (symptom.measure for method in methods if (symptom := getattr(method, "group_quarters", None)))
        return self.group_quarters or self.housing.group_quarters or next(own, None)

    @property
    def housing_inputs(self) -> list[str]:
        """The references that the housing table reads. Being named here gives none of them an effect on an estimate."""
        if (keys := self.housing) is None:
            return []
        refs = (keys.dwellings, keys.households, keys.dwellings_at_census, self.housing_group_quarters)
        return list(filter(None, refs))

    @property
    def label_without_decisions(self) -> str | None:
        """The label of the copy of the published method that is scored without the office's decisions, if any."""
        return self.published + WITHOUT_DECISIONS if self.benchmark and self.is_adjusted(self.published) else None

    @property
    def category(self) -> str | None:
        """The name of the category's axis, such as "sex / age". Use `category_columns` for its parts."""
        return JOIN.join(self.category_columns) or None

    @property
    def latest_training_series(self) -> str | None:
        """The latest of the series that this one learns from."""
        return self.training_series[-1] if self.training_series else None

    @property
    def columns(self) -> list[str]:
        """The classifying columns as the sources have them."""
        return [*self.category_columns, *self.groups]

    @property
    def size_class_names(self) -> list[str]:
        if not (bounds := self.size_classes):
            return ["all"]
        between = [f"{figure(low)} to under {figure(high)}" for low, high in pairwise(bounds)]
        return [f"under {figure(bounds[0])}", *between, f"{figure(bounds[-1])} and over"]

    @property
    def classifiers(self) -> list[str]:
        """The names of the axes of the series' full table, after the areas: the category, and then each group."""
        return [*([self.category] if self.category else []), *self.groups]

    def columns_of(self, axes: Iterable[str]) -> list[str]:
        """The sources' columns that make up these `classifiers`. The category's axis may have several."""
        return [column for axis in axes for column in (self.category_columns if axis == self.category else [axis])]

    def classifiers_in(self, columns: Collection[str]) -> list[str]:
        """Those of the `classifiers` whose columns are all among `columns`."""
        return [axis for axis in self.classifiers if set(self.columns_of([axis])) <= set(columns)]

    @field_validator("methods", mode="before")
    @classmethod
    def _label_is_the_default_use(cls, methods: Any) -> Any:
        if not isinstance(methods, dict):
            return methods
        return {label: {"use": label, **item} if isinstance(item, dict) else item for label, item in methods.items()}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.base is not None and self.base_year is None:
            raise ValueError("base needs base_year, the year of that census.")
        if self.base_is_same_quantity is not None and (self.denominator or not self.base):
            raise ValueError("base_is_same_quantity is for a series of counts with a base. Remove it.")
        if self.base_is_same_quantity is False and (self.group_quarters or self.rebase_control or self.closing_census):
            raise ValueError(
                "group_quarters, rebase_control and closing_census take the census to count what the series does. "
                "Remove them, or base_is_same_quantity."
            )
        if self.last_year is not None and self.last_year < (self.base_year or 0):
            raise ValueError("last_year is before base_year. Correct one.")
        if not all(label.strip() for label in self.methods):
            raise ValueError("A method's label is empty. Give it one.")
        if self.publish is None and len(self.methods) > 1:
            raise ValueError(f'Say which method to publish, with publish = "LABEL". {suggestion("", self.methods)}')
        if self.published not in self.methods:
            raise ValueError(
                f'publish names no method here: "{self.publish}". {suggestion(self.published, self.methods)}'
            )
        if len(set(self.training_series)) < len(self.training_series):
            raise ValueError("learn_from names a series twice. Name each once.")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("A column is named twice in category and groups. Name each once.")
        if self.size_classes != sorted(set(self.size_classes)):
            raise ValueError("size_classes must rise.")
        if self.scenarios and not self.projects:
            raise ValueError('scenarios are for a projection. Write a series of its own, with projects = "SERIES".')
        if self.control_level and not self.control:
            raise ValueError("control_level needs control.")
        if self.rebase_control and not (self.control and self.base):
            raise ValueError("rebase_control scales the control to the census. Give the series control and base.")
        if self.rebase_control and (self.denominator or self.signed):
            raise ValueError("rebase_control is for counts, and this series is a rate or is signed. Remove it.")
        if self.denominator and (self.adjustments or self.group_quarters):
            raise ValueError("adjustments and group_quarters are numbers of people, and this series is a rate.")
        if self.group_quarters and not self.base:
            raise ValueError("group_quarters are subtracted from a census. Give the series base and base_year.")
        if self.base_title and not self.base:
            raise ValueError("base_title is the title of base. Give the series base and base_year, or remove it.")
        if self.housing and (self.denominator or self.signed or not self.base):
            raise ValueError("housing is for a count of people that starts from a census. Move it to such a series.")
        if self.housing and self.group_quarters and self.housing.group_quarters not in (None, self.group_quarters):
            raise ValueError(
                "The series has group_quarters of its own, which the table uses. Remove them from housing."
            )
        if label := self.label_without_decisions:
            published = self.published
            title = (method := self.methods[published]).title
            plain = method.model_copy(update={"adjusted": False, "title": title and title + WITHOUT_DECISIONS})
            self.methods.setdefault(label, plain)
            vars(self)["publish"] = published
        return self

"""The options that raked tables share."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from ...study.errors import listed, suggestion
from ...study.keys.series.series_keys import NATION
from ...study.keys.strict import Strict, text_as_list
from ..base import Inputs, KnownTotals, Method, Ref, Series, Study

_ASSOCIATIONS = ("full", "two_way", "groups", "smoothed")


class MarginOptions(Strict):
    """One margin. A bare reference is short for `{ value = "..." }`."""

    value: Ref
    """A measure or a method's result, at any level. It is summed over columns that the series does not have."""
    level: str | None = None
    """A higher level, or "nation", to sum it to first."""
    by: list[str] | None = None
    """The classifying columns to keep. Defaults to all that it shares with the series."""
    partial: bool = False
    """Whether it is known for only some areas or cells. The other margins then determine the rest."""
    shares: bool = False
    """Whether only its shares are used. Each of its areas is then scaled to that area's total in the first margin."""
    years: Literal["all", "some"] | None = None
    """With "some", a year that it lacks is estimated without it; with "all", that year is left out. The default is
    "some" for a margin by any of a series' several categories, and otherwise "all"."""


def _association(value: Any) -> Any:
    if isinstance(value, str) and value not in _ASSOCIATIONS:
        raise ValueError(f'Unknown association "{value}". {suggestion(value, _ASSOCIATIONS)}')
    terms = value if isinstance(value, list) else [None]
    if not isinstance(value, str) and not (terms and all(_is_names(term) for term in terms)):
        raise ValueError(f'Give one of {listed(_ASSOCIATIONS)}, or terms such as [["county", "cause"], ["age"]].')
    return value


def _is_names(term: Any) -> bool:
    return isinstance(term, list) and bool(term) and all(isinstance(name, str) for name in term)


Association = Annotated[
    Literal["full", "two_way", "groups", "smoothed"] | list[list[str]], PlainValidator(_association)
]


Margin = Annotated[MarginOptions, BeforeValidator(lambda item: {"value": item} if isinstance(item, str) else item)]


Names = Annotated[list[str], BeforeValidator(text_as_list), Field(min_length=1)]


class Raked(Method):
    """A method that rakes a table to margins."""

    family = "tables"
    keeps_input_totals: ClassVar[bool] = True

    margins: list[Margin] = Field(min_length=1)
    """The current totals to meet, most trusted first: references, or tables with `value` and any of `level`, `by`
    and `partial`. The sampling error of a survey's totals is carried into intervals."""
    association: Association = "full"
    """What is kept from the census: "full", "two_way", "groups" (area x groups alone), "smoothed", or the highest
    terms of a log-linear model, as lists of the finest level, the category and the groups."""
    allowance: float = Field(default=0.0001, ge=0, le=1)
    """The share by which margins may disagree, beyond rounding. Later margins are scaled to earlier, with a warning."""
    collapse: dict[str, dict[str, Names]] = {}
    """Labels that are pooled to share one distribution over the areas, as `{ age = { young = ["0 to 4", "5 to 9"] }
    }`."""
    impossible: list[dict[str, Names]] = []
    """Cells that stay zero, as `[{ cause = "maternal", sex = "male" }]`. A key may also be a level."""
    keep_table: bool = False
    """Whether the release keeps the full table, area x category x groups."""

    def allows_gaps(self, ref: str) -> bool:
        return any(margin.partial and ref == margin.value for margin in self.margins)

    def allows_absent_years(self, ref: str) -> bool:
        return any(margin.years == "some" and ref == margin.value for margin in self.margins)

    def same_quantity(self) -> list[str]:
        return [margin.value for margin in self.margins]

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        levels, every = inputs.geography.levels, inputs.series.category_columns
        return [
            KnownTotals(
                margin.value,
                inputs.layout(margin.value).level
                if margin.level is None
                else margin.level
                if margin.level in levels
                else None,
                every if margin.by is None else margin.by,
            )
            for margin in self.margins
        ]

    def check(self, series: Series, study: Study) -> None:
        levels, columns = study.levels_of(series), series.classifiers
        if series.denominator:
            raise ValueError("Rates cannot be raked. Estimate the amount in its own series, and use per_capita here.")
        if self.fallback:
            raise ValueError(
                "A raked table has every area, so it takes no fallback. For a margin that lacks some areas, write "
                '{ value = "...", partial = true }.'
            )
        if self.margins and self.margins[0].shares:
            raise ValueError("A margin of shares is scaled to the first margin. Put one with the totals before it.")
        if any(margin.shares for margin in self.margins) and any(
            margin.partial for margin in self.margins if margin.shares or margin is self.margins[0]
        ):
            raise ValueError("A margin of shares, and the first margin, must be complete. Remove partial from them.")
        for margin in self.margins:
            _check_names("level", [margin.level] if margin.level else [], [*levels, NATION])
            _check_names("by", margin.by or [], series.columns)
        if isinstance(self.association, list):
            for term in self.association:
                _check_names("association", term, [levels[0], *columns])
        _check_names("collapse", list(self.collapse), columns)
        for column, pools in self.collapse.items():
            labels = [label for members in pools.values() for label in members]
            if twice := sorted({label for label in labels if labels.count(label) > 1}):
                raise ValueError(f"collapse lists {column} {listed(twice)} twice. Put each label in one pool.")
        for cells in self.impossible:
            if not cells:
                raise ValueError("An empty entry of impossible would rule out every cell. Name a label in it.")
            _check_names("impossible", list(cells), [*levels, *series.columns])

    def needed_columns(self, series: Series) -> list[str]:
        """The classifying columns that the association structure takes from the census."""
        if isinstance(self.association, list):
            return [column for column in series.classifiers if any(column in term for term in self.association)]
        return series.groups if self.association == "groups" else series.classifiers


def _check_names(key: str, names: list[str], valid: list[str]) -> None:
    """Raises `ValueError` if the option `key` has a name that is not valid, or has one twice."""
    for name in names:
        if name not in valid:
            raise ValueError(
                f'{key} names "{name}", which is not a level or column that it can take. {suggestion(name, valid)}'
            )
        if names.count(name) > 1:
            raise ValueError(f'{key} names "{name}" twice. Name it once.')


class FromBase(Raked):
    """A raking method whose association structure is that of the base year."""

    tables: list[Ref] = []
    """Further tables of the base year, where the full one was never published. With `base` they build it."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        sources = [study.sources.get(ref.partition(".")[0]) for ref in [series.base or "", *self.tables]]
        known = [column for source in sources for column in (source.by if source else series.columns)]
        known = series.classifiers_in(known)
        if lacking := [column for column in self.needed_columns(series) if column not in known]:
            remedy = 'Set association = "groups"' if lacking == [series.category] else "Take it out of groups"
            raise ValueError(
                f"The base is not classified by {listed(lacking)}, which this association needs. {remedy}, "
                "or name a census table that has it in tables."
            )


class Sampled(FromBase):
    """A method that also has a survey of the category in the areas."""

    sample: Ref
    """A survey by area and category: microdata, published totals with their errors, or unweighted counts."""
    sample_size: Ref | None = None
    """Each area's number of respondents, where `sample` is a table of weighted totals or shares without errors."""
    design_effect: float | None = Field(default=None, gt=0)
    """What the sample counts are divided by. Defaults to 1, or for clustered microdata to an estimate. Unequal weights
    and published errors are allowed for without it."""

    def allows_gaps(self, ref: str) -> bool:
        return ref in (self.sample, self.sample_size) or super().allows_gaps(ref)

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if series.category is None:
            raise ValueError(f"{self.name} divides each area among categories. Give the series a category.")
        source = study.sources.get(self.sample.partition(".")[0])
        if source is None or not set(series.category_columns) <= set(source.by):
            raise ValueError(f"sample must be a measure of a source that has {series.category} in by.")
        if source.is_microdata and self.sample_size:
            raise ValueError("The sample is microdata, which give their own sizes. Remove sample_size.")

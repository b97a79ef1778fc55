"""Methods that estimate from a survey alone, or with the groups of a census."""

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from ...errors import listed
from ...strict import Ref, references
from ..base import Method, check_level

if TYPE_CHECKING:
    from ...model import Study
    from ...series import Series
    from ...sources import Source


def source_in(study: "Study", series: "Series", ref: str) -> "Source | None":
    return study.source_of(ref, next(name for name, other in study.series.items() if other is series))


class SurveyMethod(Method):
    family = "surveys"
    data_check = "surveys.source.check_design"
    needs_base: ClassVar[bool] = False
    needs_microdata: ClassVar[bool] = False
    needs_errors: ClassVar[bool] = False
    keeps_sample: ClassVar[bool] = True
    """Whether an area's figure leans on the area's own sample."""

    survey: Ref
    """The survey's measure. A series with a denominator estimates its mean, and one without estimates its total."""

    def survey_source(self, series: "Series", study: "Study") -> "Source":
        source = source_in(study, series, self.survey)
        if source is None or source.kind != "survey":
            raise ValueError(f'"{self.survey}" is not a measure of a source whose kind is "survey". Name one that is.')
        return source

    def check(self, series: "Series", study: "Study") -> None:
        source = self.survey_source(series, study)
        if self.needs_microdata and not source.is_microdata:
            raise ValueError(f'{self.name} needs microdata, and "{self.survey}" has no weight. Use another method.')
        if self.needs_errors and not source.is_microdata and not source.error_column(self.survey.partition(".")[2]):
            raise ValueError(
                f'{self.name} needs the sampling error of "{self.survey}". Give its source standard_error or '
                "margin_of_error, or weight if it holds microdata."
            )
        if series.category and series.category not in source.by:
            raise ValueError(f'The series is by {series.category}, but "{self.survey}" is not. Add it to its by.')
        for key, ref in [*references(self), ("denominator", series.denominator)]:
            if key != "survey" and ref and (other := source_in(study, series, ref)) and other.is_microdata:
                raise ValueError(f'{key} must be known for every area, but "{ref}" is microdata. Name a table.')


class FromDirect(SurveyMethod):
    """What the methods share that start from each area's direct estimate."""

    needs_size: ClassVar[bool] = True

    size: Ref | None = None
    """For a series of totals, the number of units in each area. A total is this times the mean per unit."""
    estimator: Literal["hajek", "horvitz_thompson"] = "hajek"
    """Whether an area's weighted total is divided by its sum of weights, or by its known size."""
    smoothing: Literal["partial", "full", "none"] = "partial"
    """How far the sampling variances are drawn toward the pooled one. Unless "none", one of zero is replaced by it."""

    def is_scaled(self) -> bool:
        """Whether a series of totals has something that makes its areas comparable."""
        return self.size is not None

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        if series.denominator and self.size:
            raise ValueError("size is for a series of totals. This one has a denominator, which serves. Remove size.")
        if self.needs_size and not series.denominator and not self.is_scaled():
            raise ValueError(
                f"{self.name} compares areas, so it works on means. For totals, give it size; for a mean or rate, give "
                "the series a denominator."
            )
        if not self.survey_source(series, study).is_microdata and (
            "estimator" in self.model_fields_set or self.smoothing == "full"
        ):
            raise ValueError('estimator and smoothing = "full" are for microdata, and this survey is a table.')


class Direct(FromDirect):
    """Each area's own sample, with a design-based interval. An unsampled area takes the mean of the level above."""

    name = "direct"
    function = "surveys.direct.direct"
    citation = "Horvitz and Thompson (1952); Hájek (1971)"
    needs_size: ClassVar[bool] = False


class ByGroups(SurveyMethod):
    population: Ref
    """The number of units in each area and group."""
    groups: list[str] = []
    """The columns that make the groups. Defaults to those by which both the survey and `population` are classified."""

    def group_columns(self, series: "Series", study: "Study") -> list[str]:
        known = source_in(study, series, self.population)
        asked = self.survey_source(series, study).by
        shared = [column for column in asked if column != series.category and (known is None or column in known.by)]
        if lacking := [column for column in self.groups if column not in shared]:
            raise ValueError(f"groups names {listed(lacking)}, which the survey and population must both have in by.")
        if not shared:
            raise ValueError("The survey and population share no group. List a column in the by of both.")
        return self.groups or shared

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        self.group_columns(series, study)


class PostStratified(ByGroups):
    """Each area's own group means, weighted by its known group sizes."""

    name = "post_stratified"
    function = "surveys.direct.post_stratified"
    citation = "Heeringa (1981), the note to (1.1)"
    needs_microdata: ClassVar[bool] = True


class Synthetic(ByGroups):
    """Each group's figure for the nation or a region, applied to the groups of every area."""

    name = "synthetic"
    function = "surveys.synthetic.synthetic"
    citation = "Purcell and Kish (1980), 2.2; Heeringa (1981), (1.1) to (1.5)"
    keeps_sample: ClassVar[bool] = False

    form: Literal["mean", "total"] | None = None
    """Apply the groups' means (the default), or share out their totals (BASE). A table must hold what this says."""
    region: str | None = None
    """The level at which the groups' figures are estimated. Defaults to the nation, or to a table's own regions."""
    area_control: Ref | None = None
    """The current number of units in each area, to which `population` is adjusted."""
    sampling_interval: bool = False
    """Publishes an interval for sampling error alone. It leaves out the bias, which is usually the larger part."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("region", self.region, study)
        if not (self.form or series.denominator or self.survey_source(series, study).is_microdata):
            raise ValueError('Say what the survey\'s table holds: form = "mean" for means or rates, or "total".')


class PredictionForm(ByGroups):
    """Keeps the sampled units' own answers, and gives the other units their group's mean."""

    name = "prediction_form"
    function = "surveys.synthetic.prediction_form"
    citation = "Holt, Smith and Tomberlin (1979)"
    needs_microdata: ClassVar[bool] = True

    weighted: bool = True
    """Whether the group means use the survey's weights. The paper's do not."""


class PartialInformation(SurveyMethod):
    """A synthetic proportion for areas whose groups are known only by some of their margins."""

    name = "partial_information"
    function = "surveys.partial.partial_information"
    citation = "Gerig and Lopez Alvarez (1982)"
    needs_microdata: ClassVar[bool] = True
    keeps_sample: ClassVar[bool] = False

    margins: list[Ref] = Field(min_length=1)
    """Counts of each area's units, each by some of the groups. The first gives the area's size."""
    groups: list[str] = []
    """The columns that make the groups. Defaults to those of the margins; it may add some that no margin has."""
    fit: Literal["ml", "ipf"] = "ml"
    """How each area's groups are estimated: by maximum likelihood, or by raking its sample."""
    sampling_interval: bool = False
    """Publishes an interval for sampling error alone. It leaves out the bias, which is usually the larger part."""

    def group_columns(self, series: "Series", study: "Study") -> list[str]:
        known = [column for ref in self.margins if (source := source_in(study, series, ref)) for column in source.by]
        columns = self.groups or list(dict.fromkeys(column for column in known if column != series.category))
        if lacking := [column for column in columns if column not in self.survey_source(series, study).by]:
            raise ValueError(f"The survey is not by {listed(lacking)}. Add that to its by, or name the groups.")
        if not columns or series.category in columns:
            raise ValueError("There must be groups, and the category is not one. Give the margins' sources by.")
        return columns

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        self.group_columns(series, study)

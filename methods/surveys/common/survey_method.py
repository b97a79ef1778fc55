"""The base classes of the survey methods, with their options and checks."""

from typing import ClassVar, Literal

from pydantic import Field

from ....study.errors import listed
from ....study.keys.sources.source_keys import Source
from ....study.keys.strict import references
from ...base import Inputs, Method, Ref, Series, Study
from .survey_source import Survey

Smoothing = Literal["partial", "full", "none"]


def source_in(study: Study, series: Series, ref: str) -> Source | None:
    """The source of a reference in `series`, or None for a result."""
    return study.source_of(ref, next(name for name, other in study.series.items() if other is series))


class SurveyMethod(Method):
    """A method that estimates from a survey."""

    family = "surveys"
    is_survey_estimate: ClassVar[bool] = True
    needs_base: ClassVar[bool] = False
    needs_microdata: ClassVar[bool] = False
    needs_errors: ClassVar[bool] = False
    takes_ratios: ClassVar[bool] = False
    uses_own_sample: ClassVar[bool] = True
    """Whether an area's figure depends on the area's own sample."""

    survey: Ref
    """The survey's measure. A series with a denominator estimates its mean, and one without estimates its total."""
    out_of: float = Field(default=1, gt=0)
    """What a proportion is out of: 100 for percentages. Figures and bounds then stay under it."""

    def own_measures(self) -> list[str]:
        return [self.survey, *super().own_measures()]

    def survey_source(self, series: Series, study: Study) -> Source:
        source = source_in(study, series, self.survey)
        if source is None or source.kind != "survey":
            raise ValueError(f'"{self.survey}" is not a measure of a source whose kind is "survey". Name one that is.')
        return source

    def check(self, series: Series, study: Study) -> None:
        source = self.survey_source(series, study)
        if self.needs_microdata and not source.is_microdata:
            raise ValueError(f'{self.name} needs microdata, and "{self.survey}" has no weight. Use another method.')
        if self.needs_errors and not source.is_microdata and not source.error_column(self.survey.partition(".")[2]):
            raise ValueError(
                f'{self.name} needs the sampling error of "{self.survey}". Give its source standard_error or '
                "margin_of_error, or weight if it holds microdata."
            )
        if not set(series.category_columns) <= set(source.by):
            raise ValueError(f'The series is by {series.category}, but "{self.survey}" is not. Add it to its by.')
        is_ratio = source.is_microdata and source_in(study, series, series.denominator or self.survey) is source
        if is_ratio := is_ratio and series.denominator is not None:
            self.check_ratio(series, study)
        for key, ref in [*references(self), ("denominator", None if is_ratio else series.denominator)]:
            if key != "survey" and ref and (other := source_in(study, series, ref)) and other.is_microdata:
                raise ValueError(f'{key} must be known for every area, but "{ref}" is microdata. Name a table.')

    def check_ratio(self, series: Series, study: Study) -> None:
        """Raises `ValueError` if the method cannot estimate a ratio of two measures of the same microdata."""
        if not self.takes_ratios:
            raise ValueError(
                f"{self.name} cannot estimate a ratio of two of the survey's measures. Use direct or fay_herriot, or "
                "name a table as the denominator."
            )
        if series.control and (control := source_in(study, series, series.control)) and control.is_microdata:
            raise ValueError("A control from microdata is a mean, but this series is a ratio. Name a table of ratios.")

    def check_data(self, inputs: Inputs) -> None:
        survey = Survey(inputs, self.survey)
        if survey.source.is_microdata:
            _ = survey.design


class FromDirect(SurveyMethod):
    """A survey method that starts from each area's direct estimate."""

    needs_size: ClassVar[bool] = True
    takes_ratios: ClassVar[bool] = True

    size: Ref | None = None
    """For a series of totals, the number of units in each area. A total is this times the mean per unit."""
    estimator: Literal["hajek", "horvitz_thompson"] = "hajek"
    """Whether an area's weighted total is divided by its sum of weights, or by its known size."""
    smoothing: Smoothing = "full"
    """How the sampling variances are smoothed. Only under "full" is an area's weight independent of its own
    estimate."""
    quantile: float | None = Field(default=None, gt=0, lt=1)
    """Estimates this quantile of microdata in place of the mean: 0.5 for the median."""

    def is_scaled(self) -> bool:
        """Whether a series of totals has something that makes its areas comparable."""
        return self.size is not None

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if series.denominator and self.size:
            raise ValueError(
                "size is for a series of totals. This one has a denominator, which gives the sizes. Remove size."
            )
        if self.needs_size and not series.denominator and not self.is_scaled():
            raise ValueError(
                f"{self.name} compares areas, so it works on means. For totals, give it size; for a mean or rate, give "
                "the series a denominator."
            )
        if not self.survey_source(series, study).is_microdata and {"estimator", "quantile"} & self.model_fields_set:
            raise ValueError("estimator and quantile are for microdata, and this survey is a table.")
        if self.quantile and (not series.denominator or series.control or self.estimator != "hajek"):
            raise ValueError(
                "Quantiles cannot be added up or averaged. Give the series a denominator, and remove any control and "
                "estimator."
            )

    def check_ratio(self, series: Series, study: Study) -> None:
        super().check_ratio(series, study)
        if self.quantile or self.estimator != "hajek":
            raise ValueError(
                "The denominator makes this a ratio of two survey measures. Remove quantile and estimator."
            )


class ByGroups(SurveyMethod):
    """A survey method that applies figures for groups to the known sizes of each area's groups."""

    population: Ref
    """The number of units in each area and group."""
    groups: list[str] = []
    """The columns that make the groups. Defaults to those by which both the survey and `population` are classified."""

    def group_columns(self, series: Series, study: Study) -> list[str]:
        known = source_in(study, series, self.population)
        asked = self.survey_source(series, study).by
        shared = [
            column
            for column in asked
            if column not in series.category_columns and (known is None or column in known.by)
        ]
        if lacking := [column for column in self.groups if column not in shared]:
            raise ValueError(f"groups names {listed(lacking)}, which the survey and population must both have in by.")
        if not shared:
            raise ValueError("The survey and population share no group. List a column in the by of both.")
        return self.groups or shared

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        self.group_columns(series, study)


class OnIndicators(FromDirect):
    """A survey method that relates the direct estimates to indicators known for every area."""

    needs_errors: ClassVar[bool] = True
    needs_indicators: ClassVar[bool] = True

    indicators: list[Ref] = []
    """Measures or results known for every area, taken as they are. A result of this series is taken per unit."""
    count_indicators: list[Ref] = []
    """Indicators that are counts, to be divided by the area's size or denominator."""
    log_indicators: list[Ref] = []
    """Indicators whose logarithm is taken."""
    growth: bool = False
    """Models the total's ratio to the series' base, on each indicator's ratio to its own figure of the base year."""
    growth_from: int | None = None
    """The year that indicators grow from, where the base year's figures cover only part of a year."""

    @property
    def grows_census(self) -> bool:
        return self.growth

    def is_scaled(self) -> bool:
        return self.growth or super().is_scaled()

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if self.needs_indicators and not (self.indicators or self.count_indicators or self.log_indicators):
            raise ValueError(f"{self.name} needs indicators. Name at least one.")
        if self.growth and (not series.base or series.denominator or self.size):
            raise ValueError("growth is for a series of totals with a base. Give it one, and no denominator or size.")
        if self.growth_from is not None and not self.growth:
            raise ValueError("growth_from needs growth = true.")
        if self.count_indicators and not (series.denominator or self.size):
            raise ValueError("count_indicators are divided by size or the denominator. Give one, or use indicators.")

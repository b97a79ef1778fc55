"""Methods that improve each area's direct estimate with a model, and the checks on them."""

from typing import TYPE_CHECKING, ClassVar, Literal

from pydantic import Field

from ...strict import Ref
from ..base import check_level
from .groups import FromDirect

if TYPE_CHECKING:
    from ...model import Study
    from ...series import Series


class Composite(FromDirect):
    """A weighted mean of the direct estimate and a synthetic one."""

    name = "composite"
    function = "surveys.models.composite"
    citation = "Schaible (1978); Drew, Singh and Choudhry (1982)"
    needs_errors: ClassVar[bool] = True

    synthetic: Ref
    """The synthetic estimate, or any other that does not lean on the area's own sample."""
    weighting: Literal["mse", "sample_size"] = "mse"
    """Weights inverse to the mean squared errors, or by the area's sum of weights over its size."""
    delta: float = Field(default=1, gt=0)
    """For "sample_size": the direct estimate is used alone once its sum of weights is this many times the size."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        if self.weighting == "sample_size" and not self.survey_source(series, study).is_microdata:
            raise ValueError('weighting = "sample_size" needs microdata. Use "mse".')
        if self.weighting == "mse" and "delta" in self.model_fields_set:
            raise ValueError('delta is for weighting = "sample_size". Set that, or remove delta.')


class JamesStein(FromDirect):
    """Draws every direct estimate by one factor toward the overall mean, a stratum's mean, or other estimates."""

    name = "james_stein"
    function = "surveys.models.james_stein"
    citation = "Purcell and Kish (1980), 2.5"
    needs_errors: ClassVar[bool] = True

    strata: str | None = None
    """The level toward whose means the areas are drawn."""
    predictors: list[Ref] = []
    """Other estimates of the same quantity, toward whose best mix the areas are drawn."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("strata", self.strata, study)


class OnIndicators(FromDirect):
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

    def is_scaled(self) -> bool:
        return self.growth or super().is_scaled()

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        if self.needs_indicators and not (self.indicators or self.count_indicators or self.log_indicators):
            raise ValueError(f"{self.name} needs indicators. Name at least one.")
        if self.growth and (not series.base or series.denominator or self.size):
            raise ValueError("growth is for a series of totals with a base. Give it one, and no denominator or size.")
        if self.growth_from is not None and not self.growth:
            raise ValueError("growth_from needs growth = true.")
        if self.count_indicators and not (series.denominator or self.size):
            raise ValueError("count_indicators are divided by size or the denominator. Give one, or use indicators.")


class FayHerriot(OnIndicators):
    """Weighs each direct estimate against a regression on indicators, by their variances. Gives an interval."""

    name = "fay_herriot"
    function = "surveys.models.fay_herriot"
    citation = "Fay and Herriot (1979)"
    needs_indicators: ClassVar[bool] = False

    fit: Literal["reml", "ml", "moment", "adjusted"] = "reml"
    """How the model variance is estimated. "adjusted" never gives zero, and suits a few dozen areas."""
    scale: Literal["identity", "log", "arcsine"] = "identity"
    """The scale of the model: "log" for positive amounts, "arcsine" for proportions."""
    out_of: float = Field(default=1, gt=0)
    """For "arcsine": 100 if the figures are percentages."""
    limit: float | None = Field(default=None, gt=0)
    """Keeps each estimate within this many standard errors of the direct one. Fay and Herriot used 1."""
    intercepts: str | None = None
    """A level whose areas each get their own intercept."""

    def is_scaled(self) -> bool:
        return super().is_scaled() or bool(self.indicators or self.log_indicators)

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("intercepts", self.intercepts, study)
        if self.scale != "arcsine" and "out_of" in self.model_fields_set:
            raise ValueError('out_of is for scale = "arcsine". Set that, or remove out_of.')


class RegressionSample(OnIndicators):
    """Ericksen's regression of the sample estimates on indicators, applied to every area, with its estimated MSE."""

    name = "regression_sample"
    function = "surveys.regression.regression_sample"
    citation = "Ericksen (1973)"
    keeps_sample: ClassVar[bool] = False

    choose: bool = False
    """Keeps only the indicators that give the least estimated MSE."""


class SyntheticRegression(OnIndicators):
    """Corrects a synthetic estimate by a regression on indicators."""

    name = "synthetic_regression"
    function = "surveys.regression.synthetic_regression"
    citation = "Levy (1971); Gonzalez and Hoza (1978)"
    keeps_sample: ClassVar[bool] = False
    needs_indicators: ClassVar[bool] = False

    synthetic: Ref
    """The synthetic estimate."""
    form: Literal["predictor", "levy"] = "predictor"
    """Take the synthetic estimate as one more indicator, or model its relative error, as Levy did."""
    pools: str | None = None
    """For "levy": the level to which areas are pooled for the fit."""
    choose: bool = False
    """For "predictor": keeps only the indicators that give the least estimated MSE."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("pools", self.pools, study)
        if self.choose if self.form == "levy" else self.pools:
            raise ValueError(
                'pools is for form = "levy", and choose for "predictor". Remove the one that does not fit.'
            )


class BaseUnit(OnIndicators):
    """Clusters the finest areas by their indicators, and gives each the sample mean of its cluster."""

    name = "base_unit"
    function = "surveys.regression.base_unit"
    citation = "Kalsbeek (1973)"
    keeps_sample: ClassVar[bool] = False
    needs_errors: ClassVar[bool] = False

    clusters: int = Field(default=5, ge=1)
    """The number of clusters."""


class SurveyDiagnostics(FromDirect):
    """Passes on another estimate with each area's size class, and tests it against the survey."""

    name = "survey_diagnostics"
    function = "surveys.diagnostics.survey_diagnostics"
    citation = "Purcell and Kish (1980), 1; Heeringa (1981), IV and V"
    needs_errors: ClassVar[bool] = True

    estimate: Ref
    """The estimate to test."""
    pools: str | None = None
    """The level to which areas are pooled for the test of fit. Defaults to fifths, ranked by the estimate."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        check_level("pools", self.pools, study)

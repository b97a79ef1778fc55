"""Regression on symptoms, fitted between the last two censuses."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from ..errors import listed
from ..strict import Ref, Strict
from .base import check_level
from .combination import Hindcasting, check_learns
from .registers.symptoms import RateMethod, Symptom

if TYPE_CHECKING:
    from ..model import Study
    from ..series import Series


class Indicator(Symptom):
    """A symptom that is needed in two decades."""

    earlier: Symptom | None = None
    """The symptom in the decade that is learned from. Defaults to `measure`, if one source holds both decades."""


class Classes(Strict):
    """A way to sort areas into classes. Give one key."""

    level: str | None = None
    """Each area of this level is a class."""
    sizes: list[float] | None = None
    """The bounds between classes of census population."""
    measure: Ref | None = None
    """A measure that holds a class number for each area, such as 1 for urban and 2 for rural."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(bool(value) for value in (self.level, self.sizes, self.measure)) != 1:
            raise ValueError("Give exactly one of level, sizes and measure.")
        if self.sizes and self.sizes != sorted(set(self.sizes)):
            raise ValueError("sizes must rise.")
        return self


class RatioCorrelation(RateMethod, Hindcasting):
    """A regression of change in population shares on change in symptoms' shares, learned from the earlier decade."""

    name = "ratio_correlation"
    family = "regression"
    function = "regression.ratio_correlation"
    hindcast = "regression.held_out"
    citation = "Schmitt and Crosetti (1954), in Purcell and Kish (1980), section 2.3"

    stocks: dict[str, Indicator] = {}
    """By name, the indicators that are counted on a day, such as dwellings."""
    events: dict[str, Indicator] = {}
    """By name, the indicators that are counted over a year, such as births."""
    form: Literal["ratio", "difference", "log"] = "ratio"
    """How a change of share is measured."""
    averaged: bool = False
    """One regression for each indicator, and the mean of their estimates."""
    strata: Classes | None = None
    """Classes that each have their own equation."""
    dummies: Classes | None = None
    """Classes that each have their own intercept."""
    robust: bool = False
    """Huber's M-estimate in place of least squares, so that a few wild areas do not set the coefficients."""

    def check(self, series: "Series", study: "Study") -> None:
        super().check(series, study)
        self.check_totals(series)
        check_learns(self, series, study)
        if not study.series[series.learn_from or ""].base:
            raise ValueError(f"The regression needs the census of {series.learn_from}. Give that series a base.")
        if not (self.stocks or self.events):
            raise ValueError("Name at least one indicator in stocks or events.")
        if twice := self.stocks.keys() & self.events.keys():
            raise ValueError(f"{listed(sorted(twice))} is in both stocks and events. Name each indicator once.")
        for key, classes in (("strata.level", self.strata), ("dummies.level", self.dummies)):
            check_level(key, classes and classes.level, study)

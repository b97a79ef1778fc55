from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...estimators import registers
from ...estimators.array_checks import Flags, Floats, ratio
from ...estimators.estimation_error import EstimationError
from ...structures.backtests import Backtest, backtest
from ...structures.controls import scale_to_control
from ...study.errors import InputError, figure, listed
from ...study.keys.strict import Strict
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study, check_level
from ..registers.common.period import Period, regions_of
from ..registers.common.symptoms import RateMethod, Symptom
from ..screening import Screened, screen
from ..training import Hindcasting, check_comparable, check_learns, clusters, held_out_score, hindcast

Pairs = dict[str, tuple[Floats, Floats]]


class Indicator(Symptom):
    """A symptom that is read both in the current decade and in the training decade."""

    earlier: Symptom | None = None
    """The symptom in the decade that is learned from. Defaults to `measure`, if one source holds both decades."""


class AreaClasses(Strict):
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
    citation = "Schmitt and Crosetti (1954), in Purcell and Kish (1980), section 2.3"

    stocks: dict[str, Indicator] = {}
    """By name, the indicators that are counted on a day, such as dwellings."""
    yearly: dict[str, Indicator] = Field(default={}, alias="events")
    """By name, the indicators that are counted over a year, such as births."""
    form: Literal["ratio", "difference", "log"] = "ratio"
    """How a change of share is measured."""
    averaged: bool = False
    """Fits one regression for each indicator, and takes the mean of their estimates."""
    strata: AreaClasses | None = None
    """Classes that each have their own equation."""
    dummies: AreaClasses | None = None
    """Classes that each have their own intercept."""
    robust: bool = False
    """Uses Huber's M-estimate in place of least squares, so that a few outlying areas do not set the coefficients."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        self.check_totals(series)
        check_learns(self, series, study)
        if not study.series[series.latest_training_series or ""].base:
            raise ValueError(
                f"The regression needs the census of {series.latest_training_series}. Give that series a base."
            )
        if not (self.stocks or self.yearly):
            raise ValueError("Name at least one indicator in stocks or events.")
        if twice := self.stocks.keys() & self.yearly.keys():
            raise ValueError(f"{listed(sorted(twice))} is in both stocks and events. Name each indicator once.")
        for key, classes in (("strata.level", self.strata), ("dummies.level", self.dummies)):
            check_level(key, classes and classes.level, series, study)

    def events(self) -> list[str]:
        return [indicator.measure for indicator in self.yearly.values()]

    def estimate(self, inputs: Inputs) -> Estimate:
        test, base, period = backtest(inputs), inputs.base(), Period.so_far(inputs, self.pool)
        indicators = {
            name: period.pair(indicator, flow=name in self.yearly, assumed=period.population_growth)
            for name, indicator in (self.stocks | self.yearly).items()
        }
        totals = self.region_totals(inputs, base, inputs.series.category)
        fit = inputs.cached(("fit", test.year), lambda: self._fit(inputs, test, np.full(len(base), True)))
        _warn_about_fit(fit, inputs)
        elapsed = period.elapsed / _length(test)
        values = fit.predict(base, indicators, totals, **self._area_groupings(inputs, base), elapsed=elapsed)
        return Estimate(
            values if elapsed else base,
            diagnostics=[*_diagnostics(fit, inputs), *held_out_score(inputs, test)],
        )

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        """Cross-validated estimates for the training decade, with the fallback and the control that it would have
        had."""
        base, published = test.inputs.base(), test.estimate(test.inputs.series.published)
        totals = inputs.geography.add_up(published, inputs.geography.finest, self.region_level(inputs))

        def predict(training: Flags) -> Floats:
            fit = self._fit(inputs, test, training)
            return fit.predict(
                base, self._earlier_indicators(inputs, test), totals, **self._area_groupings(inputs, base)
            )

        values = registers.hold_out(predict, clusters(inputs.geography))
        if self.fallback:
            # The fallback is used only where the full fit fails too. Where just the held-out fit fails, the fallback's
            # errors would be mistaken for the regression's.
            fell_back = np.isnan(predict(np.full(len(base), True))).any(axis=1, keepdims=True)
            with suppress(EstimationError):
                values = np.where(fell_back, hindcast(inputs, self.fallback, test), values)
        if not (self.controlled and test.inputs.series.control):
            return values
        whole = Estimate(np.where(np.isnan(values), published, values))
        parts = [
            weight * scale_to_control(test.inputs.in_year(year), whole).values for year, weight in test.weights.items()
        ]
        return np.where(np.isnan(values), np.nan, np.sum(parts, axis=0))

    def _fit(self, inputs: Inputs, test: Backtest, training: Flags) -> registers.RatioCorrelationFit:
        check_comparable(inputs, test)
        base = test.inputs.base()
        return registers.ratio_correlation(
            (base, self._screened(inputs, test).truth_of(training)),
            self._earlier_indicators(inputs, test),
            form=self.form,
            averaged=self.averaged,
            robust=self.robust,
            min_count=self.min_count,
            **self._area_groupings(inputs, base),
        )

    def _screened(self, inputs: Inputs, test: Backtest) -> Screened:
        """The training decade without its outlying areas. An indicator's error is that of following it in full."""

        def compute() -> Screened:
            base, estimates = test.inputs.base(), {}
            for name, (then, now) in self._earlier_indicators(inputs, test).items():
                smaller = np.minimum(then, now)
                is_used = (smaller > 0) & (smaller >= self.min_count)
                estimates[f"indicator {name}"] = np.where(is_used, base * ratio(now, then), np.nan)
            return screen(inputs, test, estimates)

        return inputs.cached(("screened", inputs.label, test.series, test.year), compute)

    def _earlier_indicators(self, inputs: Inputs, test: Backtest) -> Pairs:
        """The indicators at the two censuses of the training decade."""

        def read() -> Pairs:
            pairs = {}
            for name, indicator in (self.stocks | self.yearly).items():
                symptom = indicator.earlier or indicator
                years = inputs.row_years(symptom.measure)
                period = _training_period(inputs, test, symptom.measure, self.pool)
                late = not symptom.at_census and min(years, default=0) > (period.base_year + test.year) / 2
                if late or not period.reaches(symptom, flow=name in self.yearly):
                    raise InputError(
                        f"{symptom.measure} does not cover {period.base_year} to {test.year}, the decade that is "
                        f"learned from. Give the indicator {name} an earlier measure that does."
                    )
                pairs[name] = period.pair(symptom, flow=name in self.yearly)
            return pairs

        return inputs.cached(("indicators", inputs.label, test.year), read)

    def _area_groupings(self, inputs: Inputs, base: Floats) -> dict[str, Any]:
        return {
            "regions": regions_of(inputs, self.region_level(inputs)),
            "strata": _classes(self.strata, inputs, base),
            "dummies": _classes(self.dummies, inputs, base),
        }


def _length(test: Backtest) -> float:
    """The years between the two censuses of a training decade."""
    return round(test.inputs.study.time_of(test.benchmark.name, test.year) - test.inputs.structures.census_time, 11)


def _training_period(inputs: Inputs, test: Backtest, ref: str, pool: int) -> Period:
    """The training decade. It ends with the row that is nearest to its later census, as it starts with one."""
    calendar, base_year, length = inputs.calendar, test.inputs.base_year, _length(test)
    source = inputs.study.source_of(ref, inputs.structures.name)
    nearest = min(
        range(test.year - 1, test.year + 2), key=lambda year: round(abs(calendar.elapsed(base_year, year) - length), 9)
    )
    is_census = source is not None and source.kind == "census"
    return Period(inputs, base_year, test.year if is_census else min(nearest, inputs.year), pool, end=length)


def _classes(classes: AreaClasses | None, inputs: Inputs, base: Floats) -> np.ndarray | None:
    """The name of each area's class, or None if there are no classes."""
    if classes is None:
        return None
    if classes.sizes:
        names = [f"from {figure(bound)}" for bound in (0, *classes.sizes)]
        return np.array(names)[np.searchsorted(classes.sizes, base.sum(axis=1), side="right")]
    if classes.measure:
        years = inputs.layout(classes.measure).years
        year = max((year for year in years if year <= inputs.base_year), default=inputs.base_year)
        return np.array([figure(value) for value in inputs.table(classes.measure, year, gaps=False)])
    return inputs.geography.codes(classes.level).to_numpy(dtype=str)[regions_of(inputs, classes.level)]


def _warn_about_fit(fit: registers.RatioCorrelationFit, inputs: Inputs) -> None:
    terms = dict.fromkeys(term for equation in fit.equations for term in equation.regression.collinear)
    if collinear := [term for term in terms if term in fit.indicators]:
        text = (
            f"These indicators are nearly collinear (variance inflation above 10): {listed(collinear)}. Their "
            "coefficients are unstable. Drop one, or set averaged = true."
        )
        inputs.warn("collinear indicators", text, dated=False)
    if fit.thin_strata:
        text = f"These strata have too few areas for an equation: {listed(fit.thin_strata)}."
        inputs.warn("thin strata", text, dated=False)


def _diagnostics(fit: registers.RatioCorrelationFit, inputs: Inputs) -> Iterator[Diagnostic]:
    """The statistics of each equation.

    With several, a term's name includes its equation's: "female / from 10,000 / births".
    """
    for category, stratum, regression in fit.equations:
        used = [term for term in regression.coefficients if term in fit.indicators]
        alone = f"{used[0]} alone" if len(used) < len(fit.indicators) else ""
        equation = [part for part in (inputs.categories[category], stratum, alone) if part]
        for name, values in (
            ("coefficient", regression.coefficients),
            ("standard error", regression.standard_errors),
            ("variance inflation", regression.inflation),
        ):
            yield from (Diagnostic(name, " / ".join([*equation, term]), value) for term, value in values.items())
        for name, value in (
            ("areas fitted", regression.n),
            ("r squared", regression.r_squared),
            ("residual sd", regression.residual_sd),
            ("largest leverage", regression.max_leverage),
            ("outliers", regression.outliers),
        ):
            yield Diagnostic(name, " / ".join(equation), value)

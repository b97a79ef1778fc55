"""Regression on symptoms, fitted between the last two censuses."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...estimators import registers
from ...estimators.arrays import Flags, Floats
from ...estimators.errors import EstimationError
from ...study.errors import InputError, figure, listed
from ...study.methods.regression import Classes, RatioCorrelation
from ..benchmark import Backtest, backtest
from ..controls import scaled
from ..estimate import Diagnostic, Estimate
from ..hindcast import check_comparable, clusters, held_out_score, hindcast
from ..inputs import Inputs
from .registers.symptoms import Period, region_level, region_totals, regions_of

Pairs = dict[str, tuple[Floats, Floats]]


def ratio_correlation(options: RatioCorrelation, inputs: Inputs) -> Estimate:
    test, base, period = backtest(inputs), inputs.base(), Period.so_far(inputs, options.pool)
    indicators = {
        name: period.pair(indicator, flow=name in options.events)
        for name, indicator in (options.stocks | options.events).items()
    }
    totals = region_totals(options, inputs, base, inputs.series.category)
    fit = inputs.once(("fit", test.year), lambda: _fit(options, inputs, test, np.full(len(base), True)))
    _report(fit, inputs)
    return Estimate(
        fit.predict(base, indicators, totals, **_layout(options, inputs, base)),
        diagnostics=[*_diagnostics(fit, inputs), *held_out_score(inputs, test)],
    )


def held_out(options: RatioCorrelation, inputs: Inputs, test: Backtest) -> Floats:
    """With the fallback and the control that the earlier decade would have had."""
    base, published = test.inputs.base(), test.estimate(test.inputs.series.published)
    totals = inputs.geography.add_up(published, inputs.geography.finest, region_level(options, inputs))

    def predict(training: Flags) -> Floats:
        fit = _fit(options, inputs, test, training)
        return fit.predict(base, _earlier(options, inputs, test), totals, **_layout(options, inputs, base))

    values = registers.hold_out(predict, clusters(inputs.geography))
    if options.fallback:
        # Not where only the holding out failed: the fallback's errors would then pass for the regression's.
        fell_back = np.isnan(predict(np.full(len(base), True))).any(axis=1, keepdims=True)
        with suppress(EstimationError):
            values = np.where(fell_back, hindcast(inputs, options.fallback, test), values)
    if not (options.controlled and test.inputs.series.control):
        return values
    whole = Estimate(np.where(np.isnan(values), published, values))
    parts = [
        weight * scaled(Inputs(test.inputs.structures, inputs.results, year), whole).values
        for year, weight in test.weights.items()
    ]
    return np.where(np.isnan(values), np.nan, np.sum(parts, axis=0))


def _fit(options: RatioCorrelation, inputs: Inputs, test: Backtest, training: Flags) -> registers.RatioCorrelation:
    check_comparable(inputs, test)
    base = test.inputs.base()
    return registers.ratio_correlation(
        (base, np.where(training[:, None], test.truth, np.nan)),
        _earlier(options, inputs, test),
        form=options.form,
        averaged=options.averaged,
        robust=options.robust,
        min_count=options.min_count,
        **_layout(options, inputs, base),
    )


def _earlier(options: RatioCorrelation, inputs: Inputs, test: Backtest) -> Pairs:
    """The indicators at the two censuses that are learned from."""
    period = Period(inputs, test.inputs.base_year, test.year, options.pool)

    def read() -> Pairs:
        pairs = {}
        for name, indicator in (options.stocks | options.events).items():
            symptom = indicator.earlier or indicator
            years = inputs.layout(symptom.measure).years
            if test.year not in years or (not symptom.at_census and years[0] > period.base_year + options.pool):
                raise InputError(
                    f"{symptom.measure} does not cover {period.base_year} to {test.year}, the decade that is learned "
                    f"from. Give the indicator {name} an earlier measure that does."
                )
            pairs[name] = period.pair(symptom, flow=name in options.events)
        return pairs

    return inputs.once(("indicators", inputs.label, test.year), read)


def _layout(options: RatioCorrelation, inputs: Inputs, base: Floats) -> dict[str, np.ndarray | None]:
    return {
        "regions": regions_of(inputs, region_level(options, inputs)),
        "strata": _classes(options.strata, inputs, base),
        "dummies": _classes(options.dummies, inputs, base),
    }


def _classes(classes: Classes | None, inputs: Inputs, base: Floats) -> np.ndarray | None:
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


def _report(fit: registers.RatioCorrelation, inputs: Inputs) -> None:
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


def _diagnostics(fit: registers.RatioCorrelation, inputs: Inputs) -> Iterator[Diagnostic]:
    """A term is named after its equation, where there are several: "female / from 10,000 / births"."""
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

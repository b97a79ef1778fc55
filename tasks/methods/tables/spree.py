"""Structure preserving estimation, one year at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .... import estimators
from ....estimators.arrays import Floats
from ....estimators.tables import CompositeSpreeFit, SpreeFit, UpdatedSpreeFit
from ....estimators.tables.margins import ratio
from ....estimators.tables.spree import Options, polished
from ....study.errors import InputError
from ....study.methods.tables import CompositeSpree, ForecastSpree, FromBase, Gspree, Mspree, PerCapita, Raked, Spree
from ...estimate import Diagnostic, Estimate, Interval, NotReachedError
from ...inputs import Inputs
from ..surveys.fit import NORMAL_90
from .margins import current_margins
from .structure import (
    association,
    axis_labels,
    base_structure,
    collapse,
    full_table,
    impossible,
    warn_of_impossible_counts,
)
from .surveys import margin_errors, sample_counts, warn_of_empty_totals


def spree(options: Spree, inputs: Inputs) -> Estimate:
    return _estimate(options, inputs, _plain(options, inputs))


def gspree(options: Gspree, inputs: Inputs) -> Estimate:
    return _updated(estimators.gspree, options, inputs, ["beta"])


def mspree(options: Mspree, inputs: Inputs) -> Estimate:
    terms = [f"{now} from {then}" for then in inputs.categories for now in inputs.categories]
    return _updated(estimators.mspree, options, inputs, terms)


def composite_spree(options: CompositeSpree, inputs: Inputs) -> Estimate:
    plain = _plain(options, inputs)
    counts, effect = sample_counts(options, inputs, float(plain.structure.sum()))
    fit = estimators.composite_spree(plain, counts, design_effect=effect)
    drift = [
        Diagnostic("standard deviation of log drift", category, float(np.sqrt(variance)))
        for category, variance in zip(inputs.categories, np.diag(fit.drift), strict=True)
    ]
    estimate = _estimate(options, inputs, fit, [Diagnostic("design effect", "", effect), *drift])
    return replace(estimate, kinds=np.where(counts.any(axis=1), "sampled", "unsampled"))


def forecast_spree(options: ForecastSpree, inputs: Inputs) -> Estimate:
    if options.origin is not None and inputs.year <= options.origin:
        raise NotReachedError(f"forecasts start after {options.origin}")
    last = inputs.year - 1 if options.origin is None else options.origin
    sources: dict[int, str] = {}
    for ref in dict.fromkeys([inputs.series.base or "", *options.history]):
        for year in inputs.layout(ref).years:
            if year <= last and sources.setdefault(year, ref) != ref:
                raise InputError(f"{sources[year]} and {ref} both have a table for {year}. Keep one.")
    if len(sources) < 2:
        raise NotReachedError("a trend needs the tables of two earlier years")
    margins = current_margins(options, inputs)
    tables = {year: full_table(inputs, ref, year, inputs.series.classifiers) for year, ref in sources.items()}
    warn_of_impossible_counts(options, inputs, sources[max(tables)], tables[max(tables)])
    shaping: Options = {"association": association(options, inputs), "collapse": collapse(options, inputs)}
    fit = estimators.forecast_spree(
        tables, margins, inputs.year, damping=options.damping, **(_raking(options, inputs) | shaping)
    )
    warn_of_empty_totals(options, inputs, tables[max(tables)], fit)
    used = [Diagnostic("past tables", "number", len(tables)), Diagnostic("past tables", "latest year", max(tables))]
    return replace(_estimate(options, inputs, fit, used), forecast=True)


def per_capita(options: PerCapita, inputs: Inputs) -> Estimate:
    amounts, people = inputs.grid(options.amount, inputs.year), inputs.denominators()
    assert people is not None
    values = estimators.per_capita(amounts, people)
    nobody = (people == 0) & (amounts == 0)
    if nobody.any():
        text = f"There is neither population nor {options.amount} in some cells, so they are given as zero."
        inputs.warn("no population", text, np.flatnonzero(nobody.any(axis=1)))
    return Estimate(
        np.where(nobody, 0, values),
        kinds=np.where(nobody.all(axis=1), "no population", "") if nobody.any() else None,
        no_interval="a ratio of two estimates",
    )


def _raking(options: Raked, inputs: Inputs) -> Options:
    return {
        "impossible": impossible(options, inputs),
        "allowance": options.allowance,
        "labels": axis_labels(inputs),
        "warn": False,
    }


def _plain(options: FromBase, inputs: Inputs) -> SpreeFit:
    margins, census = current_margins(options, inputs), base_structure(options, inputs)
    fit = estimators.spree(census, margins, **_raking(options, inputs))
    warn_of_empty_totals(options, inputs, census, fit)
    return fit


def _updated(estimator: Callable[..., UpdatedSpreeFit], options: Gspree, inputs: Inputs, terms: list[str]) -> Estimate:
    margins, census = current_margins(options, inputs), base_structure(options, inputs)
    counts, effect = sample_counts(options, inputs, float(census.sum()))
    fit = estimator(census, margins, counts, design_effect=effect, zero=options.zero, **_raking(options, inputs))
    warn_of_empty_totals(options, inputs, census, fit)
    if fit.zeros:
        inputs.warn("census zeros", fit.notes[-1], dated=False)
    coefficients = [
        Diagnostic(name, term, float(value))
        for name, values in (("coefficient", fit.coefficients), ("standard error", fit.coefficient_errors))
        for term, value in zip(terms, values.ravel(), strict=True)
    ]
    return _estimate(options, inputs, fit, [Diagnostic("design effect", "", effect), *coefficients])


def _estimate(options: Raked, inputs: Inputs, fit: SpreeFit, diagnostics: Sequence[Diagnostic] = ()) -> Estimate:
    fit = polished(fit)
    for change in fit.reconciled:
        inputs.warn("margins reconciled", str(change))
    for repair in fit.repairs:
        inputs.warn("empty slices", str(repair))
    estimate = Estimate(
        fit.estimate,
        diagnostics=[Diagnostic("iterations", "", fit.iterations), *diagnostics],
        cells=fit.table if options.keep_table else None,
    )
    geography, errors = inputs.geography, [margin_errors(margin, inputs) for margin in options.margins]
    variances: dict[str, Floats] = {}
    if any(error is not None for error in errors):
        deviations = np.moveaxis(estimators.margin_error(fit, errors).deviations, 0, -1)
        for level in geography.levels:
            variances[level] = (geography.add_up(deviations, geography.finest, level) ** 2).sum(axis=-1)
    if isinstance(fit, CompositeSpreeFit):
        mse = fit.standard_error**2 + variances.get(geography.finest, 0)
        bounds = _interval(fit.estimate, mse, "drift since the census and sampling error")
        return replace(estimate, mse=mse, intervals={geography.finest: bounds})
    covers = "sampling error of the margins only"
    intervals = {
        level: _interval(inputs.aggregate(fit.estimate, level), variance, covers)
        for level, variance in variances.items()
    }
    return replace(estimate, intervals=intervals, no_interval="no survey error reaches it" if intervals else "")


def _interval(values: Floats, variances: Floats, covers: str) -> Interval:
    """Symmetric on the log scale. A figure that the error does not reach gets none, as it is not known exactly."""
    relative = ratio(np.sqrt(variances), values)
    reach = np.where(relative > 1e-5, np.exp(NORMAL_90 * np.minimum(relative, 10)), np.nan)
    return Interval(values / reach, values * reach, covers)

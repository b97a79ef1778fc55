"""From a raked table to the series' estimate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import estimators
from ...estimators.array_checks import Floats, ratio
from ...estimators.tables import CompositeSpreeFit, SpreeFit
from ...estimators.tables.structure_preserving import Options, raked_to_precision
from ...structures.results import Interval
from ..base import Diagnostic, Estimate, Inputs
from ..surveys.common.fit import NORMAL_90
from .current_margins import current_margins
from .structure import axis_labels, base_structure, impossible
from .survey_margins import margin_errors, warn_of_empty_totals
from .table_options import FromBase, Raked


def raking_options(options: Raked, inputs: Inputs) -> Options:
    """The keyword arguments that every raking estimator takes."""
    return {
        "impossible": impossible(options, inputs),
        "allowance": options.allowance,
        "labels": axis_labels(inputs),
        "warn": False,
    }


def plain_fit(options: FromBase, inputs: Inputs) -> SpreeFit:
    """The census table, raked to this year's margins."""
    margins, census = current_margins(options, inputs), base_structure(options, inputs)
    fit = estimators.spree(census, margins, **raking_options(options, inputs))
    warn_of_empty_totals(options, inputs, census, fit)
    return fit


def as_estimate(options: Raked, inputs: Inputs, fit: SpreeFit, diagnostics: Sequence[Diagnostic] = ()) -> Estimate:
    """A raked table as an estimate, with the raking's warnings and with intervals for any sampling error."""
    fit = raked_to_precision(fit)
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
    """A 90% interval that is symmetric on the log scale.

    A figure that the sampling error does not affect gets none, since an interval of no width would claim that it is
    exact.
    """
    relative = ratio(np.sqrt(variances), values, 0)
    factor = np.where(relative > 1e-5, np.exp(NORMAL_90 * np.minimum(relative, 10)), np.nan)
    return Interval(values / factor, values * factor, covers)

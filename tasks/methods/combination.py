"""Methods that are made from the results of others."""

import numpy as np

from ...estimators import registers
from ...estimators.arrays import Flags, Floats
from ...study.errors import InputError
from ...study.methods.combination import Average, Combination, Intercensal
from ..benchmark import Backtest, backtest
from ..estimate import Diagnostic, Estimate, NotReachedError
from ..hindcast import check_comparable, clusters, held_out_score, hindcast
from ..inputs import Inputs


def average(options: Average, inputs: Inputs) -> Estimate:
    return Estimate(_mean(options, {ref: inputs.grid(ref, inputs.year) for ref in options.of}))


def past_average(options: Average, inputs: Inputs, test: Backtest) -> Floats:
    return _mean(options, {label: hindcast(inputs, label, test) for label in options.of})


def _mean(options: Average, members: dict[str, Floats]) -> Floats:
    return registers.average(members, dict(zip(options.of, options.weights, strict=True)) if options.weights else None)


def combination(options: Combination, inputs: Inputs) -> Estimate:
    members, test = {label: inputs.grid(label, inputs.year) for label in options.of}, backtest(inputs)
    fit = inputs.once(("weights", test.year), lambda: _learn(options, inputs, test, np.full(inputs.shape[0], True)))
    return Estimate(
        fit.predict(members),
        diagnostics=[
            *(Diagnostic("weight", label, weight) for label, weight in fit.weights.items()),
            *(Diagnostic("weight before shrinking", label, weight) for label, weight in fit.fitted_weights.items()),
            Diagnostic("cells fitted", "", fit.n),
            Diagnostic("fitted mape", str(test.year), fit.mape),
            *held_out_score(inputs, test),
        ],
    )


def held_out(options: Combination, inputs: Inputs, test: Backtest) -> Floats:
    members = {label: hindcast(inputs, label, test) for label in options.of}
    return registers.hold_out(
        lambda training: _learn(options, inputs, test, training).predict(members), clusters(inputs.geography)
    )


def _learn(options: Combination, inputs: Inputs, test: Backtest, training: Flags) -> registers.Combination:
    check_comparable(inputs, test)
    members = {label: hindcast(inputs, label, test) for label in options.of}
    return registers.learn_combination(members, np.where(training[:, None], test.truth, np.nan), shrink=options.shrink)


def intercensal(options: Intercensal, inputs: Inputs) -> Estimate:
    closing_year = inputs.structures.closing_year() or 0
    census = inputs.grid(inputs.series.closing_census or "", closing_year)
    needed = inputs.calendar.census_day_weights(closing_year)
    if not set(needed) <= set(inputs.layout(options.postcensal).years):
        if inputs.structures.through is not None and inputs.structures.through < max(needed):
            raise NotReachedError(f"{options.postcensal} has not reached the closing census")
        raise InputError(
            f"The error of closure needs {options.postcensal} for {' and '.join(map(str, sorted(needed)))}. "
            "Extend its inputs to the closing census."
        )
    closing = inputs.on_census_day(options.postcensal, closing_year)
    elapsed = inputs.calendar.elapsed(inputs.base_year, inputs.year) / (closing_year - inputs.base_year)
    values = registers.intercensal(
        inputs.grid(options.postcensal, inputs.year), closing, census, elapsed, form=options.form
    )
    return Estimate(
        values,
        no_interval="no benchmark lies between two censuses",
        diagnostics=[Diagnostic("error of closure", "total", float(np.nansum(census - closing)))],
    )

"""Leaving out of a back-test the few areas that would decide what is learned from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..estimators.array_checks import Flags, Floats
from ..estimators.registers.outlying_areas import outlying_errors, outlying_growth
from ..structures.backtests import Backtest
from ..structures.inputs import Inputs
from ..structures.left_out_areas import control_undone
from ..study.errors import count


@dataclass(frozen=True, eq=False, repr=False)
class Screened:
    """A back-test as a method learns from it. Arrays are area x category."""

    estimates: dict[str, Floats]
    """By label, freed from what the control passed on from the areas that are left out."""
    truth: Floats
    """NaN in the areas that are left out."""
    left_out: Flags

    def truth_of(self, training: Flags | None) -> Floats:
        """The benchmark of the `training` areas alone, or of all."""
        return self.truth if training is None else np.where(training[:, None], self.truth, np.nan)


def screen(inputs: Inputs, test: Backtest, estimates: Mapping[str, Floats], *, warn: bool = True) -> Screened:
    """Leaves out the areas that the decade's census lacks, and those with outlying growth or error, by their totals.

    Only the given `estimates` are looked at, so that a method which is not used changes nothing. With `warn`, a warning
    names the outliers.
    """
    earlier, absent = test.inputs, test.inputs.structures.absent_areas
    truth = np.where(absent, test.absent_counts, test.truth.sum(axis=1))
    left_out = absent.copy()

    def factors(label: str, out: Flags) -> Floats:
        method = inputs.series.methods.get(label)
        return (
            control_undone(earlier, method, estimates[label].sum(axis=1), truth, out) if method else np.ones(len(out))
        )

    if not earlier.structures.signed:
        census = None if earlier.series.denominator else earlier.series.base
        if census and earlier.layout(census).level == earlier.geography.finest:
            base = earlier.table(census, earlier.base_year, gaps=True)
            left_out |= outlying_growth(base, np.where(absent, np.nan, truth))
        errors = [
            outlying_errors(
                lambda out, label=label: estimates[label].sum(axis=1) * factors(label, out), truth, left_out
            )
            for label in estimates
        ]
        left_out = np.logical_or.reduce([left_out, *errors])
    if warn and (outliers := np.flatnonzero(left_out & ~absent).tolist()):
        text = (
            f"In the back-test on {test.year}, the growth or the error of {count(len(outliers), 'area')} is so far "
            "from the others' that it would decide what is learned. Such an area is left out of the weights and "
            "intervals, and its own estimates may be worse than they show. Check its figures."
        )
        inputs.warn("outlying area", text, outliers, dated=False)
    return Screened(
        {label: values * factors(label, left_out)[:, None] for label, values in estimates.items()},
        np.where(left_out[:, None], np.nan, test.truth),
        left_out,
    )

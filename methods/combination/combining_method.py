"""The base class and shared functions of the methods that combine other methods."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from ...estimators.array_checks import Flags, Floats
from ...estimators.estimation_error import EstimationError
from ...estimators.registers import Decade
from ...structures.backtests import Backtest, decades
from ...study.errors import listed
from ..base import Diagnostic, Inputs, Ref, Series, Study
from ..screening import Screened, screen
from ..training import Hindcasting, check_comparable, check_learns, earlier_counterparts, held_out_score, hindcast


class CombiningMethod(Hindcasting):
    """A method that combines the results of the methods in `of`, which are called its members."""

    family = "combination"
    combines_results: ClassVar[bool] = True
    needs_base: ClassVar[bool] = False

    of: list[Ref] = Field(min_length=2)
    """The labels of the methods to combine."""

    def same_quantity(self) -> list[str]:
        return [*self.of, *super().same_quantity()]

    @field_validator("of")
    @classmethod
    def _check_members(cls, members: list[str]) -> list[str]:
        if len(set(members)) < len(members):
            raise ValueError("A method is named twice. Name each once.")
        return members


def check_backtested(method: Hindcasting, labels: list[str], series: Series, study: Study, remedy: str = "") -> None:
    """Raises `ValueError` unless each of the labelled methods can have a back-test."""
    check_learns(method, series, study)
    untested = [
        label
        for label in labels
        if not (earlier_counterparts(label, series, study) or isinstance(series.methods.get(label), Hindcasting))
    ]
    if untested:
        raise ValueError(
            f"There is no back-test of {listed(untested)}. Each of `of` must be a method of this series that "
            f"{' or '.join(series.training_series)} has too, under the same label. {remedy}".rstrip()
        )


def check_counts(method: Hindcasting, series: Series, study: Study) -> None:
    """Raises `ValueError` unless the series is of counts and every training series has a census."""
    if series.denominator or series.signed:
        raise ValueError(f"{method.name} works on counts, not on rates or signed amounts. Use average.")
    if lacking := [name for name in series.training_series if not study.series[name].base]:
        raise ValueError(f"{method.name} needs the census of {listed(lacking)}. Give that series a base.")


def without_fallback(inputs: Inputs, ref: str) -> Floats:
    """This year's estimates of a method, with NaN for the areas where it used its fallback."""
    return np.where(_fell_back(inputs, ref), np.nan, inputs.grid(ref, inputs.year))


def decade_of(inputs: Inputs, test: Backtest, labels: list[str], training: Flags | None = None) -> Decade:
    """One decade's hindcasts of those methods that have one, with the benchmark of the `training` areas only."""
    check_comparable(inputs, test)
    screened = screened_members(inputs, test, labels)
    estimates = {
        label: np.where(_fell_back(test.inputs, label), np.nan, values) for label, values in screened.estimates.items()
    }
    return Decade(test.inputs.base(), estimates, screened.truth_of(training), test.years)


def screened_members(inputs: Inputs, test: Backtest, labels: list[str]) -> Screened:
    """The hindcasts of those methods that have one, without the areas that would decide a fit to them."""

    def compute() -> Screened:
        estimates = {}
        for label in labels:
            with suppress(EstimationError):
                estimates[label] = hindcast(inputs, label, test)
        is_learning = isinstance(inputs.method, Hindcasting) and inputs.method.learns()
        return screen(inputs, test, estimates, warn=is_learning)

    return inputs.cached(("screened", inputs.label, *labels, test.series, test.year), compute)


def backtests_of(inputs: Inputs, labels: list[str]) -> list[Backtest]:
    """The decades in which any of the methods has a back-test. Raises if one of them has none."""
    found = [backtests_where(inputs, partial(hindcast, inputs, label)) for label in labels]
    series = {test.series for tests in found for test in tests}
    return [test for test in decades(inputs) if test.series in series]


def backtests_where(inputs: Inputs, read: Callable[[Backtest], object]) -> list[Backtest]:
    """The decades in which `read` succeeds. If there is none, its error in the latest is raised."""
    tests, found = decades(inputs), []
    for test in tests:
        try:
            read(test)
            found.append(test)
        except EstimationError:
            if test is tests[-1] and not found:
                raise
    return found


def held_out_diagnostics(inputs: Inputs, tests: list[Backtest]) -> list[Diagnostic]:
    """The held-out error in each training decade. It adds a note if there is only one decade."""
    if len(tests) == 1:
        inputs.note(
            "one decade",
            f"This method learned from one decade, to {tests[0].year}. Holding out regions cannot show whether what "
            "it learned will last, since they all share that decade. Add an earlier one to learn_from if you can.",
            dated=False,
        )
    scores = [score for test in tests for score in held_out_score(inputs, test)]
    return [Diagnostic("decades learned from", "", len(tests)), *scores]


def _fell_back(inputs: Inputs, ref: str) -> Flags:
    flags = None
    if ref in inputs.series.methods and inputs.year in inputs.layout(ref).years:
        flags = inputs.result(ref).used_fallback
    return np.full((inputs.shape[0], 1), False) if flags is None else flags[:, None]

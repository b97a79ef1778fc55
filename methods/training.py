"""Hindcasts: what a method would have estimated in the earlier decades that its series learns from."""

from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

import numpy as np

from ..estimators.array_checks import Flags, Floats, Integers
from ..estimators.estimation_error import EstimationError
from ..estimators.registers import hold_out
from ..structures.backtests import Backtest
from ..structures.controls import scale_to_control
from ..structures.inputs import Inputs
from ..structures.results import Diagnostic, Estimate, NotReachedError
from ..study.errors import InputError
from ..study.geography import Geography
from ..study.keys.declaration import Declaration
from ..study.keys.model import Study
from ..study.keys.series.series_keys import Series
from .base import Method
from .screening import screen


class Hindcasting(Method):
    """A method whose back-test can be computed even if the training series did not run it."""

    can_substitute_members: ClassVar[bool] = False
    """Whether it implements `hindcast_from_members` and `estimate_from_members`."""

    def learns(self) -> bool:
        """Whether it fits anything to the earlier benchmarks."""
        return True

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        """The estimates on the benchmark's day, each made without its own region's benchmark."""
        raise NotImplementedError

    def hindcast_from_members(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        """A substitute for a missing hindcast, made from the members that have one, and those members' labels."""
        raise NotImplementedError

    def estimate_from_members(self, inputs: Inputs, tested: list[str]) -> tuple[Floats, float]:
        """This year's figures as that substitute would have them, and the share of the weight that is `tested`."""
        raise NotImplementedError


def check_learns(method: Method, series: Series, study: Study) -> None:
    """Raises `ValueError` unless the series has training series, all with its own category."""
    if not series.training_series:
        raise ValueError(f"{method.name} learns from an earlier decade. Give the series learn_from.")
    for name in series.training_series:
        if study.series[name].category_columns != series.category_columns:
            raise ValueError(f"{name} has another category than this series. Learn from one with the same.")


def earlier_counterparts(label: str, series: Series, study: Study) -> dict[str, Declaration]:
    """For each training series that ran the same method under this label, that method with its options there."""
    own = series.methods.get(label)
    found = {name: study.series[name].methods.get(label) for name in series.training_series}
    return {
        name: counterpart for name, counterpart in found.items() if own and counterpart and counterpart.name == own.name
    }


def cluster_level(geography: Geography) -> str:
    """The level whose areas are held out or resampled whole, because errors are correlated within them.

    It is the level above the finest, or the finest itself in a study of one region.
    """
    above = geography.above(geography.finest)
    return above if above and geography.size(above) > 1 else geography.finest


def clusters(geography: Geography) -> Integers:
    """For each of the finest areas, the position of its area at `cluster_level`."""
    return geography.parents(geography.finest, cluster_level(geography))


def hindcast(inputs: Inputs, label: str, test: Backtest) -> Floats:
    """A method's estimates on the day of an earlier benchmark, none of them fitted to its own area's benchmark.

    If the training series ran the same method under this label, its estimates are used, unless it was tuned and this
    method can compute held-out ones. Raises `EstimationError`, with the reason, if there are none.
    """

    def compute() -> Floats:
        options = inputs.series.methods.get(label)
        counterpart = earlier_counterparts(label, inputs.series, inputs.study).get(test.series)
        if isinstance(options, Hindcasting) and (counterpart is None or (counterpart.tuned and options.learns())):
            try:
                return options.hindcast(_inputs_for(inputs, label), test)
            except (InputError, NotReachedError) as error:
                if test.series == inputs.series.latest_training_series:
                    raise
                # An indicator need only reach back to the latest decade.
                raise EstimationError(f"{label} has no back-test in {test.series}: {error}") from None
        if counterpart is None:
            raise EstimationError(f"{test.series} has no back-test of {label}")
        try:
            return test.estimate(label)
        except NotReachedError:
            raise EstimationError(f"{label} of {test.series} does not reach the later census of {test.year}") from None

    return inputs.cached(("hindcast", label, test.series, test.year), compute)


def hindcast_or_substitute(inputs: Inputs, label: str, test: Backtest) -> tuple[Floats, list[str]]:
    """The hindcast and an empty list; or, for a blend that has none, a substitute and the members that it is made
    from."""
    try:
        return hindcast(inputs, label, test), []
    except EstimationError:
        options = inputs.series.methods.get(label)
        if not (isinstance(options, Hindcasting) and options.can_substitute_members):
            raise
        return options.hindcast_from_members(_inputs_for(inputs, label), test)


def estimate_from_tested(inputs: Inputs, label: str, tested: list[str]) -> tuple[Floats, float] | None:
    """A method's figures if it were made of the `tested` methods alone, and their share of its weight.

    None if it has none of them.
    """
    if label in tested:
        return inputs.grid(label, inputs.year), 1.0
    options = inputs.series.methods.get(label)
    if isinstance(options, Hindcasting) and options.can_substitute_members:
        with suppress(EstimationError):
            return options.estimate_from_members(_inputs_for(inputs, label), tested)
    return None


def out_of_sample(
    inputs: Inputs, test: Backtest, tests: list[Backtest], predict: Callable[[list[Backtest], Flags | None], Floats]
) -> Floats:
    """Estimates for `test` from a fit to the other decades, or if there are none, by cross-validation over regions.

    `predict` takes the decades to fit to, and the areas to fit to, or None for all.
    """
    if others := [other for other in tests if other.series != test.series]:
        return predict(others, None)
    return hold_out(lambda training: predict([test], training), clusters(inputs.geography))


def with_earlier_control(inputs: Inputs, test: Backtest, values: Floats) -> Floats:
    """Scales a hindcast to the control of its own decade.

    Areas that it lacks count with that decade's published figures during the scaling, and stay NaN.
    """
    earlier, unknown = test.inputs, np.isnan(values)
    if not (inputs.method and inputs.method.controlled and earlier.series.control):
        return values
    whole = Estimate(np.where(unknown, test.estimate(earlier.series.published), values))
    parts = [weight * scale_to_control(earlier.in_year(year), whole).values for year, weight in test.weights.items()]
    return np.where(unknown, np.nan, np.sum(parts, axis=0))


def held_out_score(inputs: Inputs, test: Backtest) -> list[Diagnostic]:
    """The mean absolute percent error of this method's hindcast, if it has one, without its outlying areas."""
    try:
        values = hindcast(inputs, inputs.label, test)
    except EstimationError:
        return []
    screened = inputs.cached(
        ("held-out score", inputs.label, test.series, test.year), lambda: screen(inputs, test, {inputs.label: values})
    )
    values, truth = screened.estimates[inputs.label], screened.truth
    scored = (truth > 0) & ~np.isnan(values)
    errors = 100 * np.abs(values[scored] / truth[scored] - 1)
    return [Diagnostic("held-out mape", str(test.year), float(errors.mean()))] if len(errors) else []


def check_comparable(inputs: Inputs, test: Backtest) -> None:
    """Raises unless both decades and the benchmark have the same categories, which fitting cell by cell needs."""
    if test.truth.shape != inputs.shape or test.inputs.axes.category_parts != inputs.axes.category_parts:
        raise EstimationError(
            f"To learn from {test.series}, that series and its benchmark need the same labels of "
            f"{inputs.series.category} as this one. Make them match."
        )


def _inputs_for(inputs: Inputs, label: str) -> Inputs:
    return inputs.as_method_reads(label)

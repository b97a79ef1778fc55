"""What a method would have estimated in the decades that its series learns from."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ..estimators.array_checks import Flags, Floats, Integers
from ..estimators.estimation_error import EstimationError
from ..estimators.registers import hold_out
from ..structures.backtests import Backtest
from ..structures.controls import scaled
from ..structures.inputs import Inputs
from ..structures.results import Diagnostic, Estimate, NotReachedError
from ..study.errors import InputError
from ..study.geography import Geography
from ..study.keys.declaration import Declaration
from ..study.keys.model import Study
from ..study.keys.series_keys import Series
from .base import Method


class Hindcasting(Method):
    """A method whose back-test can be worked out even if the earlier series did not run it."""

    is_blend: ClassVar[bool] = False
    """Whether it can `borrow`."""

    def learns(self) -> bool:
        """Whether it fits anything to the earlier benchmarks."""
        return True

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        """The estimates on the benchmark's day, each made without its own region's benchmark."""
        raise NotImplementedError

    def borrow(self, inputs: Inputs, test: Backtest) -> tuple[Floats, list[str]]:
        """Where there is no hindcast: the same made of the members that have one, and their labels."""
        raise NotImplementedError


def check_learns(method: Method, series: Series, study: Study) -> None:
    if not series.training_series:
        raise ValueError(f"{method.name} learns from an earlier decade. Give the series learn_from.")
    for name in series.training_series:
        if study.series[name].category_columns != series.category_columns:
            raise ValueError(f"{name} has another category than this series. Learn from one with the same.")


def twins(label: str, series: Series, study: Study) -> dict[str, Declaration]:
    """By earlier series, the method that it ran under this label, if that is the same method."""
    own = series.methods.get(label)
    found = {name: study.series[name].methods.get(label) for name in series.training_series}
    return {name: twin for name, twin in found.items() if own and twin and twin.name == own.name}


def cluster_level(geography: Geography) -> str:
    """The level whose areas are held out or resampled whole, because errors are shared within them.

    In a study of one region it is the finest.
    """
    above = geography.above(geography.finest)
    return above if above and geography.size(above) > 1 else geography.finest


def clusters(geography: Geography) -> Integers:
    return geography.parents(geography.finest, cluster_level(geography))


def hindcast(inputs: Inputs, label: str, test: Backtest) -> Floats:
    """A method's estimates on the day of an earlier benchmark, none of them fitted to its own area's truth.

    They are the earlier series' own if it ran the same method under this label, unless that was tuned and this one
    can be held out. Raises `EstimationError` if there are none, with the reason.
    """

    def compute() -> Floats:
        options, twin = inputs.series.methods.get(label), twins(label, inputs.series, inputs.study).get(test.series)
        if isinstance(options, Hindcasting) and (twin is None or (twin.tuned and options.learns())):
            try:
                return options.hindcast(_as(inputs, label), test)
            except (InputError, NotReachedError) as error:
                if test.series == inputs.series.latest_training_series:
                    raise
                # An indicator need only reach back to the latest decade.
                raise EstimationError(f"{label} has no back-test in {test.series}: {error}") from None
        if twin is None:
            raise EstimationError(f"{test.series} has no back-test of {label}")
        try:
            return test.estimate(label)
        except NotReachedError:
            raise EstimationError(f"{label} of {test.series} does not reach the later census of {test.year}") from None

    return inputs.cached(("hindcast", label, test.series, test.year), compute)


def stand_in(inputs: Inputs, label: str, test: Backtest) -> tuple[Floats, list[str]]:
    """The hindcast, or for a blend that has none, that of the members that are then listed."""
    try:
        return hindcast(inputs, label, test), []
    except EstimationError:
        if not (isinstance(options := inputs.series.methods.get(label), Hindcasting) and options.is_blend):
            raise
        return options.borrow(_as(inputs, label), test)


def out_of_sample(
    inputs: Inputs, test: Backtest, tests: list[Backtest], predict: Callable[[list[Backtest], Flags | None], Floats]
) -> Floats:
    """Estimates for `test`, from what the other decades of `tests` teach, or failing those its own other regions.

    `predict` is given the decades to learn from, and the areas if not all.
    """
    if others := [other for other in tests if other.series != test.series]:
        return predict(others, None)
    return hold_out(lambda training: predict([test], training), clusters(inputs.geography))


def controlled_as_then(inputs: Inputs, test: Backtest, values: Floats) -> Floats:
    """A hindcast under the control of its own decade. The published figures hold the place of any that it lacks."""
    earlier, unknown = test.inputs, np.isnan(values)
    if not (inputs.method and inputs.method.controlled and earlier.series.control):
        return values
    whole = Estimate(np.where(unknown, test.estimate(earlier.series.published), values))
    parts = [
        weight * scaled(Inputs(earlier.structures, inputs.results, year), whole).values
        for year, weight in test.weights.items()
    ]
    return np.where(unknown, np.nan, np.sum(parts, axis=0))


def held_out_score(inputs: Inputs, test: Backtest) -> list[Diagnostic]:
    """The mean absolute percent error of this method's hindcast, if it has one."""
    try:
        values = hindcast(inputs, inputs.label, test)
    except EstimationError:
        return []
    scored = (test.truth > 0) & ~np.isnan(values)
    errors = 100 * np.abs(values[scored] / test.truth[scored] - 1)
    return [Diagnostic("held-out mape", str(test.year), float(errors.mean()))] if len(errors) else []


def check_comparable(inputs: Inputs, test: Backtest) -> None:
    """A method can learn cell by cell only if both decades and the benchmark have the same categories."""
    if test.truth.shape != inputs.shape or test.inputs.axes.category_parts != inputs.axes.category_parts:
        raise EstimationError(
            f"To learn from {test.series}, that series and its benchmark need the same labels of "
            f"{inputs.series.category} as this one. Make them match."
        )


def _as(inputs: Inputs, label: str) -> Inputs:
    return Inputs(inputs.structures, inputs.results, inputs.year, label, inputs.state)

"""What a method would have estimated in the decade that its series learns from."""

import numpy as np

from ..estimators.arrays import Floats, Integers
from ..estimators.errors import EstimationError
from ..structures.backtests import Backtest
from ..structures.inputs import Inputs
from ..structures.results import Diagnostic, NotReachedError
from ..study.geography import Geography
from ..study.model import Study
from ..study.series import Series
from .base import Method


class Hindcasting(Method):
    """A method whose back-test can be worked out even if the earlier series did not run it."""

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        """The estimates on the benchmark's day, each made without its own region's benchmark."""
        raise NotImplementedError


def check_learns(method: Method, series: Series, study: Study) -> None:
    if series.learn_from is None:
        raise ValueError(f"{method.name} learns from an earlier decade. Give the series learn_from.")
    if study.series[series.learn_from].category != series.category:
        raise ValueError(f"{series.learn_from} has another category than this series. Learn from one with the same.")


def has_backtest(label: str, series: Series, study: Study) -> bool:
    """Whether the earlier series ran the same method under this label."""
    twin = study.series[series.learn_from].methods.get(label) if series.learn_from else None
    return twin is not None and label in series.methods and twin.name == series.methods[label].name


def cluster_level(geography: Geography) -> str:
    """The level whose areas are held out or resampled whole, because errors are shared within them."""
    return geography.above(geography.finest) or geography.finest


def clusters(geography: Geography) -> Integers:
    return geography.parents(geography.finest, cluster_level(geography))


def hindcast(inputs: Inputs, label: str, test: Backtest) -> Floats:
    """A method's estimates on the day of the earlier benchmark, none of them fitted to its own area's truth.

    They are the earlier series' own if it ran the same method under this label. Raises `EstimationError` if there
    are none, with the reason.
    """

    def compute() -> Floats:
        options, earlier = inputs.series.methods.get(label), inputs.series.learn_from
        if has_backtest(label, inputs.series, inputs.study):
            try:
                return test.estimate(label)
            except NotReachedError:
                raise EstimationError(f"{label} of {earlier} does not reach the benchmark of {test.year}") from None
        if not isinstance(options, Hindcasting):
            raise EstimationError(f"{earlier} has no back-test of {label}")
        theirs = Inputs(inputs.structures, inputs.results, inputs.year, label, inputs.notebook)
        return options.hindcast(theirs, test)

    return inputs.once(("hindcast", label, test.year), compute)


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
    if test.truth.shape != inputs.shape or not test.inputs.categories.equals(inputs.categories):
        raise EstimationError(
            f"To learn from {inputs.series.learn_from}, that series and its benchmark need the same labels of "
            f"{inputs.series.category} as this one. Make them match."
        )

"""What a method would have estimated in the decade that its series learns from."""

from importlib import import_module

import numpy as np

from ..estimators.arrays import Floats, Integers
from ..estimators.errors import EstimationError
from ..study.geography import Geography
from ..study.methods.combination import Hindcasting, has_backtest
from .benchmark import Backtest
from .estimate import Diagnostic, NotReachedError
from .inputs import Inputs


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
        module, _, function = options.hindcast.rpartition(".")
        theirs = Inputs(inputs.structures, inputs.results, inputs.year, label, inputs.notebook)
        return getattr(import_module(f".methods.{module}", __package__), function)(options, theirs, test)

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

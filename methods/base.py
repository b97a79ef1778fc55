"""The base class of all methods, and the types that nearly every method needs."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, cast

from ..estimators.array_checks import Floats
from ..estimators.estimation_error import EstimationError
from ..structures.inputs import Inputs
from ..structures.results import Diagnostic, Estimate, Interval, NotReachedError
from ..study.errors import InputError, PostcensalError, suggestion
from ..study.keys.declaration import Code, Declaration
from ..study.keys.model import Study
from ..study.keys.series.series_keys import Series
from ..study.keys.strict import Ref

__all__ = ["Diagnostic", "Estimate", "Inputs", "KnownTotals", "Method", "NotReachedError", "Ref", "Series", "Study"]


@dataclass(frozen=True)
class KnownTotals:
    """A measure or result that a method's figures add up to."""

    ref: str
    level: str | None
    columns: Sequence[str]
    """The classifying columns by which it is met, if it has them."""


class Method(Declaration):
    """A subclass that sets `name` is a method: its fields are the options, and its docstring the summary."""

    failure_hint: ClassVar[str] = "Check their data"
    """The remedy that the error message gives when some areas have no figure."""

    rest_of_change: ClassVar[str | None] = None
    """The name of the change that `accounts` do not explain. By default it is named after the method."""

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        """The components of change since the census that the method takes from registers, by name."""
        return {}

    def flow_roles(self) -> dict[str, list[str]]:
        """The flows that it takes as all the births, deaths, natural increase or migration, by the key of that role."""
        return {}

    def outflows(self) -> list[str]:
        """Those of its `flows` that it subtracts."""
        return []

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        """The inputs that the figures add up to, apart from the control. They hold whatever decisions those hold."""
        return []

    def aged(self, inputs: Inputs, people: Floats, years: int) -> Floats:
        """The categories that some people (area x category) are in after `years`, by the method's own reckoning."""
        return people

    def group_totals(self, inputs: Inputs) -> list[list[str]]:
        """The sets of category columns whose totals, summed over the others, have their own intervals and rounding."""
        return []

    def default_interval(self, inputs: Inputs, level: str, columns: Sequence[str], values: Floats) -> Interval | str:
        """The interval of the figures by `columns` if no back-test gives one, or else a reason, which may be empty."""
        return ""

    def _named_flows(
        self, add: Sequence[str], subtract: Sequence[str], read: Callable[[str], Floats]
    ) -> dict[str, Floats]:
        """The signed flows, each named after its column, or by its full reference if two columns have the same name."""
        signs = dict.fromkeys(add, 1) | dict.fromkeys(subtract, -1)
        names = [ref.rpartition(".")[2].replace("_", " ") for ref in signs]
        names = names if len(set(names)) == len(names) else list(signs)
        return {name: signs[ref] * read(ref) for name, ref in zip(names, signs, strict=True)}

    def estimate(self, inputs: Inputs) -> Estimate:
        """Estimates one year."""
        raise NotImplementedError

    def warn_about_estimate(self, inputs: Inputs, estimate: Estimate) -> None:
        """Adds any warnings about the estimate. It is called after the fallback has been applied."""

    def check(self, series: Series, study: Study) -> None:
        """Raises `ValueError`, with cause and remedy, if the options do not suit the series or the sources."""

    def options_without_effect(self, series: Series, study: Study) -> dict[str, str]:
        """The options that can change nothing in this study, each with the cause. One that is given gets a warning."""
        return {}

    def written_without_effect(self, series: Series, study: Study) -> dict[str, str]:
        """Those of `options_without_effect` that the study gives, and `controlled` if there is no control."""
        causes = {} if series.control else {"controlled": "the series has no control"}
        causes |= self.options_without_effect(series, study)
        return {key: cause for key, cause in causes.items() if key in self.model_fields_set}

    def check_data(self, inputs: Inputs) -> None:
        """Raises if the sources alone show that the method cannot run. Validation calls it for each year."""


def methods_of(series: Series) -> dict[str, Method]:
    """A series' methods by label, typed as `Method`."""
    return cast(dict[str, Method], series.methods)


def check_level(key: str, level: str | None, series: Series, study: Study) -> None:
    """Raises `ValueError` unless the option `key` is unset or names a level above the series' finest."""
    higher = study.levels_of(series)[1:]
    if level is not None and level not in higher:
        raise ValueError(f'{key} must be a level above the finest, and "{level}" is not. {suggestion(level, higher)}')


@contextmanager
def reporting_plugin_errors(code: Code | None, *expected: type[Exception]) -> Iterator[None]:
    """Turns an exception in a plugin into an `InputError` that names its file and line.

    If `code` is None the method is the product's own, and the exception keeps its traceback.
    """
    try:
        yield
    except (PostcensalError, EstimationError, NotReachedError, *expected):
        raise
    except (Exception, SystemExit) as error:
        if code is None:
            raise
        lines = [
            line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == code.file
        ]
        line, cause = lines[-1] if lines else None, error
        if isinstance(error, SyntaxError) and not lines:
            line, cause = error.lineno, error.msg
        place = f"{code.file}, line {line}" if line else code.file
        raise InputError(f"{place}: {type(error).__name__}: {str(cause).rstrip('.')}. Correct the code.") from None

"""Methods that are made from the results of others."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..errors import listed
from ..strict import Ref
from .base import Method

if TYPE_CHECKING:
    from ..model import Study
    from ..series import Series


class Hindcasting(Method):
    """A method whose back-test can be worked out even if the earlier series did not run it."""

    hindcast: ClassVar[str]
    """`module.function` in `tasks.methods`. It takes the options, `Inputs` and a `Backtest`, and returns the
    estimates on the benchmark's day, each made without its own region's benchmark."""


def check_learns(method: Method, series: "Series", study: "Study") -> None:
    if series.learn_from is None:
        raise ValueError(f"{method.name} learns from an earlier decade. Give the series learn_from.")
    if study.series[series.learn_from].category != series.category:
        raise ValueError(f"{series.learn_from} has another category than this series. Learn from one with the same.")


def has_backtest(label: str, series: "Series", study: "Study") -> bool:
    """Whether the earlier series ran the same method under this label."""
    twin = study.series[series.learn_from].methods.get(label) if series.learn_from else None
    return twin is not None and label in series.methods and twin.name == series.methods[label].name


class Mixture(Hindcasting):
    family = "combination"
    needs_base: ClassVar[bool] = False

    of: list[Ref] = Field(min_length=2)
    """The labels of the methods to combine."""

    @field_validator("of")
    @classmethod
    def _check_members(cls, members: list[str]) -> list[str]:
        if len(set(members)) < len(members):
            raise ValueError("A method is named twice. Name each once.")
        return members


class Average(Mixture):
    """The mean of other methods' estimates, with equal or given weights."""

    name = "average"
    function = "combination.average"
    hindcast = "combination.past_average"
    citation = "Ericksen (1973), Table 1"

    weights: list[float] | None = None
    """One for each method in `of`, in order. They are divided by their sum."""

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        weights = self.weights
        if weights is not None and (len(weights) != len(self.of) or min(weights) < 0 or not any(weights)):
            raise ValueError(
                f"weights needs {len(self.of)} numbers, one for each of `of`: none negative, not all zero."
            )
        return self


class Combination(Mixture):
    """A weighted mean of other methods, with the weights that did best in the earlier decade."""

    name = "combination"
    function = "combination.combination"
    hindcast = "combination.held_out"
    citation = "After Ericksen (1973), section 2 and Table 1"

    shrink: float = Field(default=0.2, ge=0, le=1)
    """The part of the weight that is moved to the best single method, to allow for drift between decades."""

    def check(self, series: "Series", study: "Study") -> None:
        check_learns(self, series, study)
        if series.signed:
            raise ValueError("The weights minimise percent errors, which signed amounts lack. Use average.")
        untested = [
            label
            for label in self.of
            if not (has_backtest(label, series, study) or isinstance(series.methods.get(label), Hindcasting))
        ]
        if untested:
            raise ValueError(
                f"There is no back-test of {listed(untested)}. Each of `of` must be a method of this series that "
                f"{series.learn_from} has too, under the same label."
            )


class Intercensal(Method):
    """A finished decade's estimates, revised to meet the closing census."""

    name = "intercensal"
    family = "combination"
    function = "combination.intercensal"
    citation = "Standard practice: the linear and Das Gupta distributions of the error of closure"

    postcensal: Ref
    """The estimates to revise, as `SERIES.LABEL` or a measure."""
    form: Literal["das_gupta", "linear"] = "das_gupta"
    """Whether the error of closure is spread as a ratio or as a number of people."""

    def check(self, series: "Series", study: "Study") -> None:
        if series.closing_census is None:
            raise ValueError("intercensal uses a later census. Put it in a series of its own, with closing_census.")
        other = study.series.get(self.postcensal.partition(".")[0])
        if other is not None and other.base_year not in (None, series.base_year):
            raise ValueError(f"{self.postcensal} starts from {other.base_year}. Give this series the same base_year.")

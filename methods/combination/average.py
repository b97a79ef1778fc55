from typing import ClassVar, Self

from pydantic import Field, field_validator, model_validator

from ...estimators import registers
from ...estimators.arrays import Floats
from ...structures.backtests import Backtest
from ..base import Estimate, Inputs, Ref
from ..learning import Hindcasting, hindcast


class Mixture(Hindcasting):
    family = "combination"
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


class Average(Mixture):
    """The mean of other methods' estimates, with equal or given weights."""

    name = "average"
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

    def estimate(self, inputs: Inputs) -> Estimate:
        return Estimate(self._mean({ref: inputs.grid(ref, inputs.year) for ref in self.of}))

    def hindcast(self, inputs: Inputs, test: Backtest) -> Floats:
        return self._mean({label: hindcast(inputs, label, test) for label in self.of})

    def _mean(self, members: dict[str, Floats]) -> Floats:
        return registers.average(members, dict(zip(self.of, self.weights, strict=True)) if self.weights else None)

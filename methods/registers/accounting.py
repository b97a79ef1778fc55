from typing import Self

from pydantic import model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats
from ..base import Estimate, Inputs, Method, Ref


class Accounting(Method):
    """The census count, plus and minus the flows registered since census day."""

    name = "accounting"
    family = "registers"
    citation = "Purcell and Kish (1980), section 2.1"

    add: list[Ref] = []
    """Yearly flows that add to the population, such as births and net migration."""
    subtract: list[Ref] = []
    """Yearly flows that take away from the population, such as deaths."""

    def flows(self) -> list[str]:
        return [*self.add, *self.subtract]

    def outflows(self) -> list[str]:
        return list(self.subtract)

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        return self._named_flows(self.add, self.subtract, inputs.flow)

    def same_quantity(self) -> list[str]:
        return [*super().same_quantity(), *self.flows()]

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        flows = self.flows()
        if not flows:
            raise ValueError("Name at least one flow in add or subtract.")
        if len(set(flows)) < len(flows):
            raise ValueError("A flow is named twice in add and subtract. Name each once.")
        return self

    def estimate(self, inputs: Inputs) -> Estimate:
        add, subtract = ([inputs.flow(ref) for ref in refs] for refs in (self.add, self.subtract))
        return Estimate(registers.accounting(inputs.base(), add, subtract))

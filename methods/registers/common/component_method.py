"""What the methods share that add natural change to the census and estimate migration from a register."""

from collections.abc import Callable
from typing import Self

import numpy as np
from pydantic import model_validator

from ....estimators.array_checks import Floats
from ...base import Estimate, Inputs, Ref
from .own_group_quarters import change_in_group_quarters, warn_if_scaled
from .symptoms import Symptom, SymptomMethod


class ComponentMethod(SymptomMethod):
    citation = "Purcell and Kish (1980), section 2.1"
    rest_of_change = "migration"

    births: Ref
    """Yearly births."""
    deaths: Ref
    """Yearly deaths. With `elderly`, only those below its age."""
    add: list[Ref] = []
    """Yearly flows that the migration rate does not include, such as immigration."""
    group_quarters: Symptom | None = None
    """People in prisons, barracks, colleges and the like, who are counted directly."""
    elderly: Symptom | None = None
    """A register of the old, such as Medicare, who are counted directly. Needs `reaching_old_age`."""
    reaching_old_age: Ref | None = None
    """The yearly number who reach the age of `elderly`."""

    def flows(self) -> list[str]:
        return [self.births, self.deaths, *self.add, *filter(None, [self.reaching_old_age])]

    def flow_roles(self) -> dict[str, list[str]]:
        return {"births": [self.births]} | ({} if self.elderly else {"deaths": [self.deaths]})

    def outflows(self) -> list[str]:
        return [self.deaths, *filter(None, [self.reaching_old_age])]

    def accounts(self, inputs: Inputs) -> dict[str, Floats]:
        natural = {"births": inputs.flow(self.births), "deaths": -inputs.flow(self.deaths)}
        return (
            self._named_flows(self.add, [], inputs.flow)
            | natural
            | change_in_group_quarters(inputs, self.group_quarters, self.pool)
        )

    def warn_about_estimate(self, inputs: Inputs, estimate: Estimate) -> None:
        warn_if_scaled(inputs, self.group_quarters, self.pool, estimate)

    def allows_gaps(self, ref: str) -> bool:
        """Flows are added up, never pooled, so only a fallback can cover a gap in one."""
        return self.fallback is not None if ref in self.flows() else super().allows_gaps(ref)

    @model_validator(mode="after")
    def _check_elderly(self) -> Self:
        if (self.elderly is None) != (self.reaching_old_age is None):
            raise ValueError(
                "elderly and reaching_old_age go together, or people are counted twice or lost. Give both."
            )
        return self

    def _changes(self, read: Callable[[str], Floats]) -> tuple[Floats, Floats]:
        """The natural change of the people who are not counted directly, and the sum of the flows in `add`."""
        natural = read(self.births) - read(self.deaths)
        if self.reaching_old_age:
            natural -= read(self.reaching_old_age)
        return natural, sum((read(ref) for ref in self.add), np.zeros_like(natural))

from ..base import Estimate, Inputs, Method


class LastCensus(Method):
    """The census count, changed only by the control. It is the baseline that any other method should beat."""

    name = "last_census"
    family = "registers"
    citation = "Purcell and Kish (1980), section 3"

    def estimate(self, inputs: Inputs) -> Estimate:
        return Estimate(inputs.base())

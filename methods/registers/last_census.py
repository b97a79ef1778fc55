from ..base import Estimate, Inputs, Method


class LastCensus(Method):
    """The census count, unchanged but for the control. The null method that any other should beat."""

    name = "last_census"
    family = "registers"
    citation = "Purcell and Kish (1980), section 3"

    def estimate(self, inputs: Inputs) -> Estimate:
        return Estimate(inputs.base())

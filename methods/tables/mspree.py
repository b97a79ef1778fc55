from ... import estimators
from ..base import Estimate, Inputs
from .gspree import Gspree


class Mspree(Gspree):
    """SPREE in which each category's interactions are a linear combination of those of all the census's categories,
    fitted to a survey."""

    name = "mspree"

    def estimate(self, inputs: Inputs) -> Estimate:
        terms = [f"{now} from {then}" for then in inputs.categories for now in inputs.categories]
        return self._updated(estimators.mspree, inputs, terms)

from ... import estimators
from ..base import Estimate, Inputs
from .gspree import Gspree


class Mspree(Gspree):
    """SPREE with each category's interactions a mixture of all the census's, fitted to a survey."""

    name = "mspree"

    def estimate(self, inputs: Inputs) -> Estimate:
        terms = [f"{now} from {then}" for then in inputs.categories for now in inputs.categories]
        return self._updated(estimators.mspree, inputs, terms)

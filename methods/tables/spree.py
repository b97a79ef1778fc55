from ..base import Estimate, Inputs
from .current_margins import check_margins
from .raked_estimate import as_estimate, plain_fit
from .table_options import FromBase


class Spree(FromBase):
    """The census table, raked to current margins. Every interaction that the margins do not determine is kept from the
    census."""

    name = "spree"
    citation = "Purcell and Kish (1980), sections 4 and 6"

    def check_data(self, inputs: Inputs) -> None:
        check_margins(self, inputs)

    def estimate(self, inputs: Inputs) -> Estimate:
        return as_estimate(self, inputs, plain_fit(self, inputs))

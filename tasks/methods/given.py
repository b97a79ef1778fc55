"""An outside series."""

from ...study.methods.given import Given
from ..estimate import Estimate
from ..inputs import Inputs


def given(options: Given, inputs: Inputs) -> Estimate:
    return Estimate(inputs.grid(options.value, inputs.year), no_interval="an outside series")

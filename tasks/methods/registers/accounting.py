"""The last census, and accounting from it."""

from ....estimators import registers
from ....study.methods.registers.accounting import Accounting, LastCensus
from ...estimate import Estimate
from ...inputs import Inputs


def last_census(options: LastCensus, inputs: Inputs) -> Estimate:
    return Estimate(inputs.base())


def accounting(options: Accounting, inputs: Inputs) -> Estimate:
    add, subtract = ([inputs.flow(ref) for ref in refs] for refs in (options.add, options.subtract))
    return Estimate(registers.accounting(inputs.base(), add, subtract))

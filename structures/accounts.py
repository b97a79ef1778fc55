"""An estimate that comes with demographic accounts: births, deaths, migration and ageing."""

from dataclasses import dataclass, field

from ..estimators.ages import Accounts
from .results import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class EstimateWithAccounts(Estimate):
    """An estimate together with the components of change that led to it."""

    accounts: Accounts = field(kw_only=True)
    """The accounts of the year that ends on estimate day. Each entry is area x category."""

"""An estimate that comes with its accounts."""

from dataclasses import dataclass, field

from ..estimators.ages import Accounts
from .results import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Accounted(Estimate):
    accounts: Accounts = field(kw_only=True)
    """Of the year that ends on estimate day. Each entry is area x category."""

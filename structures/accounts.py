"""An estimate that comes with demographic accounts: births, deaths, migration and ageing."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..estimators.ages import Accounts
from ..estimators.array_checks import Floats, Integers
from .results import Estimate, Interval


@dataclass(frozen=True, eq=False, repr=False)
class EstimateWithAccounts(Estimate):
    """An estimate together with the components of change that led to it."""

    accounts: Accounts = field(kw_only=True)
    """The accounts of the year that ends on estimate day. Each entry is area x category."""


@dataclass(frozen=True, eq=False, repr=False)
class ProjectedFlows:
    """The changes in one projected year, as area x category. Ageing is what they leave of the change in each cell.

    A projection has many years and scenarios, so no more is kept than cannot be worked out again.
    """

    births: Floats
    """Area x sex."""
    newborn: Integers
    """The category of each sex's youngest."""
    deaths: Floats
    migration: Floats
    events: Floats | None
    """The known events, and the changes in the list of group quarters."""
    launch: Floats | None
    """In the first year, the estimate that the projection goes on from."""

    def entries(self, opening: Floats, closing: Floats) -> dict[str, Floats]:
        """Returns the entries of `Accounts`, by name."""
        births, events = np.zeros(closing.shape), np.zeros(closing.shape) if self.events is None else self.events
        births[:, self.newborn] = self.births
        ageing = (closing - opening - births + self.deaths - self.migration - events) * (closing.shape[1] > 1)
        return vars(Accounts(opening, births, ageing, self.deaths, self.migration, events, closing))


@dataclass(frozen=True, eq=False, repr=False)
class ProjectedEstimate(Estimate):
    """One year of a projection or of one of its scenarios."""

    flows: ProjectedFlows = field(kw_only=True)
    assumptions: Mapping[str, Mapping[str, Floats]] = field(kw_only=True)
    """By level and then by column of the table `assumptions`, each area's figure."""
    total_intervals: Mapping[str, Interval] = field(kw_only=True)
    """By level, the bounds of each area's total, as area x 1."""
    households: Floats | None = field(kw_only=True)
    """The households of each of the finest areas, if there are headship rates."""
    launch_households: Floats | None = field(kw_only=True, default=None)
    """Those that the same rates give in the launch year."""

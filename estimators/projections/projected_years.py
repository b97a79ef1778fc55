"""One projected year with its accounts, and the totals that it may have to meet."""

from dataclasses import dataclass, replace

import numpy as np

from ..array_checks import Floats, Integers, ratio
from ..estimation_error import EstimationError
from .fertility_and_mortality import NaturalChange, Vitals
from .launch import Launch, group_sums
from .migration_by_age import migrant_shares

_SCALINGS = 8
"""Deaths by age are not quite proportional to their rates, so these are scaled several times."""


@dataclass(frozen=True, eq=False, repr=False)
class ProjectedYear:
    """A year in single years of age: closing = opening + births + ageing - deaths + migration + events."""

    opening: Floats
    vitals: Vitals
    natural: NaturalChange
    closing: Floats
    events: Floats | None = None
    """The people whom a scenario's known events bring or take."""
    short: Floats | None = None
    """For each area, the people whom a scenario was to take away, and who were not there."""

    @property
    def migration(self) -> Floats:
        return self.closing - self.natural.survivors - (0 if self.events is None else self.events)


@dataclass(frozen=True, eq=False, repr=False)
class ControlTotals:
    """Totals for one year, as larger area x class."""

    totals: Floats
    areas: Integers
    """The larger area of each area."""
    classes: Integers
    """The class of each sex x age band."""
    births: Floats | None = None
    deaths: Floats | None = None
    """These two are the larger areas' births and deaths in the year, if the control has them."""

    def matched(self, vitals: Vitals, people: Floats) -> Vitals:
        """Return the rates, scaled within each larger area so that `people` have its births and deaths."""
        if self.births is None or self.deaths is None:
            return vitals
        births = group_sums(vitals.fertility * vitals.exposure(people), self.areas)
        vitals = replace(vitals, fertility=vitals.fertility * ratio(self.births, births, 1)[self.areas])
        for _ in range(_SCALINGS if vitals.has_ages else 1):
            deaths = group_sums(vitals.natural_change(people).deaths.sum(axis=(1, 2)), self.areas)
            factors = ratio(self.deaths, deaths, 1)[self.areas]
            vitals = replace(vitals, death_rates=vitals.death_rates * factors[:, None, None])
        return vitals

    def sums(self, table: Floats) -> Floats:
        by_class = table.reshape(len(table), -1) @ np.eye(self.totals.shape[1])[self.classes.ravel()]
        return group_sums(by_class, self.areas)

    def met(self, launch: Launch, people: Floats) -> Floats:
        """Return people in single years who add up to the totals. The difference is made by migrants, who are young."""
        own = people.sum(axis=(1, 2))
        factors = ratio(self.totals.sum(axis=1), group_sums(own, self.areas), 1)[self.areas]
        people = np.maximum(people + (own * (factors - 1))[:, None, None] * migrant_shares(people, launch), people / 2)
        people = people + 1e-9 * (own > 0)[:, None, None]
        sums = self.sums(launch.in_bands(people))
        if (empty := ((sums == 0) & (self.totals > 0.5)).any(axis=1)).any():
            raise EstimationError("The control has people where nobody lives.", np.flatnonzero(empty[self.areas]))
        return people * ratio(self.totals, sums, 0)[self.areas][:, self.classes[:, launch.band]]


def split_like(launch: Launch, table: Floats, pattern: Floats) -> Floats:
    """Return a table in bands as single years of age, which are divided within each band as `pattern` is."""
    pattern = pattern.clip(1e-12)
    return pattern * (table / launch.in_bands(pattern))[..., launch.band]

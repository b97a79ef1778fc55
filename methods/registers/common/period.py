"""Reading a method's symptoms at the census and on estimate day."""

from dataclasses import dataclass, replace

import numpy as np

from ....estimators.array_checks import Floats, ratio
from ....study.errors import InputError
from ...base import Inputs
from .late_start import AssumedGrowth, extended_to_census, growth_by_fallback, linked_to_census
from .register import Register, SingleLabel, regions_of
from .symptoms import Symptom

__all__ = ["Period", "regions_of"]


@dataclass(frozen=True)
class Period:
    """The time from a census to estimate day of a year. Arrays are area x category."""

    inputs: Inputs
    base_year: int
    year: int
    pool: int
    only: SingleLabel | None = None
    end: float | None = None
    """The years from the census to the day that is wanted, if that is not estimate day."""

    @classmethod
    def so_far(cls, inputs: Inputs, pool: int) -> "Period":
        """The period from the series' census to the year that is being estimated."""
        return cls(inputs, inputs.base_year, inputs.year, pool)

    @property
    def elapsed(self) -> float:
        return self.inputs.calendar.elapsed(self.base_year, self.year)

    def people(self, symptom: Symptom | None) -> tuple[Floats, Floats] | None:
        """A directly counted part of the population, at the census and now.

        It must be classified by the series' category. Pooling is used only to fill its gaps.
        """
        if symptom is None:
            return None
        for ref in filter(None, (symptom.measure, symptom.at_census)):
            if self.inputs.series.category and not self.inputs.is_by_category(ref):
                raise InputError(f"{ref} is not classified by {self.inputs.series.category}. Name a measure that is.")
        pooled, single = self.pair(symptom), replace(self, pool=1).pair(symptom.model_copy(update={"pool": None}))
        then, now = np.where(np.isnan(single), pooled, single)
        return then, now

    def pair(
        self,
        symptom: Symptom,
        *,
        flow: bool = False,
        rate: bool = False,
        higher: bool = False,
        assumed: AssumedGrowth | None = None,
    ) -> tuple[Floats, Floats]:
        """A symptom's values at the census and now. Flows are per year.

        A `rate` is never summed. It may be given for a higher level, as may a count if `higher`. If the symptom
        starts after the census, its growth until then is `assumed`, or else none.
        """
        register = self.register(symptom, flow=flow, higher=rate or higher)
        if self._waits_for_rows(register):
            return np.full(self.inputs.shape, np.nan), np.full(self.inputs.shape, np.nan)
        if register.starts_late:
            is_over = self.base_year != self.inputs.base_year
            return register.pair(extended_to_census(register) if is_over else linked_to_census(register, assumed))
        given = replace(register, ref=symptom.at_census).read(self.base_year) if symptom.at_census else None
        if given is not None and register.row_years and (boundaries := self.inputs.boundaries) and boundaries.foundings:
            # A new area has no census, so it starts from the first figure that the yearly measure gives it.
            given = np.where(boundaries.areas_founded()[:, None], register.per_year(register.row_years[0]), given)
        then, now = register.pair(given)
        if given is None and not rate and self.base_year == self.inputs.base_year:
            register.check_base_year()
        if self.elapsed != 0:
            return then, now
        if not flow and not np.allclose(then, now, equal_nan=True):
            text = (
                f"{symptom.measure} differs from its figure at the census on the same day, which is taken for change."
            )
            self.inputs.warn("differs at census", f"{text} If their definitions differ, remove at_census.", dated=False)
        return now, now

    def change(self, symptom: Symptom, base: Floats, least: float, *, flow: bool) -> tuple[Floats, Floats]:
        """Like `pair`, for a method that uses only the ratio of the two values and needs each to be at least `least`.

        While both values come from the same rows, a small count adds no noise. The population `base` then replaces the
        count, so that no area takes the fallback.
        """
        pair = self.pair(symptom, flow=flow, assumed=self.population_growth)
        if not self.shows_no_change(symptom, flow=flow):
            return pair
        factor = np.exp(self.register(symptom, flow=True).growth() * self.elapsed) if flow else 1.0
        size = np.maximum(base, (least + 1) / np.minimum(factor, 1))
        return size, size * factor

    def chance(self, symptom: Symptom, pair: tuple[Floats, Floats]) -> Floats:
        """The variance that chance gives to the log change in a flow, whose values at the census and now are `pair`."""
        if self.shows_no_change(symptom, flow=True):
            return np.zeros(pair[0].shape)
        return ratio(
            np.full(pair[0].shape, 2 * self.register(symptom, flow=True).chance_per_event()), pair[0] + pair[1]
        )

    def register(self, symptom: Symptom, *, flow: bool = False, higher: bool = False) -> Register:
        pool = symptom.pool or self.pool
        inputs = self.inputs.as_rows() if self.inputs.moves_to_estimate_day(symptom.measure) else self.inputs
        return Register(
            inputs,
            symptom.measure,
            self.base_year,
            self.year,
            pool,
            flow,
            higher,
            self.only,
            symptom.at_census,
            self.end,
        )

    def reaches(self, symptom: Symptom, *, flow: bool = False) -> bool:
        """Whether the symptom has a row that is recent enough for this year."""
        return self.register(symptom, flow=flow).reaches()

    def shows_no_change(self, symptom: Symptom, *, flow: bool) -> bool:
        """Whether the rows for the census and for now are the same, so that no change can show."""
        register = self.register(symptom, flow=flow)
        has_own_census = not (symptom.at_census or register.starts_late or self._waits_for_rows(register))
        return self.elapsed == 0 or (has_own_census and register.shows_no_change())

    def population_growth(self, year: int) -> Floats:
        """The growth to assume for a symptom that moves with the population, in the years before its first row."""
        return growth_by_fallback(self.inputs, year)

    def _waits_for_rows(self, register: Register) -> bool:
        """Whether a symptom that will start late has not started yet, and the method's fallback can stand in."""
        has_fallback = bool(self.inputs.method and self.inputs.method.fallback)
        return has_fallback and not (register.row_years or register.at_census) and self.elapsed >= register.pool

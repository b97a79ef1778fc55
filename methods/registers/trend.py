from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...estimators import registers
from ...estimators.array_checks import Floats, ratio
from ...estimators.registers.extrapolation import DAMPING
from ...estimators.registers.outlying_areas import unrepeatable_growth
from ...structures.controls import control_level
from ...study.errors import InputError, count, listed
from ..base import Estimate, Inputs, Method, Ref, Series, Study
from .common.period import regions_of


class Trend(Method):
    """The change between the last two censuses, extrapolated. It needs no current data."""

    name = "trend"
    family = "registers"
    citation = "Standard practice"
    extrapolates: ClassVar[bool] = True

    earlier: Ref | None = None
    """The earlier census. Defaults to the series' `base`, if that source holds both."""
    since: int | None = None
    """The year of the earlier census. Defaults to the last before the base year."""
    form: Literal["damped", "linear", "exponential", "share_of_growth"] = "damped"
    """How the change is extrapolated. `share_of_growth` shares out the growth of the series' `control`."""
    damping: float = Field(default=DAMPING, gt=0, le=1)
    """For the damped form, each year's rate of growth as a share of the year before's."""

    @model_validator(mode="after")
    def _check_damping(self) -> Self:
        if self.form != "damped" and self.damping != DAMPING:
            raise ValueError('damping applies to form = "damped" alone. Remove damping or form.')
        return self

    def check(self, series: Series, study: Study) -> None:
        if series.denominator or series.signed:
            raise ValueError("trend estimates counts, not rates or signed amounts. Use another method.")
        if self.form == "share_of_growth" and not series.control:
            raise ValueError("share_of_growth shares out a known total. Give the series a control.")
        if self.since is not None and self.since >= (series.base_year or 0):
            raise ValueError(f"since is {self.since}, but must be before the base year. Correct it.")

    def earlier_populations(self) -> list[str]:
        return [self.earlier] if self.earlier else []

    def check_data(self, inputs: Inputs) -> None:
        self._earlier(inputs)

    def estimate(self, inputs: Inputs) -> Estimate:
        base, (earlier, span) = inputs.base(), self._earlier(inputs)
        earlier = self._without_events(inputs, base, earlier)
        years = inputs.calendar.elapsed(inputs.base_year, inputs.year)
        if self.form != "share_of_growth":
            return Estimate(registers.trend(base, earlier, span, years, form=self.form, damping=self.damping))
        level = control_level(inputs)
        level = None if level == inputs.geography.finest else level
        values = registers.share_of_growth(
            base, earlier, self._totals(inputs, base, level), regions=regions_of(inputs, level)
        )
        failed = np.isnan(values) & ~np.isnan(earlier)
        if failed.any():
            inputs.warn(
                "no share of growth",
                "Where a region's growth was zero or has changed sign, or an area's share would make it negative, "
                "the damped trend is used.",
                np.flatnonzero(failed.any(axis=1)),
            )
        return Estimate(np.where(failed, registers.trend(base, earlier, span, years), values))

    def _without_events(self, inputs: Inputs, base: Floats, earlier: Floats) -> Floats:
        """The earlier census, replaced where an area has no trend of its own, so that it takes the fallback's or its
        region's.

        Those are the areas that the census lacks and, where a rate is extrapolated, any that was founded or emptied.
        """
        lacking, events = np.isnan(earlier).any(axis=1), np.zeros(len(base), bool)
        if self.form in ("damped", "exponential"):
            events = unrepeatable_growth(earlier.sum(axis=1), base.sum(axis=1))
        has_people = base.any(axis=1)
        instead = f"the figure of {self.fallback}" if self.fallback else "the trend of the rest of its region"
        if (areas := np.flatnonzero(events & has_people)).size:
            text = (
                f"The growth of {count(len(areas), 'area')} between the censuses is too far from the others' to go on."
            )
            inputs.warn("outlying area", f"{text} Such an area takes {instead}.", areas, dated=False)
        if not self.fallback and (areas := np.flatnonzero(lacking & has_people)).size:
            text = f"The earlier census has no figure for {count(len(areas), 'area')}."
            inputs.warn("no earlier census", f"{text} Such an area takes {instead}.", areas, dated=False)
        replaced = (lacking | events)[:, None]
        if self.fallback or not replaced.any():
            return np.where(replaced, np.nan, earlier)
        geography, factor = inputs.geography, np.ones(base.shape)
        for level in (None, geography.above(geography.finest)):
            then, now = (
                geography.add_up(np.where(replaced, 0, each), geography.finest, level) for each in (earlier, base)
            )
            found = ratio(then, now)[regions_of(inputs, level)]
            factor = np.where(found > 0, found, factor)
        return np.where(replaced, base * factor, earlier)

    def _earlier(self, inputs: Inputs) -> tuple[Floats, float]:
        """The earlier count, and the years from it to the base."""
        ref = self.earlier or inputs.series.base or ""
        years = [year for year in inputs.layout(ref).years if year < inputs.base_year]
        if not years or self.since not in (None, *years):
            raise InputError(
                f"{ref} has no figures {f'for {self.since}' if self.since else f'before {inputs.base_year}'}"
                f"{f', only for {listed(years)}' if years else ''}. Name an earlier census in earlier."
            )
        year = self.since or years[-1]
        source = inputs.study.source_of(ref, inputs.structures.name)
        is_own_day = source and not inputs.moves_to_estimate_day(ref)
        time = inputs.study.time_of(ref.partition(".")[0], year) if is_own_day else inputs.calendar.time(year)
        return inputs.grid(ref, year, gaps=True), round(inputs.structures.census_time - time, 11)

    def _totals(self, inputs: Inputs, base: Floats, level: str | None) -> Floats:
        """The control as region x category. One that lacks the category is split in the proportions of the census."""
        ref = inputs.series.control or ""
        if inputs.is_by_category(ref):
            return inputs.grid(ref, inputs.year, level=level, gaps=False)
        census = inputs.geography.add_up(base, inputs.geography.finest, level)
        shares = ratio(census, census.sum(axis=1, keepdims=True), 0)
        return inputs.table(ref, inputs.year, level=level, gaps=False)[:, None] * shares

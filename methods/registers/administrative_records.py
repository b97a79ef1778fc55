import numpy as np
from pydantic import Field

from ...estimators import registers
from ...estimators.array_checks import Floats
from ..base import Estimate, Inputs, Ref
from .common.component_method import ComponentMethod
from .common.period import Period


class AdministrativeRecords(ComponentMethod):
    """The census plus natural change, plus each year's migration at the rate seen in matched records, such as tax
    returns."""

    name = "administrative_records"

    stayers: Ref
    """People whose record is in the same area as a year before."""
    arrivals: Ref
    """People whose record moved into the area during the year."""
    departures: Ref
    """People whose record moved out."""
    pool: int = Field(default=1, ge=1)
    """Above 1, a year missing from the records takes the mean of those within the last `pool` years."""

    def estimate(self, inputs: Inputs) -> Estimate:
        period = Period.so_far(inputs, 1)
        years = inputs.calendar.flow_years(inputs.base_year, inputs.year)
        if not years:
            return Estimate(inputs.base())

        def yearly(ref: str) -> Floats:
            return np.stack([inputs.yearly_flow(ref, year) for year in reversed(years)][::-1], axis=-1)

        natural, other = self._changes(yearly)
        stayers, arrivals, departures = np.stack(
            [self._moves_to_estimate_day(inputs, year) for year in reversed(years)][::-1], axis=-1
        )
        return Estimate(
            registers.administrative_records(
                inputs.base(),
                natural,
                stayers=stayers,
                arrivals=arrivals,
                departures=departures,
                durations=[min(inputs.calendar.elapsed(inputs.base_year, year), 1) for year in years],
                other_change=other,
                group_quarters=period.people(self.group_quarters),
                elderly=period.people(self.elderly),
            )
        )

    def _moves_to_estimate_day(self, inputs: Inputs, year: int) -> Floats:
        """The moves in the year to estimate day.

        Rows for calendar or fiscal years are weighted by their overlap with that year.
        """
        if not inputs.measure(self.stayers).last_days:
            return self._moves(inputs, year)
        shares = inputs.flow_rows(self.stayers).shares(year)[0]
        return np.sum([share * self._moves(inputs, row) for row, share in shares.items()], axis=0)

    def _moves(self, inputs: Inputs, year: int) -> Floats:
        """Stayers, arrivals and departures of a year, filled from the years before it where `pool` allows."""
        refs = (self.stayers, self.arrivals, self.departures)
        seen = set.intersection(*(set(inputs.layout(ref).years) for ref in refs))
        before = [each for each in range(year - self.pool + 1, year) if each in seen]

        def read(each: int) -> Floats:
            moves = np.stack([inputs.grid(ref, each) for ref in refs])
            return np.where(np.isnan(moves).any(axis=0), np.nan, moves)

        absent = year not in seen and year < inputs.year and before
        moves = np.full((len(refs), *inputs.shape), np.nan) if absent else read(year)
        if not (before and np.isnan(moves).any()):
            return moves
        filled = np.where(
            np.isnan(moves), registers.pool_years(np.stack([read(each) for each in before], axis=-1)), moves
        )
        if (areas := np.flatnonzero((np.isnan(moves) & ~np.isnan(filled)).any(axis=(0, 2)))).size:
            text = f"The records of moves have gaps in {year}, which are filled with the mean of the years before."
            inputs.warn("gap filled", text, areas, dated=False)
        return filled

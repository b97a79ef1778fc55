"""Taylor variances of domain totals. Only the cells (domain × sampling unit) that hold records are ever stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...array_checks import Flags, Floats, Integers, ratio
from .design import Lonely, SampleDesign, Stage
from .record_columns import crossed_codes, sums

_BATCH = 1 << 15


@dataclass(frozen=True)
class DomainCells:
    """One stage of a design, crossed with the domains. A block is the cells of one domain in one stratum."""

    cell: Integers | None  # The cell of each record. None when each record is a cell.
    domain: Integers  # This and the next three have a value for each cell.
    unit: Integers | None
    stratum: Integers
    block: Integers
    block_domain: Integers
    block_stratum: Integers
    stage: Stage
    lonely: Lonely
    count: int

    def totals(self, values: Floats) -> Floats:
        """Sum the records' values within each cell."""
        return values if self.cell is None else sums(self.cell, values, len(self.domain))

    def variance(self, totals: Floats) -> Floats:
        """Return Σ_h scale_h Σ_u (z_hu − z̄_h)² for each domain. A unit with no record in it has z = 0."""
        in_strata = sums(self.block, totals, len(self.block_domain))
        squares = sums(self.domain, totals * totals * self._cell_scale, self.count)
        variance = squares - sums(self.block_domain, in_strata**2 * self._block_scale, self.count)
        # The shortcut formula may have lost precision, and can centre only on the stratum's own mean.
        if self._adjusted.any() or (variance < 1e-4 * squares).any():
            own = in_strata / self.stage.size[self.block_stratum]
            mean = np.where(self._adjusted[self.block_stratum], self._grand_mean(totals)[self.block_domain], own)
            absent = self.stage.size[self.block_stratum] - sums(self.block, None, len(mean))
            variance = sums(self.domain, (totals - mean[self.block]) ** 2 * self._cell_scale, self.count)
            variance += sums(self.block_domain, absent * mean**2 * self.stage.scale[self.block_stratum], self.count)
        return variance * self._inflation()

    def covariance(self, totals: Floats) -> sparse.csr_array:
        """Return the covariance between domains. It is meant for a few domains that cut across the strata."""
        unit = np.arange(len(totals)) if self.unit is None else self.unit
        stratum = self.stratum
        totals = totals - self._adjusted[stratum] * self._grand_mean(totals)[self.domain]
        scaled = totals * np.sqrt(self.stage.scale[stratum] * self._inflation()[self.domain])
        units = sparse.csr_array((scaled, (unit, self.domain)), shape=(len(self.stage.stratum), self.count))
        strata = sparse.csr_array(
            (scaled * np.sqrt(self._centring()[stratum]), (stratum, self.domain)),
            shape=(len(self.stage.size), self.count),
        )
        return sparse.csr_array(units.T @ units - strata.T @ strata)

    @cached_property
    def _cell_scale(self) -> Floats:
        return self.stage.scale[self.stratum]

    @cached_property
    def _block_scale(self) -> Floats:
        return (self.stage.scale * self._centring())[self.block_stratum]

    @cached_property
    def _adjusted(self) -> Flags:
        return (self.stage.lonely > 0) & (self.lonely == "adjust")

    def _centring(self) -> Floats:
        return ~self._adjusted / self.stage.size

    def _grand_mean(self, totals: Floats) -> Floats:
        """Return each domain's mean over all the units of the strata in which it has a record."""
        units = sums(self.block_domain, self.stage.size[self.block_stratum], self.count)
        return ratio(sums(self.domain, totals, self.count), units, 0)

    def _inflation(self) -> Floats:
        """Return the factor for "average": each domain's strata over those of them that have a variance."""
        if self.lonely != "average" or not self.stage.lonely.any():
            return np.ones(self.count)
        strata = sums(self.block_domain, None, self.count)
        alone = sums(self.block_domain, self.stage.lonely[self.block_stratum], self.count)
        return np.where(alone > 0, ratio(strata, strata - alone), 1)


def batches(domain: Integers, count: int) -> Iterator[tuple[Integers | slice, int, int]]:
    """Yield the records of one range of domains at a time, with the range's first domain and its length.

    Domains are independent, and work on a batch that fits the processor's cache is about twice as fast.
    """
    if len(domain) <= _BATCH:
        yield slice(None), 0, count
        return
    bits = max(count * _BATCH // len(domain), count >> 7, 1).bit_length()
    batch = (domain >> bits).astype(np.uint8)
    order, first = np.argsort(batch, kind="stable"), 0
    for number, records in enumerate(np.bincount(batch, minlength=((count - 1) >> bits) + 1).tolist()):
        yield order[first : first + records], number << bits, min(1 << bits, count - (number << bits))
        first += records


def cells(
    design: SampleDesign, domain: Integers, count: int, rows: Integers | slice = slice(None)
) -> list[DomainCells]:
    """Return each stage's cells, for domains coded 0 to count − 1. `domain` holds the codes of the records `rows`."""
    found = []
    for stage in design.stages:
        if stage.unit is None:
            cell, cell_domain, unit, stratum = None, domain, None, stage.stratum[rows]
        else:
            cell, cell_domain, unit = crossed_codes(domain, stage.unit[rows], len(stage.stratum))
            stratum = stage.stratum[unit]
        blocks = crossed_codes(cell_domain, stratum, len(stage.size))
        # Beyond the first stage, the only unit of a PSU is the mean of that PSU's units.
        lonely = "certainty" if found and design.lonely == "adjust" else design.lonely
        found.append(DomainCells(cell, cell_domain, unit, stratum, *blocks, stage, lonely, count))
    return found

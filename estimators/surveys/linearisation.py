"""Taylor variances of domain totals. Only the cells (domain × sampling unit) that hold records are ever stored."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from .design import Lonely, SampleDesign, Stage
from .records import crossed, ratio, sums


@dataclass(frozen=True)
class Cells:
    """One stage of a design, crossed with the domains. A block is the cells of one domain in one stratum."""

    cell: Integers | None  # Of each record. None when each record is a cell.
    domain: Integers  # Of each cell.
    unit: Integers | None  # Of each cell.
    block: Integers  # Of each cell.
    block_domain: Integers
    block_stratum: Integers
    stage: Stage
    lonely: Lonely
    count: int

    def totals(self, values: Floats) -> Floats:
        """Record values summed to cells."""
        return values if self.cell is None else sums(self.cell, values, len(self.domain))

    def variance(self, totals: Floats) -> Floats:
        """Σ_h scale_h Σ_u (z_hu − z̄_h)² for each domain, where a unit with no record in the domain has z = 0."""
        blocks = len(self.block_domain)
        size = self.stage.size[self.block_stratum]
        mean = sums(self.block, totals, blocks) * self._centring()[self.block_stratum]
        gaps = totals - mean[self.block]
        gaps *= gaps
        squares = sums(self.block, gaps, blocks) + (size - sums(self.block, None, blocks)) * mean**2
        squares *= self.stage.scale[self.block_stratum]
        return sums(self.block_domain, squares, self.count) * self._inflation()

    def covariance(self, totals: Floats) -> sparse.csr_array:
        """The same between domains. Meant for a few domains that cut across the strata."""
        unit = np.arange(len(totals)) if self.unit is None else self.unit
        stratum = self.stage.stratum[unit]
        scaled = totals * np.sqrt(self.stage.scale[stratum] * self._inflation()[self.domain])
        units = sparse.csr_array((scaled, (unit, self.domain)), shape=(len(self.stage.stratum), self.count))
        strata = sparse.csr_array(
            (scaled * np.sqrt(self._centring()[stratum]), (stratum, self.domain)),
            shape=(len(self.stage.size), self.count),
        )
        return sparse.csr_array(units.T @ units - strata.T @ strata)

    def _centring(self) -> Floats:
        return (1 - self.stage.lonely * (self.lonely == "adjust")) / self.stage.size

    def _inflation(self) -> Floats:
        """For "average": each domain's strata over those of them that have a variance."""
        if self.lonely != "average" or not self.stage.lonely.any():
            return np.ones(self.count)
        strata = sums(self.block_domain, None, self.count)
        alone = sums(self.block_domain, self.stage.lonely[self.block_stratum], self.count)
        return np.where(alone > 0, ratio(strata, strata - alone), 1)


def cells(design: SampleDesign, domain: Integers, count: int) -> list[Cells]:
    """The cells of each stage, for domains coded 0 to count − 1."""
    found = []
    for stage in design.stages:
        cell, cell_domain, unit, stratum = None, domain, None, stage.stratum
        if stage.unit is not None:
            cell, cell_domain, unit = crossed(domain, stage.unit, len(stage.stratum))
            stratum = stratum[unit]
        blocks = crossed(cell_domain, stratum, len(stage.size))
        found.append(Cells(cell, cell_domain, unit, *blocks, stage, design.lonely, count))
    return found

"""How much a design tells of each domain, and of its variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Floats, Integers, ratio
from .design import SampleDesign
from .domains import answered
from .record_columns import crossed, sums


@dataclass(frozen=True)
class Information:
    """One value per domain."""

    records: Floats
    degrees: Floats  # Of the variance of a mean: the PSUs with an answer, less the strata that they fill, or less 1.
    total_degrees: Floats  # Of the variance of a total: all the PSUs of the strata that it touches, less those strata.
    bias: Floats  # The expected variance of a mean over the true one.
    size: Floats  # The number of independent units that would give the mean its variance, but for `fraction`.
    fraction: Floats  # The share of the units that was sampled, where the design says.
    nested: Floats  # 1 if the domain has no part in any stratum but those that it fills.


@dataclass(frozen=True)
class _Units:
    """The PSUs that hold a domain's answers (cells), and the strata of those (blocks)."""

    used: Integers
    cell: Integers  # Of each record in `used`.
    cell_domain: Integers
    block_domain: Integers
    held: Floats  # The PSUs of each block.
    drawn: Floats  # The PSUs of each block's stratum.


def _units(design: SampleDesign, where: Integers, count: int) -> _Units:
    """Inside a PSU that was taken with certainty, the units of the next stage are the PSUs."""
    used = np.flatnonzero((where < count) & (design.weight > 0))
    unit, deeper = np.zeros(len(used), np.int64), np.ones(len(used), bool)
    strata, sizes = np.empty(0, np.int64), np.empty(0)
    for stage in design.stages:
        own = used if stage.unit is None else stage.unit[used]
        unit = np.where(deeper, len(strata) + own, unit)
        deeper &= stage.fraction[stage.stratum[own]] > 1 - 1e-7
        strata, sizes = np.append(strata, len(sizes) + stage.stratum), np.append(sizes, stage.size)
    cell, cell_domain, cell_unit = crossed(where[used], unit, len(strata))
    block, block_domain, stratum = crossed(cell_domain, strata[cell_unit], len(sizes))
    return _Units(used, cell, cell_domain, block_domain, sums(block, None, len(stratum)), sizes[stratum])


def _most(design: SampleDesign) -> float:
    return len(design.replicates.factors) - 1 if design.replicates else np.inf


def degrees_of_freedom(design: SampleDesign, where: Integers, count: int) -> Floats:
    """Those of a total. `where` is `count` for a record in no domain."""
    units = _units(design, where, count)
    return np.minimum(sums(units.block_domain, units.drawn - 1, count), _most(design))


def information(design: SampleDesign, y: ArrayLike, domain: ArrayLike, variance: Floats) -> Information:
    """`variance` is that of each domain's mean. It shows how alike the records of a PSU are."""
    count = len(variance)
    answers, where = answered(design, y, domain, count)
    units = _units(design, where, count)
    weight, answers, where = design.weight[units.used], answers[units.used], where[units.used]
    held, drawn, block = units.held, units.drawn, units.block_domain
    psus, filled = sums(block, held, count), sums(block, 1.0 * ((held == drawn) & (drawn > 1)), count)
    degrees = np.clip(psus - np.maximum(filled, 1), 0, _most(design))

    # Residuals are taken from the domain's mean and then from their stratum's, and each step loses a little.
    kept = (held - held / psus[block] - (held - held**2 / psus[block]) / drawn) * drawn / np.maximum(drawn - 1, 1)
    bias = ratio(sums(block, np.where(drawn > 1, kept, held), count), psus, 1)
    bias = np.where(degrees > 0, bias, 1)
    if design.replicates:  # A jackknife runs as high as linearisation runs low.
        bias **= {"jk1": -1, "jkn": -1, "sdr": 1, "fay": 1}.get(design.replicates.method, 0)

    total, squares = sums(where, weight, count), sums(where, weight**2, count)
    fraction = ratio(sums(where, weight**2 * design.fraction[units.used], count), squares, 0)
    cells = len(units.cell_domain)
    each_record = ratio(squares, total**2)
    each_psu = ratio(sums(units.cell_domain, sums(units.cell, weight, cells) ** 2, count), total**2)
    learn, alike = (degrees > 0) & (fraction < 1 - 1e-7) & ~np.isnan(variance), 1.0
    if cells < len(answers) and learn.any():
        means = sums(units.cell, answers, cells) / sums(units.cell, None, cells)
        within = ((answers - means[units.cell]) ** 2).sum() / (len(answers) - cells)
        excess = (ratio(variance, bias * (1 - fraction)) - within * each_record) / each_psu
        between = max(float(np.average(excess[learn], weights=degrees[learn])), 0)
        alike = between / (between + within) if within else 1.0
    return Information(
        records=sums(where, None, count),
        degrees=degrees,
        total_degrees=np.minimum(sums(block, drawn - 1, count), _most(design)),
        bias=bias,
        size=np.nan_to_num(1 / (alike * each_psu + (1 - alike) * each_record)),
        fraction=fraction,
        nested=1.0 * (sums(block, drawn - held, count) == 0),
    )

"""The effective sample size and degrees of freedom of each domain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...array_checks import Floats, Integers, ratio
from .design import SampleDesign
from .domains import answers_and_domains
from .record_columns import crossed_codes, sums


@dataclass(frozen=True)
class Information:
    """How much information the sample has on each domain.

    Attributes:
        records: The number of records with an answer.
        degrees: The degrees of freedom of a mean's variance: the PSUs with an answer, less the strata that they fill,
            or less 1.
        total_degrees: Those of a total's variance: all the PSUs of the strata that the domain touches, less those
            strata.
        bias: The expected estimate of a mean's variance, over the true variance.
        size: The number of independent units that would give the mean its variance, ignoring `fraction`.
        fraction: The sampling fraction, where the design gives it.
        nested: 1 if the domain fills every stratum that it touches, and otherwise 0.
    """

    records: Floats
    degrees: Floats
    total_degrees: Floats
    bias: Floats
    size: Floats
    fraction: Floats
    nested: Floats


@dataclass(frozen=True)
class _Units:
    """The PSUs that hold a domain's answers (cells), and the strata of those (blocks)."""

    used: Integers
    cell: Integers  # The cell of each record in `used`.
    cell_domain: Integers
    block_domain: Integers
    in_domain: Floats  # The number of PSUs in each block.
    drawn: Floats  # The number of PSUs in each block's stratum.


def _units(design: SampleDesign, where: Integers, count: int) -> _Units:
    """Find each domain's PSUs. Inside a PSU that was taken with certainty, the next stage's units are the PSUs."""
    used = np.flatnonzero((where < count) & (design.weight > 0))
    unit, deeper = np.zeros(len(used), np.int64), np.ones(len(used), bool)
    strata, sizes = np.empty(0, np.int64), np.empty(0)
    for stage in design.stages:
        own = used if stage.unit is None else stage.unit[used]
        unit = np.where(deeper, len(strata) + own, unit)
        deeper &= stage.fraction[stage.stratum[own]] > 1 - 1e-7
        strata, sizes = np.append(strata, len(sizes) + stage.stratum), np.append(sizes, stage.size)
    cell, cell_domain, cell_unit = crossed_codes(where[used], unit, len(strata))
    block, block_domain, stratum = crossed_codes(cell_domain, strata[cell_unit], len(sizes))
    return _Units(used, cell, cell_domain, block_domain, sums(block, None, len(stratum)), sizes[stratum])


def _most_degrees(design: SampleDesign) -> float:
    """Return the most degrees of freedom that the design's replicates allow."""
    return len(design.replicates.factors) - 1 if design.replicates else np.inf


def degrees_of_freedom(design: SampleDesign, where: Integers, count: int) -> Floats:
    """Return the degrees of freedom of each domain's total. `where` is `count` for a record in no domain."""
    units = _units(design, where, count)
    return np.minimum(sums(units.block_domain, units.drawn - 1, count), _most_degrees(design))


def information(design: SampleDesign, y: ArrayLike, domain: ArrayLike, variance: Floats) -> Information:
    """Measure each domain's sample. `variance`, that of each mean, gives the correlation within PSUs."""
    count = len(variance)
    answers, where = answers_and_domains(design, y, domain, count)
    units = _units(design, where, count)
    weight, answers, where = design.weight[units.used], answers[units.used], where[units.used]
    in_domain, drawn, block = units.in_domain, units.drawn, units.block_domain
    psus, filled = sums(block, in_domain, count), sums(block, 1.0 * ((in_domain == drawn) & (drawn > 1)), count)
    degrees = np.clip(psus - np.maximum(filled, 1), 0, _most_degrees(design))

    # Residuals are taken from the domain's mean and then from their stratum's, and each step loses a little.
    kept = (
        (in_domain - in_domain / psus[block] - (in_domain - in_domain**2 / psus[block]) / drawn)
        * drawn
        / np.maximum(drawn - 1, 1)
    )
    bias = ratio(sums(block, np.where(drawn > 1, kept, in_domain), count), psus, 1)
    bias = np.where(degrees > 0, bias, 1)
    if design.replicates:  # A jackknife overestimates as much as linearisation underestimates.
        bias **= {"jk1": -1, "jkn": -1, "sdr": 1, "fay": 1}.get(design.replicates.method, 0)

    total, squares = sums(where, weight, count), sums(where, weight**2, count)
    fraction = ratio(sums(where, weight**2 * design.fraction[units.used], count), squares, 0)
    cells = len(units.cell_domain)
    each_record = ratio(squares, total**2)
    each_psu = ratio(sums(units.cell_domain, sums(units.cell, weight, cells) ** 2, count), total**2)
    informative, intraclass_correlation = (degrees > 0) & (fraction < 1 - 1e-7) & ~np.isnan(variance), 1.0
    if cells < len(answers) and informative.any():
        means = sums(units.cell, answers, cells) / sums(units.cell, None, cells)
        within = ((answers - means[units.cell]) ** 2).sum() / (len(answers) - cells)
        excess = (ratio(variance, bias * (1 - fraction)) - within * each_record) / each_psu
        between = max(float(np.average(excess[informative], weights=degrees[informative])), 0)
        intraclass_correlation = between / (between + within) if within else 1.0
    return Information(
        records=sums(where, None, count),
        degrees=degrees,
        total_degrees=np.minimum(sums(block, drawn - 1, count), _most_degrees(design)),
        bias=bias,
        size=np.nan_to_num(1 / (intraclass_correlation * each_psu + (1 - intraclass_correlation) * each_record)),
        fraction=fraction,
        nested=1.0 * (sums(block, drawn - in_domain, count) == 0),
    )

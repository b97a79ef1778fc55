"""Design-based estimates for domains, on arrays: each record has an answer and the code of its domain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...array_checks import Flags, Floats, Integers, checked_numbers, ratio, refuse_flagged
from ...estimation_error import EstimationError
from ...labelled_arguments import keeps_labels
from ...labelled_results import LabelledResult
from .design import SampleDesign
from .linearisation import DomainCells, batches, cells
from .record_columns import sums


@dataclass(frozen=True)
class DomainEstimates(LabelledResult):
    """The result of `domain_estimates`, by domain code. Estimates and variances are NaN where a domain has no answer.

    Attributes:
        mean: The Hájek mean.
        mean_variance: Its sampling variance.
        total: The Horvitz-Thompson total.
        total_variance: Its sampling variance.
        size: The sum of the weights.
        psus: The number of PSUs with an answer.
        effective_size: Kish's effective sample size (Σw)²/Σw², over the weight in each PSU.
    """

    mean: Annotated[Floats, "domain"]
    mean_variance: Annotated[Floats, "domain"]
    total: Annotated[Floats, "domain"]
    total_variance: Annotated[Floats, "domain"]
    size: Annotated[Floats, "domain"]
    psus: Annotated[Floats, "domain"]
    effective_size: Annotated[Floats, "domain"]


@dataclass(frozen=True)
class PostStratifiedFit(LabelledResult):
    """The result of `post_stratified`.

    Attributes:
        mean: The mean of each area, or NaN where there is no sample.
        mean_variance: Its sampling variance.
        collapsed: Flags the sampled areas whose groups were merged, because one of them had people but no sample.
    """

    mean: Annotated[Floats, "area"]
    mean_variance: Annotated[Floats, "area"]
    collapsed: Annotated[Flags, "area"]


def _checked_codes(name: str, values: ArrayLike, length: int, count: int) -> Integers:
    """Check codes from 0 to count − 1, with -1 for none."""
    array = np.asarray(values)
    if array.shape != (length,) or array.dtype.kind not in "iu":
        raise EstimationError(f"{name} must hold {length:,} whole-number codes.")
    if length and not -1 <= array.min() <= array.max() < count:
        raise EstimationError(f"{name} must hold codes from 0 to {count - 1:,}, or -1 for none.")
    return array.astype(np.int64, copy=False)


def answers_and_domains(design: SampleDesign, y: ArrayLike, domain: ArrayLike, count: int) -> tuple[Floats, Integers]:
    """Check the answers and the domain codes, and return both.

    Records with no answer or no domain get the extra code `count`, so that their PSUs stay in the design.
    """
    answers = checked_numbers("y", y, shape=design.weight.shape, missing=True)
    where = _checked_codes("domain", domain, len(answers), count)
    outside = np.isnan(answers) | (where < 0)
    if outside.any():
        return np.where(outside, 0, answers), np.where(outside, count, where)
    return answers, where


def _estimates(weight: Floats, y: Floats, domain: Integers, count: int) -> Floats:
    """Return the domains' means in the first row, and their totals in the second."""
    total = sums(domain, weight * y, count + 1)
    return np.stack([ratio(total, sums(domain, weight, count + 1)), total])


@keeps_labels()
def domain_estimates(design: SampleDesign, y: ArrayLike, domain: ArrayLike, count: int) -> DomainEstimates:
    """Estimate Horvitz-Thompson totals Σwy and Hájek means Σwy/Σw for coded domains, with their variances.

    The variance is by replication if the design has replicates, and otherwise by Taylor linearisation, with
    z = w(y − mean)/Σw for a mean. A missing answer (NaN) or domain (-1) takes the record out of the domain but leaves
    its PSU in the design. Means then assume that answers are missing at random, and totals cover respondents only.
    Source: the standard forms, as in R's survey package.

    Args:
        design: The result of `sample_design`.
        y: The answer of each record, with NaN where it is missing.
        domain: The code of each record's domain, from 0 to `count` - 1, or -1 for none.
        count: The number of domains.

    Returns:
        A `DomainEstimates`, whose arrays are indexed by domain code. For domains with labels, use `direct`.

    >>> design = sample_design(pd.DataFrame({"w": [3, 1, 1, 1]}), weight="w")
    >>> domain_estimates(design, [10, 20, 30, 50], domain=[0, 0, 1, 1], count=2).total.tolist()
    [50.0, 80.0]
    """
    answers, where = answers_and_domains(design, y, domain, count)
    parts = [
        _linearised(cells(design, where[rows] - first, length, rows), design.weight[rows], answers[rows])
        for rows, first, length in batches(where, count + 1)
    ]
    mean, total, mean_variance, total_variance, size, psus, effective_size = np.hstack(parts)
    if design.replicates:
        estimates = np.stack([mean, total])
        deviations = design.replicates.deviations(lambda weight: _estimates(weight, answers, where, count), estimates)
        mean_variance, total_variance = (deviations**2).sum(axis=0)
    return DomainEstimates(
        *(np.where(size > 0, values, np.nan)[:count] for values in (mean, mean_variance, total, total_variance)),
        size=size[:count],
        psus=psus[:count],
        effective_size=effective_size[:count],
    )


def _linearised(stages: list[DomainCells], weight: Floats, y: Floats) -> Floats:
    """Return a row each for means, totals, their variances, sums of weights, PSUs and effective sizes."""
    summed = [(stage, stage.totals(weight), stage.totals(weight * y)) for stage in stages]
    first, psu_size, psu_total = summed[0]
    size, total, squares, psus = (
        sums(first.domain, values, first.count) for values in (psu_size, psu_total, psu_size**2, np.sign(psu_size))
    )
    mean = ratio(total, size, 0)
    total_variance = sum(stage.variance(totals) for stage, _, totals in summed)
    residual = np.sum([stage.variance(totals - mean[stage.domain] * sizes) for stage, sizes, totals in summed], axis=0)
    return np.array([mean, total, ratio(residual, size**2), total_variance, size, psus, ratio(size**2, squares, 0)])


@keeps_labels()
def domain_covariance(
    design: SampleDesign, y: ArrayLike, domain: ArrayLike, count: int, *, totals: bool = False
) -> sparse.csr_array:
    """Estimate the covariance of the means of a few large domains, such as the groups of a synthetic estimate.

    Args:
        design: The result of `sample_design`.
        y: The answer of each record, with NaN where it is missing.
        domain: The code of each record's domain, from 0 to `count` - 1, or -1 for none.
        count: The number of domains.
        totals: Whether to give the covariance of the totals instead of the means.

    Returns:
        A sparse matrix of domain x domain, indexed by domain code.

    >>> design = sample_design(pd.DataFrame({"w": [1, 1]}), weight="w")
    >>> domain_covariance(design, [10, 20], domain=[0, 0], count=1).toarray().round(6).tolist()
    [[25.0]]
    """
    answers, where = answers_and_domains(design, y, domain, count)
    estimates = np.nan_to_num(_estimates(design.weight, answers, where, count))
    if design.replicates:
        row = int(totals)
        deviations = design.replicates.deviations(lambda w: _estimates(w, answers, where, count)[row], estimates[row])
        return sparse.csr_array((deviations.T @ deviations)[:count, :count])
    scores = design.weight * answers
    if not totals:
        scores = ratio(design.weight * (answers - estimates[0][where]), sums(where, design.weight, count + 1)[where], 0)
    parts = [stage.covariance(stage.totals(scores)) for stage in cells(design, where, count + 1)]
    return sparse.csr_array(sum(parts[1:], parts[0])[:count, :count])


@keeps_labels(sizes="area group")
def post_stratified(
    design: SampleDesign, y: ArrayLike, area: ArrayLike, group: ArrayLike, sizes: ArrayLike
) -> PostStratifiedFit:
    """Weight each area's own group means by its known group sizes: Σ_g N_hg ȳ_hg / N_h.

    Where a group has people but no answer, the area's groups are merged, which gives its Hájek mean, and it is flagged.
    The variance linearises about the group means, so it is too small when groups hold only a record or two. Source:
    Heeringa (1981), the note to (1.1).

    Args:
        design: The result of `sample_design`.
        y: The answer of each record, with NaN where it is missing.
        area: Each record's row in `sizes`, counted from 0, or -1 for none.
        group: Each record's column in `sizes`, counted from 0, or -1 for none.
        sizes: The population, as area x group.

    Returns:
        A `PostStratifiedFit`, with each area's `mean` and its variance.

    >>> design = sample_design(pd.DataFrame({"w": [1, 1, 1, 1]}), weight="w")
    >>> post_stratified(design, [9, 11, 19, 21], area=[0] * 4, group=[0, 0, 1, 1], sizes=[[75, 25]]).mean.tolist()
    [12.5]
    """
    known = checked_numbers("sizes", sizes, negative=False)
    if known.ndim != 2:
        raise EstimationError("sizes must have a row for each area and a column for each group.")
    areas, groups = known.shape
    answers, where = answers_and_domains(design, y, area, areas)
    group_codes = _checked_codes("group", group, len(answers), groups)
    where = np.where(group_codes < 0, areas, where)
    cell = np.where(where < areas, where * groups + group_codes, known.size)
    sampled = sums(cell, design.weight, known.size + 1)[:-1].reshape(known.shape) > 0
    refuse_flagged(sampled & (known == 0), "The sample has records where the known size is zero")
    collapsed = (sampled.sum(axis=1) > 0) & (sampled.sum(axis=1) < (known > 0).sum(axis=1))
    share = np.where(collapsed[:, None], np.arange(groups) == 0, ratio(known, known.sum(axis=1, keepdims=True)))
    cell = np.where(np.append(collapsed, False)[where], where * groups, cell)

    def means(weight: Floats) -> Floats:
        each = _estimates(weight, answers, cell, known.size)[0, :-1].reshape(known.shape)
        return np.where(share == 0, 0, share * each).sum(axis=1)

    mean = means(design.weight)
    if design.replicates:
        variance = (design.replicates.deviations(means, mean) ** 2).sum(axis=0)
    else:
        cell_mean = np.nan_to_num(_estimates(design.weight, answers, cell, known.size)[0])
        lift = ratio(np.append(np.nan_to_num(share), 0), sums(cell, design.weight, known.size + 1), 0)
        scores = design.weight * (answers - cell_mean[cell]) * lift[cell]
        stages = cells(design, where, areas + 1)
        variance = np.sum([stage.variance(stage.totals(scores)) for stage in stages], axis=0)[:areas]
    return PostStratifiedFit(mean, np.where(np.isnan(mean), np.nan, variance), collapsed)

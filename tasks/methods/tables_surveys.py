"""Surveys in a raked table: a sample of the areas' categories, and the sampling error of margins."""

import numpy as np

from ...estimators.arrays import Floats
from ...estimators.tables.margins import ratio
from ...study.errors import InputError, listed
from ...study.methods.tables import MarginOptions, Sampled
from ..inputs import Inputs
from ..table import positions
from .tables_margins import place_of

_IMPLAUSIBLE_SAMPLE = 0.5


def sample_counts(options: Sampled, inputs: Inputs, population: float) -> Floats:
    """Area x category, as from a simple random sample but for `design_effect`. Zero in an unsampled area."""
    counts = inputs.grid(options.sample, inputs.year, gaps=True)
    blank = np.isnan(counts)
    if (areas := np.flatnonzero(blank.any(axis=1) & ~blank.all(axis=1))).size:
        inputs.warn(
            "incomplete sample", f"{options.sample} has blank cells in some areas, which count as unsampled.", areas
        )
    counts[blank.any(axis=1)] = 0
    source = inputs.study.source_of(options.sample, inputs.structures.name)
    if source is not None and source.weight:
        sizes = _effective_sizes(options, inputs, source.weight)
    elif options.sample_size:
        sizes = inputs.table(options.sample_size, inputs.year, gaps=True)
        if (areas := np.flatnonzero(counts.any(axis=1) & ~(sizes > 0))).size:
            where = inputs.geography.describe(areas, inputs.geography.finest)
            raise InputError(f"{options.sample_size} has no size for {where}, which {options.sample} has. Fill it in.")
    else:
        if counts.sum() > _IMPLAUSIBLE_SAMPLE * population:
            inputs.warn(
                "very large sample",
                f"{options.sample} is taken for unweighted counts, yet it holds over half of the census's total. If it "
                "is weighted, give sample_size, or it will be trusted far too much.",
            )
        return counts
    return counts * ratio(np.nan_to_num(sizes), counts.sum(axis=1))[:, None]


def _effective_sizes(options: Sampled, inputs: Inputs, weight: str) -> Floats:
    """Kish's (sum of w)^2 / sum of w^2 in each area, with w a record's part in the weighted total."""
    column, finest = options.sample.partition(".")[2], inputs.geography.finest
    rows = inputs.records(options.sample, inputs.year).dropna(subset=[column, inputs.series.category])
    area, weights = positions(rows[finest], inputs.geography.codes(finest)), (rows[weight] * rows[column]).to_numpy()
    sums, squares = (np.bincount(area, values, inputs.shape[0]).astype(np.float64) for values in (weights, weights**2))
    return ratio(sums**2, squares)


def margin_errors(margin: MarginOptions, inputs: Inputs) -> Floats | None:
    """The standard errors or the covariance of a margin's totals, as `margin_error` takes them."""
    if margin.standard_error is None:
        return None
    ref, (level, by) = margin.standard_error, place_of(margin, inputs)
    layout, own = inputs.layout(ref), inputs.layout(margin.value)
    if layout.level != own.level or set(layout.by) != set(own.by):
        raise InputError(f"{ref} must have the areas and the columns of {margin.value}: {listed(own.by) or 'none'}.")
    columns = [*by, *(column for column in layout.by if column not in by)]
    variances = inputs.table(ref, inputs.year, level=layout.level, by=columns, gaps=margin.partial) ** 2
    variances = variances.sum(axis=tuple(range(1 + len(by), variances.ndim)))
    if margin.partial:
        totals = inputs.table(margin.value, inputs.year, level=own.level, by=by, gaps=True)
        if (areas := np.flatnonzero((np.isnan(variances) & (totals > 0)).reshape(len(totals), -1).any(axis=1))).size:
            raise InputError(f"{ref} is blank in {inputs.geography.describe(areas, own.level)}. Fill it in.")
    errors = np.sqrt(inputs.geography.add_up(variances, layout.level, level))
    return errors[0] if level is None else errors

"""How a sample was drawn: weights, strata, stages of clusters and finite population corrections."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd

from ...array_checks import Floats, Integers
from ...estimation_error import EstimationError, list_first_few
from ...labelled_results import LabelledResult
from .record_columns import Columns, coded_column, crossed_codes, listed, numeric_column, sums
from .replicates import (
    Replicates,
    ReplicateWeights,
    balanced_half_samples,
    design_implied_by_replicates,
    replicate_weights,
)

Lonely = Literal["fail", "certainty", "adjust", "average"]


@dataclass(frozen=True)
class Stage:
    """One stage of sampling. Beyond the first, the strata are the units of the stage before."""

    unit: Integers | None  # The unit of each record. None when the records themselves are the units.
    stratum: Integers  # The stratum of each unit.
    size: Floats  # The number of units drawn in each stratum.
    fraction: Floats  # The sampling fraction of each stratum, or 0 where that is not known.
    scale: Floats  # What each stratum's sum of squares is multiplied by.
    lonely: Floats  # 1 for a stratum whose single unit was not taken with certainty, else 0.


@dataclass(frozen=True)
class SampleDesign(LabelledResult):
    """The result of `sample_design`, for use with any number of variables and domains. Its fields are always arrays.

    Attributes:
        weight: The sampling weight of each record.
        stages: The stages of sampling that add to the variance.
        lonely: How a stratum with one PSU is treated.
        replicates: The replicate weights, or None for Taylor linearisation.
        records: The index of the records' DataFrame, which `to_frame` uses.
    """

    weight: Annotated[Floats, "record"]
    stages: tuple[Stage, ...]
    lonely: Lonely
    replicates: ReplicateWeights | None
    records: pd.Index | None = field(default=None, repr=False, compare=False)

    def _own_labels(self) -> dict[str, pd.Index]:
        return {} if self.records is None else {"record": self.records}

    def of_first(self, records: int) -> SampleDesign:
        """Return the design of the first records alone. The others' units stay in it, as units with no answer.

        Args:
            records: The number of records to keep.
        """
        stages = tuple(
            replace(stage, stratum=stage.stratum[:records])
            if stage.unit is None
            else replace(stage, unit=stage.unit[:records])
            for stage in self.stages
        )
        replicates = self.replicates
        if replicates:
            weights = replicates.weights
            replicates = replace(replicates, weights=lambda replicate: weights(replicate)[:records])
        index = None if self.records is None else self.records[:records]
        return SampleDesign(self.weight[:records], stages, self.lonely, replicates, index)

    @cached_property
    def fraction(self) -> Floats:
        """Each record's chance of being drawn, where finite population corrections give it, and otherwise 0."""
        chance = np.ones(len(self.weight))
        for stage in self.stages:
            chance *= stage.fraction[stage.stratum if stage.unit is None else stage.stratum[stage.unit]]
        return np.minimum(chance, 1 / np.maximum(self.weight, 1))


def sample_design(
    frame: pd.DataFrame,
    *,
    weight: str | None = None,
    stratum: str | None = None,
    psu: Columns = None,
    fpc: Columns = None,
    lonely: Lonely = "fail",
    replicates: Replicates | None = None,
) -> SampleDesign:
    """Read a sample's design from the columns of its records.

    Args:
        frame: The survey records, one to a row. It must hold the whole sample.
        weight: The column of sampling weights. By default the weights follow from `fpc`, or are 1.
        stratum: The column of strata. By default there is one stratum.
        psu: The column of the clusters, or a list with one for each stage. A label need only be unique within its
            stratum. By default the records are the primary sampling units (PSUs).
        fpc: The column of the finite population correction, or a list with one for each stage. It holds the number of
            units in the population, or the sampling fraction. Without it, PSUs are taken as drawn with replacement, and
            later stages add no variance.
        lonely: How to treat a stratum with one PSU, as in R's survey package: "fail" raises an error that names it,
            "certainty" gives it no variance, "adjust" centres it on the mean of all PSUs, and "average" gives it the
            other strata's mean variance.
        replicates: A `Replicates`, for variances by replication. The default is Taylor linearisation.

    Returns:
        A `SampleDesign`, for `domain_estimates`, `domain_covariance` and `post_stratified`.

    >>> records = pd.DataFrame({"stratum": [1, 1, 2, 2], "units": [10, 10, 40, 40]})
    >>> sample_design(records, stratum="stratum", fpc="units").weight.tolist()
    [5.0, 5.0, 20.0, 20.0]
    """
    if lonely not in get_args(Lonely):
        raise EstimationError(f"lonely must be one of {list_first_few(get_args(Lonely))}, not {lonely!r}.")
    if not len(frame):
        raise EstimationError("The sample has no records.")
    clusters, corrections = listed(psu), listed(fpc)
    if len(corrections) > max(len(clusters), 1):
        raise EstimationError("fpc names more stages than psu does. Name the sampling unit of every stage in psu.")
    if replicates is not None and corrections:
        raise EstimationError("Replicate weights carry the whole design: leave out fpc, or put it in their scale.")
    stages, implied = _stages(frame, stratum, clusters, corrections, lonely if replicates is None else "certainty")
    weights = implied if weight is None else numeric_column(frame, weight, negative=False)
    if not weights.any():
        raise EstimationError(f"Every weight in column {weight!r} is zero.")
    if replicates is None:
        return SampleDesign(weights, stages, lonely, None, frame.index)
    if replicates.columns or replicates.half:
        given = replicate_weights(frame, weights, replicates)
        if not clusters and (implied_design := design_implied_by_replicates(weights, given, replicates)) is not None:
            stages, _ = _stages(implied_design, "stratum", ["psu"], [], "certainty")
        return SampleDesign(weights, stages, lonely, given, frame.index)
    first = stages[0]
    half_samples = balanced_half_samples(weights, first.unit, first.stratum, replicates)
    return SampleDesign(weights, stages, lonely, half_samples, frame.index)


def _stages(
    frame: pd.DataFrame, stratum: str | None, clusters: list[str], corrections: list[str], lonely: Lonely
) -> tuple[tuple[Stage, ...], Floats]:
    """Return the stages that add to the variance, and the weights that their sampling fractions imply."""
    given = [numeric_column(frame, name, negative=False) for name in corrections]
    as_counts = any(values.max() > 1 for values in given)
    within, labels = coded_column(frame, stratum) if stratum else (np.zeros(len(frame), np.int64), pd.Index(["(all)"]))
    inclusion = np.ones(len(labels))  # The chance that a stratum of this stage is in the sample at all.
    stages: list[Stage] = []
    for depth in range(max(len(given), 1)):
        unit, unit_stratum, unit_labels = None, within, labels
        if clusters:
            codes, names = coded_column(frame, clusters[depth])
            unit, unit_stratum, own = crossed_codes(within, codes, len(names))
            unit_labels = names[own]
        size = sums(unit_stratum, None, len(labels))
        place = "stratum" if depth == 0 else clusters[depth - 1]
        fraction = np.zeros(len(labels))
        if given:
            fraction = _fractions(corrections[depth], given[depth], as_counts, within, size, place, labels)
        certain = fraction > 1 - 1e-7
        alone = (size == 1) & ~certain
        if lonely == "fail" and alone.any():
            raise EstimationError(
                f"There is only one {'PSU' if depth == 0 else 'sampled unit'} in {place} "
                f"{list_first_few(labels[alone])}, so its variance cannot be estimated. Merge it with a similar "
                'stratum, or set lonely to "adjust", "average" or "certainty".'
            )
        scale = np.where(certain, 0, inclusion * (1 - fraction) * size / np.maximum(size - 1, 1))
        stages.append(Stage(unit, unit_stratum, size, fraction, scale, alone.astype(np.float64)))
        inclusion = (inclusion * fraction)[unit_stratum]
        if unit is not None:
            within, labels = unit, unit_labels
    if not given:
        return tuple(stages), np.broadcast_to(1.0, len(frame))
    return tuple(stages), 1 / (inclusion[within] if clusters else inclusion)


def _fractions(
    name: str, values: Floats, as_counts: bool, within: Integers, size: Floats, place: str, labels: pd.Index
) -> Floats:
    """Return each stratum's sampling fraction, from a column of population counts or of fractions."""
    each = np.empty(len(size))
    each[within] = values
    varies = np.abs(values - each[within]) > 1e-6 * values
    if varies.any():
        raise EstimationError(
            f"fpc column {name!r} varies within {place} {list_first_few(labels[np.unique(within[varies])])}. "
            "It must hold one population count or sampling fraction for each."
        )
    faulty = each < size * (1 - 1e-9) if as_counts else each == 0
    if faulty.any():
        raise EstimationError(
            f"fpc column {name!r} is {'below the number of units sampled' if as_counts else 'zero'} in {place} "
            f"{list_first_few(labels[faulty])}. Give population counts throughout, or sampling fractions throughout."
        )
    return size / each if as_counts else each

"""How a sample was drawn: weights, strata, stages of clusters and finite population corrections."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from ...array_checks import Floats, Integers
from ...estimation_error import EstimationError
from ...message_formats import some
from .record_columns import Columns, coded, crossed, listed, measured, sums
from .replicates import Replicates, ReplicateWeights, balanced_half_samples, hidden_design, replicate_weights

Lonely = Literal["fail", "certainty", "adjust", "average"]


@dataclass(frozen=True)
class Stage:
    """One stage of sampling. Beyond the first, the strata are the units of the stage before."""

    unit: Integers | None  # Of each record. None when the records themselves are the units.
    stratum: Integers  # Of each unit.
    size: Floats  # The number of units drawn in each stratum.
    fraction: Floats  # Of each stratum's units that were drawn: 0 where that is not known.
    scale: Floats  # What each stratum's sum of squares is multiplied by.
    lonely: Floats  # 1 for a stratum whose single unit was not taken with certainty, else 0.


@dataclass(frozen=True)
class SampleDesign:
    """What `sample_design` returns, for use with any number of variables and domains."""

    weight: Floats
    stages: tuple[Stage, ...]
    lonely: Lonely
    replicates: ReplicateWeights | None

    def of_first(self, records: int) -> "SampleDesign":
        """For the first records alone. The others' units stay in the design, as units with no answer."""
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
        return SampleDesign(self.weight[:records], stages, self.lonely, replicates)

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
    """Read a design from the columns of `frame`, which must hold the whole sample.

    `psu` names the cluster at each stage, and a label counts only within its stratum. Without it the records are the
    PSUs. `fpc` names, for each stage, the number of units in the population or the sampling fraction. Without it PSUs
    are taken as drawn with replacement, and later stages add nothing. Without `weight` the weights follow from `fpc`,
    or are 1.

    `lonely` settles a stratum with one PSU, as in R's survey package: "fail" names it, "certainty" gives it no
    variance, "adjust" centres it on the mean of all PSUs, and "average" gives it the other strata's mean variance.

    >>> records = pd.DataFrame({"stratum": [1, 1, 2, 2], "units": [10, 10, 40, 40]})
    >>> sample_design(records, stratum="stratum", fpc="units").weight.tolist()
    [5.0, 5.0, 20.0, 20.0]
    """
    if lonely not in get_args(Lonely):
        raise EstimationError(f"lonely must be one of {some(get_args(Lonely))}, not {lonely!r}.")
    if not len(frame):
        raise EstimationError("The sample has no records.")
    clusters, corrections = listed(psu), listed(fpc)
    if len(corrections) > max(len(clusters), 1):
        raise EstimationError("fpc names more stages than psu does. Name the sampling unit of every stage in psu.")
    if replicates is not None and corrections:
        raise EstimationError("Replicate weights carry the whole design: leave out fpc, or put it in their scale.")
    stages, implied = _stages(frame, stratum, clusters, corrections, lonely if replicates is None else "certainty")
    weights = implied if weight is None else measured(frame, weight, negative=False)
    if not weights.any():
        raise EstimationError(f"Every weight in column {weight!r} is zero.")
    if replicates is None:
        return SampleDesign(weights, stages, lonely, None)
    if replicates.columns or replicates.half:
        given = replicate_weights(frame, weights, replicates)
        if not clusters and (hidden := hidden_design(weights, given, replicates)) is not None:
            stages, _ = _stages(hidden, "stratum", ["psu"], [], "certainty")
        return SampleDesign(weights, stages, lonely, given)
    first = stages[0]
    return SampleDesign(weights, stages, lonely, balanced_half_samples(weights, first.unit, first.stratum, replicates))


def _stages(
    frame: pd.DataFrame, stratum: str | None, clusters: list[str], corrections: list[str], lonely: Lonely
) -> tuple[tuple[Stage, ...], Floats]:
    """The stages that add to the variance, and the weights that their sampling fractions imply."""
    given = [measured(frame, name, negative=False) for name in corrections]
    as_counts = any(values.max() > 1 for values in given)
    within, labels = coded(frame, stratum) if stratum else (np.zeros(len(frame), np.int64), pd.Index(["(all)"]))
    reach = np.ones(len(labels))  # The chance that a stratum of this stage is in the sample at all.
    stages: list[Stage] = []
    for depth in range(max(len(given), 1)):
        unit, unit_stratum, unit_labels = None, within, labels
        if clusters:
            codes, names = coded(frame, clusters[depth])
            unit, unit_stratum, own = crossed(within, codes, len(names))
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
                f"There is only one {'PSU' if depth == 0 else 'sampled unit'} in {place} {some(labels[alone])}, so its "
                'variance cannot be estimated. Merge it with a similar stratum, or set lonely to "adjust", "average" '
                'or "certainty".'
            )
        scale = np.where(certain, 0, reach * (1 - fraction) * size / np.maximum(size - 1, 1))
        stages.append(Stage(unit, unit_stratum, size, fraction, scale, alone.astype(np.float64)))
        reach = (reach * fraction)[unit_stratum]
        if unit is not None:
            within, labels = unit, unit_labels
    if not given:
        return tuple(stages), np.broadcast_to(1.0, len(frame))
    return tuple(stages), 1 / (reach[within] if clusters else reach)


def _fractions(
    name: str, values: Floats, as_counts: bool, within: Integers, size: Floats, place: str, labels: pd.Index
) -> Floats:
    """Each stratum's sampling fraction, from a column of population counts or of fractions."""
    each = np.empty(len(size))
    each[within] = values
    varies = np.abs(values - each[within]) > 1e-6 * values
    if varies.any():
        raise EstimationError(
            f"fpc column {name!r} varies within {place} {some(labels[np.unique(within[varies])])}. It must hold one "
            "population count or sampling fraction for each."
        )
    faulty = each < size * (1 - 1e-9) if as_counts else each == 0
    if faulty.any():
        raise EstimationError(
            f"fpc column {name!r} is {'below the number of units sampled' if as_counts else 'zero'} in {place} "
            f"{some(labels[faulty])}. Give population counts throughout, or sampling fractions throughout."
        )
    return size / each if as_counts else each

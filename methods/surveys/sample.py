"""Each area's direct estimate, on the scale on which areas are compared: a mean, a rate or a ratio to the census."""

from dataclasses import dataclass

import numpy as np

from ...estimators import surveys
from ...estimators.arrays import Flags, Floats, ratio
from ...estimators.surveys.sampling_variance import negligible
from ...study.errors import InputError
from ..base import Inputs
from .base import FromDirect, OnIndicators
from .source import Survey


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """One category. Arrays are over the finest areas, and `y` is NaN where there is no sample."""

    survey: Survey
    category: int
    y: Floats
    raw_variance: Floats
    size: Floats | None
    """The area's denominator, size or census figure. None for totals with none of these."""
    unit: Floats
    """What `y` is multiplied by to give the series' figure."""
    found: surveys.DomainEstimates | None
    """None for published estimates."""
    ceiling: float
    """The most that `y` can be: 1 for a proportion."""

    @property
    def sampled(self) -> Flags:
        return ~np.isnan(self.y)

    @property
    def weight(self) -> Floats:
        """What an area counts for when direct estimates are pooled: its sum of weights, or else its size."""
        known = np.ones(len(self.y)) if self.size is None else self.size
        return np.where(self.sampled, self.found.size if self.found else known, 0)

    def per_unit(self, ref: str) -> Floats:
        """Another estimate of the series' figure, on the scale of `y`. An area of no size has zero."""
        return ratio(for_category(self.survey.inputs, ref, self.category), self.unit, 0)

    def variance(self, smoothing: str, relative: bool = False) -> Floats:
        if smoothing == "none":
            return self.raw_variance
        inputs, found = self.survey.inputs, self.found
        unusable = self.sampled & (np.isnan(self.raw_variance) | negligible(self.y, self.raw_variance))
        if self.size is None:  # Totals of unlike areas share no variance function.
            return np.where(unusable, np.nan, self.raw_variance)
        if found is None:
            size = np.where(self.size > 0, self.size, self.size[self.size > 0].min(initial=1))
            smooth = surveys.smooth_variances(self.y, self.raw_variance, size, relative=relative)
        else:
            # Replicate weights hide the PSUs, but a variance of zero gives away a domain that lies in one.
            psus = np.where(unusable, 1, found.psus) if self.survey.design.replicates else found.psus
            prior = {"prior": np.inf} if smoothing == "full" else {}
            smooth = surveys.smooth_variances(
                self.y, self.raw_variance, found.effective_size, psus, relative=relative, **prior
            )
            unusable |= psus == 1
        if unusable.any():
            inputs.note(
                "pooled variance",
                "Where the sample gives no variance, as inside one PSU, the one pooled over all areas is used.",
                np.flatnonzero(unusable),
            )
        return smooth


def for_category(inputs: Inputs, ref: str, category: int, year: int | None = None, gaps: bool = False) -> Floats:
    """A figure for each area: the category's own where the reference has one, and otherwise that of the whole area."""
    if is_by_category(inputs, ref):
        return inputs.grid(ref, year, gaps=gaps)[:, category]
    return inputs.table(ref, year, gaps=gaps)


def is_by_category(inputs: Inputs, ref: str) -> bool:
    return inputs.series.category in inputs.layout(ref).by


def is_within(inputs: Inputs, size: str | None) -> bool:
    """Whether a category's mean is over its own units. Otherwise it is a share of all the area's units."""
    return inputs.series.denominator is not None or (size is not None and is_by_category(inputs, size))


def direct_sample(options: FromDirect, survey: Survey, category: int) -> Sample:
    inputs, finest = survey.inputs, survey.inputs.geography.finest
    growth = isinstance(options, OnIndicators) and options.growth
    ref, rates = inputs.series.denominator or options.size, inputs.series.denominator is not None
    size = inputs.base()[:, category] if growth else for_category(inputs, ref, category) if ref else None
    unit = np.ones(inputs.shape[0]) if rates or size is None else size
    found, totals = None, not rates
    if survey.source.is_microdata:
        totals = ref is None or options.estimator == "horvitz_thompson"
        found = survey.estimates(survey.answers(category, is_within(inputs, ref)), finest)
        y, variance = (found.total, found.total_variance) if totals else (found.mean, found.mean_variance)
    else:
        y, variance = survey.published(category, finest, totals=totals)
    if size is not None and (totals or not rates):
        if (lost := (size == 0) & (np.nan_to_num(y) != 0)).any():
            inputs.warn(
                "sample but no size",
                "The survey has units where the size is zero; they are left out.",
                np.flatnonzero(lost),
            )
        divisor = size if totals else np.sign(size)
        y, variance = ratio(y, divisor), ratio(variance, divisor**2)
    if np.isnan(y).all():
        of = f' for {inputs.series.category} "{inputs.categories[category]}"' if inputs.series.category else ""
        raise InputError(
            f"{survey.ref} has no answers{of} in any area. Merge the category with another, or check the file."
        )
    return Sample(survey, category, y, variance, size, unit, found, np.inf if totals else survey.ceiling)

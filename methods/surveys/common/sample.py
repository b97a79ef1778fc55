"""Each area's direct estimate, on the scale on which areas are compared: a mean, a rate or a ratio to the census."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....estimators import surveys
from ....estimators.array_checks import Flags, Floats, ratio
from ....estimators.surveys.sampling.effective_sample import Information, information
from ....study.errors import InputError
from ...base import Inputs
from .survey_method import FromDirect, OnIndicators
from .survey_source import Survey


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """The direct estimates of one category. Arrays are over the finest areas, and `y` is NaN where there is no
    sample."""

    survey: Survey
    category: int
    y: Floats
    raw_variance: Floats
    size: Floats | None
    """The area's denominator, size or census figure. None for totals with none of these."""
    unit: Floats
    """What `y` is multiplied by to give the series' figure."""
    ceiling: float
    """The upper limit of `y`, such as 1 for a proportion."""
    answers: Floats | None = None
    """The answer of each record. None for published estimates."""
    found: surveys.DomainEstimates | None = None
    """The plain means and totals of `answers`."""
    is_total: bool = False
    """Whether `y` is a total, or a total divided by a known size."""

    @property
    def sampled(self) -> Flags:
        return ~np.isnan(self.y)

    @property
    def weight(self) -> Floats:
        """Each area's weight when direct estimates are pooled: its sum of survey weights, or else its size."""
        known = np.ones(len(self.y)) if self.size is None else self.size
        return np.where(self.sampled, self.found.size if self.found else known, 0)

    @cached_property
    def information(self) -> Information | None:
        """Each area's effective sample size, degrees of freedom and sampling fraction. None for published estimates."""
        if self.answers is None or self.found is None:
            return None
        survey = self.survey
        found = information(
            survey.design, self.answers, survey.cells(survey.inputs.geography.finest), self.found.mean_variance
        )
        # In strata that span areas, units sampled with certainty do not show that the area is fully enumerated.
        fraction = np.where(found.nested, found.fraction, np.minimum(found.fraction, 0.5))
        if self.size is not None and not survey.per:
            listed = (found.records == self.size) & np.isclose(self.found.size, self.size, rtol=1e-9)
            fraction = np.where(listed, 1, fraction)
        return replace(found, fraction=np.where(survey.incomplete, np.minimum(fraction, 0.5), fraction))

    @property
    def exact(self) -> Flags:
        """The areas whose units are all in the sample."""
        return self.sampled & (self.information.fraction > 1 - 1e-7 if self.information else False)

    def per_unit(self, ref: str) -> Floats:
        """Another estimate of the series' figure, on the scale of `y`. An area of no size has zero."""
        return ratio(for_category(self.survey.inputs, ref, self.category), self.unit, 0)


def for_category(inputs: Inputs, ref: str, category: int, year: int | None = None, gaps: bool = False) -> Floats:
    """A figure for each area: the category's own where the reference has one, and otherwise that of the whole area."""
    if inputs.is_by_category(ref):
        return inputs.grid(ref, year, gaps=gaps)[:, category]
    return inputs.table(ref, year, gaps=gaps)


def is_within(inputs: Inputs, size: str | None) -> bool:
    """Whether a category's mean is over its own units. Otherwise it is a share of all the area's units."""
    return inputs.series.denominator is not None or (size is not None and inputs.is_by_category(size))


def direct_sample(options: FromDirect, survey: Survey, category: int) -> Sample:
    """Computes each area's direct estimate and its variance for one category."""
    inputs, finest = survey.inputs, survey.inputs.geography.finest
    growth = isinstance(options, OnIndicators) and options.growth
    ref, rates = inputs.series.denominator or options.size, inputs.series.denominator is not None
    size = inputs.base()[:, category] if growth else for_category(inputs, ref, category) if ref else None
    unit = np.ones(inputs.shape[0]) if rates or size is None else size
    answers, found, totals = None, None, not rates
    if survey.source.is_microdata:
        totals = ref is None or options.estimator == "horvitz_thompson"
        answers = survey.answers(category, is_within(inputs, ref))
        found = survey.estimates(answers, finest)
        y, variance = found.total, found.total_variance
        if not totals:
            own = survey.statistic(answers, finest, options.quantile) or found
            y, variance = own.mean, own.mean_variance
        elif size is not None:
            chance = area_selection_probabilities(
                inputs, np.where(np.isnan(y), np.nan, y if growth else found.size), size
            )
            y, variance = y * chance, variance * chance**2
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
    ceiling = np.inf if totals else survey.ceiling(options.out_of)
    return Sample(survey, category, y, variance, size, unit, ceiling, answers, found, totals)


def area_selection_probabilities(inputs: Inputs, weighted: Floats, size: Floats) -> Floats:
    """Each area's probability of selection, if the survey sampled areas and its weights include that stage; else 1.

    Multiplying by it removes that stage, so that an area's weights represent only the area itself. `weighted` is the
    survey's estimate of each area's `size`, NaN without a sample. The probabilities are taken as equal, or as
    proportional to size, whichever brings the two closer.
    """
    sampled, ones = ~np.isnan(weighted) & (size > 0), np.ones(len(size))
    found, covered, whole = weighted[sampled].sum(), size[sampled].sum(), size.sum()
    if covered > 0.95 * whole or found <= np.sqrt(covered * whole):
        return ones
    chances = {
        "equal": ones * covered / whole,
        "in proportion to size": _proportional_to_size(size, int(sampled.sum())),
    }
    usable = sampled & (weighted > 0)
    rule = min(
        chances, key=lambda rule: round(np.log(weighted[usable] * chances[rule][usable] / size[usable]).std(), 9)
    )
    inputs.warn(
        "areas were drawn",
        f"The sampled areas hold {covered / whole:.0%} of all units, but their weights represent {found / whole:.0%}. "
        f"So the weights are taken to include the selection of the area, with probabilities that were {rule}, and "
        "that stage is removed. If the probabilities were different, multiply each weight by its area's probability.",
    )
    return chances[rule]


def _proportional_to_size(size: Floats, drawn: int) -> Floats:
    """Selection probabilities proportional to size.

    Any above 1 is set to 1, and the others share the remaining draws.
    """
    certain = np.zeros(len(size), bool)
    while True:
        chance = np.where(certain, 1, (drawn - certain.sum()) * size / size[~certain].sum())
        if not (chance > 1).any():
            return chance
        certain |= chance > 1

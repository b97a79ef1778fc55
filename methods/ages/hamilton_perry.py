from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...estimators import ages
from ...estimators.ages.bands import regroup
from ...estimators.ages.span import EarlierCensus
from ...estimators.ages.survival import in_single_years
from ...study.errors import InputError, count, suggestion
from ..base import Estimate, Inputs, Ref
from .age_method import RakedByAge
from .axis import AgeAxis, age_axis
from .earlier_census import earlier_census


class HamiltonPerry(RakedByAge):
    """Each cohort changes by the ratio seen at the same ages between the last two censuses."""

    name = "hamilton_perry"
    citation = "Hamilton and Perry (1962)"
    extrapolates: ClassVar[bool] = True

    earlier: Ref | None = None
    """The census before the base. Defaults to the base of `learn_from`, or else to an earlier year of `base`."""
    women: str | None = None
    """The label of the sex that is the denominator of the child-woman ratio. Without it, all adults are."""

    def estimate(self, inputs: Inputs) -> Estimate:
        axis, years = age_axis(inputs), inputs.calendar.elapsed(inputs.base_year, inputs.year)
        earlier = inputs.cached("earlier", lambda: self._earlier(inputs, axis))
        base, women = axis.table(inputs.base()), self._women(axis)
        fit = ages.hamilton_perry(earlier.counts, base, axis.ages, years, interval=earlier.years, women=women)
        if (areas := np.flatnonzero(fit.borrowed.any(axis=(1, 2)) & base.any(axis=(1, 2)))).size:
            text = f"Some cohorts were empty in {count(len(areas), 'area')}, and take the ratio of all areas."
            inputs.note("ratios borrowed", text, areas, dated=False)
        is_uncontrolled = not (self.margins or (inputs.series.control and self.controlled))
        return replace(self.raked(inputs, axis.grid(fit.estimate)), forecast=is_uncontrolled and years > 0)

    def _earlier(self, inputs: Inputs, axis: AgeAxis) -> EarlierCensus:
        """The earlier census, converted to the series' age bands."""
        if (census := earlier_census(inputs, self.earlier)) is None:
            raise InputError(f"{self.name} needs two censuses, and {inputs.series.base} has one. Give it earlier.")
        own = axis.ages if census.ages is None else census.ages
        if not np.isin(axis.ages, own).all():
            inputs.note("ages split", "The earlier census has wider bands, which are split by a spline.", dated=False)
        people = in_single_years(np.nan_to_num(census.counts), own)
        people = np.pad(people, ((0, 0), (0, 0), (0, axis.ages[-1])))
        counts = regroup(people, np.arange(people.shape[-1]), axis.ages)
        return EarlierCensus(np.where(np.isnan(census.counts[:, :1, :1]), np.nan, counts), census.years)

    def _women(self, axis: AgeAxis) -> int | None:
        """The position of the label `women` among the sexes."""
        if self.women is None:
            return None
        if len(axis.others) != 1:
            raise InputError("women needs a series by sex and age alone. Remove it.")
        [labels] = axis.others.values()
        if self.women not in labels:
            raise InputError(f'women is "{self.women}", which the series lacks. {suggestion(self.women, labels)}')
        return labels.index(self.women)

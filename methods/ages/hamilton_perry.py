from dataclasses import replace
from typing import ClassVar

import numpy as np

from ...estimators import ages
from ...estimators.ages.bands import regroup
from ...estimators.ages.span import EarlierCensus
from ...estimators.ages.survival import in_single_years
from ...study.errors import InputError, count, listed, suggestion
from ..base import Estimate, Inputs, Ref, Series, Study
from ..tables.table_options import Names
from .age_method import RakedByAge
from .axis import AgeAxis, age_axis
from .earlier_census import earlier_census
from .group_axis import GroupAxis, check_cohorts_by, group_axis


class HamiltonPerry(RakedByAge):
    """Each cohort changes by the ratio seen at the same ages between the last two censuses."""

    name = "hamilton_perry"
    citation = "Hamilton and Perry (1962)"
    extrapolates: ClassVar[bool] = True

    earlier: Ref | None = None
    """The census before the base. Defaults to the base of `learn_from`, or else to an earlier year of `base`."""
    women: str | None = None
    """The label of the sex that is the denominator of the child-woman ratio. Without it, all adults are."""
    cohorts_by: Names | None = None
    """The category columns, such as race, whose classes each have the children of their own adults. Without it, the
    children of every class follow the adults of all."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_cohorts_by(self.cohorts_by, series)

    def check_data(self, inputs: Inputs) -> None:
        super().check_data(inputs)
        self._groups(inputs)

    def group_totals(self, inputs: Inputs) -> list[list[str]]:
        return self._groups(inputs).totals

    def estimate(self, inputs: Inputs) -> Estimate:
        axis, years = age_axis(inputs), inputs.calendar.elapsed(inputs.base_year, inputs.year)
        earlier = inputs.cached("earlier", lambda: self._earlier(inputs, axis))
        groups = self._groups(inputs)
        then, base, women = groups.table(axis.grid(earlier.counts)), groups.table(inputs.base()), self._women(inputs)
        fits = [
            ages.hamilton_perry(then[:, at], base[:, at], axis.ages, years, interval=earlier.years, women=women)
            for at in range(base.shape[1])
        ]
        if base.shape[2] > 2:
            text = (
                f"The children of every class of {listed(groups.sexes)} follow the adults of all classes together. If "
                "people keep a class for life, as they do a race, name its column in cohorts_by."
            )
            inputs.note("children of all adults", text, dated=False)
        borrowed = np.any([fit.borrowed for fit in fits], axis=(0, 2, 3))
        if (areas := np.flatnonzero(borrowed & inputs.base().any(axis=1))).size:
            text = f"Some cohorts were empty in {count(len(areas), 'area')}, and take the ratio of all areas."
            inputs.note("ratios borrowed", text, areas, dated=False)
        is_uncontrolled = not (self.margins or (inputs.series.control and self.controlled))
        seed = groups.grid(np.stack([fit.estimate for fit in fits], axis=1))
        return replace(self.raked(inputs, seed), forecast=is_uncontrolled and years > 0)

    def _groups(self, inputs: Inputs) -> GroupAxis:
        return group_axis(age_axis(inputs), self.cohorts_by or [])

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

    def _women(self, inputs: Inputs) -> int | None:
        """The position of the label `women` among the sexes."""
        if self.women is None:
            return None
        if len(sexes := self._groups(inputs).sexes) != 1:
            raise InputError(
                "women needs a series by sex and age alone. Name other columns in cohorts_by, or remove it."
            )
        labels = age_axis(inputs).others[sexes[0]]
        if self.women not in labels:
            raise InputError(f'women is "{self.women}", which the series lacks. {suggestion(self.women, labels)}')
        return labels.index(self.women)

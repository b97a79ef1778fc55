from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from ...estimators import surveys
from ...estimators.array_checks import Floats, ratio
from ...study.errors import InputError
from ..base import Estimate, Inputs, Ref, Series, Study, check_level
from .common.fit import Fit, estimate_by_category, naming_areas
from .common.groups import (
    COVERS,
    NO_INTERVAL,
    group_sizes,
    require_sample,
    sampling_diagnostics,
    size_unit,
    with_empty_areas,
)
from .common.sample import for_category, is_within
from .common.survey_method import ByGroups
from .common.survey_source import Survey


class Synthetic(ByGroups):
    """Each group's figure for the nation or a region, applied to the groups of every area."""

    name = "synthetic"
    citation = "Purcell and Kish (1980), 2.2; Heeringa (1981), (1.1) to (1.5)"
    uses_own_sample: ClassVar[bool] = False

    form: Literal["mean", "total"] | None = None
    """Apply the groups' means (the default), or share out their totals (BASE). A table must hold what this says."""
    region: str | None = None
    """The level at which the groups' figures are estimated. Defaults to the nation, or to a table's own regions."""
    area_control: Ref | None = None
    """The current number of units in each area, to which `population` is adjusted."""
    sampling_interval: bool = False
    """Publishes an interval for sampling error alone. It leaves out the bias, which is usually the larger part."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("region", self.region, series, study)
        if not (self.form or series.denominator or self.survey_source(series, study).is_microdata):
            raise ValueError('Say what the survey\'s table holds: form = "mean" for means or rates, or "total".')

    def estimate(self, inputs: Inputs) -> Estimate:
        columns, geography = self.group_columns(inputs.series, inputs.study), inputs.geography
        level = inputs.layout(self.survey).level
        if self.region or level == geography.finest or self.survey_source(inputs.series, inputs.study).is_microdata:
            level = self.region
        region = geography.parents(geography.finest, level)

        def fit(survey: Survey, category: int) -> Fit:
            totals, within = self.form == "total", is_within(inputs, self.population)
            sizes = group_sizes(inputs, self.population, columns, category)
            current = for_category(inputs, self.area_control, category) if self.area_control else None
            if self.area_control and inputs.is_by_category(self.area_control) != inputs.is_by_category(self.population):
                raise InputError(
                    f"Either both or neither of population and area_control must be by {inputs.series.category}."
                )
            y = survey.answers(category, within)
            figures, covariance, counted = _group_figures(level, survey, y, category, columns, totals)
            mean, variance, groups = np.empty(len(sizes)), np.empty(len(sizes)), sizes.shape[1]
            for place in range(geography.size(level)):
                rows, own = region == place, slice(place * groups, (place + 1) * groups)
                populated = sizes[rows].sum(axis=0) > 0
                where = geography.describe([place], level)
                require_sample(survey, populated & np.isnan(figures[own]), columns, f" in {where}" if level else "")
                block = covariance[own, own].toarray()
                given = (sizes[rows], figures[own], None if np.isnan(block).any() else block)
                control = None if current is None else current[rows]
                margin = None
                with naming_areas(rows):
                    if not totals:
                        found = surveys.synthetic_mean(*given, area_sizes=control)
                    elif (unshared := ~populated & (np.nan_to_num(figures[own]) != 0)).any():
                        named = survey.describe_groups(np.flatnonzero(unshared), columns)
                        raise InputError(
                            f"The survey has {named} in {where}, but {self.population} has none. Check both."
                        )
                    else:
                        if control is not None and counted is not None:
                            margin = counted[own] * populated * ratio(control.sum(), counted[own] @ populated, 0)
                        found = surveys.synthetic_total(*given, area_sizes=control, group_sizes=margin)
                mean[rows], variance[rows] = found.mean, found.mean_variance
                if totals and inputs.series.denominator:
                    # A rate is the area's share of the total over its share of the units, so the year of `population`
                    # does not matter.
                    if counted is None:
                        units = sizes[rows].sum(axis=1) if control is None else control
                        units = units * ratio(np.asarray(inputs.denominators())[rows, category].sum(), units.sum())
                    else:
                        shared = counted[own] * populated
                        units = surveys.synthetic_total(
                            sizes[rows], shared, area_sizes=control, group_sizes=margin
                        ).total
                    mean[rows], variance[rows] = ratio(found.total, units), ratio(found.total_variance, units**2)
            size = sizes.sum(axis=1) if current is None else current
            return Fit(
                with_empty_areas(inputs, mean, size),
                size_unit(inputs, size),
                survey.sampled(y),
                variance if self.sampling_interval else None,
                diagnostics=sampling_diagnostics(mean, variance),
                ceiling=np.inf
                if totals and (counted is None or not inputs.series.denominator)
                else survey.ceiling(self.out_of),
            )

        return estimate_by_category(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)


def _group_figures(
    level: str | None, survey: Survey, y: Floats, category: int, columns: Sequence[str], totals: bool
) -> tuple[Floats, sparse.csr_array, Floats | None]:
    """For each region and group: its mean or total, their covariance, and the sum of weights."""
    if not survey.source.is_microdata:
        figures, variance = survey.published(category, level, columns, totals=totals)
        return figures, sparse.csr_array(sparse.diags_array(np.where(np.isnan(figures), 0, variance))), None
    found = survey.estimates(y, level, columns)
    covariance = surveys.domain_covariance(
        survey.design, y, survey.cells(level, columns), len(found.size), totals=totals
    )
    return found.total if totals else found.mean, covariance, found.size

"""Synthetic estimates, and their prediction form."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ....estimators import surveys
from ....estimators.arrays import Flags, Floats, ratio
from ....estimators.surveys.records import sums
from ....study.errors import InputError
from ....study.methods.surveys.groups import PredictionForm, Synthetic
from ...estimate import Estimate
from ...inputs import Inputs
from .fit import Fit, by_category, naming
from .sample import for_category, is_by_category, is_within
from .source import Survey

COVERS = "sampling error only, not the bias"
NO_INTERVAL = "the bias of a synthetic estimate cannot be measured"


def group_sizes(inputs: Inputs, ref: str, columns: Sequence[str], category: int) -> Floats:
    """Area x group, for the category where the reference has one."""
    if is_by_category(inputs, ref):
        table = inputs.table(ref, by=[inputs.series.category or "", *columns], gaps=False)[:, category]
    else:
        table = inputs.table(ref, by=columns, gaps=False)
    return table.reshape(len(table), -1)


def size_unit(inputs: Inputs, size: Floats) -> Floats:
    """What an area's mean is multiplied by to give the series' figure."""
    return np.ones(len(size)) if inputs.series.denominator else size


def with_empty_areas(inputs: Inputs, mean: Floats, size: Floats) -> Floats:
    """An area with no people has no mean of its own. Its total is zero, and its rate that of all areas."""
    if inputs.series.denominator and (size == 0).any():
        inputs.warn("no people", "An area with no people takes the rate of all areas.", np.flatnonzero(size == 0))
    return np.where(size == 0, np.nansum(mean * size) / (size.sum() or np.nan), mean)


def sampling_diagnostics(mean: Floats, variance: Floats) -> dict[tuple[str, str], float]:
    relative = ratio(np.sqrt(variance), np.abs(mean))
    known = relative[~np.isnan(relative)]
    return {("median sampling error", "percent"): 100 * float(np.median(known))} if len(known) else {}


def require_sample(survey: Survey, lacking: Flags, columns: Sequence[str], where: str = "") -> None:
    if lacking.any():
        groups = survey.describe_groups(np.flatnonzero(lacking), columns)
        raise InputError(f"{survey.ref} has no sample of {groups}{where}. Use fewer or wider groups.")


def synthetic(options: Synthetic, inputs: Inputs) -> Estimate:
    columns, geography = options.group_columns(inputs.series, inputs.study), inputs.geography
    level = inputs.layout(options.survey).level
    if options.region or level == geography.finest or options.survey_source(inputs.series, inputs.study).is_microdata:
        level = options.region
    region = geography.parents(geography.finest, level)

    def fit(survey: Survey, category: int) -> Fit:
        totals, within = options.form == "total", is_within(inputs, options.population)
        sizes = group_sizes(inputs, options.population, columns, category)
        current = for_category(inputs, options.area_control, category) if options.area_control else None
        if options.area_control and is_by_category(inputs, options.area_control) != is_by_category(
            inputs, options.population
        ):
            raise InputError(
                f"Either both or neither of population and area_control must be by {inputs.series.category}."
            )
        y = survey.answers(category, within)
        figures, covariance, counted = _group_figures(level, survey, y, category, columns, totals)
        mean, variance, groups = np.empty(len(sizes)), np.empty(len(sizes)), sizes.shape[1]
        for place in range(geography.size(level)):
            rows, own = region == place, slice(place * groups, (place + 1) * groups)
            peopled = sizes[rows].sum(axis=0) > 0
            where = geography.describe([place], level)
            require_sample(survey, peopled & np.isnan(figures[own]), columns, f" in {where}" if level else "")
            block = covariance[own, own].toarray()
            given = (sizes[rows], figures[own], None if np.isnan(block).any() else block)
            control = None if current is None else current[rows]
            with naming(rows):
                if not totals:
                    found = surveys.synthetic_mean(*given, area_sizes=control)
                elif (unshared := ~peopled & (np.nan_to_num(figures[own]) != 0)).any():
                    named = survey.describe_groups(np.flatnonzero(unshared), columns)
                    raise InputError(
                        f"The survey has {named} in {where}, but {options.population} has none. Check both."
                    )
                else:
                    margin = None
                    if control is not None and counted is not None:
                        margin = counted[own] * peopled * ratio(control.sum(), counted[own] @ peopled, 0)
                    found = surveys.synthetic_total(*given, area_sizes=control, group_sizes=margin)
            mean[rows], variance[rows] = found.mean, found.mean_variance
        size = sizes.sum(axis=1) if current is None else current
        return Fit(
            with_empty_areas(inputs, mean, size),
            size_unit(inputs, size),
            survey.sampled(y),
            variance if options.sampling_interval else None,
            diagnostics=sampling_diagnostics(mean, variance),
            ceiling=np.inf if totals else survey.ceiling,
        )

    return by_category(options, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)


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


def prediction_form(options: PredictionForm, inputs: Inputs) -> Estimate:
    columns = options.group_columns(inputs.series, inputs.study)

    def fit(survey: Survey, category: int) -> Fit:
        sizes = group_sizes(inputs, options.population, columns, category)
        y, cell = (
            survey.answers(category, is_within(inputs, options.population)),
            survey.cells(inputs.geography.finest, columns),
        )
        used = (cell >= 0) & ~np.isnan(y) & (survey.design.weight > 0)
        counts, totals = (sums(cell[used], values, sizes.size).reshape(sizes.shape) for values in (None, y[used]))
        require_sample(survey, (sizes.sum(axis=0) > 0) & (counts.sum(axis=0) == 0), columns)
        mean = surveys.prediction_form(
            sizes, counts, totals, survey.estimates(y, None, columns).mean if options.weighted else None
        )
        size = sizes.sum(axis=1)
        return Fit(with_empty_areas(inputs, mean, size), size_unit(inputs, size), counts.sum(axis=1) > 0)

    return by_category(options, inputs, fit, no_interval=NO_INTERVAL)

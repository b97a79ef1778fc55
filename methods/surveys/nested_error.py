from typing import ClassVar

import numpy as np
from scipy.special import stdtrit

from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...estimators.surveys.models.unit_model import fit_nested_error
from ..base import Estimate, Inputs, Ref, Series, Study
from .common.area_level import COVERS, NO_INTERVAL, coefficients
from .common.fit import Fit, estimate_from_samples, naming_areas, spread
from .common.sample import Sample, for_category
from .common.survey_method import FromDirect
from .common.survey_warnings import warn_of_no_model_variance

_NOT_FOR_RECORDS = ("estimator", "smoothing", "quantile")


class NestedError(FromDirect):
    """A regression on the survey's own records, with an effect for each area, applied to the areas' known means."""

    name = "nested_error"
    citation = "Battese, Harter and Fuller (1988)"
    needs_microdata: ClassVar[bool] = True
    takes_ratios: ClassVar[bool] = False

    indicators: list[Ref] = []
    """Means over all of each area's units. Where the survey has a measure of the same name, each record has its own."""
    weighted: bool = True
    """Whether the records count by their weights within each area. The paper's do not."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if given := [key for key in _NOT_FOR_RECORDS if key in self.model_fields_set]:
            raise ValueError(f"nested_error models the records, not direct estimates. Remove {given[0]}.")

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            survey, size = sample.survey, np.asarray(sample.size)
            known = [
                for_category(inputs, ref, sample.category, gaps=self.fallback is not None) for ref in self.indicators
            ]
            means = np.column_stack([np.ones(len(size)), *known])
            rows, area = ~np.isnan(means.sum(axis=1)), survey.cells(inputs.geography.finest)
            design, names = means[area], ["intercept", *self.indicators]
            own = [at for at, ref in enumerate(names) if at and ref.partition(".")[2] in self._measures(sample)]
            for at in own:
                design[:, at] = survey.frame[names[at].partition(".")[2]]
            answers = np.where(rows[area] & (survey.design.weight > 0), np.asarray(sample.answers), np.nan)
            if lacking := int((np.isnan(design).any(axis=1) & ~np.isnan(answers)).sum()):
                inputs.warn(
                    "missing answers", f"Records that lack an indicator ({lacking:,}) are left out of the model."
                )
            used = ~np.isnan(design).any(axis=1) & ~np.isnan(answers)
            for at in own:
                _check_means(sample, names[at], np.where(used, design[:, at], np.nan), means[:, at])
            weights = survey.design.weight[used] if self.weighted else None
            with naming_areas(rows):
                place = (np.cumsum(rows) - 1)[area[used]]
                found = fit_nested_error(
                    answers[used], design[used], place, means[rows], size[rows], names, True, weights
                )
            values = spread(found.estimate, rows)
            figures = {
                ("model variance", ""): found.area_variance,
                ("unit variance", ""): found.unit_variance,
                ("indicators of the records", ""): len(own),
                **coefficients(names, found.coefficients, found.coefficient_se),
            }
            residuals = answers - design @ found.coefficients - spread(found.area_effects, rows)[area]
            _check_design(sample, residuals)
            degrees = spread(found.degrees, rows)
            fit = Fit(
                values, sample.unit, sample.sampled, spread(found.mse, rows), diagnostics=figures, degrees=degrees
            )
            if found.at_floor:
                warn_of_no_model_variance(inputs)
            return fit

        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)

    def _measures(self, sample: Sample) -> set[str]:
        return set(sample.survey.source.values) - {sample.survey.measure}


def _check_means(sample: Sample, ref: str, values: Floats, means: Floats) -> None:
    """Checks that an indicator's area means agree with the survey's records.

    Totals in place of means, or other units, would give wrong figures with narrow intervals.
    """
    found = sample.survey.estimates(values, sample.survey.inputs.geography.finest)
    both = ~np.isnan(found.mean + means)
    if not both.any():
        return
    theirs, ours = (np.average(each[both], weights=found.size[both]) for each in (means, found.mean))
    if abs(theirs - ours) > 2 * np.nanstd(values) + 1e-9 * abs(ours):
        raise EstimationError(
            f"{ref} averages {theirs:,.4g} over the areas, but {ours:,.4g} in the survey's records. It must hold each "
            "area's mean of the same variable."
        )
    gap = sample.survey.estimates(values - means[sample.survey.cells(sample.survey.inputs.geography.finest)], None)
    half_width = stdtrit(max(gap.psus[0] - 1, 1), 0.9995) * np.sqrt(gap.mean_variance[0])
    if abs(gap.mean[0]) > max(half_width, 0.1 * np.nanstd(values)):
        text = (
            f"{ref} averages {theirs:,.4g} over the areas, but {ours:,.4g} in the survey's records, and sampling error "
            "does not explain the gap. If the two measure it differently, every estimate is biased."
        )
        sample.survey.inputs.warn("indicator differs", text)


def _check_design(sample: Sample, residuals: Floats) -> None:
    """Warns if the survey's clusters, or differences in its weights between areas, matter. The model ignores both."""
    survey, information = sample.survey, sample.information
    found, level = survey.estimates(residuals, None), abs(np.average(np.nan_to_num(sample.y), weights=sample.weight))
    half_width = stdtrit(max(found.psus[0] - 1, 1), 0.95) * np.sqrt(found.mean_variance[0])
    if abs(found.mean[0]) > max(0.02 * level, half_width):
        survey.inputs.warn(
            "weights matter",
            f"By the survey's weights, the model is off by {-found.mean[0]:,.3g} on average. Add "
            "indicators for what the weights depend on, or use fay_herriot.",
        )
    if information and survey.source.psu and (information.degrees + 1).sum() < 0.9 * information.records.sum():
        text = (
            "The model ignores the survey's clusters, so its intervals may be too short. fay_herriot allows for them."
        )
        survey.inputs.warn("clusters ignored", text, dated=False)

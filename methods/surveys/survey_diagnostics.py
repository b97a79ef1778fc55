from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from ...estimators import surveys
from ...estimators.array_checks import Floats
from ...estimators.estimation_error import EstimationError
from ...study.errors import listed
from ...study.keys.model import MethodId
from ..base import Diagnostic, Estimate, Inputs, Ref, Series, Study, check_level
from .common.fit import Fit, estimate_by_category
from .common.sample import Sample, direct_sample
from .common.survey_method import FromDirect, SurveyMethod
from .common.survey_source import Survey
from .common.variances import variances

SIGNIFICANT = 0.05


Figures = dict[tuple[str, str], float]


class SurveyDiagnostics(FromDirect):
    """Another estimate, unchanged, with each area's size class and with tests of the estimate against the survey."""

    name = "survey_diagnostics"
    citation = "Purcell and Kish (1980), 1; Heeringa (1981), IV and V"
    needs_errors: ClassVar[bool] = True

    tested: Ref = Field(alias="estimate")
    """The estimate to test."""
    pools: str | None = None
    """The level to which areas are pooled for the test of fit. Defaults to fifths, ranked by the estimate."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("pools", self.pools, series, study)
        if self.quantile:
            raise ValueError("The tests pool the areas, which quantiles do not allow. Remove quantile.")

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(survey: Survey, category: int) -> Fit:
            sample = direct_sample(self, survey, category)
            model, variance = sample.per_unit(self.tested), variances(sample, self.smoothing)
            figures = self._pooled_fit(sample, model, variance) | self._regression_effect(sample, model, variance)
            return Fit(model, sample.unit, sample.sampled, diagnostics=figures, ceiling=sample.ceiling)

        estimate = estimate_by_category(self, inputs, fit, no_interval=f"see {self.tested}")
        classes = surveys.domain_classes(inputs.table(inputs.series.denominator or self.size or "", gaps=False))
        counts = [
            Diagnostic("areas in size class", str(name), float(n))
            for name, n in zip(*np.unique(classes, return_counts=True), strict=True)
        ]
        kinds = np.array(
            [f"{kind}; {name} domain" for kind, name in zip(np.asarray(estimate.kinds), classes, strict=True)]
        )
        return replace(estimate, kinds=kinds, diagnostics=[*estimate.diagnostics, *counts])

    def _subject(self, sample: Sample) -> str:
        label = sample.survey.inputs.categories[sample.category]
        return f"{self.tested} ({label})" if label else self.tested

    def _pooled_fit(self, sample: Sample, model: Floats, variance: Floats) -> Figures:
        """Tests whether the estimate agrees with the survey in pools of areas, and warns if not."""
        inputs = sample.survey.inputs
        if self.pools:
            pools = inputs.geography.codes(self.pools)[inputs.geography.parents(inputs.geography.finest, self.pools)]
        else:
            fifth = np.digitize(model, np.quantile(model[sample.sampled], [0.2, 0.4, 0.6, 0.8]))
            pools = np.array([f"{rank} quintile" for rank in ("lowest", "second", "middle", "fourth", "highest")])[
                fifth
            ]
        found = surveys.pooled_fit(model, sample.y, variance, pools, sample.weight)
        if found.p_value < SIGNIFICANT:
            worst = np.abs(found.z) >= min(ndtri(1 - SIGNIFICANT / 2), np.abs(found.z).max())
            inputs.warn(
                "model does not fit",
                f"{self._subject(sample)} departs from the survey (p = {found.p_value:.2g}), most in "
                f"{self.pools or 'the'} {listed(found.pools[worst])}. Try regions, more groups or a composite.",
            )
        figures = {("pooled fit z", str(pool)): z for pool, z in zip(found.pools, found.z, strict=True)}
        return figures | {("pooled fit", "chi-square"): found.chi_square, ("pooled fit", "p-value"): found.p_value}

    def _regression_effect(self, sample: Sample, model: Floats, variance: Floats) -> Figures:
        """Tests whether the estimate understates the differences between areas, and warns if so."""
        inputs, subject = sample.survey.inputs, self._subject(sample)
        target = inputs.study.resolve(self.tested, inputs.structures.name)
        method = inputs.study.series[target.series].methods[target.label] if isinstance(target, MethodId) else None
        if isinstance(method, SurveyMethod) and method.uses_own_sample:
            text = (
                f"{subject} shares each area's sampling error, so its regression effect cannot be tested on the survey."
            )
            inputs.note("not tested", text, dated=False)
            return {}
        try:
            found = surveys.regression_effect(model, sample.y, variance)
        except EstimationError as error:
            inputs.note("not tested", str(error))
            return {}
        if found.slope < 0 and found.p_value < SIGNIFICANT:
            inputs.warn(
                "regression effect",
                f"{subject} is drawn toward the mean: it keeps {max(1 + found.slope, 0):.0%} of the true differences, "
                "so high areas are understated and low ones overstated. Add indicators, or use a composite.",
            )
        terms = {"slope": found.slope, "standard error": found.se, "p-value": found.p_value}
        return {("regression effect", term): value for term, value in terms.items()}

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...estimators.array_checks import Floats
from ...estimators.surveys.models.panel import Panel
from ...estimators.surveys.models.panel_fit import Refits, best_design
from ...estimators.surveys.models.sampling_variance import observed
from ..base import Estimate, Inputs, NotReachedError, Series, Study
from .common.area_level import (
    COVERS,
    NO_INTERVAL,
    AreaLevel,
    Model,
    ModelError,
    Prediction,
    coefficients,
    independent_areas,
)
from .common.earlier_surveys import SurveyYear, designs, history, surveyed_years
from .common.fit import Fit, estimate_from_samples
from .common.neighbour_matrix import neighbours_of, require_neighbours
from .common.sample import Sample
from .common.survey_source import Survey
from .spatial_fay_herriot import with_neighbours


class RaoYu(AreaLevel):
    """The Fay-Herriot model over time: each area also borrows strength from its own earlier years. A year may have no
    survey."""

    name = "rao_yu"
    citation = "Rao and Yu (1994); Marhuenda, Molina and Morales (2013)"

    neighbours: bool = False
    """Whether the areas' permanent effects are also correlated between neighbours."""

    @property
    def uses_neighbours(self) -> bool:
        return self.neighbours

    def allows_absent_years(self, ref: str) -> bool:
        return ref == self.survey

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if self.neighbours:
            require_neighbours(study)

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            years = history(self, sample)
            now, surveyed = years[-1], [year.year for year in years if year.sample.sampled.any()]
            if survey.year != inputs.year:
                if len(surveyed) < 2:
                    raise NotReachedError(
                        f"{self.survey} has no figures for it, and too few earlier years to extrapolate from"
                    )
                text = (
                    f"{self.survey} has no figures for this year, so the areas keep the level of {surveyed[-1]}, moved "
                    "by their indicators. The intervals allow for changes like those between earlier surveys, and for "
                    "that move being wrong. Indicators in money should be at constant prices."
                )
                inputs.warn("no survey", text)
            if len(years) > 1:
                return self.fitted([year.sample for year in years], now.terms.rows, self._over_time(inputs, years))
            inputs.note("first survey", "There is no earlier survey to borrow from, so the model is Fay and Herriot's.")
            model = with_neighbours(inputs, now.terms) if self.neighbours else independent_areas(now.terms)
            return self.fitted([sample], self.terms(sample).rows, model)

        survey = Survey(inputs, self.survey, max(surveyed_years(inputs, self.survey), default=inputs.year))
        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL, survey=survey)

    def _over_time(self, inputs: Inputs, years: Sequence[SurveyYear]) -> Model:
        terms, source = years[-1].terms, years[-1].sample.survey.source
        dates = np.array([year.year for year in years])
        surveyed = np.array([year.sample.sampled.any() for year in years])
        years_apart = np.abs(dates[:, None] - dates)
        overlap = np.concatenate([[1], source.overlap, np.zeros(years_apart.max())])[years_apart]
        lags = years_apart / max(np.gcd.reduce(np.diff(dates[surveyed])), 1)
        choices, refits = designs(years), Refits()
        neighbours = neighbours_of(inputs, terms.rows) if self.neighbours else None

        def model(y: Floats, variance: Floats) -> Prediction:
            for at in np.flatnonzero(~np.isnan(y).all(axis=0)):
                observed(y[:, at], variance[:, at])
            panel = Panel(y, np.where(np.isnan(y), np.nan, variance), choices[0].matrix, lags, overlap, neighbours)
            if len(choices) > 1:  # The design is chosen once, so that the repeated fits on a link scale converge.
                choices[:] = [choices[best_design(panel, [choice.matrix for choice in choices])]]
            fit = refits(replace(panel, design=choices[0].matrix))
            found, current = fit.solution, choices[0].current

            def error() -> ModelError:
                if not source.overlap:
                    _warn_of_overlap(inputs, self.survey, (y - found.regression)[:, surveyed], variance[:, surveyed])
                errors = np.sqrt(np.diag(current @ found.covariance @ current.T))
                figures = {
                    ("surveys used", ""): float(surveyed.sum()),
                    ("model variance", "lasting"): found.at.area_variance,
                    ("model variance", "yearly"): found.at.time_variance,
                    ("correlation", "surveys"): found.at.time_correlation,
                    ("correlation", "neighbours"): found.at.area_correlation if neighbours else np.nan,
                    **coefficients(terms.names, current @ found.coefficients, errors),
                }
                mse = fit.mse(-1) + _extrapolation_mse(found.regression, dates, surveyed)
                weight = found.own_weight(-1)
                mse = mse + _excess_variance(inputs, found.standardised_residuals(-1)) * np.nan_to_num(
                    (1 - weight) * variance[:, -1]
                )
                return ModelError(mse, weight, fit.degrees(-1, mse), figures, fit.at_floor)

            return Prediction(found.estimate, found.regression, error)

        return model


def _extrapolation_mse(regression: Floats, dates: Floats, surveyed: NDArray[np.bool_]) -> float:
    """The expected squared error of the overall level in a year with no survey, if it changes at its usual pace.

    The indicators' slopes come from differences between areas. So the effect that they predict for a change in all
    areas at once, such as inflation, may be wholly wrong, and its square is added.
    """
    if surveyed[-1]:
        return 0
    levels = regression.mean(axis=0)
    steps, gaps, since = np.diff(levels[surveyed]), np.diff(dates[surveyed]), dates[-1] - dates[surveyed][-1]
    moved = levels[-1] - levels[surveyed][-1]
    return float(np.mean(steps**2 * np.maximum(since / gaps, (since / gaps) ** 2)) + moved**2)


def _excess_variance(inputs: Inputs, surprises: Floats) -> float:
    """The share by which this year's squared prediction errors exceed their expected value, or 0 if within chance."""
    squares = surprises**2
    if len(squares) < 2 or squares.mean() - 1 < 2 * squares.std() / np.sqrt(len(squares)):
        return 0
    inputs.warn(
        "unusual year",
        f"The areas differ from their earlier years more than the model expects, by {squares.mean() - 1:.0%} in "
        "variance. The intervals of sampled areas are widened for that.",
    )
    return float(squares.mean() - 1)


def _warn_of_overlap(inputs: Inputs, ref: str, residuals: Floats, variance: Floats) -> None:
    """Warns if the areas change from year to year by less than independent samples would."""
    changes = np.diff(residuals, axis=1) ** 2 / (variance[:, 1:] + variance[:, :-1])
    changes = changes[~np.isnan(changes)]
    if len(changes) and changes.mean() < min(0.8, 1 - 2.5 * np.sqrt(3 / len(changes))):
        inputs.warn(
            "surveys overlap",
            f"The areas of {ref} change from year to year by less than their sampling errors, so its years seem to "
            "share their sample, and the intervals are too short. Give its source overlap: for five-year estimates, "
            "overlap = [0.8, 0.6, 0.4, 0.2].",
            dated=False,
        )

"""What the Fay-Herriot model and its spatial and yearly forms share: scales, intercepts and intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from ....estimators import surveys
from ....estimators.array_checks import Flags, Floats
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.models.link_functions import Link, fit_on_link
from ....estimators.surveys.models.model_variance import Fitting
from ....study.errors import InputError
from ...base import Series, Study, check_level
from .fit import Fit, Shrinkage, naming_areas, spread, t_90
from .indicators import indicators_of
from .sample import Sample
from .survey_method import OnIndicators
from .survey_warnings import warn_of_no_model_variance
from .variances import degrees, variance_function, yearly_variances

COVERS = "sampling and model error"
NO_INTERVAL = "the model gives no measure of error there"


@dataclass(frozen=True, eq=False, repr=False)
class ModelError:
    """A model's error in the year that is estimated. `weight` is the weight on each area's own direct estimate."""

    mse: Floats
    weight: Floats
    degrees: Floats
    diagnostics: Mapping[tuple[str, str], float]
    at_floor: bool
    is_weighted_mean: bool = False
    """Whether each estimate is the mean of the area's direct estimate and the regression, with that weight."""


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """A linear model's fit, area x year.

    The MSE is expensive to compute, so `error` is a function, which is called only for the last of several fits.
    """

    estimate: Floats
    regression: Floats
    error: Callable[[], ModelError]


Model = Callable[[Floats, Floats], Prediction]
"""A function that fits a model to direct estimates and their variances, both area x year."""


@dataclass(frozen=True, eq=False, repr=False)
class RegressionTerms:
    """The design matrix of an area-level model."""

    rows: Flags
    """The areas that the model covers."""
    matrix: Floats
    """Those areas x term: the intercepts, and then the indicators."""
    names: list[str]
    intercepts: int


class AreaLevel(OnIndicators):
    """A model of the areas' direct estimates: a regression on indicators, plus an effect for each area."""

    needs_indicators: ClassVar[bool] = False

    scale: Literal["identity", "log", "logit"] = "identity"
    """The scale of the model. "log" keeps amounts above zero, and "logit" keeps proportions in bounds."""
    intercepts: str | None = None
    """A level whose areas each get their own intercept."""

    def is_scaled(self) -> bool:
        return super().is_scaled() or bool(self.indicators or self.log_indicators)

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        check_level("intercepts", self.intercepts, series, study)

    def terms(self, sample: Sample, *, all_sampled: bool = True) -> RegressionTerms:
        """Builds the design matrix. With `all_sampled`, every region that has an intercept must have a sample."""
        known, geography, level = indicators_of(self, sample), sample.survey.inputs.geography, self.intercepts
        region = geography.parents(geography.finest, level)[known.rows]
        present = np.unique(region)
        if level and all_sampled and len(lacking := np.setdiff1d(present, region[sample.sampled[known.rows]])):
            raise InputError(
                f"There is no sample in {geography.describe(lacking, level)} for an intercept. Remove intercepts."
            )
        names = [f"{level} {code}" for code in geography.codes(level)[present]] if level else ["intercept"]
        matrix = np.column_stack([region[:, None] == present, known.matrix])
        return RegressionTerms(known.rows, matrix, [*names, *known.names], len(names))

    def fitted(self, samples: Sequence[Sample], rows: Flags, model: Model) -> Fit:
        """Fits `model` on the chosen scale to `samples`, one for each year, and returns the fit for the last year."""
        sample, link = samples[-1], self._link(samples)
        y = np.column_stack([each.y for each in samples])[rows]
        if link is None or self.smoothing != "full":
            psi = yearly_variances(samples, self.smoothing)[rows]
            functions = []
        else:
            psi = y
            functions = [variance_function(each, "full", True) if each.sampled.any() else None for each in samples]

        def variance(mean: Floats) -> Floats:
            columns = [
                each.at(spread(at, rows)) if each else sample.y for each, at in zip(functions, mean.T, strict=False)
            ]
            return np.column_stack(columns)[rows] if functions else psi

        with naming_areas(rows):
            found = model(y, psi) if link is None else fit_on_link(link, y, variance, model)
            error = found.error()
        centre, mse = found.estimate[:, -1], error.mse
        if link and link.name == "log":
            centre = centre + _log_bias_correction(y, found.estimate, variance(np.full_like(y, np.nanmean(y))))
        if link is None and self.smoothing == "full" and sample.sampled.any():
            mse = _mse_at_own_variance(sample, rows, centre, psi[:, -1], error)
        total_degrees = 1 / (1e-12 + 1 / error.degrees + error.weight**2 / degrees(sample, self.smoothing)[rows])
        bounds = [centre + side * t_90(total_degrees) * np.sqrt(mse) for side in (-1, 1)]
        if link:
            centre = _back_transformed_mean(link, centre, found, mse, np.asarray(np.isnan(y).all(axis=1)))
            bounds, mse = [link.back(bound) for bound in bounds], link.slope(centre) ** 2 * mse
        lower, upper = (spread(bound, rows) for bound in bounds)
        fit = Fit(
            spread(centre, rows), sample.unit, sample.sampled, spread(mse, rows), (lower, upper), error.diagnostics
        )
        if error.is_weighted_mean and link is None:
            terms = (error.weight, found.regression[:, -1], psi[:, -1])
            fit = replace(fit, shrinkage=Shrinkage(*(spread(each, rows) for each in terms)))
        if error.at_floor:
            warn_of_no_model_variance(sample.survey.inputs)
        return fit

    def _link(self, samples: Sequence[Sample]) -> Link | None:
        if self.scale not in ("log", "logit"):
            return None
        top = self.out_of if self.scale == "logit" else np.inf
        for sample in samples:
            if (outside := (sample.y < 0) | (sample.y > top * (1 + 1e-9))).any():
                need = f"from 0 to {top:g}. For percentages, set out_of = 100" if top < np.inf else "of zero or more"
                raise EstimationError(f'scale = "{self.scale}" needs figures {need}.', np.flatnonzero(outside))
        return Link(self.scale, self.out_of)


def independent_areas(terms: RegressionTerms, method: Fitting = "floored", limit: float | None = None) -> Model:
    """The Fay-Herriot model."""

    def model(y: Floats, variance: Floats) -> Prediction:
        found = surveys.fay_herriot(y[:, -1], variance[:, -1], terms.matrix, method, limit=limit, names=terms.names)
        diagnostics = fay_herriot_diagnostics(found, terms)
        error = ModelError(found.interval_mse, found.weight, found.degrees, diagnostics, found.at_floor, limit is None)
        return Prediction(found.estimate[:, None], (terms.matrix @ found.coefficients)[:, None], lambda: error)

    return model


def fay_herriot_diagnostics(found: surveys.FayHerriotFit, terms: RegressionTerms) -> dict[tuple[str, str], float]:
    return {
        ("model variance", ""): found.model_variance,
        ("mean weight on direct", ""): float(found.weight[found.sampled].mean()),
        ("AIC", ""): found.aic,
        **coefficients(terms.names, found.coefficients, found.coefficient_se),
    }


def coefficients(names: Sequence[str], values: Floats, errors: Floats) -> dict[tuple[str, str], float]:
    figures = {}
    for name, value, error in zip(names, values, errors, strict=True):
        figures |= {("coefficient", name): value, ("standard error", name): error}
    return figures


def _mse_at_own_variance(sample: Sample, rows: Flags, estimate: Floats, used: Floats, error: ModelError) -> Floats:
    """Corrects the MSE to each area's own sampling variance. The weights used one that ignores the area's figure."""
    function = variance_function(sample, "partial" if sample.information else "full")
    # The variance is zero at the ends of the range, so it is evaluated at least one standard error inside.
    margin = np.minimum(np.sqrt(error.mse), sample.ceiling / 2)
    own = function.at(spread(np.clip(estimate, margin, sample.ceiling - margin), rows))[rows]
    return np.maximum(error.mse + np.nan_to_num(error.weight**2 * (own - used)), (1 - error.weight) * error.mse)


def _log_bias_correction(y: Floats, logarithms: Floats, variance: Floats) -> float:
    """The amount to add to shrunken logarithms to restore the mean of the last survey, weighted by its sample sizes."""
    last = np.flatnonzero(~np.isnan(y).all(axis=0))[-1]
    weight = np.where(np.isnan(y), 0, 1 / variance)[:, last]
    found = weight @ np.nan_to_num(y[:, last])
    return float(np.log(found / (weight @ np.exp(logarithms[:, last])))) if found > 0 else 0


def _back_transformed_mean(link: Link, centre: Floats, found: Prediction, mse: Floats, unsampled: Flags) -> Floats:
    """Transforms estimates back from the link scale.

    An unsampled area's effect is unknown, so its figure is the mean over effects like those of the sampled areas.
    """
    effects = (found.estimate - found.regression)[~unsampled, -1]
    effect_sd = np.sqrt(np.minimum(effects.var(), mse)) * unsampled
    return (link.back(centre - effect_sd) + link.back(centre + effect_sd)) / 2

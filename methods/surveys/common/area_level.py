"""What the Fay-Herriot model and its spatial and yearly forms share: scales, intercepts and intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ....estimators import surveys
from ....estimators.array_checks import Flags, Floats
from ....estimators.estimation_error import EstimationError
from ....estimators.surveys.models.link_functions import Link, fit_on_link
from ....estimators.surveys.models.model_variance import Fitting
from ....study.errors import InputError
from ...base import Series, Study, check_level
from .fit import Fit, naming, spread, t_90
from .indicators import indicators_of
from .sample import Sample
from .survey_method import OnIndicators
from .survey_warnings import warn_of_no_model_variance
from .variances import degrees, variance_function, yearly_variances

COVERS = "sampling and model error"
NO_INTERVAL = "the model gives no measure of error there"


@dataclass(frozen=True, eq=False, repr=False)
class Error:
    """For the year that is estimated. `weight` is that of each area's own direct estimate."""

    mse: Floats
    weight: Floats
    degrees: Floats
    diagnostics: Mapping[tuple[str, str], float]
    at_floor: bool


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """A linear model's fit, area x year. The error is dear, so it is worked out only for the last of several fits."""

    estimate: Floats
    regression: Floats
    error: Callable[[], Error]


Model = Callable[[Floats, Floats], Prediction]
"""Takes direct estimates and their variances, area x year."""


@dataclass(frozen=True, eq=False, repr=False)
class Terms:
    rows: Flags
    """The areas that the model covers."""
    matrix: Floats
    """Those areas x term: the intercepts, and then the indicators."""
    names: list[str]
    intercepts: int


class AreaLevel(OnIndicators):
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

    def terms(self, sample: Sample, *, all_sampled: bool = True) -> Terms:
        """With `all_sampled`, every region that has an intercept must have a sample."""
        known, geography, level = indicators_of(self, sample), sample.survey.inputs.geography, self.intercepts
        region = geography.parents(geography.finest, level)[known.rows]
        present = np.unique(region)
        if level and all_sampled and len(lacking := np.setdiff1d(present, region[sample.sampled[known.rows]])):
            raise InputError(
                f"There is no sample in {geography.describe(lacking, level)} for an intercept. Remove intercepts."
            )
        names = [f"{level} {code}" for code in geography.codes(level)[present]] if level else ["intercept"]
        matrix = np.column_stack([region[:, None] == present, known.matrix])
        return Terms(known.rows, matrix, [*names, *known.names], len(names))

    def fitted(self, samples: Sequence[Sample], rows: Flags, model: Model) -> Fit:
        """The fit for the last of `samples`, which has one for each year."""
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

        with naming(rows):
            found = model(y, psi) if link is None else fit_on_link(link, y, variance, model)
            error = found.error()
        centre, mse = found.estimate[:, -1], error.mse
        if link and link.name == "log":
            centre = centre + _shortfall(y, found.estimate, variance(np.full_like(y, np.nanmean(y))))
        if link is None and self.smoothing == "full" and sample.sampled.any():
            mse = _at_own_variance(sample, rows, centre, psi[:, -1], error)
        free = 1 / (1e-12 + 1 / error.degrees + error.weight**2 / degrees(sample, self.smoothing)[rows])
        bounds = [centre + side * t_90(free) * np.sqrt(mse) for side in (-1, 1)]
        if link:
            centre = _mean_of(link, centre, found, mse, np.asarray(np.isnan(y).all(axis=1)))
            bounds, mse = [link.back(bound) for bound in bounds], link.slope(centre) ** 2 * mse
        lower, upper = (spread(bound, rows) for bound in bounds)
        fit = Fit(
            spread(centre, rows), sample.unit, sample.sampled, spread(mse, rows), (lower, upper), error.diagnostics
        )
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


def independent_areas(terms: Terms, method: Fitting = "floored", limit: float | None = None) -> Model:
    """The Fay-Herriot model."""

    def model(y: Floats, variance: Floats) -> Prediction:
        found = surveys.fay_herriot(y[:, -1], variance[:, -1], terms.matrix, method, limit=limit, names=terms.names)
        error = Error(found.interval_mse, found.weight, found.degrees, described(found, terms), found.at_floor)
        return Prediction(found.estimate[:, None], (terms.matrix @ found.coefficients)[:, None], lambda: error)

    return model


def described(found: surveys.FayHerriotFit, terms: Terms) -> dict[tuple[str, str], float]:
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


def _at_own_variance(sample: Sample, rows: Flags, estimate: Floats, used: Floats, error: Error) -> Floats:
    """The weights took a variance that is blind to the area's own figure, but its error is that of the real one."""
    function = variance_function(sample, "partial" if sample.information else "full")
    # Where the variance vanishes with the figure, it is taken a standard error inside the range.
    margin = np.minimum(np.sqrt(error.mse), sample.ceiling / 2)
    own = function.at(spread(np.clip(estimate, margin, sample.ceiling - margin), rows))[rows]
    return np.maximum(error.mse + np.nan_to_num(error.weight**2 * (own - used)), (1 - error.weight) * error.mse)


def _shortfall(y: Floats, logarithms: Floats, variance: Floats) -> float:
    """Shrinking logarithms lowers the mean. This restores that of the last survey, weighted by its sample sizes."""
    last = np.flatnonzero(~np.isnan(y).all(axis=0))[-1]
    weight = np.where(np.isnan(y), 0, 1 / variance)[:, last]
    found = weight @ np.nan_to_num(y[:, last])
    return float(np.log(found / (weight @ np.exp(logarithms[:, last])))) if found > 0 else 0


def _mean_of(link: Link, centre: Floats, found: Prediction, mse: Floats, unsampled: Flags) -> Floats:
    """An unsampled area's effect is not known, so its figure is the mean over effects like those of the others."""
    effects = (found.estimate - found.regression)[~unsampled, -1]
    swing = np.sqrt(np.minimum(effects.var(), mse)) * unsampled
    return (link.back(centre - swing) + link.back(centre + swing)) / 2

import numpy as np

from ...estimators.array_checks import Floats
from ...estimators.surveys.models.covariates import whitening
from ...estimators.surveys.models.panel_fit import Refits
from ...estimators.surveys.models.sampling_variance import observed
from ...estimators.surveys.models.spatial import one_time, spatial_mse
from ..base import Estimate, Inputs, Series, Study
from .common.area_level import (
    COVERS,
    NO_INTERVAL,
    AreaLevel,
    Model,
    ModelError,
    Prediction,
    RegressionTerms,
    coefficients,
)
from .common.fit import Fit, estimate_from_samples
from .common.neighbour_matrix import neighbours_of, require_neighbours
from .common.sample import Sample


class SpatialFayHerriot(AreaLevel):
    """The Fay-Herriot model, in which the area effects that the indicators leave unexplained are correlated between
    neighbours."""

    name = "spatial_fay_herriot"
    citation = "Singh, Shukla and Kundu (2005)"

    @property
    def uses_neighbours(self) -> bool:
        return True

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        require_neighbours(study)

    def estimate(self, inputs: Inputs) -> Estimate:
        def fit(sample: Sample) -> Fit:
            terms = self.terms(sample)
            return self.fitted([sample], terms.rows, with_neighbours(inputs, terms))

        return estimate_from_samples(self, inputs, fit, covers=COVERS, no_interval=NO_INTERVAL)


def with_neighbours(inputs: Inputs, terms: RegressionTerms) -> Model:
    """The Fay-Herriot model with spatially correlated area effects."""
    refits = Refits()

    def model(y: Floats, variance: Floats) -> Prediction:
        direct, psi, sampled = observed(y[:, -1], variance[:, -1])
        change = whitening(terms.matrix, sampled, terms.names, spare=2)
        fit = refits(one_time(direct, psi, terms.matrix @ change, neighbours_of(inputs, terms.rows)))
        found = fit.solution

        def error() -> ModelError:
            weight, errors = found.own_weight(0), np.sqrt(np.diag(change @ found.covariance @ change.T))
            figures = {
                ("model variance", ""): found.at.area_variance,
                ("correlation", "neighbours"): found.at.area_correlation,
                **coefficients(terms.names, change @ found.coefficients, errors),
            }
            mse = spatial_mse(found)
            return ModelError(mse, weight, fit.degrees(0, mse), figures, fit.at_floor)

        return Prediction(found.estimate, found.regression, error)

    return model

from collections.abc import Callable

from pydantic import Field

from ... import estimators
from ...estimators.tables import UpdatedSpreeFit
from ..base import Diagnostic, Estimate, Inputs, Series, Study
from .current_margins import check_margins, current_margins
from .raked_estimate import as_estimate, raking_options
from .structure import base_structure
from .survey_margins import sample_counts, warn_of_empty_totals
from .table_options import Sampled


class Gspree(Sampled):
    """SPREE with all the census's area x category interactions scaled by one coefficient, fitted to a survey."""

    name = "gspree"
    citation = "Purcell and Kish (1980), section 6, point 4"

    zero: float | None = Field(default=None, gt=0)
    """The value that replaces an empty area x category cell of the census. Defaults to 0.5."""

    def check(self, series: Series, study: Study) -> None:
        super().check(series, study)
        if self.association == "groups" and not (self.collapse or self.impossible):
            raise ValueError(
                f'{self.name} updates the area x category interactions, and association = "groups" keeps none. '
                "Choose another association, or use composite_spree."
            )

    def check_data(self, inputs: Inputs) -> None:
        check_margins(self, inputs)

    def estimate(self, inputs: Inputs) -> Estimate:
        return self._updated(estimators.gspree, inputs, ["beta"])

    def _updated(self, estimator: Callable[..., UpdatedSpreeFit], inputs: Inputs, terms: list[str]) -> Estimate:
        margins, census = current_margins(self, inputs), base_structure(self, inputs)
        counts, effect = sample_counts(self, inputs, float(census.sum()))
        fit = estimator(census, margins, counts, design_effect=effect, zero=self.zero, **raking_options(self, inputs))
        warn_of_empty_totals(self, inputs, census, fit)
        if fit.zeros:
            inputs.warn("census zeros", fit.notes[-1], dated=False)
        coefficients = [
            Diagnostic(name, term, float(value))
            for name, values in (("coefficient", fit.coefficients), ("standard error", fit.coefficient_errors))
            for term, value in zip(terms, values.ravel(), strict=True)
        ]
        return as_estimate(self, inputs, fit, [Diagnostic("design effect", "", effect), *coefficients])

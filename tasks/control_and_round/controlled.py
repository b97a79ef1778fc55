"""Results after their series' control and decisions. Other series and the release both read them in this form."""

from collections.abc import Mapping

from ...structures.controls import scale_to_control
from ...structures.each_year import each_year
from ...structures.inputs import Inputs
from ...structures.results import Estimate, Result, Results
from ...structures.tables.series_structures import Structures
from ...study.keys.model import MethodId
from .applying_decisions import DecisionApplier
from .consistent_rounding import Rounder
from .inherited_decisions import corrections_to_apply


class ControlledResults(Results):
    """Results to which the control and the decisions are applied when each is first read."""

    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        super().__init__(structures, raw)
        self._controlled: dict[MethodId, Result] = {}
        self._decided: dict[MethodId, Result] = {}
        self.rounder = Rounder(self)

    def __getitem__(self, method: MethodId) -> Result:
        controlled, structures = self.before_decisions(method), self.structures[method.series]
        if method not in self._decided:
            corrections = [] if structures.series.closing_census else corrections_to_apply(self, method)
            if corrections or self.transfers(method):
                applier = DecisionApplier(self.raw[method], corrections)
                decided = each_year(self, method, controlled.estimates, applier)
                # The control is applied afresh, so its findings about the figures without decisions are dropped.
                own = Result(findings=self.raw[method].findings, unreached=controlled.unreached)
                controlled = _after(own, decided)
            self._decided[method] = controlled
        return self._decided[method]

    def before_decisions(self, method: MethodId) -> Result:
        raw, series = super().before_decisions(method), self.structures[method.series].series
        if series.control is None or not series.methods[method.label].controlled:
            return raw
        if method not in self._controlled:

            def control(inputs: Inputs) -> Estimate:
                inputs.boundaries = inputs.boundaries_of(method.label)
                return scale_to_control(inputs, raw.estimates[inputs.year])

            result = each_year(self, method, raw.estimates, control)
            self._controlled[method] = _after(raw, result)
        return self._controlled[method]


def _after(earlier: Result, result: Result) -> Result:
    """`result`, with the findings and skipped years of the step before it added."""
    kept = [finding for finding in earlier.findings if finding.year not in result.unreached]
    return Result(result.estimates, list(dict.fromkeys(kept + result.findings)), earlier.unreached | result.unreached)

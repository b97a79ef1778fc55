"""Results after their series' control, which is how other methods and the release both take them."""

from collections.abc import Mapping

from ...structures.controls import scaled
from ...structures.results import Result, Results
from ...structures.series import Structures
from ...structures.years import each_year
from ...study.model import MethodId
from .rounding import Rounder


class ControlledResults(Results):
    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        super().__init__(structures, raw)
        self._controlled: dict[MethodId, Result] = {}
        self.rounder = Rounder(self)

    def __getitem__(self, method: MethodId) -> Result:
        raw = super().__getitem__(method)
        series = self.structures[method.series].series
        if series.control is None or not series.methods[method.label].controlled:
            return raw
        if method not in self._controlled:
            result = each_year(self, method, raw.estimates, lambda inputs: scaled(inputs, raw.estimates[inputs.year]))
            kept = [finding for finding in raw.findings if finding.year not in result.unreached]
            unreached = raw.unreached | result.unreached
            self._controlled[method] = Result(result.estimates, kept + result.findings, unreached)
        return self._controlled[method]

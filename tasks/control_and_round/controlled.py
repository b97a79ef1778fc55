"""Results after their series' control and decisions, which is how other series and the release both take them."""

from collections.abc import Mapping

from ...structures.controls import scaled
from ...structures.each_year import each_year
from ...structures.results import Result, Results
from ...structures.series_structures import Structures
from ...study.keys.model import MethodId
from .applying_decisions import Decider
from .consistent_rounding import Rounder
from .inherited_decisions import own_decisions


class ControlledResults(Results):
    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        super().__init__(structures, raw)
        self._controlled: dict[MethodId, Result] = {}
        self._decided: dict[MethodId, Result] = {}
        self.rounder = Rounder(self)

    def __getitem__(self, method: MethodId) -> Result:
        plain, structures = self.before_decisions(method), self.structures[method.series]
        if not structures.series.is_adjusted(method.label):
            return plain
        if method not in self._decided:
            decider = Decider(self.raw[method], plain, due := own_decisions(self, method))
            self._decided[method] = _after(plain, each_year(self, method, plain.estimates, decider)) if due else plain
        return self._decided[method]

    def before_decisions(self, method: MethodId) -> Result:
        raw, series = super().before_decisions(method), self.structures[method.series].series
        if series.control is None or not series.methods[method.label].controlled:
            return raw
        if method not in self._controlled:
            result = each_year(self, method, raw.estimates, lambda inputs: scaled(inputs, raw.estimates[inputs.year]))
            self._controlled[method] = _after(raw, result)
        return self._controlled[method]


def _after(earlier: Result, result: Result) -> Result:
    kept = [finding for finding in earlier.findings if finding.year not in result.unreached]
    return Result(result.estimates, list(dict.fromkeys(kept + result.findings)), earlier.unreached | result.unreached)

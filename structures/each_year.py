"""Running one step of a method for every year."""

from collections.abc import Callable, Iterable

from ..estimators.estimation_error import EstimationError
from ..study.errors import FindingsError, InputError
from ..study.keys.model import MethodId
from .inputs import Inputs
from .results import Estimate, MethodState, NotReachedError, Result, Results


def each_year(results: Results, method: MethodId, years: Iterable[int], step: Callable[[Inputs], Estimate]) -> Result:
    """Calls `step` with the inputs of each year, and collects its estimates and findings.

    A year that the inputs do not reach is skipped, with the reason. Any other failure is raised as a finding that names
    the series, method, year and areas.
    """
    state = MethodState()
    result = Result(findings=state.findings)
    for year in years:
        inputs = Inputs(results.structures[method.series], results, year, method.label, state)
        try:
            result.estimates[year] = step(inputs)
        except NotReachedError as reason:
            result.unreached[year] = str(reason)
            state.findings[:] = [finding for finding in state.findings if finding.year != year]
        except FindingsError:
            raise
        except (InputError, EstimationError) as error:
            areas = error.areas if isinstance(error, EstimationError) else ()
            named = [area for area in areas if area < inputs.shape[0]]
            raise FindingsError([inputs.finding("error", "cannot estimate", str(error), named)]) from None
    return result

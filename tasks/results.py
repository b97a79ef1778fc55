"""The results of the methods that have run."""

from collections.abc import Mapping

from ..study.model import MethodId
from .controls import controlled
from .estimate import NotReachedError, Result
from .structures import Structures


class Results:
    """Gives each result after its series' control, which is how other methods and the release both take it."""

    def __init__(self, structures: Mapping[str, Structures], raw: Mapping[MethodId, Result] | None = None) -> None:
        self.structures = structures
        self.raw = dict(raw or {})
        self._controlled: dict[MethodId, Result] = {}

    def __getitem__(self, method: MethodId) -> Result:
        if method not in self.raw:
            raise NotReachedError(f"{method.label} has not been estimated")
        if method not in self._controlled:
            self._controlled[method] = controlled(self, method)
        return self._controlled[method]

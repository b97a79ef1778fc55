"""The error that estimators raise."""

from collections.abc import Iterable


class EstimationError(ValueError):
    """The data given cannot support the estimate. The message says why, and what to do.

    `areas` holds the positions of the areas at fault, where there are any, so that a caller can name them.
    """

    def __init__(self, message: str, areas: Iterable[int] = ()) -> None:
        super().__init__(message)
        self.areas = tuple(int(area) for area in areas)

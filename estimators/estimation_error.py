"""The error that estimators raise."""

from collections.abc import Iterable


class EstimationError(ValueError):
    """The data given cannot support the estimate. The message says why, and what to do.

    `areas` holds the positions of the areas at fault, where there are any, so that a caller can name them. `cause`
    is the message without any list of those positions.
    """

    def __init__(self, message: str, areas: Iterable[int] = (), cause: str | None = None) -> None:
        super().__init__(message)
        self.areas = tuple(int(area) for area in areas)
        self.cause = cause or message

"""A linear area model on the log or logit scale, fitted without transforming the direct estimates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeVar

import numpy as np
from scipy.special import expit, logit

from ...array_checks import Floats
from ...estimation_error import EstimationError


class Fitted(Protocol):
    @property
    def estimate(self) -> Floats: ...


T = TypeVar("T", bound=Fitted)


@dataclass(frozen=True)
class Link:
    """A log or logit link function. `ceiling` is the largest possible mean under the logit."""

    name: Literal["log", "logit"]
    ceiling: float = 1

    def forward(self, mean: float) -> float:
        return float(np.log(mean) if self.name == "log" else logit(mean / self.ceiling))

    def back(self, value: Floats) -> Floats:
        return np.exp(value) if self.name == "log" else self.ceiling * expit(value)

    def slope(self, mean: Floats) -> Floats:
        """Return the derivative of the mean with respect to the value on the model's scale."""
        return mean if self.name == "log" else mean * (1 - mean / self.ceiling)


def fit_on_link(link: Link, y: Floats, variance: Callable[[Floats], Floats], fit: Callable[[Floats, Floats], T]) -> T:
    """Fit by penalised quasi-likelihood: `fit` is applied to y linearised about the last estimates, until convergence.

    A direct estimate of zero is therefore an ordinary observation, and `variance` is taken at the model's estimate.
    """
    start = link.forward(float(np.nanmean(y)))
    centre, length, last = np.full(y.shape, start), 1.0, np.inf
    for _ in range(200):
        mean = link.back(centre)
        slope = link.slope(mean)
        found = fit(centre + (y - mean) / slope, variance(mean) / slope**2)
        # The limit is for a region whose answers are all zero, whose estimate would otherwise fall for ever.
        move = np.where(np.isnan(y), 0, np.clip(found.estimate, start - 12, start + 12) - centre)
        longest = float(np.abs(move).max())
        if longest < 1e-4:
            return found
        length, last = max(length / 2, 0.1) if longest >= last and longest < 0.9 else length, longest
        centre = centre + length * np.clip(move, -1, 1)
    raise EstimationError(f'The fit on the {link.name} scale does not converge. Use scale = "identity".')

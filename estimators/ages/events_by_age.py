"""Deaths and migration, known in any detail, distributed over single years of age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..array_checks import Floats, Integers, ratio
from ..tables.raking.margins import pool

AgeAt = Literal["event", "start", "end"]


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """Counts of events as area x class. `classes` gives the class of each sex x single year of age."""

    counts: Floats
    classes: Integers

    def sums(self, values: Floats) -> Floats:
        """Sum values by area x sex x single year into area x class."""
        return pool(values.reshape(len(values), -1), 1, self.classes.ravel(), self.counts.shape[1])

    def place(self, before: Floats, after: Floats, even: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Distribute each class's events over its ages, in proportion to the weights `before` and `after` the birthday.

        A class whose weights are all zero uses the weights `even`.
        """
        empty = (self.sums(before + after) <= 0)[:, self.classes]
        before, after = np.where(empty, even[0], before), np.where(empty, even[1], after)
        scale = ratio(self.counts, self.sums(before + after), 0)[:, self.classes]
        return before * scale, after * scale

    def part(self, sign: int) -> "Events":
        """Return the gains if `sign` is 1, or the losses if it is -1, as positive numbers of people."""
        return Events((sign * self.counts).clip(0), self.classes)


def timing(age_at: AgeAt, ages: int, infants_before: float = 0.5) -> tuple[Floats, Floats]:
    """Return, for each age, the weights of the events that fall before the birthday and after it.

    Babies born in the period have no age at its start, and count as age 0.
    """
    before = np.full(ages, {"event": 0.5, "start": 1.0, "end": 0.0}[age_at])
    after = 1 - before
    if age_at != "end":
        before[0], after[0] = infants_before, 1 - infants_before
    return before, after


def rogers_castro(years_of_age: Integers) -> Floats:
    """Return the model migration rates of Rogers and Castro (1981): a peak at 22, and children with parents."""
    age = years_of_age + 0.5
    return 0.02 * np.exp(-0.1 * age) + 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20))) + 0.003

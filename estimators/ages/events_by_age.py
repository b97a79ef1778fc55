"""Deaths and moves, known in any detail, placed on single years of age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..array_checks import Floats, Integers, ratio
from ..tables.raking.margins import pool

AgeAt = Literal["event", "start", "end"]


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """`counts` is area x class. `classes` is sex x single year of age, and holds the class of each."""

    counts: Floats
    classes: Integers

    def sums(self, values: Floats) -> Floats:
        return pool(values.reshape(len(values), -1), 1, self.classes.ravel(), self.counts.shape[1])

    def place(self, before: Floats, after: Floats, even: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Each class shared out over its ages, before and after the period's birthdays, as the two weights are.

        A class with no weight is shared as `even` is.
        """
        empty = (self.sums(before + after) <= 0)[:, self.classes]
        before, after = np.where(empty, even[0], before), np.where(empty, even[1], after)
        scale = ratio(self.counts, self.sums(before + after), 0)[:, self.classes]
        return before * scale, after * scale

    def part(self, sign: int) -> "Events":
        """The gains, or with -1 the losses, as numbers of people."""
        return Events((sign * self.counts).clip(0), self.classes)


def timing(age_at: AgeAt, ages: int, infants_before: float = 0.5) -> tuple[Floats, Floats]:
    """For each age, the weights of the events that come before the birthday, and after it.

    Babies born in the period have no age at its start, and count as 0.
    """
    before = np.full(ages, {"event": 0.5, "start": 1.0, "end": 0.0}[age_at])
    after = 1 - before
    if age_at != "end":
        before[0], after[0] = infants_before, 1 - infants_before
    return before, after


def rogers_castro(years_of_age: Integers) -> Floats:
    """The standard rates of migration by age, of Rogers and Castro (1981): a peak at 22, and children with parents."""
    age = years_of_age + 0.5
    return 0.02 * np.exp(-0.1 * age) + 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20))) + 0.003

"""The options that register methods share, and the totals of the regions around each area."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from ....estimators.array_checks import Floats, ratio
from ....structures.controls import control_level
from ....study.keys.strict import Strict
from ...base import Inputs, KnownTotals, Method, Ref, Series, Study


class Symptom(Strict):
    """A measure that is compared with its value at the census. A bare reference is short for `{ measure = "..." }`."""

    measure: Ref
    """The yearly measure."""
    at_census: Ref | None = None
    """Its value on census day (for a flow, in a whole year). Defaults to the measure's rows around the base year."""
    pool: int | None = Field(default=None, ge=1)
    """How many years of this symptom to average. Defaults to the method's `pool`."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_measure(cls, value: Any) -> Any:
        if not isinstance(value, str | dict):
            raise ValueError('Name a measure, as "SOURCE.column" or { measure = "...", at_census = "..." }.')
        return {"measure": value} if isinstance(value, str) else value


def _symptoms(value: object) -> Iterator[Symptom]:
    """Every symptom in a method's options, at any depth."""
    if isinstance(value, Symptom):
        yield value
    for item in (
        value.values() if isinstance(value, dict) else vars(value).values() if isinstance(value, Strict) else ()
    ):
        yield from _symptoms(item)


class SymptomMethod(Method):
    """A method that reads symptoms, which may be pooled over years."""

    family = "registers"

    pool: int = Field(default=1, ge=1)
    """How many years of each symptom to average: the latest, and those nearest the census. Gaps are skipped."""

    def allows_gaps(self, ref: str) -> bool:
        pools = [symptom.pool or self.pool for symptom in _symptoms(self) if symptom.measure == ref]
        return max(pools, default=self.pool) > 1 or super().allows_gaps(ref)

    def options_without_effect(self, series: Series, study: Study) -> dict[str, str]:
        pools = [symptom.pool for symptom in _symptoms(self)]
        is_overridden = pools and all(pools) and not self.flows()
        return {"pool": "every symptom has a pool of its own"} if is_overridden else {}

    def symptoms(self) -> list[str]:
        return [symptom.measure for symptom in _symptoms(self)]

    def census_values(self) -> list[str]:
        return [symptom.at_census for symptom in _symptoms(self) if symptom.at_census]

    def check(self, series: Series, study: Study) -> None:
        if series.denominator or series.signed:
            raise ValueError(f"{self.name} estimates counts, not rates or signed amounts. Use another method.")


class RateMethod(SymptomMethod):
    """A method that compares each area with its region."""

    totals: Ref | None = None
    """The population of each region now. Defaults to the series' `control`."""
    min_count: float = Field(default=0.0, ge=0)
    """An area with less than this of a symptom in a year, after pooling, takes the fallback. So does one with none."""

    failure_hint = "Look there for a count that is zero, missing or under min_count, and set pool to average years"

    def current_populations(self) -> list[str]:
        return [*super().current_populations(), *filter(None, [self.totals])]

    def totals_met(self, inputs: Inputs) -> list[KnownTotals]:
        return (
            [KnownTotals(self.totals, self.region_level(inputs), inputs.series.category_columns)] if self.totals else []
        )

    def check_totals(self, series: Series) -> None:
        if not (self.totals or series.control):
            raise ValueError(f"{self.name} shares out a known total. Give it totals, or give the series a control.")

    def region_level(self, inputs: Inputs) -> str | None:
        """The level of the regions whose totals are shared out; the nation if the totals are by area."""
        level = inputs.layout(self.totals).level if self.totals else control_level(inputs)
        return None if level == inputs.geography.finest else level

    def region_totals(self, inputs: Inputs, base: Floats, by: str | None, labels: Sequence[str] = ()) -> Floats:
        """This year's totals as region x column of `base`.

        The columns are the series' categories, or else these `labels` of `by`. Totals that lack a classification, or
        have wider bands, are split in the proportions of the census.
        """
        ref, level = self.totals or inputs.series.control or "", self.region_level(inputs)
        axes, members = {}, np.zeros(base.shape[1], np.int64)
        if by and labels and by in inputs.layout(ref).by:
            axes = {by: inputs.cells(ref, inputs.year).classes(by, labels)}
            members = np.asarray(axes[by].ours)
        elif by and not labels:
            classes = inputs.classify(ref, inputs.year)
            axes, members = classes.columns, classes.of_category
        totals = inputs.table_by_classes(ref, axes, inputs.year, level=level, gaps=False)
        census = inputs.geography.add_up(base, inputs.geography.finest, level)
        shares = ratio(census, census @ (members[:, None] == members), 0)
        return totals.reshape(len(totals), -1)[:, members] * shares

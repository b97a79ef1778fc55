"""The scenarios of a series that `projects` another."""

from typing import Self

from pydantic import Field, model_validator

from ..reading_keys import Texts
from ..strict import Strict

BASELINE = "baseline"
"""The label of a projection's own method."""

LEVEL_KEYS = {"migration": "net_migration", "fertility": "total_fertility", "mortality": "life_expectancy"}
"""For each key that is a factor, the key that sets the same component to a level."""


class ScenarioChange(Strict):
    migration: float | None = None
    """A factor on each area's net migration. With 0 nobody moves, except through colleges, prisons and barracks."""
    fertility: float | None = Field(default=None, ge=0, le=5)
    """A factor on birth rates."""
    mortality: float | None = Field(default=None, ge=0, le=10)
    """A factor on death rates."""
    net_migration: float | None = None
    """The net migrants a year, to the `areas` together."""
    total_fertility: float | None = Field(default=None, ge=0, le=10)
    """The children per woman, in the `areas` together."""
    life_expectancy: float | None = Field(default=None, ge=20, le=100)
    """The life expectancy at birth of both sexes, in the `areas` together."""
    areas: Texts = []
    """The codes or names of the areas that it is for, at any level. Defaults to all."""
    from_year: int | None = None
    """The first year whose figures it changes. Defaults to the first that is projected."""
    by_year: int | None = None
    """The year in which it is complete, after growing in equal steps. Defaults to `from_year`."""

    @property
    def changes_a_component(self) -> bool:
        return any(getattr(self, key) is not None for pair in LEVEL_KEYS.items() for key in pair)

    @model_validator(mode="after")
    def _check_change(self) -> Self:
        for factor, level in LEVEL_KEYS.items():
            if getattr(self, factor) is not None and getattr(self, level) is not None:
                raise ValueError(f"{factor} is a factor, and {level} sets the same thing to a level. Give one.")
        if abs(self.migration or 0) > 10:
            raise ValueError("migration is a factor, such as 0.5. For a number of people a year, write net_migration.")
        if self.by_year is not None and self.by_year < (self.from_year or 0):
            raise ValueError("by_year is before from_year. Correct one.")
        if not self.changes_a_component and (self.areas or self.from_year or self.by_year):
            raise ValueError(
                "areas, from_year and by_year need migration, fertility, mortality or one of their levels. An event "
                "has its own area and year."
            )
        return self


class KnownEvent(Strict):
    area: str
    """The code or name of the area, at any level."""
    year: int
    """The first year whose figures it changes."""
    people: float
    """The people who come, or if it is negative who leave."""
    years: int = Field(default=1, ge=1)
    """The number of years over which they do so, in equal parts."""
    group_quarters: bool = False
    """Whether they are in a college, prison or barracks, and so keep their number and ages. If not, they grow older,
    have children and die as everyone does."""
    ages: list[int] | None = Field(default=None, min_length=2, max_length=2)
    """Their youngest and oldest age, as in [18, 22]."""
    sex: str | None = None
    """The label of their sex, if they are all of one."""

    @model_validator(mode="after")
    def _check_event(self) -> Self:
        if self.ages and not 0 <= self.ages[0] <= min(self.ages[1], 100):
            raise ValueError("ages must be the youngest age and then the oldest, as in [18, 22].")
        if not self.people:
            raise ValueError("people is 0, so the event does nothing. Give their number, or remove it.")
        return self


class Scenario(ScenarioChange):
    title: str | None = None
    """What the outputs call the scenario. Defaults to its name."""
    changes: list[ScenarioChange] = []
    """Further changes, for other areas or years. They are made in order, after the scenario's own."""
    events: list[KnownEvent] = []
    """Known events, such as a new estate or a closing prison."""

    @property
    def all_changes(self) -> list[ScenarioChange]:
        return [each for each in (self, *self.changes) if each.changes_a_component]

    @model_validator(mode="after")
    def _check_scenario(self) -> Self:
        if not (self.all_changes or self.events):
            raise ValueError("This scenario changes nothing. Give it a key such as migration = 0.5, or events.")
        return self

"""The options of `auto`, which name each measure by its role, and what they declare to the rest of the pipeline."""

from collections import Counter
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from ...estimators.automatic.constants import ROLES, TREND
from ...study.errors import listed
from ...study.keys.strict import Refs, text_as_list
from ..base import Method, Ref, Series, Study

TITLES = {
    TREND: "the trend of earlier censuses",
    "components": "births, deaths and migration",
    "natural_increase": "natural increase",
    "residents": "the register of residents",
    "counts": "the count since the census",
    "official": "the outside estimates",
    "permits": "building permits",
    "births": "the growth in births",
    "deaths": "the growth in deaths",
}
"""What the outputs call each source, where that is not simply its key."""
NO_TREND = "the census alone"


def _named_by_measure(given: object) -> object:
    """Turns one measure, or a list of them, into a table in which each is its own name."""
    refs = text_as_list(given)
    if not isinstance(refs, list):
        return given
    if not all(isinstance(ref, str) for ref in refs):
        raise ValueError('give a list of measures, as ["jobs.jobs"], or a table, as { jobs = "jobs.jobs" }.')
    _refuse_repeats(refs)
    return {ref: ref for ref in refs}


def _refuse_repeats(refs: list[str]) -> None:
    if repeated := [ref for ref, uses in Counter(refs).items() if uses > 1]:
        raise ValueError(f"{listed(repeated)} is named twice, and would count twice. Give each measure one role.")


class RoleOptions(Method):
    births: Ref | None = None
    """Yearly births. Without `deaths`, they are only an indicator of size."""
    deaths: Ref | None = None
    """Yearly deaths, at all ages. Without `births`, they are only an indicator of size."""
    natural_increase: Ref | None = None
    """Yearly births less deaths, in place of the two."""
    migration: Refs = []
    """Yearly net migration: one measure, or a list that is added up."""
    residents: Ref | None = None
    """A register of nearly everyone, such as patients or a population register."""
    dwellings: Ref | None = None
    """Dwellings or households, or a count that follows them, such as electricity meters."""
    permits: Ref | None = None
    """The dwellings that are permitted or built each year."""
    voters: Ref | None = None
    """Registered voters, or votes cast."""
    pupils: Ref | None = None
    """Pupils in school."""
    counts: Ref | None = None
    """A count or large survey of the whole population between censuses."""
    official: Ref | None = None
    """Somebody else's estimates. Their growth is used, and not their level, if they start near the census."""
    others: Annotated[dict[str, Ref], BeforeValidator(_named_by_measure)] = {}
    """Any other counts that grow with the population, such as jobs, or deaths that are only partly registered. Give a
    list of measures, or a table that gives each a name for the outputs."""

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        if self.natural_increase and (self.births or self.deaths):
            raise ValueError("natural_increase stands for births less deaths. Give it, or those two, but not both.")
        _refuse_repeats(self.measures())
        reserved = {*ROLES, *TITLES, *TITLES.values(), NO_TREND, "within region"}
        if taken := [name for name in self.others if name in reserved or not name.strip()]:
            raise ValueError(
                f'others has "{taken[0]}", a name that auto uses itself. To use the measure only as an indicator of '
                f'size, give it another name or none, as in others = ["{self.others[taken[0]]}"]. Otherwise use the '
                "key of its role."
            )
        return self

    def check(self, series: Series, study: Study) -> None:
        if series.denominator or series.signed:
            raise ValueError("auto estimates people, not rates or signed amounts. Use another method.")
        if series.category:
            raise ValueError(
                f"auto estimates totals, and this series is by {listed(series.category_columns)}. Put auto in a series "
                'without a category, and name its result here, as control = "SERIES.auto" or as a method\'s totals.'
            )

    def stocks(self) -> dict[str, Ref]:
        """The stocks, by role, or for `others` by their own name."""
        roles = ("residents", "counts", "official", "dwellings", "voters", "pupils")
        return {role: ref for role in roles if (ref := getattr(self, role))} | self.others

    def natural_flows(self) -> list[tuple[float, Ref]]:
        """The flows that make up natural increase, each with its sign. Empty if any is lacking."""
        if self.births and self.deaths:
            return [(1, self.births), (-1, self.deaths)]
        return [(1, self.natural_increase)] if self.natural_increase else []

    def flow_roles(self) -> dict[str, list[str]]:
        natural = ("births", "deaths", "natural_increase") if self.natural_flows() else ()
        roles: dict[str, list[str]] = {role: [ref] for role in natural if (ref := getattr(self, role))}
        return roles | ({"migration": list(self.migration)} if self.migration else {})

    def measures(self) -> list[str]:
        return [*self.events(), *self.stocks().values()]

    def events(self) -> list[str]:
        return [*filter(None, (self.births, self.deaths, self.natural_increase, *self.migration, self.permits))]

    def symptoms(self) -> list[str]:
        return [*filter(None, (self.births, self.deaths)), *self.stocks().values()]

    def net_flows(self) -> list[str]:
        return [*filter(None, (self.natural_increase, *self.migration))]

    def erratic(self) -> list[str]:
        return [self.permits] if self.permits else []

    def adds_flows(self) -> bool:
        return bool(self.natural_flows() and self.migration)

    def current_populations(self) -> list[str]:
        return [*super().current_populations(), *filter(None, (self.residents, self.counts, self.official))]

    def allows_gaps(self, ref: str) -> bool:
        return ref in self.measures() or super().allows_gaps(ref)

"""The `[series.NAME.compare.LABEL]` tables."""

from collections import Counter
from typing import Any, Self

from pydantic import model_validator

from ...errors import listed
from ..strict import Ref, Refs, Strict, references


class FlowRoles(Strict):
    """Yearly flows, each named by what it counts."""

    births: Ref | None = None
    """Yearly births."""
    deaths: Ref | None = None
    """Yearly deaths."""
    natural_increase: Ref | None = None
    """Yearly births less deaths, in place of the two."""
    migration: Refs = []
    """Yearly net migration: one measure, or a list that is added up."""

    @model_validator(mode="after")
    def _check_flows(self) -> Self:
        if self.natural_increase and (self.births or self.deaths):
            raise ValueError("natural_increase stands for births less deaths. Give it, or those two, but not both.")
        if repeated := [ref for ref, uses in Counter(self.flows()).items() if uses > 1]:
            raise ValueError(f"{listed(repeated)} is named twice, and would count twice. Give each measure one role.")
        return self

    def by_role(self) -> dict[str, list[str]]:
        """The measures of each role that has any."""
        single = {role: [ref] for role in ("births", "deaths", "natural_increase") if (ref := getattr(self, role))}
        return single | ({"migration": list(self.migration)} if self.migration else {})

    def flows(self) -> list[str]:
        return [ref for refs in self.by_role().values() for ref in refs]


class OutsideSeries(FlowRoles):
    """Somebody else's figures for the same quantity, and the parts that they are made of."""

    value: Ref
    """Its figures, at any level or grouping."""
    title: str | None = None
    """What the report and the workbook call it. Defaults to the label."""
    base: Ref | None = None
    """Its figure on the day of the series' census. If it starts from an earlier census, name `value` again."""
    group_quarters: Ref | None = None
    """Its people in group quarters, each year."""
    group_quarters_base: Ref | None = None
    """Those on census day. Defaults to the row of `group_quarters` for the census's year."""
    migration_includes_group_quarters: bool | None = None
    """Whether its migration holds the change in group quarters. Required if it has both. Otherwise it is
    what the source's preset says, or else false."""
    own: FlowRoles | None = None
    """Which of the published method's flows are births, deaths and migration, if the method does not say, as
    `accounting` does not."""

    @model_validator(mode="before")
    @classmethod
    def _a_measure_alone_is_the_value(cls, table: Any) -> Any:
        return {"value": table} if isinstance(table, str) else table

    @model_validator(mode="after")
    def _check_group_quarters(self) -> Self:
        if self.group_quarters_base and not self.group_quarters:
            raise ValueError("group_quarters_base needs group_quarters.")
        if self.migration and self.group_quarters and self.migration_includes_group_quarters is None:
            raise ValueError(
                "Some publishers count the change in group quarters as migration, and some apart. Say which, with "
                "migration_includes_group_quarters = true or false."
            )
        if self.migration_includes_group_quarters is not None and not self.migration:
            raise ValueError("migration_includes_group_quarters needs migration.")
        return self

    def measures(self) -> list[str]:
        """The measures that are the outside publisher's."""
        return list(dict.fromkeys(ref for key, ref in references(self) if key != "own"))

    def net_flows(self) -> list[str]:
        """The measures that may be negative by their role."""
        return [*filter(None, (self.natural_increase, *self.migration))]

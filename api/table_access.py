"""What a result in memory and a stored release share: their tables as data frames, and their summary."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager

import pandas as pd

from ..study.errors import Finding, InputError, count, suggestion
from ..warehouse.database import Warehouse
from ..warehouse.frame_transfer import read_plain_frame
from ..warehouse.output_tables import OUTPUT_TABLES
from ..warehouse.queries.exports.area_filter import area_filter
from ..warehouse.queries.exports.export import Selection
from ..warehouse.releases.release_lookup import Release
from .arguments import checked_boolean, checked_year, flags_as_arguments
from .summary import MOST_WARNINGS_SHOWN, Summary, summarise


class OutputTables(ABC):
    """The tables that `postcensal export` writes."""

    @abstractmethod
    def _opened(self) -> AbstractContextManager[tuple[Warehouse, Release]]:
        """The warehouse that holds the tables, and the release that they belong to."""

    def table(
        self,
        name: str = "estimates",
        *,
        series: str | Sequence[str] = (),
        level: str | Sequence[str] = (),
        published: bool = False,
        year: int | None = None,
        sum_over: str | Sequence[str] = (),
        area: str | Sequence[str] = (),
    ) -> pd.DataFrame:
        """One of the output tables, with the rows and columns that `postcensal export` gives.

        Parameters
        ----------
        name
            The table, such as "estimates", "publication", "evaluation" or "findings".
        series
            Only this series, or these. The figures of a back-test are left out unless it is named here. So is a
            projection from "publication", unless `year` is given.
        level
            Only this level or grouping, or these.
        published
            Only each series' published method.
        year
            Only this year.
        sum_over
            The category or categories, such as "age", to add the estimates up over. A series that lacks one of them,
            or that is a rate, is left out.
        area
            Only this area, or these, each by its code or name. `level` then says where to look for them.
        """
        if not isinstance(name, str) or name not in OUTPUT_TABLES:
            raise InputError(f'There is no table "{name}". {suggestion(str(name), OUTPUT_TABLES)}')
        published = checked_boolean("published", published)
        with flags_as_arguments(), self._opened() as (warehouse, release):
            areas = area_filter(warehouse, release, _names(area), _names(level))
            selection = Selection(
                name, release, _names(series), _names(level), published, checked_year(year), _names(sum_over), areas
            )
            return read_plain_frame(warehouse, selection.sql())

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    def _summary(self) -> Summary:
        with self._opened() as (warehouse, release):
            return summarise(warehouse, release)


def warn_of(findings: Sequence[Finding]) -> None:
    """Raises one Python warning for a study's warnings, which a script that never shows its result would miss."""
    if found := [finding for finding in findings if finding.severity == "warning"]:
        shown = "".join(f"\n  {finding}" for finding in found[:MOST_WARNINGS_SHOWN])
        more = '\n  The others are in .table("findings").' if len(found) > MOST_WARNINGS_SHOWN else ""
        warnings.warn(f"The study has {count(len(found), 'warning')}:{shown}{more}", stacklevel=3)


def _names(given: str | Sequence[str] | None) -> list[str]:
    if given is None:
        return []
    return [str(name) for name in given] if pd.api.types.is_list_like(given) else [str(given)]

"""The structures of a series: its axes, its years, and the tables that its methods may read."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from ..study.errors import Finding, FindingsError
from ..study.extract import Extract
from ..study.geography import Geography
from ..study.model import Column, MethodId, Study
from .table import Table, refuse_if_too_large


class Structures:
    """Holds no benchmark of its own series, so none can reach an estimate."""

    def __init__(
        self, study: Study, name: str, extracts: Mapping[str, Extract], geography: Geography, through: int | None
    ) -> None:
        self.study, self.name, self.series, self.geography = study, name, study.series[name], geography
        self.tables = {
            source: Table(source, study.sources[source], extracts[source], geography)
            for source in sources_of(study, name, study.inputs(name))
        }
        self.through = through
        self.years = self._years(extracts, through)
        self.labels = self._labels(extracts)
        self.categories = self.labels[self.series.category] if self.series.category else pd.Index([""], dtype="str")
        self.shape = (geography.size(geography.finest), len(self.categories))
        axes = {geography.finest: geography.codes(geography.finest)}
        refuse_if_too_large(
            f"Series {name}", axes | {column: self.labels[column] for column in self.series.classifiers}
        )
        self.lesson: Table | None = None
        """The benchmark of the series that this one learns from."""
        if earlier := self.series.learn_from:
            [source] = sources_of(study, earlier, [study.series[earlier].benchmark or ""])
            self.lesson = Table(source, study.sources[source], extracts[source], geography)

    @property
    def signed(self) -> bool:
        base = self.study.resolve(self.series.base, self.name) if self.series.base else None
        return self.series.signed or (
            isinstance(base, Column) and base.column in self.study.sources[base.source].signed
        )

    def closing_year(self) -> int | None:
        """The year of an intercensal series' closing census, once it has arrived."""
        sources = sources_of(self.study, self.name, filter(None, [self.series.closing_census]))
        years = [year for source in sources for year in self.tables[source].years]
        return min((year for year in years if year > (self.series.base_year or 0)), default=None)

    def _years(self, extracts: Mapping[str, Extract], through: int | None) -> list[int]:
        """The years worth trying: those that any dated input has, from the census of the series that it feeds."""
        series, calendar = self.series, self.study.calendar
        first = calendar.first_year(series.base_year) if series.base_year is not None else 0
        last = min(series.last_year or 9_999, through or 9_999)
        if series.closing_census:
            closing = self.closing_year()
            return list(range(first, min(closing - (calendar.lag > 0), last) + 1)) if closing else []
        sources = sources_behind(self.study, self.name)
        dated = [source for source in sources if self.study.sources[source].kind != "census"]
        if not dated and series.base_year is not None:
            return list(range(first, (first if last == 9_999 else last) + 1))
        years = set()
        for name in _series_behind(self.study, self.name):
            base_year = self.study.series[name].base_year
            start = 0 if base_year is None else calendar.first_year(base_year)
            for source in set(sources_of(self.study, name, self.study.inputs(name))) & set(dated or sources):
                years |= {year for year in extracts[source].years if year >= start}
        return sorted(year for year in years if first <= year <= last)

    def _labels(self, extracts: Mapping[str, Extract]) -> dict[str, pd.Index]:
        found: dict[str, set[str]] = {}
        for source in sources_behind(self.study, self.name):
            for column in self.study.sources[source].by:
                found.setdefault(column, set()).update(extracts[source].frame[column].dropna().unique())
        for source in sources_of(self.study, self.name, filter(None, [self.series.base])):
            found |= {
                column: set(self.tables[source].labels(column))
                for column in self.study.sources[source].by
                if column in self.series.classifiers
            }
        for column in self.series.classifiers:
            if not found.get(column):
                text = f'No input has labels for "{column}". List it in the by of a source that this series uses.'
                raise FindingsError([Finding("error", "no labels", text, series=self.name)])
        return {
            column: pd.Index(sorted(labels, key=_natural), dtype="str", name=column) for column, labels in found.items()
        }


def sources_of(study: Study, series: str, refs: Iterable[str]) -> list[str]:
    targets = (study.resolve(ref, series) for ref in refs)
    return list(dict.fromkeys(target.source for target in targets if isinstance(target, Column)))


def sources_behind(study: Study, name: str) -> list[str]:
    """The sources of a series, and of the other series whose results it takes."""
    names = _series_behind(study, name)
    return list(dict.fromkeys(source for each in names for source in sources_of(study, each, study.inputs(each))))


def _series_behind(study: Study, name: str) -> list[str]:
    names = [name]
    for current in names:
        for ref in study.inputs(current):
            target = study.resolve(ref, current)
            if isinstance(target, MethodId) and target.series not in names:
                names.append(target.series)
    return names


def _natural(label: str) -> tuple[list[str | int], str]:
    """Sorts "5 to 9" before "10 to 14", and makes the order independent of the files'."""
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"(\d+)", label))], label

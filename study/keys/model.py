"""The study file as a whole, and what its references point to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Self, cast

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator

from ..calendar import Calendar, fraction_of_year
from ..errors import suggestion
from .declaration import Catalogue, Code
from .operation_keys import Operations
from .reading_keys import with_vintage
from .series.projection_keys import BASELINE
from .series.series_keys import Series
from .sources.date_keys import checked_day, day_in
from .sources.source_keys import GEOGRAPHY, GeographyFile, Source
from .strict import references


@dataclass(frozen=True)
class MeasureColumn:
    """A measure of a source."""

    source: str
    column: str


@dataclass(frozen=True)
class MethodId:
    """A method of a series."""

    series: str
    label: str


def _plugin(file: str, info: ValidationInfo) -> Code:
    return cast(Catalogue, info.context).plugins[file]


class Study(Operations):
    name: str = "Untitled study"
    """The title of the report."""
    simulated: bool = False
    """Marks every output as simulated."""
    vintage: int | None = Field(default=None, ge=1, le=9_999, strict=True)
    """The year that stands for `{vintage}` in every `url` and `path`: see [vintages](inputs.md#vintages)."""
    census_day: str | None = None
    """The day of the census, as "MM-DD". Defaults to estimate day."""
    estimate_day: str | None = None
    """The day that estimates refer to, as "MM-DD". Defaults to census day."""
    # Declared before `series`, so that a worker unpickles each plugin before the methods that it defines.
    plugins: list[Annotated[Code, PlainValidator(_plugin)]] = []
    """Python files, relative to the study file, with [methods of your own](own-methods.md) or `reader` functions."""
    geography: GeographyFile
    """The areas."""
    sources: dict[str, Source] = Field(min_length=1)
    """The tables of data, by name."""
    series: dict[str, Series] = Field(min_length=1)
    """The quantities to estimate, by name."""

    @field_validator("census_day", "estimate_day")
    @classmethod
    def _check_day(cls, day: Any) -> Any:
        return checked_day(day)

    @model_validator(mode="before")
    @classmethod
    def _give_tables_the_vintage(cls, study: Any) -> Any:
        if not (isinstance(study, dict) and isinstance(study.get("sources"), dict)):
            return study
        sources = {name: with_vintage(table, study) for name, table in study["sources"].items()}
        return {key: with_vintage(each, study) if key == GEOGRAPHY else each for key, each in study.items()} | {
            "sources": sources
        }

    @model_validator(mode="after")
    def _check_vintage(self) -> Self:
        if self.vintage and not any(each.vintage for each in [self.geography, *self.sources.values()]):
            raise ValueError("vintage has no effect. Put {vintage} in a url or path, or remove it.")
        return self

    @model_validator(mode="after")
    def _sort_training_series(self) -> Self:
        for series in self.series.values():
            series.training_series.sort(key=lambda name: (name in self.series and self.series[name].base_year) or 0)
        return self

    @model_validator(mode="after")
    def _sign_net_flows(self) -> Self:
        methods = (method for series in self.series.values() for method in series.methods.values())
        readers = [*methods, *(outside for series in self.series.values() for outside in series.compare.values())]
        for name, _, column in (ref.partition(".") for reader in readers for ref in reader.net_flows()):
            if (source := self.sources.get(name)) and column in source.values and column not in source.signed:
                source.signed.append(column)
        return self

    @property
    def code(self) -> list[Code]:
        """All the code from outside the product that the study runs."""
        used = (method.defined_in for series in self.series.values() for method in series.methods.values())
        return list(dict.fromkeys([*self.plugins, *filter(None, used)]))

    def fingerprint_text(self) -> str:
        """A text that differs whenever a figure could: every key with its value, and the outside code.

        Comments, layout and the keys that only concern operations do not affect it.
        """
        return repr([self.code, *((key, value) for key, value in self if key not in Operations.model_fields)])

    @property
    def calendar(self) -> Calendar:
        """Estimate day, and the day of each census that a series starts from."""
        return self.calendar_of(None)

    def calendar_of(self, series: Series | None) -> Calendar:
        """The calendar in which, of two censuses in one year, that of `series` or of its training series counts."""
        day = fraction_of_year(self.estimate_day or self.census_day or "07-01")
        usual, lags = day - fraction_of_year(self.census_day) if self.census_day else 0.0, {}
        own = [*(self.series[name] for name in series.training_series), series] if series else []
        for at, each in enumerate([*self.series.values(), *own]):
            source = self.sources.get((each.base or "").partition(".")[0])
            if each.base_year is not None and source and source.own_days:
                lags[each.base_year] = day - fraction_of_year(day_in(source.own_days, each.base_year))
            elif at >= len(self.series) and each.base_year is not None:
                lags.pop(each.base_year, None)
        return Calendar(usual, day, tuple(sorted(lags.items())))

    def time_of(self, source: str, year: int) -> float:
        """The time that a source's rows of `year` refer to, as a year and its fraction."""
        options, day = self.sources[source], self.estimate_day or self.census_day or "07-01"
        if options.own_days:
            return year + fraction_of_year(day_in(options.own_days, year))
        return year + fraction_of_year(self.census_day or day if options.on_census_day else day)

    def years_served(self, source: str, years: Iterable[int]) -> list[int]:
        """The years for whose estimate day one of these rows of a yearly stock is the latest."""
        calendar, served = self.calendar, set[int]()
        for year in years:
            first, following = (calendar.first_year_from(self.time_of(source, each)) for each in (year, year + 1))
            served |= {first, *range(first, following)}
        return sorted(served)

    def resolve(self, ref: str, series: str) -> MeasureColumn | MethodId:
        """What a reference in `series` points to. Raises `ValueError`, with the nearest valid name, if nothing."""
        head, _, tail = ref.partition(".")
        found: list[MeasureColumn | MethodId] = []
        if ref in self.series[series].methods:
            found.append(MethodId(series, str(ref)))
        if head in self.sources and tail in self.sources[head].values:
            found.append(MeasureColumn(head, tail))
        if head in self.series and tail in self.series[head].methods:
            found.append(MethodId(head, tail))
        if len(found) > 1:
            raise ValueError(f'"{ref}" is both a measure and a result. Rename the source, the series or the method.')
        if not found:
            valid = [f"{name}.{column}" for name, source in self.sources.items() for column in source.values]
            valid += [f"{name}.{label}" for name, other in self.series.items() for label in other.methods]
            valid += self.series[series].methods
            raise ValueError(f'"{ref}" is not a measure (SOURCE.column) or a result. {suggestion(ref, valid)}')
        return found[0]

    def source_of(self, ref: str, series: str) -> Source | None:
        """The source behind a reference; None for a result."""
        target = self.resolve(ref, series)
        return self.sources[target.source] if isinstance(target, MeasureColumn) else None

    def series_inputs(self, name: str) -> list[str]:
        """The references in a series' own keys that affect its estimates, which is all of them but the benchmark."""
        series = self.series[name]
        own = (series.base, series.denominator, series.control, series.closing_census, series.group_quarters)
        own += (series.projects and f"{series.projects}.{self.series[series.projects].published}",)
        return [*filter(None, own), *([f"{series.adjustments}.set"] if series.adjustments else [])]

    def levels_of(self, series: Series) -> list[str]:
        """The levels of a series, from the one that it estimates upward."""
        levels = self.geography.levels
        return levels[levels.index(series.level) :] if series.level else levels

    def is_sparse(self, source: str) -> bool:
        """Whether a source has rows only where something changes, so that no area or year counts as missing from it."""
        if self.sources[source].kind == "adjustment":
            return True
        uses = [(ref, series) for name, series in self.series.items() for ref in self.inputs(name)]
        uses = [ref == series.group_quarters for ref, series in uses if ref.partition(".")[0] == source]
        for series in self.series.values():
            lists = (series.group_quarters, series.housing and series.housing.group_quarters)
            uses += [ref in lists for ref in series.housing_inputs if ref.partition(".")[0] == source]
        return bool(uses) and all(uses)

    def waits_for(self, name: str) -> list[str]:
        """The sources with a vintage beyond whose last year a series does not go, unless it has a `last_year`.

        They are that of its control and, if its base is from a file that may lag, its other files that may.
        """
        series, read = self.series[name], [ref.partition(".")[0] for ref in self.inputs(name)]
        base, control = ((ref or "").partition(".")[0] for ref in (series.base, series.control))
        has_lagging_base = base in self.sources and self.sources[base].may_lag
        return [
            each
            for each, source in self.sources.items()
            if source.vintage and source.kind != "census" and not series.last_year
            if each == control or (has_lagging_base and source.may_lag and each in read)
        ]

    def self_checked(self) -> set[str]:
        """The measures whose labels and empty cells are checked by the methods that read them."""
        methods = [method for series in self.series.values() for method in series.methods.values()]
        return {ref for method in methods for ref in method.self_checked()}

    def method_inputs(self, method: MethodId) -> list[str]:
        """The references in a method's options."""
        return [ref for _, ref in references(self.series[method.series].methods[method.label])]

    def inputs(self, name: str) -> list[str]:
        """Every reference that affects the estimates of a series."""
        methods = [MethodId(name, label) for label in self.series[name].methods]
        return [*self.series_inputs(name), *(ref for method in methods for ref in self.method_inputs(method))]

    def prerequisites(self, method: MethodId) -> list[MethodId]:
        """The results that a method needs: those it names, and all those of the series that it learns from."""
        refs = [*self.series_inputs(method.series), *self.method_inputs(method)]
        needed = [target for ref in refs if isinstance(target := self.resolve(ref, method.series), MethodId)]
        if self.series[method.series].methods[method.label].departs_from_baseline:
            needed.append(MethodId(method.series, BASELINE))
        for earlier in self.series[method.series].training_series:
            needed += [MethodId(earlier, label) for label in self.series[earlier].methods]
        return list(dict.fromkeys(needed))

    def all_methods(self) -> list[MethodId]:
        return [MethodId(name, label) for name, series in self.series.items() for label in series.methods]

    def last_row_year(self, source: str, through: int | None) -> int | None:
        """The year at which a run through `through` cuts a source. The control of a projection is read in full."""
        controls = (each.control or "" for each in self.series.values() if each.projects)
        is_cut = source in self.sources and all(ref.partition(".")[0] != source for ref in controls)
        return through if is_cut else None

    def series_through(self, year: int | None) -> list[str]:
        """The series that have begun by `year`."""
        return [
            name
            for name, series in self.series.items()
            if year is None or series.base_year is None or self.calendar_of(series).first_year(series.base_year) <= year
        ]

"""Inheritance between tables: a table that is `like` another is written out in full before the study is validated."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from ..errors import suggestion
from ..keys.reading_keys import Reading, Texts
from ..keys.sources.source_keys import GEOGRAPHY
from ..keys.strict import Strict

Table = dict[str, Any]
Place = tuple[str, ...]

WHERE = ("path", "url", "database")
_OF_ONE_FILE = (*WHERE, "query", "sha256", "headers", "storage_options", "year", "vintage", "may_lag")
_OF_ONE_DECADE = ("benchmark", "learn_from", "last_year", "closing_census", "compare")


class Likeness(Strict):
    """Keys of the geography, of every source and of every series."""

    like: str
    """Another table, whose keys this one takes unless it gives its own. Tables such as `keep` and `methods` are
    merged entry by entry. The geography or a source takes the reading options of a source or of "geography"; with a
    file of its own, it leaves out the other's `query`, `sha256`, `headers`, `storage_options`, `year`,
    `vintage` and `may_lag`. A series
    takes the keys of a series, but for its `title`; with another `base_year`, it also leaves out `benchmark`,
    `learn_from`, `last_year`, `closing_census` and `compare`."""
    without: Texts = []
    """The keys, or the labels of methods, that are not taken from `like`."""
    using: dict[str, str] = {}
    """For a series: each source, series or measure that `like` reads, with the one to read in its place."""


class ExpansionError(ValueError):
    """A fault that is found while a study is written out in full, with its place."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = ".".join(place)


@dataclass
class Expansion:
    """The tables of a study file as it was `written`. Whatever is malformed in other ways is left to validation."""

    written: Table
    origins: dict[str, str] = field(default_factory=dict)
    """The place of each key that was taken, with the place that it was taken from."""

    def whole(self) -> Table:
        tables = dict(self.written)
        if GEOGRAPHY in tables:
            tables[GEOGRAPHY] = self.table((GEOGRAPHY,))
        for group in ("sources", "series"):
            if self._group(group):
                tables[group] = {name: self.table((group, name)) for name in tables[group]}
        return tables

    def table(self, place: Place, takers: tuple[Place, ...] = ()) -> Any:
        own = self.written.get(GEOGRAPHY, {}) if len(place) == 1 else self.written[place[0]][place[1]]
        if not isinstance(own, dict) or not own.keys() & Likeness.model_fields.keys():
            return own
        likeness, own = _likeness(place, own), {key: own[key] for key in own if key not in Likeness.model_fields}
        origin = self._find(place, likeness.like)
        if origin in (*takers, place):
            raise ExpansionError((*place, "like"), "This leads back to itself. Write one of the tables out in full.")
        other = self.table(origin, (*takers, place))
        if not isinstance(other, dict):
            return own
        taken = (_of_series if place[0] == "series" else _of_reading)(place, likeness, other, own)
        for key, value in taken.items():
            is_merged = isinstance(value, dict) and isinstance(own.get(key, {}), dict)
            entries = [f"{key}.{entry}" for entry in value if entry not in own.get(key, {})] if is_merged else []
            for entry in entries if key in own else [key]:
                self.origins[".".join([*place, entry])] = ".".join([*origin, entry])
            own[key] = value | own.get(key, {}) if is_merged else own.get(key, value)
        return own

    def origin_of(self, place: str) -> str | None:
        """Where the key at `place` is written, if that is in another table."""
        for taken, origin in self.origins.items():
            if f"{place}.".startswith(f"{taken}."):
                origin += place.removeprefix(taken)
                return self.origin_of(origin) or origin
        return None

    def _group(self, name: str) -> Table:
        return group if isinstance(group := self.written.get(name), dict) else {}

    def _find(self, place: Place, name: str) -> Place:
        group = "series" if place[0] == "series" else "sources"
        places: dict[str, Place] = {} if group == "series" else {GEOGRAPHY: (GEOGRAPHY,)}
        places |= {each: (group, each) for each in self._group(group)}
        if name not in places:
            others = [each for each in places if places[each] != place]
            raise ExpansionError((*place, "like"), f'"{name}" is not one of the {group}. {suggestion(name, others)}')
        return places[name]


def _likeness(place: Place, table: Table) -> Likeness:
    try:
        return Likeness.model_validate({key: table[key] for key in Likeness.model_fields if key in table})
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        forms = {"like": '"NAME"', "without": '["KEY"]', "using": '{ SOURCE = "OTHER" }'}
        need = "This is malformed" if key in table else "using and without need this key"
        raise ExpansionError((*place, key), f"{need}. Write {key} = {forms[key]}.") from None


def _of_reading(place: Place, likeness: Likeness, other: Table, own: Table) -> Table:
    if likeness.using:
        raise ExpansionError((*place, "using"), "Only a series has this key. Remove it.")
    options = {key: value for key, value in other.items() if key in Reading.model_fields}
    _check_named(place, "without", likeness.without, list(options), f"a reading option of {likeness.like}")
    left = [*likeness.without, *(_OF_ONE_FILE if own.keys() & WHERE else ())]
    return {key: value for key, value in options.items() if key not in left}


def _of_series(place: Place, likeness: Likeness, other: Table, own: Table) -> Table:
    methods = other["methods"] if isinstance(other.get("methods"), dict) else {}
    _check_named(place, "without", likeness.without, [*methods, *other], f"a method or key of {likeness.like}")
    is_same_decade = own.get("base_year", other.get("base_year")) == other.get("base_year")
    left = ["title", *likeness.without, *(() if is_same_decade else _OF_ONE_DECADE)]
    left += ["publish"] if other.get("publish") in likeness.without else []
    left += ["control_level", "rebase_control"] if "control" in likeness.without and "control" not in own else []
    kept = other | {"methods": {label: item for label, item in methods.items() if label not in likeness.without}}
    kept = {key: value for key, value in kept.items() if key not in left}
    read = [name for text in _texts(other) if "." in text for name in (text.partition(".")[0], text)]
    read += _texts([other.get("adjustments"), other.get("learn_from")])
    _check_named(place, "using", list(likeness.using), list(dict.fromkeys(read)), f"read by {likeness.like}")
    names = {likeness.like: place[1]} | likeness.using
    return {key: swapped(value, names, bare=key in ("adjustments", "learn_from")) for key, value in kept.items()}


def _check_named(place: Place, key: str, names: list[str], valid: list[str], what: str) -> None:
    for name in names:
        if name not in valid:
            raise ExpansionError((*place, key), f'"{name}" is not {what}. {suggestion(name, valid)}')


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _texts(item)


def swapped(value: Any, names: dict[str, str], bare: bool = False) -> Any:
    """Text without a dot is a label or a column, and stays, unless the key holds the `bare` name of a table."""
    if isinstance(value, dict):
        return {swapped(key, names): swapped(item, names) for key, item in value.items()}
    if isinstance(value, list):
        return [swapped(item, names, bare) for item in value]
    if not isinstance(value, str) or not (bare or "." in value):
        return value
    head, dot, tail = value.partition(".")
    return names.get(value, names.get(head, head) + dot + tail)

"""A study that builds on a template: the template's tables, with the study's own keys laid over them."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import suggestion
from ..keys.reading_keys import names_vintage
from ..keys.sources.source_keys import GEOGRAPHY
from ..keys.template_keys import Template
from ..templates.us_state import ChoiceError, us_state_text
from .inheritance import ExpansionError, Table

TEMPLATE = "template"
_FOLDER = Path(__file__).parent.parent / "templates"


def with_template(own: Table, template: Template) -> Table:
    """Returns the whole study, which no longer names a template. What is malformed is left to validation."""
    try:
        file = _FOLDER / f"{template.name}.toml.jinja"
        given = tomllib.loads(us_state_text(file, template.state, own.get("vintage"), template.products))
    except ChoiceError as error:
        place = ("vintage",) if error.choice == "vintage" else (TEMPLATE, error.choice)
        raise ExpansionError(place, str(error)) from None
    _leave_out(given, template.without)
    for name, table in _tables(own.get("sources")):
        if "kind" in table:  # It is a whole source, and must not take the reading options or the title of another.
            given.get("sources", {}).pop(name, None)
    own_readings = _readings(own)
    for name, table in _readings(given).items():
        _yield_to_own_file(table, own_readings.get(name, {}))
    study = _merged(given, {key: value for key, value in own.items() if key != TEMPLATE})
    if not any(map(names_vintage, _readings(study).values())):
        study.pop("vintage")  # The template needed it, but no file does.
    return study


def has_place(tables: Any, place: str) -> bool:
    """Returns whether a study has the key at a place, or the list or plain value that the place leads into."""
    for key in place.split("."):
        if not isinstance(tables, dict):
            return True
        if key not in tables:
            return False
        tables = tables[key]
    return True


def _leave_out(tables: Table, places: list[str]) -> None:
    holders = dict(_places(tables))
    for place in places:
        if place not in holders:
            raise ExpansionError((TEMPLATE, "without"), f'The template has no "{place}". {suggestion(place, holders)}')
        holders[place].pop(place.rpartition(".")[2], None)


def _places(table: Table, prefix: str = "") -> Iterator[tuple[str, Table]]:
    """Yields the full name of every key at any depth, with the table that holds it."""
    for key, value in table.items():
        yield prefix + key, table
        if isinstance(value, dict):
            yield from _places(value, f"{prefix}{key}.")


def _yield_to_own_file(given: Table, own: Table) -> None:
    """A table to which the study gives another file does not also download the template's."""
    if own.keys() & {"path", "url", "database"}:
        given.pop("url", None)
        if not names_vintage(own):
            given.pop("may_lag", None)


def _readings(study: Table) -> dict[str, Table]:
    """Returns the tables that name a file, by their full names."""
    geography = dict(_tables(study)).get(GEOGRAPHY, {})
    found = {f"sources.{name}": table for name, table in _tables(study.get("sources"))}
    return found | {GEOGRAPHY: geography} | {f"{GEOGRAPHY}.{name}": table for name, table in _tables(geography)}


def _tables(group: Any) -> list[tuple[str, Table]]:
    items = group.items() if isinstance(group, dict) else []
    return [(name, table) for name, table in items if isinstance(table, dict)]


def _merged(given: Table, own: Table) -> Table:
    both = {key for key, _ in _tables(given)} & {key for key, _ in _tables(own)}
    return given | {key: _merged(given[key], value) if key in both else value for key, value in own.items()}

"""A study that builds on a template: the template's tables, with the study's own keys laid over them."""

import tomllib
from collections.abc import Collection, Iterator
from typing import Any

from ..errors import suggestion
from ..keys.reading_keys import names_vintage
from ..keys.sources.source_keys import GEOGRAPHY
from ..keys.template_keys import Template
from ..templates.us_state import US_STATE_FILE, ChoiceError, us_state_text
from .inheritance import WHERE, ExpansionError, Table, swapped
from .template_conflicts import check_credits, check_days, check_names, check_shared_files, source_named, tables_in

TEMPLATE = "template"


def with_template(own: Table, template: Template, frames: Collection[str] = ()) -> Table:
    """Returns the whole study, which no longer names a template. What is malformed is left to validation.

    `frames` are the sources whose files will be replaced by data frames.
    """
    given = _template_tables(template, own.get("vintage"))
    days = {key: given[key] for key in ("census_day", "estimate_day")}
    sources = set(given["sources"])
    _follow_what_is_published(given, own)
    _leave_out(given, template.without)
    check_days(days, given | own)
    check_names(given, own)
    replaced = (sources & tables_in(own, "sources").keys()) - tables_in(given, "sources").keys()
    check_credits(given, replaced)
    check_shared_files(given, own, frames)
    own_readings = _readings(own)
    for name, table in _readings(given).items():
        _yield_to_own_file(table, own_readings.get(name, {}))
    for name, series in tables_in(given, "series").items():
        if "base" in tables_in(own, "series").get(name, {}) or source_named(series.get("base")) in replaced:
            series.pop("base_title", None)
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


def involves_template(whole: Any, own: Any, place: str) -> bool:
    """Returns whether the template gives any of what is at a place or, if nothing is there, of the table around it."""
    for key in place.split("."):
        if not (isinstance(whole, dict) and isinstance(own, dict) and key in whole):
            break
        whole, own = whole[key], own.get(key)
    return whole != own


def _template_tables(template: Template, vintage: object) -> Table:
    try:
        return tomllib.loads(us_state_text(US_STATE_FILE, template.state, vintage, template.products))
    except ChoiceError as error:
        place = ("vintage",) if error.choice == "vintage" else (TEMPLATE, error.choice)
        raise ExpansionError(place, str(error)) from None


def _follow_what_is_published(given: Table, own: Table) -> None:
    """Makes the template's series add up to the methods and the scenario that the study publishes."""
    results, scenario = {}, {}
    for name, series in given["series"].items():
        ours = tables_in(own, "series").get(name, {})
        label = ours.get("publish")
        if "projects" in series:
            series.update(scenario)
            if isinstance(label, str) and label in tables_in(ours, "scenarios"):
                scenario = {"publish": label}
        elif isinstance(label, str):
            results |= {f"{name}.{each}": f"{name}.{label}" for each in series["methods"]}
    given["series"] = swapped(given["series"], results)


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
    if own.keys() & WHERE:
        given.pop("url", None)
        if not names_vintage(own):
            given.pop("may_lag", None)


def _readings(study: Table) -> dict[str, Table]:
    """Returns the tables that name a file, by their full names."""
    found = {f"sources.{name}": table for name, table in tables_in(study, "sources").items()}
    found |= {f"{GEOGRAPHY}.{name}": table for name, table in tables_in(study, GEOGRAPHY).items()}
    return found | {GEOGRAPHY: study[GEOGRAPHY] if isinstance(study.get(GEOGRAPHY), dict) else {}}


def _merged(given: Any, own: Any) -> Any:
    if not (isinstance(given, dict) and isinstance(own, dict)):
        return own
    return given | {key: _merged(given.get(key), value) for key, value in own.items()}

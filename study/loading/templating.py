"""A study that builds on a template: the template's tables, with the study's own keys laid over them."""

import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from ..errors import listed, suggestion
from ..keys.reading_keys import names_vintage
from ..keys.sources.source_keys import GEOGRAPHY
from ..keys.template_keys import Template
from ..templates.us_state import ChoiceError, us_state_text
from .inheritance import ExpansionError, Table, swapped

TEMPLATE = "template"
_FOLDER = Path(__file__).parent.parent / "templates"
_WHERE = {"path", "url", "database"}


def with_template(own: Table, template: Template, frames: Collection[str] = ()) -> Table:
    """Returns the whole study, which no longer names a template. What is malformed is left to validation.

    `frames` are the sources whose files will be replaced by data frames.
    """
    given = _template_tables(template, own.get("vintage"))
    days = {key: given[key] for key in ("census_day", "estimate_day")}
    sources = set(given["sources"])
    _follow_what_is_published(given, own)
    _leave_out(given, template.without)
    _check_days(days, given | own)
    _check_names(given, own)
    replaced = (sources & _tables(own, "sources").keys()) - _tables(given, "sources").keys()
    _check_credits(given, replaced)
    _check_shared_files(given, own, frames)
    own_readings = _readings(own)
    for name, table in _readings(given).items():
        _yield_to_own_file(table, own_readings.get(name, {}))
    for name, series in _tables(given, "series").items():
        if "base" in _tables(own, "series").get(name, {}) or _source_of(series.get("base")) in replaced:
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
    file = _FOLDER / f"{template.name}.toml.jinja"
    try:
        return tomllib.loads(us_state_text(file, template.state, vintage, template.products))
    except ChoiceError as error:
        place = ("vintage",) if error.choice == "vintage" else (TEMPLATE, error.choice)
        raise ExpansionError(place, str(error)) from None


def _follow_what_is_published(given: Table, own: Table) -> None:
    """Makes the template's series add up to the methods and the scenario that the study publishes."""
    results, scenario = {}, {}
    for name, series in given["series"].items():
        ours = _tables(own, "series").get(name, {})
        label = ours.get("publish")
        if "projects" in series:
            series.update(scenario)
            if isinstance(label, str) and label in _tables(ours, "scenarios"):
                scenario = {"publish": label}
        elif isinstance(label, str):
            results |= {f"{name}.{each}": f"{name}.{label}" for each in series["methods"]}
    given["series"] = swapped(given["series"], results)


def _check_days(days: Table, study: Table) -> None:
    for key, day in days.items():
        if study.get(key) != day:
            raise ExpansionError(
                (key,),
                f'The template\'s files are for "{day}", and would be taken for another day. Leave this key as the '
                "template has it. For another day, start from what `postcensal inspect` then prints, and date each "
                "source.",
            )


def _check_names(given: Table, own: Table) -> None:
    """A whole source or series must have a new name, and a part of one must have one of the template's."""
    for group in ("sources", "series"):
        theirs = _tables(given, group)
        for name, table in _tables(own, group).items():
            is_whole = table.keys() & {"kind", "like", "projects"} or table.keys() >= {"base", "base_year"}
            if is_whole and name in theirs:
                raise ExpansionError(
                    (group, name),
                    "The template has a table of this name, and yours is a whole one too. Rename yours, or write only "
                    f'the keys that differ. To use yours in its place, add "{group}.{name}" to template.without.',
                )
            if not (is_whole or name in theirs or "methods" in table):
                raise ExpansionError(
                    (group, name),
                    "The template has no such table with these products and this vintage, and yours has no "
                    f"{'kind' if group == 'sources' else 'methods'} of its own. Add the product, or complete, rename "
                    f"or remove the table. Its {group} are: {listed(theirs, 20) or 'none'}.",
                )


def _check_credits(given: Table, replaced: set[str]) -> None:
    """The template's other sources and its comparisons name a publisher, so they may not read a study's own source."""
    reached, places = set(replaced), []
    for name, source in _tables(given, "sources").items():
        if source.get("like") in reached:
            reached.add(name)
            places.append(f'"sources.{name}"')
    for name, series in _tables(given, "series").items():
        for label, outside in _tables(series, "compare").items():
            if reached & set(map(_source_of, outside.values())):
                places.append(f'"series.{name}.compare.{label}"')
    if places:
        raise ExpansionError(
            (TEMPLATE, "without"),
            f"Your own {listed(sorted(replaced))} would be shown under the template's titles. Add {', '.join(places)} "
            "here too, or give your source another name, and use that in the series.",
        )


def _check_shared_files(given: Table, own: Table, frames: Collection[str]) -> None:
    """A file that is replaced in one source may not still be downloaded for another."""
    addresses = {name: _addresses(table) for name, table in _tables(given, "sources").items()}
    ours = _tables(own, "sources")
    moved = [name for name in addresses if name in frames or ours.get(name, {}).keys() & _WHERE]
    for name in moved:
        dropped = set(addresses[name]) - set(() if name in frames else _addresses(ours[name]))
        for other, theirs in addresses.items():
            if other not in moved and dropped.intersection(theirs):
                files = [each.rpartition("/")[2].replace("{vintage}", str(own["vintage"])) for each in theirs]
                raise ExpansionError(
                    ("sources", other),
                    f"The template reads this from {' and '.join(files)}, so it would still use a file that you have "
                    f"replaced in sources.{name}. Give it a path or url too. Or replace neither, and put your file in "
                    "the data folder under the name given here.",
                )


def _addresses(source: Table) -> list[str]:
    url = source.get("url", [])
    return [str(each) for each in (url if isinstance(url, list) else [url])]


def _source_of(ref: object) -> str:
    return str(ref).partition(".")[0]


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
    if own.keys() & _WHERE:
        given.pop("url", None)
        if not names_vintage(own):
            given.pop("may_lag", None)


def _readings(study: Table) -> dict[str, Table]:
    """Returns the tables that name a file, by their full names."""
    found = {f"sources.{name}": table for name, table in _tables(study, "sources").items()}
    found |= {f"{GEOGRAPHY}.{name}": table for name, table in _tables(study, GEOGRAPHY).items()}
    return found | {GEOGRAPHY: study[GEOGRAPHY] if isinstance(study.get(GEOGRAPHY), dict) else {}}


def _tables(holder: Table, key: str) -> dict[str, Table]:
    """Returns the tables under a key, by name."""
    items = group.items() if isinstance(group := holder.get(key), dict) else []
    return {name: table for name, table in items if isinstance(table, dict)}


def _merged(given: Any, own: Any) -> Any:
    if not (isinstance(given, dict) and isinstance(own, dict)):
        return own
    return given | {key: _merged(given.get(key), value) for key, value in own.items()}

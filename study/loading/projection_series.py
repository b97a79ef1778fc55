"""A series that `projects` another is written out in full before the study is validated.

It takes that series' census and axes, and gets the method `baseline` and one for each scenario.
"""

from collections.abc import Iterator
from typing import Any

from ..errors import suggestion
from ..keys.series.projection_keys import BASELINE
from .inheritance import ExpansionError, Table

_TAKEN = ("base", "base_year", "base_title", "level", "category")
_NOT_FOR_PROJECTIONS = (
    *_TAKEN, "groups", "denominator", "signed", "group_quarters", "adjustments", "housing", "learn_from",
    "closing_census",
)  # fmt: skip
_REGISTERS = {
    "births": (),
    "deaths": (),
    "migration": ("departures",),
    "life_table": ("life_table_holds",),
    "women": (),
}
"""The options that the baseline takes from the methods behind it, each with those that go with it."""


def with_projections(tables: Table) -> Table:
    """Whatever is malformed in other ways is left to validation."""
    written = tables.get("series")
    if not isinstance(written, dict) or not all(isinstance(each, dict) for each in written.values()):
        return tables
    return tables | {
        "series": {name: _full(written, name) if "projects" in own else own for name, own in written.items()}
    }


def _full(series: Table, name: str) -> Table:
    own = series[name]
    origin = _origin(series, name)
    methods, scenarios = (_table(own, key, name) for key in ("methods", "scenarios"))
    for key in (key for key in _NOT_FOR_PROJECTIONS if key in own):
        raise ExpansionError(("series", name, key), f"A projection takes this from {own['projects']}. Remove it here.")
    if BASELINE in scenarios:
        text = "The baseline is what the scenarios depart from. Rename this one, and name it in publish if need be."
        raise ExpansionError(("series", name, "scenarios", BASELINE), text)
    control = _control(series, name)
    followed = _followed(control)
    if (last_year := _last_year(series, name, ())) is None:
        raise ExpansionError(("series", name), "A projection needs last_year, the last year to project. Add it.")
    theirs = _scenario_titles(series, followed, (name,))
    given = _table(methods, BASELINE, name)
    options = _registers(series, own["projects"], given) | given
    housing = origin.get("housing")
    if isinstance(housing, dict) and "households" in housing:
        options = {"households": housing["households"]} | options
    made: Table = {BASELINE: {"use": "projection"} | {key: each for key, each in options.items() if each is not False}}
    for label, title in _scenario_titles(series, name, ()).items():
        made[label] = {"use": "scenario"} | ({"title": title} if isinstance(title, str) else {})
        made[label] |= {"follows": f"{followed}.{label}"} if label in theirs else {}
        made[label] |= _table(methods, label, name)
    taken = {key: origin[key] for key in (*_TAKEN, "unit") if key in origin} | {"last_year": last_year}
    taken |= {"control": control} if control else {}
    others = {label: each for label, each in methods.items() if label not in made}
    return {"publish": BASELINE, "interval_allowance": 1.0} | taken | own | {"methods": made | others}


def _followed(control: Any) -> str | None:
    """The projection whose baseline a control is, if it is one."""
    return control.partition(".")[0] if isinstance(control, str) and control.endswith(f".{BASELINE}") else None


def _last_year(series: Table, name: str | None, seen: tuple[str, ...]) -> Any:
    """A projection's own last year, or else that of the projection that it follows."""
    if name is None or name in seen or "projects" not in series.get(name, {}):
        return None
    if "last_year" in series[name]:
        return series[name]["last_year"]
    return _last_year(series, _followed(_control(series, name)), (*seen, name))


def _origin(series: Table, name: str) -> Table:
    wanted, place = series[name]["projects"], ("series", name, "projects")
    others = [each for each in series if "projects" not in series[each]]
    if not isinstance(wanted, str) or wanted not in others:
        raise ExpansionError(place, f'"{wanted}" is not a series of estimates. {suggestion(str(wanted), others)}')
    origin = series[wanted]
    if origin.get("denominator") or origin.get("signed") or not origin.get("base"):
        raise ExpansionError(place, f"Only a count of people that starts from a census can be projected, not {wanted}.")
    return origin


def _table(table: Table, key: str, name: str) -> Table:
    if not isinstance(found := table.get(key, {}), dict):
        raise ExpansionError(("series", name, key), f"This should be a table, not {found!r}.")
    return found


def _scenario_titles(series: Table, name: str | None, seen: tuple[str, ...]) -> dict[str, Any]:
    """A projection's scenarios, which include those of the projection that it follows."""
    if name is None or name in seen or "projects" not in series.get(name, {}):
        return {}
    titles = _scenario_titles(series, _followed(_control(series, name)), (*seen, name))
    for label, each in _table(series[name], "scenarios", name).items():
        titles[label] = (each.get("title") if isinstance(each, dict) else None) or titles.get(label)
    return titles


def _control(series: Table, name: str) -> Any:
    """A projection's own control, or else the projection of a series that its estimates add up to.

    Between two of the same areas, the one in total follows the one by age, whose births and deaths are the better.
    """
    if "control" in (own := series[name]):
        return own["control"]
    if (leader := _control_of_estimates(series, name)) and not _leads_by_cohorts(series, name, leader):
        return f"{leader}.{BASELINE}"
    others = (other for other, theirs in series.items() if "projects" in theirs and theirs is not own)
    return next((f"{other}.{BASELINE}" for other in others if _leads_by_cohorts(series, other, name)), None)


def _leads_by_cohorts(series: Table, by_age: str, in_total: str) -> bool:
    """Whether a projection by age leads the one in total, although its estimates add up to the other's."""
    first, second = _origin(series, by_age), _origin(series, in_total)
    if "control" in series[by_age] or "control" in series[in_total] or first.get("level") != second.get("level"):
        return False
    is_pair = bool(first.get("category")) and not second.get("category")
    return is_pair and _control_of_estimates(series, by_age) == in_total and not _control_of_estimates(series, in_total)


def _control_of_estimates(series: Table, name: str) -> str | None:
    """The projection of a series that the projected estimates add up to."""
    own, origin = series[name], _origin(series, name)
    method = next(_methods(origin), {})
    for ref in _texts([origin.get("control"), method.get("fallback"), method.get("margins")]):
        for other, theirs in series.items():
            is_led_by_this = str(theirs.get("control")).startswith(f"{name}.")
            if "." in ref and theirs.get("projects") == ref.partition(".")[0] != own["projects"] and not is_led_by_this:
                return other
    return None


def _registers(series: Table, name: str, given: Table) -> Table:
    """The registers that the methods of a series name, and then those of the series whose results it takes."""
    names, found = [name], Table()
    for current in names:
        for method in _methods(series[current]):
            for key, companions in _REGISTERS.items():
                value = [method[key]] if key == "migration" and isinstance(method.get(key), str) else method.get(key)
                if key not in found | given and isinstance(value, list if key == "migration" else str) and value:
                    found |= {key: value} | {each: method[each] for each in companions if each in method}
        read = _texts([series[current].get("control"), series[current].get("methods")])
        heads = dict.fromkeys(ref.partition(".")[0] for ref in read if "." in ref)
        names += [each for each in heads if each in series and each not in names]
    return found


def _methods(table: Table) -> Iterator[Table]:
    """A series' methods, from the published one. `vital_rates` is left out, as its events need not be complete."""
    methods = table.get("methods")
    for label in sorted(methods, key=lambda label: label != table.get("publish")) if isinstance(methods, dict) else ():
        if isinstance(method := table["methods"][label], dict):
            is_symptoms = method.get("use", label) == "vital_rates"
            yield {key: each for key, each in method.items() if not (is_symptoms and key in _REGISTERS)}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)

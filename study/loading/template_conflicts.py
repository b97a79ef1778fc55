"""Keys of a study that would be misread if they were merged with its template's. Each is refused, with a remedy."""

from collections.abc import Collection

from ..errors import listed
from .inheritance import WHERE, ExpansionError, Table


def tables_in(holder: Table, key: str) -> dict[str, Table]:
    """Returns the tables under a key, by name."""
    items = group.items() if isinstance(group := holder.get(key), dict) else []
    return {name: table for name, table in items if isinstance(table, dict)}


def check_days(days: Table, study: Table) -> None:
    for key, day in days.items():
        if study.get(key) != day:
            raise ExpansionError(
                (key,),
                f'The template\'s files are for "{day}", and would be taken for another day. Leave this key as the '
                "template has it. For another day, start from what `postcensal inspect` then prints, and date each "
                "source.",
            )


def check_names(given: Table, own: Table) -> None:
    """A whole source or series must have a new name, and a part of one must have one of the template's."""
    for group in ("sources", "series"):
        theirs = tables_in(given, group)
        for name, table in tables_in(own, group).items():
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


def check_credits(given: Table, replaced: set[str]) -> None:
    """The template's other sources and its comparisons name a publisher, so they may not read a study's own source."""
    reached, places = set(replaced), []
    for name, source in tables_in(given, "sources").items():
        if source.get("like") in reached:
            reached.add(name)
            places.append(f'"sources.{name}"')
    for name, series in tables_in(given, "series").items():
        for label, outside in tables_in(series, "compare").items():
            if reached & set(map(source_named, outside.values())):
                places.append(f'"series.{name}.compare.{label}"')
    if places:
        raise ExpansionError(
            ("template", "without"),
            f"Your own {listed(sorted(replaced))} would be shown under the template's titles. Add {', '.join(places)} "
            "here too, or give your source another name, and use that in the series.",
        )


def check_shared_files(given: Table, own: Table, frames: Collection[str]) -> None:
    """A file that is replaced in one source may not still be downloaded for another."""
    addresses = {name: _addresses(table) for name, table in tables_in(given, "sources").items()}
    ours = tables_in(own, "sources")
    moved = [name for name in addresses if name in frames or ours.get(name, {}).keys() & WHERE]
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


def source_named(ref: object) -> str:
    return str(ref).partition(".")[0]

"""Writes the section "Tables" of outputs.md from the declarations in warehouse/output_tables.py."""

from pathlib import Path

from postcensal.warehouse.output_tables import ALL_TABLES, OutputTable

PAGE = Path(__file__).with_name("outputs.md")
_START = "<!-- `make reference` writes what follows, from warehouse/output_tables.py. -->\n"
_END = "<!-- End of the generated tables. -->\n"
_TYPES = {
    "VARCHAR": "text",
    "VARCHAR[]": "list of text",
    "INTEGER": "integer",
    "BIGINT": "integer",
    "DOUBLE": "number",
    "BOOLEAN": "true or false",
}


def pages() -> dict[str, str]:
    """Returns the page with current tables. The text outside the two marks is written by hand, and is kept."""
    before, rest = PAGE.read_text(encoding="utf-8").split(_START)
    _, after = rest.split(_END)
    return {PAGE.name: "\n".join([before + _START, *map(_section, ALL_TABLES.values()), _END + after])}


def _section(table: OutputTable) -> str:
    facts = {
        "Each release's folder has it as a file.": table.in_release_folder,
        "It is in the warehouse only, and `export` does not offer it.": not table.is_exported,
        "It is computed for each export, and is not in the warehouse.": table.storage == "computed",
        "The warehouse stores it by `run`; the view `release_findings` has it by release.": table.storage == "run",
        "Exports leave out back-tests.": table.omits_back_tests,
        "Exports add `area_name`.": table.adds_area_names,
    }
    lead = " ".join([table.description, *(sentence for sentence, holds in facts.items() if holds)])
    rows = (f"| `{each.name}` | {_TYPES[each.type]} | {each.role} | {each.description} |\n" for each in table.columns)
    return f"### `{table.name}`\n\n{lead}\n\n| Column | Type | Role | Meaning |\n|---|---|---|---|\n{''.join(rows)}"

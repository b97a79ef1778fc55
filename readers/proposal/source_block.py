"""A `[sources]` block while it is being proposed."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from ...study.keys.presets import PRESETS
from ...study.labels.label_forms import fold, fold_name
from .inspection import ColumnProfile, printable


@dataclass
class SourceBlock:
    """The keys of a proposed block, with their comments and the guesses that the user should check."""

    keys: dict[str, Any]
    comments: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    key_columns: list[ColumnProfile] = field(default_factory=list)
    """The columns that make up a row's key."""
    level: str | None = None
    date_column: str | None = None
    """The name of the column that gives the year, if it holds several dates within a year."""
    parent_code_length: int = 0
    """How many characters at the start of an area's code are the code of a larger area, if that is known."""
    named_totals: list[str] = field(default_factory=list)
    """The codes of the areas whose names have a word for a total."""
    loses_figures: bool = False
    """True if the block leaves out figures that are not known to be totals. No total can then vouch for it."""

    @property
    def preset(self) -> dict[str, Any]:
        return PRESETS.get(self.keys.get("preset", ""), {})

    def put(self, option: str, name: str, value: Any) -> None:
        """Sets one entry of an option that is a table, such as `columns`."""
        self.keys.setdefault(option, {})[name] = value

    def doubt(self, text: str, *, loses_figures: bool = False) -> None:
        """Records a guess that the user should check."""
        self.doubts += [text] * (text not in self.doubts)
        self.loses_figures |= loses_figures

    def drop(self, name: str, labels: list[str], doubt: str, *, are_totals: bool = False) -> None:
        """Adds labels to the option `drop` for a column, with the doubt that says why."""
        self.put("drop", name, [*self.keys.get("drop", {}).get(name, []), *labels])
        self.doubt(doubt, loses_figures=not are_totals)

    def name(self, column: ColumnProfile) -> str:
        """Returns a simple name for a column, and adds the renaming to `columns` if one is needed."""
        name = slug(column.name)
        if fold_name(name) != fold_name(column.key) or name in (self.level, "year"):
            while name in [*self.keys.get("columns", {}), self.level, "year"]:
                name += "_"
            self.put("columns", name, column.key)
        return name

    def text(self, name: str) -> str:
        """Returns the block as TOML, for a source of this name."""
        return self.table(f"sources.{name if name.isascii() else 'table'}")

    def table(self, heading: str) -> str:
        """Returns the block as a TOML table with this heading."""
        lines = [f"[{heading}]"]
        for key, value in self.keys.items():
            lines.append(f"{key} = {_toml(value)}" + (f"  # {self.comments[key]}" if key in self.comments else ""))
        unsure = [f"  {_toml(printable(doubt))}," for doubt in self.doubts]
        if unsure:
            lines += ["unsure = [  # each is a warning in the run, until you check it and remove it", *unsure, "]"]
        return "\n".join(lines)


def slug(name: str) -> str:
    """Returns a name in lower case, with only letters, digits and underscores."""
    text = re.sub(r"\W+", "_", fold(name)).strip("_")[:60] or "value"
    return f"n{text}" if text[0].isdigit() else text


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'(?a)[-_a-zA-Z0-9]+', key) else _toml(key)} = {_toml(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)

"""Writes every page of the manual that is made from the code."""

import runpy
from pathlib import Path

DOCS = Path(__file__).parent
GENERATORS = ("make_commands.py", "make_findings.py", "make_keys.py", "make_library.py", "make_outputs.py")


def pages() -> dict[str, str]:
    """Return the text of each page, by its path in this folder."""
    return {name: text for file in GENERATORS for name, text in runpy.run_path(str(DOCS / file))["pages"]().items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")

"""The manual's index of methods agrees with their declarations."""

import re

from postcensal.methods.catalogue import declared_methods
from postcensal.methods.first_choices import FIRST_CHOICES, HEADINGS
from support import ROOT

FOLDER = ROOT / "docs" / "methods"
PAGE = (FOLDER / "index.md").read_text(encoding="utf-8")
LINKS = re.findall(r"\[`(\w+)`\]\(([\w-]+\.md)[^)]*\)", PAGE)


def test_the_index_links_every_method_to_a_page_that_names_it():
    assert {name for name, _ in LINKS} == set(declared_methods())
    assert [name for name, page in LINKS if f"`{name}`" not in (FOLDER / page).read_text(encoding="utf-8")] == []


def test_the_index_starts_with_the_first_choices():
    table = re.search(r"(?m)(^\|.*\n)+", PAGE)[0]
    plain = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", table).replace("`", "")
    headings, _, *rows = (tuple(line.strip("| ").split(" | ")) for line in plain.splitlines())
    assert (headings, tuple(rows)) == (HEADINGS, FIRST_CHOICES)

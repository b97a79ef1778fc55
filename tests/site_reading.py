"""Building a public site, and reading it as a visitor or a crawler would."""

import io
import re
import zipfile
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urldefrag

from typer.testing import CliRunner

from postcensal.cli.main import app


def build_site(study, to, *options):
    CliRunner().invoke(app, ["site", str(study), "--to", str(to), *map(str, options)], catch_exceptions=False)
    return to


class Page(HTMLParser):
    """A page's text without its scripts, the rows of its tables, its ids, and every address in it."""

    def __init__(self, path):
        super().__init__()
        self._words, self._open, self.rows, self.ids, self.addresses, self.tags = [], None, [], [], [], set()
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._open = tag if tag in ("script", "td", "th") else self._open
        self.ids += [value for name, value in attributes if name == "id"]
        self.addresses += [value for name, value in attributes if name in ("href", "src") and value != "data:,"]
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._open = None if tag == self._open else self._open

    def handle_data(self, data):
        self._words += [data] * (self._open != "script")
        if self._open in ("td", "th"):
            self.rows[-1][-1] += data


def files_of(site):
    return {path.relative_to(site).as_posix(): path for path in site.rglob("*") if path.is_file()}


def all_content(site):
    """The text of every file but the styles and scripts, which are the same in every site. A workbook is unpacked."""
    texts = []
    for name, path in files_of(site).items():
        if name.endswith(".xlsx"):
            with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as book:
                texts += [book.read(each).decode() for each in book.namelist() if "theme" not in each]
        elif not name.startswith("assets/"):
            texts.append(name + path.read_text(encoding="utf-8"))
    return re.sub("[0-9a-f]{32,}", "", "\n".join(texts))


def package_faults(site):
    from frictionless import validate  # It is slow to import, and most users of this module do not need it.

    return validate(str(site / "datapackage.json")).flatten(["type", "note"])


def link_faults(site):
    """The links that lead nowhere or out of the site, and the files that cannot be reached from the front page."""
    pages = {path: Page(path) for path in site.rglob("*.html")}

    @cache
    def file_at(folder, file):
        target = (folder / unquote(file)).resolve()
        return target if target.is_file() and target.is_relative_to(site) else None

    faults, waiting = [], [site / "index.html"]
    reached = set(waiting)
    for path in waiting:
        for address in pages[path].addresses if path in pages else ():
            file, anchor = urldefrag(address)
            target = file_at(path.parent, file) if file else path
            if not target or (anchor and anchor not in pages[target].ids):
                faults.append(f"{path.name}: {address}")
            elif target not in reached:
                reached.add(target)
                waiting.append(target)
    return faults + [name for name, path in files_of(site).items() if path not in reached and name[0] != "."]

"""Great Expectations' Data Docs, as pages that ask nothing of the network.

Its own pages load scripts and styles from several hosts, and a logo that carries an id. Only their content is kept.
"""

from collections.abc import Sequence
from html import escape
from html.parser import HTMLParser
from pathlib import Path

from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer
from great_expectations.render.view.view import DefaultJinjaSectionView

from .expectations import Check, suite_result

_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title><link rel="icon" href="data:,">
<style>
body {{ max-width: 70rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif; color: #1a2733 }}
h5 {{ margin: 1.6rem 0 .4rem; font-size: 1.1rem }} table {{ width: 100%; border-collapse: collapse }}
th, td {{ padding: .4rem .6rem; border-bottom: 1px solid #e2e0d9; text-align: left; vertical-align: top }}
.badge {{ padding: 0 .35rem; border-radius: 4px; background: #edf2f7 }} .text-danger {{ color: #b3261e }}
.fa-check-circle::before {{ content: "met"; color: #1b6e3c }} .fa-times::before {{ content: "not met" }}
i {{ font-style: normal; font-weight: 600; white-space: nowrap }}
</style></head>
<body><h1>{title}</h1>{body}<p>Checked and rendered by Great Expectations.</p></body></html>
"""
_KEPT = {"div", "span", "p", "h5", "h6", "table", "thead", "tbody", "tr", "th", "td", "ul", "li", "strong", "em", "i"}


def write_site(title: str, checks: Sequence[Check], folder: Path) -> None:
    """An index, and a page for each check. Pages are numbered, since a source's name may be no file name."""
    folder.mkdir()
    rows = []
    for number, check in enumerate(checks, 1):
        result = suite_result(check)
        # The first section is about Great Expectations' own batch and run, which here have no meaning.
        sections = ValidationResultsPageRenderer().render(result).sections[1:]
        content = _Content()
        for index, section in enumerate(sections, 1):
            document = {"section": section.to_json_dict(), "section_loop": {"index": index}}
            content.feed(DefaultJinjaSectionView().render(document))
        met = f"{sum(bool(each.success) for each in result.results)} of {len(result.results)} expectations met"
        body = f'<p><a href="index.html">{escape(title)}</a>: {met}.</p>{"".join(content.parts)}'
        _write(folder / f"{number}.html", check.title, body)
        rows.append(f'<tr><td><a href="{number}.html">{escape(check.title)}</a></td><td>{met}</td></tr>')
    _write(folder / "index.html", f"Data Docs: {title}", f"<table>{''.join(rows)}</table>")


def _write(path: Path, title: str, body: str) -> None:
    path.write_bytes(_PAGE.format(title=escape(title), body=body).encode())


class _Content(HTMLParser):
    """Text and tables, with nothing that runs, loads or links."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self._in_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_code = tag in ("script", "style")
        if tag in _KEPT:
            kept = "".join(f' {name}="{escape(value or "")}"' for name, value in attrs if name in ("class", "hidden"))
            self.parts.append(f"<{tag}{kept}>")

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        if tag in _KEPT:
            self.parts.append(f"</{tag}>")

    def handle_data(self, data: str) -> None:
        if not self._in_code:
            self.parts.append(escape(data) if data.strip() else " ")

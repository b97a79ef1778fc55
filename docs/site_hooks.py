"""MkDocs hooks that add the repository's README and CONTRIBUTING to the site, and keep links to and from them whole.

A page's links are written as they work in the repository. Here each is turned into the link that works in the site.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
_ADDED = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
"""The site's pages that stand outside docs/, each with its path in the repository."""
_CODE_OR_LINK = re.compile(r"```.*?```|\[(?P<text>[^\[\]]*)\]\((?!\w+:)(?P<path>[^)#\s]+)(?P<anchor>#[^)]*)?\)", re.S)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, path in _ADDED.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    return with_site_links(markdown, page.file.src_uri)


def with_site_links(markdown: str, page: str) -> str:
    """Rewrite a page's links. One to a file that is only in the repository becomes its text and that file's path."""
    folder = posixpath.dirname(_ADDED.get(page, f"docs/{page}"))
    names = {path: name for name, path in _ADDED.items()}

    def rewritten(link: re.Match[str]) -> str:
        if link["path"] is None:
            return link[0]
        target = posixpath.normpath(posixpath.join(folder, link["path"]))
        if target in names or target.startswith("docs/"):
            path = posixpath.relpath(names.get(target, target.removeprefix("docs/")), posixpath.dirname(page) or ".")
            return f"[{link['text']}]({path}{link['anchor'] or ''})"
        if not (ROOT / target).exists():
            return link[0]  # MkDocs reports it.
        return link["text"] if target in link["text"] else f"{link['text']} (`{target}`)"

    return _CODE_OR_LINK.sub(rewritten, markdown)

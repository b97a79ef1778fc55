"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import tomllib

import pytest
from pydantic import ValidationError

from operations import append
from postcensal import estimators
from postcensal.methods.catalogue import Methods
from postcensal.methods.plugins import run_plugin
from postcensal.methods.study_opening import parse_study
from postcensal.study.keys.model import Study
from postcensal.study.loading.inheritance import Likeness
from support import ROOT, command

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"^( *)```{language}\n(.*?)^\1```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [re.sub(f"(?m)^{indent}", "", text) for indent, text in found]


MANUAL_PLUGINS = [
    run_plugin("my_methods.py", blocks(DOCS / "own-methods.md", "python")[0]),
    run_plugin("readers.py", blocks(DOCS / "inputs.md", "python")[0]),
]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def faults_of_a_part(text):
    """All that is wrong with part of a study, but for what it leaves out. Keys outside any table may be a source's."""
    part = tomllib.loads(text)
    loose = {key: part.pop(key) for key in list(part) if key not in Study.model_fields}
    sources = part.get("sources", {}) | ({"loose": loose} if loose else {})
    for series in part.get("series", {}).values():
        for key in Likeness.model_fields:  # They refer to a table that the part leaves out.
            series.pop(key, None)
        series.get("methods", {}).get("baseline", {}).setdefault("use", "projection")  # As `projects` fills it in.
        series.setdefault("publish", next(iter(series.get("methods", [""]))))
    whole = {"kind": "register", "values": ["a"]}
    for table in filter(None, [part.get("geography"), *sources.values()]):
        if "database" not in table:
            table.setdefault("path", "a.csv")
    try:
        sources = {name: whole | keys for name, keys in (sources or {"a": {"path": "a.csv"}}).items()}
        Study.model_validate(part | {"sources": sources}, context=Methods(MANUAL_PLUGINS))
    except ValidationError as error:
        return [f"{fault['loc']}: {fault['msg']}" for fault in error.errors() if fault["type"] != "missing"]
    return []


@pytest.mark.parametrize(
    "text",
    [
        "kep = 1",
        "flags = 3",
        "[geography.shapes]\nlayr = 'a'",
        "[series.a]\nbas = 'a'",
        "[series.a.methods.spree]\nx = 1",
    ],
)
def test_a_wrong_key_in_part_of_a_study_is_noticed(text):
    assert faults_of_a_part(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_examples(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for text in blocks(page, "toml"):
        if "project" in tomllib.loads(text):  # A package's own file.
            continue
        if {"geography", "sources", "series"} <= set(tomllib.loads(text)):
            parse_study(text, page.name)
        else:
            assert not faults_of_a_part(text), text
    names = {}
    for text in blocks(page, "python") if page.name not in ("own-methods.md", "notebook.md") else []:
        exec(text, names)


def test_the_reference_is_current():
    for name, page in runpy.run_path(str(DOCS / "make_reference.py"))["PAGES"].items():
        assert (DOCS / name).read_text(encoding="utf-8") == page(), "Run `make reference`."
        assert not re.findall(r"^ *- `\w+`( \(.*\))?: ( See .*)?$", page(), re.MULTILINE), "A key has no docstring."
    assert [name for name in estimators.__all__ if f"`{name}`" not in (DOCS / "library.md").read_text("utf-8")] == []


def test_the_tutorial(tmp_path, prefect_api):
    page, folder, printed = DOCS / "tutorial.md", tmp_path, {}
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "cd":
            folder /= arguments[0]
            append(folder, "study.toml", "\n".join(["", *blocks(page, "toml")]))
            continue
        run = command(*arguments, api=prefect_api, cwd=folder)
        assert run.returncode == 0, run.stderr
        printed[arguments[0]] = run.stdout
    assert (folder / "counties.xlsx").exists()
    assert "auto" in printed["run"] and "accounting" in printed["run"]


@pytest.mark.parametrize("name", ["blind", "partly blind"])
def test_the_scoreboard_shows_the_recorded_scores(name):
    table = runpy.run_path(str(ROOT / "benchmarks" / "accuracy" / "scoreboard.py"))["table"](name, {})
    assert table in (DOCS / "accuracy" / "scoreboard.md").read_text(encoding="utf-8")

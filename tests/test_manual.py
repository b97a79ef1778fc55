"""The manual's examples run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import tomllib
from collections import Counter
from itertools import pairwise

import pytest
from pydantic import ValidationError
from typer.main import get_command

import postcensal
from operations import append
from postcensal import estimators, methods
from postcensal.cli.main import app
from postcensal.methods.catalogue import Methods, declared_methods
from postcensal.methods.plugins import run_plugin
from postcensal.methods.study_opening import parse_study
from postcensal.study.keys.model import Study
from postcensal.study.loading.inheritance import Likeness
from support import ROOT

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
        if {"geography", "sources", "series"} <= set(keys := tomllib.loads(text)) or "template" in keys:
            parse_study(text, page.name)
        else:
            assert not faults_of_a_part(text), text
    names = {}
    for text in blocks(page, "python") if page.name not in ("own-methods.md", "notebook.md") else []:
        exec(text, names)


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(DOCS / "make_reference.py"))["pages"]().items():
        assert (DOCS / name).read_text(encoding="utf-8") == text, "Run `make reference`."
        assert not re.findall(r"^ *- `\w+`( \(.*\))?: ( (See|It takes) .*)?$", text, re.MULTILINE), "No docstring."


def sections(page, mark):
    """The text under each heading of one depth, by its title."""
    parts = re.findall(
        rf"^{mark} (.*?)\n(.*?)(?=^#{{1,{len(mark)}}} |\Z)", (DOCS / page).read_text("utf-8"), re.S | re.M
    )
    return {title.strip("`"): text for title, text in parts}


def test_the_library_has_every_public_name():
    entries = {name for page in (DOCS / "library").glob("*.md") for name in sections(page, "##")}
    assert {*postcensal.__all__, *methods.__all__, *estimators.__all__} - entries == set()


def test_a_key_is_shown_as_required_only_under_a_method_that_requires_it():
    listed, families = sections("reference.md", "###"), sections("reference.md", "##")
    for name, method in declared_methods().items():
        required = {field.alias or key for key, field in method.model_fields.items() if field.is_required()}
        assert set(re.findall(r"^- `(\w+)` \(required\)", listed[name], re.MULTILINE)) == required, name
        assert families[f"Methods: {method.family}"].lstrip().startswith("### ")
    assert [title for title, text in listed.items() if "Shared" in title and "` (required)" in text] == []
    assert "- `like`: " in families["Copying another table's keys"]


def test_no_table_of_keys_is_listed_twice():
    """Each method lists its own keys, though another may have the same."""
    tables, _, _ = (DOCS / "reference.md").read_text("utf-8").partition("\n## Methods")
    keys = re.findall(r"^ *- (`.*)", tables, re.MULTILINE)
    assert keys and [pair for pair, times in Counter(pairwise(keys)).items() if times > 1] == []


def test_every_command_and_flag_is_in_the_manual():
    listed = sections("commands.md", "##")
    for name, each in get_command(app).commands.items():
        flags = {flag for option in each.params for flag in option.opts + option.secondary_opts if flag[0] == "-"}
        assert set(re.findall(r"--[\w-]+", "".join(re.findall(r"(?m)^\| (`.*?`)", listed[name])))) == flags


@pytest.mark.parametrize(
    ("page", "written", "in_site"),
    [
        ("index.md", "[a](docs/guides/ages.md#b)", "[a](guides/ages.md#b)"),
        ("index.md", "![a](docs/images/report.png)", "![a](images/report.png)"),
        ("index.md", "[a](CONTRIBUTING.md)", "[a](contributing.md)"),
        ("guides/ages.md", "[a](../../README.md#b) [c](race.md)", "[a](../index.md#b) [c](race.md)"),
        ("speed.md", "[the rules](../Makefile)", "the rules (`Makefile`)"),
        ("speed.md", "[a](../absent.py)", "[a](../absent.py)"),
        (
            "index.md",
            "```\n[a](docs/b.md)\n``` [c](https://a.org/docs/b)",
            "```\n[a](docs/b.md)\n``` [c](https://a.org/docs/b)",
        ),
    ],
)
def test_links_are_rewritten_for_the_site(page, written, in_site):
    assert runpy.run_path(str(DOCS / "site_hooks.py"))["with_site_links"](written, page) == in_site


def test_the_tutorial(tmp_path, forked, prefect_api):
    page, folder, printed = DOCS / "tutorial.md", tmp_path, {}
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "cd":
            folder /= arguments[0]
            append(folder, "study.toml", "\n".join(["", *blocks(page, "toml")]))
            continue
        run = forked(*arguments, api=prefect_api, cwd=folder)
        assert run.returncode == 0, run.stderr
        printed[arguments[0]] = run.stdout
    assert (folder / "counties.xlsx").exists()
    assert "auto" in printed["run"] and "accounting" in printed["run"]


@pytest.mark.parametrize("name", ["blind", "partly blind"])
def test_the_scoreboard_shows_the_recorded_scores(name):
    table = runpy.run_path(str(ROOT / "benchmarks" / "accuracy" / "scoreboard.py"))["table"](name, {})
    assert table in (DOCS / "accuracy" / "scoreboard.md").read_text(encoding="utf-8")

"""The rules of docs/architecture.md."""

import ast
import subprocess
import sys
import tomllib

import pytest

from support import ROOT

MAY_IMPORT = {
    "cli": {"flows", "tasks", "report", "validation", "warehouse", "study", "estimators"},
    "flows": {"tasks", "study"},
    "tasks": {"report", "validation", "warehouse", "study", "estimators"},
    "report": {"warehouse", "study"},
    "validation": {"study"},
    "warehouse": {"study"},
    "study": set(),
    "estimators": set(),
}
ONLY_IN = {"duckdb": {"warehouse"}, "great_expectations": {"validation"}, "prefect": {"flows", "tasks"}}


def imports(folder):
    """The file, whether the import is of the project's own, and the first name of what it imports."""
    for path in (ROOT / folder).rglob("*.py"):
        package = path.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, False, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                start = package[: len(package) + 1 - node.level] if node.level else ()
                for alias in node.names:
                    yield path, bool(node.level), [*start, *filter(None, (node.module or "").split(".")), alias.name][0]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_follow_the_layers(folder):
    for path, own, name in imports(folder):
        if own:
            assert name in MAY_IMPORT[folder] | {folder}, f"{path} imports {name}"
        else:
            assert name != "postcensal", f"{path} should use a relative import"
            assert folder in ONLY_IN.get(name, {folder}), f"{path} imports {name}"
            if folder == "estimators":
                assert name in {"numpy", "scipy", "pandas", *sys.stdlib_module_names}, f"{path} imports {name}"


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT) for folder in MAY_IMPORT for path in (ROOT / folder).rglob("*.py")}
    assert set(listed) == {".".join(["postcensal", *folder.parts]) for folder in folders}


def test_the_estimators_load_no_part_of_the_pipeline():
    code = "import sys, postcensal.estimators; print({'prefect', 'duckdb', 'great_expectations'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

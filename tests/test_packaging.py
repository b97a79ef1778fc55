"""What is installed, and what it loads. `make lint` checks the layers."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import metadata, packages_distributions, version

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

from postcensal.cli.main import app
from support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PACKAGES = sorted(path.parent.name for path in ROOT.glob("*/__init__.py"))
MODULES_OF_EXTRAS = {"flows/cluster.py": "dask"}
"""The modules that are imported only when an extra is in use, and that extra."""
PYTHONS = [f"3.{minor}" for minor in range(30) if f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])]


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def imported_modules(path):
    """The top-level names that a file imports from outside the standard library and postcensal."""
    modules = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.append(node.module)
    return {module.partition(".")[0] for module in modules} - {*sys.stdlib_module_names, "postcensal"}


@pytest.fixture(scope="module")
def distributions():
    """A function from the names of modules to the names of the distributions that provide them."""
    providers = packages_distributions()
    return lambda modules: {canonicalize_name(providers.get(module, [module])[0]) for module in modules}


def test_the_product_imports_only_what_is_declared(distributions):
    undeclared = {}
    for path in [ROOT / "__init__.py", *(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))]:
        file = path.relative_to(ROOT).as_posix()
        declared = names(PROJECT["dependencies"] + EXTRAS.get(MODULES_OF_EXTRAS.get(file), []))
        undeclared |= dict.fromkeys(distributions(imported_modules(path)) - declared, file)
    assert undeclared == {}


def test_the_tests_import_only_what_is_declared(distributions):
    tests = ROOT / "tests"
    imported = set().union(*map(imported_modules, tests.rglob("*.py"))) - {path.stem for path in tests.iterdir()}
    assert distributions(imported) - names(PROJECT["dependencies"]).union(*map(names, EXTRAS.values())) == set()


@pytest.mark.parametrize(("file", "extras"), [("requirements.txt", []), ("requirements-dev.txt", list(EXTRAS))])
def test_every_dependency_is_pinned_within_its_declared_range(file, extras):
    pins = [Requirement(line) for line in (ROOT / file).read_text().splitlines()]
    for declared in map(Requirement, PROJECT["dependencies"] + [text for extra in extras for text in EXTRAS[extra]]):
        if declared.name != PROJECT["name"]:
            versions = [each.version for pin in pins if pin.name == declared.name for each in pin.specifier]
            assert versions and all(map(declared.specifier.contains, versions)), f"{declared}: run `make pins`."


def test_every_dependency_installs_on_every_python_that_is_claimed():
    """Older versions are left out, because they may have other pins than those that are installed here."""
    claimed = PYTHONS[PYTHONS.index(f"3.{sys.version_info.minor}") :]
    for name in names(PROJECT["dependencies"]):
        supported = SpecifierSet(metadata(name).get("Requires-Python", ""))
        assert [python for python in claimed if python not in supported] == [], name


@pytest.mark.parametrize("file", ["README.md", "CONTRIBUTING.md", "Makefile"])
def test_the_range_of_python_versions_is_stated_alike(file):
    assert f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in (ROOT / file).read_text(encoding="utf-8")


def test_the_command_shows_the_installed_version():
    assert CliRunner().invoke(app, ["--version"]).stdout.startswith(f"postcensal {version('postcensal')}+")


def test_every_package_has_quick_tests(folders_with_quick_tests):
    assert set(PACKAGES) - folders_with_quick_tests == set(), "`make quick` runs no test of these packages."


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [path.parent for path in ROOT.glob("*/__init__.py")]
    folders = {path.parent.relative_to(ROOT) for top in tops for path in top.rglob("*.py")}
    assert set(listed) - {"postcensal"} == {".".join(["postcensal", *folder.parts]) for folder in folders}


def test_the_estimators_load_no_part_of_the_pipeline():
    code = "import sys, postcensal.estimators; print({'prefect', 'duckdb', 'great_expectations'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

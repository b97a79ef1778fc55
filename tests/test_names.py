"""Each module and class of the product has a name of its own, so that a search for it finds one thing."""

import ast
from collections import Counter

from support import ROOT

PACKAGES = [path.parent for path in ROOT.glob("*/__init__.py")]
MODULES = [path for package in PACKAGES for path in package.rglob("*.py") if path.name != "__init__.py"]


def repeated(names):
    return [name for name, times in Counter(names).items() if times > 1]


def test_no_two_modules_have_the_same_name():
    assert MODULES and not repeated(path.name for path in MODULES)


def test_no_two_classes_have_the_same_name():
    nodes = [node for path in MODULES for node in ast.parse(path.read_text(encoding="utf-8")).body]
    assert not repeated(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))

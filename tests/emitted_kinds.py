"""Reads the product's source, and lists each place that makes a finding, with its kind and severity."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]

MAKERS = {
    "Finding": (["severity", "kind"], None),
    "finding": (["severity", "kind"], None),
    "add_finding": (["severity", "kind"], None),
    "row_findings": (["source", "extract", "rows", "severity", "kind"], None),
    "Rule": (["expectation", "kind"], "error"),
    "warn": (["kind"], "warning"),
    "warning": (["kind"], "warning"),
    "note": (["kind"], "note"),
    "add": (["kind", "message", "file", "line", "severity"], "note"),
    "add_for_rows": (["rows", "kind", "message", "severity"], "note"),
    "left_out": (["rows", "kind"], "note"),
}
"""What makes a finding, with its first parameters and its default severity. A function that passes its own parameter
`kind` on must be listed here too, or else its kinds count as unknown."""
TUPLES = {
    "structures/people/facility_list.py": ["kind", "message", "areas", "dated"],
    "validation/across_sources/row_dates.py": ["kind", "message"],
    "validation/one_source/survey_checks.py": ["severity", "kind", "column", "rows", "message"],
}
"""The files that describe a warning or an error as a tuple, with the tuple's items."""
RELAYS = {
    "tasks/estimate/completing.py": "kind",
    "tasks/housing/housing_findings.py": "kind",
    "validation/across_sources/row_dates.py": "kind",
    "validation/row_findings.py": "last.kind",
    "validation/one_source/suites.py": "rule.kind",
    "validation/one_source/survey_checks.py": "kind",
}
"""The files that take a kind from one of those tuples, from a `Rule` or from another finding, and how they write it."""


@dataclass(frozen=True)
class Emission:
    kind: str | None
    """None if the source does not show it."""
    severities: frozenset[str]
    """Empty if the source does not show it."""
    file: str
    line: int


def in_product() -> list[Emission]:
    paths = [path for top in ROOT.glob("*/__init__.py") for path in top.parent.rglob("*.py")]
    return in_sources({path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in sorted(paths)})


def in_sources(sources: dict[str, str]) -> list[Emission]:
    trees = {file: ast.parse(text) for file, text in sources.items()}
    shared = {name: text for tree in trees.values() for name, text in _constants(tree) if name[0] != "_"}
    return [each for file, tree in trees.items() for each in _File(file, shared | dict(_constants(tree))).read(tree)]


def _constants(tree: ast.Module) -> Iterator[tuple[str, str]]:
    for node in (node for node in tree.body if isinstance(node, ast.Assign)):
        names, values = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
        for name, value in zip(names, values, strict=False):
            if isinstance(name, ast.Name) and name.id.isupper() and isinstance(getattr(value, "value", None), str):
                yield name.id, value.value


@dataclass
class _File:
    name: str
    constants: dict[str, str]

    def read(self, node, names=None, function=None) -> Iterator[Emission]:
        """`names` has what each local name was last bound to."""
        names = {} if names is None else names
        if isinstance(node, ast.FunctionDef):
            names[node.name] = node
            names, function = dict(names), node
        for child in ast.iter_child_nodes(node):
            yield from self.read(child, names, function)
        if isinstance(node, ast.Assign):
            targets, values = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            for target, value in zip(targets, values, strict=False):
                if isinstance(target, ast.Name) and target.id not in _names_in(value):
                    names[target.id] = value
        for given in self._findings_made_by(node, names):
            if "kind" in given and not self._is_passed_on(given["kind"], function):
                severities = frozenset(self._texts(given.get("severity"), names)) - {None}
                yield from (
                    Emission(kind, severities, self.name, node.lineno) for kind in self._texts(given["kind"], {})
                )

    def _findings_made_by(self, node, names) -> Iterator[dict[str, ast.expr]]:
        if isinstance(node, ast.Call):
            yield from (given for _, given in self._bound(node.func, node.args, node.keywords, names))
        elif isinstance(node, ast.Tuple) and len(node.elts) == len(items := TUPLES.get(self.name, [])) > 0:
            given = {"severity": ast.Constant("warning")} | dict(zip(items, node.elts, strict=True))
            if isinstance(given["kind"], ast.Constant) and ast.unparse(given["message"]) == "text":
                yield given

    def _bound(self, called, arguments, keywords, names):
        """Yields the parameters that are still open after a call, and the arguments that it has been given."""
        for parameters, given in self._makers(called, names):
            by_name = {each.arg: each.value for each in keywords}
            yield parameters[len(arguments) :], given | dict(zip(parameters, arguments, strict=False)) | by_name

    def _makers(self, called, names):
        name = getattr(called, "attr", None) or getattr(called, "id", None)
        local = names.get(name) if isinstance(called, ast.Name) else None
        if isinstance(called, ast.IfExp):
            yield from (*self._makers(called.body, names), *self._makers(called.orelse, names))
        elif isinstance(called, ast.Call) and ast.unparse(called.func) == "partial":
            yield from self._bound(called.args[0], called.args[1:], called.keywords, names)
        elif isinstance(local, ast.expr):
            yield from self._makers(local, names)
        elif name in MAKERS and not _is_namesake(name, ast.unparse(called), local, self.name):
            parameters, severity = MAKERS[name]
            yield parameters, {"severity": ast.Constant(severity)}

    def _is_passed_on(self, kind, function) -> bool:
        is_parameter = function and function.name in MAKERS and "kind" in [each.arg for each in function.args.args]
        return ast.unparse(kind) in ("kind" if is_parameter else None, RELAYS.get(self.name))

    def _texts(self, node, names) -> list[str | None]:
        if isinstance(node, ast.IfExp):
            return [*self._texts(node.body, names), *self._texts(node.orelse, names)]
        if isinstance(node, ast.Name):
            return self._texts(names[node.id], names) if node.id in names else [self.constants.get(node.id)]
        return [node.value if isinstance(node, ast.Constant) else None]


def _names_in(node) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _is_namesake(name, written, local, file) -> bool:
    """Whether a call has a maker's name, but is of something else, such as a set's `add` or a logger's `warning`."""
    if local:
        return "kind" not in [each.arg for each in local.args.args]
    if name == "add":
        return "notes" not in written and file != "readers/common/notes.py"
    return name == "warning" or written == "warnings.warn"

"""What is installed, and what it loads. `make lint` checks the layers."""

import subprocess
import sys
import tomllib

from support import ROOT


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [path.parent for path in ROOT.glob("*/__init__.py")]
    folders = {path.parent.relative_to(ROOT) for top in tops for path in top.rglob("*.py")}
    assert set(listed) - {"postcensal"} == {".".join(["postcensal", *folder.parts]) for folder in folders}


def test_the_estimators_load_no_part_of_the_pipeline():
    code = "import sys, postcensal.estimators; print({'prefect', 'duckdb', 'great_expectations'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

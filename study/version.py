"""Identifies the code and the library versions that made a release."""

import hashlib
import platform
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("duckdb", "great-expectations", "numpy", "pandas", "prefect", "scipy")
_COMPUTING = ("estimators", "methods", "readers", "structures", "study", "tasks", "validation", "warehouse")
_CODE_FILES = ("*.py", "*.csv", "*.toml", "*.jinja")


@cache
def version_with_code_hash() -> str:
    """Returns the product's version with a hash of its code, so that an edited checkout never reuses older results."""
    digest = hashlib.sha256()
    for path in code_files():
        digest.update(path.read_bytes())
    return f"{version('postcensal')}+{digest.hexdigest()[:12]}"


def code_files() -> Iterator[Path]:
    """Yields the product's files that can affect a figure or a finding."""
    root = Path(__file__).parent.parent
    for folder in _COMPUTING:
        yield from sorted(path for pattern in _CODE_FILES for path in (root / folder).rglob(pattern))


@cache
def code_fingerprint() -> str:
    """Identifies the code that figures depend on. Results are reused between runs or machines only if it is equal."""
    return ", ".join(
        [
            f"postcensal {version_with_code_hash()}",
            *(f"{name} {version(name)}" for name in ("numpy", "pandas", "scipy")),
        ]
    )


def versions() -> dict[str, str]:
    """Returns the versions of the product, of Python and of the main libraries."""
    return {"postcensal": version_with_code_hash(), "python": platform.python_version()} | _library_versions()


@cache
def _library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES}


def digest(*parts: object) -> str:
    """Returns a hash of values. The `repr` of each must describe it in full."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()

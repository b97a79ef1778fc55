"""What made a release."""

import hashlib
import platform
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("duckdb", "great-expectations", "numpy", "pandas", "prefect", "scipy")
_COMPUTING = ("estimators", "methods", "readers", "structures", "study", "tasks", "validation", "warehouse")


@cache
def build() -> str:
    """The product's version and a digest of its code, so that an edited checkout never reuses older work."""
    digest = hashlib.sha256()
    for path in code_files():
        digest.update(path.read_bytes())
    return f"{version('postcensal')}+{digest.hexdigest()[:12]}"


def code_files() -> Iterator[Path]:
    """The product's files that can bear on a figure or a finding."""
    root = Path(__file__).parent.parent
    for folder in _COMPUTING:
        yield from sorted(path for pattern in ("*.py", "*.csv", "*.toml") for path in (root / folder).rglob(pattern))


@cache
def code_fingerprint() -> str:
    """The code that a figure depends on. Work is shared, between runs or machines, only where this is the same."""
    return ", ".join([f"postcensal {build()}", *(f"{name} {version(name)}" for name in ("numpy", "pandas", "scipy"))])


def versions() -> dict[str, str]:
    return {"postcensal": build(), "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def digest(*parts: object) -> str:
    """A key for content that its `repr` describes in full."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()

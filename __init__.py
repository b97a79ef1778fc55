"""Yearly estimates for states, counties and other areas, from a census, registers and surveys.

`estimate` computes a study in memory, `run` makes a release as the command does, and `open_release` reads one. The
mathematics is in `postcensal.estimators`. Importing this package loads none of them until they are used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from .api.in_memory import StudyResult, estimate
    from .api.stored import StoredRelease, open_release, run
    from .study.errors import FindingsError, InputError, PostcensalError

    __version__: str

__all__ = [
    "FindingsError",
    "InputError",
    "PostcensalError",
    "StoredRelease",
    "StudyResult",
    "estimate",
    "open_release",
    "run",
]

_MODULE_OF = {
    **dict.fromkeys(["StudyResult", "estimate"], ".api.in_memory"),
    **dict.fromkeys(["StoredRelease", "open_release", "run"], ".api.stored"),
    **dict.fromkeys(["FindingsError", "InputError", "PostcensalError"], ".study.errors"),
}
_PUBLIC_PACKAGES = ("estimators", "methods")

if not _TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name in _MODULE_OF:
            with _import_module(".api.python_warnings", __name__).keeping_warnings_visible():
                return getattr(_import_module(_MODULE_OF[name], __name__), name)
        if name in _PUBLIC_PACKAGES:
            return _import_module(f".{name}", __name__)
        if name == "__version__":
            return _import_module("importlib.metadata").version("postcensal")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_PUBLIC_PACKAGES, "__version__"]

"""The declaration of every method. Each module of this package is read; nothing else lists the methods."""

from functools import cache
from importlib import import_module
from pkgutil import walk_packages

from .base import DECLARED, Method

__all__ = ["Method", "declared_methods"]


@cache
def declared_methods() -> dict[str, type[Method]]:
    """Every method by the name that `use` gives it."""
    for module in walk_packages(__path__, f"{__name__}."):
        import_module(module.name)
    return dict(DECLARED)

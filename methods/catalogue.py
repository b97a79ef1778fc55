"""The methods that a study may use. They are found by importing every module of this package."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

from ..study.errors import InputError, nearest_name, suggestion
from ..study.keys.declaration import Code
from .base import Method, reporting_plugin_errors
from .plugins import Plugin, definition_site, installed, methods_in


@cache
def declared_methods() -> dict[str, type[Method]]:
    """The product's own methods, by the name that `use` gives them."""
    modules = walk_packages([str(Path(__file__).parent)], f"{__package__}.")
    return {method.name: method for module in modules for method in methods_in(import_module(module.name))}


class Methods:
    """The methods available to one study: the product's own, those of installed packages, and those of its plugins."""

    def __init__(self, plugins: Iterable[Code] = ()) -> None:
        self.plugins = {plugin.file: plugin for plugin in plugins}
        offered, self.faults = installed()
        modules = [sys.modules[plugin.module] for plugin in self.plugins.values() if isinstance(plugin, Plugin)]
        own = [method for module in modules for method in methods_in(module)]
        self.by_name: dict[str, list[type[Method]]] = {}
        for method in dict.fromkeys([*declared_methods().values(), *offered, *own]):
            self.by_name.setdefault(method.name, []).append(method)

    def find(self, name: str, hint: str = "") -> type[Method]:
        """The method with this name. Raises `InputError` if there is none, or more than one."""
        if name not in self.by_name:
            is_misspelt = nearest_name(name, self.by_name) is not None
            near = suggestion(name, self.by_name) if is_misspelt else "Run `postcensal methods` for the list."
            raise InputError(" ".join(filter(None, [f'Unknown method "{name}".', near, hint, *self.faults])))
        first, *others = self.by_name[name]
        if others:
            taken = definition_site(first) if first.defined_in else "postcensal"
            raise InputError(
                f'{definition_site(others[0])}: {taken} already has a method named "{name}". Rename this one.'
            )
        return first

    def declare(self, options: dict[str, object]) -> Method:
        """The method that `use` names, with these options. Raises `ValueError` if they are invalid."""
        misspelt = [key for key, value in options.items() if isinstance(value, str) and value in self.by_name]
        hint = (
            f'If "{misspelt[0]}" is meant to name the method, write "use".'
            if misspelt
            else 'Under a label of your own, name the method with use = "...".'
        )
        try:
            method = self.find(str(options["use"]), hint)
            with reporting_plugin_errors(method.defined_in, ValueError):
                return method.model_validate(options)
        except InputError as error:
            raise ValueError(str(error)) from None

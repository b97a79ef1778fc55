"""Methods and readers from outside the product: the files that a study lists, and installed packages."""

import inspect
import linecache
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import pandas as pd

from ..study.errors import InputError, count, listed, suggestion
from ..study.extract import Snapshot
from ..study.keys.declaration import Code, Declaration
from .base import Method, reporting_plugin_errors

ENTRY_POINTS = "postcensal.methods"


class Plugin(Code):
    """A plugin file that has been run. Unpickling one runs its text, so that a worker has the classes that it
    defines."""

    def __reduce__(self) -> tuple[object, tuple[str, str]]:
        return run_plugin, (self.file, self.text)

    @property
    def module(self) -> str:
        """The name of its module, which is unique to its file name and text."""
        return f"postcensal_plugin_{self.sha256[:16]}_{self.file.encode().hex()}"


def read_plugin(file: str, folder: Path) -> Plugin:
    """Reads and runs a plugin file, whose path is relative to `folder`."""
    path = folder / Path(file).expanduser()
    try:
        text = path.read_bytes().decode()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Correct plugins in the study file.") from None
    except ValueError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    return run_plugin(file, text)


def run_plugin(file: str, text: str) -> Plugin:
    """Runs a plugin from the text that the release records, never from cached bytecode."""
    plugin = Plugin(file, text)
    source = text.removeprefix("\ufeff")
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    if plugin.module not in sys.modules:
        module = sys.modules[plugin.module] = ModuleType(plugin.module)
        module.__file__ = file
        try:
            with reporting_plugin_errors(plugin):
                exec(compile(source, file, "exec", dont_inherit=True), vars(module))
                if methods_in(module) or not _functions_in(module):
                    _register_methods(methods_in(module), plugin)
        except BaseException:
            del sys.modules[plugin.module]
            raise
    return plugin


@dataclass(frozen=True)
class PluginReader:
    """The function of a plugin that a table names in `reader`."""

    name: str
    function: Callable[..., object]
    plugin: Code

    def __call__(self, *paths: Path) -> pd.DataFrame:
        with reporting_plugin_errors(self.plugin):
            frame = self.function(*paths)
        if not isinstance(frame, pd.DataFrame):
            found = "nothing" if frame is None else f"a {type(frame).__name__}"
            raise InputError(f"{self._site}: {self.name} returned {found}. Make it return a pandas DataFrame.")
        return frame

    def calls(self, files: list[Snapshot]) -> list[list[Snapshot]]:
        """The files of each call: one at a time, or all together if the function takes several."""
        parameters = inspect.signature(self.function).parameters.values()
        positional = [each for each in parameters if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)]
        needed = sum(each.default is each.empty for each in positional)
        if any(each.kind is each.VAR_POSITIONAL for each in parameters) or needed == len(files):
            return [files]
        if positional and needed <= 1:
            return [[file] for file in files]
        raise InputError(
            f"{self._site}: {self.name} takes {count(needed, 'file')}, but the table has {len(files)} "
            f"({listed(file.name for file in files)}). Give it one parameter, or one for each file in path."
        )

    @property
    def _site(self) -> str:
        return f"{self.plugin.file}, line {inspect.unwrap(self.function).__code__.co_firstlineno}"


def find_reader(name: str, plugins: Sequence[Code]) -> PluginReader:
    """The function with this name. Raises `InputError` if no plugin defines one, or several do."""
    offered = {each: _functions_in(sys.modules[run_plugin(each.file, each.text).module]) for each in plugins}
    found = [PluginReader(name, functions[name], plugin) for plugin, functions in offered.items() if name in functions]
    if len(found) > 1:
        raise InputError(f'{listed(each.plugin.file for each in found)} each define the reader "{name}". Rename one.')
    if not found:
        names = [each for functions in offered.values() for each in functions]
        hint = suggestion(name, names) if names else 'List its file at the top of the study: plugins = ["readers.py"].'
        raise InputError(f'reader names "{name}", but no plugin defines that function. {hint}')
    return found[0]


def _functions_in(module: ModuleType) -> dict[str, Callable[..., object]]:
    """The functions that are defined in a module, by name. Those that it only imports are not recorded with it."""
    return {
        name: each
        for name, each in vars(module).items()
        if callable(each) and inspect.isfunction(inspect.unwrap(each)) and each.__module__ == module.__name__
    }


@cache
def installed() -> tuple[list[type[Method]], list[str]]:
    """The methods that installed packages offer, and an error message for each package that cannot be loaded."""
    methods, faults = [], []
    for entry in entry_points(group=ENTRY_POINTS):
        package = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.name
        try:
            spec = find_spec(entry.module)
            if spec is None or spec.origin is None:
                raise InputError(f"There is no module {entry.module}. Install the package again.")
            with reporting_plugin_errors(Code(spec.origin, "")):
                offered = entry.load()
            for method in methods_in(offered) if inspect.ismodule(offered) else [offered]:
                module = sys.modules[method.__module__]
                _register_methods([method], Code(inspect.getfile(module), inspect.getsource(module), package=package))
                methods.append(method)
        except Exception as error:
            faults.append(f"The methods of {package} cannot be loaded. {error}")
    return methods, faults


def methods_in(module: ModuleType) -> list[type[Method]]:
    """The classes defined in a module that are methods with a name of their own."""
    classes = [each for each in vars(module).values() if inspect.isclass(each) and each.__module__ == module.__name__]
    return [each for each in dict.fromkeys(classes) if issubclass(each, Method) and "name" in vars(each)]


def _register_methods(methods: list[type[Method]], code: Code) -> None:
    """Records where outside methods are defined, and checks that each has the required members."""
    if not methods:
        raise InputError(f'{code.file} defines no method. Write a subclass of Method that has name = "...".')
    for method in methods:
        method.defined_in = code
        lacking = [key for key in ("name", "family", "citation") if not isinstance(getattr(method, key, None), str)]
        if lacking := lacking + (["estimate"] if method.estimate is Method.estimate else []):
            raise InputError(f"{definition_site(method)}: {method.__name__} lacks {' and '.join(lacking)}. Add that.")
        method.model_rebuild()


def definition_site(method: type[Declaration]) -> str:
    """The file and line at which a method is defined."""
    return f"{inspect.getfile(method)}, line {inspect.getsourcelines(method)[1]}"

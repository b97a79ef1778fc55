"""Opening a study with its methods, from its file or from the record of a release."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..study.errors import InputError, listed
from ..study.keys.declaration import Code, Declaration
from ..study.keys.key_descriptions import summary_of
from ..study.keys.model import Study
from ..study.loading import parsing
from ..study.loading.cross_references import Fault, link_faults
from ..study.loading.parsing import Workspace
from ..study.loading.paths import data_folder, output_dir, study_path
from .base import methods_of, reporting_plugin_errors
from .catalogue import Methods, declared_methods
from .plugins import read_plugin, run_plugin

Record = Sequence[Mapping[str, Any]]
"""The `plugins` of a manifest."""


def open_study(study: str | Path, out: str | Path | None = None, data_dir: str | Path | None = None) -> Workspace:
    path, folder = study_path(study), data_folder(study, data_dir)
    text = parsing.study_text(path)
    return Workspace(parse_study(text, str(path), methods_for(path, text)), text, path, folder, output_dir(path, out))


def methods_for(path: Path, text: str) -> Methods:
    """The methods that a study may use. This runs its plugins, whose paths start from the study's folder."""
    return Methods(read_plugin(file, path.absolute().parent) for file in parsing.listed_plugins(text, str(path)))


def parse_study(text: str, file: str, methods: Methods | None = None) -> Study:
    """Every fault of a kind is reported at once, each with its place in `file`."""
    study = parsing.validated(text, file, methods or Methods())
    if faults := link_faults(study) or list(_option_faults(study)):
        parsing.refuse(faults, file, text)
    return study


def record_of(study: Study) -> list[dict[str, Any]]:
    """The outside code that a release rests on, and enough of each method to describe it without running that."""
    used = dict.fromkeys(type(method) for series in study.series.values() for method in series.methods.values())
    return [
        vars(code)
        | {"sha256": code.sha256}
        | {"methods": {method.name: _description(method) for method in used if method.defined_in == code}}
        for code in study.code
    ]


def described_study(text: str, file: str, record: Record) -> Study:
    """A release's study, for reading only. No outside code is run, and today's checks are not held against it."""
    return parsing.validated(text, file, _Descriptions(record))


def runnable_study(text: str, file: str, record: Record, *, run_plugins: bool) -> Study:
    files = [each for each in record if not each["package"]]
    if not run_plugins and not any(each["methods"] for each in files):
        # What a reader returned is in the warehouse, so its code need not be run.
        return parse_study(text, file, Methods(Code(each["file"], each["text"]) for each in files))
    if not run_plugins:
        raise InputError(
            f"{file} has code of its own ({listed(each['file'] for each in files)}), and code from a warehouse is "
            "never run unasked. Read it under plugins in the release's manifest. If you trust it, add --run-plugins."
        )
    return parse_study(text, file, Methods(run_plugin(each["file"], each["text"]) for each in files))


def _option_faults(study: Study) -> Iterator[Fault]:
    for name, series in study.series.items():
        for label, method in methods_of(series).items():
            try:
                if method.needs_base and not series.base:
                    raise ValueError(f"{method.name} starts from a census. Give the series base and base_year.")
                with reporting_plugin_errors(method.defined_in, ValueError):
                    method.check(series, study)
            except ValueError as error:
                yield f"series.{name}.methods.{label}", str(error)


def _description(method: type[Declaration]) -> dict[str, str]:
    return {"family": method.family, "citation": method.citation, "summary": summary_of(method)}


class _Descriptions:
    def __init__(self, record: Record) -> None:
        self.plugins = {each["file"]: Code(each["file"], each["text"]) for each in record}
        self._outside = {name: about for each in record for name, about in each["methods"].items()}

    def declare(self, options: dict[str, object]) -> Declaration:
        if (about := self._outside.get(name := str(options["use"]))) is None:
            return declared_methods()[name].model_validate(options)
        members = {"name": name, "family": about["family"], "citation": about["citation"], "__doc__": about["summary"]}
        stand_in: Any = type(name, (Declaration,), members | {"__module__": __name__})
        return stand_in.model_validate({key: options[key] for key in options.keys() & Declaration.model_fields})

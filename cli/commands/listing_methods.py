"""The `methods` command."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...study.errors import InputError
from ...study.loading.paths import STUDY_FILE, study_path
from ..terminal import print_status, print_table

if TYPE_CHECKING:
    from ...methods import Method


def methods(
    name: Annotated[str | None, typer.Argument(help="A method, to see its options.")] = None,
    study: Annotated[
        Path | None,
        typer.Option(
            "--study",
            metavar="STUDY",
            help="Also list the methods of this study's plugins. Default: the study in this folder.",
        ),
    ] = None,
) -> None:
    """List the methods, or show one method's options."""
    from ...methods import Method
    from ...methods.catalogue import Methods, declared_methods
    from ...methods.plugins import definition_site
    from ...methods.study_opening import methods_for
    from ...study.keys.key_descriptions import options_of, summary_of
    from ...study.loading.parsing import study_text

    if name and name not in declared_methods() and (name.endswith(".toml") or Path(name, STUDY_FILE).is_file()):
        name, study = None, Path(name)
    path = study_path(study or ".") if study or Path(STUDY_FILE).is_file() else None
    try:
        known = methods_for(path, study_text(path)) if path else Methods()
    except InputError as error:
        if study:
            raise
        print_status(f"Warning: the study in this folder is ignored, because it cannot be loaded. {error}")
        known = Methods()
    if name is None:
        _list_methods(method for same_name in known.by_name.values() for method in same_name)
        for fault in known.faults:
            print_status(f"Warning: {fault}")
        return
    method = known.find(name)
    print(f"{name}: {summary_of(method)}\nSource: {method.citation}\nCode: {definition_site(method)}")
    for title, options in (
        ("Options", options_of(method, without=Method)),
        ("Options of every method", options_of(Method)),
    ):
        if options:
            print_table(title, ["Key", "Default", "Meaning"], options, text_columns=3)


def _list_methods(available: Iterable["type[Method]"]) -> None:
    """Prints the methods to start with, the product's others by name, and any from plugins with what they do."""
    from ...methods.catalogue import declared_methods
    from ...methods.first_choices import FIRST_CHOICES, HEADINGS
    from ...study.keys.key_descriptions import summary_of

    ordered = sorted(available, key=lambda method: (method.family, method.name))
    built_in, first = set(declared_methods().values()), {choice.name for choice in FIRST_CHOICES}
    others = [method for method in ordered if method in built_in and method.name not in first]
    families = [
        (family, ", ".join(method.name for method in members))
        for family, members in groupby(others, lambda method: method.family)
    ]
    print_table("Methods to start with", HEADINGS, FIRST_CHOICES, text_columns=3)
    print_table("The other methods", ["Family", "Methods"], families, text_columns=2)
    if added := [(method.family, method.name, summary_of(method)) for method in ordered if method not in built_in]:
        print_table("Methods from plugins", ["Family", "Method", "What it does"], added, text_columns=3)
    print("\nFor what a method does, and its options: postcensal methods NAME")


COMMANDS = (methods,)

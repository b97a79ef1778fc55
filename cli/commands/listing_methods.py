"""The `methods` command."""

from pathlib import Path
from typing import Annotated

import typer

from ...study.errors import InputError
from ...study.loading.paths import STUDY_FILE, study_path
from ..terminal import print_status, print_table


def methods(
    name: Annotated[str | None, typer.Argument(help="A method, to see its options.")] = None,
    study: Annotated[
        Path | None,
        typer.Option("--study", metavar="STUDY", help="Add this study's plugins. Default: the study in this folder."),
    ] = None,
) -> None:
    """List the methods, or show one method's options."""
    from ...methods import Method
    from ...methods.automatic.auto import Auto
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
        rows = sorted(
            (each.family, each.name, summary_of(each)) for same_name in known.by_name.values() for each in same_name
        )
        rows.sort(key=lambda row: row[1] != Auto.name)
        print_table("Methods", ["Family", "use", "What it does"], rows, text_columns=3)
        print(f"\nFor each area's population, start with {Auto.name}. Use another when you need a named method.")
        print("For a method's options: postcensal methods NAME")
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


COMMANDS = (methods,)

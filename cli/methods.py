"""The `methods` command."""

from typing import Annotated

import typer

from ..study.errors import InputError, suggestion
from .terminal import print_table


def methods(name: Annotated[str | None, typer.Argument(help="A method, to see its options.")] = None) -> None:
    """List the methods, or show one method's options."""
    from ..study.methods import Method, declared_methods
    from ..study.methods.describe import options_of, summary_of

    declared = declared_methods()
    if name is None:
        rows = sorted((method.family, method.name, summary_of(method)) for method in declared.values())
        print_table("Methods", ["Family", "use", "What it does"], rows, text_columns=3)
        print("\nFor a method's options: postcensal methods NAME")
        return
    if name not in declared:
        raise InputError(f'Unknown method "{name}". {suggestion(name, declared)}')
    method = declared[name]
    print(f"{name}: {summary_of(method)}\nSource: {method.citation}")
    for title, options in (
        ("Options", options_of(method, without=Method)),
        ("Options of every method", options_of(Method)),
    ):
        if options:
            print_table(title, ["Key", "Default", "Meaning"], options, text_columns=3)


COMMANDS = (methods,)

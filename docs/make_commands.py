"""Writes commands.md from the declarations of the command line."""

import re
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from postcensal.cli.main import EXIT_CODES, app

_LEAD = """\
# Commands

`postcensal COMMAND --help` prints a command's entry, and `postcensal --version` prints the version. What is in square
brackets may be left out.

<!-- `make reference` writes this page, from cli/. -->
"""
_CODE = re.compile(r"--[a-z-]+|\[\[?[a-z]+\]\]?")


def pages() -> dict[str, str]:
    commands: dict[str, Any] = get_command(app).commands
    lines = [_LEAD, "| Command | Purpose |", "|---|---|"]
    lines += [f"| [`{name}`](#{name}) | {_paragraphs(command)[0]} |" for name, command in commands.items()]
    lines += ["", "## Exit codes", "", "| Code | Meaning |", "|---|---|"]
    lines += [*(f"| {code} | {meaning} |" for code, meaning in EXIT_CODES.items()), ""]
    for name, command in commands.items():
        lines += _section(name, command)
    return {"commands.md": "\n".join(lines)}


def _section(name: str, command: Any) -> Iterator[str]:
    parameters = sorted((each for each in command.params if not each.hidden), key=_is_option)
    usage = [_written(each) for each in parameters if each.required or not _is_option(each)]
    usage += ["[OPTIONS]"] * any(_is_option(each) and not each.required for each in parameters)
    yield from [f"## `{name}`", "", " ".join(_paragraphs(command)), ""]
    yield from ["```text", " ".join(["postcensal", name, *usage]), "```", ""]
    yield from ["| Argument or option | Meaning |", "|---|---|"]
    yield from (f"| `{_written(each)}` | {_meaning(each)} |" for each in parameters)
    yield ""


def _is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _written(parameter: Any) -> str:
    """Return a parameter as it is typed, such as `--year Y` or `[DIR]`."""
    value = (parameter.metavar or parameter.name.upper()).strip("[]")
    if not _is_option(parameter):
        return value if parameter.required else f"[{value}]"
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _meaning(parameter: Any) -> str:
    if not parameter.help:
        raise ValueError(f"{_written(parameter)} has no help text.")
    text, default = _as_markdown(parameter.help), getattr(parameter.default, "value", parameter.default)
    if parameter.required:
        return text + " Required." * _is_option(parameter)
    return text if default is None or default is False else f"{text} Default: `{default}`."


def _paragraphs(command: Any) -> list[str]:
    return [_as_markdown(paragraph) for paragraph in command.help.split("\n\n")]


def _as_markdown(text: str) -> str:
    return _CODE.sub(r"`\g<0>`", " ".join(text.split())).replace("|", r"\|")

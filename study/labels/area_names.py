"""What an area is called where the study gives it no name, and how a code and a name are shown together."""

from itertools import pairwise


def name_from_code(code: str) -> str:
    """Returns a code that has a word in it, such as "Seattle", since that serves as a name. Any other gives "".

    A word is two letters in a row. The migration to format 3 has the same rule in SQL.
    """
    return code if any((one + other).isalpha() for one, other in pairwise(code)) else ""


def area_title(level: str, code: str, name: str = "") -> str:
    """Returns what to call an area: its name, or else a code such as "Seattle", or else words such as "district 3"."""
    return name or name_from_code(code) or f"{level} {code}"


def name_has_code(code: str | None, name: str | None) -> bool:
    """Returns whether a name is the code or ends in it, so that the code need not be shown beside it."""
    return bool(code and name) and f" {name}".endswith(f" {code}")


def code_and_name(code: str | None, name: str | None) -> str:
    """Returns text such as "011 North", or just one of the two if it ends in the other."""
    if name and f" {code}".endswith(f" {name}"):
        return code or ""
    return " ".join(filter(None, [None if name_has_code(code, name) else code, name]))

"""Command lines that a message offers for pasting."""

import re
import shlex
import sys


def shell_command(*words: object) -> str:
    """Joins words into a command line, quoted for this system's shell."""
    return " ".join((_windows_word if sys.platform == "win32" else shlex.quote)(str(word)) for word in words)


def _windows_word(word: str) -> str:
    """Quotes a word that has a space, or a sign such as & or ( that cmd or PowerShell would act on."""
    if re.fullmatch(r"[\w.:/\\~=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + (found[2] and r"\""), word) + '"'

"""Command lines that a message offers for pasting."""

import shlex
import subprocess
import sys


def shell_command(*words: object) -> str:
    """Joins words into a command line, quoted for this system's shell."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)([str(word) for word in words])

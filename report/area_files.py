"""File names for areas' pages. A code is the user's own text, so it may be no name that a file can have."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_PLAIN = re.compile(r"\w(?:[\w. -]*\w)?")
_DEVICE = re.compile(r"(?i)(?:con|prn|aux|nul|(?:com|lpt)[0-9¹²³]) *(?:\.|$)")
"""The names that Windows reserves, with any ending."""
_MOST_BYTES = 100
_MOST_KEPT, _DIGEST_LENGTH = 24, 12


def file_stems(codes: Iterable[str]) -> dict[str, str]:
    """Returns, by code, a file name without its ending that is safe and distinct on Linux, macOS and Windows.

    A plain code is its own name. Any other keeps its letters and digits, and gets "~" and a digest of the code. So does
    a code that differs only in case from another. A link must still quote the name.

    >>> file_stems(["01001", "a/b"])
    {'01001': '01001', 'a/b': 'a_b~c14cddc033f6'}
    """
    distinct = list(dict.fromkeys(codes))
    uses = Counter(map(folded_name, distinct))
    return {code: code if _is_plain(code) and uses[folded_name(code)] == 1 else _marked(code) for code in distinct}


def folded_name(name: str) -> str:
    """Returns a form that is equal for any two names that some file system takes to be the same."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).upper().casefold())


def _is_plain(code: str) -> bool:
    return bool(_PLAIN.fullmatch(code)) and not _DEVICE.match(code) and len(code.encode()) <= _MOST_BYTES


def _marked(code: str) -> str:
    kept = re.sub(r"\W+", "_", code)[:_MOST_KEPT]
    return f"{kept}~{hashlib.sha256(code.encode()).hexdigest()[:_DIGEST_LENGTH]}"

"""The small extracts that `postcensal.estimate` read last. A notebook estimates many times from the same tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from ...study.extract import Extract

_MOST_CELLS = 200_000


def read_or_recall(key: str, read: Callable[[], Extract]) -> Extract:
    """Calls `read`, unless its result is still kept. `key` is a digest of all that the result depends on."""
    kept = _kept_under(key)
    if not kept:
        extract = read()
        if extract.frame.size > _MOST_CELLS:
            return extract
        kept.append(replace(extract, typed_rows=()))
    return replace(kept[0], frame=kept[0].frame.copy(deep=False), notes=list(kept[0].notes))


@lru_cache(maxsize=128)
def _kept_under(_key: str) -> list[Extract]:
    """The place for one key's extract, which is empty at first."""
    return []

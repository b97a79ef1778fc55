"""Where the stages keep the extracts that they read: in a warehouse, or in memory for `postcensal.estimate`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import pandas as pd

from ...study.extract import Extract, Snapshot
from ...warehouse import vintages
from ...warehouse.database import Warehouse, now
from ...warehouse.frame_transfer import as_read_back
from ...warehouse.vintages import Vintage

_MOST_CELLS_RECALLED = 200_000


class VintageStore(Protocol):
    def history(self) -> Warehouse | None:
        """The warehouse that knows of earlier runs and their releases, if there is one."""

    def find(self, source: str, recipe: str) -> Vintage | None:
        """The vintage that has already been made from this recipe, if any."""

    def add(self, source: str, recipe: str, files: Sequence[Snapshot], extract: Extract, has_secret: bool) -> Vintage:
        """Stores a new vintage. `has_secret` says that a password or key was needed to read it."""
        ...

    def load(self, vintage: Vintage) -> Extract:
        """A copy of the extract, which the caller may change."""
        ...

    def content_through(self, vintage: Vintage, year: int | None) -> str:
        """The `content` that the vintage would have if its rows ended with `year`."""
        ...


@dataclass(frozen=True)
class WarehouseStore:
    """It asks for the warehouse each time, because a run moves from the original to its copy."""

    reading: Callable[[], Warehouse]
    intake: Callable[[], Warehouse] | None = None
    """The warehouse that takes new vintages, if that is not the one that is read."""

    def history(self) -> Warehouse:
        return self.reading()

    def find(self, source: str, recipe: str) -> Vintage | None:
        return vintages.find_vintage(self.reading(), source, recipe)

    def add(self, source: str, recipe: str, files: Sequence[Snapshot], extract: Extract, has_secret: bool) -> Vintage:
        return vintages.store_vintage((self.intake or self.reading)(), source, recipe, files, extract)

    def load(self, vintage: Vintage) -> Extract:
        return vintages.load_extract(self.reading(), vintage)

    def content_through(self, vintage: Vintage, year: int | None) -> str:
        return vintages.content_through(self.reading(), vintage, year)


class MemoryStore:
    """It also finds the small extracts that this process read last: a notebook estimates often from the same tables."""

    def __init__(self) -> None:
        self._frames: list[pd.DataFrame] = []
        """The rows of each vintage, from the first. Other stores may have the same frames, so none is handed out."""

    def history(self) -> None:
        return None

    def find(self, source: str, recipe: str) -> Vintage | None:
        for vintage, frame in _recent(source, recipe):
            self._frames.append(frame)
            return replace(vintage, number=len(self._frames), ingested_at=now())
        return None

    def add(self, source: str, recipe: str, files: Sequence[Snapshot], extract: Extract, has_secret: bool) -> Vintage:
        self._frames.append(frame := as_read_back(extract.frame))
        vintage = vintages.new_vintage(len(self._frames), source, recipe, extract)
        if frame.size <= _MOST_CELLS_RECALLED and not has_secret:
            _recent(source, recipe).append((vintage, frame))
        return vintage

    def load(self, vintage: Vintage) -> Extract:
        return vintages.extract_of(vintage, self._frames[vintage.number - 1].copy())

    def content_through(self, vintage: Vintage, year: int | None) -> str:
        frame = self._frames[vintage.number - 1]
        if year is None or not (is_later := frame["year"].to_numpy() > year).any():
            return vintage.content
        return vintages.content_of(frame.loc[~is_later])


@lru_cache(maxsize=128)
def _recent(_source: str, _recipe: str) -> list[tuple[Vintage, pd.DataFrame]]:
    """The place for one recipe's vintage and rows, which is empty at first."""
    return []

"""A study's data, as they were stored."""

from functools import cached_property

import pandas as pd

from ...readers.neighbour_files import neighbours_from_shapes
from ...structures.tables.series_structures import Structures, sources_of
from ...structures.tables.source_table import SourceTable
from ...study.decisions import Decision, decisions_in
from ...study.extract import FILE, Extract, categories_of
from ...study.geography import Geography
from ...study.keys.model import Study
from ...study.keys.sources.overlay_keys import stored_weights
from ...study.keys.sources.shape_keys import NEIGHBOURS, SHAPES
from ...study.keys.sources.source_keys import GEOGRAPHY
from ...study.overlay import Overlay, overlay_of
from ...study.version import digest, version_with_code_hash
from ...warehouse.vintages import Vintage
from .new_areas import with_new_areas
from .remainders import with_remainders
from .stored_extracts import load_extracts
from .unknown_classes import with_unknowns_shared
from .vintage_stores import VintageStore


class Data:
    """One vintage of each source, through a year. Every figure of a release follows from this alone."""

    def __init__(self, study: Study, store: VintageStore, vintages: dict[str, Vintage], through: int | None) -> None:
        self.study, self.store, self.vintages, self.through = study, store, vintages, through
        self.series = study.series_through(through)
        self.structures: dict[str, Structures] = {}
        """Those that have been built, by series. The checks need them first, and then the methods."""

    @cached_property
    def geography_extract(self) -> Extract:
        return self.store.load(self.vintages[GEOGRAPHY])

    @cached_property
    def geography(self) -> Geography:
        return Geography(self.geography_extract.frame, self.study.geography.levels, self.study.geography.groupings)

    @cached_property
    def extracts(self) -> dict[str, Extract]:
        extracts = load_extracts(self.store, self.study, self.vintages, self.through)
        extracts = with_new_areas(self.study, extracts, self.geography)
        extracts = {name: with_remainders(self.study, name, extracts, self.geography) for name in extracts}
        return {name: with_unknowns_shared(self.study, name, extracts) for name in extracts}

    @cached_property
    def neighbours(self) -> pd.DataFrame | None:
        """The pairs of neighbours, from their own file or else from the shapes. None if that could not be read."""
        name = NEIGHBOURS if self.study.geography.neighbours else SHAPES
        if name not in self.vintages:
            return None
        extract = self.store.load(self.vintages[name])
        return extract.frame if name == NEIGHBOURS else neighbours_from_shapes(extract, self.geography)

    @cached_property
    def overlays(self) -> list[Overlay]:
        return [
            overlay_of(name, options, self.store.load(self.vintages[stored_weights(name)]), self.geography)
            for name, options in self.study.geography.overlays.items()
        ]

    @cached_property
    def contents(self) -> dict[str, str]:
        """A digest of the rows in use of each source. Rows dated after `through` do not count."""
        return {
            name: self.store.content_through(vintage, self.study.last_row_year(name, self.through))
            for name, vintage in self.vintages.items()
        }

    @cached_property
    def study_fingerprint(self) -> str:
        return self.study.fingerprint_text()

    @property
    def fingerprint(self) -> str:
        return digest(version_with_code_hash(), self.study_fingerprint, self.contents)

    def source_key(self, name: str) -> str:
        """A digest of all that a method can read from a source. Its labels may take their spelling from another."""
        source, frame = self.study.sources[name], self.extracts[name].frame
        texts = [sorted(categories_of(frame[column]).tolist()) for column in (FILE, *source.by)]
        remainder = self.contents.get(source.remainder_of or "")
        return digest(name, source, self.contents[name], texts, remainder, self._areas_founded_or_dissolved)

    @cached_property
    def _areas_founded_or_dissolved(self) -> list[Decision]:
        """They give rows to every source."""
        names = [name for name in self.extracts if self.study.sources[name].kind == "adjustment"]
        decisions = [each for name in names for each in decisions_in(self.extracts[name].frame, self.study.calendar)]
        return [each for each in decisions if each.founds_area or each.dissolves_area]

    def years(self, through: int | None) -> dict[str, list[int]]:
        """The years that each series would try with these rows. A series with no dated input goes on to `through`."""
        return {
            name: Structures(self.study, name, self.extracts, self.geography, through).years
            for name in self.study.series_through(through)
        }

    def benchmark(self, series: str) -> SourceTable | None:
        for source in self.benchmark_sources(series):
            return SourceTable(source, self.study.sources[source], self.extracts[source], self.geography)
        return None

    def benchmark_sources(self, series: str) -> list[str]:
        return sources_of(self.study, series, filter(None, [self.study.series[series].benchmark]))

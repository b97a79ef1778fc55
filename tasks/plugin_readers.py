"""Puts a table's files through the functions that the study names in `reader`."""

from collections.abc import Sequence
from pathlib import Path

from ..methods.plugins import find_reader
from ..readers.fetch.data_frames import result_of_reader
from ..study.extract import Snapshot
from ..study.keys.declaration import Code
from ..study.keys.reading_keys import Reading


class PluginReaders:
    """The readers of one table and of its crosswalks. A table that `is_given` as a data frame needs none itself."""

    def __init__(self, reading: Reading, plugins: Sequence[Code], *, is_given: bool = False) -> None:
        tables = dict(enumerate(reading.crosswalk)) | ({} if is_given else {None: reading})
        self._readers = {part: find_reader(table.reader, plugins) for part, table in tables.items() if table.reader}

    def code_files(self, folder: Path) -> list[Snapshot]:
        """The plugins that define them. These are recorded with the table's files, so a change to one is a revision."""
        plugins = dict.fromkeys(reader.plugin for reader in self._readers.values())
        return [Snapshot(each.file, str(folder / each.file), each.sha256, each.text.encode()) for each in plugins]

    def results(self, files: list[Snapshot]) -> list[Snapshot]:
        """The files, with those that have a reader replaced by the tables that it returns."""
        results = [file for file in files if file.crosswalk not in self._readers]
        for part, reader in self._readers.items():
            calls = reader.calls([file for file in files if file.crosswalk == part])
            results += [result_of_reader(reader, reader.name, call) for call in calls]
        return sorted(results, key=lambda file: -1 if file.crosswalk is None else file.crosswalk)

"""Rebuilding a release from the warehouse alone."""

from dataclasses import dataclass
from pathlib import Path

from ..methods.study_opening import Record, record_of, runnable_study
from ..study.version import versions
from ..warehouse.commit.opening import read_warehouse
from ..warehouse.queries.revisions.differences import Difference
from ..warehouse.queries.revisions.replay_comparison import TableComparison, compare_release, scratch_warehouse
from ..warehouse.releases.release_lookup import find_release
from ..warehouse.vintages import release_vintages
from .publish.release import store_figures
from .publish.release_files import has_hash
from .run.data import Data
from .run.vintage_stores import WarehouseStore
from .without_prefect import compute


@dataclass(frozen=True)
class Replay:
    """How a rebuilt release compares with the stored one."""

    release: int
    tables: list[TableComparison]
    figures: dict[str, int]
    """How many estimates, cells and scores differ."""
    largest: list[Difference]
    """The estimates that differ most."""
    altered_files: list[Path]
    """Files in the release's folder that no longer have the hash that its manifest gives."""
    other_versions: dict[str, tuple[str, str]]
    """Software that differs, with its version then and now."""


def replay(out: Path, number: int | str | None = None, *, run_plugins: bool = False) -> Replay:
    """Rebuilds a release and compares it with the stored one.

    It reads no study file, source file or cached result, and changes nothing.
    """
    with read_warehouse(out) as warehouse, scratch_warehouse() as scratch:
        release = find_release(warehouse, number)
        title = f"The study of release {release.number}"
        study = runnable_study(release.study_text, title, release.plugins, run_plugins=run_plugins)
        vintages = release_vintages(warehouse, release.number)
        data = Data(study, WarehouseStore(lambda: warehouse), vintages, release.through_year)
        store_figures(scratch, release.number, compute(data))
        found = compare_release(scratch, warehouse, release.number)
    files = {release.folder(out) / name: sha256 for name, sha256 in release.manifest["files"].items()}
    then, today = (
        release.manifest["versions"] | _plugin_versions(release.plugins),
        versions() | _plugin_versions(record_of(study)),
    )
    return Replay(
        release.number,
        found.tables,
        found.figures,
        found.largest,
        [path for path, sha256 in files.items() if path.parent.exists() and not has_hash(path, sha256)],
        {name: (then[name], now) for name, now in today.items() if then.get(name, now) != now},
    )


def _plugin_versions(record: Record) -> dict[str, str]:
    """Returns, for each method from an installed package, the package and the start of its code's hash."""
    return {
        f"method {name} of": f"{each['package']}+{each['sha256'][:12]}"
        for each in record
        for name in each["methods"]
        if each["package"]
    }

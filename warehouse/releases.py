"""Reading releases."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ..study.errors import InputError
from .database import Warehouse


@dataclass(frozen=True)
class Release:
    number: int
    created_at: datetime
    through_year: int | None
    fingerprint: str
    """A digest of the study's keys, the extracts' content through `through_year`, and the product's version."""
    study_text: str
    manifest: dict[str, Any]

    @property
    def plugins(self) -> list[dict[str, Any]]:
        return self.manifest.get("plugins", [])


def release_folder(out: Path, number: int) -> Path:
    return out / "releases" / f"{number:04d}"


def latest_number(warehouse: Warehouse) -> int:
    """0 before the first release."""
    return warehouse.value("SELECT coalesce(max(release), 0) FROM releases")


def find_release(warehouse: Warehouse, number: int | None = None) -> Release:
    """The latest release, unless a number is given."""
    latest = latest_number(warehouse)
    if not latest:
        raise InputError(f"{warehouse.path} has no release yet. Run the study first.")
    if number is not None and not 1 <= number <= latest:
        raise InputError(f"{warehouse.path} has no release {number}. Its releases are 1 to {latest}.")
    [row] = warehouse.execute("SELECT * FROM releases WHERE release = ?", [number or latest])
    return Release(row[0], row[1], row[2], row[3], row[4], json.loads(row[5]))


def all_releases(warehouse: Warehouse) -> Iterator[Release]:
    return (find_release(warehouse, number) for number in range(1, latest_number(warehouse) + 1))


def last_year(warehouse: Warehouse, release: int) -> int:
    """The last year with any estimate."""
    return warehouse.value("SELECT max(year) FROM estimates WHERE release = ?", [release])


def fit_summary(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """The range over the years of each diagnostic that describes a fit as a whole, such as its iterations."""
    return warehouse.records(
        """SELECT series, method, name, min(year) AS first_year, max(year) AS last_year,
                  min(value) AS least, max(value) AS most
           FROM diagnostics WHERE release = ? AND name <> 'coefficient' GROUP BY series, method, name
           HAVING count(DISTINCT term) = 1 OR name = 'iterations' ORDER BY name <> 'iterations', min(rowid)""",
        [release],
    )


def score_summary(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """Each method's errors at the finest level and in the last year scored, over all categories, best first."""
    return warehouse.records(
        """
        WITH scored AS (
            SELECT *, 100 * (estimate - truth) / abs(truth) AS error, rowid AS position FROM comparisons
            WHERE release = $1 AND truth <> 0 AND estimate IS NOT NULL
            QUALIFY year = max(year) OVER (PARTITION BY series)
                AND level = arg_min(level, rowid) OVER (PARTITION BY series)),
        flags AS (
            SELECT series, method, bool_or(published) AS published FROM estimates WHERE release = $1 GROUP BY ALL),
        tuning AS (SELECT series, method, bool_or(tuned) AS tuned FROM evaluation WHERE release = $1 GROUP BY ALL)
        SELECT series, method, level, year, published, tuned, count(*) AS n, avg(abs(error)) AS mape,
               median(abs(error)) AS median_ape, avg(error) AS malpe,
               count(*) FILTER (round(abs(error), 9) >= 10) AS errors_10_pct
        FROM scored JOIN flags USING (series, method) JOIN tuning USING (series, method)
        GROUP BY series, method, level, year, published, tuned
        ORDER BY min(min(position)) OVER (PARTITION BY series), mape, method
        """,
        [release],
    )


def ranking_leaders(warehouse: Warehouse, release: int) -> list[dict[str, Any]]:
    """The best two methods of each series and size class, in the last year scored."""
    return warehouse.records(
        """SELECT * FROM rankings WHERE release = ? AND rank <= 2
           QUALIFY year = max(year) OVER (PARTITION BY series) ORDER BY rowid""",
        [release],
    )

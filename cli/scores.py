"""What the terminal shows after a run."""

from collections.abc import Collection
from itertools import groupby
from pathlib import Path
from typing import Any

from ..study.errors import Finding
from ..tasks.publish.files import study_of
from ..warehouse.database import WAREHOUSE_FILE
from ..warehouse.opening import read_warehouse
from ..warehouse.releases import find_release, ranking_leaders, score_summary
from ..warehouse.runs import release_findings
from ..warehouse.wording import SCORE_COLUMNS, score_row
from .terminal import print_table, show_findings


def show_release(out: Path, number: int, said: Collection[Finding] = ()) -> None:
    """`said` are findings that have just been shown."""
    with read_warehouse(out) as warehouse:
        release = find_release(warehouse, number)
        scores, findings = score_summary(warehouse, number), release_findings(warehouse, number)
        leaders = [row for row in ranking_leaders(warehouse, number) if row["rank"] == 1]
    show_findings([finding for finding in findings if finding not in said])
    manifest, study = release.manifest, study_of(release)
    simulated = " (simulated data)" if manifest["simulated"] else ""
    for series, group in groupby(scores, lambda row: row["series"]):
        rows = list(group)
        print_table(
            f"{series}{simulated}: percent error by {rows[0]['level']}, {rows[0]['year']}",
            SCORE_COLUMNS,
            map(score_row, rows),
        )
        _show_leaders([row for row in leaders if row["series"] == series])
    print()
    if any(row["tuned"] for row in scores):
        print("(tuned): chosen or fitted with this benchmark in view, so the score flatters it.")
    for name, series in manifest["series"].items():
        years = "-".join(map(str, dict.fromkeys(series["years"][:1] + series["years"][-1:]))) or "no year"
        marks = ["intercensal"] if series["intercensal"] else []
        marks += [f"forecast from {year}" for year in series["forecast_years"][:1]]
        spec = study.series[name]
        if spec.methods[spec.published].family == "surveys" and not (spec.base or spec.denominator):
            marks.append("totals (for means or rates, give the series a denominator)")
        marks += [] if any(row["series"] == name for row in scores) else ["not scored"]
        print(f"{name}{simulated}: {years} by {series['published']}{''.join(f'; {mark}' for mark in marks)}")
    folder = release.folder(out)
    print(f"\nR{release.title[1:]}: {folder}")
    print(f"Warehouse: {out / WAREHOUSE_FILE}")
    if (folder / "report.html").exists():
        print(f"Report:    {folder / 'report.html'}")


def _show_leaders(leaders: list[dict[str, Any]]) -> None:
    """The best method overall, and the size classes in which another did better."""
    for best in (row for row in leaders if row["subset"] == "all"):
        print(f"Overall, {best['verdict']}.")
        others = [row for row in leaders if row["method"] != best["method"]]
        for row in others:
            print(f"In areas of {row['subset']}, {row['verdict']}.")
        if len(leaders) > 2 and not others:
            print("It is also the best in every size class.")

"""Makes the scoreboard, and writes it into docs/accuracy/scoreboard.md.

    python benchmarks/accuracy/scoreboard.py ../shared/studies

The US counties are run and scored here. scoreboard.toml holds the blind scores, which were made once and are
final.
"""

import argparse
import re
import subprocess
import sys
import tomllib
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

HERE = Path(__file__).parent
PAGE = HERE.parent.parent / "docs" / "accuracy" / "scoreboard.md"
HEADER = ["Test", "Office", "Our method", "Ours", "Target", "Coverage"]


def county_scores(data: Path) -> dict[tuple[str, str], float]:
    """The mean absolute percent error, by series and method."""
    with TemporaryDirectory() as out:
        program, study = Path(sys.executable).with_name("postcensal"), HERE / "us-counties.toml"
        command = [program, "run", study, "--data-dir", data / "us-counties", "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with duckdb.connect(Path(out) / "warehouse.duckdb", read_only=True) as warehouse:
            rows = warehouse.sql(
                "SELECT series, method, value FROM evaluation "
                "WHERE level = 'county' AND subset = 'all' AND metric = 'mape'"
            ).fetchall()
    return {(series, method): value for series, method, value in rows}


def cells(row: dict, scores: dict[tuple[str, str], float]) -> list[str]:
    if series := row.get("series"):
        office, ours = scores[series, "official"], scores[series, row["method"]]
    else:
        office, ours = row["office"], row["ours"]
    score = f"**{ours:.2f}, lost**" if ours > office else f"{ours:.2f}"
    target = f"{row['target']:.2f}{', missed' if ours > row['target'] else ''}" if "target" in row else ""
    coverage = f"{row['coverage']:.1f}%" if "coverage" in row else ""
    return [row["test"], f"{office:.2f}", f"`{row['method']}`", score, target, coverage]


def table(name: str, scores: dict[tuple[str, str], float]) -> str:
    """One of the page's tables, between its markers. A column that is empty in every row is left out."""
    rows = tomllib.loads((HERE / "scoreboard.toml").read_text(encoding="utf-8"))["row"]
    body = [cells(row, scores) for row in rows if row["table"] == name]
    is_used = [any(column) for column in zip(*body, strict=True)]
    lines = [f"| {' | '.join(compress(line, is_used))} |" for line in [HEADER, ["---"] * len(HEADER), *body]]
    return "\n".join([f"<!-- {name} -->", "", *lines, "", "<!-- end -->"])


def write_page(scores: dict[tuple[str, str], float]) -> None:
    page = re.sub(r"(?s)<!-- ([a-z ]+) -->.*?<!-- end -->", lambda at: table(at[1], scores), PAGE.read_text("utf-8"))
    PAGE.write_text(page, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds us-counties")
    scores = county_scores(parser.parse_args().data)
    write_page(scores)
    print(table("tuned", scores))


if __name__ == "__main__":
    main()

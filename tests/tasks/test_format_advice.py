"""A large release recommends Parquet."""

import tomllib

import pandas as pd
import pytest

from postcensal.examples.starter import FOLDER, us_state_study
from postcensal.methods.study_opening import open_study
from postcensal.study.loading.parsing import written_tables
from postcensal.tasks import without_prefect
from postcensal.tasks.publish import format_advice
from postcensal.tasks.run.state import begin
from small_study import small_study
from support import Published, run_study

ROWS = 2 * 5 * 3
"""Two methods, five areas and three years."""


def with_key(folder, key):
    return small_study(folder, ("study", 'name = "Small"', f'name = "Small"\n{key}'))


@pytest.mark.parametrize(
    ("key", "limit", "rows"),
    [
        ("", ROWS - 1, ROWS),
        ("", ROWS, None),
        ("release.published_only = true", 14, 15),
        ('release.format = "csv"', 1, None),
    ],
)
def test_the_note_counts_the_rows_of_the_file_unless_the_format_was_chosen(tmp_path, monkeypatch, key, limit, rows):
    monkeypatch.setattr(format_advice, "SPREADSHEET_ROWS", limit)
    with begin(open_study(with_key(tmp_path, key), None, None), None) as run:
        without_prefect.ingest_and_validate(run)
        outcome = without_prefect.estimate_and_publish(run)
    stored = Published(tmp_path / "output").findings(kind="large release")
    assert outcome.status == "published"
    assert [each.message for each in outcome.notices] == stored["message"].tolist()
    assert [text.partition(",")[0] for text in stored["message"]] == [f"estimates.csv has {rows} rows"] * bool(rows)


def test_parquet_has_the_columns_and_figures_of_csv(tmp_path):
    text, parquet = (
        run_study(with_key(tmp_path / form, f'release.format = "{form}"')).out / f"releases/0001/estimates.{form}"
        for form in ("csv", "parquet")
    )
    expected = pd.read_csv(text, dtype={"area": "str", "category": "str"})
    pd.testing.assert_frame_equal(pd.read_parquet(parquet), expected, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    ("products", "is_large"),
    [([], False), (["projection"], False), (["ages"], True), (["race"], True), (["cities", "projection"], True)],
)
def test_a_states_study_writes_parquet_where_its_tables_are_large(products, is_large):
    assert written_tables(us_state_study("Texas", 2025, products), "Texas").get("release") == (
        {"format": "parquet"} if is_large else None
    )


def test_the_template_by_age_writes_parquet():
    assert tomllib.loads((FOLDER / "ages.toml").read_text("utf-8"))["release"] == {"format": "parquet"}

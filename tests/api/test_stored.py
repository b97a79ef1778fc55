"""`postcensal.run` and `postcensal.open_release`."""

import asyncio
import io
import re
import shutil
import tomllib

import pandas as pd
import pytest

import postcensal
from operations import in_process
from postcensal import FindingsError, InputError
from postcensal.tasks.replay import replay
from postcensal.warehouse.output_tables import OUTPUT_TABLES
from small_study import STUDY, small_study
from support import ROOT, run_study

pytestmark = pytest.mark.filterwarnings("ignore:The study has")


def published(release):
    return release.table("estimates", level="county", published=True, year=2002)["rounded"].tolist()


def revise(study):
    """State 01 is now controlled to 800 in 2002, which doubles its counties' 150 and 250."""
    small_study(study, ("totals", "01,2002,440", "01,2002,800"))
    run_study(study)


@pytest.fixture
def own_server(prefect_api, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    with temporary_settings({PREFECT_API_URL: prefect_api}):
        yield


def test_an_open_release_stays_the_same_while_later_runs_publish(study):
    first = postcensal.open_release(study)
    revise(study)
    latest = postcensal.open_release(study)
    assert (first.number, published(first)) == (1, [165, 275, 560])
    assert (latest.number, latest.status, published(latest)) == (2, "published", [300, 500, 560])
    assert published(postcensal.open_release(study, 1)) == [165, 275, 560]
    assert (latest.folder / "report.html").is_file() and "release 2" in repr(latest)


def test_a_release_whose_warehouse_was_replaced_is_not_read_from_the_new_one(study):
    release = postcensal.open_release(study)
    shutil.rmtree(study / "output")
    revise(study)
    with pytest.raises(InputError, match="has been replaced"):
        release.table()


def test_a_release_that_does_not_exist_is_refused(study, tmp_path):
    with pytest.raises(InputError, match="has no release 7"):
        postcensal.open_release(study, 7)
    with pytest.raises(InputError, match="There is no warehouse"):
        postcensal.open_release(study, out=tmp_path / "elsewhere")


@pytest.mark.parametrize("table", ["estimates", "publication", "components"])
def test_a_table_is_the_one_that_the_command_exports(study, table, tmp_path):
    in_process("export", study, "--table", table, "--to", tmp_path / "table.parquet")
    exported, found = pd.read_parquet(tmp_path / "table.parquet"), postcensal.open_release(study).table(table)
    assert len(found) and list(found) == list(exported)
    pd.testing.assert_frame_equal(found.convert_dtypes(), exported.convert_dtypes(), check_dtype=False)


def test_the_demo_has_the_same_tables_in_memory_as_in_its_release(demo):
    result, release = postcensal.estimate(demo.out.parent), postcensal.open_release(demo.out.parent, 1)
    series = list(tomllib.loads((demo.out.parent / "study.toml").read_text("utf-8"))["series"])
    with_rows = set()
    for table in OUTPUT_TABLES:
        found, stored = (each.table(table, series=series).drop(columns="release") for each in (result, release))
        with_rows |= set() if stored.empty else {table}
        pd.testing.assert_frame_equal(found, stored, check_exact=True, obj=table)
    assert with_rows >= {"estimates", "evaluation", "accounts", "assumptions", "projected_totals"}


def test_run_makes_a_release_only_when_something_has_changed(own_server, tmp_path):
    study = small_study(tmp_path)
    first = postcensal.run(study, name="First")
    assert (first.number, published(first)) == (1, [165, 275, 560])
    assert postcensal.run(study).number == postcensal.open_release(study, "First").number == 1

    small_study(study, ("totals", "01,2002,440", "01,2002,800"))
    with pytest.warns(UserWarning, match="is a draft"):
        draft = postcensal.run(study, draft=True)
    assert (draft.number, draft.status, published(draft)) == (2, "draft", [300, 500, 560])
    assert postcensal.open_release(study).number == 1

    small_study(study, ("base", "2000,300", "2000,-300"))
    with pytest.raises(FindingsError, match=r"base\.csv, line 3"):
        postcensal.run(study)


def test_a_dict_and_a_frame_make_a_release_that_replays_even_inside_an_event_loop(own_server, tmp_path, monkeypatch):
    monkeypatch.chdir(small_study(tmp_path))
    keys = tomllib.loads(STUDY)
    keys["sources"]["flows"] |= {"url": "https://example.invalid/flows.csv", "headers": {"X-Key": "open-sesame"}}
    del keys["sources"]["totals"]["path"]
    totals = pd.read_csv(io.StringIO((tmp_path / "totals.csv").read_text().replace("440", "800")), dtype=str)

    async def notebook_cell():
        return postcensal.run(keys, {"totals": totals})

    with pytest.warns(UserWarning, match="password or key"):
        release = asyncio.run(notebook_cell())
    assert published(release) == published(postcensal.open_release(keys)) == [300, 500, 560]
    assert "open-sesame" not in (release.folder / "manifest.json").read_text()
    assert not any(table.different for table in replay(tmp_path / "output").tables)


def test_the_guide_prints_what_it_shows(own_server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "guides" / "notebook.md").read_text(encoding="utf-8")
    cells, names = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL), {}
    assert len(cells) == page.count("```python") == 4
    for code, shown in cells:
        exec(code, names)
        assert [line.rstrip() for line in capsys.readouterr().out.splitlines()] == shown.splitlines()

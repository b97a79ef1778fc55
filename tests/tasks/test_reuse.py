"""What counts as a change, and what is redone after one."""

import os
import pickle
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from typer.testing import CliRunner

from operations import MORE_BIRTHS, append, edit, ingested
from postcensal.cli.main import app
from postcensal.examples.demo import write_demo
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import FindingsError, PostcensalError
from postcensal.tasks.build_structures import build_structures
from postcensal.tasks.control_and_round.controlled import ControlledResults
from postcensal.tasks.estimate import jobs as work_module
from postcensal.tasks.estimate.jobs import Work, sources_read
from postcensal.tasks.estimate.running_methods import estimate_methods
from postcensal.tasks.publish.unchanged import keep_release
from postcensal.tasks.run.cache import Cache
from postcensal.tasks.run.state import begin
from postcensal.tasks.without_prefect import check
from small_study import small_study
from support import run_study

pytestmark = pytest.mark.slow

NEXT_YEAR = "011,2003,1,1,1\n012,2003,1,1,1\n021,2003,1,1,1\n"
BOTH = ["accounting", "last_census"]


def unchanged(study, through=None):
    with begin(open_study(study), through) as run:
        return ingested(run).unchanged_since() is not None


def estimate(run, cache):
    """The work, and the labels that had to be run."""
    work, redone = Work(run, {name: build_structures(run, name) for name in run.series}, cache), []
    for step in work.steps:
        job = work.job(step)
        redone += [method.label for method in job.to_do]
        work.keep(job.run())
    return work, sorted(redone)


def assert_same(one, other):
    assert one.keys() == other.keys()
    for method, result in one.items():
        assert (result.findings, result.unreached) == (other[method].findings, other[method].unreached)
        assert result.estimates.keys() == other[method].estimates.keys()
        for year, each in result.estimates.items():
            np.testing.assert_array_equal(each.values, other[method].estimates[year].values)


def redone(study, through=None):
    """What a run with the cache redoes, once its results are seen to equal those of a run without."""
    with begin(open_study(study), through) as run:
        work, labels = estimate(ingested(run), run.cache)
        assert_same(work.results.raw, estimate(run, None)[0].results.raw)
        return labels


def test_neither_layout_nor_operations_nor_saving_a_file_again_is_a_change(study):
    edit(study, "study.toml", 'name = "Small"', '# A comment\nname   = "Small"\nlarge_revision_percent = 1')
    append(study, "study.toml", '[schedule]\ncron = "0 0 1 1 *"\n[runner]\nuse = "dask"\n')
    append(study, "study.toml", '[office]\nname = "Bureau"\nreply_by = 2031-05-15\n')
    (study / "flows.csv").write_bytes((study / "flows.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert unchanged(study)


@pytest.mark.parametrize(
    "change",
    [
        MORE_BIRTHS,
        ("truth.csv", "150", "151"),
        ("areas.csv", "North", "Upper"),
        ("study.toml", 'publish = "accounting"', 'publish = "last_census"'),
        ("study.toml", 'subtract = ["flows.deaths"]', 'subtract = ["flows.deaths"]\ncontrolled = false'),
    ],
)
def test_a_cell_a_name_or_a_key_is_a_change(study, change):
    edit(study, *change)
    assert not unchanged(study)


def test_another_version_is_a_change(study, monkeypatch):
    monkeypatch.setattr("postcensal.tasks.run.data.version_with_code_hash", lambda: "9.9")
    assert not unchanged(study)


def test_a_year_is_a_change_only_if_it_cuts_something_off(study):
    assert [unchanged(study, year) for year in (2001, 2002, 2030)] == [False, True, True]


def test_a_run_that_finds_no_change_says_if_the_data_fall_short_of_its_year(study):
    with begin(open_study(study), 2003) as run:
        outcome = keep_release(run, ingested(run).unchanged_since())
    assert [str(each) for each in outcome.warnings] == ["The run was to reach 2003, but the data end in 2002."]


def test_a_revision_check_keeps_to_the_year_that_was_published(study):
    run_study(study, year=2002)
    append(study, "flows.csv", NEXT_YEAR)
    assert unchanged(study, "as published") and not unchanged(study)
    edit(study, *MORE_BIRTHS)
    assert not unchanged(study, "as published")


def test_a_later_year_is_a_change_for_a_series_that_needs_no_data_to_reach_it(study):
    append(
        study, "study.toml", '[series.flat]\nbase = "base.people"\nbase_year = 2000\n[series.flat.methods.last_census]'
    )
    run_study(study, year=2002)
    assert [unchanged(study, year) for year in (2002, 2003)] == [True, False]


def test_a_source_is_checked_again_only_if_it_has_changed(study, monkeypatch):
    checked = []
    monkeypatch.setitem(sys.modules, "postcensal.validation.one_source.suites", Mock(validate_geography=lambda *_: []))
    checks = Mock(validate_source=lambda _, name, *rest: checked.append(name) or [])
    monkeypatch.setitem(sys.modules, "postcensal.validation.one_source.source_checks", checks)
    run_study(study)
    checked.clear()
    edit(study, *MORE_BIRTHS)
    monkeypatch.setitem(sys.modules, "postcensal.validation.one_source.suites", None)  # Importing it would now fail.
    run_study(study)
    assert checked == ["flows"]


def test_an_unchanged_extract_is_stored_once(study):
    edit(study, *MORE_BIRTHS)
    run_study(study)
    with begin(open_study(study), None) as run:
        assert run.warehouse().value("SELECT count(*) FROM duckdb_tables() WHERE schema_name = 'extracts'") == 5 + 1


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        (("truth.csv", "150", "151"), []),
        (MORE_BIRTHS, ["accounting", "copy"]),
        (("study.toml", '"flows.births", "flows.moves"', '"flows.births"'), ["accounting", "copy"]),
        (("totals.csv", "440", "441"), ["accounting", "copy", "last_census"]),
        (("base.csv", "100", "101"), ["accounting", "copy", "last_census"]),
        (("areas.csv", "South,01", "South,02"), ["accounting", "copy", "last_census"]),
        (("study.toml", 'census_day = "04-01"', 'census_day = "01-01"'), ["accounting", "copy", "last_census"]),
    ],
)
def test_only_what_a_revision_touches_is_redone(study, change, labels):
    append(study, "study.toml", '[series.other.methods.copy]\nuse = "given"\nvalue = "people.accounting"\n')
    redone(study)
    edit(study, *change)
    assert redone(study) == labels


def test_another_year_or_version_redoes_everything(study, monkeypatch):
    assert [redone(study), redone(study), redone(study, 2001)] == [BOTH, [], BOTH]
    monkeypatch.setattr(work_module, "code_fingerprint", lambda: "another")
    assert redone(study) == BOTH


@pytest.mark.parametrize("damage", ["a figure", "cut short", "swapped", "a folder"])
def test_a_damaged_cache_is_not_believed(study, damage):
    redone(study)
    paths = sorted((study / "output" / ".cache").iterdir())
    contents = [path.read_bytes() for path in paths]
    for path, data, other in zip(paths, contents, contents[1:] + contents[:1], strict=True):
        if damage == "a folder":
            path.unlink()
            path.mkdir()
        else:
            altered = data.replace(np.float64(500).tobytes(), np.float64(501).tobytes())
            path.write_bytes({"a figure": altered, "cut short": data[:-9], "swapped": other}[damage])
    assert redone(study) == BOTH


def test_the_cache_loads_data_only(tmp_path):
    cache = Cache(tmp_path)
    cache.put("code", os.getcwd)
    cache.put("data", [np.arange(2.0)])
    assert cache.get("code") is None and cache.get("data")[0].tolist() == [0, 1]


def test_a_release_drops_the_work_that_it_did_not_use(study):
    redone(study)
    before = set((study / "output" / ".cache").iterdir())
    run_study(study)
    assert len(before - set((study / "output" / ".cache").iterdir())) == len(BOTH)
    assert redone(study) == BOTH


def test_a_job_carries_only_its_own_series_and_refuses_other_code(tmp_path, monkeypatch):
    study = small_study(tmp_path)
    append(
        study, "study.toml", '[series.flat]\nbase = "base.people"\nbase_year = 2000\n[series.flat.methods.last_census]'
    )
    with begin(open_study(study), None) as run:
        work = Work(ingested(run), {name: build_structures(run, name) for name in run.series}, None)
        sent = {step.series: pickle.dumps(work.job(step)) for step in work.steps}
    assert b"flows.csv" in sent["people"] and sent["flat"].count(b"flows.csv") < sent["people"].count(b"flows.csv")
    monkeypatch.setattr(work_module, "code_fingerprint", lambda: "postcensal 9.9")
    with pytest.raises(PostcensalError, match=r"A worker has postcensal 9\.9"):
        pickle.loads(sent["flat"]).run()


def test_every_method_of_the_demo_is_reusable_and_needs_only_what_its_key_covers(tmp_path):
    write_demo(tmp_path)
    with begin(open_study(tmp_path), None) as run:
        work, _ = estimate(ingested(run), run.cache)
        assert estimate(run, run.cache)[1] == []
        structures = work.results.structures
        every_table = {name: each.tables for name, each in structures.items()}
        for method, result in work.results.raw.items():
            behind = [method]
            for each in behind:
                behind += [other for other in run.study.prerequisites(each) if other not in behind]
            keyed = {source for each in behind for source in sources_read(run, each)}
            for name, tables in every_table.items():
                structures[name].tables = {source: table for source, table in tables.items() if source in keyed}
            known = ControlledResults(structures, {each: work.results.raw[each] for each in behind[1:]})
            assert_same(estimate_methods(known, [method]), {method: result})


@pytest.mark.parametrize("template", ["basic", "survey"])
def test_results_that_hold_their_own_working_are_reused(template, tmp_path):
    CliRunner().invoke(app, ["init", str(tmp_path), "--template", template], catch_exceptions=False)
    assert redone(tmp_path)
    assert redone(tmp_path) == []


def test_a_default_that_is_written_to_overrule_a_preset_is_a_change(study):
    edit(study, "study.toml", 'path = "totals.csv"', 'path = "totals.csv"\npreset = "eurostat"')
    edit(study, "totals.csv", "01,2002,440", "01,2002,441 p")
    run_study(study)
    edit(study, "study.toml", 'preset = "eurostat"', 'preset = "eurostat"\nflags = false')
    with pytest.raises(FindingsError, match='people is "441 p"'):
        run_study(study)


def test_a_default_that_the_geography_refuses_is_refused_after_a_release_too(study):
    edit(study, "study.toml", 'path = "areas.csv"', 'path = "areas.csv"\nunknown_areas = "refuse"')
    with pytest.raises(FindingsError, match="takes no unknown_areas"):
        run_study(study)


def test_the_warning_about_a_written_default_comes_and_goes_with_it(study):
    def is_warned():
        return any("controlled has no effect" in each.message for each in check(open_study(study)))

    edit(study, "study.toml", 'control = "totals.people"', "")
    assert not is_warned()
    edit(study, "study.toml", "methods.last_census]", "methods.last_census]\ncontrolled = true")
    assert is_warned()
    run_study(study)
    edit(study, "study.toml", "controlled = true", "")
    assert not is_warned()
    assert not unchanged(study)

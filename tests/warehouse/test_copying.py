"""The copy of the warehouse, which is made while the run works."""

import errno
import os
import threading
from unittest.mock import Mock

import pytest

from operations import (
    DEADLINE_SECONDS,
    MORE_BIRTHS,
    client,
    edit,
    eventually,
    ingested,
    posix_only,
    produce,
    query,
    said,
    whole_releases,
)
from postcensal.methods.study_opening import open_study
from postcensal.study.errors import PostcensalError
from postcensal.tasks import without_prefect
from postcensal.tasks.publish.release import publish
from postcensal.tasks.run.state import begin
from postcensal.warehouse.commit import copying, staging
from postcensal.warehouse.commit.copying import Copying

pytestmark = posix_only

IN_KERNEL = getattr(os, "copy_file_range", Mock(side_effect=OSError))
REVISED = "SELECT rounded FROM published_estimates WHERE area = '011' AND year = 2002"


def failing_after_one_step(source, copy, size, start, to):
    if start:
        raise OSError(errno.EXDEV, "Invalid cross-device link")
    return IN_KERNEL(source, copy, size, start, to)


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "_STEP_BYTES", 100_000)
    (tmp_path / "file").write_bytes(b"".join(number.to_bytes(4) for number in range(110_000)))
    return tmp_path / "file"


@pytest.fixture
def revised(study):
    edit(study, *MORE_BIRTHS)
    return open_study(study)


@pytest.mark.parametrize(
    "stand_in", [IN_KERNEL, Mock(side_effect=OSError), Mock(return_value=0), failing_after_one_step]
)
def test_a_file_is_copied_whole_however_much_of_it_the_kernel_will_do(file, monkeypatch, stand_in):
    monkeypatch.setattr(os, "copy_file_range", stand_in, raising=False)
    Copying(file, file.with_name("copy")).finish()
    assert file.with_name("copy").read_bytes() == file.read_bytes()


def test_a_copy_that_is_not_wanted_stops(file, monkeypatch):
    monkeypatch.setattr(Copying, "_copy_in_kernel", lambda self: self._unwanted.wait(DEADLINE_SECONDS) and 0)
    Copying(file, file.with_name("copy")).close()
    assert file.with_name("copy").read_bytes() == b""


def test_a_run_reads_checks_and_estimates_without_waiting_for_the_copy(study, revised, monkeypatch):
    estimated, copy_all = threading.Event(), Copying._copy_all

    def slowly(self):
        assert estimated.wait(DEADLINE_SECONDS), "the run waited for the copy"
        copy_all(self)

    monkeypatch.setattr(Copying, "_copy_all", slowly)
    with begin(revised, None) as run:
        without_prefect.ingest_and_validate(run)
        outputs = without_prefect.compute(run)
        estimated.set()
        publish(run, outputs)
    assert query(study, REVISED) == [(190,)] and "identical" in said("replay", study)[0]
    versions = "SELECT count(*), count(DISTINCT sha256) FROM vintages JOIN vintage_files USING (vintage)"
    assert query(study, f"{versions} WHERE source = 'flows'") == [(2, 2)]
    assert query(study, "SELECT count(*) = max(vintage) FROM vintages") == [(True,)]


def test_the_copy_begins_before_the_estimates_though_no_file_has_changed(study):
    with begin(open_study(study), 2001) as run:
        without_prefect.ingest_and_validate(run)
        assert (run.staging.folder / "warehouse.duckdb").exists() and not run.staging.has_changes


def test_a_run_that_finds_nothing_changed_copies_nothing(study, monkeypatch):
    monkeypatch.setattr(staging, "Copying", copies := Mock())
    assert not produce(study).is_new and not copies.called


def test_a_writer_is_kept_out_while_the_copy_waits_to_be_used(study, revised):
    with begin(revised, None) as run:
        copy, original = (folder / "warehouse.duckdb" for folder in (ingested(run).staging.folder, study / "output"))
        eventually(lambda: copy.stat().st_size == original.stat().st_size)
        with client(study, read_only=False) as writer, client(study, read_only=True) as reader:
            assert (writer.answer, reader.answer) == ("refused", "[(1,)]")


@pytest.mark.parametrize("place", [(Copying, "_copy_all"), (staging, "take_in")])
def test_after_a_passing_fault_in_the_copy_the_new_vintages_are_still_published(study, revised, monkeypatch, place):
    monkeypatch.setattr(*place, Mock(side_effect=OSError("The share is away")))
    with begin(revised, None) as run:
        outputs = without_prefect.compute(ingested(run))
        with pytest.raises(OSError, match="away"):
            publish(run, outputs)
        monkeypatch.undo()
        publish(run, outputs)
    assert query(study, REVISED) == [(190,)] and "identical" in said("replay", study)[0]


def test_a_copy_that_did_not_reach_the_disk_is_not_swapped_in(study, revised, monkeypatch):
    monkeypatch.setattr(Copying, "_flush", Mock(side_effect=OSError(errno.EIO, "Input/output error")))
    with pytest.raises(PostcensalError, match=r"could not be saved.*Input/output error"):
        produce(study)
    assert whole_releases(study) == 1


def test_a_warehouse_that_is_taken_away_during_a_run_stops_it(study, revised):
    with begin(revised, None) as run:
        outputs = without_prefect.compute(ingested(run))
        (study / "output" / "warehouse.duckdb").rename(study / "kept.duckdb")
        with pytest.raises(PostcensalError, match="Another program changed"):
            publish(run, outputs)
    assert not (study / "output" / "warehouse.duckdb").exists()

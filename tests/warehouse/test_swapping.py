"""What a swap keeps, and the reuse of the old file."""

import os
import shutil
import sys

import pandas as pd
import pytest

from operations import MORE_BIRTHS, add_keys, append, client, edit, posix_only, produce, said, whole_releases
from postcensal.tasks.review import approve
from postcensal.warehouse import swapping
from postcensal.warehouse.swapping import copy_from_spare, spare_of

pytestmark = posix_only
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs file leases")


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_swap_keeps_the_link_and_the_owner_group_and_mode_of_its_file(study, tmp_path):
    link, real = study / "output" / "warehouse.duckdb", tmp_path / "counties.db"
    link.rename(real)
    link.symlink_to(real)
    os.chown(real, *((4321, 8765) if os.geteuid() == 0 else (-1, max(os.getgroups(), default=-1))))
    real.chmod(0o640)
    before = real.stat()
    edit(study, *MORE_BIRTHS)
    produce(study)
    after = real.stat()
    assert link.readlink() == real and whole_releases(study) == 2 and after.st_ino != before.st_ino
    assert (after.st_uid, after.st_gid, after.st_mode) == (before.st_uid, before.st_gid, before.st_mode)
    assert names(tmp_path) == ["counties.db", "study"]


@linux_only
@pytest.mark.parametrize("held", [b"", b"a" * 900_000, b"a" * 300_000 + b"b" * 100])
def test_a_copy_is_exact_whatever_the_spare_holds(tmp_path, held):
    path, to = tmp_path / "file", tmp_path / "copy"
    path.write_bytes(b"a" * 600_000 + b"c")
    spare_of(path).write_bytes(held)
    reused = spare_of(path).stat().st_ino
    copy_from_spare(path, to)
    assert to.read_bytes() == path.read_bytes() and to.stat().st_ino == reused


@linux_only
@pytest.mark.parametrize("use", ["open", "linked"])
def test_a_spare_that_a_back_up_is_using_is_left_alone(tmp_path, use):
    path, to = tmp_path / "file", tmp_path / "copy"
    path.write_bytes(b"new")
    spare_of(path).write_bytes(b"old")
    if use == "linked":
        os.link(spare_of(path), tmp_path / "back-up")
        copy_from_spare(path, to)
        assert (tmp_path / "back-up").read_bytes() == b"old"
    else:
        with spare_of(path).open("rb") as back_up:
            copy_from_spare(path, to)
            assert back_up.read() == b"old"
    assert to.read_bytes() == b"new"


@linux_only
def test_runs_reuse_the_spare_but_never_under_an_analyst(study, monkeypatch):
    def revise(year):
        append(study, "totals.csv", f"01,{year},1\n02,{year},1\n")
        produce(study)

    monkeypatch.setattr(swapping, "SPARE_FROM_BYTES", 0)
    with client(study, read_only=True) as analyst:
        revise(1990)
        revise(1991)
        print("SELECT max(release), count(*) FROM estimates", file=analyst.stdin)
        assert analyst.stdout.readline().strip() == "[(1, 30)]"
    monkeypatch.setattr(shutil, "copyfile", None)
    revise(1992)
    revise(1993)
    assert whole_releases(study) == 5


def test_a_release_can_hold_parquet_and_the_published_method_alone(study):
    add_keys(study, 'release = { format = "parquet", published_only = true }')
    assert not produce(study).is_new
    edit(study, *MORE_BIRTHS)
    approve(study / "output", produce(study, draft=True).release, "the chief")
    folder = study / "output" / "releases" / "0002"
    assert names(folder) == ["estimates.parquet", "evaluation.parquet", "manifest.json", "report.html"]
    assert pd.read_parquet(folder / "estimates.parquet")["method"].tolist() == ["accounting"] * 15
    assert len(said("export", study)) == 31 and "identical" in said("replay", study)[0]

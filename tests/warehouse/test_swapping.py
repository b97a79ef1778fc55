"""What a swap keeps, and the files of a release."""

import os

import pandas as pd

from operations import MORE_BIRTHS, add_keys, edit, posix_only, produce, said, whole_releases
from postcensal.tasks.review import approve

pytestmark = posix_only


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


def test_a_release_can_hold_parquet_and_the_published_method_alone(study):
    add_keys(study, 'release = { format = "parquet", published_only = true }')
    assert not produce(study).is_new
    edit(study, *MORE_BIRTHS)
    approve(study / "output", produce(study, draft=True).release, "the chief")
    folder = study / "output" / "releases" / "0002"
    assert names(folder) == ["estimates.parquet", "evaluation.parquet", "manifest.json", "report.html"]
    assert pd.read_parquet(folder / "estimates.parquet")["method"].tolist() == ["accounting"] * 15
    assert len(said("export", study)) == 31 and "identical" in said("replay", study)[0]

"""The demo, as a new user meets it."""

import shlex

import pytest

from operations import posix_only
from postcensal.examples.demo import write_demo
from postcensal.study.errors import InputError
from support import Published, command


def test_the_demo_is_the_same_every_time_and_overwrites_nothing(tmp_path):
    write_demo(tmp_path)
    write_demo(tmp_path)
    (tmp_path / "study.toml").write_text("mine")
    for revised in (False, True):
        with pytest.raises(InputError, match="left alone"):
            write_demo(tmp_path, revised)
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize("step", ["--revise", "--challenge"])
def test_there_is_nothing_to_revise_before_the_demo(tmp_path, step):
    refused = command("demo", step, cwd=tmp_path)
    assert refused.returncode == 2 and "First run: postcensal demo" in refused.stderr
    assert not list(tmp_path.iterdir())


@posix_only
def test_the_demo_is_short_and_shows_an_offices_year(forked, tmp_path, prefect_api):
    run = command("demo", api=prefect_api, cwd=tmp_path)
    lines = (run.stderr + run.stdout).splitlines()
    assert run.returncode == 0 and len(lines) <= 40 and f"[{'#' * 40}]" in lines, lines
    assert "Warning" not in run.stderr
    assert "not scored" not in run.stdout and "population_2000s: a back-test" in run.stdout
    assert "(simulated data)" in run.stdout and "outlook: a projection of ages from 2020" in run.stdout
    release = Published(tmp_path / "postcensal-demo/output")
    assert (release.out / "releases/0001/report.html").exists()
    estimates = release.estimates()
    assert estimates["simulated"].all() and estimates["estimate"].notna().all()
    assert {"county", "city", "region"} <= set(estimates["level"])
    decisions = release.table("decisions")
    assert set(decisions["action"]) == {"set", "transfer"} and decisions["reason"].str.startswith("Invented").all()
    assert 1200 in release.table("components", series="population", part="group quarters")["value"].tolist()

    revise, *rest = [shlex.split(line)[1:] for line in lines if line.startswith("  postcensal ")]
    revised = forked(*revise, api=prefect_api, cwd=tmp_path)
    assert "Release 2 is a draft" in revised.stdout and "postcensal approve postcensal-demo 2" in revised.stdout
    assert release.table("releases")["release"].tolist() == [1]

    for arguments in rest:
        step = forked(*arguments, api=prefect_api, cwd=tmp_path)
        assert step.returncode == 0, step.stderr
    assert "Draft" in (tmp_path / "review/09009.html").read_text("utf-8")
    assert "the county challenged its draft" in (tmp_path / "public/areas/county/09009.html").read_text("utf-8")

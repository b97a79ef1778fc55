"""Late files, stale sources and upgrades."""

from datetime import timedelta

import pytest

from operations import MORE_BIRTHS, append, edit, produce, query, whole_releases
from postcensal.study.errors import Finding, FindingsError
from postcensal.study.findings import grouped
from postcensal.tasks import office_rules, without_prefect
from postcensal.tasks.announce.events import finding_events
from postcensal.tasks.publish import release
from postcensal.warehouse.database import now
from support import Published

CHECK = ("as published", "revision check")


@pytest.fixture
def through_2002(with_second_release):
    return with_second_release(through=2002)


def deliver(study, year):
    append(study, "flows.csv", "".join(f"{area},{year},1,1,0\n" for area in ("011", "012", "021")))
    append(study, "totals.csv", f"01,{year},440\n02,{year},560\n")


def last_year(study):
    return Published(study / "output").estimates(published=True)["year"].max()


@pytest.mark.parametrize("asked", [2003, None])
def test_a_late_year_is_remembered_and_published_when_its_files_come(through_2002, asked):
    study = through_2002
    for outcome in (produce(study, asked, "yearly run"), produce(study, *CHECK)):
        assert list(map(str, outcome.late)) == ["The run was to reach 2003, but the data end in 2002."]
    deliver(study, 2003)
    deliver(study, 2004)
    outcome = produce(study, *CHECK)
    assert (outcome.is_new, outcome.late, last_year(study)) == (True, (), 2003)
    assert not produce(study, *CHECK).warnings


def test_the_year_is_remembered_even_if_the_yearly_run_fails(through_2002):
    (through_2002 / "flows.csv").rename(through_2002 / "away")
    with pytest.raises(FindingsError):
        produce(through_2002, 2003, "yearly run")
    (through_2002 / "away").rename(through_2002 / "flows.csv")
    deliver(through_2002, 2003)
    assert produce(through_2002, *CHECK).is_new and last_year(through_2002) == 2003


def test_a_series_that_needs_no_files_does_not_hide_that_another_is_late(study):
    append(study, "study.toml", '[series.flat]\nbase = "base.people"\nbase_year = 2000\nmethods.last_census = {}')
    produce(study, 2002)
    assert [finding.series for finding in produce(study, 2003, "yearly run").late] == ["people"]


def upgrade(monkeypatch):
    for module in ("tasks.run.data", "tasks.ingest", "study.version"):
        monkeypatch.setattr(f"postcensal.{module}.version_with_code_hash", lambda: "9.9")


def test_an_upgrade_that_moves_no_figure_makes_no_release_and_is_worked_out_once(study, monkeypatch):
    upgrade(monkeypatch)
    assert not produce(study, *CHECK).is_new and whole_releases(study) == 1
    monkeypatch.setattr(without_prefect, "compute", None)
    assert not produce(study, *CHECK).is_new


@pytest.mark.parametrize("change", [("areas.csv", "North", "Upper"), ("study.toml", '"Small"', '"Little"'), None])
def test_an_upgrade_makes_a_release_if_it_moves_a_figure_or_comes_with_a_change(study, monkeypatch, change):
    upgrade(monkeypatch)
    if change:
        edit(study, *change)
    else:
        rows = release.estimate_rows
        monkeypatch.setattr(release, "estimate_rows", lambda *of: (each.assign(lower=1.0) for each in rows(*of)))
    assert produce(study, *CHECK).is_new


def test_a_source_goes_stale_unless_its_rows_change(study, monkeypatch):
    edit(study, "study.toml", 'path = "flows.csv"', 'path = "flows.csv"\nmax_age_days = 400')
    monkeypatch.setattr(office_rules, "now", lambda: now() + timedelta(days=399))
    assert not produce(study).is_new
    for module in ("tasks.office_rules", "warehouse.vintages"):
        monkeypatch.setattr(f"postcensal.{module}.now", lambda: now() + timedelta(days=401))
    append(study, "flows.csv", "\n")  # Saved again, with the same rows.
    with pytest.raises(FindingsError, match=r"source flows: .* for 401 days, and max_age_days is 400") as refusal:
        produce(study)
    assert [event.name for event in finding_events(refusal.value.findings)][1:] == ["postcensal.source.stale"]
    edit(study, *MORE_BIRTHS)
    assert produce(study).is_new
    assert query(study, "SELECT list(outcome ORDER BY run) FROM runs") == [(["published", "failed", "published"],)]


def test_repeated_findings_are_grouped_and_the_rest_are_placed():
    jumps = [
        Finding("warning", "jump", f"It is {n}.", "a", area=f"0{n}", year=2000 + n, area_name="N") for n in range(4)
    ]
    same = [Finding("warning", "thin", "Few.", series="s", method=m, year=y) for m in "xy" for y in (2001, 2002)]
    first, second = grouped([*jumps, *same])
    assert first.rest(2) == '2 more of the kind "jump", in areas 02 (N), 03 (N), in 2002 to 2003.'
    assert second.shown(3) == same[:1] and second.rest(3) == '3 more of the kind "thin", for x, y, in 2001 to 2002.'

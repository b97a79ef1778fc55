"""Drafts, approval and withdrawal."""

import json
import os
import shutil
import signal
from types import SimpleNamespace

import openpyxl
import pytest

from operations import MORE_BIRTHS, add_keys, append, edit, posix_only, produce, query, said, whole_releases
from postcensal.flows.production import _final_state
from postcensal.study.errors import Finding, InputError
from postcensal.tasks import without_prefect
from postcensal.tasks.announce.events import step_events
from postcensal.tasks.review import approve, withdraw
from postcensal.tasks.run.state import RunRequest
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from postcensal.warehouse.releases.reviews import unsent_steps

ONE_MORE = ("totals.csv", "02,2002,560", "02,2002,561")
NO_2002 = ("totals.csv", "01,2002,440\n02,2002,560\n", "")


@pytest.fixture
def warnings(monkeypatch):
    """The warnings that the methods give in the next run. They give no others."""
    given, validate = [], without_prefect.validate_results

    def with_warnings(run, outputs):
        for output in outputs:
            output.figures.findings.clear()
            output.evaluation.findings.clear()
        run.findings += given
        validate(run, outputs)

    monkeypatch.setattr(without_prefect, "validate_results", with_warnings)
    return given


def seen(study):
    """The release that each reader of published figures sees. They must agree."""
    views = ("published_estimates", "latest_estimates", "latest_evaluation")
    found = {release for view in views for (release,) in query(study, f"SELECT release FROM {view}")}
    found |= {int(said("export", study)[1].split(",")[0]), int(max((study / "output" / "releases").iterdir()).name)}
    [release] = found
    assert said("report", study)[0].endswith(f"{release:04d}{os.sep}report.html")
    return release, query(study, "SELECT births FROM latest_extracts.flows WHERE county = '011' AND year = 2002")[0][0]


def events(study):
    with read_warehouse(out := study / "output") as warehouse:
        steps = [(step, find_release(warehouse, step.release)) for step in unsent_steps(warehouse, out)]
    return [event.name.rpartition(".")[2] for step in steps for event in step_events(out, *step, [])]


def test_a_draft_is_unseen_until_it_is_approved_and_again_once_it_is_withdrawn(study, tmp_path):
    out = study / "output"
    edit(study, *MORE_BIRTHS)
    assert produce(study, draft=True).status == "draft"
    assert seen(study) == (1, 16) and whole_releases(study) == 2
    assert "Draft: these figures await approval" in (out / "drafts/0002/report.html").read_text()
    assert said("diff", study) == said("diff", study, 2) == said("diff", study, 1, 2)
    assert "accounting 011 North 2002 165 190 +25 +15.152" in said("diff", study)
    said("export", study, "--release", 2, "--to", tmp_path / "draft.xlsx")
    assert "Draft: not published" in openpyxl.load_workbook(tmp_path / "draft.xlsx").active["A2"].value
    assert "still a draft" in str(produce(study))

    (out / "drafts/0002/estimates.csv").write_text("saved over by a reviewer")
    (out / "drafts/0002/notes.txt").write_text("looks right")
    approve(out, 2, "the <chief>", "checked with the state", "Vintage 2002")
    assert seen(study) == (2, 56) and whole_releases(study) == 2 and (out / "releases/0002/notes.txt").exists()
    report = (out / "releases/0002/report.html").read_text()
    assert "Draft:" not in report and "Approved by the &lt;chief&gt;" in report and "Vintage 2002" in report
    assert json.loads((out / "releases/0002/manifest.json").read_text())["approval"]["by"] == "the <chief>"
    assert said("export", study, "--release", "Vintage 2002") == said("export", study)
    assert events(study) == ["held", "approved", "published"]

    assert "those of release 1" in withdraw(out, 2, "a typing error").message
    assert seen(study) == (1, 16) and whole_releases(study) == 2
    assert events(study) == ["held", "approved", "withdrawn"]
    report = (out / "withdrawn/0002/report.html").read_text()
    assert "This release was withdrawn" in report and "UTC: a typing error." in report and "Approved by" not in report
    assert said("export", study, "--release", 2)[1].startswith("2,") and "identical" in said("replay", study, 2)[0]
    history = "\n".join(said("releases", study))
    assert "approved the <chief> checked with the state" in history and "withdrawn a typing error" in history


def test_withdrawn_figures_do_not_publish_themselves_again(with_second_release):
    study = with_second_release(MORE_BIRTHS)
    withdraw(study / "output", 2, "wrong")
    again = produce(study, "as published", "revision check")
    assert (again.release, again.is_new, again.status) == (2, False, "withdrawn")
    edit(study, *ONE_MORE)
    assert produce(study).held_because == (
        "It repeats the figures of release 2, which was withdrawn.",
        "It still has 1 change to flows from release 2, which was withdrawn: births for 011 in 2002 is 56.",
    )
    edit(study, "flows.csv", "011,2002,56,", "011,2002,26,")
    assert produce(study).status == "published"
    assert said("diff", study)[0].startswith("Release 1 to release 4")


TYPING_ERROR = ("totals.csv", "01,2002,440", "01,2002,740")


@pytest.mark.parametrize("draft", [False, True], ids=["withdrawn", "rejected"])
def test_a_withdrawn_cell_holds_every_release_until_someone_approves_it(with_second_release, draft):
    study = with_second_release(TYPING_ERROR, draft, withdrawn_for="a typing error")
    out = study / "output"
    edit(study, *MORE_BIRTHS)
    assert produce(study, "as published", "revision check").held_because == (
        "It still has 1 change to totals from release 2, which was withdrawn: people for 01 in 2002 is 740.",
    )
    assert "still has" not in approve(out, 3, "the chief").message
    edit(study, *ONE_MORE)
    assert produce(study).status == "published"


@pytest.mark.parametrize(("source", "measure"), [("states", "people"), ("totals", "persons")])
def test_a_withdrawn_cell_is_known_under_a_new_name(with_second_release, source, measure):
    study = with_second_release(TYPING_ERROR, withdrawn_for="a typing error")
    edit(study, *MORE_BIRTHS)
    edit(study, "totals.csv", "people", measure)
    edit(study, "study.toml", '"totals.csv"\nvalues = ["people"]', f'"totals.csv"\nvalues = ["{measure}"]')
    edit(study, "study.toml", "sources.totals", f"sources.{source}")
    edit(study, "study.toml", "totals.people", f"{source}.{measure}")
    assert produce(study).held_because == (
        f"It still has 1 change to {source} from release 2, which was withdrawn: {measure} for 01 in 2002 is 740.",
    )
    approve(study / "output", 3, "the chief")
    edit(study, *ONE_MORE)
    assert produce(study).status == "published"


def test_a_withdrawn_decision_is_known_under_a_new_reason(study):
    edit(study, "study.toml", 'publish = "accounting"', 'publish = "accounting"\nadjustments = "decisions"')
    append(study, "study.toml", '[sources.decisions]\nkind = "adjustment"\npath = "decisions.csv"\n')
    (study / "decisions.csv").write_text("county,year,add,reason\n011,2001,50,prison\n")
    withdraw(study / "output", produce(study).release, "It is 5")
    edit(study, *MORE_BIRTHS)
    edit(study, "decisions.csv", "prison", "new prison")
    assert "add for 011 (county, new prison) in 2001 is 50." in str(produce(study))
    edit(study, "decisions.csv", "50", "5")
    assert produce(study).status == "published"


def test_a_withdrawn_decision_that_is_now_refused_holds_nothing(study):
    edit(study, "study.toml", 'publish = "accounting"', 'publish = "accounting"\nadjustments = "decisions"')
    append(study, "study.toml", '[sources.decisions]\nkind = "adjustment"\npath = "decisions.csv"\n')
    rows = "county,year,add,reason,status\n011,2001,50,prison,upheld\n012,2001,7,college,pending\n"
    (study / "decisions.csv").write_text(rows)
    withdraw(study / "output", produce(study).release, "It was not upheld")
    edit(study, "decisions.csv", "upheld", "refused")
    assert produce(study).status == "published"


def test_a_row_that_a_withdrawn_release_lost_holds_the_next(study):
    edit(study, "truth.csv", "021,2002,550\n", "")
    withdraw(study / "output", produce(study).release, "a lost row")
    edit(study, *MORE_BIRTHS)
    assert "people for 021 in 2002 is missing" in str(produce(study))


def test_a_release_introduces_the_rows_of_a_year_that_it_is_the_first_to_use(study):
    edit(study, *TYPING_ERROR)
    assert produce(study, 2001).status == "published"
    withdraw(study / "output", produce(study, 2002).release, "a typing error")
    edit(study, *MORE_BIRTHS)
    assert "2 changes to totals from release 3" in str(produce(study, 2002))
    assert produce(study, 2001).status == "published"


def test_a_release_that_was_made_before_a_withdrawal_is_said_to_have_its_cells(study):
    out = study / "output"
    for change, draft in [(TYPING_ERROR, False), (MORE_BIRTHS, False), (ONE_MORE, True)]:
        edit(study, *change)
        produce(study, draft=draft)
    assert "those of release 3. It still has 1 change to totals" in withdraw(out, 2, "a typing error").message
    assert "people for 01 in 2002 is 740" in approve(out, 4, "the chief").message


def test_a_corrected_first_release_is_reviewed(study):
    withdraw(study / "output", 1, "wrong")
    edit(study, *MORE_BIRTHS)
    assert "26 changes to flows from release 1" in str(produce(study))


def test_a_withdrawal_is_undone_through_a_new_draft(study):
    withdraw(study / "output", 1, "a mistake")
    with pytest.raises(InputError, match="every release has been withdrawn"):
        said("export", study)
    approve(study / "output", produce(study, draft=True).release, "the chief")
    assert seen(study) == (2, 16) and not produce(study).is_new


@pytest.mark.parametrize(
    ("review", "by", "change", "reason"),
    [
        ("never", "hand", MORE_BIRTHS, None),
        ("never", "hand", NO_2002, None),
        ("never", "revision check", MORE_BIRTHS, None),
        ("never", "revision check", NO_2002, "It removes 5 published figures of people, in 2002"),
        ("never", "yearly run", NO_2002, "It removes"),
        ("always", "hand", ONE_MORE, "every release reviewed"),
        ("unusual", "hand", ONE_MORE, None),
        ("unusual", "hand", MORE_BIRTHS, "2 published figures of people by 5% or more, most of all 011 North in 2002"),
        ("unusual", "hand", ("totals.csv", "02,2002,560", "02,2002,5600"), "from 560 to 5,600"),
        ("unusual", "hand", ("totals.csv", "01,2002,440", "01,2002,501"), "from 165 to 188."),  # 165 x 501 / 440
        ("unusual", "hand", NO_2002, "It removes"),
    ],
)
def test_what_is_held(study, warnings, review, by, change, reason):
    add_keys(study, f'review = "{review}"\nrelease.name = "Vintage {{year}}"')
    assert not produce(study).is_new
    edit(study, *change)
    outcome = produce(study, by=by)
    assert outcome.status == ("draft" if reason else "published") and (reason or "Published") in str(outcome)
    assert query(study, "SELECT max(name) FROM releases") == [(f"Vintage {2001 if change is NO_2002 else 2002}",)]


def test_a_lost_area_is_held(study):
    for name in ("areas", "base", "flows", "totals", "truth"):
        lines = (study / f"{name}.csv").read_text().splitlines(keepends=True)
        (study / f"{name}.csv").write_text("".join(line for line in lines if not line.startswith("02")))
    assert "for 02, 021 East." in str(produce(study, by="revision check"))


def test_an_accepted_warning_does_not_come_back_but_a_new_one_does(study, warnings):
    def revise(total, *given):
        warnings[:] = given
        append(study, "totals.csv", f"01,{total},1\n02,{total},1\n")
        return produce(study)

    def jump(line, value="90", kind="jump"):
        return Finding("warning", kind, f"births is {value}.", "flows", "flows.csv", line, "011", 2001, value=value)

    out, missed = study / "output", jump(1, kind="control missed")
    add_keys(study, 'review = "unusual"')
    assert "2 unaccepted warnings: jump, gap" in str(revise(1990, jump(5), jump(6, kind="gap"), missed))
    approve(out, 2, "the chief", accept=["jump"])
    assert query(study, "SELECT place FROM accepted_warnings") == [("flows.csv, line 5, area 011 (North), year 2001",)]
    assert revise(1991, jump(8)).status == "published"
    assert query(study, "SELECT severity, message FROM release_findings WHERE release = 3 AND kind = 'jump'") == [
        ("note", "births is 90. Accepted by the chief with release 2.")
    ]
    for year, warning in enumerate([jump(5, "900"), jump(6, kind="gap"), missed], 1992):
        assert revise(year, warning).status == "draft"
    withdraw(out, 2, "wrong after all")
    assert revise(1995, jump(5)).status == "draft"


def test_a_published_release_with_unaccepted_warnings_ends_as_warned_and_its_event_says_so(study, warnings):
    def published_event(number):
        with read_warehouse(out := study / "output") as warehouse:
            *_, event = step_events(out, unsent_steps(warehouse, out)[-1], find_release(warehouse, number), [])
        return event.payload["warnings"], event.payload["summary"]

    run = SimpleNamespace(findings=[], request=RunRequest())
    warnings.append(Finding("warning", "gap", "A row is missing.", "flows", area="011"))
    edit(study, *ONE_MORE)
    state = _final_state(run, produce(study))
    assert state.name == "Warned" and "A row is missing." in state.message
    assert published_event(2) == (1, "Published release 2. It has 1 warning that nobody has accepted: gap.")
    edit(study, *MORE_BIRTHS)
    approve(study / "output", produce(study, draft=True).release, "the chief")
    assert published_event(3) == (0, "Published release 3.")
    edit(study, "totals.csv", "561", "562")
    assert _final_state(run, produce(study)).name == "Completed"


def test_a_schedule_does_not_publish_past_a_draft_that_was_asked_for(with_second_release):
    study = with_second_release(MORE_BIRTHS, draft=True)
    edit(study, *ONE_MORE)
    assert "Release 2, which was submitted for review" in str(produce(study, "as published", "revision check"))


def test_naming_a_release_makes_no_other(study):
    assert not produce(study, name="Vintage 2002").is_new
    assert said("releases", study)[4].startswith("1 Vintage 2002")


def test_what_cannot_be_done_is_refused(with_second_release, tmp_path):
    study = with_second_release(MORE_BIRTHS, draft=True)
    out = study / "output"
    for act, message in [
        (lambda: approve(out, 1, "x"), "already published"),
        (lambda: approve(out, 3, "x"), "no release 3"),
        (lambda: approve(out, 2, " "), "needs the name"),
        (lambda: approve(out, 2, "x", name="2026"), "bare number"),
        (lambda: approve(out, 2, "x", accept=["jmup"]), 'no warning "jmup"'),
        (lambda: approve(tmp_path / "none", 2, "x"), "no warehouse"),
        (lambda: withdraw(out, 1, ""), "needs a reason"),
        (lambda: said("export", study, "--release", "Vintage"), "No published release is named"),
        (lambda: said("export", study, "--to", out / "drafts" / "a.csv"), "among the releases"),
    ]:
        with pytest.raises(InputError, match=message):
            act()
    edit(study, *ONE_MORE)
    produce(study)
    with pytest.raises(InputError, match="Release 3 was published after"):
        approve(out, 2, "x")
    withdraw(out, 2, "overtaken", "the <chief>")
    report = (out / "withdrawn/0002/report.html").read_text()
    assert "This draft was rejected by the &lt;chief&gt;" in report and "postcensal approve" not in report
    for act in (lambda: withdraw(out, 2, "again"), lambda: approve(out, 2, "x")):
        with pytest.raises(InputError, match="withdrawn"):
            act()
    assert whole_releases(study) == 3 and not (tmp_path / "none").exists()


def test_a_warehouse_from_before_a_withdrawal_does_not_publish_the_release_again(study, first_release):
    withdraw(study / "output", 1, "wrong")
    shutil.copy(first_release / "output" / "warehouse.duckdb", study / "output")
    with pytest.raises(InputError, match="still records as published"):
        produce(study)
    for command in ("releases", "export", "report", "replay"):
        with pytest.raises(InputError, match="still records as published"):
            said(command, study)


@posix_only
@pytest.mark.parametrize(
    ("command", "at", "release"),
    [
        ("approve", ".staging/warehouse.duckdb", 1),
        ("approve", ".staging/0002", 2),
        ("withdraw", ".staging/warehouse.duckdb", 2),
        ("withdraw", "releases/0002", 1),
    ],
)
def test_a_kill_leaves_a_decision_made_or_not_made(forked, with_second_release, command, at, release):
    study = with_second_release(MORE_BIRTHS, draft=command == "approve")
    ended = forked(command, study, 2, "--by", "x", "--reason", "y", at=("os.rename", at, signal.SIGKILL))
    assert ended.returncode == -signal.SIGKILL
    assert whole_releases(study) == 2 and seen(study)[0] == release
    assert len(events(study)) == {("approve", 2): 3}.get((command, release), 1)

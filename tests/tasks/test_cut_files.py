"""Files that are cut inside their last number, and new years that are far from the year before."""

import gzip
import io
import zipfile

import pytest

from operations import append, edit, produce
from postcensal.methods.study_opening import open_study
from postcensal.readers.common.compression import ends_in_line_break
from postcensal.tasks.ingest import ingest
from postcensal.tasks.review import approve
from postcensal.tasks.run.state import begin
from support import Published


def suspect_files(study):
    with begin(open_study(study), None) as run:
        for name in ("geography", "flows"):
            ingest(run, name)
        return [(each.severity, each.file) for each in run.findings if each.kind == "cut short"]


def test_a_file_that_has_lost_its_last_line_break_holds_a_release_until_that_is_accepted(study):
    edit(study, "flows.csv", "021,2002,30,20,30\n", "021,2002,30,20,3")
    [reason] = produce(study).held_because
    assert reason.startswith("flows.csv may be cut short")
    edit(study, "flows.csv", "011,2002,16,", "011,2002,17,")
    assert suspect_files(study) == [("warning", "flows.csv")]
    approve(study / "output", 2, "the chief")
    assert suspect_files(study) == []


def test_a_new_file_is_expected_to_end_as_the_earlier_ones_did(study):
    edit(study, "study.toml", 'path = "flows.csv"', 'path = ["flows.csv", "later.csv"]')
    (study / "later.csv").write_text("county,year,births,deaths,moves\n011,2003,16,4,1")
    assert suspect_files(study) == [("warning", "later.csv")]


def test_a_cut_that_was_mended_does_not_excuse_a_renamed_file(study):
    edit(study, "flows.csv", "30,20,30\n", "30,20,3")
    produce(study)
    edit(study, "flows.csv", "30,20,3", "30,20,31\n")
    assert produce(study).status == "published"
    edit(study, "study.toml", "flows.csv", "later.csv.gz")
    (study / "later.csv.gz").write_bytes(gzip.compress((study / "flows.csv").read_bytes()[:-2]))
    assert suspect_files(study) == [("warning", "later.csv.gz")]


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("read me.txt", "Not read")
        archive.writestr("flows.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_text_that_was_cut_before_it_was_compressed_is_suspect(study, pack):
    whole = (study / "flows.csv").read_bytes()
    (study / "flows.csv").write_bytes(pack(whole))
    assert suspect_files(study) == []
    (study / "flows.csv").write_bytes(pack(whole[:-2]))
    assert suspect_files(study) == [("warning", "flows.csv")]


def test_a_file_that_never_had_a_last_line_break_is_not_suspect(study):
    edit(study, "flows.csv", "021,2002,30,20,30\n", "021,2002,30,20,30")
    (study / "output").rename(study / "earlier")
    assert suspect_files(study) == []


@pytest.mark.parametrize(
    ("data", "ends"),
    [
        (b"a\r\n", True),
        ("a\n".encode("utf-16"), True),
        ("a".encode("utf-16"), False),
        (b"[[1]]", None),
        (b"\0\n", None),
    ],
)
def test_how_a_file_ends(data, ends):
    assert ends_in_line_break(data, "a") is ends


@pytest.mark.parametrize(("total", "warned"), [(56, True), (670, True), (570, False)])
def test_a_new_year_is_compared_with_the_year_before(study, total, warned):
    append(study, "flows.csv", "011,2003,1,1,0\n012,2003,1,1,0\n021,2003,1,1,0\n")
    append(study, "totals.csv", f"01,2003,440\n02,2003,{total}\n")
    produce(study)
    found = Published(study / "output").findings(kind="implausible jump", series="people", area="02", year=2003)
    expected = f"The total is {total}, against 560 the year before. Check the inputs of this year."
    assert found["message"].tolist() == [expected] * warned

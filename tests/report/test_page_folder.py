"""Safe file names, and writing a folder of pages."""

import re
import unicodedata

import pytest

from postcensal.report.area_files import file_stems
from postcensal.report.page_folder import RECORD, write_folder
from postcensal.study.errors import InputError


def held(folder):
    files = (each for each in folder.rglob("*") if each.is_file() and each.name != RECORD)
    return {each.relative_to(folder).as_posix(): each.read_bytes() for each in files}


def test_a_plain_code_is_its_own_name():
    codes = ["01001", "E06000001", "24001-01234", "New York", "São_Paulo", "1.2", "東京"]
    assert list(file_stems(codes).values()) == codes


def test_any_other_code_gets_a_name_that_every_system_allows_and_tells_apart():
    odd = [
        "a/b",
        "a\\b",
        "a:b",
        "a?b",
        "../up",
        ".",
        "..",
        "",
        " ",
        "x.",
        "CON",
        "nul.1",
        "Com1",
        "-r",
        "a\nb",
    ]
    codes = [*odd, "a_b", "ab", "AB", "é", "e\u0301", "É", "ß", "SS", "長" * 300, "長" * 301]
    stems = file_stems(codes)
    assert len({unicodedata.normalize("NFD", stem).casefold() for stem in stems.values()}) == len(codes)
    assert [code for code in codes if stems[code] == code] == ["a_b"]
    for stem in stems.values():
        assert re.fullmatch(r"[\w~]+", stem) and len(stem.encode()) < 150
    assert file_stems(["a/b"])["a/b"] == stems["a/b"], "A page's address must not depend on the other areas."


def test_a_new_set_replaces_the_earlier_one_and_says_so(tmp_path):
    assert not write_folder(tmp_path, "pages", [("a.html", b"1"), ("old/b.html", b"1")]).notes()
    (tmp_path / "letter.txt").write_bytes(b"Dear clerk")
    notes = " ".join(write_folder(tmp_path, "pages", [("a.html", b"2"), ("new/c.html", b"2")]).notes())
    assert held(tmp_path) == {"a.html": b"2", "new/c.html": b"2", "letter.txt": b"Dear clerk"}
    assert not (tmp_path / "old").exists()
    assert re.search("Replaced 1 file.*Removed 1 stale file: old/b.html.*also holds letter.txt", notes)


@pytest.mark.parametrize(
    ("changed", "contents", "said"),
    [
        ("a.html", "pages", "a.html, which someone has changed"),
        ("b.html", "pages", "b.html, which postcensal did not write"),
        ("notes.txt", "a site", "holds pages. Give --to another folder for a site"),
        (RECORD, "pages", "is damaged"),
    ],
)
def test_nothing_else_is_overwritten(tmp_path, changed, contents, said):
    write_folder(tmp_path, "pages", [("a.html", b"1")])
    (tmp_path / changed).write_bytes(b"mine")
    before = held(tmp_path)
    with pytest.raises(InputError, match=said):
        write_folder(tmp_path, contents, [("a.html", b"2"), ("b.html", b"2")])
    assert held(tmp_path) == before


def test_a_failure_while_the_pages_are_made_changes_nothing(tmp_path):
    def pages():
        yield "a.html", b"2"
        raise KeyboardInterrupt

    write_folder(tmp_path, "pages", [("a.html", b"1")])
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, "pages", pages())
    assert held(tmp_path) == {"a.html": b"1"}

"""A source that names a function of the study's own in `reader`."""

import re

import duckdb
import pandas as pd
import pytest

import postcensal
from postcensal.study.errors import PostcensalError
from postcensal.tasks.replay import replay
from quick import estimate
from support import ROOT, SHARED, needs_shared, run_study, write_study

MANUAL = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "inputs.md").read_text(encoding="utf-8"), re.DOTALL)[0]
STUDY = """
plugins = ["mine.py"]
[geography]
path = "areas.csv"
levels = ["{level}"]
[sources.s]
kind = "register"
values = ["people"]
{keys}
[series.p.methods.given]
value = "s.people"
"""
PAIRS = """import pandas as pd


def pairs(file):
    rows = [line.split("=") for line in file.read_text().split()]
    return pd.DataFrame(rows, columns=["town", "people"])
"""
KEYS = 'path = "p_2020.txt"\nyear = 2020\nreader = "pairs"'


def study(folder, code=PAIRS, keys=KEYS, level="town", areas=("A", "B")):
    write_study(folder, STUDY.format(level=level, keys=keys), areas="\n".join([level, *areas, ""]))
    (folder / "mine.py").write_text(code, encoding="utf-8")
    (folder / "p_2020.txt").write_text("A=70 B=8")
    return folder


def test_the_manuals_panels(tmp_path):
    rows = [["Title"], *[[None]] * 9, ["Town", "Pop."] * 2, ["A", 700, "B", 80], [None, None, "C", 9], ["Notes:"]]
    pd.DataFrame(map(pd.Series, rows)).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    keys = 'path = "t.xlsx"\nyear = 2019\nreader = "panels"'
    assert estimate(study(tmp_path, MANUAL, keys, areas="ABC")).values(2019) == [700, 80, 9]


def test_the_manuals_joined_files(tmp_path):
    (tmp_path / "geo.pl").write_text("P|S|040|0|0|0|0|1|x|01|\nP|S|750|0|0|0|0|2|x|011|\nP|S|750|0|0|0|0|3|x|012|\n")
    (tmp_path / "one.pl").write_text("P|S|0|1|3|8|0\nP|S|0|1|1|78|0\nP|S|0|1|2|70|0\n")
    keys = 'path = ["geo.pl", "one.pl"]\nyear = 2020\nreader = "redistricting"\nkeep = { sumlev = "750" }'
    assert estimate(study(tmp_path, MANUAL, keys, "block", ["011", "012"])).values(2020) == [70, 8]


@needs_shared
@pytest.mark.parametrize(
    ("level", "keys", "areas", "total"),
    [
        ("town", {"path": ["pop_towns2019.xlsx"], "reader": "panels"}, 169, 3_565_287),
        (
            "block",
            {
                "path": ["rigeo2018_2020Style.pl.gz", "ri000012018_2020Style.pl.gz"],
                "reader": "redistricting",
                "keep": {"sumlev": "750"},
            },
            569,
            29_225,
        ),
    ],
)
def test_the_manuals_readers_on_the_publishers_files(tmp_path, level, keys, areas, total):
    """The towns add up to the state's figure in the title, and the blocks to the file's own seven tracts."""
    (tmp_path / "mine.py").write_text(MANUAL, encoding="utf-8")
    keys = keys | {"path": [str(SHARED / "formats" / name) for name in keys["path"]]}
    keys = {
        "plugins": [str(tmp_path / "mine.py")],
        "geography": {"levels": [level], **keys},
        "sources": {"s": {"kind": "register", "values": ["people"], "year": 2019, **keys}},
        "series": {"p": {"methods": {"given": {"value": "s.people"}}}},
    }
    figures = postcensal.estimate(keys).table("estimates")["estimate"]
    assert (len(figures), figures.sum()) == (areas, total)


def test_each_file_of_a_pattern_and_a_crosswalk_go_through_their_readers(tmp_path):
    code = PAIRS + '\n\ndef walk(file):\n    return pairs(file).set_axis(["from", "to"], axis=1)\n'
    keys = 'path = "p_{year}.txt"\nreader = "pairs"\ncrosswalk = { path = "walk.txt", reader = "walk" }'
    (tmp_path / "p_2021.txt").write_text("A=71 Old=9")
    (tmp_path / "walk.txt").write_text("Old=B")
    result = estimate(study(tmp_path, code, keys))
    assert (result.values(2020), result.values(2021)) == ([70, 8], [71, 9])


def test_a_frame_that_is_given_takes_the_place_of_the_result(tmp_path):
    frame = pd.DataFrame({"town": ["A", "B"], "people": [1, 2]})
    assert postcensal.estimate(study(tmp_path), {"s": frame}).table("estimates")["estimate"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('split("=")', 'spilt("=")', "mine.py, line 5: AttributeError"),
        ("return pd", "pd", "mine.py, line 4: pairs returned nothing"),
        ("pairs(file)", "pairs(file, other)", "mine.py, line 4: pairs takes 2 files, but the table has 1"),
        ("def pairs", "def pair", 'no plugin defines that function.*"pair"'),
        ("DataFrame(rows", 'DataFrame([*rows, ["Z", "1"]]', r"p_2020.txt \(read by pairs\)"),
        ('"people"]', '"persons"]', r'p_2020.txt \(read by pairs\).*"people"'),
    ],
)
def test_a_fault_in_the_function_or_its_result_is_named(tmp_path, old, new, message):
    with pytest.raises(PostcensalError, match=message):
        estimate(study(tmp_path, PAIRS.replace(old, new)))


def test_options_that_open_a_file_are_refused_beside_a_reader(tmp_path):
    with pytest.raises(PostcensalError, match="sheet would have no effect"):
        estimate(study(tmp_path, keys=KEYS + '\nsheet = "One"'))


def test_a_change_to_the_function_is_a_revision_and_replay_runs_no_code(tmp_path, monkeypatch):
    assert run_study(study(tmp_path)).estimates().estimate.tolist() == [70, 8]
    (tmp_path / "mine.py").write_text(PAIRS.replace("read_text()", 'read_text().replace("8", "9")'))
    assert run_study(tmp_path).estimates().estimate.tolist() == [70, 9]
    (tmp_path / "mine.py").unlink()
    monkeypatch.setattr("postcensal.methods.study_opening.run_plugin", None)
    [warehouse] = tmp_path.rglob("*.duckdb")
    for release in (1, 2):
        assert not any(replay(warehouse.parent, release).figures.values())


def test_a_change_to_a_file_that_the_function_opens_for_itself_is_a_revision(tmp_path):
    (extra := tmp_path / "extra.txt").write_text(" B=8")
    study(tmp_path, PAIRS.replace("file.read_text()", f"(file.read_text()[:4] + open({str(extra)!r}).read())"))
    assert run_study(tmp_path).estimates().estimate.tolist() == [70, 8]
    extra.write_text(" B=9")
    assert run_study(tmp_path).estimates().estimate.tolist() == [70, 9]
    run_study(tmp_path)
    [warehouse] = tmp_path.rglob("*.duckdb")
    with duckdb.connect(warehouse, read_only=True) as connection:
        assert connection.sql("SELECT count(*) FROM vintages WHERE source = 's'").fetchall() == [(2,)]


def test_a_file_beside_the_copy_is_to_be_listed_in_path(tmp_path):
    with pytest.raises(PostcensalError, match=r"line 5: FileNotFoundError.* 'codes.txt'.*List each file"):
        estimate(study(tmp_path, PAIRS.replace("file.read", 'file.with_name("codes.txt").read')))


def test_files_of_several_years_in_one_call_do_not_take_the_first_ones_year(tmp_path):
    code = PAIRS + "\n\ndef both(*files):\n    return pd.concat(map(pairs, files))\n"
    (tmp_path / "p_2021.txt").write_text("C=9")
    with pytest.raises(PostcensalError, match='no column "year"'):
        estimate(study(tmp_path, code, 'path = "p_{year}.txt"\nreader = "both"', areas="ABC"))

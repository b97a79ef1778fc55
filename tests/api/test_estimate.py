"""`postcensal.estimate`. The expected figures are worked by hand from tests/small_study.py."""

import copy
import io
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import postcensal
from postcensal import FindingsError, InputError
from small_study import STUDY, TABLES, small_study

# Accounting gives 150, 250 and 560 in 2002. State 01 is scaled from 400 to its control of 440.
COUNTIES_2002 = [165, 275, 560]
# The benchmark is of 1 April, a quarter of the way back to the 136.5, 283.5 and 520 of 2001.
ON_CENSUS_DAY_2002 = [157.875, 277.125, 550]

pytestmark = pytest.mark.filterwarnings("ignore:The study has")


@pytest.fixture
def keys():
    """The small study as a dict, without any path."""
    study = tomllib.loads(STUDY)
    for table in [study["geography"], *study["sources"].values()]:
        del table["path"]
    return study


@pytest.fixture
def frames():
    read = {name: pd.read_csv(io.StringIO(text), dtype={"county": str, "state": str}) for name, text in TABLES.items()}
    return {"geography": read.pop("areas"), **read}


def published(result, year=2002):
    return result.table("estimates", level="county", published=True, year=year)["estimate"].round(9).tolist()


def test_a_dict_and_frames_give_the_estimates_and_nothing_is_written_or_changed(keys, frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    keys_before, frames_before = copy.deepcopy(keys), copy.deepcopy(frames)
    assert published(postcensal.estimate(keys, tables=frames)) == COUNTIES_2002
    assert not list(tmp_path.iterdir())
    assert keys == keys_before and all(frame.equals(frames_before[name]) for name, frame in frames.items())


def test_a_frame_stands_in_for_one_file_of_a_study(frames, tmp_path):
    study = small_study(tmp_path)
    files = sorted(study.iterdir())
    totals = frames["totals"].assign(people=lambda frame: frame["people"].replace(440, 800))
    assert published(postcensal.estimate(study, tables={"totals": totals})) == [300, 500, 560]
    assert published(postcensal.estimate(str(study / "study.toml"))) == COUNTIES_2002
    assert sorted(study.iterdir()) == files


def test_a_result_keeps_its_figures_when_its_frames_or_tables_are_edited(keys, frames):
    result = postcensal.estimate(keys, frames)
    frames["totals"].loc[:, "people"] = 1
    table = result.table()
    table.loc[:, "estimate"] = 0
    assert published(result) == COUNTIES_2002


def test_tables_have_plain_types_and_can_be_narrowed(keys, frames):
    result = postcensal.estimate(keys, frames)
    table = result.table("estimates", level=["state"], series="people", year=np.int64(2001), published=True)
    assert table[["area", "rounded"]].to_numpy().tolist() == [["01", 420], ["02", 520]]
    assert [str(table[name].dtype) for name in ("area", "year", "estimate", "published")] == [
        *("str", "int64", "float64", "bool")
    ]
    scores = result.table("evaluation", level="county", published=True).query("metric == 'mape' and subset == 'all'")
    assert scores["value"].tolist() == pytest.approx([100 * (7.875 / 150 + 22.875 / 300) / 3])


def test_year_ends_the_estimates_and_a_year_that_is_not_reached_is_a_warning(keys, frames):
    assert postcensal.estimate(keys, frames, year=2001).table(published=True)["year"].max() == 2001
    with pytest.warns(UserWarning, match="2005"):
        result = postcensal.estimate(keys, frames, year=2005)
    assert "2005" in repr(result)


FORMS = {
    "an index": lambda frame: frame.set_index(["county", "year"]),
    "a series": lambda frame: frame.set_index(["county", "year"])["people"],
    "an index that repeats a column": lambda frame: frame.set_index("county", drop=False),
    "shuffled rows": lambda frame: frame.iloc[[2, 0, 1]],
    "categories": lambda frame: frame.astype("category"),
    "objects": lambda frame: frame.astype(object),
    "text": lambda frame: frame.astype(str),
    "mixed types": lambda frame: frame.assign(people=pd.Series([100, "300", 500.0], dtype=object)),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "arrow types": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "narrow numbers": lambda frame: frame.astype({"year": "float32", "people": "uint16"}),
    "the other byte order": lambda frame: frame.assign(people=np.array([100, 300, 500], ">f8")),
    "long floats": lambda frame: frame.assign(people=np.array([100, 300, 500], np.longdouble)),
    "sparse numbers": lambda frame: frame.astype({"people": pd.SparseDtype(int)}),
    "periods": lambda frame: frame.assign(year=pd.PeriodIndex(["2000"] * 3, freq="Y")),
    "codes that have lost their zeros": lambda frame: frame.astype({"county": int}),
    "other columns": lambda frame: frame.assign(shape=[[1, 2], {"a": 1}, object()], z=1j),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_frame_is_read_alike_in_any_form(keys, frames, form):
    assert published(postcensal.estimate(keys, frames | {"base": FORMS[form](frames["base"])})) == COUNTIES_2002


@pytest.mark.parametrize("number", [Decimal, Fraction])
def test_the_point_of_an_exact_number_is_never_a_thousands_separator(keys, frames, number):
    # Births in 011 rise by 1.125 and its deaths by 1.125, so its population is the same.
    keys["sources"]["flows"]["decimal"] = ","
    flows = frames["flows"].astype({"births": object, "deaths": float})
    flows.loc[3, ["births", "deaths"]] = [int(flows.loc[3, "births"]) + number("1.125"), flows.loc[3, "deaths"] + 1.125]
    assert published(postcensal.estimate(keys, frames | {"flows": flows})) == COUNTIES_2002


def test_a_remedy_names_the_argument_and_ipython_shows_no_traceback(keys, frames, tmp_path):
    with pytest.raises(InputError) as refusal:
        postcensal.estimate(keys, frames, data_dir=tmp_path / "no")
    shown = f"InputError: The data folder {tmp_path / 'no'} does not exist. Correct data_dir=."
    assert refusal.value._render_traceback_() == [shown]
    keys["sources"]["base"]["path"] = "no.csv"
    del frames["base"]
    with pytest.raises(InputError, match="or give data_dir="):
        postcensal.estimate(keys, frames, data_dir=tmp_path)


def test_the_keys_that_shape_a_file_shape_its_frame_and_those_that_open_it_do_not(keys, frames):
    wide = pd.DataFrame({"code": ["01", "02"], 2000: [400, 500], 2001: [420, 520], 2002: [440, 560]})
    keys["sources"]["totals"] |= {
        **{"url": "https://example.invalid/totals.xlsx", "sheet": "Totals", "header": 4, "headers": {"Accept": "*"}},
        **{"columns": {"state": "code"}, "unpivot": {"people": "{year}"}},
    }
    assert published(postcensal.estimate(keys, frames | {"totals": wide})) == COUNTIES_2002


def test_a_source_that_takes_its_file_from_another_reads_that_ones_frame(frames, tmp_path):
    study = small_study(
        tmp_path,
        ("study", 'path = "base.csv"', 'path = "base.csv"\nkeep = { year = 2000 }'),
        ("study", 'path = "truth.csv"', 'like = "base"\nkeep = { year = 2002 }'),
        base=TABLES["base"] + TABLES["truth"].partition("\n")[2],
    )
    both = pd.concat([frames["base"], frames["truth"].assign(people=ON_CENSUS_DAY_2002)])
    scores = postcensal.estimate(study, {"base": both}).table("evaluation", level="county", published=True)
    assert scores.query("metric == 'mape' and subset == 'all'")["value"].item() == pytest.approx(0)


def test_a_source_with_its_own_file_keeps_the_options_that_it_takes_from_a_replaced_one(frames, tmp_path):
    study = small_study(
        tmp_path,
        ("study", 'path = "base.csv"', 'path = "base.csv"\nseparator = "!"'),
        ("study", 'path = "totals.csv"', 'path = "totals.csv"\nlike = "base"'),
        totals=TABLES["totals"].replace(",", "!"),
    )
    assert published(postcensal.estimate(study, {"base": frames["base"]})) == COUNTIES_2002


def test_a_dict_may_hold_pythons_own_values(keys, frames, tmp_path, monkeypatch):
    monkeypatch.chdir(small_study(tmp_path))
    keys["geography"] |= {"path": Path("areas.csv"), "levels": ("county", "state")}
    keys["series"]["people"] |= {"base_year": np.int64(2000), "last_year": None}
    keys["sources"]["flows"]["keep"] = {"year": frames["flows"]["year"].unique()}
    del frames["geography"]
    assert published(postcensal.estimate(keys, frames)) == COUNTIES_2002


def test_the_rows_of_a_frame_are_validated(keys, frames):
    frames["base"].loc[1, "people"] = -300
    frames["flows"].loc[3, "county"] = "099"
    with pytest.raises(FindingsError) as refusal:
        postcensal.estimate(keys, frames)
    places = {(each.kind, each.file, each.line) for each in refusal.value.findings}
    assert {("negative value", 'tables["base"]', 2), ("unknown area", 'tables["flows"]', 4)} <= places
    assert 'tables["base"], line 2' in str(refusal.value)


def test_rows_that_have_passed_are_validated_again_when_they_or_their_rule_change(keys, frames):
    postcensal.estimate(keys, frames)
    with pytest.raises(FindingsError, match="people is -100"):
        postcensal.estimate(keys, frames | {"base": frames["base"].assign(people=[-100, 300, 500])})
    del keys["sources"]["flows"]["signed"]
    for _ in range(2):
        with pytest.raises(FindingsError, match="moves is -10"):
            postcensal.estimate(keys, frames)


def test_a_table_that_was_read_before_is_read_again_when_its_options_or_the_areas_change(keys, frames):
    frames["totals"] = frames["totals"].astype(str).replace("440", "440 p")
    keys["sources"]["totals"]["preset"] = "eurostat"
    assert published(postcensal.estimate(keys, frames)) == published(postcensal.estimate(keys, frames)) == COUNTIES_2002
    padded = frames["geography"].assign(county="0" + frames["geography"]["county"])
    areas = postcensal.estimate(keys, frames | {"geography": padded}).table(level="county")["area"]
    assert set(areas) == {"0011", "0012", "0021"}
    keys["sources"]["totals"]["flags"] = False
    with pytest.raises(FindingsError, match='people is "440 p"'):
        postcensal.estimate(keys, frames)


def test_the_offices_own_rules_hold(keys, frames):
    keys["warnings_as_errors"] = ["missing value"]
    frames["truth"].loc[0, "people"] = np.nan
    with pytest.raises(FindingsError, match="warnings_as_errors"):
        postcensal.estimate(keys, frames)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda k, f: (k, f | {"bsae": f["base"]}), 'has no source "bsae". Did you mean "base"'),
        (lambda k, f: (k, {n: f[n] for n in f if n != "flows"}), "study, sources.flows: "),
        (lambda k, f: (k, f | {"base": "base.csv"}), r'tables\["base"\] is a str'),
        (lambda k, f: (k, f["base"]), "tables must be a dict"),
        (lambda k, f: (k, f | {"base": f["base"].drop(columns="people")}), r'tables\["base"\].*people'),
        (lambda k, f: (k, f | {"base": f["base"].iloc[:0]}), r'tables\["base"\]'),
        (lambda k, f: (k, f | {"base": pd.DataFrame()}), "has no columns"),
        (lambda k, f: (k, f | {"base": f["base"].iloc[:, [0, 1, 2, 2]]}), '2 columns named "people"'),
        (lambda k, f: (k, f | {"base": f["base"].rename_axis("county")}), "an index and a column"),
        (lambda k, f: (k, f | {"base": f["base"].pivot(index="county", columns="year")}), "several levels"),
        (lambda k, f: (k, f | {"base": f["base"].assign(people=[1, np.inf, 3])}), "line 2"),
        (lambda k, f: (k, f | {"base": f["base"].assign(z=pd.Series(["\udc80"], dtype=object))}), "not valid Unicode"),
        (lambda k, f: (k | {"name": np.datetime64("NaT", "ns")}, f), "cannot hold a NaTType"),
        (lambda k, f: (k | {"nmae": "x"}, f), 'Did you mean "name"'),
        (lambda k, f: (k | {"sources": {"base": {"path": f["base"]}}}, f), "sources.base.path: .*argument tables"),
        (lambda k, f: (STUDY, f), "tomllib.loads"),
        (lambda k, f: (3, f), "study is a int"),
        (lambda k, f: ("nowhere.toml", f), "does not exist"),
    ],
)
def test_bad_arguments_get_a_clear_error(keys, frames, change, message):
    with pytest.raises(InputError, match=message):
        postcensal.estimate(*change(keys, frames))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "estimate"}, 'Did you mean "estimates"'),
        ({"level": "conty"}, 'The result has no level "conty". Did you mean "county"'),
        ({"level": 3}, 'has no level "3"'),
        ({"name": ["estimates"]}, "There is no table"),
        ({"name": "diagnostics", "level": "state"}, "Leave out level="),
        ({"published": "no"}, "True or False"),
        ({"year": 20022}, "from 1600 to 2300"),
        ({"year": "2002) OR (1"}, "whole number"),
    ],
)
def test_a_table_that_does_not_exist_is_refused(keys, frames, arguments, message):
    with pytest.raises(InputError, match=message):
        postcensal.estimate(keys, frames).table(**arguments)


def test_the_summary_is_short_and_shows_text_as_text(keys, frames):
    result = postcensal.estimate(keys | {"name": "<b>Small</b>", "simulated": True}, frames)
    text, page = repr(result), result._repr_html_()
    assert text.startswith("<b>Small</b> (simulated data)") and len(text.splitlines()) < 10
    assert all(words in text for words in ("2000-2002", "accounting", "4.3% in 2002", "1 warning"))
    assert "&lt;b&gt;Small" in page and "<b>" not in page and "4.3% in 2002" in page


@pytest.mark.parametrize("design", [{"weight": "size"}, {"standard_error": {"people": "size"}}])
def test_a_number_of_a_surveys_design_cannot_also_classify(keys, frames, design):
    keys["sources"]["survey"] = {"kind": "survey", "values": ["people"], "by": ["size"], **design}
    with pytest.raises(InputError, match="size is in by"):
        postcensal.estimate(keys, frames | {"survey": frames["truth"].assign(size=[10, 20, 10])})


def test_threads_that_read_one_result_each_get_their_own_rows(keys, frames):
    result = postcensal.estimate(keys, frames)

    def figure(county):
        return result.table(area=county, published=True, year=2002)["estimate"].item()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(figure, sorted(frames["geography"]["county"]) * 4)) == pytest.approx(COUNTIES_2002 * 4)

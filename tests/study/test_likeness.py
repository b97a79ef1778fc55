"""Tables that are `like` others."""

import re

import pytest

from postcensal.methods.study_opening import parse_study
from postcensal.study.errors import InputError
from postcensal.study.loading.parsing import full_tables, geography_of
from postcensal.study.system.secrets import masked_study

STUDY = """
[geography]
like = "now"
levels = ["county"]
[sources.now]
kind = "register"
url = "https://example.org/now.csv"
headers = { key = "${KEY}" }
year = 2011
keep = { state = "08" }
values = ["births", "moves"]
signed = ["moves"]
[sources.census]
like = "now"
kind = "census"
keep = { row = "count" }
values = ["people"]
[sources.then]
like = "census"
kind = "register"
path = "then.csv"
values = ["births", "moves"]
[sources.truth]
like = "now"
without = "keep"
kind = "benchmark"
values = ["people"]
[series.p]
base = "census.people"
base_year = 2010
last_year = 2015
learn_from = "old"
publish = "lasting"
methods.last_census = {}
methods.now = { use = "accounting", add = ["now.births", "now.moves"] }
methods.mean = { use = "average", of = ["now", "p.last_census"] }
methods.lasting.of = ["now", "last_census"]
[series.old]
like = "p"
using = { now = "then" }
without = ["lasting"]
base_year = 2000
benchmark = "truth.people"
publish = "now"
"""


def test_a_source_takes_reading_options_but_no_key_goes_to_another_file():
    sources = full_tables(STUDY)["sources"]
    assert sources["census"] == {
        "kind": "census",
        "values": ["people"],
        "url": "https://example.org/now.csv",
        "headers": {"key": "${KEY}"},
        "year": 2011,
        "keep": {"state": "08", "row": "count"},
    }
    assert set(sources["then"]) == {"kind", "path", "values", "keep"} and "keep" not in sources["truth"]


def test_a_series_repeats_another_for_an_earlier_decade():
    assert full_tables(STUDY)["series"]["old"] == {
        "base": "census.people",
        "base_year": 2000,
        "benchmark": "truth.people",
        "publish": "now",
        "methods": {
            "last_census": {},
            "now": {"use": "accounting", "add": ["then.births", "then.moves"]},
            "mean": {"use": "average", "of": ["now", "old.last_census"]},
        },
    }
    assert parse_study(STUDY, "s").series["old"].published == "now"


def test_a_series_of_the_same_decade_keeps_its_years_and_training_series():
    titled = STUDY.replace("[series.p]", '[series.p]\ntitle = "People"')
    twin = full_tables(titled + '[series.q]\nlike = "p"\nusing = { "now.moves" = "then.moves" }')["series"]["q"]
    assert (twin["last_year"], twin["learn_from"]) == (2015, "old") and "title" not in twin
    assert twin["methods"]["now"]["add"] == ["now.births", "then.moves"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('like = "p"', 'like = "pp"', 'series.old.like: "pp" is not one of the series'),
        ('like = "p"', "like = 3", "series.old.like: This is malformed"),
        ('like = "p"', "", "series.old.like: using and without need this key"),
        ("year = 2011", 'like = "then"', "like: This leads back to itself"),
        ('now = "then"', 'noww = "then"', 'series.old.using: "noww" is not read by p. Did you mean "now"?'),
        ('["lasting"]', '["lastin"]', 'series.old.without: "lastin" is not a method or key of p'),
        ('without = "keep"', 'using = { a = "b" }', "sources.truth.using: Only a series"),
        ('without = ["lasting"]', "", "series.old.methods.lasting (which like takes from series.p.methods.lasting)"),
        ('now = "then"', 'now = "census"', "series.old.methods.now.add (which like takes from series.p.methods.now"),
    ],
)
def test_a_fault_names_its_place(old, new, said):
    with pytest.raises(InputError, match=re.escape(said)):
        parse_study(STUDY.replace(old, new), "s")


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [("year = 2011", 'year = "x"', "sources.now.year"), ("add =", "ad =", "series.p.methods.now")],
)
def test_a_fault_that_is_taken_over_is_told_once_where_it_is_written(old, new, place):
    with pytest.raises(InputError) as refusal:
        parse_study(STUDY.replace(old, new), "s")
    [line] = str(refusal.value).splitlines()
    assert line.startswith(f"s, {place}")


def test_the_geography_is_read_whatever_the_state_of_the_series(tmp_path):
    (path := tmp_path / "study.toml").write_text(STUDY.replace('like = "p"', 'like = "none"'))
    assert geography_of(path).keep == {"state": ["08"]}


def test_a_secret_is_hidden_where_the_address_is_anothers():
    assert "sesame" not in masked_study(STUDY.replace('keep = { row = "count" }', 'headers = { key = "sesame" }'))

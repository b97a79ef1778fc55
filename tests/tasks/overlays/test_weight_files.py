"""What an overlay's file may hold, and what is said about it."""

import pandas as pd
import pytest
from overlay_study import STUDY, TABLES, Shared, frame

import postcensal
from support import SHARED, needs_shared

HEAD = "county,district,weight\n"
# In 2021, A has 501 people and B has 703.
EXPECTED = {"x": 125.25, "y": 375.75 + 70.3, "z": 632.7}


@pytest.mark.parametrize(
    ("keys", "rows"),
    [
        ({"weights_are": "percentages"}, "A,x,25%\nA,y,75%\nB,y,10\nB,z,90"),
        ({"weights_are": "counts"}, "A,x,100\nA,y,300\nB,y,60\nB,z,540"),
        ({"weights_are": "counts", "repeats": "sum"}, "A,x,100\nA,y,120\nA,y,180\nB,y,60\nB,z,540"),
        (
            {"weights_are": "counts", "repeats": "sum", "recode": {"county": {"A": ["A1", "A2"]}}},
            "A1,x,100\nA1,y,120\nA2,y,180\nB,y,60\nB,z,540",
        ),
        ({"unknown_areas": "drop"}, "A,x,0.25\nA,y,0.75\nB,y,0.1\nB,z,0.9\nC,w,1"),
        ({"recode": {"district": {"y": ["y1", "y2"]}}}, "A,x,0.25\nA,y1,0.75\nB,y2,0.1\nB,z,0.9"),
    ],
)
def test_the_forms_of_weights(keys, rows):
    shared = Shared(keys, district=HEAD + rows)
    assert shared.totals() == pytest.approx(EXPECTED)
    assert not shared.findings("warning")


def test_rounded_weights_are_scaled_with_a_note():
    shared = Shared(district=HEAD + "A,x,0.33\nA,y,0.33\nA,z,0.33\nB,z,1")
    assert shared.totals() == pytest.approx({"x": 167, "y": 167, "z": 870})
    assert "Scaled the rounded weights of A" in shared.findings("note") and not shared.findings("warning")


@pytest.mark.parametrize("partial", [False, True])
def test_people_who_are_in_no_district_are_reported_and_never_shared_out(partial):
    shared = Shared({"partial": partial}, district=HEAD + "A,x,0.5\nA,y,0.4")
    assert shared.totals() == pytest.approx({"x": 250.5, "y": 200.4})
    said = shared.findings("note" if partial else "warning")
    assert "weights of A add up to less than 1, and to as little as 0.9" in said and "no shares for B" in said
    assert bool(shared.findings("warning")) != partial


def test_a_small_gap_in_a_partial_overlay_is_not_taken_for_rounding():
    assert Shared({"partial": True}, district=HEAD + "A,x,0.9970\nB,x,1").totals() == pytest.approx({"x": 1202.497})


def test_counts_of_people_outside_the_districts():
    rows = HEAD + "A,x,100\nA,99,300\nB,z,600"
    named = Shared({"weights_are": "counts", "outside": 99}, district=rows)
    assert named.totals() == pytest.approx({"x": 125.25, "z": 703}) and not named.findings("warning")
    dropped = Shared({"weights_are": "counts", "drop": {"district": 99}}, district=rows)
    assert "leaves out some counts of A," in dropped.findings("warning")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "A,x,25\nA,y,75", 'county A add up to 100, which is more than 1.*weights_are = "percentages"'),
        (HEAD + "A,x,1\nC,y,1", 'county C is not in the geography.*unknown_areas = "drop"'),
        (HEAD + "A,x,1\nB,y,", "weight is empty"),
        (HEAD + "A,x,1.5\nA,y,-0.5", "negative"),
        (HEAD + "A,x,0.5\nA,x,0.5", "have a weight already"),
        (HEAD + "A,x,0.4\nA,Total,0.4\nB,x,1", '"Total" is a total'),
        (HEAD + "A,x,0\nB,x,0", "puts nobody in any district"),
        ("part,county,district,weight\na1,B,x,1", "part a1 is in county B here, but in A in the geography"),
        ("county,year,district,weight\nA,2020,x,1\nA,2021,y,1", "county A has weights for 2020, 2021.*keep"),
        ("fips,district,weight\nA,x,1", "no column of a level"),
        ("county,district\nA,x", 'no column "weight"'),
        ("county,district,district_name,weight\nA,1,Ash,1\nB,1,Elm,1", 'district 1 has several names: "Ash", "Elm"'),
    ],
)
def test_faulty_weights_are_refused(text, message):
    with pytest.raises(postcensal.InputError, match=message):
        Shared(district=text)


@pytest.mark.parametrize(
    ("overlays", "message"),
    [
        ({"County": "a.csv"}, "has the name of a level"),
        ({"census": "a.csv"}, "A source has this name too"),
        ({"a.b": "a.csv"}, "hold a dot"),
        ({"ward": {"path": "a.csv", "series": "peple"}}, 'Did you mean "people"'),
    ],
)
def test_faulty_keys_are_refused(overlays, message):
    study = STUDY | {"geography": STUDY["geography"] | {"overlays": overlays}}
    with pytest.raises(postcensal.InputError, match=message):
        postcensal.estimate(study, {name: frame(TABLES[name]) for name in ("geography", "census", "counts")})


def test_rows_of_another_state_with_the_same_county_are_not_counted():
    rows = "county,state,district,weight\nA,S,x,400\nA,Ohio,w,900\nB,S,z,600"
    for keys in ({"unknown_areas": "drop"}, {"keep": {"state": "S"}}):
        shared = Shared({"weights_are": "counts"} | keys, district=rows)
        assert shared.totals() == {"x": 501, "z": 703} and not shared.findings("warning")


def test_one_year_of_counts_can_be_kept():
    rows = "county,year,district,weight\nA,2020,x,400\nA,2021,y,400\nB,2020,z,600"
    shared = Shared({"weights_are": "counts", "keep": {"year": 2020}}, district=rows)
    assert shared.totals() == {"x": 501, "z": 703} and not shared.findings("warning")


def test_counts_of_a_partial_overlay_need_the_rest_of_each_area():
    keys, rows = {"weights_are": "counts", "partial": True}, HEAD + "A,x,100\nB,z,60"
    assert "all the people of each county" in Shared(keys, district=rows).findings("warning")
    assert not Shared(keys, district=rows + "\nA,,300\nB,,540").findings("warning")


@needs_shared
def test_both_geocorr_files():
    """Delaware's counties, at their census counts, go to places and to PUMAs."""
    places = {
        "path": "geocorr2022_county_place.csv.gz",
        "keep": {"stab": "DE"},
        "columns": {"place_name": "PlaceName", "weight": "afact"},
        "outside": 99999,
    }
    pumas = {"path": "geocorr2018.csv.gz", "weights_are": "counts", "keep": {"stab": "DE"}}
    overlays = {
        "place": places,
        "town": places | {"columns": {"town": "place", "weight": "pop20"}, "weights_are": "counts"},
        "puma": pumas | {"columns": {"puma": "{state}{puma12}", "weight": "hus10"}},
    }
    study = {
        "geography": {"levels": ["county", "state"], "overlays": overlays},
        "sources": {"census": {"kind": "census", "values": ["people"]}},
        "series": {"people": {"base": "census.people", "base_year": 2020, "methods": {"last_census": {}}}},
    }
    counties = pd.DataFrame({"county": ["10001", "10003", "10005"], "state": "10"})
    census = counties.assign(year=2020, people=[181_851, 570_719, 237_378])
    result = postcensal.estimate(study, {"geography": counties, "census": census}, data_dir=SHARED / "formats")
    figures = result.table("estimates").set_index(["level", "area"])["rounded"]
    assert figures["town", "77580"] == 70_898  # Wilmington's census count.
    assert figures["place", "77580"] == pytest.approx(70_898, abs=570_719 * 0.0002)
    assert figures["town"].sum() == 989_948 - 86_949 - 301_935 - 173_925
    assert (figures["puma", "1000200"], figures["puma"].sum()) == (181_851, 989_948)
    assert result.table("findings").query("severity != 'note'").empty

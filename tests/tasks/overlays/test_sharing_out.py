"""Series of every kind, shared out to districts."""

import numpy as np
import pytest
from overlay_study import BY_PART, STUDY, TABLES, Shared

PEOPLE = STUDY["series"]["people"]
BY_COUNTY = PEOPLE | {"level": "county"}
COUNTY_CENSUS = "county,year,people\nA,2020,400\nB,2020,600"


def test_weights_for_larger_areas_than_the_series_has():
    shared = Shared()
    assert shared.totals() == pytest.approx({"x": 0.25 * 501, "y": 0.75 * 501 + 0.1 * 703, "z": 0.9 * 703})
    assert shared.totals("rounded") == {"x": 125, "y": 446, "z": 633}
    rows = shared.rows()
    assert set(rows["kind"]) == {"postcensal; assumes the census's shares"} and rows["published"].all()
    assert rows["lower"].isna().all() and rows["interval_covers"].str.startswith("none: ").all()
    printed = shared.rows("publication").set_index("area").loc["y"]
    assert (printed["census"], printed["change_since_census"], printed["rank"]) == (360, 86, 2)
    assert shared.totals("rounded", table="components") == shared.totals("rounded")
    assert shared.rows("overlay_shares").query("area == 'y'")["value"].tolist() == pytest.approx([375.75, 70.3])


def test_districts_with_the_codes_of_counties():
    shared = Shared(district="county,district,weight\nA,B,1\nB,A,1")
    assert (shared.totals(), shared.totals(level="county")) == ({"A": 703, "B": 501}, {"A": 501, "B": 703})


def test_a_series_of_larger_areas_is_divided_as_its_census_is():
    shared = Shared(series={"people": BY_COUNTY}, district=BY_PART)
    assert shared.totals() == pytest.approx({"x": 501 * 5 / 8, "y": 501 * 3 / 8 + 703 / 3, "z": 703 * 2 / 3})
    assert "in proportion to census.people" in shared.findings("note")


def test_without_such_a_census_it_needs_counts():
    keys = {"series": {"people": BY_COUNTY}, "census": COUNTY_CENSUS}
    shared = Shared(district=BY_PART, **keys)
    assert shared.rows().empty and "no figures by district" in shared.findings("warning")
    counts = "part,district,weight\na1,x,100\na2,x,150\na2,y,150\nb1,y,200\nb2,z,400"
    assert Shared({"weights_are": "counts"}, district=counts, **keys).totals()["x"] == pytest.approx(501 * 5 / 8)


def test_series_of_the_same_people_agree_whatever_their_level_and_categories():
    census = "county,year,sex,people\nA,2020,f,133\nA,2020,m,267\nB,2020,f,401\nB,2020,m,199"
    sexes = {"base": "sexes.people", "base_year": 2020, "level": "county", "category": "sex"}
    series = {
        "counties": BY_COUNTY,
        "people": PEOPLE | {"control": "counties.given"},
        "by_sex": sexes | {"methods": {"spree": {"margins": ["counties.given"]}}},
    }
    sources = {"sexes": {"kind": "census", "values": ["people"], "by": ["sex"]}}
    shared = Shared(series=series, sources=sources, sexes=census, district=BY_PART)
    for name in series:
        assert shared.totals("rounded", series=name) == {"x": 351, "y": 350, "z": 503}
        assert shared.totals("rounded", series=name, table="components") == {"x": 351, "y": 350, "z": 503}
    districts, state = (shared.rows(series="by_sex", level=each) for each in ("district", "state"))
    assert districts.groupby("category")["rounded"].sum().tolist() == state["rounded"].tolist()
    notes = shared.result.table("findings").query("kind == 'categories in overlay'")
    assert notes["series"].tolist() == ["by_sex"] and "same mix by sex" in notes["message"].item()
    parts = shared.rows("components", "counties").query("area == 'x'").set_index("part")["value"]
    assert parts["change in shares"] == pytest.approx(400 * (351 / 501 - 250 / 400))


def test_a_rate_is_a_weighted_mean():
    series = {"people": {"denominator": "counts.people", "methods": {"given": {"value": "rates.rate"}}}}
    rates = "part,year,rate\na1,2021,0.1\na2,2021,0.2\nb1,2021,0.4\nb2,2021,0.8"
    shared = Shared(
        series=series, sources={"rates": {"kind": "register", "values": ["rate"]}}, rates=rates, district=BY_PART
    )
    assert shared.totals() == pytest.approx({"x": (20.1 + 30) / 351, "y": (30 + 80) / 350, "z": 0.8})
    assert shared.rows()["rounded"].isna().all()


def test_a_median_is_not_shared_out():
    records = "".join(f"\n{part},2021,{income},1" for part in ("a1", "a2", "b1", "b2") for income in (1, 2, 9))
    median = {"denominator": "counts.people", "methods": {"direct": {"survey": "survey.income", "quantile": 0.5}}}
    shared = Shared(
        series={"people": PEOPLE, "income": median},
        sources={"survey": {"kind": "survey", "values": ["income"], "weight": "w"}},
        survey="part,year,income,w" + records,
    )
    assert shared.rows(series="income").empty and len(shared.rows()) == 3
    assert "quantile cannot be shared out" in shared.findings("note")


def test_only_the_series_that_are_named():
    shared = Shared({"series": "other"}, series={"people": PEOPLE, "other": PEOPLE})
    assert shared.rows().empty and len(shared.rows(series="other")) == 3


def decided(decisions, overlay=None, **tables):
    """The census, with these decisions and no other change."""
    series = {"people": PEOPLE | {"adjustments": "decisions", "last_year": 2021, "methods": {"last_census": {}}}}
    sources = {"decisions": {"kind": "adjustment"}, "counts": None}
    text = "part,year,add,from,reason\n" + decisions
    return Shared(overlay, series, sources, counts=None, decisions=text, district=BY_PART, **tables)


@pytest.mark.parametrize(("boundaries", "x"), [(None, 270), ("each_year", 270), ("base", 250)])
def test_an_annexation_moves_people_between_districts_unless_the_weights_are_the_censuss(boundaries, x):
    shared = decided("a1,2021,40,a2,Annexation", {"boundaries": boundaries})
    assert shared.totals() == pytest.approx({"x": x, "y": 600 - x, "z": 400})
    assert ('set boundaries = "base"' in shared.findings("warning")) == (boundaries is None)
    assert shared.totals("rounded", table="components") == shared.totals("rounded")


def test_a_new_city_keeps_the_shares_of_the_areas_that_it_came_from():
    shared = decided("new,2021,40,a2,Founded\nnew,2021,10,a1,Founded", geography=TABLES["geography"] + "\nnew,A,S")
    assert shared.totals() == pytest.approx({"x": 250, "y": 350, "z": 400})
    assert "lacks new, founded since the census" in shared.findings("note") and not shared.findings("warning")


def test_a_correction_and_a_new_prison_are_shared_like_other_people():
    assert decided("a2,2021,40,,Challenge").totals() == pytest.approx({"x": 270, "y": 370, "z": 400})
    series = {
        "people": PEOPLE | {"group_quarters": "prisons.people", "last_year": 2021, "methods": {"last_census": {}}}
    }
    sources = {"prisons": {"kind": "register", "values": ["people"]}, "counts": None}
    prisons = "part,year,people\na2,2020,0\na2,2021,60"
    shared = Shared(None, series, sources, counts=None, prisons=prisons, district=BY_PART)
    assert np.allclose(list(shared.totals().values()), [280, 380, 400])
    assert "Group quarters have changed since the census in a2, by up to 60" in shared.findings("note")


def test_a_rule_about_districts_does_not_give_one_the_name_of_a_county():
    rule = {"type": "expect_column_values_to_be_between", "column": "estimate", "max_value": 600}
    shared = Shared(
        series={"people": PEOPLE | {"expectations": [rule | {"level": "district", "severity": "warning"}]}},
        geography="part,county,county_name,state\na1,A,Ash,S\na2,A,Ash,S\nb1,B,Birch,S\nb2,B,Birch,S",
        district="county,district,district_name,weight\nA,B,Lower,1\nB,A,Upper,1",
    )
    findings = shared.result.table("findings").query("series == 'people' and year == 2021")
    assert findings[["area", "area_name"]].to_numpy().tolist() == [["A", "Upper"]]


@pytest.mark.parametrize("projected", ["counties", "people"])
def test_a_projection_goes_on_with_the_last_shares_of_the_estimates(projected, tmp_path):
    series = {
        "counties": BY_COUNTY,
        "people": PEOPLE | {"control": "counties.given"},
        "ahead": {"projects": projected, "last_year": 2023},
    }
    shared = Shared(series=series, folder=tmp_path, district=BY_PART)
    county = shared.totals(series="ahead", year=2023, level="county")["A"]
    parts = shared.totals(series="ahead", year=2023, level="part")
    expected = parts["a1"] + parts["a2"] / 2 if parts else county * 351 / 501
    assert shared.totals(series="ahead", year=2023)["x"] == pytest.approx(expected)
    assert set(shared.rows(series="ahead", year=2023)["kind"]) == {"forecast; assumes the census's shares"}
    assert shared.rows(series="ahead", year=2023)["projection"].all() and not shared.rows()["projection"].any()
    first = shared.rows("components", "ahead", 2022).query("part == 'last figure'")
    assert first["rounded"].tolist() == [351, 350, 503]
    for year in (2022, 2023):
        where = {"series": "ahead", "year": year}
        assert shared.rows("components", **where).query("part == 'rounding'")["value"].abs().max() < 2
        assert shared.totals("rounded", table="components", **where) == shared.totals("rounded", **where)

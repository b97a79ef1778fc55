import pytest

from postcensal.methods.study_opening import open_study, parse_study
from postcensal.study.calendar import Calendar, fraction_of_year
from postcensal.study.errors import InputError
from small_study import STUDY, small_study

LATER = """
[series.later]
base = "base.people"
base_year = 2002
learn_from = "people"
[series.later.methods.last_census]
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("census_day", "census_date", 'Unknown key "census_date". Did you mean "census_day"?'),
        ("subtract", "substract", 'methods.accounting: Unknown key "substract". Did you mean "subtract"?'),
        ("methods.last_census", "methods.last_censsu", 'Did you mean "last_census"?'),
        ('"flows.births"', '"flow.births"', 'Did you mean "flows.births"?'),
        ('"flows.deaths"', '"flows.death"', 'methods.accounting.subtract: "flows.death" is not a measure'),
        ('kind = "census"', 'kind = "cencus"', 'Did you mean "census"?'),
        ('publish = "accounting"', 'publish = "acounting"', 'Did you mean "accounting"?'),
        ('publish = "accounting"', "", "Say which method to publish"),
        (
            "methods.last_census]",
            'methods.housing]\nunits = "flows.births"',
            '"housing_unit"? Under a label of your own',
        ),
        ("methods.last_census]", "methods.mix]", "Run `postcensal methods` for the list."),
        ("methods.last_census]", 'methods.mine]\nmethod = "average"', 'If "method" is meant to name the method'),
        ('signed = ["moves"]', 'signed = ["move"]', 'Did you mean "moves"?'),
        ("base_year = 2000", 'base_year = "2000"', "series.people.base_year: Input should be a valid integer"),
        ("base_year = 2000", "", "base needs base_year"),
        ('subtract = ["flows.deaths"]', 'subtract = "flows.deaths"', "should be a list"),
        ('subtract = ["flows.deaths"]', 'subtract = ["flows.births"]', "named twice"),
        ('"04-01"', '"02-29"', "not a day that every year has"),
        ('"04-01"', '"4-1"', '"MM-DD"'),
        ('"04-01"', '"W01-1"', '"MM-DD"'),
        ("base_year = 2000", "base_year = 2000\nlast_year = 1999", "before base_year"),
        ("methods.last_census]", 'methods.""]\nuse = "last_census"', "label is empty"),
        ("[geography]", "[geography", "not valid TOML"),
        ("base_year = 2000", 'base_year = 2000\ncategory = "sex"', 'has "sex" in by'),
        ('control = "totals.people"', 'control = "truth.people"', "reaches evaluation only"),
        ('"flows.moves"', '"truth.people"', "reaches evaluation only"),
        ('base = "base.people"', 'base = "truth.people"', "reaches evaluation only"),
        ("methods.last_census]", 'methods.last_census]\nfallback = "last_census"', "in a circle"),
        ('base = "base.people"\nbase_year = 2000', "", "starts from a census"),
        ('values = ["people"]', 'values = ["people", "county"]', "is a level"),
        ("base_year = 2000", 'base_year = 2000\nclosing_census = "truth.people"', "never scored against"),
    ],
)
def test_a_fault_is_named_with_its_remedy(old, new, expected):
    assert old in STUDY
    with pytest.raises(InputError) as error:
        parse_study(STUDY.replace(old, new), "my.toml")
    assert expected in str(error.value)
    assert str(error.value).startswith("my.toml")


def test_faults_are_reported_together():
    with pytest.raises(InputError) as error:
        parse_study(STUDY.replace("subtract", "substract").replace("levels", "level"), "my.toml")
    assert len(str(error.value).splitlines()) == 2


def test_a_series_learns_only_from_an_earlier_one():
    assert parse_study(STUDY + LATER, "my.toml").series["later"].latest_training_series == "people"
    with pytest.raises(InputError, match="look ahead"):
        parse_study(STUDY + LATER.replace("2002", "1990"), "my.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_opens(tmp_path, encoding):
    (small_study(tmp_path) / "study.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert open_study(tmp_path).study.name == "Small"


def test_flows_and_interpolation_follow_the_two_days():
    after = Calendar(fraction_of_year("07-01") - fraction_of_year("04-01"))
    assert list(after.flow_years(2000, 2001)) == [2000, 2001]
    assert after.weights_at(2010.25) == {2009: 0.25, 2010: 0.75}
    before = Calendar(fraction_of_year("01-01") - fraction_of_year("04-01"), estimate_day=0)
    assert before.first_year(2000) == 2001
    assert list(before.flow_years(2000, 2001)) == [2001]
    assert before.weights_at(2010.25) == {2010: 0.75, 2011: 0.25}
    assert list(Calendar(0).flow_years(2000, 2000)) == []

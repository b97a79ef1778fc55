import pytest

from postcensal.study.labels.age_axis import age_axis


@pytest.mark.parametrize(
    ("name", "labels", "is_age"),
    [
        ("age_group", ["16-24", "25-64", "65+", "unknown"], True),
        ("band", ["0-14", "15-64", "65 and over"], True),
        ("industry", ["1", "2", "3"], False),
        ("cars", ["0", "1", "2", "3+"], False),
        ("age", ["0-4", "10-14", "15+"], False),
    ],
)
def test_numbers_are_ages_only_by_their_name_or_their_span(name, labels, is_age):
    assert (age_axis({"sex": ["1", "2"], name: labels}) is not None) == is_age

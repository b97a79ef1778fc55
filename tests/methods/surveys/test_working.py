"""The table `survey_working` has what is needed to check an area's figure by hand."""

import numpy as np
import pytest

# The variance of y is 4 and that of sampling is 1, so the model variance is 3 and the weight is 3/4.
PUBLISHED = {"area": list("ABC"), "y": [8, 10, 12], "se": 1}
KNOWN = {"area": list("ABCD"), "guess": 10}
TEXTBOOK = {"smoothing": "partial", "fit": "reml"}


def working(found, label):
    return found.result.rows("survey_working", "x", method=label).set_index("area")


def test_the_steps_of_fay_herriot(study):
    rows = working(study(PUBLISHED, {"fay_herriot": TEXTBOOK}, KNOWN), "fay_herriot")
    expected = {
        "direct": [8, 10, 12, np.nan],
        "direct_se": [1, 1, 1, np.nan],
        "sampling_variance": [1, 1, 1, np.nan],
        "synthetic": [10] * 4,
        "weight": [0.75, 0.75, 0.75, 0],
        "estimate": [8.5, 10, 11.5, 10],
    }
    for column, values in expected.items():
        assert rows[column].tolist() == pytest.approx(values, nan_ok=True, rel=1e-5), column


def test_a_total_is_shown_as_a_total_and_before_its_control(study):
    totals = PUBLISHED | {"y": [800, 1000, 1200], "se": 100}
    found = study(
        totals,
        {"fay_herriot": TEXTBOOK | {"size": "known.n"}},
        series='control = "all.y"',
        more='[sources.all]\nkind = "register"\npath = "all.csv"\nvalues = ["y"]',
        all="year,y\n2020,3300\n",
    )
    first = working(found, "fay_herriot").loc[
        "A", ["direct", "direct_se", "sampling_variance", "synthetic", "estimate"]
    ]
    assert first.tolist() == pytest.approx([800, 100, 100**2, 1000, 850], rel=1e-5)
    assert found("fay_herriot")[0] == pytest.approx(850 * 1.1, rel=1e-5)


def test_a_weight_is_shown_only_where_it_gives_the_estimate(study):
    """Area A is fully enumerated, and G has no sample."""
    areas = np.repeat(list("ABCDEF"), 5)
    answers = np.random.default_rng(0).normal(np.repeat([14, 6, 9, 12, 15, 8], 5))
    records = {"area": areas, "y": answers, "w": np.where(areas == "A", 1, 20)}
    weighted = {"fay_herriot": {}, "james_stein": {}, "composite": {"synthetic": "known.guess"}}
    weighted["composite-size"] = weighted["composite"] | {"weighting": "sample_size", "delta": 2}
    others = {"direct": {}, "fay_herriot-log": {"scale": "log"}, "fay_herriot-limit": {"limit": 0.1}}
    found = study(records, weighted | others, {"area": list("ABCDEFG"), "n": [5] + [100] * 6, "guess": 10})
    for label in weighted | others:
        rows = working(found, label)
        assert rows["direct"].tolist() == pytest.approx([*answers.reshape(6, 5).mean(axis=1), np.nan], nan_ok=True)
        assert rows["estimate"].tolist() == pytest.approx(found(label))
        if label in weighted:
            by_hand = rows["weight"] * rows["direct"].fillna(0) + (1 - rows["weight"]) * rows["synthetic"]
            assert by_hand.tolist() == pytest.approx(found(label)), label
            assert rows.loc[["A", "G"], "weight"].tolist() == [1, 0]
        else:
            assert rows[["weight", "synthetic", "sampling_variance"]].isna().all(axis=None), label


def test_the_error_of_a_direct_estimate_is_its_published_one(study):
    rows = working(study(PUBLISHED | {"se": [1, 2, 3]}, {"direct": {}}, KNOWN), "direct")
    assert rows["estimate_se"].tolist() == pytest.approx([1, 2, 3, np.nan], nan_ok=True)

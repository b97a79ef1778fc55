"""A member with a weight of zero: it holds back no year, and the report and `explain` say that it had no effect."""

import html

import numpy as np
import pandas as pd
import pytest

from operations import said
from quick import run, study_of, table
from support import run_study, write_study

COUNTIES = [f"c{n:02d}" for n in range(40)]
SIZE = 1000.0 + 100 * np.arange(40)
RIGHT = SIZE * (1 + 0.01 * (np.arange(40) % 7))
TABLES = {
    "areas": pd.DataFrame({"county": COUNTIES, "state": [f"s{n % 5}" for n in range(40)]}),
    "census": table({"year": [2010, 2020], "county": COUNTIES}, people=[SIZE, SIZE]),
    "truth": table({"year": [2020], "county": COUNTIES}, people=RIGHT),
    "good": table({"year": [2020, 2021, 2022], "county": COUNTIES}, people=[RIGHT, RIGHT + 10, RIGHT + 20]),
    "late": table({"year": [2020, 2021], "county": COUNTIES}, people=[RIGHT * (1.1 + 0.05 * (np.arange(40) % 3))] * 2),
}


def series(blend):
    members = """
        methods.late = { use = "given", value = "late.people", title = "the late file" }
        methods.good = { use = "given", value = "good.people" }
    """
    return f"""
        [series.earlier]
        base = "census.people"
        base_year = 2010
        last_year = 2020
        benchmark = "truth.people"
        publish = "good"
        back_test = true
        {members}
        [series.people]
        base = "census.people"
        base_year = 2020
        learn_from = "earlier"
        publish = "blend"
        {members}
        methods.blend = {{ of = ["late", "good"], {blend} }}
    """


@pytest.mark.parametrize(
    "blend",
    [
        'use = "lasting", weights = { late = 0 }',
        'use = "lasting"',
        'use = "combination"',
        'use = "average", weights = [0, 1]',
        'use = "average", weights = [0, 1], geometric = true',
    ],
)
def test_a_member_without_weight_does_not_hold_back_the_year(blend):
    assert run(series(blend), **TABLES).values(2022) == pytest.approx(RIGHT + 20)


def test_a_member_with_weight_does():
    result = run(series('use = "lasting", weights = { late = 0.1 }'), **TABLES)
    assert result.years() == [2020, 2021]
    assert "year not reached" in result.warnings()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("blend", "sentences"),
    [
        (
            'use = "lasting"',
            "The figures are those of good alone, which had the least error in the back-test on 2020. The weight of "
            "the late file is zero, for lack of a clear gain in the back-test on 2020, so it has no effect.",
        ),
        ('use = "lasting", weights = { late = 0.2 }', "Each area is then moved 20% of the way toward the late file"),
        (
            'use = "combination"',
            "from the back-test on 2020. The weight of the late file is zero, so it has no effect.",
        ),
        ('use = "average", weights = [1, 3]', "the mean of the late file (weight 25%) and good (weight 75%)."),
        ('use = "growth_regression"', "0.00 times its growth by the late file, 1.00 times its growth by good"),
    ],
)
def test_the_report_and_explain_say_what_the_blend_did(tmp_path, blend, sentences):
    study = write_study(tmp_path, study_of(series(blend), TABLES), **TABLES)
    release = run_study(study)
    page = html.unescape((release.out / "releases" / "0001" / "report.html").read_text("utf-8"))
    assert sentences in page
    assert "adjusted where the other methods differ" not in page
    assert sentences in " ".join(said("explain", study, "c01"))


def test_a_change_is_not_explained_by_a_member_without_weight():
    result = run(
        """
        [series.people]
        base = "census.people"
        base_year = 2020
        publish = "average"
        methods.accounting = { add = ["vital.births"] }
        methods.homes = { use = "censal_ratio", symptom = "homes.homes" }
        methods.average = { of = ["accounting", "homes"], weights = [0, 1] }
        """,
        census=table({"year": [2020], "county": "a"}, people=1000),
        vital=table({"year": [2021], "county": "a"}, births=15),
        homes=table({"year": [2020, 2021], "county": "a"}, homes=[400, 440]),
    )
    parts = result.rows("components", year=2021, level="county").set_index("part")["rounded"]
    assert parts[parts != 0].to_dict() == {"last figure": 1000, "change by homes": 100}

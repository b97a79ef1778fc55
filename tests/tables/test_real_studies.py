import pandas as pd
import pytest

from support import SHARED, needs_shared, run_study


@needs_shared
@pytest.mark.parametrize("name", ["argentina-deaths", "england-wales-religion"])
def test_study_runs_unchanged_and_matches_its_expected_scores(name, tmp_path):
    release = run_study(SHARED / "studies" / name, tmp_path, validate=False)
    scores = release.table("evaluation", subset="all")
    scores = scores[scores["level"].isin(["province", "district"])]
    found = scores.pivot(index=["method", "year", "category"], columns="metric", values="value")
    expected = pd.read_csv(SHARED / "studies" / name / "expected.csv", index_col=[0, 1, 2])
    assert found.loc[expected.index, expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), abs=0.001)
    repairs = release.findings(kind="empty slices")
    assert not set(zip(repairs["method"], repairs["year"], strict=True)) & {row[:2] for row in expected.index}
    if name == "argentina-deaths":
        [message] = repairs.query("method == 'spree_b' and year == 2006")["message"]
        assert "national.deaths asks for" in message
        assert "cause suicide" in message

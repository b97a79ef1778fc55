"""The real studies, unchanged, released and exported. The expected values come from a separate calculation."""

import io

import pandas as pd
import pytest

from operations import in_process
from support import SHARED, needs_shared, run_study

pytestmark = needs_shared


@pytest.mark.parametrize("name", ["us-counties", "argentina-deaths", "england-wales-religion"])
def test_scores_match(name, tmp_path):
    study = SHARED / "studies" / name
    run_study(study, out=tmp_path)
    exported = in_process("export", study, "--out", tmp_path, "--table", "evaluation")
    scores = pd.read_csv(io.StringIO(exported)).query("subset == 'all' and level in ['county', 'province', 'district']")
    expected = pd.read_csv(study / "expected.csv")
    keys = [key for key in ("method", "year", "category") if key in expected]
    both = expected.melt(keys, var_name="metric", value_name="expected").merge(scores, how="left")
    assert both["value"].to_numpy() == pytest.approx(both["expected"].to_numpy(), abs=0.002)

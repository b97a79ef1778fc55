"""The real studies, unchanged, through the command. The expected values come from a separate calculation."""

import io

import pandas as pd
import pytest

from operations import posix_only
from support import SHARED, command, needs_shared

pytestmark = [needs_shared, posix_only]


@pytest.mark.parametrize("name", ["us-counties", "argentina-deaths", "england-wales-religion"])
def test_scores_match(name, forked, tmp_path, prefect_api):
    study = SHARED / "studies" / name
    run = forked("run", study, "--out", tmp_path, api=prefect_api)
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr
    exported = command("export", study, "--out", tmp_path, "--table", "evaluation").stdout
    scores = pd.read_csv(io.StringIO(exported)).query("subset == 'all' and level in ['county', 'province', 'district']")
    expected = pd.read_csv(study / "expected.csv")
    keys = [key for key in ("method", "year", "category") if key in expected]
    both = expected.melt(keys, var_name="metric", value_name="expected").merge(scores, how="left")
    assert both["value"].to_numpy() == pytest.approx(both["expected"].to_numpy(), abs=0.002)

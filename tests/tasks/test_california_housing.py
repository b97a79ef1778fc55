"""California's table E-5, rebuilt by benchmarks/accuracy/california_housing.py."""

import runpy

import pytest

from support import ROOT, SHARED, needs_shared


@needs_shared
@pytest.mark.filterwarnings("ignore:The study has")
def test_the_rebuilt_table_is_as_close_as_the_guide_says():
    script = runpy.run_path(str(ROOT / "benchmarks" / "accuracy" / "california_housing.py"))
    rows = script["published"](SHARED / "formats")
    errors = script["errors"](rows, script["rebuilt"](rows), "city").xs(2020, level="year")
    assert len(errors) == 539 and errors.notna().all(axis=None)
    assert errors.mean().tolist() == pytest.approx([1.56, 0, 1.61, 0, 1.74, 1.42, 1.54], abs=0.01)

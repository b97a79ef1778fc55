from pathlib import Path
from runpy import run_path

from postcensal.estimators.ages import defaults
from support import ROOT, SHARED, needs_shared


@needs_shared
def test_the_default_weights_are_those_that_us_counties_teach(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks/accuracy")
    script = run_path(str(ROOT / "benchmarks/accuracy/ages.py"))
    first, second, *_ = script["us_counties"](SHARED / "studies")
    assert script["source"](script["learn_defaults"](first, second)) == Path(defaults.__file__).read_text("utf-8")

"""What the templates and the demo call their series."""

import pytest

from postcensal.examples.demo import write_demo
from postcensal.examples.starter import TEMPLATES, start_study
from postcensal.study.loading.parsing import written_tables
from postcensal.study.templates.us_state import PRODUCTS


@pytest.mark.parametrize("template", [*TEMPLATES, "demo"])
def test_every_series_has_a_title_of_its_own_and_a_unit(tmp_path, template):
    if template == "demo":
        write_demo(tmp_path)
    else:
        start_study(tmp_path, template, *(("Ohio", None, PRODUCTS) if template == "us-state" else ()))
    series = written_tables((tmp_path / "study.toml").read_text(encoding="utf-8"), template)["series"].values()
    assert all(each.get("title") and (each.get("unit") or each.get("projects")) for each in series)
    assert len({each["title"] for each in series}) == len(series)


def test_the_reports_headline_has_the_unit(demo):
    page = (demo.out / "releases" / "0001" / "report.html").read_text(encoding="utf-8")
    assert " <small>people</small></p>" in page

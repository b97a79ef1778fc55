"""What the page carries as its room shrinks, and the regression effect."""

from types import SimpleNamespace

import numpy as np
import pytest

from postcensal.methods.study_opening import parse_study
from postcensal.report.page_data import accuracy_charts
from postcensal.report.page_data.area_figures import area_figures
from postcensal.report.page_data.method_styles import method_styles
from postcensal.report.series_facts import read_series_facts
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.queries.reports.reporting import FigureSelection, read_areas, read_estimates
from postcensal.warehouse.releases.release_lookup import find_release


@pytest.fixture(scope="module")
def work(demo):
    """The demo's warehouse, and its series with categories, intervals and a benchmark of several years."""
    with read_warehouse(demo.out) as warehouse:
        release = find_release(warehouse)
        study = parse_study(release.study_text, "")
        series = read_series_facts(warehouse, release, study, read_areas(warehouse, release))
        yield warehouse, next(facts for facts in series if facts.name == "work")


def test_each_cut_keeps_to_its_budget_and_names_what_it_leaves_out(work):
    warehouse, facts = work
    notes = []
    for budget in (10**6, 40_000, 20_000, 12_000, 8_000, 6_000, 3_000, 0):
        [blocks] = area_figures(warehouse, 1, [facts], budget)
        parts = [part for block in blocks for part in block.values() if isinstance(part, dict)]
        assert sum(len(part["packed"]) for part in parts) <= budget
        block, note = blocks[0], blocks[0]["leftOut"]
        notes.append(note)
        if "values" in block:
            assert ("other methods" in note) == (len(block["methods"]) == 1)
            assert ("every year but" in note) == (len(block["years"]) == 2)
            assert ("the benchmark" in note) == ("errors" not in block)
            assert ("the categories" in note) == (block["categories"] == [""])
    assert notes[0] == "" and "the categories" in notes[-2] and "every figure" in notes[-1]


def test_totals_over_categories_are_the_sums(work, demo):
    warehouse, facts = work
    totals = read_estimates(warehouse, 1, FigureSelection("work", facts.levels[0], [facts.published], None, [2020]))[0]
    rows = demo.estimates(series="work", level="county", year=2020, published=True)
    assert totals.ravel().tolist() == rows.groupby("area")["rounded"].sum().tolist()


def test_pooled_scores_agree_with_the_evaluation(work, demo):
    _, facts = work
    score, where = facts.score_of(facts.published), {"method": facts.published, "level": "county", "year": 2020}
    table = demo.table("evaluation", series="work", subset="all", **where)
    table = table.pivot(index="category", columns="metric", values="value")
    assert (score["n"], score["errors_10_pct"]) == (table["n"].sum(), table["errors_10_pct"].sum())
    for metric, weight in (("mape", "n"), ("malpe", "n"), ("coverage", "n_intervals")):
        assert score[metric] == pytest.approx(np.average(table[metric], weights=table[weight]))


def test_a_method_has_one_look_and_shares_it_with_no_other_of_its_series():
    def facts(name, *methods):
        spec = SimpleNamespace(training_series=[], back_test=False, closing_census=None)
        dated = {"outline": SimpleNamespace(figure_word=lambda _: "estimate"), "latest_year": 2020}
        return SimpleNamespace(name=name, spec=spec, published=methods[0], methods=methods, **dated)

    series = [facts("one", *"abcdefghij"), facts("two", *"klmnopqrsa")]
    looks = method_styles(series)
    assert [len({looks[label]["colour"] for label in each.methods}) for each in series] == [10, 10]


def test_a_planted_regression_effect_is_found():
    truth = np.random.default_rng(1).permutation(np.arange(51.0, 151.0))
    medians = accuracy_charts._medians(truth, 100 * (100 - truth) / truth)  # Every estimate is 100.
    assert (medians["low"], medians["high"]) == pytest.approx((100 * 39.5 / 60.5, -100 * 40.5 / 140.5), abs=0.02)
    assert medians["x"][:2] == [55.5, 65.5]

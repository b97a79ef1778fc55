"""What holds for every method, on the simulated country of `every_method`."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from every_method import AREAS, COUNTIES, ENTRIES, RATE, country, estimated, study_with, summed
from postcensal.methods.catalogue import declared_methods
from postcensal.report.site.method_chain import MethodChain
from postcensal.report.site.public_release import read_public_release
from postcensal.study.keys.model import MethodId
from postcensal.study.keys.office_keys import Office
from postcensal.tasks.publish.release_files import study_of
from postcensal.warehouse.commit.opening import read_warehouse
from postcensal.warehouse.releases.release_lookup import find_release
from site_reading import build_site, link_faults
from support import run_study, write_study

pytestmark = pytest.mark.slow


def methods(but=None, only=lambda name: True):
    names = [name for name in ENTRIES if name in declared_methods() and but not in ENTRIES[name].but and only(name)]
    return pytest.mark.parametrize("name", names)


def is_rate(name):
    return "denominator" in ENTRIES[name].series


def starts_from_census(name):
    return "base_year" in ENTRIES[name].series and not is_rate(name)


@cache
def usual(name):
    result = estimated(name, country())
    assert 2011 in result.years()
    return result


def parts(result, year, level):
    figures = result.figures(year, level=level)
    return [figures.values, *([] if figures.lower is None else [figures.lower, figures.upper])]


def in_states(array):
    return array.reshape(3, 12, -1).sum(axis=1)


def on_axes(result, rows, year):
    """A table of the country, as area x the series' categories."""
    cells = summed(rows.query(f"year == {year}"), "county", *result.category_columns)
    return cells["n"].to_numpy().reshape(len(COUNTIES), -1)


def test_every_declared_method_has_an_entry():
    """A projection's methods estimate no year that has data, and are tested in `projections/`."""
    assert not {name for name, each in declared_methods().items() if each.family != "projections"} - ENTRIES.keys()


def sharing_a_series():
    groups = {}
    for name, entry in ENTRIES.items():
        groups.setdefault(entry.series, []).append(name)
    return pytest.mark.parametrize("names", groups.values(), ids=lambda names: names[0])


@sharing_a_series()
def test_a_release_holds_what_the_method_computes_alone(tmp_path, names):
    study, tables = study_with(names, country())
    release = run_study(write_study(tmp_path, study, **tables))
    for position, name in enumerate(names, 1):
        # Only the published method has the diagnostics of its intervals.
        for table in ["estimates", "cells", "accounts", *["diagnostics"] * (position == 1)]:
            computed, stored = usual(name).table(table), release.table(table, method="m" * position)
            if not computed.empty:
                computed = computed.query("method == 'm'").reset_index(drop=True)
            assert len(computed) == len(stored) >= (table == "estimates"), (name, table)
            for column in set(computed) & set(stored) - {"release", "method", "published"}:
                pd.testing.assert_series_equal(stored[column], computed[column], check_dtype=False, obj=name)
    assert_the_public_site_describes(tmp_path, names)


def assert_the_public_site_describes(folder, names):
    """Only the first of the methods is published, so the notes on the others are asked for one by one."""
    assert link_faults(build_site(folder, folder / "site")) == []
    with read_warehouse(folder / "output") as warehouse:
        release = find_release(warehouse)
        chain = MethodChain(warehouse, read_public_release(warehouse, release, study_of(release), Office()))
        for position, name in enumerate(names, 1):
            note = chain.note(method := MethodId("p", "m" * position))
            weights = [weight for table in note.weights for _, weight in table.rows]
            assert bool(weights) == (name in ("auto", "average", "combination", "lasting", "growth_regression")), name
            assert not {"0%", "– times its growth"} & set(weights), name
            assert not [ref for ref in chain.inputs(method) if "." in ref and ref in " ".join(note.sentences)], name


@cache
def another_future(new_label):
    """All that is dated 2012 differs, and its census has a new age group."""
    usual, other = country(), country(seed=1)
    tables = {
        name: pd.concat([frame.query("year < 2012"), other[name].query("year == 2012")]) if "year" in frame else frame
        for name, frame in usual.items()
    }
    later = other["people"].query("year == 2012")
    unknown = later.query("age == '65+'").assign(age="unknown")[: None if new_label else 0]
    return tables | {"census": pd.concat([usual["census"], later, unknown])}


@methods(but="look-ahead")
def test_nothing_dated_later_changes_a_year(name):
    before, after = usual(name), estimated(name, another_future("later label" not in ENTRIES[name].but))
    assert after.years() == before.years()
    assert after.values(2012) != before.values(2012)
    for year in (year for year in before.years() if year < 2012):
        assert after.categories(year) == before.categories(year)
        for level in ("county", "state"):
            assert_array_equal(parts(after, year, level), parts(before, year, level))
            assert_array_equal(after.figures(year, level=level).rounded, before.figures(year, level=level).rounded)


@methods()
def test_the_levels_and_the_categories_add_up(name):
    for year in usual(name).years():
        counties, states = (usual(name).figures(year, level=level) for level in ("county", "state"))
        if is_rate(name):
            people = on_axes(usual(name), country()["people"], year)
            assert_allclose(states.values, in_states(counties.values * people) / in_states(people))
            continue
        assert_allclose(states.values, in_states(counties.values))
        assert_array_equal(states.rounded, in_states(counties.rounded))
        for figures in (counties, states):
            assert np.abs(figures.rounded - figures.values).max() < 1
            assert np.abs((figures.rounded - figures.values).sum(axis=1)).max() < 1


@methods(only=lambda name: "control =" in ENTRIES[name].series)
def test_the_control_is_met(name):
    for year in usual(name).years():
        states = usual(name).figures(year, level="state")
        if is_rate(name):
            assert_allclose(states.values.ravel(), country()["level"].query(f"year == {year}")["y"])
            continue
        totals = country()["state"].query(f"year == {year}")["n"].to_numpy().reshape(3, 2)
        classes = 2 if "sex" in usual(name).category_columns else 1
        for values in (states.values, states.rounded):
            assert_allclose(values.reshape(3, classes, -1).sum(axis=2), totals.reshape(3, classes, -1).sum(axis=2))


@cache
def steady(name):
    return estimated(name, country(steady=True), census_day="07-01")


@methods(but="steady")
def test_a_constant_rate_and_a_population_that_stands_still_stay_as_they_are(name):
    expected = RATE if is_rate(name) else on_axes(steady(name), country(steady=True)["census"], 2010)
    assert steady(name).years()[-1] == 2012
    for year in steady(name).years():
        assert_allclose(steady(name).figures(year).values, expected, rtol=1e-3 if is_rate(name) else 1e-5)
        assert not steady(name).findings_of("large control")


@methods(but="census day", only=starts_from_census)
def test_on_census_day_it_is_the_census(name):
    result = estimated(name, country(), census_day="07-01", through=None if name == "intercensal" else 2010)
    assert_allclose(result.figures(2010).values, on_axes(result, country()["census"], 2010), rtol=1e-6)


@cache
def reordered():
    """Rows are shuffled, and areas and sexes are renamed so that they sort the other way."""
    names = dict(zip(COUNTIES, COUNTIES[::-1], strict=True)) | {"A": "C", "C": "A", "f": "z"}
    return {
        name: frame.sample(frac=1, random_state=0).replace({key: names for key in [*AREAS, "sex"] if key in frame})
        for name, frame in country().items()
    }


@methods()
def test_the_order_of_rows_areas_and_labels_changes_nothing(name):
    before, after = usual(name), estimated(name, reordered())
    for year in before.years():
        columns = [after.categories(year).index(label.replace("f", "z")) for label in before.categories(year)]
        for level in ("county", "state"):
            turned = [array[::-1, columns] for array in parts(after, year, level)]
            assert_allclose(turned, parts(before, year, level), rtol=1e-5)

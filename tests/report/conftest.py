"""A study full of awkward names, an office, and a browser."""

import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from office_study import ANNEXATION, write_office
from support import run_study, write_study

NAMES = [
    "=1+1",
    "</script><script>window.hacked=1</script>",
    "O'Brien|x",
    '<img src="x" onerror="window.hacked=1">',
    "<r>rich</r>",
    "'; DROP TABLE estimates; --",
    "%{x} {{ 7*7 }} &amp;",
    "<!--<script>",
    "Doña Ana",
    "@SUM(A1)",
    "https://example.invalid/",
    "Plain",
]
CODES = [f"{number:03d}" for number in range(1, 13)]
KINDS = ["<b>old</b>", "=young"]
SPLIT = "by kind/'x' <i>"
STUDY = f"""
name = "</title><script>window.hacked=1</script> =1+1"
simulated = true

[geography]
path = "areas.csv"
levels = ["county", "state"]
shapes = "shapes.json"

[sources.base]
kind = "census"
path = "base.csv"
by = ["sort", "method"]
values = ["people"]

[sources.counts]
kind = "register"
path = "counts.csv"
values = ["people", "rate"]
projected_from = 2003

[sources.truth]
kind = "benchmark"
path = "truth.csv"
values = ["people"]

[series.people]
base = "base.people"
base_year = 2000
benchmark = "truth.people"
size_classes = [650]
publish = "O'Brien|x"
methods."O'Brien|x" = {{ use = "given", value = "counts.people" }}
methods."<u>=old</u>" = {{ use = "last_census", tuned = true }}

[series."{SPLIT}"]
base = "base.people"
base_year = 2000
category = "sort"
groups = ["method"]
methods.spree = {{ margins = ["counts.people"], keep_table = true }}

[series.rate]
denominator = "counts.people"
methods.given = {{ value = "counts.rate" }}
"""


def write_awkward(folder, first_county_in_2002=120):
    """County n has 100 n people at the census, and 10 n more each year. The truth grows by 12.5 n a year."""
    sizes = dict(zip(CODES, range(1, 13), strict=True))
    states = [("01", "=North") if n <= 6 else ("02", "<South>") for n in sizes.values()]
    areas = pd.DataFrame([(code, name, *state) for code, name, state in zip(CODES, NAMES, states, strict=True)])
    cells = [(KINDS[0], "a'a", 10), (KINDS[0], "b|b", 20), (KINDS[1], "a'a", 30), (KINDS[1], "b|b", 40)]
    base = [(code, 2000, kind, group, people * n) for code, n in sizes.items() for kind, group, people in cells]
    counts = [[code, 2000 + t, (100 + 10 * t) * n, n / 800] for code, n in sizes.items() for t in (0, 1, 2, 3)]
    counts[2][2] = first_county_in_2002
    truth = [(code, 2000 + t, (100 + 12.5 * t) * n) for code, n in sizes.items() for t in (1, 2)]
    squares = [
        {"type": "Feature", "id": n, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for n in sizes.values()
        for x, y in [((n - 1) // 3, (n - 1) % 3)]
        for ring in [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]]
    ]
    write_study(
        folder,
        STUDY,
        areas=areas.set_axis(["county", "county_name", "state", "state_name"], axis=1),
        base=pd.DataFrame(base, columns=["county", "year", "sort", "method", "people"]),
        counts=pd.DataFrame(counts, columns=["county", "year", "people", "rate"]),
        truth=pd.DataFrame(truth, columns=["county", "year", "people"]),
    )
    (folder / "shapes.json").write_text(json.dumps({"type": "FeatureCollection", "features": squares[:-1]}))
    return folder


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Two releases. The first had 150 people in the first county in 2002, and the second corrects it to 120."""
    folder = tmp_path_factory.mktemp("o'dd %d *") / "study"
    run_study(write_awkward(folder, first_county_in_2002=150))
    release = run_study(write_awkward(folder))
    report = release.out / "releases" / "0002" / "report.html"
    return SimpleNamespace(
        folder=folder, release=release, report=report, names=NAMES, codes=CODES, kinds=KINDS, split=SPLIT
    )


@pytest.fixture(scope="session")
def office(tmp_path_factory):
    """Two releases. The second adds a county's challenge."""
    folder = tmp_path_factory.mktemp("office")
    run_study(write_office(folder, ANNEXATION))
    return run_study(write_office(folder))


@pytest.fixture(scope="session")
def report_tab(tmp_path_factory):
    """One tab and one file for every report. In another tab, or at another address, Chromium compiles Plotly again."""
    return SimpleNamespace(page=None, file=tmp_path_factory.mktemp("o'dd %d *") / "report.html")


@pytest.fixture
def browse(chromium, report_tab):
    """Loads a report afresh. The test fails if the page logs anything, throws, or asks for anything but itself."""
    page, faults = report_tab.page or chromium.new_page(offline=True), []
    report_tab.page = None  # A tab that has crashed is not used again.
    page.set_default_timeout(90_000)
    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(error.stack),
        "request": lambda request: request.is_navigation_request() or faults.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_report(path, width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(shutil.copyfile(path, report_tab.file).as_uri())
        page.wait_for_selector("body[data-ready], #failure:not([hidden])")
        assert not faults
        return page

    yield open_report
    page.goto("about:blank")
    page.emulate_media(media="null")
    page.mouse.move(0, 0)
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    report_tab.page = page
    assert not faults

"""trend, censal_ratio and partial_accounting, through a study, against figures worked by hand."""

import pytest

from postcensal.study.errors import InputError
from quick import estimate
from support import write_study

TABLES = {
    "areas": "county,state\nA,S\nB,S\n",
    "census": "county,year,people\nA,1990,100\nB,1990,900\nA,2000,500\nB,2000,1250\nA,2010,1000\nB,2010,1000\n",
    "other": "county,year,people\nA,2005,800\nB,2005,1000\n",
    "totals": "state,year,people\nS,2010,2000\nS,2011,1900\nS,2012,2100\n",
    "roll": "county,year,voters\nA,2010,400\nB,2010,5\nA,2011,500\nB,2011,5\nA,2012,576\nB,2012,10\n",
    "permits": "county,year,homes,lost\n"
    + "".join(f"A,{year},{homes},1\nB,{year},,0\n" for year, homes in enumerate([2, 4, "", 90], 2011)),
}
SOURCES = {
    "census": ("census", ["people"]),
    "other": ("census", ["people"]),
    "totals": ("register", ["people"]),
    "roll": ("register", ["voters"]),
    "permits": ("register", ["homes", "lost"]),
}


def run(folder, method, series="last_year = 2012", days="", **tables):
    study = f'{days}\n[geography]\npath = "areas.csv"\nlevels = ["county", "state"]\n'
    for name, (kind, values) in SOURCES.items():
        study += f'[sources.{name}]\nkind = "{kind}"\npath = "{name}.csv"\nvalues = {values}\n'
    study += f'[series.s]\nbase = "census.people"\nbase_year = 2010\npublish = "m"\n{series}\n'
    study += f"methods.last_census = {{}}\nmethods.m = {{ {method} }}\n"
    return estimate(write_study(folder, study, **TABLES | tables))


def figures(release, year):
    return release.estimates(method="m", level="county", year=year).sort_values("area")["estimate"].tolist()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ('use = "trend", form = "linear"', [1100, 950]),
        ('use = "trend", form = "exponential"', [1000 * 2**0.2, 1000 * 0.8**0.2]),
        ('use = "trend"', [1000 * 2 ** ((0.9 + 0.81) / 10), 1000 * 0.8 ** ((0.9 + 0.81) / 10)]),
        ('use = "trend", damping = 0.5', [1000 * 2**0.075, 1000 * 0.8**0.075]),
        ('use = "trend", form = "linear", since = 1990', [1090, 1010]),
        ('use = "trend", form = "linear", earlier = "other.people"', [1080, 1000]),
        ('use = "censal_ratio", symptom = "roll.voters"', [1440, 2000]),
        ('use = "censal_ratio", symptom = "roll.voters", elasticity = 0.5', [1200, 1000 * 2**0.5]),
        ('use = "censal_ratio", symptom = "roll.voters", min_count = 6, fallback = "last_census"', [1440, 1000]),
        ('use = "censal_ratio", symptom = "roll.voters", pool = 2', [1000 * 538 / 450, 1500]),
        ('use = "censal_ratio", symptom = { measure = "roll.voters", pool = 2 }', [1000 * 538 / 450, 1500]),
        ('use = "censal_ratio", symptom = "totals.people"', [1050, 1050]),
    ],
)
def test_each_option_starts_at_the_census_and_gives_its_own_figure(tmp_path, options, expected):
    release = run(tmp_path, options)
    assert figures(release, 2010) == [1000, 1000]
    assert figures(release, 2012) == pytest.approx(expected)


def test_share_of_growth_shares_the_control_and_says_when_it_cannot(tmp_path):
    release = run(tmp_path, 'use = "trend", form = "share_of_growth"', 'control = "totals.people"')
    # Of the state's 250 in the last decade, A had 500 and B -250. It has now gained 100.
    assert figures(release, 2012) == pytest.approx([1200, 900])
    # In 2011 the state had shrunk, which by the formula would make A shrink and B grow.
    a, b = 2**0.09, 0.8**0.09
    assert figures(release, 2011) == pytest.approx([1900 * a / (a + b), 1900 * b / (a + b)])
    assert release.findings(kind="no share of growth")["year"].tolist() == [2011]


def test_a_symptom_may_have_its_own_figure_at_the_census(tmp_path):
    method = 'use = "censal_ratio", symptom = { measure = "roll.voters", at_census = "census.people" }'
    assert figures(run(tmp_path, method), 2012) == pytest.approx([576, 10])


def test_a_flow_at_a_constant_rate_gives_the_population_itself(tmp_path):
    """Births are 1% of a population that grows 4% a year, and the first row is a quarter's."""
    spans = {2010: (0, 0.25)} | {2010 + n: (n - 0.75, n + 0.25) for n in range(1, 6)}
    rows = [f"{area},{year},{250 * (1.04**b - 1.04**a)}\n" for year, (a, b) in spans.items() for area in "AB"]
    options = {"series": "", "days": 'census_day = "04-01"\nestimate_day = "07-01"'}
    options["roll"] = "county,year,voters\n" + "".join(rows)
    method = 'use = "censal_ratio", symptom = "roll.voters"'
    assert figures(run(tmp_path / "a", f"{method}, flow = true", **options), 2015)[0] == pytest.approx(
        1000 * 1.04**5.25, rel=1e-3
    )
    assert figures(run(tmp_path / "b", method, **options), 2015)[0] > 4000


@pytest.mark.parametrize(
    ("options", "expected"), [("", 1100), (", people = 2.5", 1250), (', subtract = ["permits.lost"]', 1096)]
)
def test_a_missing_year_of_a_flow_is_the_median_and_a_missing_area_falls_back(tmp_path, options, expected):
    method = f'use = "partial_accounting", add = ["permits.homes"], fallback = "last_census"{options}'
    release = run(tmp_path, method, "")
    assert figures(release, 2014) == pytest.approx([expected, 1000])  # 2 + 4 + 4 + 90
    assert release.findings(kind="flow filled")["year"].tolist() == [2013, 2014]
    assert release.estimates(method="m", area="B", year=2014)["kind"][0].endswith("fallback to last_census")


def test_a_later_year_does_not_fill_an_earlier_gap(tmp_path):
    method = 'use = "partial_accounting", add = ["permits.homes"], fallback = "last_census"'
    assert figures(run(tmp_path, method, ""), 2013)[0] == pytest.approx(1000 + 2 + 4 + 3)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ('use = "trend", since = 1995', "no figures for 1995, only for 1990, 2000"),
        ('use = "trend", since = 2010', "before the base year"),
        ('use = "trend", earlier = "roll.voters"', "no figures before 2010"),
        ('use = "trend", form = "linear", damping = 0.5', "Remove damping or form"),
        ('use = "trend", form = "share_of_growth"', "Give the series a control"),
        ('use = "partial_accounting", add = ["permits.homes"]', "no figure in any year"),
    ],
)
def test_what_cannot_be_estimated_is_explained(tmp_path, method, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, method)

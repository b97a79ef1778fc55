"""An average of a trend and a method that is mostly chance, on 300 simulated counties with a known later census."""

import numpy as np
import pandas as pd
import pytest

from postcensal.estimators.registers.chance_weights import weights_for_chance
from quick import run, table

AREAS = 300
COUNTIES = [f"c{n:03d}" for n in range(AREAS)]
VITAL = 'use = "vital_rates", births = "vital.births", deaths = "vital.deaths", fallback = "trend"'
BIRTHS = 'use = "censal_ratio", symptom = "vital.births", flow = true, fallback = "trend"'


def estimated(member, average="", size=2500, learn='learn_from = "earlier"', noisy=True):
    rng = np.random.default_rng(5)
    growth = rng.normal(0, 0.04, AREAS) + rng.normal(0, 0.03, (3, AREAS))
    people = size * rng.lognormal(0, 0.4, AREAS) * np.exp(np.vstack([np.zeros(AREAS), growth.cumsum(axis=0)]))
    births, deaths = ((rng.poisson if noisy else np.array)(rate * people[2:]) for rate in (0.014, 0.009))
    now = {"year": [2010, 2020], "county": COUNTIES}
    return run(
        f"""
        [series.earlier]
        base = "census.people"
        base_year = 2000
        last_year = 2010
        control = "total.people"
        benchmark = "truth_2010.people"
        back_test = true
        methods.trend = {{}}
        [series.people]
        base = "census.people"
        base_year = 2010
        control = "total.people"
        benchmark = "truth.people"
        {learn}
        publish = "average"
        methods.trend = {{}}
        methods.member = {{ {member} }}
        methods.average = {{ of = ["trend", "member"]{average} }}
        """,
        areas=pd.DataFrame({"county": COUNTIES, "state": [f"s{n % 10}" for n in range(AREAS)]}),
        census=table({"year": [1990, 2000, 2010], "county": COUNTIES}, people=people[:3]),
        truth_2010=table({"year": [2010], "county": COUNTIES}, people=people[2]),
        truth=table({"year": [2020], "county": COUNTIES}, people=people[3]),
        total=table({"year": [2000, 2010, 2020]}, people=people[1:].sum(axis=1)),
        vital=table(now, births=births, deaths=deaths),
        jobs=table(now, jobs=people[2:] * rng.lognormal(0, 0.1, (2, AREAS))),
    )


@pytest.mark.parametrize(
    ("member", "average", "size"),
    [(VITAL, ", geometric = true", 2500), (VITAL, "", 500), (BIRTHS, "", 2500), (VITAL, "", 30_000)],
)
def test_the_average_is_no_worse_than_the_trend_and_its_interval_covers(member, average, size):
    result = estimated(member, average, size)
    assert result.score("mape", method="average") < 1.01 * result.score("mape", method="trend")
    assert 87 <= result.score("coverage", method="average") <= 98


def test_without_a_back_test_it_is_close_to_the_trend():
    result = estimated(VITAL, learn="")
    assert result.score("mape", method="average") < 1.15 * result.score("mape", method="trend")
    assert result.findings_of("small counts")


@pytest.mark.parametrize("keys", [{"size": 5_000_000}, {"noisy": False}])
def test_counts_that_show_no_chance_keep_the_plain_mean(keys):
    result = estimated(VITAL, learn="", **keys)
    members = [result.values(2020, label) for label in ("trend", "member")]
    assert result.values(2020) == pytest.approx(np.mean(members, axis=0))
    assert not result.findings_of("small counts")


@pytest.mark.parametrize("member", [VITAL, 'use = "censal_ratio", symptom = "jobs.jobs"'])
def test_a_borrowed_interval_allows_for_a_noisy_member_whose_weight_is_given(member):
    result = estimated(member, ", weights = [1, 1]")
    assert result.score("mape", method="average") > 1.5 * result.score("mape", method="trend")
    assert 87 <= result.score("coverage", method="average") <= 97
    assert ("small counts" in result.warnings()) == (member == VITAL)


def test_weights_by_hand():
    """A chance of 0.04 is four times the error's variance, and one of 0.005 is under it."""
    estimates = {"trend": np.ones(20), "births": np.tile([0.5, 2], 10)}
    chance = {"births": np.repeat([0.04, 0.005], 10)}
    weights = weights_for_chance(estimates, {"trend": 1, "births": 1}, chance, error=0.1)
    assert weights["births"] == pytest.approx(np.repeat([0.2, 0.5], 10))

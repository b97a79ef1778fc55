"""The back-tests of `auto` find out a source that is far better, or far worse, than its role's default."""

import numpy as np
import pytest
from simulated_country import YEARS, Country

CONTROLLED = 'last_year = 2026\ncontrol = "states.people"'


def estimated(role=None, error=0.0, years=YEARS):
    """The mean error and the intervals' coverage, with a source that drifts by `error` in a decade."""
    country = Country(120, seed=1)
    stock = country.drifting(error=error)
    register = {"register": country.rows(years, people=stock / stock[:, [20]] * country.people[:, [20]])}
    options, tables = (f'{role} = "register.people"', register) if role else ("", {})
    result = country.auto(options, CONTROLLED, states=country.summed(country.rows()), **tables)
    figures, true = result.figures(2026), country.true(2026)[:, None]
    return country.errors(result).mean(), np.mean((figures.lower <= true) & (true <= figures.upper))


@pytest.fixture(scope="module")
def without_source():
    return estimated()[0]


@pytest.mark.parametrize(("role", "error"), [("residents", 0.4), ("dwellings", 0.2), ("others.jobs", 0.4)])
def test_a_source_that_is_noise_does_little_harm(role, error, without_source):
    mean_error, coverage = estimated(role, error)
    assert mean_error < 1.2 * without_source
    assert 0.8 < coverage < 0.99


@pytest.mark.parametrize("role", ["voters", "others.jobs"])
def test_a_source_that_has_been_nearly_exact_is_followed(role, without_source):
    tested, untested = (estimated(role, 0.003, years)[0] for years in (YEARS, YEARS[20:]))
    assert tested < untested / 2 < without_source / 2

"""The seed of `cohort_spree` by group."""

import numpy as np

from postcensal.estimators.ages import group_cohorts
from postcensal.estimators.ages.span import Span


def test_the_seed_does_not_depend_on_how_many_regions_are_worked_on_at_a_time(monkeypatch):
    regions = np.array([2, 0, 1, 2, 0, 1, 1, 3, 3])
    base = np.random.default_rng(1).poisson(40, (len(regions), 3, 2, 18)).astype(float)
    everyone = base.sum(axis=1)
    span = Span(everyone, np.arange(0, 90, 5), regions, 3.25, everyone.sum(axis=(1, 2)))

    def seed():
        return group_cohorts.groups_seed(span, base, everyone, span.by_region(base), np.copy)

    at_once = seed()
    monkeypatch.setattr(group_cohorts, "_BLOCK_CELLS", 5 * base[0].size)
    np.testing.assert_array_equal(seed(), at_once)

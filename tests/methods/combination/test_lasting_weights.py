"""How much say `lasting` gives each member."""

import numpy as np
import pytest

from decided_studies import decide, series, yearly
from postcensal.estimators.registers import Decade, learn_lasting


def test_a_member_has_no_say_where_it_took_its_fallback():
    """The areas are alike in size and growth, so the gaps are only centred. Those of voters are 1.1 and 1/1.1."""
    methods = """
        publish = "lasting"
        methods.last_census = {}
        methods.housing_unit = { units = "homes.units" }
        methods.censal_ratio = { symptom = "roll.voters", fallback = "last_census" }
        methods.lasting = { of = ["housing_unit", "censal_ratio"], weights = { censal_ratio = 0.5 } }
    """
    more, fewer = [1100, 1320 * 1.1], [1100, 1200]
    result = decide(
        series(methods, adjustments=None),
        census=yearly("people", **dict.fromkeys("ABCDE", 1000)),
        homes=yearly("units", **{area: [500, 600] for area in "ABCDE"}),
        roll=yearly("voters", A=more, B=more, C=fewer, D=fewer, E=[1100, float("nan")]),
    )
    up = 1.1**0.5
    assert result.values(2021) == pytest.approx([1200 * up, 1200 * up, 1200 / up, 1200 / up, 1200])


@pytest.mark.parametrize("decades", [2, 3])
def test_the_mean_of_n_decades_has_the_variance_of_one_over_n(decades):
    """One decade shrinks a weight w to w (1 - v / w^2). With n decades that are alike, v becomes v / n."""
    rng = np.random.default_rng(1)
    base, growth, gap, noise = rng.lognormal([[10], [0], [0], [0]], [[1], [0.1], [0.03], [0.02]], (4, 100))
    estimates = {"flows": base * growth, "dwellings": base * growth * gap}
    decade = Decade(base, estimates, truth=base * growth * gap**0.25 * noise)
    one = learn_lasting([decade])
    fitted = one.by_decade[0]["dwellings"]
    lost = fitted - one.weights["dwellings"]
    assert 0.01 < lost < fitted
    assert learn_lasting([decade] * decades).weights["dwellings"] == pytest.approx(fitted - lost / decades)

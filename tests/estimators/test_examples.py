"""Each public function's docstring has an example, and it runs."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest

from postcensal import estimators

PUBLIC = {name: getattr(estimators, name) for name in estimators.__all__}


@pytest.mark.parametrize("name", [name for name, member in PUBLIC.items() if not inspect.isclass(member)])
def test_the_example(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, PUBLIC | {"np": np, "pd": pd}, name, None, None)
    assert any(f"{name}(" in step.source for step in example.examples) and example.examples[-1].want
    said = []
    assert not doctest.DocTestRunner().run(example, out=said.append).failed, "".join(said)

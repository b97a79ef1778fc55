import numpy as np
import pytest

from postcensal.estimators import EstimationError, accounting


def test_accounting_adds_and_subtracts_flows_and_leaves_the_base_alone():
    base = np.array([1000.0, 50.0])
    assert accounting(base, add=[[30, 2], [-10, 5]], subtract=[[12, 1]]).tolist() == [1008, 56]
    assert base.tolist() == [1000, 50]


def test_accounting_refuses_a_flow_of_another_shape():
    with pytest.raises(EstimationError, match=r"add\[0\] has shape"):
        accounting([[1, 2], [3, 4]], add=[[1, 2]])

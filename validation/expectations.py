"""Running Great Expectations on a frame, and getting back the rows that fail."""

from collections.abc import Iterable, Sequence

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation
from numpy.typing import NDArray

from ..study.errors import PostcensalError


def failing_rows(
    name: str, expectations: Sequence[Expectation], batches: Iterable[pd.DataFrame]
) -> list[NDArray[np.int64]]:
    """For each expectation, the index labels of the rows that fail it, in order.

    Each call has its own context: a batch definition shared between threads gives wrong counts without an error.
    """
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("extract")
    definition = asset.add_batch_definition_whole_dataframe("batch")
    for position, expectation in enumerate(expectations):
        expectation.meta = {"position": position}
    suite = gx.ExpectationSuite(name=name, expectations=list(expectations))
    rows: list[list[int]] = [[] for _ in expectations]
    for frame in batches:
        results = definition.get_batch({"dataframe": frame}).validate(suite, result_format="COMPLETE").results
        if len(results) != len(expectations):
            raise PostcensalError(
                f"Great Expectations ran only {len(results)} of {len(expectations)} checks on {name}."
            )
        for result in results:
            if result.success:
                continue
            failing = result.result.get("unexpected_index_list")
            if not failing or result.expectation_config is None:
                # An expectation that could not run fails with an empty result, not with an exception.
                raise PostcensalError(f"Great Expectations could not check {name}: {result.exception_info}")
            rows[result.expectation_config.meta["position"]] += failing
    return [np.sort(np.array(found, dtype=np.int64)) for found in rows]

"""Running Great Expectations on a frame, and getting back the rows that fail."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.core import ExpectationSuiteValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.expectation import Expectation
from numpy.typing import NDArray

from ..study.errors import PostcensalError


@dataclass(frozen=True, eq=False)
class Check:
    """Expectations and the rows that they are about, for the Data Docs."""

    title: str
    expectations: Sequence[Expectation]
    frame: pd.DataFrame


@dataclass(frozen=True)
class Verdict:
    success: bool
    rows: list[int]
    """The index labels of the rows that make it fail, where it is about single rows."""
    observed: object
    fault: str | None
    """Why it could not run."""


def verdict_on(expectation: Expectation, frame: pd.DataFrame) -> Verdict:
    try:
        result = _definition().get_batch({"dataframe": frame}).validate(expectation, result_format="COMPLETE")
    except Exception as error:  # The arguments are the user's, and Great Expectations raises many kinds for bad ones.
        return Verdict(False, [], None, str(error))
    details = result.exception_info or {}
    raised = (each.get("exception_message") for each in [details, *details.values()] if hasattr(each, "get"))
    rows = [] if result.success else result.result.get("unexpected_index_list") or []
    return Verdict(bool(result.success), rows, result.result.get("observed_value"), next(filter(None, raised), None))


def suite_result(check: Check) -> ExpectationSuiteValidationResult:
    batch = _definition().get_batch({"dataframe": check.frame})
    return batch.validate(gx.ExpectationSuite(name="suite", expectations=list(check.expectations)))


def failing_rows(
    name: str, expectations: Sequence[Expectation], batches: Iterable[pd.DataFrame]
) -> list[NDArray[np.int64]]:
    """For each expectation, the index labels of the rows that fail it, in order."""
    definition = _definition()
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


def _definition() -> BatchDefinition:
    """Each has its own context: a batch definition shared between threads gives wrong counts without an error."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("extract")
    return asset.add_batch_definition_whole_dataframe("batch")

"""Running Great Expectations on a frame, and getting back the rows that fail."""

import hashlib
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.core import ExpectationSuiteValidationResult, ExpectationValidationResult
from great_expectations.core.batch_definition import BatchDefinition
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.datasource.fluent.interfaces import Batch
from great_expectations.expectations.core.expect_column_values_to_be_between import ExpectColumnValuesToBeBetween
from great_expectations.expectations.core.expect_column_values_to_not_be_null import ExpectColumnValuesToNotBeNull
from great_expectations.expectations.expectation import ColumnMapExpectation, Expectation
from numpy.typing import NDArray

from ..study.errors import PostcensalError

_MOST_ROWS_KEPT = 50_000
_NOT_OF_RULE = ("column", "meta", "id")
_of_thread = threading.local()
_passed: set[tuple[str, bytes]] = set()
"""Each rule that has passed in this process, with a digest of the cells that it passed on.

Great Expectations takes as long over three rows as over thousands, and the same columns come again: sources share their
areas and years, and a notebook estimates many times from the same frames.
"""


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
        result = _batch_of(frame).validate(expectation, result_format="COMPLETE")
    except Exception as error:  # The arguments are the user's, and Great Expectations raises many kinds for bad ones.
        return Verdict(False, [], None, str(error))
    details = result.exception_info or {}
    raised = (each.get("exception_message") for each in [details, *details.values()] if hasattr(each, "get"))
    rows = [] if result.success else result.result.get("unexpected_index_list") or []
    return Verdict(bool(result.success), rows, result.result.get("observed_value"), next(filter(None, raised), None))


def suite_result(check: Check) -> ExpectationSuiteValidationResult:
    return _batch_of(check.frame).validate(gx.ExpectationSuite(name="suite", expectations=list(check.expectations)))


def failing_rows(
    name: str, expectations: Sequence[ColumnMapExpectation], batches: Iterable[pd.DataFrame]
) -> list[NDArray[np.int64]]:
    """For each expectation, the index labels of the rows that fail it, in order."""
    for position, expectation in enumerate(expectations):
        expectation.meta = {"position": position}
    rows: list[list[int]] = [[] for _ in expectations]
    for frame in batches:
        keys = [(_rule_of(each), _cells_digest(each, frame[each.column])) for each in expectations]
        # A verdict alone takes about half as long as one with the failing rows, and most expectations are met.
        untried = {key: each for each, key in zip(expectations, keys, strict=True) if key not in _passed}
        verdicts = _results(name, list(untried.values()), frame, "BOOLEAN_ONLY")
        _passed.update([keys[position] for position, result in verdicts if result.success])
        unmet = [each for each, key in zip(expectations, keys, strict=True) if key not in _passed]
        for position, result in _results(name, unmet, frame, "COMPLETE"):
            # An expectation that could not run fails with an empty result, not with an exception.
            if not (failing := result.result.get("unexpected_index_list")):
                raise PostcensalError(f"Great Expectations could not check {name}: {result.exception_info}")
            rows[position] += failing
    return [np.sort(np.array(found, dtype=np.int64)) for found in rows]


def _results(
    name: str,
    expectations: Sequence[ColumnMapExpectation],
    frame: pd.DataFrame,
    detail: Literal["BOOLEAN_ONLY", "COMPLETE"],
) -> Iterator[tuple[int, ExpectationValidationResult]]:
    if not expectations:
        return
    suite = gx.ExpectationSuite(name=name, expectations=[each.copy() for each in expectations])
    columns = list(dict.fromkeys(each.column for each in expectations))  # It measures and hashes all that it is given.
    results = _batch_of(frame[columns]).validate(suite, result_format=detail).results
    if len(results) != len(expectations):
        raise PostcensalError(f"Great Expectations ran only {len(results)} of {len(expectations)} checks on {name}.")
    for result in results:
        if result.expectation_config is None:
            raise PostcensalError(f"Great Expectations could not check {name}: {result.exception_info}")
        yield result.expectation_config.meta["position"], result


def _rule_of(expectation: Expectation) -> str:
    """What an expectation asks of a column, whichever column that is."""
    return repr((type(expectation), [item for item in vars(expectation).items() if item[0] not in _NOT_OF_RULE]))


def _cells_digest(expectation: Expectation, column: pd.Series) -> bytes:
    """A digest of what the expectation reads.

    One against empty cells reads only which cells are empty, and a range only which values there are.
    """
    if isinstance(expectation, ExpectColumnValuesToNotBeNull):
        return hashlib.sha256(np.asarray(pd.isna(column.array)).tobytes()).digest()
    is_range = isinstance(expectation, ExpectColumnValuesToBeBetween) and expectation.mostly == 1
    if column.dtype not in (np.float64, np.int64):
        cells = pd.util.hash_pandas_object(column, index=False).to_numpy()
    elif is_range and len(column) <= _MOST_ROWS_KEPT:
        cells = np.unique(column.to_numpy())
    else:
        cells = column.to_numpy()
    return hashlib.sha256(str(column.dtype).encode() + cells.tobytes()).digest()


def _batch_of(frame: pd.DataFrame) -> Batch:
    """A context costs more than the checks of a small frame, so a thread keeps one for those.

    A batch definition holds on to its last frame, and one that threads share gives wrong counts without an error.
    """
    if len(frame) > _MOST_ROWS_KEPT:
        return _definition().get_batch({"dataframe": frame})
    if not hasattr(_of_thread, "definition"):
        _of_thread.definition = _definition()
    return _of_thread.definition.get_batch({"dataframe": frame})


def _definition() -> BatchDefinition:
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(mode="ephemeral", project_config=config)
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("extract")
    return asset.add_batch_definition_whole_dataframe("batch")

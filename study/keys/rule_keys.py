"""The keys for an office's own validation rules.

They change no figure, so they are left out of every `repr` and hash.
"""

import json
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from .strict import Strict


class Expect(BaseModel):
    """One expectation. Its other keys are Great Expectations' own arguments, and are checked when it runs."""

    model_config = ConfigDict(extra="allow", frozen=True, strict=True, defer_build=True, use_attribute_docstrings=True)

    type: str
    """The expectation, such as "expect_column_values_to_be_between". Its arguments are further keys of this table."""
    severity: Literal["error", "warning"] = "error"
    """An error stops the run. A warning goes into the release."""
    description: str | None = None
    """The rule in your own words, for the findings."""

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    def __str__(self) -> str:
        given = (f"{key} = {json.dumps(item, ensure_ascii=False, default=str)}" for key, item in self.arguments.items())
        return self.description or f"{self.type}({', '.join(given)})"


class ExpectOfResults(Expect):
    level: str | None = None
    """The level whose figures are checked. Defaults to the finest that the series has."""


class SourceRules(Strict):
    expectations: list[Expect] = Field(default=[], repr=False)
    """[Your own rules](guides/review.md#your-own-rules) for the rows of this source."""
    max_age_days: float | None = Field(default=None, gt=0, repr=False)
    """The run stops if the rows of this source have not changed for longer than this."""


class SeriesRules(Strict):
    expectations: list[ExpectOfResults] = Field(default=[], repr=False)
    """[Your own rules](guides/review.md#your-own-rules) for the figures of the published method."""

"""The keys that describe a survey: the design of its microdata, or the errors of its published estimates."""

import re
from fnmatch import fnmatchcase
from math import cos, pi
from statistics import NormalDist
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...errors import listed, suggestion
from ..reading_keys import Texts
from ..strict import Strict

_REPLICATE_KEYS = ("rho", "replicate_scale", "replicate_factors", "replicate_centre")
_MICRODATA_KEYS = ("stratum", "psu", "fpc", "lonely", "replicates", "replicate_method", "half_sample", *_REPLICATE_KEYS)
_PUBLISHED_ESTIMATE_KEYS = ("standard_error", "margin_of_error", "confidence")


class SurveyDesign(Strict):
    weight: str | None = None
    """The column of sampling weights. A source that has one is microdata."""
    stratum: str | None = None
    """The column of sampling strata."""
    psu: Texts = []
    """The column of primary sampling units, or a column for each stage. Labels need only be unique within a stratum."""
    fpc: Texts = []
    """The finite population correction: for each stage, the column with the number of units in the population, or with
    the sampling fraction."""
    lonely: Literal["fail", "certainty", "adjust", "average"] = "fail"
    """What to do with a stratum that has one PSU: "fail" stops, "certainty" gives it no variance, "adjust" centres it
    on the mean PSU, and "average" gives it the other strata's variance."""
    replicates: Texts = []
    """The columns of full replicate weights. `*` matches any text, as in "PWGTP*", but prefers numbered columns."""
    replicate_method: Literal["jk1", "jkn", "brr", "fay", "sdr", "bootstrap", "other"] | None = None
    """How the replicates were made. Without `replicates`, "brr" and "fay" build half-samples from strata of two
    PSUs."""
    rho: float | None = Field(default=None, ge=0, lt=1)
    """The coefficient of the method "fay"."""
    replicate_scale: float | None = Field(default=None, gt=0)
    """The multiplier of the replicates' sum of squares, if the method does not determine it."""
    replicate_factors: list[Annotated[float, Field(ge=0)]] | None = None
    """A further factor for each replicate, as "jkn" needs. Columns that match a pattern are taken in numeric order."""
    replicate_centre: Literal["estimate", "mean"] = "estimate"
    """Whether replicates are compared with the full-sample estimate or with their own mean."""
    half_sample: str | None = None
    """A column that splits the sample into two random halves, whose difference gives the variance."""
    standard_error: dict[str, str] = {}
    """For published estimates: each measure with the column of its standard error."""
    margin_of_error: dict[str, str] = {}
    """For published estimates: each measure with the column of its margin of error."""
    confidence: float = Field(default=0.9, gt=0.5, lt=1)
    """The confidence level of the margins of error."""
    overlap: list[Annotated[float, Field(ge=0, lt=1)]] = []
    """The correlation of sampling errors one, two and more years apart: [0.8, 0.6, 0.4, 0.2] for five-year data."""

    @property
    def is_microdata(self) -> bool:
        return self.weight is not None

    def design_labels(self) -> list[str]:
        """The design's columns that are read as text."""
        return list(dict.fromkeys(filter(None, [self.stratum, *self.psu, self.half_sample])))

    def design_numbers(self, header: list[str]) -> list[str]:
        """The design's columns that are read as numbers, given the file's column names."""
        return list(dict.fromkeys([*self._named_numbers(), *self.replicate_columns(header)]))

    def replicate_columns(self, header: list[str]) -> list[str]:
        """Returns the replicate weight columns.

        A pattern with no match is returned as is, to be reported as missing.
        """
        taken = {*self._named_numbers(), *self.design_labels(), *getattr(self, "values", []), "year"}
        folded = {name.casefold() for name in taken}
        free = [name for name in header if name.casefold() not in folded and not name.startswith("_")]
        free.sort(key=lambda name: (len(name), name))
        matches = (
            _numbered([name for name in free if fnmatchcase(name.casefold(), pattern.casefold())]) or [pattern]
            for pattern in self.replicates
        )
        return list(dict.fromkeys(name for names in matches for name in names))

    def error_column(self, measure: str) -> tuple[str, float] | None:
        """The column that holds a published measure's error, and what to divide it by to get a standard error."""
        if measure in self.margin_of_error:
            return self.margin_of_error[measure], NormalDist().inv_cdf((1 + self.confidence) / 2)
        return (self.standard_error[measure], 1.0) if measure in self.standard_error else None

    def _named_numbers(self) -> list[str]:
        return list(
            filter(None, [self.weight, *self.fpc, *self.standard_error.values(), *self.margin_of_error.values()])
        )

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        given, measures = self.model_fields_set, getattr(self, "values", [])
        if (
            keys := [key for key in (*_MICRODATA_KEYS, *_PUBLISHED_ESTIMATE_KEYS, "overlap") if key in given]
        ) and getattr(self, "kind", "") != "survey":
            raise ValueError(f'Only a survey has {listed(keys)}. Set kind = "survey", or remove that.')
        if self.is_microdata and (keys := [key for key in _PUBLISHED_ESTIMATE_KEYS if key in given]):
            raise ValueError(f"{listed(keys)} is for published estimates, and weight for microdata. Remove one.")
        if not self.is_microdata and (keys := [key for key in _MICRODATA_KEYS if key in given]):
            raise ValueError(f"{listed(keys)} describes microdata, which need a weight. Name its column.")
        for measure in [*self.standard_error, *self.margin_of_error]:
            if measure not in measures:
                raise ValueError(f'"{measure}" has an error but is not in values. {suggestion(measure, measures)}')
            if measure in self.standard_error and measure in self.margin_of_error:
                raise ValueError(f'"{measure}" has both a standard error and a margin of error. Keep one.')
        if "confidence" in given and not self.margin_of_error:
            raise ValueError("confidence is the level of margin_of_error, which is not given. Remove it, or add that.")
        if both := set(self.design_labels()) & {"year", *measures, *self._named_numbers()}:
            raise ValueError(
                f"{listed(sorted(both))} cannot be both a label of the sample design and a number. Copy the column."
            )
        if both := [name for name in self._named_numbers() if name in getattr(self, "by", [])]:
            raise ValueError(f"{both[0]} is in by, so it cannot also be a number of the design. Copy the column.")
        if len(self.fpc) > max(len(self.psu), 1):
            raise ValueError("fpc names more stages than psu does. Name the sampling unit of every stage in psu.")
        if not self.replicate_method and (keys := [key for key in ("replicates", *_REPLICATE_KEYS) if key in given]):
            raise ValueError(f"{listed(keys)} needs replicate_method. Say how the replicates were made.")
        if self.overlap and not _is_correlation(self.overlap):
            raise ValueError(
                "No survey can have this overlap. List every year until it is zero, with each correlation lower than "
                "the one before."
            )
        return self


def _numbered(names: list[str]) -> list[str]:
    """Keeps only the numbered columns, if there are several. One without a number is something else, such as a flag."""
    numbered = [name for name in names if re.search(r"\d", name)]
    return numbered if len(numbered) > 1 else names


def _is_correlation(overlap: list[float]) -> bool:
    """Returns whether these are valid autocorrelations, which they are if their spectral density is never negative."""
    angles = (pi * step / 360 for step in range(361))
    return all(1 + 2 * sum(r * cos(lag * at) for lag, r in enumerate(overlap, 1)) > -1e-9 for at in angles)

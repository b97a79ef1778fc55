"""The key `template`, with which a study builds on a packaged one."""

from typing import Any, Literal

from pydantic import model_validator

from .reading_keys import Texts
from .strict import Strict


class Template(Strict):
    """A packaged study, whose keys a study takes unless it gives its own."""

    name: Literal["us-state"]
    """The template, which is that of [a US state](guides/us-state.md)."""
    state: str
    """The state's name, postal code or FIPS code."""
    products: Texts = []
    """What is published beside the counties' totals: "cities", "housing", "ages", "race", "projection" or "maps"."""
    without: Texts = []
    """The template's keys or tables that are not taken, each by its full name, such as "series.population.control"."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_vintage(cls, table: Any) -> Any:
        if isinstance(table, dict) and "vintage" in table:
            raise ValueError("vintage is a key of the study itself. Move it to a line of its own at the top.")
        return table
